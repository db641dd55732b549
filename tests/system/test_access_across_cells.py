"""What a certificate for cell 2 can learn of cell 1, or do to it, where the two cells touch.

Every name, RNTI and value of cell 1 is planted, and no answer or refusal may hold one."""
import grpc
import pytest

from harness import fixed, refused, wait_for
from mirror import Mirror, listed, only

RNTI = 0xBEE1  # of cell 1's UE, which has cell 2 as a secondary cell
OWN = {"cell": 2, "rnti": 0x46}  # an operator has given it cell 1 as a secondary cell
BEAM = {"id": 1, "ports": 4, "configs": [0], "subframe_config": 2}
DRY = {"options": {"dry_run": True}}
PLANTED = ["secret", str(RNTI), hex(RNTI), "azimuth: 317"]


def across(rnti, cell, other):
    """A UE that reports on both cells."""
    processes = [
        {"serving_cell": one, "csi_rs": [1], "periodic": {"period": 10}} for one in (cell, other)
    ]
    return {
        "cell": cell,
        "rnti": rnti,
        "transmission_mode": 9,
        "secondary_cells": [{"cell": other}],
        "processes": processes,
    }


@pytest.fixture
def site(daemon):
    """Revision 1 has cell 1 alone."""
    operator = daemon.client("secret-operator", "--role operator")
    enb = daemon.client("secret-enb", "--role scheduler")
    hidden = {"id": 1, "name": "secret", "csi_rs": [{**BEAM, "name": "secret", "azimuth": 317}]}
    operator.PutCell(cell=hidden)
    daemon.operator.Apply(
        site={
            "cells": [{**hidden, "name": "secret 2"}, {"id": 2, "csi_rs": [BEAM]}],
            "ues": [across(RNTI, 1, 2), across(0x46, 2, 1)],
        }
    )
    enb.TakeLease(cell=1, token=RNTI)
    for cell, rnti in (1, RNTI), (2, 0x46):
        due = enb.GetDue(cell=cell, tti=0, count=20).reports
        enb.submit(*({"cell": cell, "rnti": rnti, "tti": one.tti, "cqi": 7} for one in due))
    return daemon


def told(call, **fields):
    """The answer, the first message of a stream, or the refusal, as text."""
    try:
        answer = call(**fields)
        return str(next(answer) if isinstance(answer, grpc.Call) else answer)
    except grpc.RpcError as error:
        return error.details()


def planted_in(text):
    return [word for word in PLANTED if word in text]


def test_no_reader_gets_a_planted_value(site):
    (day,) = wait_for(lambda: site.operator.ListRollups().parts)
    questions = [
        ("ListLeases", {}),
        ("ListUes", {"silent": False}),
        ("ListUes", {"owner": "operator"}),
        ("GetMetrics", {"cursor": 0}),
        ("GetHistory", {"with_changes": True}),
        ("GetHistory", {"with_changes": True, "revision": 2}),
        ("GetHistory", {"with_changes": True, "rnti": RNTI}),
        ("GetHistory", {"author": "secret-operator"}),
        ("Dump", {"revision": 1}),
        ("Dump", {"revision": 2}),
        ("Dump", {"mark_schedulers": True}),
        *(
            (method, {"by": by, "with_unused": True, **more})
            for method in ("GetStats", "StreamStats")
            for by in ("GROUPING_UE", "GROUPING_BEAM", "GROUPING_CELL_BEAM")
            for more in ({}, {"every": 60_000_000})
        ),
        ("GetStats", {"by": "GROUPING_UE", "with_unused": True, "filter": {"serving_cell": 2}}),
        ("Query", {"filter": {"serving_cell": 2}}),
    ]
    for name, fields in questions:
        assert planted_in(told(getattr(site.operator, name), **fields)), (name, fields)
    for role in "analyst", "scheduler", "operator":
        limited = site.client(f"{role}-2", f"--role {role} --cells 2")
        for name, fields in [*questions, ("GetUe", OWN), ("Replicate", {"cells": [2]})]:
            assert not planted_in(told(getattr(limited, name), **fields)), (role, name, fields)
        page = limited.ListRollups(start_time=day.start_time, width=day.width)
        assert [one.cell for one in page.rollups] == [2]


