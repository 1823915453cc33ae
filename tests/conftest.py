"""Fixtures that run the real daemon. --store-kind picks the store that it runs on."""

import contextlib
import itertools
import os

import pytest

pytest.register_assert_rewrite("harness")

from harness import Daemon  # noqa: E402
from harness.postgres import Postgres  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--store-kind", choices=["sqlite", "postgres"], default="sqlite",
                     help="with postgres, only the tests that depend on the store are run")


def pytest_configure():
    """curl and the examples would otherwise ask a developer's proxy for the daemon."""
    others = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = ",".join(filter(None, ["127.0.0.1", "localhost", others]))


def pytest_collection_modifyitems(config, items):
    if config.getoption("store_kind") != "sqlite":
        items[:] = [item for item in items if "store_kind" in item.fixturenames
                    and not item.get_closest_marker("one_store")]


@pytest.fixture(scope="session")
def store_kind(pytestconfig):
    return pytestconfig.getoption("store_kind")


@pytest.fixture(scope="session")
def postgres():
    """A server that other tests use too, each with a database of its own."""
    with Postgres(durable=False) as server:
        yield server


@pytest.fixture(scope="session")
def new_store(tmp_path_factory, request):
    """new_store(kind) gives the location of an empty store."""
    folder, numbers = tmp_path_factory.mktemp("stores"), itertools.count()

    def locate(kind):
        if kind == "postgres":
            return request.getfixturevalue("postgres").new_database()
        return str(folder / f"{kind}-{next(numbers)}")

    return locate


@pytest.fixture
def store(new_store, store_kind):
    """The location of this test's own store."""
    return new_store(store_kind)


@pytest.fixture
def launch(store):
    """launch(*flags, **settings) starts a daemon on `store`, and stops it after the test."""
    with contextlib.ExitStack() as running:
        def start(*flags, **settings):
            return running.enter_context(Daemon(*flags, **{"store": store} | settings))

        yield start


@pytest.fixture(scope="session")
def shared_daemon(new_store):
    """shared_daemon(kind) is the one daemon with default settings on that kind of store."""
    daemons = {}
    with contextlib.ExitStack() as running:
        def find(kind):
            if kind not in daemons or not daemons[kind].running:
                daemons[kind] = running.enter_context(Daemon(store=new_store(kind)))
            return daemons[kind]

        yield find


@pytest.fixture
def api(shared_daemon, store_kind):
    """A client of a daemon that other tests use too."""
    daemon = shared_daemon(store_kind)
    with daemon.client() as client:
        yield client
    daemon.assert_healthy()
