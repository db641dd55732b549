"""Starting, stopping, and the files that the daemon refuses."""
import signal

import grpc
import pytest

from harness import PATIENCE, csictl, fixed, pb, refused, run, wait_for


@pytest.mark.parametrize("name", ["state.db", "log.db"])
def test_a_newer_database_is_refused_untouched(daemon, name):
    daemon.stop()
    daemon.sql(name, "PRAGMA user_version = 999")
    message = daemon.fail_untouched()
    assert name in message and "999" in message and "newer" in message


def test_a_database_that_another_daemon_holds_is_refused_untouched(daemon, client):
    assert "in use by another csid" in daemon.fail_untouched()
    assert client.PutUe(ue=fixed(1, 7)).outcome.revision == 2


def test_another_kind_of_file_is_refused_untouched(idle):
    idle.sql("log.db", "CREATE TABLE recipes (name)")
    assert "not a log database" in idle.fail_untouched()
    (idle.dir / "log.db").write_bytes(b"text" * 1000)
    assert "not a database" in idle.fail_untouched()


@pytest.mark.parametrize(
    "line, parts",
    [
        ("lissten: x", ["csid.yaml:1:", "lissten", '"listen"']),
        ("listen: nowhere", ["csid.yaml:1: listen:", "HOST:PORT"]),
        ("key: operator.key", ["operator.key"]),
        ("{certificate: analyst.crt, key: analyst.key}", ["analyst.crt", "not a server's"]),
        ("ca: gone.crt", ["gone.crt", "No such file"]),
        ("state_db: no/such/folder.db", ["folder.db", "No such file"]),
        ("max_connections: 0", ["max_connections"]),
    ],
)
def test_bad_settings_are_named(idle, line, parts):
    (idle.dir / "csid.yaml").write_text(line)
    message = run("bin/csid", "-c", idle.dir / "csid.yaml", status=1).stderr
    assert all(part in message for part in parts), message


def test_a_file_of_another_kind_is_recognised(idle):
    message = run("bin/csid", "-c", idle.dir / "csictl.yaml", status=1).stderr
    assert "looks like a client's settings, not the daemon's settings" in message
    message = csictl("status -c", idle.dir / "csid.yaml", status=1).stderr
    assert "looks like the daemon's settings, not a client's settings" in message
    assert "not a site" in csictl("check", idle.dir / "csid.yaml", status=1).stderr


def test_a_stop_finishes_what_was_accepted_and_ends_the_streams(daemon, client):
    watch = client.Watch()
    next(watch)
    calls = [
        client.stub("Submit").future(
            pb.SubmitRequest(
                source="s", sequence=n, reports=[pb.Report(cell=1, rnti=1, tti=n)] * 500
            ),
            timeout=PATIENCE,
        )
        for n in range(200)
    ]
    wait_for(lambda: any(call.done() for call in calls))
    daemon.process.send_signal(signal.SIGTERM)
    assert {call.code() for call in calls} <= {grpc.StatusCode.OK, grpc.StatusCode.UNAVAILABLE}
    with refused("UNAVAILABLE"):
        next(watch)
    assert daemon.process.wait(PATIENCE) == 0
    assert not any(path.stat().st_size for path in daemon.dir.glob("*-wal"))
    assert dict(daemon.sql("log.db", "SELECT tti, count(*) FROM report GROUP BY tti")) == {
        n: 500 for n, call in enumerate(calls) if call.code() == grpc.StatusCode.OK
    }


def test_init_never_overwrites(idle):
    key = (idle.dir / "ca.key").read_bytes()
    assert "exists already" in csictl("init", idle.dir, status=1).stderr
    assert (idle.dir / "ca.key").read_bytes() == key
