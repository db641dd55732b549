"""The limits on what the daemon lists of a write, under the caps of test_limits.py. What is left
out is counted or noted, and the write itself is whole."""
import pytest

from harness import fixed, long, pb, refused, ue
from mirror import listed
from test_limits import capped  # noqa: F401

pytestmark = pytest.mark.usefixtures("capped")


def apply(site, cells=(), ues=(), **fields):
    request = pb.ApplyRequest(site={"cells": cells, "ues": ues}, **fields)
    return site.operator.stub("Apply")(request)


def without_reports(count, cell=1):
    return [{"cell": cell, "rnti": 0x100 + n, "transmission_mode": 1} for n in range(count)]


@long
def test_a_diff_lists_10000_changes_and_counts_the_rest(idle):
    for more in 0, 1:
        outcome = apply(idle, ues=without_reports(10_000 + more), options={"dry_run": True})
        assert (len(outcome.changes), outcome.more_changes) == (10_000, more)
    path = idle.dir / "many.json"
    path.write_text(str({"ues": without_reports(10_002)}))
    done = idle.ctl("diff", path, "-o csv")
    assert len(done.stdout.splitlines()) == 1 + 10_000 and "Further changes: 2." in done.stderr


@pytest.mark.parametrize("count, note", [(256, ""), (257, "only the first 256 UEs are shown")])
def test_the_history_shows_the_values_of_256_ues_and_keeps_all(idle, count, note):
    revision = apply(idle, ues=without_reports(count)).revision
    entries = idle.operator.GetHistory(revision=revision, with_changes=True).entries
    assert sum(len(entry.changes) for entry in entries) == 256 and entries[0].note == note
    assert idle.operator.Rollback(to=revision - 1).ues.deleted == count


@long
@pytest.mark.parametrize("more", [0, 1])
def test_beyond_50000_ues_to_reconfigure_a_watch_names_their_cells(idle, more):
    """The UEs are of the cells 3 and 4, and the write changes their secondary cell."""
    on_cell_2 = {"transmission_mode": 1, "secondary_cells": [{"cell": 2}]}
    ues = without_reports(25_000, cell=3) + without_reports(25_000 + more, cell=4)
    apply(idle, [{"id": n} for n in (2, 3, 4)], [{**one, **on_cell_2} for one in ues])
    watch, of_cell_4 = idle.operator.Watch(), idle.operator.Watch(cell=4)
    next(watch), next(of_cell_4)

    outcome = apply(idle, [{"id": 2, "pci": 9}])
    assert [len(one.rntis) for one in outcome.reconfigure] == [25_000, 25_000]
    assert outcome.more_reconfigure == more
    expected = {(n, 0) for n in (2, 3, 4)} if more else {(one["cell"], one["rnti"]) for one in ues}
    assert {(one.cell, one.rnti) for one in next(watch).changes if one.reconfigure} == expected
    assert {one.cell for one in next(of_cell_4).changes if one.reconfigure} == {4}
    idle.operator.PutUe(ue=ue(1, period=40))
    assert [one.rnti for one in next(watch).changes] == [1]  # so the watch goes on


@long
def test_leases_come_in_pages_of_1000(idle):
    apply(idle, [{"id": n, "bandwidth_prb": 6} for n in range(2, 1002)])
    for cell in range(1, 1001):
        idle.operator.TakeLease(cell=cell, token=1)
    assert not idle.operator.ListLeases().HasField("cursor")
    idle.operator.TakeLease(cell=1001, token=1)
    assert len(idle.operator.ListLeases().leases) == 1000
    assert [int(row["cell"]) for row in idle.rows("lease list")] == list(range(1, 1002))


def test_the_limits_of_a_request(idle):
    client = idle.operator
    client.TakeLease(cell=1, token=2**63 - 1)
    with refused("INVALID_ARGUMENT", "below 2^63"):
        client.TakeLease(cell=1, token=2**63)

    def record(count):
        spans = [{"from_tti": 10 * n, "last_tti": 10 * n + 9} for n in reversed(range(count))]
        client.RecordUes(ues=[listed(1, *({"ue": fixed(1, 8), **span} for span in spans))])

    record(8)
    with refused("RESOURCE_EXHAUSTED", "8 versions"):
        record(9)
    with refused("INVALID_ARGUMENT", "at most 24"):
        record(25)
    assert client.GetUe(cell=1, rnti=1, tti=0).last_tti == 9

    longest = 3660 * 86_400_000_000
    client.GetStats(every=longest)
    with refused("INVALID_ARGUMENT", "every"):
        client.GetStats(every=longest + 1)
