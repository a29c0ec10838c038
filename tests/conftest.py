"""Every test runs under the guards, which go up before anything can import Ray."""

import inspect
import re

import pytest
from guards import go_offline

ISOLATED = go_offline()


def pytest_report_header():
    return "network: loopback alone" if ISOLATED else "network: shared with the machine; Ray's outside calls are off"


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")


def pytest_collection_modifyitems(items):
    """The first solve compiles for a while. The other workers start further down, where tests need not wait for it."""

    def turn(item):
        if not item.nodeid.startswith("tests/core") or re.search(r"\bsolve\b|Islands", inspect.getsource(item.obj)):
            return 0
        return 1 if "formats" in item.nodeid else 2

    items.sort(key=turn)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped here. {report.longrepr}"
    return report


@pytest.fixture
def cluster(monkeypatch):
    """A running `LoopbackCluster` whose head has no CPU. This process and its children have its token."""
    from loopback_cluster import LoopbackCluster

    with LoopbackCluster() as running:
        for name, value in running.environment.items():
            monkeypatch.setenv(name, value)
        yield running
