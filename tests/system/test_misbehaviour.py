"""Clients that misbehave. Memory stays bounded, and the others are served."""
import contextlib
import re
import resource
import signal
import socket
import ssl
import struct
import time

import grpc
import h2.exceptions
import h2.settings
import pytest

from harness import LONG, METHODS, PATIENCE, SANITIZED, begin, fixed, flood, long, pack, pb, slow
from harness import ue, wait_for
from wire import Raw, context_of, dial, frame

MIB = 1 << 20
DEMANDS = {  # each has a large answer
    "GetDue": {"cell": 2, "tti": 0, "count": 20480},
    "StreamDue": {"cell": 2, "tti": 0, "count": 20480},
    "Query": {"limit": 10000},
    "Follow": {"cursor": 0},
    "Dump": {},
    "Replicate": {"cells": [2]},
    "ListUes": {},
    "GetStats": {"by": "GROUPING_UE"},
    "Backup": {},
}


@pytest.fixture
def busy(idle):
    client = begin(idle)
    ues = [ue(1 + i, cell=2, period=40) for i in range(1500)]
    client.Apply(site={"cells": [{"id": 2, "bandwidth_prb": 100, "pucch_cqi_prbs": 4}], "ues": ues})
    flood(client, 10)
    list(client.Backup())  # SQLite keeps the descriptors of the first for the next
    return idle


def serve(client):
    """What a scheduler does, on each of the daemon's threads."""
    assert client.story(0, 1) == [(0, "cqi")]
    assert client.PutUe(ue=fixed(0x47, 8)).state.ue.rnti == 0x47
    stored = client.submit({"tti": 1, "rnti": 0x47, "cqi": 9}).first_id
    assert client.Query(cursor=stored - 1).reports[0].cqi == 9
    client.DeleteUe(cell=1, rnti=0x47)


@contextlib.contextmanager
def withstanding(daemon, most):
    """Yields a stack for the offenders. The daemon serves beside them, within `most` more bytes,
    and keeps nothing of theirs once they have left."""
    memory, descriptors = daemon.resident(), daemon.descriptors()
    with contextlib.ExitStack() as offenders:
        yield offenders
        serve(daemon.operator)
    wait_for(lambda: daemon.operator.GetStatus().connections == 1)
    wait_for(lambda: daemon.descriptors() <= descriptors)  # one may have been about to close
    serve(daemon.operator)
    assert SANITIZED or daemon.resident("VmHWM") - memory < most


@pytest.mark.parametrize("name", DEMANDS if LONG else ["GetDue", "Follow"])
def test_clients_that_never_take_their_answers(busy, name):
    request = frame(pack(name, DEMANDS[name]))
    with withstanding(busy, 450 * MIB) as offenders:
        for _ in range(8 if LONG else 5):
            raw = offenders.enter_context(Raw(busy))
            with contextlib.suppress(OSError):  # it may be cut off
                for _ in range(1000 if LONG else 100):
                    raw.start(name, request, end=name != "StreamDue")
                raw.catch_up()
        wait_for(lambda: name != "GetDue" or "the most bytes unread" in busy.log)


def test_a_client_that_asks_for_much_does_not_make_the_others_wait_for_it(busy):
    request = frame(pack("Query", {"filter": {"rnti": 1}}))  # it reads all, and finds nothing

    def is_served_before_the_queue_empties():
        """Never true if calls wait in one line. False too if this test was held up meanwhile."""
        for _ in range(11):
            raw = offenders.enter_context(Raw(busy))
            for _ in range(1000):
                raw.start("Query", request)
            raw.catch_up()
        serve(busy.operator)
        waiting = int(re.search(r'thread="reader"} (\d+)', busy.operator.GetMetrics().text)[1])
        assert waiting <= 10_002
        return waiting > 100

    with withstanding(busy, 100 * MIB) as offenders:
        assert any(is_served_before_the_queue_empties() for _ in range(3))


