"""The replica's answers on the radio path."""
import pytest

from harness import EXAMPLE_SITE, fixed, wait_for
from replica import DTX, EXPECTED, INVALID, UNEXPECTED, UNKNOWN_UE, frozen
from replica import driver_of, due_in_daemon, profile, replica_of, row_of_daemon, row_of_replica

UES = {0x46: 1, 0x47: 1, 0x48: 2, 0x49: 3}  # of the example site, with their cells


@pytest.fixture
def example(daemon):
    daemon.ctl("apply", EXAMPLE_SITE)
    with replica_of(daemon, cells=[1, 2, 3]) as replica:
        yield replica


@pytest.fixture
def replica(daemon, client):
    """UE 0x46 sends CQI at 0, 10, 20... and RI at 19, 39... (TS 36.213 Tables 7.2.2-1A, -1B)."""
    client.PutUe(ue=fixed(0x46, cqi=7, ri=162, mode=4))
    with replica_of(daemon) as replica:
        yield replica


def test_what_is_due_follows_the_indices(replica):
    assert replica.story(0, 21) == [(0, "cqi+pmi"), (10, "cqi+pmi"), (19, "ri"), (20, "cqi+pmi")]
    assert replica.due(cell=2).count == -1


def test_a_whole_sfn_cycle_is_as_the_daemon_has_it(daemon, example):
    for cell in (1, 2, 3):
        rows = example.rows(cell, 5000, 10240)
        assert len(rows) > 500 and rows == due_in_daemon(daemon.operator, cell, 5000, 10240)


def test_more_reports_than_there_is_room_for_are_counted(client, replica):
    for rnti in range(1, 6):
        revision = client.PutUe(ue=fixed(rnti, cqi=7, resource=rnti)).outcome.revision
    replica.follow(revision)
    for capacity in (0, 1, 5, 6):
        answer = replica.due(tti=0, capacity=capacity)
        assert (answer.count, len({due.rnti for due in answer.reports})) == (6, capacity)


@pytest.mark.parametrize(
    "uplink",
    [{}, {"harq_ack_bits": 2}, {"positive_sr": True}, {"pusch": 1}, {"pusch": 2}]
    + [{"pusch": 1, "aperiodic": True}, {"drx_inactive": True}],
    ids=str,
)
def test_a_report_beside_other_uplink_is_resolved_as_by_the_daemon(daemon, example, uplink):
    for rnti, cell in UES.items():
        for tti in {row[0] for row in example.rows(cell, 0, 80)}:
            ours = example.resolve(cell=cell, rnti=rnti, tti=tti, **uplink).reports
            theirs = daemon.operator.ResolveUplink(
                cell=cell, tti=tti, uplinks=[{"rnti": rnti, **uplink}]
            ).reports
            theirs = [row_of_daemon(due) for due in theirs if due.rnti == rnti]
            assert all(row in theirs for row in map(row_of_replica, ours))
            assert bool(ours) == bool(theirs)
    assert example.resolve(rnti=0x99).count == -1


def test_aperiodic_sizes_are_the_daemons(daemon, example):
    for rnti, cell in UES.items():
        ours = example.aperiodic(cell=cell, rnti=rnti, tti=103, csi_request=1)
        theirs = daemon.operator.GetAperiodic(cell=cell, rnti=rnti, tti=103).reports
        sizes = [one.cqi_size for one in theirs if not one.cri]
        assert [size for size in ours.reports[0].cqi_size_by_rank if size] == sizes
        assert ours.total_rank_size == theirs[0].rank_size
        assert ours.answer_tti == theirs[0].tti == 107
    assert example.ask("aperiodic", rnti=0x99, csi_request=1).code == "NOT_FOUND"


@pytest.mark.parametrize(
    "grant",
    [{}, {"lowest_prb": 40, "prb_count": 20}, {"prbs": [0, 49, 99]}, {"broadcast": True}],
    ids=str,
)
def test_a_grants_data_res_are_the_daemons(daemon, example, grant):
    for rnti, cell in UES.items():
        for tti in (0, 3, 5) if cell == 3 else (0, 2, 5):
            ours = example.data_res(cell=cell, rnti=rnti, tti=tti, cfi=1, **grant)
            allocations = [{"rnti": rnti, **grant}]
            [theirs] = daemon.operator.GetGrid(
                cell=cell, tti=tti, cfi=1, allocations=allocations
            ).grids
            assert (ours.data, ours.punctured) == (theirs.data, theirs.punctured)
    assert example.ask("data_res", lowest_prb=99, prb_count=2).code == "INVALID_ARGUMENT"


def test_the_uplink_assignment_is_the_daemons(daemon, example):
    grants = [(0, 4, 1), (0, 4, 2), (13, 6, 1), (26, 2, 1)]
    lowest, counts, layers = map(list, zip(*grants))
    ours = example.assign_uplink(tti=12, lowest_prbs=lowest, prb_counts=counts, layers=layers)
    names = ("lowest_prb", "prb_count", "layers")
    theirs = daemon.operator.AssignUplink(
        cell=1, tti=12, grants=[dict(zip(names, grant)) for grant in grants]
    )
    assert ours.grants == [[a.field, a.groups[0], a.sequences[0], 0] for a in theirs.assignments]
    assert (ours.found, ours.spacing, ours.phich_tti) == (1, theirs.spacing, 16)


