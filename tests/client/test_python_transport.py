"""The Python client's connections: settings, retries, threads, fork and pickling."""

import asyncio
import concurrent.futures
import copy
import email.utils
import gzip
import multiprocessing
import pickle
import random
import socket
import subprocess
import time

import numpy
import pytest

import samplerd
from harness import in_parallel
from harness.timing import PATIENCE
from relay import answer, cut_reply, lose_reply, lose_request, pass_on, raw, withhold_reply

pytestmark = pytest.mark.one_store

TOKEN = "a-token-of-sufficient-length"


@pytest.fixture
def table(client, relay, pauses):
    """A handle that goes through the relay."""
    return samplerd.Client(relay.url).distribution(client.create(weights=[1, 2, 3]).id)


def test_settings_come_from_the_environment(launch, monkeypatch):
    assert samplerd.Client().url == "http://127.0.0.1:8080"
    daemon = launch(token=TOKEN)
    monkeypatch.setenv("SAMPLERD_URL", daemon.url + "/")
    monkeypatch.setenv("SAMPLERD_TOKEN", TOKEN + "\n")
    client = samplerd.Client()
    assert client.url == daemon.url and list(client.distributions()) == []
    assert TOKEN not in repr(client) + repr(client.distribution("a"))
    for token in ("", "wrong"):
        with pytest.raises(samplerd.Error) as caught:
            samplerd.Client(daemon.url.removeprefix("http://"), token).create(weights=[1])
        assert (caught.value.status, caught.value.code) == (401, "unauthorized")


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "http://me:secret@127.0.0.1",
                                 "http://127.0.0.1/?a=1", "http://127.0.0.1:port"])
def test_a_bad_url_is_refused_without_showing_its_password(url):
    with pytest.raises(ValueError) as caught:
        samplerd.Client(url)
    assert "secret" not in str(caught.value)


def test_text_cannot_add_a_header(table, relay):
    text = "secret\r\nOther: header"
    for call in (samplerd.Client(relay.url, text).metrics, table.pinned(text).draw,
                 lambda: table.delete(idempotency_key=text),
                 lambda: table.replace(file=b"1", content_type=text)):
        with pytest.raises(ValueError, match="printable") as caught:
            call()
        assert "secret" not in str(caught.value)
    assert relay.requests == []


OK = b"HTTP/1.1 200 OK\r\n"
CHUNKED = OK + b"Transfer-Encoding: chunked\r\n\r\n"


@pytest.mark.parametrize("reply", [
    OK + b"content-LENGTH:\t12 \r\n\r\nhello, world",
    b"HTTP/1.0 200 OK\r\nContent-Length: 12\r\n\r\nhello, world",
    b"HTTP/1.1 100 Continue\r\n\r\n" + OK + b"Content-Length: 12\r\n\r\nhello, world",
    CHUNKED + b"2;a=b\r\nhe\r\nA\r\nllo, world\r\n0\r\nTrailer: 1\r\n\r\n"])
def test_a_proxys_reply_is_read_whole_or_not_at_all(relay, reply):
    client = samplerd.Client(relay.url, retries=0)
    for length in range(len(reply)):
        relay.faults.append(raw(reply[:length]))
        with pytest.raises(samplerd.Unavailable):
            client.metrics()
    relay.faults.append(raw(reply))
    assert client.metrics() == "hello, world"


@pytest.mark.parametrize("reply", [
    b"SSH-2.0\r\n", OK + b"\r\nunframed", OK + b"Content-Length: -1\r\n\r\nab",
    OK + b"Content-Length: 1\r\nContent-Length: 2\r\n\r\nab",
    OK + b"A: b\r\n" * 100_000 + b"Content-Length: 0\r\n\r\n",
    CHUNKED + b"1\r\nab\r\n0\r\n\r\n", CHUNKED + b"-1\r\nab\r\n0\r\n\r\n",
    OK + b"Transfer-Encoding: gzip, chunked\r\n\r\n2\r\nab\r\n0\r\n\r\n",
    OK + b"Content-Encoding: br\r\nContent-Length: 2\r\n\r\nab",
    OK + b"Content-Encoding: gzip\r\nContent-Length: 2\r\n\r\nab",
    OK + b"Content-Encoding: gzip\r\nContent-Length: 12\r\n\r\n" + gzip.compress(b"ab")[:12],
    OK + b"Content-Encoding: gzip\r\n" * 2 + b"Content-Length: 22\r\n\r\n" + gzip.compress(b"ab")],
    ids=range(12))