def test_no_write_tells_of_the_other_cell_or_changes_it(site):
    limited = site.client("limited", "--role operator --cells 2")
    before = site.operator.GetUe(cell=1, rnti=RNTI).ue, site.operator.GetCell(cell=1).cell
    watch, mirror = limited.Watch(), Mirror(limited, 2)
    next(watch)
    moved = {"id": 2, "csi_rs": [{**BEAM, "configs": [1]}]}
    writes = [
        ("Rollback", {"to": 1}),
        ("Apply", {"site": {}, "prune": True}),
        ("Apply", {"site": {"cells": [{"id": 1}]}, "merge": True}),
        ("Apply", {"site": {"ues": [{"cell": 1, "rnti": RNTI - 1}]}, "merge": True}),
        ("Apply", {"site": {"ues": [{**OWN, "max_layers": 2}]}, "merge": True}),
        ("DeleteCell", {"cell": 2, "force": True}),
        ("PutCell", {"cell": {"id": 2}}),
        ("PutCell", {"cell": {**moved, "tdd_config": 1}}),
    ]
    for name, fields in writes:
        for options in DRY, {}:
            assert not planted_in(told(getattr(limited, name), **fields, **options)), (name, fields)
    outcome = limited.PutCell(cell=moved).outcome
    assert 1 not in [one.cell for one in outcome.reconfigure] and outcome.more_reconfigure == 1
    assert not planted_in(str(outcome) + str(next(watch)) + str(mirror.change()))
    assert before == (site.operator.GetUe(cell=1, rnti=RNTI).ue, site.operator.GetCell(cell=1).cell)
    assert [one.holder for one in site.operator.ListLeases().leases] == ["secret-enb"]


def test_a_merge_does_not_tell_which_ues_the_other_cell_has(site):
    limited = site.client("limited", "--role operator --cells 2")
    for rnti in RNTI, 1:
        with refused("PERMISSION_DENIED", "does not cover cell 1"):
            limited.Apply(site={"ues": [{"cell": 1, "rnti": rnti}]}, merge=True, **DRY)
    for resource in {"id": 1}, {"id": 9}:
        with refused("PERMISSION_DENIED", "does not cover cell 1"):
            limited.Apply(site={"cells": [{"id": 1, "csi_rs": [resource]}]}, merge=True, **DRY)


def test_a_token_is_its_holders_and_a_remembered_answer_its_authors(site):
    namesake = site.client("secret-enb", "--role operator --all-cells --force")
    for client in namesake, site.client("analyst"), site.client("scheduler"):
        for lease in *client.ListLeases().leases, Mirror(client, 1).leases[1]:
            assert not lease.HasField("token")
    with refused("PERMISSION_DENIED", "Only its holder or an operator"):
        site.client("scheduler").EndLease(cell=1, token=RNTI)

    request = {"cell": 3, "token": 5, "options": {"request_id": "same"}}
    site.operator.PutCell(cell={"id": 3})
    site.client("scheduler").TakeLease(**request)
    with refused("PERMISSION_DENIED"):
        site.client("limited", "--role scheduler --cells 2").TakeLease(**request)


def test_a_scheduler_cannot_record_as_another_or_free_an_operators_ue(site):
    scheduler = site.client("enb-2", "--role scheduler --cells 2")
    forged = only(fixed(7, 9, resource=5, cell=2), owner="operator", owner_role="operator")
    scheduler.RecordUes(ues=[forged])
    assert site.operator.GetUe(cell=2, rnti=7).owner == "enb-2"
    told(scheduler.RecordUes, ues=[listed(0x46, cell=2)])
    for name, fields in ("CommitUe", {}), ("AbortUe", {}), ("ActivateCell", {"secondary_cell": 1}):
        with refused("PERMISSION_DENIED", "belongs to operator"):
            getattr(scheduler, name)(**OWN, **fields)
    assert site.operator.GetUe(**OWN).owner == "operator"
