"""Aperiodic trigger sets and CSI subframe sets, over RPC, in the replica and in csictl.

Mode 3-1 with 2 ports has 1 bit of RI. By TS 36.212 5.2.2.6.2, CQI with PMI has 32 bits at rank 1
and 61 at rank 2 with 100 PRBs, and 24 and 45 with 50."""
import pytest

from harness import refused
from replica import replica_of

SITE = """
cells:
- {id: 1, bandwidth_prb: 100}
- id: 2
  bandwidth_prb: 50
  tdd_config: 2
  csi_rs: [{id: 0, ports: 2, configs: [0], subframe_config: 0}]
  zero_power:
  - {id: 0, configs: [5], subframe_config: 3}
  - {id: 1, configs: [1], subframe_config: 4}
  csi_im:
  - {id: 0, config: 5, subframe_config: 3}
  - {id: 1, config: 1, subframe_config: 4}
ues:
- cell: 1
  rnti: 70
  secondary_cells: [{cell: 2, subframe_sets: {release12: "0001100000"}}]
  processes:
  - {serving_cell: 2, triggers: [2], second_set_triggers: [1, 3]}
  - {triggers: [2]}
- cell: 1
  rnti: 71
  subframe_sets:
    first: "1000000010000000100000001000000010000000"
    second: "0100000001000000010000000100000001000000"
  processes: [{periodic: {period: 40, second_set: {}}}]
"""
RELEASE10 = {"first": "1" + "0" * 19, "second": "0001" + "0" * 16}
RELEASE12 = {"release12": "0001100000"}


@pytest.fixture
def site(idle):
    idle.start().apply(SITE)
    return idle


def test_a_request_has_one_answer_over_rpc_in_the_replica_and_in_csictl(site):
    # The request, the report's tti, and each part's cell, subframe set and bits of CQI and PMI.
    cases = [
        ({"csi_request": 1}, 107, [(1, None, 32)]),
        ({"csi_request": 1, "serving_cell": 2}, 107, [(2, 2, 24)]),
        ({"csi_request": 2}, 107, [(1, None, 32), (2, 1, 24)]),
        ({"csi_request": 2, "serving_cell": 2, "ranks": [2, 1]}, 107, [(1, None, 61), (2, 1, 24)]),
        ({"csi_request": 3, "ranks": [2]}, 107, [(2, 2, 45)]),
    ]
    with replica_of(site, cells=[1, 2]) as replica:
        for request, tti, parts in cases:
            totals = (tti, len(parts), sum(part[2] for part in parts))
            (rpc,) = site.operator.GetAperiodic(cell=1, rnti=70, tti=103, **request).triggered
            assert (rpc.tti, rpc.total_rank_size, rpc.total_cqi_size) == totals
            assert parts == [
                (one.serving_cell, one.subframe_set or None, one.cqi_size) for one in rpc.reports
            ]
            own = replica.aperiodic(rnti=70, tti=103, **request)
            assert (own.answer_tti, own.total_rank_size, own.total_cqi_size) == totals
            assert parts == [
                (one.serving_cell, None if one.subframe_set < 0 else one.subframe_set, one.cqi_size)
                for one in own.reports
            ]
        refusal = replica.ask("aperiodic", rnti=70, tti=100, csi_request=1, serving_cell=2)
        assert "Ask in subframe 3 or 8" in refusal.message

    rows = site.rows("aperiodic --cell 1 --rnti 70 --tti 103 --csi-request 2 --ranks 2,1")
    names = "serving_cell subframe_set cqi_start cqi_size total_cqi_size max_total_cqi_size"
    assert [[row[name] for name in names.split()] for row in rows] == [
        ["1", "", "0", "61", "85", "106"],
        ["2", "1", "61", "24", "85", "106"],
    ]
    plain = site.operator.GetAperiodic(cell=1, rnti=70, tti=103)
    assert [one.cqi_size for one in plain.reports] == [24, 45, 32, 61] and not plain.triggered
    with refused("INVALID_ARGUMENT", "csi_request", "is missing"):
        site.operator.GetAperiodic(cell=1, rnti=70, tti=103, serving_cell=2)
    with refused("NOT_FOUND", "no UE 0x63"):
        site.operator.GetAperiodic(cell=1, rnti=99, tti=103, csi_request=1)


def test_an_aperiodic_report_gets_its_subframe_set_also_after_a_restart(site):
    site.restart()
    report = {"rnti": 71, "periodic": False, "rank": 1, "cqi": 9}
    reports = [{"tti": 52}, {"tti": 53}, {"tti": 61, "subframe_set": 1}, {"tti": 62}]
    judged = site.operator.submit(*({**report, **one} for one in reports)).reports
    assert [(one.subframe_set, one.detail) for one in judged[:2]] == [(1, ""), (2, "")]
    assert "of set 2" in judged[2].detail and "no CSI request triggers" in judged[3].detail
    with replica_of(site, cells=[1, 2]) as replica:
        assert replica.report(rnti=71, tti=93, aperiodic=1, rank=1, cqi=9).subframe_set == 2
        wrong = replica.report(rnti=71, tti=101, aperiodic=1, rank=1, cqi=9, subframe_set=1)
        assert "of set 2" in wrong.message


def test_only_release_12_sets_allow_a_second_zero_power_and_csi_im(site):
    def put(**ue):
        return site.operator.PutUe(ue={"cell": 2, "rnti": 80, **ue})

    def punctured_in_subframe_4():
        return site.operator.GetGrid(cell=2, tti=4, allocations=[{"rnti": 80}]).grids[0].punctured

    per_set = [{"csi_rs": [0], "csi_im": [0, 1], "periodic": {"period": 20}}]
    put(processes=per_set, subframe_sets=RELEASE12)
    with refused("INVALID_ARGUMENT", "csi_im", "Release 12"):
        put(processes=per_set, subframe_sets=RELEASE10)
    with refused("INVALID_ARGUMENT", "zero_power", "takes 1"):
        put(processes=[{}], zero_power=[0, 1], subframe_sets=RELEASE10)
    put(processes=[{}], subframe_sets=RELEASE12)
    assert punctured_in_subframe_4() == 0
    put(processes=[{}], subframe_sets=RELEASE10)
    assert punctured_in_subframe_4() == 4 * 50


def test_a_pending_change_answers_beside_the_present_configuration(site):
    ue = {"cell": 1, "rnti": 71, "processes": [{}]}
    site.operator.PutUe(ue=ue, pending=True, options={"from_tti": 0})
    present, pending = site.operator.GetAperiodic(cell=1, rnti=71, tti=50, csi_request=1).triggered
    assert "neither subframe set" in present.refusal and not present.reports
    assert pending.pending and pending.total_cqi_size == 32
    rows = site.rows("aperiodic --cell 1 --rnti 71 --tti 50 --csi-request 1")
    assert [bool(row["refusal"]) for row in rows] == [True, False]
    with replica_of(site, cells=[1, 2]) as replica:
        assert replica.aperiodic(rnti=71, tti=50, csi_request=1, pending=1).total_cqi_size == 32