def test_a_reply_with_doubtful_framing_is_refused(relay, reply):
    relay.faults.append(raw(reply))
    with pytest.raises(samplerd.Unavailable, match="the reply"):
        samplerd.Client(relay.url, retries=0).metrics()


STRAY = OK + b"Content-Length: 5\r\n\r\nstray"


@pytest.mark.parametrize("stray", [STRAY, STRAY[:9], b"\0"])
def test_a_stray_reply_behind_the_right_one_is_dropped(relay, stray):
    client = samplerd.Client(relay.url, retries=0)
    relay.faults.append(lambda handler: handler.wfile.write(STRAY[:-5] + b"right" + stray))
    assert client.metrics() == "right" and "# TYPE" in client.metrics()


def test_a_stray_reply_on_an_idle_connection_is_dropped(relay):
    client = samplerd.Client(relay.url, retries=0)
    assert client.is_ready()
    relay.connections[0].sendall(STRAY)
    assert "# TYPE" in client.metrics()


def test_a_stray_reply_that_crosses_the_next_request_is_not_its_answer(table, relay):
    def answer_twice(handler):
        reply = handler.ask_daemon()
        relay.faults.append(lambda later: later.answer(*reply))
        handler.answer(*reply)

    relay.faults.append(answer_twice)
    assert [len(table.draw(count)) for count in (1, 2, 3)] == [1, 2, 3]
    relay.faults.append(lambda handler: handler.wfile.write(STRAY))
    assert table.describe().size == 3


def test_a_reply_may_arrive_a_byte_at_a_time(table, monkeypatch):
    monkeypatch.setattr("samplerd._connection._RECEIVE_SIZE", 1)
    described = table.describe()
    assert table.sample().etag == described.etag and described.size == 3


def test_a_proxy_may_replace_request_ids(table, relay, pauses):
    def rename(handler):
        handler.headers.replace_header("X-Request-Id", "the-proxys-own")
        pass_on(handler)

    relay.faults.extend([rename] * 2)
    assert len(table.draw(1)) + len(table.draw(2)) == 3 and pauses == []


def test_a_reply_that_a_proxy_compressed_unasked_is_unpacked(table, relay):
    def compress(handler):
        status, headers, body = handler.ask_daemon()
        handler.answer(status, {**headers, "Content-Encoding": "gzip"}, gzip.compress(body))

    expected = table.draw(100, seed=1).tolist()
    relay.faults.extend([compress] * 3)
    assert table.draw(100, seed=1).tolist() == table.sample(100, seed=1).draws.tolist() == expected
    with pytest.raises(samplerd.NotEnoughItems):
        table.draw(4, replace=False)
    assert [request.headers["Accept-Encoding"] for request in relay.requests] == ["identity"] * 4


def test_a_path_in_the_url_is_a_prefix(relay):
    relay.faults.append(answer(200))
    assert samplerd.Client(f"{relay.url}/my sampler/").is_alive()
    assert relay.requests[0].target == "/my%20sampler/healthz"


def test_tls_checks_the_certificate(launch, tmp_path, pauses):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=test", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key],
                   check=True, capture_output=True)
    daemon = launch(tls_cert=str(certificate), tls_key=str(key))
    with pickle.loads(pickle.dumps(samplerd.Client(daemon.url, ca_file=certificate))) as client:
        assert [client.choice(2, p=[0, 1]) for _ in range(3)] == [1, 1, 1]
        assert [connection.is_reusable() for connection in client._transport._idle] == [True]
        assert client.one_shot(weights=numpy.ones(300_000)).counts(7).sum() == 7
    waiting = samplerd.AsyncClient(daemon.url, ca_file=certificate)
    assert len(asyncio.run(waiting.one_shot(weights=numpy.ones(900_000)).counts(7))) == 900_000
    with pytest.raises(samplerd.Unavailable, match="CERTIFICATE_VERIFY_FAILED"):
        samplerd.Client(daemon.url).metrics()
    assert pauses == []


def test_one_connection_serves_successes_and_errors(table, relay):
    table.draw(100_000)
    with pytest.raises(samplerd.NotEnoughItems):
        table.draw(4, replace=False)
    table.delete()
    assert len(relay.requests) == 3 and len(relay.connections) == 1


