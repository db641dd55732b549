"""Kills, power cuts and failing disks, under concurrent writes. `make survival` runs many more."""
import contextlib
import itertools
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from crashes import await_answers, await_fault, cut_power, finish, kill, prepare, writing
from harness import ENV, LONG, wait_for
from model import check_all, make_writers


@pytest.mark.parametrize("seed", range(10 if LONG else 1))
def test_what_was_acknowledged_outlives_a_kill(idle, seed, tally):
    rng = random.Random(seed)
    writers = prepare(idle, max_log_size="1MiB" if seed % 2 else None)
    for _ in range(20 if LONG else 3):
        with writing(idle, writers):
            await_answers(idle, writers)
            time.sleep(rng.uniform(0, 0.4))
        check_all(idle.start(), writers)
        tally("kills")
    finish(idle, writers)
    assert all(len(writer.answers) > 1 for writer in writers)
    tally("writes acknowledged", sum(len(writer.answers) for writer in writers))


@pytest.mark.parametrize("seed", range(8 if LONG else 1))
@pytest.mark.parametrize(
    "fault, most", [("DIE_AT", 4000), ("FAIL_WRITE", 4000), ("FAIL_SYNC", 200)]
)
def test_it_outlives_a_fault_and_then_a_power_cut(faulty, fault, most, seed, tally):
    rng = random.Random(f"{fault}{seed}")
    writers = prepare(faulty, max_log_size="1MiB" if seed % 2 else None)
    for _ in range(15 if LONG else 2):
        kill(faulty)
        if faulty.launch(env={**ENV, fault: str(round(most ** rng.random()))}):
            with writing(faulty, writers):
                await_fault(faulty, writers)
                time.sleep(rng.choice([0, 0.01, 0.2]))
        tally(fault)
        cut_power(faulty, rng)
        tally("power cuts")
        check_all(faulty.start(), writers)
    finish(faulty, writers)
    tally("writes acknowledged", sum(len(writer.answers) for writer in writers))


@pytest.mark.parametrize("fault", ["DIE_AT", "FAIL_WRITE", "FAIL_SYNC"])
def test_a_fault_at_any_step_from_the_first_start_to_the_stop(faulty, fault, tally):
    rng = random.Random(fault)
    for step in itertools.count(1, 1 if LONG else 7 if fault == "FAIL_SYNC" else 61):
        writers, base = make_writers(faulty)
        for path in faulty.dir.glob("*.db*"):
            path.unlink()
        if faulty.launch(env={**ENV, fault: str(step)}):
            with contextlib.suppress(grpc.RpcError):
                faulty.operator.Apply(site=base)
                for writer in writers:
                    writer.write(writer.client_of(faulty))
            faulty.process.terminate()
        assert faulty.process.wait() in (0, 1, -signal.SIGKILL), faulty.log
        faulty.stop()
        if "injected" not in faulty.log:
            assert step > 10
            break
        tally(fault)
        cut_power(faulty, rng)
        tally("power cuts")
        if not any(writer.answers for writer in writers):
            faulty.start().operator.Apply(site=base)
        else:
            faulty.start()
        check_all(faulty, writers)
        finish(faulty, writers)
        faulty.stop()


def test_a_commit_that_a_kill_left_unsynced_is_synced_before_it_is_confirmed(faulty):
    writers = prepare(faulty)
    for writer, database in (writers[0], "log.db"), (writers[-1], "state.db"):
        finish(faulty, writers)
        with ThreadPoolExecutor(1) as pool, faulty.stalled(database):
            pool.submit(writer.write, faulty.operator)
            wait_for(lambda: f"waiting {faulty.dir / database}-wal" in faulty.log)
            kill(faulty)
        assert writer.in_doubt and writer.write(faulty.start().operator)
        kill(faulty)
        cut_power(faulty, random.Random(1), chances=[0])
        check_all(faulty.start(), writers)


def test_a_start_whose_sync_fails_does_not_checkpoint_what_the_disk_has_dropped(faulty):
    """A second sync would succeed, and a power cut then leave half a WAL over a newer database."""
    writers = prepare(faulty)
    finish(faulty, writers)
    faulty.restart().PutCell(cell={"id": 20})  # so the WAL lacks most pages of the next commit
    with ThreadPoolExecutor(1) as pool, faulty.stalled("state.db"):
        pool.submit(writers[-1].write, faulty.operator)
        wait_for(lambda: "waiting" in faulty.log)
        kill(faulty)
    assert not faulty.launch(env={**ENV, "FAIL_SYNC": "1"})
    assert "state.db: it cannot be synced" in faulty.log
    cut_power(faulty, random.Random(1), chances=[0])
    check_all(faulty.start(), writers)
