"""A fleet's stream, while its daemons, forwarders and readers are upgraded one by one."""
import itertools

import pytest

from fleet import Fleet
from harness import begin, flood, read_csv, run, wait_for
from release import NEW, OLD, Site, csictl_of

NAMES = {OLD: "old", NEW: "new"}


@pytest.fixture
def fleet(tmp_path):
    with Fleet(tmp_path) as fleet:
        fleet.sites.append(Site(tmp_path / "north"))
        begin(fleet.sites[0])
        yield fleet.start(1)


def forward_once(fleet, programs):
    run(programs / "csi-forward", *fleet.flags(fleet.sites[0]), "--once", cwd=fleet.dir)


def assert_read_whole(fleet, batches):
    """Both releases' csictl find each report of flood() once."""
    flags = "-o csv --fleet", fleet.dir / "fleet.yaml"
    for programs in OLD, NEW:
        export = read_csv(csictl_of(programs, "reports export", *flags).stdout)
        (stats,) = read_csv(csictl_of(programs, "reports stats --by cell", *flags).stdout)
        assert [int(row["tti"]) for row in export] == list(range(0, 10000 * batches, 10))
        counts = [float(stats[name]) for name in ("reports", "expected", "missed", "mean_cqi")]
        assert counts == [1000 * batches, 1000 * batches, 0, 7]


@pytest.mark.parametrize("keeps_cursor_file", [True, False])
def test_each_forwarder_takes_over_from_the_other_with_either_daemon(fleet, keeps_cursor_file):
    (site,), batches = fleet.sites, itertools.count()
    for daemon in OLD, NEW:
        site.switch_to(daemon)
        for forwarder in OLD, NEW, OLD, NEW:
            flood(site.operator, 1, first=(number := next(batches)))
            forward_once(fleet, forwarder)
            assert_read_whole(fleet, number + 1)
            if not keeps_cursor_file:
                (fleet.dir / "north.cursor").unlink()


@pytest.mark.parametrize("order", [(OLD, NEW), (NEW, OLD)], ids=["old-new", "new-old"])
def test_the_cursor_file_of_either_serves_the_other_after_a_purge(fleet, order):
    site = fleet.sites[0].switch_to(NEW)
    flood(site.operator, 1)
    forward_once(fleet, order[0])
    fleet.ask("STREAM.PURGE.csi", {})
    flood(site.operator, 1, first=1)
    forward_once(fleet, order[1])
    assert fleet.ttis() == list(range(10000, 20000, 10))


def test_both_forwarders_at_once_outlast_the_daemons_upgrade(fleet):
    (site,) = fleet.sites

    def forwarded():
        paths = fleet.dir.glob("*.cursor")
        return max((int(path.read_text().split()[0]) for path in paths), default=0)

    for programs, name in NAMES.items():
        cursor = "--cursor", f"{name}.cursor"
        fleet.spawn(name, programs / "csi-forward", *fleet.flags(site), *cursor)
    flood(site.operator, 10)
    wait_for(forwarded)
    flood(site.switch_to(NEW).operator, 10, first=10)
    wait_for(lambda: forwarded() == 20000)
    assert [fleet.processes[name].poll() for name in NAMES.values()] == [None, None]
    assert_read_whole(fleet, 20)


def test_the_old_csictl_reads_a_new_stream_whose_reports_have_new_fields(fleet):
    site = fleet.sites[0].switch_to(NEW)
    site.operator.submit({"tti": 0, "cqi": 8}, {"tti": 10, "outcome": "REPORT_OUTCOME_DTX"})
    forward_once(fleet, NEW)
    export = csictl_of(OLD, "reports export --fleet fleet.yaml", cwd=fleet.dir).stdout
    assert [(row["tti"], row["cqi"]) for row in read_csv(export)] == [("0", "8"), ("10", "")]
    assert export == site.ctl("reports export").stdout