def test_a_client_that_opens_its_windows_and_never_reads_its_socket(busy):
    requests = frame(pack("GetDue", {"cell": 2, "tti": 0, "count": 40})) * 4000
    with withstanding(busy, 32 * MIB) as offenders:
        raw = offenders.enter_context(Raw(busy))
        raw.http.update_settings({h2.settings.SettingCodes.INITIAL_WINDOW_SIZE: 1 << 30})
        raw.http.increment_flow_control_window(1 << 30)
        raw.start("StreamDue", requests, end=False)
        raw.tls.settimeout(0.5)
        pings = (b"\0\0\10\6\0\0\0\0\0" + bytes(8)) * 100
        with pytest.raises(OSError):  # the daemon stops reading, or hangs up
            raw.flush()
            for _ in range(100_000):
                raw.tls.sendall(pings)


def test_clients_that_never_finish_their_requests(busy):
    most_of_one = frame(bytes(32 * MIB))[:-1]
    with withstanding(busy, 450 * MIB) as offenders:
        for _ in range(40 if LONG else 9):
            raw = offenders.enter_context(Raw(busy))
            with contextlib.suppress(OSError):
                raw.start("Apply", most_of_one, end=False)
                raw.catch_up()
    assert "half sent" in busy.log


def test_clients_that_vanish_in_the_middle_of_every_method(busy):
    with withstanding(busy, 100 * MIB):
        for name in list(METHODS) * (20 if LONG else 1):
            request = frame(pack(name, DEMANDS.get(name, {})))
            with Raw(busy) as raw:
                raw.start(name, request[:3], end=False)
                raw.start(name, request)
                raw.catch_up()
                raw.start(name, request)
                raw.flush()
                raw.tls.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    assert sum(len(piece.data) for piece in busy.operator.Backup()) > 500_000


def cancel(raw, name, fields, count):
    request = frame(pack(name, fields))
    for number in range(count):
        stream = raw.start(name, request)
        raw.http.reset_stream(stream, 8)
        if number % 500 == 0:
            raw.catch_up()
    raw.catch_up()


def test_thousands_of_cancelled_calls(busy):
    with withstanding(busy, 100 * MIB), Raw(busy) as raw:
        for name in "Query Follow Dump GetStats Watch Replicate Backup Plan PutUe".split():
            cancel(raw, name, DEMANDS.get(name, {}), 20_000 if LONG else 500)
        raw.catch_up()


def test_a_client_that_cancels_faster_than_it_may_is_sent_away(idle):
    begin(idle, max_cancels=100)
    with withstanding(idle, 32 * MIB), Raw(idle) as raw:
        with pytest.raises((OSError, h2.exceptions.ProtocolError)):
            cancel(raw, "Watch", {}, 5000)


def test_a_scheduler_that_misses_thousands_of_deadlines_stays_connected(faulty):
    client = begin(faulty)
    scheduler = faulty.client("scheduler")
    watch, submit = scheduler.Watch(), scheduler.stub("Submit")
    next(watch)
    with faulty.stalled("log.db"):
        for first in range(0, 3000, 500):
            calls = [
                submit.future(pb.SubmitRequest(source="s", sequence=first + n), timeout=0.2)
                for n in range(500)
            ]
            assert {call.code() for call in calls} == {grpc.StatusCode.DEADLINE_EXCEEDED}
    client.PutCell(cell={"id": 2})
    assert next(watch).changes[0].cell == 2
    serve(scheduler)


def test_a_deadline_missed_while_the_socket_is_full_ends_no_other_call(idle):
    client = begin(idle)
    watch, submit = client.Watch(), client.stub("Submit")
    next(watch)
    bulky = pb.Report(cell=1, rnti=1, tti=1, detail="x" * 200)
    batch = pb.SubmitRequest(source="s", sequence=1, reports=[bulky] * 500)
    idle.process.send_signal(signal.SIGSTOP)
    try:
        calls = [submit.future(batch, timeout=PATIENCE) for _ in range(100)]
        late = [
            client.stub("GetDue").future(pb.GetDueRequest(cell=1), timeout=0.2).code()
            for _ in range(2)
        ]
    finally:
        idle.process.send_signal(signal.SIGCONT)
    assert set(late) == {grpc.StatusCode.DEADLINE_EXCEEDED}
    assert {call.code() for call in calls} == {grpc.StatusCode.OK}
    client.PutCell(cell={"id": 2})
    assert next(watch).changes[0].cell == 2


