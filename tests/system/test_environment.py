"""What the programs take from their environment, and what they owe the file system."""
import re
import subprocess

import pytest

import harness
from fleet import Fleet
from harness import BUILD, ENV, ROOT, begin, csictl, flood, shell, wait_for
from test_logs import cqi_line


@pytest.fixture(scope="module")
def watching_syncs(tmp_path_factory):
    """The environment in which a program tells which names it has made durable."""
    if harness.SANITIZED:
        pytest.skip("a sanitizer must be the first library")
    folder, source = tmp_path_factory.mktemp("preload"), "tests/system/preload/synced_names.c"
    shell(f"cc -D_GNU_SOURCE -shared -fPIC -o synced_names.so {ROOT / source}", folder)
    return {**ENV, "LD_PRELOAD": str(folder / "synced_names.so")}


def test_each_new_name_is_synced_with_its_directory(daemon, tmp_path, watching_syncs):
    """By fsync(2), syncing a file does not make its directory entry durable."""

    def names():
        paths = [*tmp_path.glob("new"), *tmp_path.glob("new/**/*")]
        return {f"synced {path.resolve()} {path.stat().st_ino}" for path in paths}

    site = tmp_path / "new/site"
    for command in (
        f"init {site}",
        f"-c {site}/csictl.yaml cert issue guest --role analyst",
        f"-c {site}/csictl.yaml cert revoke guest",
        f"-c {daemon.dir}/csictl.yaml reports export --sqlite {site}/export.db",
    ):
        before = names()
        synced = set(csictl(command, env=watching_syncs).stderr.splitlines())
        assert set() < names() - before <= synced


def test_the_forwarders_cursor_is_synced_with_its_directory(tmp_path, watching_syncs):
    with Fleet(tmp_path) as fleet:
        site = fleet.start(1).add_site("north")
        flood(begin(site), 1)
        log = fleet.forward_once(site, env=watching_syncs)
        path = (fleet.dir / "north.cursor").resolve()
        assert f"synced {path} {path.stat().st_ino}" in log.splitlines()
        failing = {**watching_syncs, "FAIL_DIRECTORY_SYNC": "1"}
        log = fleet.forward_once(site, env=failing, status=1)
        assert "north.cursor: Input/output error" in log


def test_a_directory_that_cannot_be_synced_is_warned_of(idle, watching_syncs):
    done = idle.ctl("cert revoke analyst", env={**watching_syncs, "FAIL_DIRECTORY_SYNC": "1"})
    assert re.search("warning: .*ca.crl .* power cut: Input/output error", done.stderr)


def test_temporary_files_go_where_tmpdir_says(daemon, tmp_path):
    log = cqi_line(40) + "nothing of interest\n" * 60000
    options = {"input": log, "env": {**ENV, "TMPDIR": str(tmp_path / "big")}}
    refusal = daemon.ctl("reports import - --cell 1", status=1, **options).stderr
    assert re.search("temporary file.* No such file", refusal)
    (tmp_path / "big").mkdir()
    daemon.ctl("reports import - --cell 1", **options)
    assert not list((tmp_path / "big").iterdir())


@pytest.mark.parametrize("is_journal", [True, False])
def test_the_log_has_times_unless_it_goes_to_the_journal(idle, tmp_path, is_journal):
    """By systemd.exec(5), a process may inherit JOURNAL_STREAM and have another standard error."""
    path = tmp_path / "errors"
    with path.open("w") as errors:
        stream = f"{path.stat().st_dev}:{path.stat().st_ino + (not is_journal)}"
        command = [BUILD / "bin/csid", "-c", idle.dir / "csid.yaml"]
        env = {**ENV, "JOURNAL_STREAM": stream}
        with subprocess.Popen(command, stderr=errors, env=env) as csid:
            try:
                wait_for(lambda: "\n" in path.read_text())
            finally:
                csid.terminate()
    assert re.match(r"<\d>level=" if is_journal else r"time=\S+Z level=", path.read_text())
