"""The seeds of the targets that read what a daemon, a fleet or a CA has made."""
import base64
import re
import struct

import yaml

from harness import fixed, pack, pb, wait_for
from mirror import Mirror, only

MINUTE = 60_000_000
START = 1_638_345_600_000_000  # 2021-12-01T08:00:00Z
BEAMS = [{"id": n, "ports": 4, "configs": [n], "subframe_config": 2} for n in (1, 2)]
ON_BEAMS = {
    **fixed(0x47, 8, 161, 1, mode=9),
    "processes": [{"csi_rs": [1, 2], "periodic": {"period": 10}, "aperiodic_mode": 5}],
}
SITE = {
    "cells": [{"id": 1, "pucch_cqi_prbs": 1, "csi_rs": BEAMS}, {"id": 2}],
    "ues": [fixed(0x46, 7), {**fixed(0x48, 9), "secondary_cells": [{"cell": 2}]}],
}
VALUES = (
    "1|0x46|1,2 3|-1.5e2|true|cdm8|15m|1h30m|-2d|now|2021-12-01T08:00:00.5+01:00|13/04/2021 8:00 PM"
    "|1 Dec 2021 08:00|1638345600|256MiB|\u22121"
).split("|")


def series(records):
    """As tests/fuzz/support/series.c reads it."""
    return b"".join(struct.pack(">BH", kind, len(body)) + body for kind, body in records)


def flags():
    for command in range(0, 64, 3):
        for number, value in enumerate(VALUES):
            if (command + number) % 4 == 0:
                yield bytes([command, 0x80 + number]) + value.encode() + b"\n1\n0x46"
    yield b"\0reports\nstats\n-o\ncsv\n--timeout=3\n--no-drx\n--sort\n-cqi\n--\n-"


def certificates(daemon):
    daemon.ctl("cert request asked --out", daemon.dir)
    daemon.ctl("cert issue limited --role analyst --cells 1,2")
    daemon.ctl("cert revoke limited")
    texts = [(daemon.dir / name).read_bytes() for name in ("asked.csr", "limited.crt", "ca.crl")]
    binary = [base64.b64decode(re.sub(rb"-----.*", b"", text)) for text in texts]
    return [*texts, *binary, 2 * texts[-1]]


def console(daemon):
    (daemon.dir / "replayed.yml").write_text(yaml.safe_dump(SITE))
    log = "time,cell,rnti,sfn,subframe,cqi\n" + "".join(
        f"2021-12-01T08:00:{sfn / 100:05.2f}Z,1,0x46,{sfn},0,7\n" for sfn in (0, 1, 2, 500)
    )
    span = f"from_ms={START // 1000}&to_ms={(START + MINUTE) // 1000}&step_ms=1000"
    views = "site trend cell grid ues search trace words findings".split()
    questions = [f"{view}?cell=1&rnti=0x46&{span}" for view in views]
    questions += ["range?from=-1h&to=now", "range?fit=true&from=2021-12-01%2008%3A00&site=a"]
    metrics = daemon.operator.GetMetrics().text
    return [f"{question}\n{log}".encode() for question in questions] + [metrics[-2000:].encode()]


def replica(daemon):
    update, put_ue, record_ues, submit, broken, profile = range(6)
    scheduler = daemon.client("scheduler")
    daemon.operator.submit({"tti": 0, "cqi": 7})
    stream = Mirror(scheduler, 1, 2)
    snapshot = (update, stream.snapshot.SerializeToString())
    admission = (profile, b"{transmission_mode: 4, processes: [{periodic: {period: 10}}]}")

    def written(kind, answer):
        return [(kind, answer.SerializeToString()), (update, stream.change().SerializeToString())]

    asked = written(put_ue, scheduler.PutUe(ue=fixed(0x101, 11)))
    on_beams = written(put_ue, scheduler.PutUe(ue=ON_BEAMS))[1:]
    pending = written(put_ue, scheduler.PutUe(ue=fixed(0x101, 12, resource=3), pending=True))[1:]
    moved = daemon.operator.PutCell(cell={"id": 2, "name": "b"}, options={"from_tti": 20})
    moved = written(put_ue, moved)[1:]
    leased = written(put_ue, scheduler.TakeLease(cell=1, token=1))[1:]
    recorded = scheduler.RecordUes(ues=[only(fixed(0x102, 13, resource=4))], token=1)
    recorded = written(record_ues, recorded)
    stored = (submit, scheduler.submit({"tti": 10, "cqi": 7}, echo=False).SerializeToString())
    revoked = written(put_ue, daemon.operator.EndLease(cell=1))[1:]
    stream.call.cancel()
    return map(
        series,
        [
            [snapshot, admission, *asked, *on_beams, *pending, *moved, stored],
            [snapshot, *leased, admission, *recorded, stored, *revoked],
            [snapshot, *leased, admission, (broken, b""), snapshot],
            [(update, snapshot[1] + pb.Update(more=True).SerializeToString()), *on_beams],
        ],
    )


def rollup_pages(client, **period):
    page = client.ListRollups(**period)
    yield page
    for part in page.parts:
        yield from rollup_pages(client, start_time=part.start_time, width=part.width)


def fleet(daemon):
    """From the log that make() has written. The later it is called, the less it waits."""
    reports, rollups, question, cursor_file = range(4)
    client = daemon.operator
    pages = [client.Query(cursor=2 * n, limit=2) for n in range(3)]
    wait_for(lambda: client.ListRollups().period.last_id == pages[0].last_id)
    restored = pb.ReportPage()
    restored.CopyFrom(pages[-1])
    restored.lineage += " 77aa01c3905be2d4:4"
    stream = [(reports, page.SerializeToString()) for page in (*pages, restored)]
    stream += [(rollups, page.SerializeToString()) for page in rollup_pages(client)]
    some = {"from_time": START + MINUTE // 2, "to_time": START + 30 * MINUTE}
    questions = [{}, {"by": 2, "filter": some}, {"every": MINUTE, "filter": some}]
    cursor = f"4 7 csi.a {pages[0].lineage}\n2 0123456789abcdef\n".encode()
    return [series([*stream, (question, pack("GetStats", fields))]) for fields in questions] + [
        series([*stream[:2], (cursor_file, cursor), (question, b"")])
    ]


def make(daemon):
    """Returns the seeds of each target but the fleet, and leaves the daemon's site empty."""
    daemon.operator.Apply(site=SITE, prune=True)
    for time in START, START + MINUTE, START + 20 * MINUTE:
        daemon.operator.submit(*({"tti": 10 * n, "cqi": n, "time": time} for n in (1, 2)))
    stored = [pb.Cell(**SITE["cells"][0]), daemon.operator.GetUe(cell=1, rnti=0x48).ue]
    made = {
        "flags": flags(),
        "certificates": certificates(daemon),
        "replica": replica(daemon),
        "console": console(daemon),
        "side_tables": [message.SerializeToString() for message in stored],
    }
    daemon.operator.DeleteCell(cell=1, force=True)
    daemon.operator.DeleteCell(cell=2)
    return made
