"""The limits of docs/operating.md. What reaches one is taken; what passes it is refused, and at so
little cost that a cap on memory and processor time is never met."""
import os
import resource
import struct

import pytest

from harness import METHODS, SANITIZED, begin, csictl, refused, run, slow
from wire import Raw

KIB, MIB = 1 << 10, 1 << 20
REQUEST_SIZES = {
    32 * MIB: "Apply ReplaceUes RecordUes",
    4 * MIB: "PutCell DeleteCell PutUe DeleteUe Submit Plan Audit",
    4 * KIB: "Replicate",
}
CAPS = {resource.RLIMIT_DATA: 1024 * MIB, resource.RLIMIT_CPU: 10}


def cap(pid=0):
    """A sanitizer maps terabytes."""
    for kind, most in {} if SANITIZED else CAPS.items():
        resource.prlimit(pid, kind, (most, most))


@pytest.fixture
def capped(idle):
    begin(idle)
    cap(idle.process.pid)
    return idle


def test_a_request_is_refused_by_the_size_that_it_announces(capped):
    sizes = {name: size for size, names in REQUEST_SIZES.items() for name in names.split()}
    with Raw(capped) as raw:
        for name in METHODS:
            most = sizes.get(name, 64 * KIB)
            for size, code in (most, "13"), (most + 1, "8"), (2**32 - 1, "8"):
                headers, _ = raw.finish(raw.start(name, struct.pack(">BI", 0, size)))
                assert headers["grpc-status"] == code, name
                assert (f"is {most}." if code == "8" else "middle") in headers["grpc-message"]
        assert raw.call("GetStatus", padding="x" * 7000) == "0"
        assert raw.call("GetStatus", padding="x" * 9000) == "8"


@pytest.mark.parametrize(
    "name, piece, size, code",
    [
        ("ReplaceUes", b"\x12\0", 32 * MIB, "8"),  # empty UEs
        ("ReplaceUes", b"\x12\2\x10\1", 32 * MIB, "8"),  # UEs with only an RNTI
        ("Submit", b"\x1a\0", 4 * MIB, "3"),
        ("Submit", b"\x1a\6\x10\1\x18\1\x30\1", 4 * MIB, "8"),
        ("Submit", b"\x7b", 4 * MIB, "13"),  # groups within groups
        ("GetGrid", b"\x22\0", 64 * KIB, "3"),
    ],
    ids=lambda value: value.hex() if isinstance(value, bytes) else None,
)
@slow
def test_a_request_that_would_grow_manifold_is_refused(capped, name, piece, size, code):
    with Raw(capped) as raw:
        assert raw.call(name, piece * (size // len(piece))) == code
    assert capped.operator.GetStatus().ues == 1


AT = {"cell": 1, "tti": 0}
COUNTS = [
    (
        "Submit",
        10_000,
        lambda n: {"source": "s", "sequence": 1, "reports": [{**AT, "rnti": 1}] * n},
    ),
    ("Query", 10_000, lambda n: {"limit": n}),
    ("GetDue", 1 << 20, lambda n: {**AT, "count": n}),
    ("GetDue", 64, lambda n: {**AT, "rntis": list(range(1, n + 1))}),
    (
        "CsiRsOccasions",
        20_480,
        lambda n: {"resource": {"ports": 2, "configs": [0], "subframe_config": 1}, "count": n},
    ),
    ("GetGrid", 256, lambda n: {**AT, "allocations": [{"prb_count": 1}] * n}),
    ("AssignUplink", 64, lambda n: {**AT, "grants": [{"lowest_prb": 0}] * n}),
    ("Watch", 64, lambda n: {"conditions_of": [1] * n}),
    ("PutCell", 200, lambda n: {"cell": {"id": 2, "name": "x" * n}}),
    ("PutCell", 200, lambda n: {"cell": {"id": 2}, "options": {"request_id": "x" * n}}),
]


def test_counts(capped):
    def call(name, fields):
        answer = getattr(capped.operator, name)(**fields)
        return next(answer) if METHODS[name].server_streaming else answer

    for name, most, fields in COUNTS:
        call(name, fields(most))
        too_much = name in ("Submit", "GetGrid")
        with refused("RESOURCE_EXHAUSTED" if too_much else "INVALID_ARGUMENT", str(most)):
            call(name, fields(most + 1))
    with refused("RESOURCE_EXHAUSTED", "20000"):
        call("Plan", {"site": {"cells": [{"id": 1 + i, "ports": 2} for i in range(20_001)]}})


def test_calls_in_flight(capped):
    with Raw(capped) as raw:
        raw.catch_up()
        assert raw.http.remote_settings.max_concurrent_streams == 1024


def laughs(levels, innermost):
    """Each level merges the one before it nine times."""
    return f"cells:\n- &a0 {innermost}\n" + "".join(
        f"- &a{level} {{<<: [{', '.join([f'*a{level - 1}'] * 9)}]}}\n" for level in range(1, levels)
    )


def aliased_text(size, count):
    return f"cells:\n- {{id: 1, name: &a {'x' * size}}}\n" + "- {id: 2, name: *a}\n" * count


FILES = {
    "nested lists": ("cells: " + "[" * MIB, "32 deep"),
    "nested mappings": ("cells: " + "{a: " * MIB, "32 deep"),
    "anchors": (
        "cells:\n" + "".join(f"- &a{i} {{id: {i}}}\n" for i in range(1001)),
        "1000 anchors",
    ),
    "aliases": (laughs(25, "{id: 1}"), "aliases"),
    "aliases of nothing": (laughs(25, "{}"), "aliases"),
    "aliases of a long text": (aliased_text(MIB, 5000), "aliases"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_site_file(tmp_path, name):
    text, words = FILES[name]
    (tmp_path / "site.yaml").write_text(text)
    assert words in csictl("check", tmp_path / "site.yaml", status=1, preexec_fn=cap).stderr


@pytest.mark.parametrize(
    "text, words",
    [
        ('{"cell": ' + "[" * MIB, "depth"),
        ("cell,rnti,sfn,subframe" + ",x" * MIB + "\n", "1024"),
        ("cell,rnti,sfn,subframe\n1,1,1," + '"' + "1\n" * MIB, "begins with a quote"),
    ],
    ids=["nesting", "columns", "an open quote"],
)
def test_a_file_of_reports(capped, tmp_path, text, words):
    (tmp_path / "reports").write_text(text)
    said = capped.ctl("reports import", tmp_path / "reports", status=1, preexec_fn=cap).stderr
    assert words in said and len(said) < 1000


def test_a_file_is_refused_by_its_size_and_one_without_an_end_when_it_gets_there(capped, tmp_path):
    path = tmp_path / "large"
    path.write_text("tti\n")
    for command, most in ("check", 256), ("reports import", 4096), ("status -c", 1):
        os.truncate(path, most * MIB + 1)
        assert f"than {most} MiB" in capped.ctl(command, path, status=1, preexec_fn=cap).stderr
    assert "than 256 MiB" in csictl("check /dev/zero", status=1, preexec_fn=cap).stderr
    assert "not a text" in capped.ctl("reports import /dev/zero", status=1, preexec_fn=cap).stderr
    assert "than 1 MiB" in run("bin/csid", "-c", "/dev/zero", status=1, preexec_fn=cap).stderr
