"""A fleet's rollups give what a recount of its reports gives, and spare reading them."""
import itertools
import json
import random
import sqlite3
import subprocess

import pytest

from fleet import Fleet
from harness import BUILD, ENV, PATIENCE, pb, read_csv, refused, restore, run, wait_for
from recount import DAY, HOUR, MINUTE, SECOND, START, any_question, ask, facts_of, recount, store
from test_rollups import age, stories, widths

STREAMS = itertools.count()
PERMISSIONS = '{ publish: { deny: ["closed-rollups.>"] } }'


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Fleet(tmp_path_factory.mktemp("fleet")) as server:
        yield server.start(1, PERMISSIONS)


class Site:
    """A daemon that has a stream of its own on the shared server."""

    def __init__(self, fleet):
        self.fleet, self.stream = fleet, f"csi{next(STREAMS)}"
        self.daemon = fleet.add_site(f"north{self.stream}").start()
        fleet.configure(stream=self.stream)

    def forward(self, reports=()):
        """A stop indexes all, so the forwarder need not wait for that."""
        if reports:
            store(self.daemon.operator, reports)
            self.daemon.restart()
        return self.fleet.forward_once(self.daemon)

    def read(self, flag, question):
        command = BUILD / "bin/csi-forward", "--read", "--fleet", self.fleet.dir / "fleet.yaml"
        command += flag, question.SerializeToString().hex()
        out = subprocess.check_output(command, env=ENV, timeout=PATIENCE)
        while out:
            end = 5 + int.from_bytes(out[1:5], "big")
            yield out[5:end]
            out = out[end:]

    def GetStats(self, **question):
        """Also counts the pages of reports that were read."""
        frames = list(self.read("--stats", pb.GetStatsRequest(**question)))
        self.pages = frames.index(b"")
        return pb.GetStatsResponse.FromString(b"".join(frames[self.pages :]))

    def state(self, suffix=""):
        return self.fleet.ask(f"STREAM.INFO.{self.stream}{suffix}", None)["state"]


@pytest.fixture
def site(server):
    yield Site(server)
    while server.sites:
        server.sites.pop().stop()


