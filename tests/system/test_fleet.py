"""csi-forward, with real NATS servers."""
import threading

import pytest

from fleet import Fleet, without_site
from harness import BUILD, begin, fixed, flood, restore, run, slow, wait_for


@pytest.fixture
def fleet(tmp_path):
    with Fleet(tmp_path) as fleet:
        yield fleet


@slow
def test_every_report_arrives_once_although_a_node_and_a_forwarder_die(fleet):
    north, south = fleet.start(3).add_site("north"), fleet.add_site("south")
    done = threading.Event()

    def submit(site, cell):
        site.operator.Apply(site={"cells": [{"id": cell}], "ues": [fixed(0x46, 7, cell=cell)]})
        tti = 0
        while not done.wait(0.01):
            site.operator.submit(
                *({"cell": cell, "tti": tti + 10 * i, "cqi": i % 16} for i in range(20)), echo=False
            )
            tti += 200

    def await_progress():
        for site, cursor in [(site, fleet.cursor(site)) for site in (north, south)]:
            wait_for(lambda: fleet.cursor(site) > cursor + 500)

    writers = [
        threading.Thread(target=submit, args=(site.start(), cell))
        for cell, site in enumerate((north, south), 1)
    ]
    try:
        for writer, site in zip(writers, (north, south)):
            writer.start()
            fleet.forward(site)
        await_progress()
        leader = wait_for(
            lambda: [i for i in range(3) if "new stream leader" in fleet.log(f"node{i}")]
        )
        fleet.kill(f"node{leader[0]}")
        fleet.kill("north")
        (fleet.dir / "north.cursor").unlink()
        fleet.forward(north)
        await_progress()
    finally:
        done.set()
        for writer in writers:
            writer.join()
    for site in north, south:
        wait_for(lambda: fleet.cursor(site) == site.operator.GetStatus().reports)
    for cell, site in enumerate((north, south), 1):
        command = f"reports stats --by ue -o json --cell {cell}"
        assert fleet.ctl(command).stdout == site.ctl(command).stdout
        for flags in ("--cell", cell), ("--site", site.dir.name):
            export = fleet.ctl("reports export", *flags).stdout
            assert without_site(export) == site.ctl("reports export").stdout
    assert "retrying" in fleet.log("south")


def test_two_forwarders_of_one_site_double_nothing(fleet):
    site = fleet.start(1).add_site("north")
    flood(begin(site), 20)
    fleet.forward(site)
    fleet.spawn("twin", BUILD / "bin/csi-forward", *fleet.flags(site), "--cursor", "twin.cursor")
    flood(site.operator, 5, first=20)
    wait_for(lambda: "25000" in "".join(path.read_text() for path in fleet.dir.glob("*.cursor")))
    assert fleet.ttis() == list(range(0, 250000, 10))


def test_being_overtaken_by_retention_is_told(fleet):
    site = fleet.start(1).add_site("north")
    client = begin(site, max_log_size="1MiB")
    flood(client, 1)
    fleet.forward_once(site)
    flood(client, 30, first=1)
    wait_for(lambda: client.GetStatus().reports < 20000)
    site.stop()  # without the limit, the log stays as retention has left it
    lost = 30000 - site.configure(max_log_size=None).start().operator.GetStatus().reports
    assert f"level=error event=overtaken-by-retention lost={lost} " in fleet.forward_once(site)
    assert f"deleted {lost} reports" in fleet.ctl("reports stats --by ue").stderr


def test_a_restored_log_goes_on_from_its_backup(fleet):
    site = fleet.start(1).add_site("north")
    flood(begin(site), 1)
    site.ctl("backup", fleet.dir / "copy")
    flood(site.operator, 1, first=1)
    fleet.forward_once(site)
    flood(restore(site, fleet.dir / "copy"), 2, first=2)
    assert "log-restored" in fleet.forward_once(site)
    flood(restore(site, fleet.dir / "copy"), 1, first=4)
    fleet.forward_once(site)
    assert fleet.ttis() == list(range(0, 50000, 10))

    flood(restore(site, fleet.dir / "keys"), 1, first=5)  # which has no databases
    assert "--site of its own" in fleet.forward_once(site, status=1)
    run("bin/csi-forward", *fleet.flags(site), "--once", "--new-log", cwd=fleet.dir)
    assert fleet.ttis() == list(range(0, 60000, 10))


def test_wrong_credentials_and_a_foreign_server_are_refused(fleet):
    site = fleet.start(1).add_site("north").start()
    assert "nothing has been forwarded" in fleet.ctl("reports stats", status=1).stderr
    fleet.configure(password="guess")
    assert "Authorization" in fleet.forward_once(site, status=1)
    fleet.configure(ca="north/ca.crt")
    assert "issuer" in fleet.forward_once(site, status=3)
    fleet.configure(servers=[])
    assert "servers: is missing" in fleet.forward_once(site, status=1)


def test_a_streams_own_limits_and_its_loss_are_followed(fleet):
    site = fleet.start(1).add_site("north")
    flood(begin(site), 2)
    fleet.ask("STREAM.CREATE.csi", {"name": "csi", "subjects": ["csi.*"], "max_msg_size": 8192})
    fleet.forward_once(site)
    assert fleet.ttis() == list(range(0, 20000, 10))
    fleet.ask("STREAM.PURGE.csi", None)
    flood(site.operator, 1, first=2)
    fleet.forward_once(site)
    assert fleet.ttis() == list(range(20000, 30000, 10))
    fleet.ask("STREAM.DELETE.csi", None)
    assert "stream-replaced" in fleet.forward_once(site)
    assert fleet.ttis() == list(range(0, 30000, 10))


def test_mistakes_in_setting_up_end_the_forwarder_and_are_named(fleet):
    north, south = fleet.start(1).add_site("north"), fleet.add_site("south").start()
    flood(begin(north), 1)
    fleet.configure(replicas=3)
    assert (
        "replicas: 3" in run("bin/csi-forward", *fleet.flags(north), status=1, cwd=fleet.dir).stderr
    )
    fleet.configure()
    fleet.forward_once(north)
    flags = *fleet.flags(south), "--cursor", "north.cursor"
    assert "of csi.north" in run("bin/csi-forward", *flags, status=1, cwd=fleet.dir).stderr
