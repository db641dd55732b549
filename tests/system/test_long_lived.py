"""Clients that outlive their certificate, or the daemon's address."""
import contextlib
import itertools
import signal
import subprocess

import pytest
import yaml

import harness
from harness import BUILD, ENV, PATIENCE, ROOT
from harness import begin, fixed, flood, put_back, read_csv, restore, shell, wait_for
from test_clients import driver
from test_operating import hang_up


def replace_certificate(site, name):
    """Renews a certificate, and revokes the one that running clients have."""
    (old,) = [row["serial"] for row in site.rows("cert list") if row["name"] == name]
    site.ctl("cert issue", name, "--role", name, "--force")
    site.ctl("cert revoke", old)
    hang_up(site)


@pytest.fixture
def resolver(idle, tmp_path, monkeypatch):
    """Gives the daemon's clients a name to resolve. Returns the file that holds its port."""
    if harness.SANITIZED:
        pytest.skip("a sanitizer must be the first library")
    source = ROOT / "tests/system/preload/resolver.c"
    shell(f"cc -D_GNU_SOURCE -shared -fPIC -o resolver.so {source}", tmp_path)
    monkeypatch.setitem(ENV, "LD_PRELOAD", str(tmp_path / "resolver.so"))
    monkeypatch.setitem(ENV, "RESOLVER_FILE", str(tmp_path / "port"))
    for path in idle.dir / "scheduler.yaml", idle.dir / "analyst.yaml":
        settings = {"server": "daemon.test:1", "server_name": "localhost"}
        path.write_text(yaml.safe_dump({**yaml.safe_load(path.read_text()), **settings}))
    begin(idle)
    (tmp_path / "port").write_text(idle.address.split(":")[1])
    return tmp_path / "port"


def move(site, resolver):
    site.restart()
    resolver.write_text(site.address.split(":")[1])


@contextlib.contextmanager
def following(site, command):
    """Yields the process, once it prints rows, and a function that reads them."""
    out, places = site.dir / "rows", itertools.cycle([8, 7])
    line = [BUILD / "bin/csictl", "-c", site.dir / "analyst.yaml", "-o", "csv", *command.split()]

    def rows():
        return read_csv(out.read_text())

    def has_printed():
        site.operator.PutUe(ue=fixed(0x46, next(places)))
        site.operator.submit({"tti": 0})
        return rows()

    with open(out, "w") as file, open(site.dir / "notes", "w") as notes:
        with subprocess.Popen(line, stdout=file, stderr=notes, env=ENV) as process:
            try:
                wait_for(has_printed)
                yield process, rows
            finally:
                process.kill()


def test_a_call_goes_on_with_the_renewed_certificate(daemon):
    with driver(daemon) as step:
        assert step("call 1 0") == "OK 1"
        replace_certificate(daemon, "scheduler")
        assert step("call 3 0") == "OK 3"


def test_unfit_files_leave_the_client_its_certificate_and_are_named(daemon):
    with driver(daemon) as step:
        assert step("call 1 0") == "OK 1"
        (daemon.dir / "scheduler.key").write_text("half written")
        daemon.restart(same_port=True)
        assert step("call 1 0") == "OK 1"
        daemon.ctl("cert revoke scheduler")
        hang_up(daemon)
        said = step("call 1 0")
        assert said.startswith("UNAUTHENTICATED") and "scheduler.key" in said
        daemon.ctl("cert issue scheduler --role scheduler --force")
        assert step("call 1 0") == "OK 1"


def test_a_client_finds_a_daemon_that_has_moved(idle, resolver):
    with driver(idle) as step:
        assert step("call 1 0") == "OK 1"
        move(idle, resolver)
        assert step("call 1 20000") == "OK 1"


def test_a_lookup_that_hangs_holds_up_nothing(idle, resolver):
    with driver(idle) as step:
        assert step("call 1 0") == "OK 1"
        resolver.write_text("")
        idle.stop()
        assert step("submit 1 300") == "started" and step().startswith("DEADLINE_EXCEEDED")
        idle.start(same_port=True)
        assert step("call 1 0") == "OK 1"


@pytest.mark.parametrize("event", ["renewal", "move"])
def test_follow_goes_on_with_each_report_once(idle, resolver, event):
    with following(idle, "reports follow") as (process, rows):
        replace_certificate(idle, "analyst") if event == "renewal" else move(idle, resolver)
        last = idle.operator.submit({"tti": 10}).first_id
        wait_for(lambda: process.poll() or rows()[-1]["id"] == str(last))
        ids = [int(row["id"]) for row in rows()]
        assert ids == list(range(ids[0], last + 1))


def test_watch_goes_on_and_tells_of_what_it_missed(idle, resolver):
    with following(idle, "watch") as (process, rows):
        idle.restart().PutCell(cell={"id": 2})
        resolver.write_text(idle.address.split(":")[1])
        wait_for(lambda: process.poll() or "csictl history" in (idle.dir / "notes").read_text())
        idle.operator.PutCell(cell={"id": 3})
        wait_for(lambda: process.poll() or rows()[-1]["cell"] == "3")
        assert process.poll() is None


def test_watch_tells_of_a_restore_although_the_revision_is_the_same(idle, resolver, tmp_path):
    idle.ctl("backup", tmp_path / "copy")
    with following(idle, "watch") as (process, rows):
        revision = idle.operator.PutCell(cell={"id": 2}).outcome.revision
        wait_for(lambda: process.poll() or rows()[-1]["cell"] == "2")
        idle.stop()
        put_back(idle, tmp_path / "copy")
        client = idle.start().operator
        for number in range(revision - client.GetStatus().revision):
            client.PutCell(cell={"id": 3, "name": str(number)})
        resolver.write_text(idle.address.split(":")[1])
        wait_for(lambda: process.poll() or "was restored" in (idle.dir / "notes").read_text())
        assert process.poll() is None


def test_follow_does_not_carry_its_cursor_into_another_log(idle, tmp_path):
    begin(idle)
    idle.ctl("backup", tmp_path / "copy")
    with following(idle, "reports follow") as (process, _):
        process.send_signal(signal.SIGSTOP)
        flood(restore(idle, tmp_path / "copy"), 5)  # so that the cursor lies within the new log
        process.send_signal(signal.SIGCONT)
        assert process.wait(PATIENCE) == 1 and "restored" in (idle.dir / "notes").read_text()