def test_a_new_rank_sizes_the_next_report_while_the_daemon_is_frozen(daemon, replica):
    """With two ports, CQI and PMI take 4 + 2 bits at rank 1, and 4 + 3 + 1 at rank 2."""
    with frozen(daemon):
        assert replica.due(tti=20).reports[0].size == 6
        assert replica.report(rnti=0x46, tti=19, bits="1").rank == 2
        assert replica.due(tti=20).reports[0].size == 8
        assert replica.due(tti=10).reports[0].size == 6

        said = replica.report(rnti=0x46, tti=20, bits="10110011")
        assert (said.verdict, said.cqi, said.spatial_diff, said.pmi) == (EXPECTED, 11, 1, 1)
        [latest] = replica.latest(rnti=0x46).processes
        assert (latest.tti, latest.rank, latest.cqi, latest.pmi) == (20, 2, 11, 1)
    replica.flush()
    latest = daemon.operator.latest()
    assert (latest.rank, latest.cqi, latest.pmi) == (2, 11, 1)


def test_each_verdict_is_explained_and_all_but_invalid_reports_are_logged(daemon, replica):
    for words, verdict, why in [
        ({"tti": 0, "cqi": 7, "pmi": 1}, EXPECTED, ""),
        ({"tti": 10, "outcome": DTX}, EXPECTED, ""),
        ({"tti": 11, "cqi": 7}, UNEXPECTED, "due"),
        ({"tti": 20, "bits": "101"}, UNEXPECTED, "bits"),
        ({"tti": 30, "cqi": 7, "rnti": 0x99}, UNKNOWN_UE, "UE"),
        ({"tti": 30, "cqi": 16}, INVALID, "cqi"),
        ({"tti": 30, "bits": "102"}, INVALID, "byte 2 is 2"),
        ({"tti": 2**47, "cqi": 7}, INVALID, "2^47"),
        ({"tti": 30, "cqi": 7, "cell": 2}, INVALID, "not among the replica's cells"),
    ]:
        said = replica.report(**{"rnti": 0x46, **words})
        assert said.verdict == verdict and why in said.message, said
    replica.flush()
    assert [(row["tti"], row["status"]) for row in daemon.rows("reports export")] == [
        ("0", "expected"),
        ("10", "expected"),
        ("11", "unexpected"),
        ("20", "unexpected"),
        ("30", "unknown-ue"),
    ]
    status = replica.status()
    assert (status.stored_reports, status.unexpected_reports, status.queue_used) == (5, 3, 0)


def test_a_rank_that_someone_else_submits_reaches_the_replica(client, replica):
    client.submit({"tti": 19, "rank": 2})
    wait_for(lambda: replica.due(tti=20).reports[0].rank == 2)


def test_the_count_of_subframes_goes_on_from_the_log(daemon, client):
    client.PutUe(ue=fixed(0x46, cqi=7))
    client.submit({"tti": 50000, "cqi": 7})
    with replica_of(daemon) as replica:
        first = replica.tti(t=49990 % 10240).tti
        assert first == 49990 + 10240
        later = [first + 4000, first + 8000, first + 7996, first + 12000]
        assert [replica.tti(t=tti % 10240).tti for tti in later] == later
        assert replica.tti(t=(later[-1] - 4) % 10240).now == later[-1] + 1


@pytest.mark.plain_only
def test_the_radio_path_takes_no_lock_no_memory_and_no_system_call(daemon):
    daemon.ctl("apply", EXAMPLE_SITE)
    with replica_of(daemon, cells=[1, 2, 3], lease=True, queue_size=65536) as replica:
        beams = {"csi_rs": [1, 2, 3, 4]}
        replica.admit(profile(9, beams, period=5, subband_k=1), rnti=1)
        replica.admit(profile(period=5), rnti=2)
        replica.change(profile(3, period=10), rnti=2)
        with frozen(daemon):  # so that the queue overflows
            run = replica.guarded(cells=[1, 2, 3], tti=0, until=4000)
    assert run.main_allocations and run.main_locks  # so the guards do count
    assert run.reports > 2000 and run.lost and not run.unanswered
    assert (run.allocations, run.locks) == (0, 0)
    if not run.without_system_calls:
        pytest.skip("this kernel has no seccomp filters")


@pytest.mark.parametrize(
    "options, why",
    [
        ({}, "cells: give 1 to 64"),
        ({"cells": range(65)}, "cells: give 1 to 64"),
        ({"cells": [1, 2, 1]}, "1 is given twice"),
        ({"cells": 1, "queue_size": 100}, "queue_size"),
        ({"cells": 1, "admission_timeout": -1}, "admission_timeout"),
    ],
)
def test_bad_options_are_refused(idle, options, why):
    with driver_of(idle) as replica:
        answer = replica.ask("open", **options)
        assert answer.code == "INVALID_ARGUMENT" and why in answer.message


def test_a_cell_that_does_not_exist_is_named_and_followed_once_it_does(daemon, client):
    with driver_of(daemon) as replica:
        replica.open(cells=[1, 7], lease=True)
        assert "there is no cell 7" in replica.ask("wait", timeout=60000000).message
        client.PutCell(cell={"id": 7})
        replica.await_calm()
        assert replica.status().leases == 0b11
