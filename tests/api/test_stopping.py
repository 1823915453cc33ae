"""SIGTERM: readiness fails, listening stops, requests in flight finish."""

import itertools
import signal

import pytest

from harness import DISTRIBUTIONS, Wire, in_parallel, wait_until
from harness.client import CUT_OFF

pytestmark = pytest.mark.concurrent


def begin_upload(wire, length):
    wire.send_head("POST", DISTRIBUTIONS, f"Content-Length: {length}", "Expect: 100-continue")
    wire.await_continue()


def refuses_connections(daemon):
    try:
        Wire(daemon.url).close()
    except ConnectionError:
        return True
    return False


@pytest.mark.one_store
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_idle_connections_do_not_hold_up_the_stop(launch, number):
    daemon = launch(drain_timeout="10m", idle_timeout="10m")
    daemon.api.get("/readyz").expect()
    with Wire(daemon.url):
        daemon.process.send_signal(number)
        daemon.wait()


def test_an_upload_in_flight_is_finished_and_kept(launch):
    daemon = launch()
    with Wire(daemon.url) as wire:
        begin_upload(wire, 5)
        wire.send(b"[1,")
        daemon.terminate()
        wait_until(lambda: refuses_connections(daemon), "the port to close")
        wire.send(b"2]")
        reply = wire.reply()
    assert reply.headers["Connection"] == "close"
    daemon.wait()
    assert daemon.start().api.created(reply).read()["weights"] == [1, 2]


@pytest.mark.one_store
def test_a_download_in_flight_is_finished(launch):
    """The reply is too long for the sockets' buffers."""
    daemon, count = launch(), 5_000_000
    with Wire(daemon.url) as wire:
        wire.send_head("GET", f"{daemon.api.create(weights=[1]).path}/draws?count={count}",
                       "Accept: application/octet-stream")
        wire.await_reply()
        daemon.terminate()
        wait_until(lambda: refuses_connections(daemon), "the port to close")
        assert wire.reply().body == bytes(4 * count)
    daemon.wait()


@pytest.mark.one_store
def test_a_stalled_client_is_cut_off_at_the_drain_timeout(launch):
    daemon = launch(drain_timeout="100ms", idle_timeout="10m")
    with Wire(daemon.url) as wire:
        begin_upload(wire, 5)
        daemon.terminate()
        daemon.wait()


@pytest.mark.one_store
def test_another_interrupt_does_not_wait_for_a_stalled_client(launch):
    daemon = launch(drain_timeout="10m", idle_timeout="10m", wrapper=("env", "--default-signal"))
    with Wire(daemon.url) as wire:
        begin_upload(wire, 5)
        daemon.terminate()
        wait_until(lambda: refuses_connections(daemon), "the port to close")
        daemon.process.send_signal(signal.SIGINT)
        daemon.wait(-signal.SIGINT)


def test_during_the_drain_delay_it_is_unready_but_serves(launch):
    daemon = launch(drain_delay="10m")
    daemon.api.get("/readyz").expect()
    daemon.terminate()
    wait_until(lambda: daemon.api.get("/readyz").status != 200, "readiness to fail")
    daemon.api.get("/readyz").problem("unavailable")
    assert daemon.api.get("/healthz").headers["Connection"] == "close"
    assert daemon.api.create(weights=[0, 1]).draws(1) == [1]
    daemon.terminate()  # A second signal ends the wait.
    daemon.wait()


@pytest.mark.parametrize("drain_timeout", ["30s", "0s"])
def test_a_stop_under_load_keeps_every_answered_write(launch, drain_timeout):
    daemon, clients = launch(drain_timeout=drain_timeout), 6
    made = daemon.api.create(weights=[1] * clients)

    def add_until_stopped(number):
        for answered in itertools.count():
            if (number, answered) == (0, 10):
                daemon.terminate()
            try:
                if made.draw(count=20_000 * number).status == 503:
                    return answered
                if made.update(add=[[number, 1]]).status == 503:
                    return answered
            except CUT_OFF:
                return answered

    answered = in_parallel(add_until_stopped, clients)
    daemon.wait()
    daemon.start()
    for weight, adds in zip(made.read()["weights"], answered):
        assert weight - 1 in (adds, adds + 1)
