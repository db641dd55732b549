"""The planner, and the uplink assignment."""
import json
import random
import tempfile
from pathlib import Path

from common import QUICK, figures, fresh_daemon, median_seconds
from harness import csictl, read_csv


def hexagons(count, ports):
    """Macro cells with six neighbours each, and measured levels between them."""
    rng, width = random.Random(1), round(count**0.5)
    cells = []
    for i in range(count):
        near = [i - 1] * (i % width > 0) + [i - width] + [i - width + 1] * (i % width < width - 1)
        cells.append(
            {
                "id": i,
                "ports": rng.choice(ports),
                "interference": [
                    {"cell": other, "db": rng.randint(-15, 0)} for other in near if other >= 0
                ],
            }
        )
    return {"cells": cells}


def planner():
    with tempfile.TemporaryDirectory() as directory:

        def measure(count, ports):
            path = Path(directory) / "wish.json"
            path.write_text(json.dumps(hexagons(count, ports)))
            done = csictl("plan --report -o csv", path)
            assert "both send" not in done.stderr
            clean = sum(row["conflicts"] == "0" for row in read_csv(done.stdout))
            return median_seconds(lambda: csictl("plan", path), 1 if QUICK else 3), clean

        for ports in [[2, 4, 8]] if QUICK else [[2, 4, 8], [8, 16, 32]]:
            (small, _), (large, clean) = measure(100, ports), measure(1000, ports)
            yield (
                f"Planning 1,000 cells of {ports[0]} to {ports[-1]} ports",
                f"{large:.2f} s",
                f"100 cells: {small:.2f} s",
                f"{large / small / 10:.2f}x per cell; {clean} cells without conflict",
            )


def uplink():
    with fresh_daemon() as daemon:
        daemon.operator.PutCell(cell={"id": 1})
        got = figures("assign", daemon.dir / "scheduler.yaml", 2000 if QUICK else 20000)
    yield (
        "Assigning 32 grants on 5 carriers",
        f"{got['search'] / 1000:.1f} us",
        f"A call without grants: {got['empty_call'] / 1000:.1f} us",
        f"{got['search'] / got['empty_call']:.2f}x;"
        f" the whole call {got['full_call'] / got['empty_call']:.2f}x;"
        f" {got['stopped']:.1%} stop early",
    )
    yield (
        "Codewords whose PHICH collides",
        f"0; no assignment exists in {got['impossible']:.2%},"
        f" none is found in {got['unsolved']:.2%}",
        f"Field 0: {got['collided']:.0%}",
        f"Field 0 collides in {got['spoilt']:.1%} of subframes",
    )


BENCHMARKS = [planner, uplink]
