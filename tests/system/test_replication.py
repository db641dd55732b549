"""Replicate, from stock grpcio."""
import random
import threading
import time

import pytest
from google.protobuf.json_format import MessageToDict

from harness import PATIENCE, fixed, pb, refused, slow, ue
from mirror import Mirror, spans
from wire import Raw, frame

MESSAGE_LIMIT = 256 << 10


def crowd(client, count, cell=2, mode=4):
    """One write of `count` UEs."""
    request = pb.ReplaceUesRequest(cell=cell, omit_ues=True)
    for n in range(count):
        periodic = request.ues.add(rnti=1 + n, transmission_mode=mode).processes.add().periodic
        periodic.cqi_pmi_config_index, periodic.pucch_resource = 77 + n % 80, n // 80
    return client.stub("ReplaceUes")(request).outcome.revision


def test_the_snapshot_has_what_was_asked_for_with_every_version(daemon, client):
    scheduler = daemon.client("scheduler")
    client.Apply(site={"cells": [{"id": 2}], "ues": [fixed(0x46, 7, cell=2)]})
    client.PutCell(cell={"id": 3, "name": "old"})
    client.PutCell(cell={"id": 3, "name": "new"}, options={"from_tti": 500})
    first = scheduler.PutUe(ue=fixed(0x46, 7, 322)).state
    second = scheduler.PutUe(ue=fixed(0x46, 8, 322), options={"from_tti": 100}).state
    scheduler.submit({"tti": 0, "rank": 2}, {"tti": 10, "cqi": 9})

    mirror = Mirror(scheduler, 1, 3, 4, 1)
    snapshot = mirror.snapshot
    assert snapshot.revision == second.revision
    assert MessageToDict(snapshot.greeting, preserving_proto_field_name=True) == {
        "rules": 1,
        "version": client.GetStatus().version,
        "identity": "scheduler",
        "role": "scheduler",
        "latest_tti": "10",
        "lineage": snapshot.greeting.lineage,  # see test_lineage.py
    }
    assert [one.id for one in snapshot.cells] == [1, 3]
    assert mirror.cells[1][0].cell == client.GetCell(cell=1).cell
    assert [(one.cell.name, one.from_tti, one.last_tti) for one in mirror.cells[3]] == [
        ("new", 500, 0),
        ("old", 0, 499),
    ]
    [versions] = mirror.ues.values()
    assert spans(versions) == [(100, None, False), (0, 99, False)]
    assert [(one.ue, one.revision, one.attachment, one.owner_role) for one in versions] == [
        (state.ue, state.revision, first.attachment, "scheduler") for state in (second, first)
    ]
    [latest] = snapshot.latest
    assert (latest.attachment, latest.rank, latest.cqi, latest.cqi_tti) == (
        first.attachment, 2, 9, 10
    )


def test_each_write_that_touches_the_stream_is_one_update(client):
    mirror = Mirror(client, 1, 2)
    client.PutCell(cell={"id": 3})
    revision = client.Apply(site={"cells": [{"id": 2}], "ues": [fixed(1, 7, cell=2)]}).revision
    update = mirror.change()
    assert (update.revision, [one.id for one in update.cells]) == (revision, [2])
    assert not update.HasField("greeting") and len(update.ues) == 1

    client.PutCell(cell={"id": 2, "name": "renamed"})
    assert [one.rnti for one in mirror.change().ues] == [1]  # compiled again

    client.PutUe(ue=fixed(1, 7))
    client.DeleteUe(cell=1, rnti=1, options={"from_tti": 100})
    mirror.change()
    assert spans(mirror.change().ues[0].versions) == [(0, 99, False)]
    client.PutUe(ue=fixed(2, 8), options={"now_tti": 100000})
    assert {one.rnti: len(one.versions) for one in mirror.change().ues} == {1: 0, 2: 1}

    client.DeleteCell(cell=2, force=True)
    update = mirror.change()
    assert list(update.cells) == [pb.CellVersions(id=2)]
    assert list(update.ues) == [pb.UeVersions(cell=2, rnti=1)]


def test_empty_updates_give_the_revision_of_writes_elsewhere(client):
    mirror = Mirror(client, 1)
    revision = client.PutCell(cell={"id": 2}).outcome.revision
    assert mirror.reach(revision).read() == pb.Update(revision=revision)


def test_secondary_cells_come_along_and_keep_to_the_certificate(daemon, client):
    resource = {"id": 1, "ports": 4, "configs": [0], "subframe_config": 2}
    secret = {"id": 2, "name": "secret", "neighbours": [1], "pci": 7}
    secret["csi_rs"] = [{**resource, "name": "secret", "azimuth": 7}]
    client.Apply(site={"cells": [secret, {"id": 3}]})
    client.PutUe(ue={**fixed(1, 7), "secondary_cells": [{"cell": 2}]})
    limited = Mirror(daemon.client("limited", "--role scheduler --cells 1"), 1)
    assert Mirror(client, 1).cells[2][0].cell.name == "secret"
    assert limited.cells[2][0].cell == pb.Cell(
        id=2, pci=7, bandwidth_prb=100, crs_ports=2, csi_rs=[resource]
    )

    client.PutUe(ue=fixed(1, 7, cell=2))
    client.PutUe(ue={**fixed(2, 8), "secondary_cells": [{"cell": 2}, {"cell": 3}]})
    assert [one.id for one in limited.change().cells] == [3]
    client.DeleteUe(cell=1, rnti=2)
    limited.change()
    client.PutCell(cell={"id": 3, "pci": 9})
    assert limited.change().cells[0].versions[0].cell.pci == 9
    client.DeleteCell(cell=3)
    assert list(limited.change().cells) == [pb.CellVersions(id=3)]
    client.PutCell(cell={"id": 3})
    client.DeleteUe(cell=1, rnti=1)
    assert not limited.change().cells
    assert set(limited.ues) == {(1, 1), (1, 2)}


