"""Fixtures that run the real daemon. A test that uses one is repeated on each kind of store."""

import contextlib
import itertools

import pytest

pytest.register_assert_rewrite("harness")

from harness import Daemon  # noqa: E402

STORE_KINDS = ["sqlite"]


def pytest_generate_tests(metafunc):
    if "store_kind" in metafunc.fixturenames:
        one_store = metafunc.definition.get_closest_marker("one_store")
        metafunc.parametrize("store_kind", STORE_KINDS[:1] if one_store else STORE_KINDS)


@pytest.fixture(scope="session")
def new_store(tmp_path_factory):
    """new_store(kind) gives the location of an empty store."""
    folder, numbers = tmp_path_factory.mktemp("stores"), itertools.count()

    def locate(kind):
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
