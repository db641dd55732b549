import pytest

pytest.register_assert_rewrite("harness", "release")

from harness import install  # noqa: E402
from release import Site  # noqa: E402


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """This tree, installed."""
    return install(tmp_path_factory.mktemp("install"))


@pytest.fixture
def site(tmp_path):
    """The release's daemon, running."""
    with Site(tmp_path / "site") as site:
        yield site.start()
