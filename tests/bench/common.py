"""What the benchmarks share. Each yields rows of (what, figure, baseline, result)."""
import contextlib
import os
import statistics
import tempfile
import time
from pathlib import Path

from harness import Daemon, run

QUICK = bool(os.environ.get("QUICK"))
ROUNDS = 3 if QUICK else 7


@contextlib.contextmanager
def fresh_daemon():
    with tempfile.TemporaryDirectory() as directory:
        daemon = Daemon(Path(directory) / "site")
        try:
            yield daemon.start()
        finally:
            daemon.stop()


def figures(program, *args):
    lines = run("bench/" + program, *args).stdout.splitlines()
    return {name: float(value) for name, value in map(str.split, lines)}


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def median_seconds(function, rounds=ROUNDS):
    return statistics.median(seconds(function) for _ in range(rounds))
