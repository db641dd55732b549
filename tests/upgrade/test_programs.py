"""The release's programs, and its users' scripts, with this tree's daemon and libraries."""
import itertools
import json
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from examples import examples, run_examples
from fleet import Fleet
from harness import BUILD, ENV, PATIENCE, begin, fixed, flood, paths_of, read_csv, shell, wait_for
from release import NEW, OLD, OLD_PREFIX, OLD_SITE, SOURCE, Site, assert_extends, csictl_of

BUILDS = "linked before", "recompiled"
# The others use a private header or a CSI_INTERNAL function.
PUBLIC_UNIT_TESTS = "judge layout pairing payload priority signals timing uplink".split()


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """What the release prints and writes with its own daemon."""
    assert len(examples()) == 64
    return run_examples(tmp_path_factory.mktemp("released"), OLD, OLD)


def assert_same(now, then):
    (printed, files), (printed_then, files_then) = now, then
    assert printed["metrics"] >= printed_then["metrics"]
    assert {**printed, "metrics": None} == {**printed_then, "metrics": None}
    assert files == files_then


def test_the_old_csictl_prints_the_same_with_the_new_daemon(released, tmp_path):
    assert_same(run_examples(tmp_path, NEW, OLD), released)


def parsed(text):
    """JSON, or the YAML and plain text of a command that has no JSON."""
    try:
        return json.loads(text)
    except ValueError:
        return yaml.safe_load(text) if text.startswith("cells:") else text


def test_an_old_script_gets_the_same_json_from_the_new_csictl(released, tmp_path):
    then, _ = run_examples(tmp_path / "old", OLD, OLD, "-o json")
    now, files = run_examples(tmp_path / "new", NEW, NEW, "-o json")
    assert files == released[1]
    assert now.pop("metrics") >= then.pop("metrics")
    assert now.pop("cert list") == then.pop("cert list")
    now, then = ({name: parsed(text) for name, text in one.items()} for one in (now, then))
    now["reports stats"] = [row for row in now["reports stats"] if row["reports"]]  # unused beams
    assert_extends(now, then)


@pytest.mark.parametrize(
    "command, row", [("watch", r",operator,1,70,"), ("reports follow", r"Z,1,70,0,7,")]
)
def test_the_old_csictl_follows_the_new_daemon(site, tmp_path, command, row):
    client = site.switch_to(NEW).operator
    client.PutCell(cell={"id": 1})
    path, indices = tmp_path / "rows", itertools.cycle([7, 8])
    line = [OLD / "csictl", "-c", site.dir / "csictl.yaml", *examples()[command], "-o", "csv"]

    def has_printed():
        client.PutUe(ue=fixed(0x46, next(indices)))
        client.submit({"tti": 7, "cqi": 9})
        return row in path.read_text()

    with open(path, "w") as out, subprocess.Popen(line, stdout=out, env=ENV) as process:
        try:
            wait_for(has_printed)
        finally:
            site.stop()
            assert process.wait(PATIENCE) == 3


def compile_for(build, prefix, folder, arguments, packages):
    """Builds against the release's installation or the new one. Either way, the program must then
    find the new libraries. Returns the environment in which it does."""
    against = OLD_PREFIX if build == "linked before" else prefix
    flags = f"-std=c11 -D_GNU_SOURCE -Wall $(pkg-config --cflags {packages})"
    libraries = f"$(pkg-config --libs {packages}) -lm"
    shell(f"cc {flags} {arguments} {libraries}", folder, **paths_of(against))
    loaded = re.findall(r"libcsi\S* => (\S+)", shell("ldd ./a.out", folder, **paths_of(prefix)))
    assert loaded and all(path.startswith(f"{prefix}/lib/") for path in loaded)
    return paths_of(prefix)


