from collections import Counter

import pytest

pytest.register_assert_rewrite("harness", "model", "scheduler_model", "crashes")

from harness import BUILD, Daemon, install  # noqa: E402

CELL = {
    "id": 1,
    "pci": 301,
    "bandwidth_prb": 100,
    "crs_ports": 2,
    "pucch_cqi_prbs": 4,
    "csi_rs": [
        {"id": 1, "ports": 32, "cdm": "CDM8_PAIRED", "configs": [0, 4, 1, 3], "subframe_config": 1},
        {"id": 2, "ports": 4, "configs": [0], "subframe_config": 2},
        {"id": 3, "ports": 4, "configs": [1], "subframe_config": 2},
    ],
}


@pytest.fixture
def idle(tmp_path):
    """A site whose daemon has not been started."""
    site = Daemon(tmp_path / "site")
    yield site
    site.stop()


@pytest.fixture
def daemon(idle):
    return idle.start()


@pytest.fixture
def client(daemon):
    """An operator, with cell 1 in place."""
    daemon.operator.PutCell(cell=CELL)
    return daemon.operator


@pytest.fixture
def faulty(idle):
    """A site, not started, on the disk of faults/disk.c."""
    idle.program = "drivers/faulty-csid"
    return idle


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    if not (BUILD / "gen").exists():
        pytest.skip("only the plain build is installed")
    return install(tmp_path_factory.mktemp("install"))


@pytest.fixture
def tally(record_property):
    """Counts something for the summary of the run."""
    return lambda name, count=1: record_property(name, count)


def pytest_terminal_summary(terminalreporter):
    counts = Counter()
    for report in terminalreporter.getreports("passed"):
        for name, count in report.user_properties:
            counts[name] += count
    terminalreporter.line("; ".join(f"{name}: {count:,}" for name, count in sorted(counts.items())))
