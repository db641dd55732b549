"""What the benchmarks share. Each yields rows of (what, figure, baseline, result)."""
import contextlib
import os
import socket
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from harness import Daemon, pb, run, wait_for

QUICK = bool(os.environ.get("QUICK"))
ROUNDS = 3 if QUICK else 7


@contextlib.contextmanager
def fresh_daemon(**settings):
    with tempfile.TemporaryDirectory() as directory:
        daemon = Daemon(Path(directory) / "site")
        try:
            yield daemon.configure(**settings).start()
        finally:
            daemon.stop()


def populate(daemon, cells, first=1):
    """1,000 UEs in each: CQI every 40 subframes, of which every fourth gives way to RI."""
    site = pb.Site()
    for cell in range(first, first + cells):
        site.cells.add(id=cell)
        for n in range(1000):
            periodic = (
                site.ues.add(cell=cell, rnti=1 + n, transmission_mode=4).processes.add().periodic
            )
            periodic.cqi_pmi_config_index, periodic.ri_config_index, periodic.pucch_resource = (
                37 + n % 40,
                322,
                n // 40,
            )
    daemon.operator.stub("Apply")(pb.ApplyRequest(site=site))


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def await_port(port):
    def is_open():
        with socket.socket() as probe:
            return not probe.connect_ex(("127.0.0.1", port))

    wait_for(is_open)


def medians(*functions, rounds=ROUNDS):
    """They take turns, so that a slow spell of the machine meets all."""
    return [
        statistics.median(one) for one in zip(*([f() for f in functions] for _ in range(rounds)))
    ]


def figures(program, *args, **options):
    lines = run("bench/" + program, *args, **options).stdout.splitlines()
    return {name: float(value) for name, value in map(str.split, lines)}


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def median_seconds(function, rounds=ROUNDS):
    return statistics.median(seconds(function) for _ in range(rounds))