@pytest.mark.parametrize("build", BUILDS)
def test_the_embedded_example_prints_the_same(prefix, tmp_path, build):
    arguments = f"-Werror {SOURCE}/clients/examples/embedded.c"
    compile_for("linked before", prefix, tmp_path, arguments, "csi")
    then = shell("./a.out", tmp_path, **paths_of(OLD_PREFIX))
    env = compile_for(build, prefix, tmp_path, arguments, "csi")
    assert shell("./a.out", tmp_path, **env) == then and then.count("sends cqi") == 5


@pytest.mark.parametrize("build", ["static", *BUILDS])
def test_the_example_scheduler_has_its_reports_stored(prefix, site, tmp_path, build):
    site.ctl("apply", OLD_SITE)
    site.switch_to(NEW)
    program, env = SOURCE / "build/bin/example-scheduler", {}
    if build != "static":
        arguments = f"-Werror {SOURCE}/clients/examples/scheduler.c"
        program, env = "./a.out", compile_for(build, prefix, tmp_path, arguments, "csid")
    said = shell(f"{program} {site.dir}/scheduler.yaml 1 8 1 32", tmp_path, **env)
    count = int(re.search(r"8 phones on 4 beams: (\d+) reports as expected.* 0 not", said)[1])
    assert count == site.operator.GetStatus().reports > 0


@pytest.mark.parametrize("stubs", [SOURCE / "build/python", BUILD / "python"], ids=["old", "new"])
def test_the_python_example_prints_the_same(tmp_path, stubs):
    def output(name, daemon, stubs):
        with Site(tmp_path / name, daemon) as site:
            site.start().ctl("apply", OLD_SITE)
            line = f"{sys.executable} {SOURCE}/clients/examples/scheduler.py scheduler.yaml"
            return shell(line, site.dir, PYTHONPATH=stubs)

    then = output("old", OLD, SOURCE / "build/python")
    assert output("new", NEW, stubs) == then and "50 reports as expected, 0 not" in then


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("name", PUBLIC_UNIT_TESTS)
def test_the_old_unit_tests_pass_with_the_new_libraries(prefix, tmp_path, build, name):
    arguments = f"{SOURCE}/tests/unit/test_{name}.c {SOURCE}/tests/unit/support/*.c -lcmocka"
    env = compile_for(build, prefix, tmp_path, arguments, "csi csi-signals")
    assert re.search(r"PASSED  \] [1-9]", shell(f"{tmp_path}/a.out", SOURCE, **env))


def test_the_old_csictl_and_forwarder_recompile_with_the_new_libraries(released, prefix, tmp_path):
    """Both also use private code, which stays the release's. The public headers of libcsi and
    libcsi-signals are replaced by the new ones, and so are the two archives."""
    tree = shutil.copytree(SOURCE, tmp_path / "tree", ignore=shutil.ignore_patterns("build"))
    for folder in "csi", "signals":
        headers, messages = prefix / "include/csid" / folder, shutil.ignore_patterns("v1")
        shutil.copytree(headers, tree / "lib" / folder, ignore=messages, dirs_exist_ok=True)
    csi, signals = (prefix / f"lib/lib{name}.a" for name in ("csi", "csi-signals"))
    shell(
        f"""
        make build/bin/csictl build/bin/csi-forward BUILD=build CFLAGS=-O0 WARNINGS=-w \\
            LIBCSI={csi} LIBSIGNALS={signals} --old-file {csi} --old-file {signals}
        """,
        tree,
        MAKEFLAGS="",
        MAKELEVEL="0",
    )
    programs = tree / "build/bin"
    assert_same(run_examples(tmp_path, NEW, programs), released)

    with Fleet(tmp_path) as fleet, Site(tmp_path / "north", NEW) as north:
        flood(begin(north), 2)
        flags = " ".join(map(str, fleet.start(1).flags(north)))
        shell(f"{programs}/csi-forward {flags} --once", fleet.dir)
        export = csictl_of(programs, "reports export --fleet", fleet.dir / "fleet.yaml")
        assert [int(row["tti"]) for row in read_csv(export.stdout)] == list(range(0, 20000, 10))