def test_a_connection_that_was_closed_while_idle_costs_no_retry(relay):
    client = samplerd.Client(relay.url, retries=0)
    assert client.is_ready()
    relay.close_connections()
    assert client.is_ready() and len(relay.connections) == 2


@pytest.mark.parametrize("source, options, size", [
    ({"weights": numpy.ones(1000)}, {}, 8000), ({"weights": [1] * 1000}, {}, 8000),
    ({"log_weights": numpy.zeros(1000, numpy.float32)}, {"exclude": [3]}, 4000),
    ({"fitness": numpy.eye(30), "selection": {"scheme": "lexicase"}}, {}, 7200)])
def test_arrays_travel_as_binary(relay, source, options, size):
    assert len(samplerd.Client(relay.url).one_shot(**source).draw(5, **options)) == 5
    request, = relay.requests
    assert len(request.body) == size
    assert request.headers["Content-Type"] == request.headers["Accept"]
    assert request.headers["Accept"] == "application/octet-stream"


@pytest.mark.parametrize("fault", [lose_request, lose_reply, cut_reply, answer(429), answer(502),
                                   answer(503), answer(504)])
def test_a_write_is_applied_once(table, relay, fault):
    state = random.getstate()
    relay.faults.extend([fault, fault])
    assert table.update(add={0: 10}).version == 2
    assert len({request.headers["Idempotency-Key"] for request in relay.requests}) == 1
    assert table.update(add={0: 10}).version == 3
    assert table.items().values.tolist() == [21, 2, 3]
    assert random.getstate() == state


def test_every_kind_of_write_survives_a_lost_reply(relay, pauses):
    def once(write, *arguments, **keywords):
        relay.faults.append(lose_reply)
        return write(*arguments, **keywords)

    client = samplerd.Client(relay.url)
    once(client.create, name="lost replies", weights=[1])
    assert len(list(client.distributions("lost replies"))) == 1
    population = once(client.create, "lost-replies", overwrite=False, weights=[], capacity=5)
    assert once(population.pinned().replace, weights=[], capacity=9).version == 2
    assert once(population.configure, exponent=2).version == 3
    assert [once(population.add, 1)] == population.items().labels
    assert once(population.take).size == 0
    once(population.delete)
    assert len(pauses) == 7


def test_a_write_that_timed_out_is_applied_once(client, relay, pauses):
    table = client.create(weights=[1])
    relay.faults.append(withhold_reply)
    impatient = samplerd.Client(relay.url, timeout=0.3, retries=int(PATIENCE / 0.3))
    impatient.distribution(table.id).update(add={0: 1})
    assert pauses and table.items().values.tolist() == [2]


def test_a_system_without_poll(api, monkeypatch):
    monkeypatch.delattr("select.poll")
    with samplerd.Client(api.url) as client:
        for _ in range(2):
            assert client.one_shot(weights=numpy.ones(1_000_000)).counts(7).sum() == 7


def test_a_cut_reply_is_never_taken_for_fewer_draws(table, relay):
    relay.faults.append(cut_reply)
    assert table.draw(1000, seed=1).tolist() == table.draw(1000, seed=1).tolist()


def test_after_the_last_retry_the_caller_can_repeat_the_write(table, relay, pauses):
    relay.faults.extend([lose_reply] * 6)
    with pytest.raises(samplerd.Unavailable) as caught:
        table.update(add={0: 10})
    assert (caught.value.code, caught.value.status) == ("no_reply", None)
    assert len(pauses) == 5 and pauses == sorted(pauses) and 3 < sum(pauses) < 6.3
    assert table.update(add={0: 10}, idempotency_key=caught.value.idempotency_key).version == 2


def test_a_listing_never_passes_over_a_damaged_distribution(relay):
    relay.faults.append(answer(200, b'{"distributions": [], "damaged": ["ab-12"], "next": null}'))
    with pytest.raises(samplerd.Error, match="damaged_store: .*ab-12"):
        list(samplerd.Client(relay.url).distributions())


def test_retry_after_is_obeyed(table, relay, pauses):
    date = email.utils.formatdate(time.time() + 55, usegmt=True)
    relay.faults.extend(answer(503, Retry_After=text) for text in ("7", date, "soon", "-3"))
    table.draw()
    assert 7 < pauses[0] < 8 and 25 < pauses[1] < 56 and all(0 < pause < 2 for pause in pauses[2:])

    relay.faults.append(answer(503, Retry_After="3600"))
    with pytest.raises(samplerd.Unavailable) as caught:
        table.draw()
    assert caught.value.status == 503 and len(pauses) == 4


