"""A pytest plugin: which tests each pass of `make test` runs, and in what order.

The first pass is under AddressSanitizer and UBSan, and lists the tests that it has passed. The
second is on the plain build, and leaves those out unless must_pass_twice() says otherwise. So a
test that the first pass skips, for whatever reason, runs in the second.

Mark a test, or a module with `pytestmark`, as `plain_only` if it runs none of the project's C code
or if the sanitizers add nothing, and as `sanitized_only` if only a sanitizer could make it fail.
"""
import os
from pathlib import Path

import pytest
from xdist.scheduler import LoadScheduling

# These modules check the build, the installation or the tree.
PLAIN_ONLY = "build_scripts exports install stretch_table tree".split()

# These also run on the optimised build: for its arithmetic, and for its faster races.
BOTH_PASSES = "conformance standard schedule signals replica crashes".split()

# These have tests that take seconds. They start first, so that no worker is left to end alone.
LONG_RUNNING = """console fleet metrics misbehaviour disks whole_answers plan_bounds limits crashes
    soak forwarder replica_model replica_outages long_work long_calls long_lived fuzz signals
    fleet_rollups log_migration request_ids site_crashes migration_crashes""".split()


def module_of(item):
    return item.path.stem.removeprefix("test_")


def pytest_addoption(parser):
    parser.addoption("--list-passed", type=Path, help="write the tests that pass to this file")
    parser.addoption("--after", type=Path, help="such a file, whose tests need not run again")


def pytest_configure(config):
    config.addinivalue_line("markers", "plain_only: not run under a sanitizer")
    config.addinivalue_line("markers", "sanitized_only: run only under a sanitizer")


def must_pass_twice(item):
    """A module that imports SANITIZED asks more of the plain build, such as a bound on memory."""
    return module_of(item) in BOTH_PASSES or hasattr(item.module, "SANITIZED")


def belongs_to_this_pass(item, passed):
    if os.environ.get("SANITIZE"):
        return module_of(item) not in PLAIN_ONLY and not item.get_closest_marker("plain_only")
    if item.get_closest_marker("sanitized_only"):
        return False
    return item.nodeid not in passed or must_pass_twice(item)


def pytest_collection_modifyitems(config, items):
    passed = set(config.option.after.read_text().splitlines() if config.option.after else ())
    chosen = [one for one in items if belongs_to_this_pass(one, passed)]
    config.hook.pytest_deselected(items=list(set(items) - set(chosen)))
    rank = {module: place for place, module in enumerate(LONG_RUNNING)}
    items[:] = sorted(chosen, key=lambda one: rank.get(module_of(one), len(rank)))


def pytest_terminal_summary(terminalreporter, config):
    if config.option.list_passed and not hasattr(config, "workerinput"):
        passed = terminalreporter.getreports("passed")
        config.option.list_passed.write_text("".join(f"{report.nodeid}\n" for report in passed))


class TwoAtATime(LoadScheduling):
    """xdist hands out dozens of neighbouring tests at once, which would give one worker all the
    long ones. A worker needs two: it must know the next test to tear down its fixtures."""

    def _send_tests(self, node, num):
        super()._send_tests(node, max(0, min(num, 2 - len(self.node2pending[node]))))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return TwoAtATime(config, log)
