"""`make install`, used from outside the checkout."""
import os
import re

import pytest

from harness import ROOT, paths_of, shell


def test_the_example_builds_with_pkg_config_alone_and_runs(prefix, daemon, tmp_path):
    examples = prefix / "share/doc/csid/examples"
    said = shell(
        f"""
        flags=$(pkg-config --cflags --libs csid)
        cc -std=c11 -D_GNU_SOURCE -Wall -Werror {examples}/scheduler.c $flags
        {prefix}/bin/csictl -c {daemon.dir}/csictl.yaml apply {examples}/example-site.yaml
        ./a.out {daemon.dir}/scheduler.yaml 1 8 0.3
        """,
        tmp_path,
        **paths_of(prefix),
    )
    count = int(re.search(r"(\d+) reports as expected.* 0 not", said)[1])
    assert count == daemon.operator.GetStatus().reports > 50


def test_every_header_stands_alone_and_its_functions_link(prefix, tmp_path):
    root = prefix / "include/csid"
    headers = sorted(path.relative_to(root) for path in root.rglob("*.h"))
    names = set(
        re.findall(
            r"^[a-z][^(\n]*\b((?:csid?|sig|nb)_\w+)\(",
            "".join((root / one).read_text() for one in headers),
            re.M,
        )
    )
    assert len(names) > 150
    source = "".join(f'#include "{one}"\n' for one in headers)
    (tmp_path / "all.c").write_text(
        f"{source}void *all[] = {{{', '.join(names)}}}; int main(void) {{}}"
    )
    shell(
        f"""
        for header in {' '.join(map(str, headers))}; do
            echo "#include <$header>" | cc -std=c11 -fsyntax-only -xc - $(pkg-config --cflags csid)
        done
        cc all.c $(pkg-config --cflags --libs csid csi-signals)
        """,
        tmp_path,
        **paths_of(prefix),
    )


def test_the_libraries_serve_cxx(prefix, tmp_path):
    root = prefix / "include/csid"
    (tmp_path / "all.cc").write_text(
        "".join(f'#include "{path}"\n' for path in root.glob("csi*/**/*.h"))
        + "uint64_t now; int main() { return csid_unwrap(&now, 1, 2) != 12 || csi_t(1) != 1; }"
        + "struct csi_cell cell = csi_cell_default();"
    )
    script = "c++ -Wall -Werror all.cc $(pkg-config --cflags --libs csid csi) && ./a.out"
    shell(script, tmp_path, **paths_of(prefix))


def test_the_embedded_example_needs_libcsi_alone(prefix, tmp_path):
    source = prefix / "share/doc/csid/examples/embedded.c"
    flags = "-std=c11 -Wall -Wextra -Wconversion -Werror $(pkg-config --cflags --libs csi)"
    said = shell(f"cc {source} {flags} && ./a.out", tmp_path, **paths_of(prefix))
    sent = re.findall(r"tti (\d+): UE (\w+) sends cqi on", said)
    assert sorted(rnti for _, rnti in sent) == [hex(0x46 + i) for i in range(5)]
    assert len({tti for tti, _ in sent}) == 5


@pytest.mark.parametrize("unit", ["csid.service", "csi-forward@.service"])
def test_a_unit_is_clean_and_hardened(prefix, unit):
    path = prefix / "lib/systemd/system" / unit
    assert not shell(f"systemd-analyze verify {path}", prefix, MANPATH=f"{prefix}/share/man")
    assert "OK" in shell(f"systemd-analyze security --offline=true --threshold=19 {path}", prefix)


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text().lower())
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_every_link_of_the_docs_leads_somewhere(prefix):
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"), *prefix.glob("share/doc/csid/*.md"):
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            assert not anchor or anchor in anchors_of(target), (page, anchor)


def test_the_installed_manual_names_the_installed_examples(prefix, tmp_path):
    """Its reader has no checkout."""
    manual = "".join(page.read_text() for page in prefix.glob("share/doc/csid/*.md"))
    assert not re.findall(r"(?<![\w/])(?:configs|clients/examples)/\S+", manual)
    paths = set(re.findall(rf"{prefix}/share/doc/csid/examples/[\w./-]*\w", manual))
    assert len(paths) > 5 and all(map(os.path.exists, paths)), paths
    replay = re.search(r"(?m)^\$ (csictl replay \S+ --log \S+)", manual)[1]
    assert "1 finding in 2 UEs" in shell(f"{prefix}/bin/{replay}", tmp_path)


def test_the_man_pages_and_the_completion(prefix):
    for page, words in ("csictl", "--cri-scheme"), ("csid", "SIGHUP"), ("csi-forward", "--once"):
        text = shell(
            f"man --warnings {page}",
            prefix,
            MANPATH=f"{prefix}/share/man",
            MANWIDTH="120",
            LC_ALL="C",
        )
        assert words in text and "troff:" not in text
    for line, want in [
        ("repo", "reports"),
        ("cert rev", "revoke"),
        ("due --dr", "--dropped"),
        ("reports stats --by cell-", "cell-beam"),
    ]:
        assert want + "\n" == shell(
            f"""
            . share/bash-completion/completions/csictl
            COMP_WORDS=(csictl {line}) COMP_CWORD={len(line.split())}
            _csictl bin/csictl {line.split()[-1]}
            echo "${{COMPREPLY[@]}}"
            """,
            prefix,
        )