@pytest.mark.parametrize("status, body", [(200, b"<html>"), (200, b"[]"), (200, b"{}"), (302, b""),
                                          (404, b"[]"), (500, b'{"error": 1}'), (507, b"\xff")])
def test_other_replies_are_errors_and_are_not_retried(table, relay, status, body):
    relay.faults.append(answer(status, body, Location=relay.url))
    with pytest.raises(samplerd.Error) as caught:
        table.describe()
    assert (caught.value.code, caught.value.status) == ("unexpected_reply", status)
    assert len(relay.requests) == 1


def test_a_daemon_that_is_down_is_named(pauses):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        client = samplerd.Client(f"127.0.0.1:{reserved.getsockname()[1]}", retries=2)
        assert not client.is_alive() and not client.is_ready() and pauses == []
        with pytest.raises(ConnectionError, match=client.url):
            client.choice(3)
    assert len(pauses) == 2


def test_a_daemon_that_was_never_reached_is_reported_at_once(launch, pauses):
    daemon = launch()
    reached, fresh = samplerd.Client(daemon.url), samplerd.Client(daemon.url)
    assert reached.is_ready()
    daemon.stop()
    with socket.socket() as reserved:  # so that nobody else takes the port
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
        reserved.bind(("127.0.0.1", int(daemon.url.rpartition(":")[2])))
        with pytest.raises(samplerd.Unavailable, match=r"make run.*samplerd\.serve"):
            fresh.choice(3)
        assert pauses == []
        with pytest.raises(samplerd.Unavailable):
            reached.choice(3)
    assert len(pauses) == 5


def test_a_body_that_is_refused_early_gets_the_daemons_reason(launch, pauses):
    client = samplerd.Client(launch(max_body="64K").url)
    with pytest.raises(samplerd.BadRequest) as caught:
        client.create(weights=numpy.ones(20_000_000))
    assert caught.value.code == "too_large" and pauses == []
    assert client.is_ready()


def draws_of(table, seeds):
    return [table.draw(20, seed=seed).tolist() for seed in seeds]


def test_threads_share_a_client(table, relay):
    def work(number):
        table.update(add={0: 0})
        return draws_of(table, range(20 * number, 20 * number + 20))

    assert sum(in_parallel(work, 6), []) == draws_of(table, range(120))
    assert table.describe().version == 7 and len(relay.connections) <= 6


def test_a_forked_child_opens_its_own_connection(table, relay):
    def child():
        assert draws_of(table, range(5)) == expected

    expected = draws_of(table, range(5))
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join(PATIENCE)
    assert process.exitcode == 0 and draws_of(table, range(5)) == expected
    ports = [request.port for request in relay.requests]
    assert ports[:5] == ports[10:] and set(ports[:5]).isdisjoint(ports[5:10])


@pytest.mark.parametrize("kind", [samplerd.Client, samplerd.AsyncClient])
def test_a_copy_reads_the_token_from_the_environment(monkeypatch, kind):
    url = "127.0.0.1:1"  # nothing is sent
    without = kind(url)
    monkeypatch.setenv("SAMPLERD_TOKEN", TOKEN)
    clients = [kind(url), kind(url, TOKEN), without, kind(url, "")]
    pickled = pickle.dumps((clients, clients[0].distribution("a").iter_draws()))
    assert TOKEN.encode() not in pickled
    monkeypatch.setenv("SAMPLERD_TOKEN", "another")
    for copies in (pickle.loads(pickled)[0], copy.deepcopy(clients)):
        assert [each.token for each in copies] == ["another"] * 3 + [""]


def test_handles_results_and_errors_cross_to_other_processes(launch):
    table = samplerd.Client(launch(token=TOKEN).url, TOKEN).create(weights={"a": 1, "b": 2})
    stale = table.pinned()
    table.update(set={"a": 0})
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(table.sample, 2).result().labels == ["b", "b"]
        error = pool.submit(stale.draw).exception()
    assert isinstance(error, samplerd.VersionMismatch)
    assert (error.code, error.status) == ("version_mismatch", 412) and error.detail in str(error)
