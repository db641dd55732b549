"""What the release's daemon has stored, as a stop, a crash or a backup left it."""
import itertools
import signal
import threading

import grpc
import pytest
import yaml
from google.protobuf.json_format import MessageToDict

from harness import fixed, put_back, read_csv, shell, wait_for
from release import NEW, OLD, OLD_SITE, SOURCE, Site, assert_extends

BATCH_SIZE = 200
EVERY_OPTION = SOURCE / "tests/system/data/every-option.yaml"


def batch(number):
    ttis = range(10 * BATCH_SIZE * number, 10 * BATCH_SIZE * (number + 1), 10)
    reports = [{"cell": 9, "rnti": 0x46, "tti": tti, "cqi": 1 + tti // 10 % 15} for tti in ttis]
    return {"source": "load", "sequence": number + 1, "reports": reports}


def new_ue(number):
    ue = {"cell": 9, "rnti": 0x100 + number, "processes": [{"periodic": {"period": 160}}]}
    return {"ue": ue, "options": {"request_id": f"ue-{number}"}}


class Load:
    """Two threads that submit batches and admit UEs until the daemon has gone."""

    def __init__(self, site):
        site.operator.Apply(site={"cells": [{"id": 9}], "ues": [fixed(0x46, 7, cell=9)]})
        self.client, self.batches, self.ues = site.client("scheduler"), [], []
        site.channels.remove(self.client.channel)  # so that it stays open during the kill
        self.threads = [
            threading.Thread(target=self.repeat, args=work)
            for work in [("Submit", batch, self.batches), ("PutUe", new_ue, self.ues)]
        ]
        for thread in self.threads:
            thread.start()

    def repeat(self, method, request, answers):
        try:
            for number in itertools.count():
                answers.append(getattr(self.client, method)(**request(number)))
        except grpc.RpcError:
            pass

    def join(self):
        for thread in self.threads:
            thread.join()
        self.client.channel.close()


def answers_of(site):
    """By the release's csictl and by RPC."""
    client = site.operator
    cells = [one.cell.id for one in client.ListCells().cells]
    messages = [
        client.ListUes(),
        client.GetHistory(),
        *(client.GetDue(cell=cell, tti=1000, count=320) for cell in cells),
    ]
    return {
        "rpc": [MessageToDict(one) for one in messages],
        "dump": yaml.safe_load(site.ctl("dump").stdout),
        "export": site.ctl("reports export").stdout.splitlines(),
        "stats": [site.rows("reports stats --by", by) for by in ("cell", "ue", "beam")],
    }


def assert_opens_whole(site, folder):
    """The new daemon answers as the release's daemon does on a copy of the same files."""
    with Site(folder / "copy") as copy:
        then = answers_of(copy.copy_databases(site).start())
    assert_extends(answers_of(site.switch_to(NEW)), then)
    assert_extends(answers_of(site.switch_to(NEW, signal.SIGKILL)), then)
    site.ctl("backup", folder / "migrated")
    for name in "state.db", "log.db":
        assert site.sql(folder / "migrated" / name, "PRAGMA integrity_check") == [("ok",)]
    return then


@pytest.mark.parametrize("batches", [3, 20, 60])
def test_a_kill_under_load_loses_nothing_that_was_acknowledged(site, tmp_path, batches):
    site.ctl("apply", EVERY_OPTION)
    load = Load(site)
    try:
        wait_for(lambda: len(load.batches) >= batches and load.ues)
    finally:
        site.stop(signal.SIGKILL)
        load.join()
    assert all((site.dir / f"{name}.db-wal").stat().st_size for name in ("state", "log"))
    assert_opens_whole(site, tmp_path)

    client, acknowledged = site.client("scheduler"), len(load.batches)
    for number, answer in enumerate(load.ues):
        assert client.PutUe(**new_ue(number)).state.attachment == answer.state.attachment
    for number, answer in enumerate(load.batches):
        assert client.Submit(**batch(number)).first_id == answer.first_id
    client.Submit(**batch(acknowledged))  # which may have been stored without an answer
    ttis = [int(row["tti"]) for row in site.rows("reports export")]
    assert ttis == list(range(0, 10 * BATCH_SIZE * (acknowledged + 1), 10))


def test_a_backup_under_load_is_restored_into_the_new_daemon(site, tmp_path):
    site.ctl("apply", EVERY_OPTION)
    load = Load(site)
    try:
        wait_for(lambda: len(load.batches) >= 5)
        site.ctl("backup", tmp_path / "backup")
    finally:
        site.stop()
        load.join()
    site.switch_to(NEW).stop()
    put_back(site, tmp_path / "backup")
    assert len(assert_opens_whole(site, tmp_path)["export"]) > 5 * BATCH_SIZE


def test_a_schedulers_beams_are_counted_as_before(site, tmp_path):
    site.ctl("apply", OLD_SITE)
    shell(f"{SOURCE}/build/bin/example-scheduler scheduler.yaml 1 8 2 32", site.dir)
    site.stop()
    by_beam = assert_opens_whole(site, tmp_path)["stats"][2]
    assert len({row["cri"] for row in by_beam}) > 2


def test_the_old_daemon_refuses_migrated_files_and_takes_its_backup_again(site, tmp_path):
    site.ctl("apply", OLD_SITE)
    site.ctl("reports submit --cell 1 --rnti 0x46 --tti 13 --cqi 11")
    before = answers_of(site)
    site.ctl("backup", tmp_path / "backup")
    site.switch_to(NEW).stop()
    assert "newer" in shell(f"! {OLD}/csid -c csid.yaml", site.dir)
    put_back(site, tmp_path / "backup")
    assert answers_of(site.switch_to(OLD)) == before


def test_the_first_change_after_the_upgrade_can_be_rolled_back(site):
    site.ctl("apply", OLD_SITE)
    site.ctl("cell set 1 --name Before")
    site.switch_to(NEW).clients = NEW
    before = site.dump()
    site.ctl("cell set 1 --name After")
    assert "history" in site.ctl("rollback --to 1", status=1).stderr
    site.ctl("rollback --to 2")
    assert site.dump() == before


def test_the_new_csictl_renews_and_revokes_the_old_certificates(site):
    site.ctl("cert issue enb-1 --role scheduler --cells 1")
    site.ctl("cert issue enb-2 --role analyst")
    site.ctl("cert revoke enb-2")
    site.clients = NEW
    for name in "csid", "operator", "enb-1":
        site.ctl("cert renew", name)
    site.ctl("cert revoke analyst")
    site.switch_to(NEW)
    assert site.client("enb-1").GetStatus().role == "scheduler"
    listed = read_csv(site.ctl("cert list -o csv", clients=OLD).stdout)
    assert [row["cells"] for row in listed if row["name"] == "enb-1"] == ["1", "1"]
    for name in "enb-2", "analyst":
        with pytest.raises(grpc.RpcError):
            site.client(name).GetStatus()