def steady(minute, cell=1):
    """A minute of one UE, which changes its beam every 7 s."""
    ue = {"cell": cell, "rnti": 70, "attachment": 1, "serving_cell": cell, "process": 1}
    return [
        ue
        | {"subframe_set": 1, "status": 0, "missed": 0, "cri": second // 7 % 2, "rank": 1}
        | {"time": START + second * SECOND, "tti": 1000 * second}
        for second in range(60 * minute, 60 * minute + 60)
    ]


def assert_recount(site, reports, by="CELL_BEAM", filter={}, **question):
    rows, notes = ask(site, by, filter=filter, **question)
    assert rows == recount(facts_of(reports), by, filter, **question)
    return notes


def test_answers_equal_a_recount_after_kills_and_late_reports(site):
    rng = random.Random(3)
    reports = stories(rng)
    for first in range(0, 2000, 500):
        store(site.daemon.operator, reports[first : first + 500])
        site.fleet.forward(site.daemon)
        wait_for(lambda: site.fleet.cursor(site.daemon) > first)
        site.fleet.kill(site.daemon.dir.name)
        rows, _ = ask(site, "CELL")
        assert sum(row["expected"] for row in rows.values()) == sum(
            not one["status"] and "outcome" not in one for one in reports[: first + 500]
        )
    site.forward()
    for by, every in ("CELL", HOUR), ("CELL_BEAM", MINUTE), ("CELL_BEAM", DAY), ("SWITCH", HOUR):
        assert not assert_recount(site, reports, by, every=every) and site.pages == 0

    facts, exact = facts_of(reports), 0
    for question in (any_question(rng, reports) for _ in range(14)):
        rows, notes = ask(site, **question)
        if not notes:
            assert rows == recount(facts, **question), question
            exact += 1
    assert exact >= 5


@pytest.mark.plain_only
def test_a_time_filter_reads_only_its_pages(site):
    reports = []
    for minute in range(8):
        reports += steady(minute)
        site.forward(steady(minute))
    assert site.state()["messages"] == 8

    whole = {"from_time": START + 2 * MINUTE, "to_time": START + 5 * MINUTE}
    assert not assert_recount(site, reports, filter=whole) and site.pages == 0
    assert len(list(site.read("--filter", pb.ReportFilter(**whole)))) == 3
    (note,) = assert_recount(site, reports, "BEAM", whole)
    assert site.pages == 4 and "one by one" in note
    assert_recount(site, reports, filter={"from_time": START + 3 * MINUTE + 30 * SECOND})
    assert site.pages == 1

    late = {**steady(2)[5], "rnti": 71, "attachment": 2}
    site.forward([late])
    flags = "--from 2022-01-07T23:59:00Z --to 2022-01-08T00:00:00Z"
    rows = read_csv(site.fleet.ctl("reports export", *flags.split()).stdout)
    assert [int(row["id"]) for row in rows] == [*range(121, 181), 481]


def test_only_what_changes_is_published_and_old_rollups_go(site):
    reports = [one for minute in range(6) for one in steady(minute)]
    site.forward(reports)
    before = site.state("-rollups")
    assert before["messages"] == 1 + 2 + 2 + 2 + 6  # the log, days, hours, quarters and minutes
    site.forward()
    site.forward(steady(6))
    assert site.state("-rollups")["last_seq"] == before["last_seq"] + 5

    reports += steady(6)
    age(site.daemon, 32)
    wait_for(lambda: widths(site.daemon) == {DAY, HOUR})
    site.forward()
    assert site.state("-rollups")["messages"] == 1 + 2 + 2
    assert not assert_recount(site, reports, every=MINUTE) and site.pages == 2

    site.daemon.stop()
    site.daemon.configure(max_log_age="1s").start()
    client = age(site.daemon, 400)
    wait_for(lambda: not client.ListRollups().parts)
    site.forward()
    assert site.state("-rollups")["messages"] == 1
    assert not assert_recount(site, reports)


def test_either_stream_may_be_lost(site):
    reports = [one for cell in range(1, 2001) for one in steady(0, cell)[:2]]
    reports = [{**one, "attachment": one["cell"]} for one in reports]
    site.forward(reports)
    assert site.state("-rollups")["messages"] > 5  # so some page is in pieces
    day = f"{site.stream}-rollups.*.*.{START // DAY * DAY // MINUTE}.1"
    site.fleet.ask(f"STREAM.PURGE.{site.stream}-rollups", {"filter": day})
    (note,) = assert_recount(site, reports)
    assert "are missing" in note

    site.fleet.ask(f"STREAM.DELETE.{site.stream}-rollups", None)
    assert not assert_recount(site, reports) and site.pages
    site.forward()
    site.fleet.ask(f"STREAM.PURGE.{site.stream}", None)
    assert not assert_recount(site, reports) and not site.pages


def test_restored_and_replaced_logs_count_each_forwarded_report_once(site):
    def count():
        return sum(row.reports for row in site.GetStats().rows)

    site.forward(steady(0))
    site.daemon.ctl("backup", site.fleet.dir / "copy")
    site.forward(steady(1))
    restore(site.daemon, site.fleet.dir / "copy")
    site.forward(steady(2) + steady(3))
    assert count() == 240
    restore(site.daemon, site.fleet.dir / "keys")  # which has no databases
    store(site.daemon.operator, steady(4))
    site.daemon.restart()
    flags = *site.fleet.flags(site.daemon), "--once", "--new-log"
    run("bin/csi-forward", *flags, cwd=site.fleet.dir)
    assert count() == 300


def test_sites_keep_their_own_tracks_and_are_named_in_exports(site, tmp_path):
    south = site.fleet.add_site("south").start()
    store(south.operator, steady(0))
    site.forward(steady(0))
    site.fleet.forward_once(south)
    for by in "CELL", "UE":
        rows, (note,) = ask(site, by)
        assert [row["time_ms"] for row in rows.values()] == [2 * 59_000]
        assert "both have a cell 1" in note

    rows = json.loads(site.fleet.ctl("reports export -o json").stdout)
    assert [row["site"] for row in rows] == [site.daemon.dir.name] * 60 + ["south"] * 60
    site.fleet.ctl("reports export --site south --sqlite", tmp_path / "south.db")
    sites = sqlite3.connect(tmp_path / "south.db").execute("SELECT site FROM reports")
    assert sites.fetchall() == [("south",)] * 60


def test_without_permission_for_rollups_the_reports_still_count(site):
    site.fleet.configure(stream="closed")
    assert "event=rollups-refused" in site.forward(steady(0))
    assert not assert_recount(site, steady(0)) and site.pages == 1


def test_bad_questions_are_refused(site):
    for request in (
        {"width": MINUTE},
        {"width": SECOND, "start_time": 0},
        {"width": HOUR, "start_time": MINUTE},
        {"cursor": 2**63},
    ):
        with refused("INVALID_ARGUMENT"):
            site.daemon.operator.ListRollups(**request)
    assert not site.daemon.operator.ListRollups(width=DAY, start_time=0).HasField("period")
    for text in "0", "xy", "ff":
        flags = "--read", "--fleet", site.fleet.dir / "fleet.yaml", "--stats", text
        assert "no packed GetStatsRequest" in run("bin/csi-forward", *flags, status=1).stderr
