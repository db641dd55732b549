"""What the look-ahead says when the daemon freezes, or comes back without its state."""
import signal
import subprocess

import pytest

from harness import BUILD, ENV, fixed, wait_for

UES = [fixed(0x46, 0), fixed(0x47, 1)]  # between them, one report in every subframe
HEALTHY = "OK/current/1"


@pytest.fixture
def subframes(daemon, client):
    """Runs some subframes, and returns STATUS/CERTAINTY/REPORTS for each."""
    for one in UES:
        client.PutUe(ue=one)
    command = [BUILD / "drivers/lookahead_status", daemon.dir / "scheduler.yaml"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=ENV, **pipes) as driver:

        def run(count=10):
            print(count, file=driver.stdin, flush=True)
            return driver.stdout.readline().split()

        wait_for(lambda: HEALTHY in run())
        yield run
    assert driver.returncode == 0


def run_until(subframes, wanted):
    seen = set()

    def has_come():
        seen.update(subframes())
        assert "OK/current/0" not in seen
        return wanted in seen

    wait_for(has_come)
    return seen


def restart_empty(daemon):
    daemon.stop()
    for path in daemon.dir.glob("*.db*"):
        path.unlink()
    return daemon.start(same_port=True).operator


@pytest.mark.parametrize("sees_the_cell_missing", [True, False])
def test_nothing_is_current_until_the_lost_ues_are_back(daemon, subframes, sees_the_cell_missing):
    client = restart_empty(daemon)
    if sees_the_cell_missing:
        run_until(subframes, "NOT_FOUND/unknown/0")
    client.PutCell(cell={"id": 1})
    run_until(subframes, "DATA_LOSS/unknown/0")
    assert not [state for state in subframes(50) if "OK" in state or "current" in state]
    client.ReplaceUes(cell=1, ues=UES)
    wait_for(lambda: HEALTHY in subframes())


def test_a_loss_is_seen_although_the_daemon_has_counted_past_the_last_revision(daemon, subframes):
    address = daemon.address
    daemon.stop()
    for path in daemon.dir.glob("*.db*"):
        path.unlink()
    client = daemon.start().operator
    for number in range(5):
        client.PutCell(cell={"id": 1, "name": str(number)})
    daemon.stop()
    daemon.point_at(address)
    daemon.start(same_port=True)
    run_until(subframes, "DATA_LOSS/unknown/0")


def test_ues_that_are_back_before_the_lookahead_are_current(daemon, subframes):
    restart_empty(daemon).Apply(site={"cells": [{"id": 1}], "ues": UES})
    subframes(50)  # past the answers of the first daemon
    run_until(subframes, HEALTHY)


def test_a_cell_that_is_emptied_on_purpose_is_current_also_after_a_restart(daemon, subframes):
    daemon.operator.ReplaceUes(cell=1)
    wait_for(lambda: "OK/current/0" in subframes())
    daemon.restart(same_port=True)
    subframes(50)
    wait_for(lambda: "OK/current/0" in subframes())


def test_the_status_tells_of_a_frozen_daemon(daemon, subframes):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        assert subframes(500)[-1] == "DEADLINE_EXCEEDED/unknown/0"
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    run_until(subframes, HEALTHY)
