"""Fixtures for the Python client."""

import pytest

import samplerd


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    """A developer's settings must not send a test to their daemon."""
    monkeypatch.delenv("SAMPLERD_URL", raising=False)
    monkeypatch.delenv("SAMPLERD_TOKEN", raising=False)


@pytest.fixture
def client(api):
    with samplerd.Client(api.url) as python_client:
        yield python_client
