"""Fixtures for the Python client."""

import pytest

import samplerd
import samplerd._transport
from relay import Relay


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    """A developer's settings must not send a test to their daemon."""
    monkeypatch.delenv("SAMPLERD_URL", raising=False)
    monkeypatch.delenv("SAMPLERD_TOKEN", raising=False)


@pytest.fixture
def client(api):
    with samplerd.Client(api.url) as python_client:
        yield python_client


@pytest.fixture
def relay(api):
    with Relay(api.url) as running:
        yield running


@pytest.fixture
def pauses(monkeypatch):
    """The seconds that the client would have slept."""
    slept, pause = [], samplerd._transport.Pause
    monkeypatch.setattr(samplerd._transport, "Pause",
                        lambda seconds: slept.append(seconds) or pause(0))
    return slept
