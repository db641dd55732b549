"""A daemon of its own for each test, on loopback, and the two ways to talk to it."""
import contextlib
import csv
import io
import itertools
import os
import re
import resource
import shutil
import signal
import sqlite3
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import grpc
import pytest
import yaml
from google.protobuf.json_format import ParseDict
from google.protobuf.wrappers_pb2 import StringValue

from csi.v1 import calculator_pb2, calculator_pb2_grpc, config_pb2, config_pb2_grpc
from csi.v1 import reports_pb2, reports_pb2_grpc, schedule_pb2, schedule_pb2_grpc, site_pb2
from csi.v1 import replication_pb2, replication_pb2_grpc

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD", ROOT / "build"))
EXAMPLE_SITE = ROOT / "configs/example-site.yaml"
PAIRED_SITE = ROOT / "configs/example-paired.yaml"
PATIENCE = 60  # seconds, for anything that should happen at once

LONG = bool(os.environ.get("LONG"))  # make survival
SANITIZED = bool(os.environ.get("SANITIZE"))
long = pytest.mark.skipif(not LONG, reason="`make survival` runs it")
slow = pytest.mark.skipif(SANITIZED and not LONG, reason="slow, and the plain build has run it")

# A sanitizer's finding must not pass for a refusal.
ENV = {**os.environ, **{f"{kind}SAN_OPTIONS": "exitcode=99" for kind in ("A", "UB", "T")}}
ENV["TSAN_OPTIONS"] += " halt_on_error=1"  # or a daemon that is killed would hide its races
ENV["TSAN_OPTIONS"] += f" suppressions={ROOT}/tests/system/data/tsan-suppressions.txt"
ENV["CSICTL_CONFIG"] = ""  # keeps csictl away from a service that the machine has installed

pb = SimpleNamespace(
    **{
        name: value
        for module in (
            site_pb2, config_pb2, schedule_pb2, reports_pb2, calculator_pb2, replication_pb2
        )
        for name, value in vars(module).items()
        if name[0].isupper()
    }
)
SERVICES = {  # in the order of api_services
    "Schedule": (schedule_pb2, schedule_pb2_grpc),
    "Reports": (reports_pb2, reports_pb2_grpc),
    "Config": (config_pb2, config_pb2_grpc),
    "Calculator": (calculator_pb2, calculator_pb2_grpc),
    "Replication": (replication_pb2, replication_pb2_grpc),
}
METHODS = {
    method.name: method
    for name, (module, _) in SERVICES.items()
    for method in module.DESCRIPTOR.services_by_name[name].methods
}


def reference(path):
    if not os.environ.get("REFERENCE"):
        pytest.skip("needs the reference data: make test REFERENCE=DIR")
    return ROOT / os.environ["REFERENCE"] / path


def tool(name):
    """A program that scripts/unpack-tools has provided."""
    return Path(os.environ.get("TOOLS", ROOT / "build/tools")) / name


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text)))


def run(program, *args, status=0, **options):
    done = subprocess.run(
        [BUILD / program, *map(str, args)],
        capture_output=True,
        text=True,
        env=options.pop("env", ENV),
        timeout=5 * PATIENCE,
        **options,
    )
    assert done.returncode == status, done.stderr
    return done


