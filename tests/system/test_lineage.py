"""A restored state counts its revisions anew, so its clients tell it by its lineage."""
import shutil
import signal

import pytest

from conftest import CELL
from harness import PATIENCE, fixed, pb, put_back, wait_for
from replica import due_in_daemon, frozen, out_of_reach, profile, replica_of


def lineage_of(client):
    call = client.stub("Watch")(pb.WatchRequest(), timeout=PATIENCE)
    lineage = next(call).lineage
    call.cancel()
    return [tuple(entry.split(":")) for entry in lineage.split()]


def copy_files(daemon, copy):
    """Unlike `csictl backup`, this leaves no mark in the copy."""
    daemon.stop()
    shutil.copytree(daemon.dir, copy)
    return daemon.start(same_port=True).operator


def restore_and_write(daemon, copy, count):
    """Returns the operator. No client finds the daemon before `count` writes have been made."""
    address = daemon.address
    daemon.stop()
    put_back(daemon, copy)
    client = daemon.start().operator
    for number in range(count):
        client.PutCell(cell={"id": 9, "name": str(number)})
    return client, address


def move_back(daemon, address):
    daemon.stop()
    daemon.point_at(address)
    return daemon.start(same_port=True).operator


def test_each_run_that_writes_adds_an_entry(daemon, client):
    first = lineage_of(client)
    idle_run = lineage_of(daemon.restart(signal.SIGKILL))
    third = lineage_of(daemon.restart(signal.SIGKILL))
    assert idle_run[:-1] == third[:-1] == first and idle_run[-1] != third[-1]
    assert (first[-1][1], third[-1][1]) == ("0", "1")

    daemon.stop()
    full = " ".join(f"{number:016x}:0" for number in range(64))
    daemon.sql("state.db", f"UPDATE site SET lineage = '{full}'")
    kept = lineage_of(daemon.start().operator)
    assert len(kept) == 64 and int(kept[0][0], 16) == 1


@pytest.mark.parametrize("by", ["backup", "copy"])
def test_a_replica_keeps_its_ue_although_the_restored_daemon_has_counted_past_it(
    daemon, client, tmp_path, by
):
    with replica_of(daemon, lease=True) as replica:
        replica.admit(profile(cqi_pmi_config_index=37), rnti=1)
        replica.flush()
        if by == "backup":
            daemon.ctl("backup", tmp_path / "copy")
        else:
            copy_files(daemon, tmp_path / "copy")
        replica.admit(profile(cqi_pmi_config_index=2), rnti=1)
        replica.await_calm()
        rows = replica.rows(1, 0, 160)

        client, address = restore_and_write(daemon, tmp_path / "copy", 5)
        client.PutUe(ue={**fixed(1, 37), "transmission_mode": 2})  # a phone that has long left
        client = move_back(daemon, address)
        replica.await_calm()
        assert due_in_daemon(client, 1, 0, 160) == rows == replica.rows(1, 0, 160)
        assert not replica.events("ue_lost", "ue_changed", "lease_lost")


def test_a_replica_yields_to_a_run_that_took_the_lease_after_a_restore(daemon, client, tmp_path):
    daemon.ctl("backup", tmp_path / "copy")
    for number in range(5):
        client.PutCell(cell={**CELL, "name": str(number)})
    with replica_of(daemon, lease=True) as replica:
        _, address = restore_and_write(daemon, tmp_path / "copy", 0)
        daemon.client("scheduler").TakeLease(cell=1, token=7)
        move_back(daemon, address)
        wait_for(lambda: replica.status().connected)
        assert not replica.status().leases
        assert "another run" in replica.event("lease_lost").message


def test_a_release_while_a_replica_is_cut_off_is_not_taken_for_a_restore(daemon, client):
    with replica_of(daemon, lease=True) as replica:
        replica.admit(profile(period=20), rnti=1)
        replica.flush()
        with frozen(replica), out_of_reach(daemon) as operator:
            operator.DeleteUe(cell=1, rnti=1)
        replica.follow(daemon.operator.GetStatus().revision)
        replica.flush()
        assert not daemon.operator.ListUes(cell=1).ues
        assert replica.event("ue_lost").rnti == 1
