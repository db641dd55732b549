"""What a replica does with reports and UEs that the daemon will never take."""
import contextlib
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from harness import fixed, pb, wait_for
from partition import Network
from replica import EXPECTED, frozen, out_of_reach, profile, replica_of

EVERY_10 = profile(2, cqi_pmi_config_index=7)


@contextlib.contextmanager
def stricter(daemon):
    """Stands before the daemon, as a release that refuses each report with CQI 3."""
    channel = daemon.client("scheduler").channel

    def relay(method, request, context):
        if method.endswith("/Submit"):
            for index, report in enumerate(pb.SubmitRequest.FromString(request).reports):
                if report.cqi == 3:
                    context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"reports[{index}].cqi: is 3.")
        call = channel.unary_stream(method)(request)
        context.add_callback(call.cancel)
        with contextlib.suppress(grpc.RpcError):
            yield from call

    class Relay(grpc.GenericRpcHandler):
        def service(self, details):
            return grpc.unary_stream_rpc_method_handler(lambda *call: relay(details.method, *call))

    pair = [(daemon.dir / name).read_bytes() for name in ("server.key", "server.crt")]
    server = grpc.server(ThreadPoolExecutor(8), [Relay()])
    port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([pair]))
    server.start()
    daemon.point_at(f"127.0.0.1:{port}")
    try:
        yield
    finally:
        server.stop(0).wait()


def logged(daemon):
    return [tti for (tti,) in daemon.sql("log.db", "SELECT tti FROM report ORDER BY tti")]


def test_a_report_that_is_refused_is_counted_and_told_and_the_rest_are_logged(daemon, client):
    with stricter(daemon), replica_of(daemon, lease=True) as replica:
        replica.admit(EVERY_10, rnti=1)
        for tti, cqi in (0, 9), (10, 3), (20, 9), (30, 3), (40, 9):
            replica.report(rnti=1, tti=tti, cqi=cqi)
        failure = replica.ask("flush", timeout=20_000_000)
        assert failure.code == "DATA_LOSS" and "2 reports" in failure.message
        assert "cqi: is 3" in wait_for(lambda: replica.events("overflow"))[0].message
        assert logged(daemon) == [0, 20, 40]

        replica.report(rnti=1, tti=50, step=10, times=500, cqi=3)
        assert replica.ask("flush", timeout=20_000_000).code == "DATA_LOSS"
        replica.report(rnti=1, tti=9000, cqi=9)
        replica.flush()
        status = replica.status()
        assert (status.stored_reports, status.lost_reports, status.queue_used) == (4, 502, 0)


def test_a_batch_whose_number_is_taken_does_not_hold_up_the_next(daemon, client):
    with replica_of(daemon, lease=True) as replica:
        replica.admit(EVERY_10, rnti=1)
        replica.report(rnti=1, tti=0, cqi=9)
        replica.flush()
        [(source,)] = daemon.sql("log.db", "SELECT source FROM batch")
        daemon.client("scheduler").submit({"tti": 5}, source=source, sequence=2)
        replica.report(rnti=1, tti=10, cqi=9)
        assert "for another batch" in replica.ask("flush", timeout=5_000_000).message
        replica.report(rnti=1, tti=20, cqi=9)
        replica.flush()
        assert (logged(daemon), replica.status().lost_reports) == ([0, 5, 20], 1)


def test_an_analysts_reports_are_lost_aloud(daemon, client):
    with replica_of(daemon, "analyst") as replica:
        replica.report(rnti=1, tti=0, cqi=9)
        failure = replica.ask("close", timeout=5_000_000)
        assert failure.code == "DATA_LOSS" and "analyst" in failure.message
        assert "1 report" in replica.event("overflow").message


@pytest.mark.parametrize("action", ["change", "admit"])
def test_a_ue_whose_new_resource_went_to_another_under_a_revoked_lease_is_lost(
    daemon, client, action
):
    with replica_of(daemon, lease=True) as replica:
        replica.admit(EVERY_10, rnti=1)
        replica.flush()
        with out_of_reach(daemon) as operator:
            operator.EndLease(cell=1)
            operator.PutUe(ue=fixed(2, 8, resource=5))
            replica.ask(action, profile(2, cqi_pmi_config_index=8, pucch_resource=5), rnti=1)
        replica.flush()
        assert [state.ue.rnti for state in daemon.operator.ListUes(cell=1).ues] == [2]
        assert replica.event("ue_lost").rnti == 1


def test_a_release_that_arrives_after_its_retry_does_not_free_the_next_ue(daemon, client):
    with contextlib.closing(Network(daemon, "scheduler")) as network:
        with replica_of(daemon, network.name, admission_timeout=60_000_000) as replica:
            replica.admit(EVERY_10, rnti=1)
            replica.event("admitted")
            network.hold_requests()
            replica.release(rnti=1)
            wait_for(lambda: network.held_bytes() > 100)
            network.heal()
            replica.admit(EVERY_10, rnti=1)
            attachment = replica.event("admitted").attachment
            network.deliver_late()
            client.Apply(site={})  # which is answered after the writes before it
            assert client.GetUe(cell=1, rnti=1).attachment == attachment


def test_reports_wait_for_their_ue_after_an_answer_was_lost(daemon, client):
    with contextlib.closing(Network(daemon, "scheduler")) as network:
        with replica_of(daemon, network.name, lease=True) as replica:
            network.drop_answers()
            replica.admit(EVERY_10, rnti=1)
            wait_for(lambda: client.ListUes(cell=1).ues)
            replica.admit(EVERY_10, rnti=2)
            network.cut()
            replica.await_break()
            replica.report(rnti=2, tti=10, cqi=9)
            network.heal()
            wait_for(lambda: not replica.status().unrecorded_ues)
            replica.catch_up()
            assert client.latest(rnti=2).cqi == 9


def test_a_pending_change_that_an_operator_aborts_is_told(daemon, client):
    with replica_of(daemon, lease=True) as replica:
        replica.admit(EVERY_10, rnti=1)
        replica.change(profile(2, cqi_pmi_config_index=8), rnti=1)
        replica.flush()
        client.AbortUe(cell=1, rnti=1)
        assert replica.event("ue_changed").processes[0].cqi_pmi_config_index == 7


def test_a_queued_report_of_a_pending_change_is_logged_as_the_daemon_would(daemon, client):
    old, new = (profile(9, {"csi_rs": [n]}, cqi_pmi_config_index=5 + n) for n in (2, 3))
    with replica_of(daemon, lease=True) as replica:
        with frozen(daemon):
            replica.admit(old, rnti=1)
            replica.change(new, rnti=1)
            answer = replica.report(rnti=1, tti=1, cqi=9, pmi=0)
            assert (answer.verdict, answer.pending) == (EXPECTED, True)
        replica.flush()
        assert client.GetUe(cell=1, rnti=1).HasField("pending_ue") and client.latest(1).cqi == 9
        replica.close()
    client.PutUe(ue={**old, "cell": 1, "rnti": 2})
    client.PutUe(ue={**new, "cell": 1, "rnti": 2}, pending=True)
    client.submit({"rnti": 2, "tti": 1, "cqi": 9, "pmi": 0})
    queued, direct = daemon.rows("reports export")
    assert {name for name in queued if queued[name] != direct[name]} <= {
        "id", "time", "rnti", "attachment"
    }
    assert (queued["status"], queued["csi_rs"]) == ("expected", "3")
