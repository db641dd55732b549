"""A site of format 1 is killed, or its disk fails, at each step of its migration and indexing."""
import itertools
import json
import random
import signal

import pytest

import golden_site
from crashes import cut_power
from harness import ENV, LONG, wait_for
from model import read
from promises import RECORD
from test_promises import OWN_TABLES, assert_holds

OLD = RECORD / "state-1-log-1"
BY_CELL = "SELECT cell, count(*) FROM report GROUP BY cell"


def put_old_site(site):
    for path in site.dir.glob("*.db*"):
        path.unlink()
    for name in golden_site.DATABASES:
        for path in site.dir / name, site.dir / f"{name}.synced":
            path.write_bytes(golden_site.load(OLD, name))


def is_indexed(site):
    return read(site, "log.db", "SELECT indexed_id >= migrated_id FROM log") == [(1,)]


def migrate(site, fault, step):
    """Returns whether the fault came before the migration was over."""
    if site.launch(env={**ENV, fault: str(step)}):
        wait_for(lambda: "injected" in site.log or is_indexed(site))
        site.process.terminate()
    assert site.process.wait() in (0, 1, -signal.SIGKILL), site.log
    site.stop()
    return "injected" in site.log


def assert_whole(site, old_rows):
    """The answers are those that release 0.1 gave, and every old row is as it was."""
    client = site.start().operator
    wait_for(lambda: is_indexed(site))
    answers = json.loads(golden_site.load(OLD, "answers.json"))
    del answers["due"]  # of past subframes, whose assumed ranks a clean stop does not keep
    assert_holds(golden_site.answers_of(site), answers)
    counts = [(row.cell, row.reports) for row in client.GetStats().rows]
    assert counts == read(site, "log.db", BY_CELL)
    site.stop()
    for name, tables in old_rows.items():
        assert read(site, name, "PRAGMA integrity_check") == [("ok",)]
        lasting = {table: tables[table] for table in tables.keys() - OWN_TABLES}
        assert_holds(golden_site.rows_of(site.dir / name), lasting, name)


@pytest.mark.parametrize("fault", ["DIE_AT"] + ["FAIL_WRITE", "FAIL_SYNC", "FULL_AT"] * LONG)
def test_a_migration_outlives_a_fault_at_any_step_and_a_power_cut(faulty, fault, tally):
    rng = random.Random(fault)
    put_old_site(faulty)
    old_rows = {name: golden_site.rows_of(faulty.dir / name) for name in golden_site.DATABASES}
    for step in itertools.count(1) if LONG else (20, 90):
        put_old_site(faulty)
        if not migrate(faulty, fault, step):
            assert LONG and step > 5
            break
        tally(f"{fault} in a migration")
        cut_power(faulty, rng)
        assert_whole(faulty, old_rows)