def shell(command, where, **env):
    done = subprocess.run(
        ["bash", "-ec", command], cwd=where, env={**ENV, **env}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def install(root):
    """Returns the prefix."""
    build = os.path.relpath(BUILD, ROOT)
    shell(f"make install BUILD={build} DESTDIR={root}/stage PREFIX={root}/usr", ROOT, MAKEFLAGS="")
    return shutil.move(f"{root}/stage{root}/usr", root / "usr")


def paths_of(prefix):
    """The environment in which programs are built against an installation, and run."""
    return {"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{prefix}/lib"}


def words(args):
    """A text is split at its spaces; a path or a tuple is not."""
    return [
        word
        for arg in args
        for word in (
            arg.split() if isinstance(arg, str) else arg if isinstance(arg, tuple) else [arg]
        )
    ]


def csictl(*args, **options):
    return run("bin/csictl", *words(args), **options)


def calc(*args):
    return read_csv(csictl("calc", *args, "-o csv").stdout)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return result


@contextlib.contextmanager
def refused(code, *parts):
    with pytest.raises(grpc.RpcError) as caught:
        yield
    assert caught.value.code().name == code, caught.value.details()
    for part in parts:
        assert part in caught.value.details()


def ue(rnti, mode=3, cell=1, process=None, **periodic):
    return {
        "cell": cell,
        "rnti": rnti,
        "transmission_mode": mode,
        "processes": [{**(process or {}), "periodic": periodic}],
    }


def pack(name, fields):
    """The bytes of a method's request."""
    return ParseDict(fields, getattr(pb, METHODS[name].input_type.name)()).SerializeToString()


def health_of(client, service):
    check = client.channel.unary_unary("/grpc.health.v1.Health/Check")
    status = check(StringValue(value=f"csi.v1.{service}").SerializeToString(), timeout=PATIENCE)
    return {b"\x08\x01": "SERVING", b"\x08\x02": "NOT_SERVING"}[status]


def fixed(rnti, cqi, ri=None, resource=0, **rest):
    indices = {"cqi_pmi_config_index": cqi, "pucch_resource": resource}
    return ue(rnti, **indices, **({} if ri is None else {"ri_config_index": ri}), **rest)


class Client:
    """Stock grpcio. `client.GetDue(cell=1, tti=0)` calls a method of any service."""

    batches = itertools.count(1)

    def __init__(self, channel):
        self.channel = channel

    def stub(self, name):
        service = METHODS[name].containing_service.name
        return getattr(getattr(SERVICES[service][1], service + "Stub")(self.channel), name)

    def __getattr__(self, name):
        request = getattr(pb, METHODS[name].input_type.name)
        return lambda **fields: self.stub(name)(ParseDict(fields, request()), timeout=PATIENCE)

    def submit(self, *reports, **fields):
        return self.Submit(
            **{
                "source": f"test-{os.getpid()}",  # a stored site has batches of another run
                "sequence": next(self.batches),
                "echo": True,
                "reports": [{"cell": 1, "rnti": 0x46, **one} for one in reports],
                **fields,
            }
        )

    def latest(self, rnti=0x46, process=0):
        return self.GetUe(cell=1, rnti=rnti).processes[process]

    def story(self, tti, count, **fields):
        reports = self.GetDue(**{"cell": 1, "tti": tti, "count": count, **fields}).reports
        return [(report.tti, report.content) for report in reports]


class Daemon:
    def __init__(self, directory, program="bin/csid"):
        self.dir, self.program = directory, program
        self.process = None
        self.address = "127.0.0.1:0"
        self.channels = []
        csictl("init", directory, "--listen", self.address)

    def launch(self, same_port=False, env=ENV):
        """Returns whether it has come up."""
        self.point_at(self.address if same_port else "127.0.0.1:0")
        with open(self.dir / "csid.log", "w") as log:
            self.process = subprocess.Popen(
                [BUILD / self.program, "-c", self.dir / "csid.yaml"], stderr=log, env=env
            )
        found = wait_for(
            lambda: re.search(r"listening address=(\S+) ", self.log)
            or self.process.poll() is not None
        )
        if found is not True:
            self.point_at(found[1])
            self.operator = self.client("operator")
        return found is not True

    def start(self, **options):
        assert self.launch(**options), self.log
        return self

    def fail_untouched(self):
        """Returns why it does not start."""

        def contents():
            paths = [*self.dir.glob("*.db"), *self.dir.glob("*.db-wal")]  # a -shm file is a cache
            return {path.name: path.read_bytes() for path in paths if path.stat().st_size}

        before = contents()
        message = run("bin/csid", "-c", self.dir / "csid.yaml", status=1).stderr
        assert contents() == before
        return message

    @contextlib.contextmanager
    def stalled(self, database):
        """On the disk of faults/disk.c, its syncs wait meanwhile."""
        mark = self.dir / f"{database}.slow"
        mark.touch()
        try:
            yield
        finally:
            mark.unlink()

    def resident(self, figure="VmRSS"):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(re.search(figure + r":\s+(\d+)", status)[1])

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))

    def configure(self, **settings):
        """Changes csid.yaml; None removes a setting."""
        merged = {**yaml.safe_load((self.dir / "csid.yaml").read_text()), **settings}
        kept = {name: value for name, value in merged.items() if value is not None}
        (self.dir / "csid.yaml").write_text(yaml.safe_dump(kept))
        return self

    def limit_files(self, size):
        """No file can grow past this, as on a full disk."""
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def point_at(self, address):
        self.address = address
        for path in self.dir.glob("*.yaml"):
            path.write_text(re.sub(r"127\.0\.0\.1:\d+", address, path.read_text()))

    @property
    def log(self):
        return (self.dir / "csid.log").read_text()

    def stop(self, how=signal.SIGTERM):
        for channel in self.channels:
            channel.close()
        self.channels = []
        if self.process and self.process.returncode is None:
            self.process.send_signal(how)
            assert self.process.wait(PATIENCE) == (-how if how == signal.SIGKILL else 0), self.log

    def restart(self, how=signal.SIGTERM, **options):
        self.stop(how)
        return self.start(**options).operator

    def channel(self, certificate, key):
        credentials = grpc.ssl_channel_credentials(
            (self.dir / "ca.crt").read_bytes(), key, certificate
        )
        self.channels.append(
            grpc.secure_channel(
                self.address,
                credentials,
                [
                    ("grpc.enable_http_proxy", 0),
                    ("grpc.use_local_subchannel_pool", 1),
                    ("grpc.max_send_message_length", -1),
                ],
            )
        )
        return self.channels[-1]

    def client(self, name, issue=None):
        if issue:
            self.ctl("cert issue", name, issue)
        return Client(
            self.channel(*((self.dir / (name + kind)).read_bytes() for kind in (".crt", ".key")))
        )

    def ctl(self, *args, **options):
        return csictl("-c", self.dir / "csictl.yaml", *args, **options)

    def rows(self, *args):
        return read_csv(self.ctl(*args, "-o csv").stdout)

    def apply(self, site, *args, **options):
        path = self.dir / "site.yml"
        path.write_text(site if isinstance(site, str) else yaml.safe_dump(site))
        return self.ctl("apply", path, *args, **options)

    def dump(self):
        return yaml.safe_load(self.ctl("dump").stdout)

    def sql(self, database, statement):
        with contextlib.closing(sqlite3.connect(self.dir / database)) as connection, connection:
            return connection.execute(statement).fetchall()


def flood(client, batches, first=0):
    for batch in range(first, first + batches):
        reports = [
            pb.Report(cell=1, rnti=0x46, tti=10 * (1000 * batch + i), cqi=7) for i in range(1000)
        ]
        client.stub("Submit")(pb.SubmitRequest(source="flood", sequence=batch, reports=reports))


def begin(site, **settings):
    client = site.configure(**settings).start().operator
    client.Apply(site={"cells": [{"id": 1}], "ues": [fixed(0x46, 7)]})
    return client


def put_back(site, copy):
    for path in site.dir.glob("*.db*"):
        path.unlink()
    for path in copy.glob("*.db"):
        shutil.copy(path, site.dir)


def restore(site, copy):
    """As docs/operating.md has it."""
    site.stop()
    put_back(site, copy)
    return site.start(same_port=True).operator
