"""Replicas that share one database."""

import contextlib

import pytest

from harness import Daemon
from harness.postgres import Postgres, Standby
from relay import Relay


@pytest.fixture
def store(postgres):
    return postgres.new_database()


@pytest.fixture(scope="module")
def replicas(postgres):
    """Three daemons that the tests of a module share."""
    url = postgres.new_database()
    with contextlib.ExitStack() as running:
        yield [running.enter_context(Daemon(store=url)) for _ in range(3)]


@pytest.fixture
def relay(postgres, store):
    """Stands between a replica and the database. Its `url` leads through it to `store`."""
    with Relay(postgres.port) as between:
        between.url = postgres.reroute(store, between.port)
        yield between


@pytest.fixture
def primary():
    """A server for this test alone."""
    with Postgres(durable=False) as server:
        yield server


@pytest.fixture
def standby(primary):
    with Standby(primary) as server:
        yield server