def test_latest_values_come_when_the_rank_changes(client):
    client.PutUe(ue=fixed(0x46, 7, 322))
    mirror = Mirror(client, 1)
    assert not mirror.snapshot.latest
    client.submit({"tti": 0, "rank": 1})
    assert mirror.change().latest[0].rank == 1
    client.submit({"tti": 10, "cqi": 5})
    client.submit({"tti": 40, "rank": 2})
    [latest] = mirror.change().latest
    assert (latest.rank_tti, latest.rank, latest.earlier_rank, latest.cqi) == (40, 2, 1, 5)


@pytest.mark.parametrize("cells, words", [([], "is missing"), (range(65), "at most 64")])
def test_a_stream_has_1_to_64_cells(client, cells, words):
    with refused("INVALID_ARGUMENT", "cells: ", words):
        next(client.Replicate(cells=list(cells)))


def test_no_change_is_lost_between_the_snapshot_and_the_updates(daemon, client):
    client.Apply(site={"cells": [{"id": 2}, {"id": 3}]})
    crowd(client, 12000)
    writer, done, revisions = daemon.client("operator"), threading.Event(), []

    def churn():
        rng = random.Random(14)
        while not done.is_set():
            secondary = {"secondary_cells": [{"cell": 3}]} if rng.random() < 0.3 else {}
            message = {**ue(rng.randint(1, 13000), cell=2, period=160), **secondary}
            revisions.append(writer.PutUe(ue=message, new_attachment=True).outcome.revision)
            if rng.random() < 0.3:
                revisions.append(writer.DeleteUe(cell=2, rnti=message["rnti"]).revision)
            if rng.random() < 0.1:
                writer.PutCell(cell={"id": 3, "name": str(len(revisions))})

    thread = threading.Thread(target=churn)
    thread.start()
    try:
        mirrors = [Mirror(daemon.client("analyst"), 2, 3) for _ in range(3)]
    finally:
        done.set()
        thread.join()

    stored = daemon.sql("state.db", "SELECT rnti, attachment, message FROM ue WHERE cell = 2")
    for mirror in mirrors:
        assert len(mirror.messages) > 2
        assert max(one.ByteSize() for one in mirror.messages) <= MESSAGE_LIMIT
        assert mirror.messages[-1].HasField("more")
        for revision in revisions:
            if revision > mirror.snapshot.revision:
                while not mirror.change().ues or mirror.revision < revision:
                    pass
                assert mirror.revision == revision
        mirror.reach(client.GetStatus().revision)
        assert mirror.cells[3][0].cell == client.GetCell(cell=3).cell
        assert set(stored) == {
            (rnti, one.attachment, one.ue.SerializeToString())
            for (_, rnti), [one] in mirror.present_ues().items()
        }


def unread_stream(daemon, *cells):
    """A stream of which only the first 64 KiB can be sent."""
    raw = Raw(daemon)
    stream = raw.start("Replicate", frame(pb.ReplicateRequest(cells=cells).SerializeToString()))
    raw.catch_up()
    return raw, stream


@slow
def test_a_large_write_aborts_nobody_but_a_client_that_reads_nothing(daemon, client):
    client.Apply(site={"cells": [{"id": 2}, {"id": 3}]})
    writer = daemon.client("w" * 64, "--role scheduler")  # each version names its owner
    mirror = Mirror(client, 2)
    crowd(writer, 5000, cell=3)
    in_updates, in_snapshot = unread_stream(daemon, 2), unread_stream(daemon, 2, 3)
    crowd(writer, 65000)
    writer.DeleteUe(cell=2, rnti=1)
    assert len(mirror.change().ues) == 65000 and len(mirror.change().ues) == 1
    mirror.call.cancel()

    other = Mirror(client, 1)
    client.PutCell(cell={"id": 2, "name": "every UE is sent again"})
    client.PutUe(ue=fixed(1, 7))
    other.reach(client.PutUe(ue=fixed(2, 8)).outcome.revision)  # all have heard of the one before
    for raw, stream in in_updates, in_snapshot:
        with raw:
            raw.http.increment_flow_control_window(1 << 30)
            raw.http.increment_flow_control_window(1 << 30, stream)
            deadline = time.monotonic() + PATIENCE  # a stream that goes on never falls silent
            while stream not in raw.ended and time.monotonic() < deadline:
                raw.read()
            trailers = raw.headers[stream]
            # On a busy machine, the time for reading the snapshot may run out first.
            reasons = ["behind", *["not been read within"] * (raw is in_snapshot[0])]
            assert trailers["grpc-status"] == "10"
            assert any(reason in trailers["grpc-message"] for reason in reasons)
