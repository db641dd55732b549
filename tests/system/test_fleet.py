"""csi-forward, with real NATS servers on loopback."""
import contextlib
import socket
import subprocess
import threading

import pytest
import yaml

from harness import BUILD, ENV, PATIENCE, Daemon, csictl, fixed, read_csv, run, tool, wait_for
from test_operating import begin, flood, restore

NODE = """
server_name: node{index}
listen: 127.0.0.1:{port}
jetstream {{ store_dir: "{directory}/node{index}" }}
tls {{ cert_file: "{keys}/server.crt", key_file: "{keys}/server.key"
       ca_file: "{keys}/ca.crt", verify: true }}
authorization {{ user: site, password: secret }}
max_payload: 64KB
"""


def free_ports(count):
    with contextlib.ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
            for _ in range(count)
        ]


class Fleet:
    def __init__(self, directory):
        self.dir, self.processes, self.sites = directory, {}, []
        self.keys = Daemon(directory / "keys").dir

    def spawn(self, name, *command):
        with open(self.dir / f"{name}.log", "a") as log:
            self.processes[name] = subprocess.Popen(command, stderr=log, cwd=self.dir, env=ENV)

    def kill(self, name):
        self.processes[name].kill()
        self.processes.pop(name).wait(PATIENCE)

    def log(self, name):
        return (self.dir / f"{name}.log").read_text()

    def start(self, nodes):
        ports = free_ports(2 * nodes)
        for index in range(nodes):
            text = NODE.format(index=index, port=ports[index], directory=self.dir, keys=self.keys)
            routes = [f"nats://127.0.0.1:{port}" for port in ports[nodes:]]
            if nodes > 1:
                text += f"cluster {{ name: fleet, routes: {routes},"
                text += f" listen: 127.0.0.1:{ports[nodes + index]} }}"
            (self.dir / f"node{index}.conf").write_text(text)
            self.spawn(f"node{index}", tool("nats-server"), "-c", f"node{index}.conf")
        self.settings = {
            "servers": [f"tls://localhost:{port}" for port in ports[:nodes]],
            "ca": "keys/ca.crt",
            "certificate": "keys/analyst.crt",
            "key": "keys/analyst.key",
            "user": "site",
            "password": "secret",
            "replicas": nodes,
        }
        self.configure()
        wait_for(lambda: all("Server is ready" in self.log(f"node{i}") for i in range(nodes)))
        return self

    def configure(self, **changes):
        (self.dir / "fleet.yaml").write_text(yaml.safe_dump({**self.settings, **changes}))

    def add_site(self, name):
        self.sites.append(Daemon(self.dir / name))
        return self.sites[-1]

    def flags(self, site):
        return "-c", site.dir / "analyst.yaml", "--fleet", "fleet.yaml", "--site", site.dir.name

    def forward(self, site):
        self.spawn(site.dir.name, BUILD / "bin/csi-forward", *self.flags(site))

    def forward_once(self, site, **options):
        return run("bin/csi-forward", *self.flags(site), "--once", cwd=self.dir, **options).stderr

    def cursor(self, site):
        path = self.dir / f"{site.dir.name}.cursor"
        return int(path.read_text().split()[1]) if path.exists() else 0

    def ctl(self, *args, **options):
        return csictl(*args, "--fleet", self.dir / "fleet.yaml", **options)

    def ttis(self):
        return [int(row["tti"]) for row in read_csv(self.ctl("reports export").stdout)]


@pytest.fixture
def fleet(tmp_path):
    fleet = Fleet(tmp_path)
    yield fleet
    for name in list(fleet.processes):
        fleet.kill(name)
    for site in fleet.sites:
        site.stop()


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
        for command in "reports export", "reports stats --by ue -o json", "reports html":
            own = site.ctl(command, "--cell", cell).stdout
            assert fleet.ctl(command, "--cell", cell).stdout == own
        assert (
            fleet.ctl("reports export --site", site.dir.name).stdout
            == site.ctl("reports export").stdout
        )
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
    wait_for(lambda: client.GetStatus().log_bytes <= 1 << 20 and client.GetStatus().reports < 20000)
    lost = 30000 - client.GetStatus().reports
    assert f"level=error event=overtaken-by-retention lost={lost} " in fleet.forward_once(site)
    assert f"deleted {lost} reports" in fleet.ctl("reports stats").stderr


def test_a_restored_log_goes_on_from_its_backup(fleet):
    site = fleet.start(1).add_site("north")
    flood(begin(site), 1)
    site.ctl("backup", fleet.dir / "copy")
    flood(site.operator, 1, first=1)
    fleet.forward_once(site)
    flood(restore(site, fleet.dir / "copy"), 2, first=2)
    assert "log-restored" in fleet.forward_once(site)
    assert fleet.ttis() == list(range(0, 40000, 10))


def test_wrong_credentials_and_a_foreign_server_are_refused(fleet):
    site = fleet.start(1).add_site("north").start()
    assert "nothing has been forwarded" in fleet.ctl("reports stats", status=1).stderr
    fleet.configure(password="guess")
    assert "Authorization" in fleet.forward_once(site, status=1)
    fleet.configure(ca="north/ca.crt")
    assert "issuer" in fleet.forward_once(site, status=3)
    fleet.configure(servers=[])
    assert "servers: is missing" in fleet.forward_once(site, status=1)
