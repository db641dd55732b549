"""Includes point one way."""
import graphlib
import re

from harness import ROOT

USES = {
    "lib/base": "",
    "lib/csi": "",
    "lib/signals": "lib/csi",
    "lib/rpc": "lib/base",
    "lib/api": "lib/base lib/csi lib/rpc",
    "daemon": "lib/base lib/csi lib/rpc lib/api",
    "clients": "lib/base lib/csi lib/rpc lib/api lib/signals",
}


def includes():
    """Each file, with each of the project's own that it includes."""
    for part in USES:
        for path in (ROOT / part).rglob("*.[ch]"):
            for name in re.findall(r'#include "(.*)"', path.read_text()):
                for found in (root / name for root in (ROOT, ROOT / "lib", ROOT / "clients")):
                    if found.exists():
                        yield part, path.relative_to(ROOT), found.relative_to(ROOT)


def test_each_part_uses_only_those_below_it():
    for part, path, header in includes():
        assert any(map(header.is_relative_to, [part, *USES[part].split()])), (path, header)


def test_no_two_folders_use_each_other():
    uses = {}
    for _, path, header in includes():
        if path.parent != header.parent:
            uses.setdefault(path.parent, set()).add(header.parent)
    assert len(list(graphlib.TopologicalSorter(uses).static_order())) > 15
