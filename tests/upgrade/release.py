"""The previous release, as mk/upgrade.mk has built it, and sites that begin on it."""
import os
import shutil
import signal
from pathlib import Path

from harness import BUILD, Daemon, run, words

RELEASE = Path(os.environ["PREVIOUS_RELEASE"])
SOURCE, OLD_PREFIX = RELEASE / "source", RELEASE / "usr"
OLD, NEW = OLD_PREFIX / "bin", BUILD / "bin"
OLD_SITE = SOURCE / "configs/example-site.yaml"


def csictl_of(programs, *args, **options):
    """Runs the csictl of a folder. For a fleet, that csictl starts the csi-forward beside it."""
    return run(programs / "csictl", *words(args), **options)


class Site(Daemon):
    """A site whose settings and certificates the release has made.

    `program` is its daemon, and `clients` the folder of its csictl."""

    def __init__(self, directory, daemon=OLD, clients=OLD):
        self.dir, self.program, self.clients = directory, daemon / "csid", clients
        self.process, self.address, self.channels = None, "127.0.0.1:0", []
        csictl_of(OLD, "init", directory, "--listen", self.address)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def ctl(self, *args, clients=None, **options):
        settings = "-c", self.dir / "csictl.yaml"
        return csictl_of(clients or self.clients, *settings, *args, **options)

    def switch_to(self, programs, how=signal.SIGTERM):
        """Replaces the daemon, on the same port and files."""
        self.stop(how)
        self.program = programs / "csid"
        return self.start(same_port=True)

    def copy_databases(self, other):
        """Copies those of a site that is not running, with their WALs."""
        for path in other.dir.glob("*.db*"):
            shutil.copy(path, self.dir)
        return self


def assert_extends(now, then, path=""):
    """Fields and columns may have been added; nothing else may differ."""
    if isinstance(then, dict):
        for name in then:
            assert_extends(now.get(name), then[name], f"{path}.{name}")
    elif isinstance(then, list):
        assert len(now or []) == len(then), path
        for place, pair in enumerate(zip(now or [], then)):
            assert_extends(*pair, f"{path}[{place}]")
    else:
        assert now == then, path
