"""Kills a daemon, or cuts its power, while the writers of model.py are at work."""
import contextlib
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc

from harness import wait_for
from model import check_all, make_writers

SECTOR = 512


def cut_power(site, rng, chances=(0, 0, 0.5, 0.98)):
    """Of the sectors that no sync has covered, none, some or nearly all have reached the disk."""
    chance = rng.choice(chances)
    for path in site.dir.glob("*.db*"):
        synced = path.with_name(path.name + ".synced")
        if path.name.endswith("-shm"):
            path.unlink()
        elif path.suffix != ".synced":
            new, old = path.read_bytes(), synced.read_bytes() if synced.exists() else b""
            size = len(new if rng.random() < chance else old)
            left = bytearray(old[:size].ljust(size, b"\0"))
            for start in range(0, min(size, len(new)), SECTOR):
                sector = new[start : min(size, start + SECTOR)]
                if rng.random() < chance:
                    left[start : start + len(sector)] = sector
            path.write_bytes(left)
            synced.write_bytes(left)


def kill(site):
    site.process.kill()
    assert site.process.wait() == -signal.SIGKILL, site.log
    site.stop()


@contextlib.contextmanager
def writing(site, writers):
    """The daemon is killed at the end. A reader holds up its checkpoints meanwhile."""
    over = threading.Event()

    def write(writer):
        client = writer.client_of(site)
        while not over.is_set() and writer.write(client):
            pass

    def survey():
        with contextlib.suppress(grpc.RpcError):
            while not over.wait(0.01):
                site.operator.GetStats()

    with ThreadPoolExecutor(len(writers) + 1) as pool:
        tasks = [pool.submit(write, writer) for writer in writers] + [pool.submit(survey)]
        try:
            yield
        finally:
            site.process.kill()
            over.set()
    kill(site)
    for task in tasks:
        task.result()


def await_answers(site, writers):
    """Until each writer has had one more. If the daemon dies instead, kill() shows its log."""
    before = [len(writer.answers) for writer in writers]
    wait_for(
        lambda: all(len(writer.answers) > count for writer, count in zip(writers, before))
        or site.process.poll() is not None
    )


def await_fault(site, writers):
    """The fault may be thousands of writes away, so the patience is for each write."""

    def writes():
        return sum(writer.number for writer in writers)

    last = writes() + 20_000
    while "injected" not in site.log:
        before = writes()
        assert before < last
        wait_for(lambda: writes() > before or "injected" in site.log)


def prepare(site, **settings):
    writers, base = make_writers(site)
    site.configure(**settings).start().operator.Apply(site=base)
    return writers


def finish(site, writers):
    """What was in doubt is sent again, and is then there once."""
    for writer in writers:
        assert writer.write(writer.client_of(site)) and not writer.in_doubt
    check_all(site, writers)
