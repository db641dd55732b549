import pytest

pytest.register_assert_rewrite("harness")

from harness import Daemon  # noqa: E402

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
