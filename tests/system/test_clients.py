"""The C client library, the example schedulers and the demo."""
import contextlib
import re
import signal
import subprocess
import sys
import time

import pytest

from console import stored_answers
from harness import BUILD, ENV, EXAMPLE_SITE, PATIENCE, ROOT, Daemon, run, wait_for


@contextlib.contextmanager
def driver(daemon, *args):
    """Yields a function that gives a step, "KIND COUNT TIMEOUT_MS", and reads a line."""
    with subprocess.Popen(
        [BUILD / "drivers/client", daemon.dir / "scheduler.yaml", *args],
        env=ENV,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def step(line=None):
            if line:
                print(line, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield step
    assert process.returncode == 0


def test_calls_block_or_run_in_the_callers_loop(daemon, client):
    with driver(daemon) as step:
        assert step("call 100 0") == "OK 100"
        assert step("stream 50000") == "OK 50000"
        assert (step("submit 3000 0"), step()) == ("started", "OK 3000")
    assert client.GetStatus().reports == 3000


def test_a_deadline_passes_and_the_connection_goes_on(daemon):
    with driver(daemon) as step:
        assert step("call 1 0") == "OK 1"
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            assert step("call 1 20").startswith("DEADLINE_EXCEEDED 0")
        finally:
            daemon.process.send_signal(signal.SIGCONT)
        assert step("call 1 0") == "OK 1"


def test_a_cancelled_call_ends_once_and_is_ended_in_the_daemon(daemon):
    with driver(daemon) as step:
        assert step("cancel-early 3").startswith("CANCELLED 0")
        assert step("cancel 2000").startswith("CANCELLED 2000")
        assert step("call 1 0") == "OK 1"
        assert re.search('Watch",code="CANCELLED"} 200[0-3]', daemon.operator.GetMetrics().text)


def test_batches_that_a_crash_cuts_off_are_stored_once(daemon, client):
    with driver(daemon) as step:
        assert step(f"submit 5000 {1000 * PATIENCE}") == "started"
        wait_for(lambda: client.GetStatus().reports)
        daemon.restart(signal.SIGKILL, same_port=True)
        assert step() == "OK 5000"
        daemon.restart(same_port=True)
        assert step(f"call 1 {1000 * PATIENCE}") == "OK 1"
    assert daemon.sql("log.db", "SELECT count(*), count(DISTINCT tti) FROM report") == [
        (5000, 5000)
    ]


def test_the_servers_name_and_issuer_are_verified(daemon, tmp_path):
    with driver(daemon, "localhost") as step:
        assert step("call 1 0") == "OK 1"
    with driver(daemon, "elsewhere.invalid") as step:
        assert re.match("UNAVAILABLE 0 .*hostname mismatch", step("call 1 0"))
    stranger = Daemon(tmp_path / "stranger")
    stranger.point_at(daemon.address)
    assert "certificate" in stranger.ctl("status", status=3).stderr


def test_the_c_schedulers_phones_move_between_beams(daemon):
    daemon.ctl("apply", EXAMPLE_SITE)
    for phones in (30, 20):  # the second run releases the phones of the first
        run("bin/example-scheduler", daemon.dir / "scheduler.yaml", 1, phones, 0.7)
    rows = daemon.rows("reports export")
    assert {row["status"] for row in rows} == {"expected"}
    assert len({row["cri"] for row in rows if row["rnti"] == str(0x1000) and row["cri"]}) > 1
    assert len(daemon.operator.ListUes(cell=1).ues) == 2 + 20
    assert not daemon.operator.ListLeases().leases


def test_the_c_scheduler_loses_nothing_when_the_daemon_is_killed_for_3_seconds(daemon):
    """In 4,000 subframes, each phone has 100 occasions for CQI. RI takes some of them."""
    daemon.operator.Apply(site={"cells": [{"id": 1}, {"id": 2}]})
    command = [BUILD / "bin/example-scheduler", daemon.dir / "scheduler.yaml", "1-2", "50", "4"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=ENV, **pipes) as scheduler:
        wait_for(lambda: daemon.operator.GetStatus().reports)
        daemon.stop(signal.SIGKILL)
        time.sleep(3)
        client = daemon.start(same_port=True).operator
        said, errors = scheduler.communicate(timeout=PATIENCE)
    assert scheduler.returncode == 0, errors
    assert "8000 answered in time, 0 awaiting a correction, 0 too late" in said

    [(first, logged)] = daemon.sql("log.db", "SELECT min(tti), count(*) FROM report")
    due = [client.GetDue(cell=cell, tti=first // 10240 * 10240, count=4000) for cell in (1, 2)]
    assert logged == sum(len(answer.reports) for answer in due) >= 10000
    assert f" {logged} reports as expected, 0 of them with CRI; 0 not." in said


def test_the_python_scheduler(daemon, client):
    done = subprocess.run(
        [sys.executable, ROOT / "clients/examples/scheduler.py", daemon.dir / "scheduler.yaml"],
        capture_output=True,
        text=True,
    )
    assert "50 reports as expected, 0 not" in done.stdout, done.stderr


def test_the_demo_shows_cri_reports():
    done = subprocess.run([ROOT / "scripts/demo", BUILD], capture_output=True, text=True, env=ENV)
    assert done.returncode == 0 and "ports 39 to 46" in done.stdout, done.stderr
    assert re.search(r"expected +cri\+ri", done.stdout)
    page = re.search(r"open this file in a browser:\s+(\S+)", done.stdout)[1]
    assert len(stored_answers(open(page).read(), "cell")[1, -1]["trend"]["share"]) == 4


@pytest.mark.parametrize("ahead", [1, 10, 32])
def test_the_lookahead_follows_changes_and_outlasts_a_restart(daemon, client, ahead):
    command = [BUILD / "drivers/lookahead", daemon.dir / "csictl.yaml", str(ahead), "400"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=ENV) as driver:
        wait_for(lambda: client.GetStatus().revision > 10)
        daemon.restart(same_port=True)
        ranked = driver.communicate(timeout=PATIENCE)[0]
    assert driver.returncode == 0 and int(ranked) > 100


def test_the_client_outlasts_its_stream_ids_and_the_errors_of_other_code(daemon):
    with driver(daemon) as step:
        assert (step("call 1 0"), step("errors 5")) == ("OK 1", "OK 5")
        assert (step("spend 3"), step(f"call 20 {1000 * PATIENCE}")) == ("OK 0", "OK 20")