def test_the_reset_of_a_stream_never_opened_is_overlooked_however_records_cut_it(idle):
    begin(idle)
    request = frame(pack("GetDue", {"cell": 1, "tti": 0}))
    with Raw(idle) as raw:
        raw.catch_up()
        for size in [*range(1, 30), 1000]:
            stream = raw.start("GetDue", request)
            reset = struct.pack(">HBBBII", 0, 4, 3, 0, stream + 2, 8)
            sent = reset + raw.http.data_to_send() + 2 * reset
            for at in range(0, len(sent), size):
                raw.tls.sendall(sent[at:][:size])
            assert pb.GetDueResponse.FromString(raw.finish(stream)[1][5:]).reports[0].rnti == 0x46


@long
def test_a_thousand_connections_at_once(idle):
    resource.setrlimit(resource.RLIMIT_NOFILE, resource.getrlimit(resource.RLIMIT_NOFILE)[1:] * 2)
    client, context = begin(idle), context_of(idle)
    with withstanding(idle, 150 * MIB) as offenders:
        crowd = [offenders.enter_context(Raw(idle, context)) for _ in range(1000)]
        request = frame(pack("GetDue", {"cell": 1, "tti": 0}))
        for raw in crowd:
            raw.start("GetDue", request)
            raw.flush()
        for raw in crowd:
            assert pb.GetDueResponse.FromString(raw.finish(1)[1][5:]).reports[0].rnti == 0x46
        assert client.GetStatus().connections == 1001


def is_closed(plain):
    plain.setblocking(False)
    try:
        return not plain.recv(1)
    except BlockingIOError:
        return False
    except ConnectionResetError:
        return True


@slow
def test_a_handshake_that_trickles_is_given_up(idle):
    hello = ssl.MemoryBIO()
    with pytest.raises(ssl.SSLWantReadError):
        context_of(idle).wrap_bio(ssl.MemoryBIO(), hello, server_hostname="a").do_handshake()
    client = begin(idle)
    with withstanding(idle, 32 * MIB), dial(idle) as plain:
        while not is_closed(plain):
            assert hello.pending > 1
            with contextlib.suppress(ConnectionError):  # it may have been closed just now
                plain.send(hello.read(1))
            serve(client)
            time.sleep(0.2)
    assert "the handshake took too long" in idle.log


@pytest.mark.parametrize("limit", ["max_connections", "descriptors"])
def test_when_connections_run_out_strangers_go_first_and_clients_stay(idle, limit):
    begin(idle, max_connections=21 if limit == "max_connections" else None)
    context = context_of(idle)
    if limit == "descriptors":
        most = idle.descriptors() + 20
        resource.prlimit(idle.process.pid, resource.RLIMIT_NOFILE, (most, most))
    with withstanding(idle, 32 * MIB) as offenders:
        strangers = [offenders.enter_context(dial(idle)) for _ in range(100)]
        known = []
        for _ in range(20):
            known.append(offenders.enter_context(Raw(idle, context)))
            known[-1].catch_up()
        assert all(map(is_closed, strangers))

        late = offenders.enter_context(dial(idle))
        late.settimeout(0.5)
        with pytest.raises(OSError):
            context.wrap_socket(late, server_hostname="localhost")
        assert {raw.call("GetStatus") for raw in known} == {"0"}
        serve(idle.operator)
        known.pop().tls.close()
        wait_for(lambda: idle.operator.GetStatus().connections == 20)
        assert offenders.enter_context(Raw(idle, context)).call("GetStatus") == "0"
    assert "too many" in idle.log.lower() and len(idle.log.splitlines()) < 10 * PATIENCE
