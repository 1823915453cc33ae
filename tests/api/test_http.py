"""HTTP itself, with the places where libmicrohttpd needs help."""

import contextlib
import gzip
import os
import signal

import pytest

from harness import DISTRIBUTIONS, Wire

pytestmark = pytest.mark.one_store

CHUNKED_BODY = b"5\r\n[1,2]\r\n0\r\n\r\n"


@pytest.fixture
def wire(api):
    with Wire(api.url) as connection:
        yield connection


def assert_still_usable(wire):
    wire.send_head("GET", "/healthz")
    assert wire.reply().expect() == {"status": "ok"}


@pytest.mark.concurrent
@pytest.mark.parametrize("count", [127, 128, 129, 256])
def test_requests_that_arrive_at_the_same_instant_are_all_answered(launch, count):
    """With epoll, libmicrohttpd waits for more events when it gets exactly 128."""
    daemon = launch(threads=1, idle_timeout="10m")
    with contextlib.ExitStack() as connections:
        wires = [connections.enter_context(Wire(daemon.url)) for _ in range(count)]
        for wire in wires:
            assert_still_usable(wire)
        os.kill(daemon.pid, signal.SIGSTOP)
        os.waitpid(daemon.pid, os.WUNTRACED)
        try:
            for wire in wires:
                wire.send_head("GET", "/healthz")
        finally:
            os.kill(daemon.pid, signal.SIGCONT)
        assert [wire.reply().status for wire in wires] == [200] * count


def test_one_connection_serves_every_kind_of_outcome(api, wire):
    made = api.create(weights=[1, 2])
    for method, path, body, status in (
        ("GET", f"{made.path}/draws", b"", 200),
        ("GET", f"{made.path}/draws?count=200000", b"", 200),
        ("POST", DISTRIBUTIONS, b"[1]", 201),
        ("POST", DISTRIBUTIONS, b"[-1]", 422),
        ("POST", DISTRIBUTIONS, b"[1", 400),
        ("POST", "/nowhere", b"[1]", 404),
        ("PUT", "/healthz", b"[1]", 405),
        ("PATCH", f"{made.path}/weights", b'{"add": [[0, 1]]}', 200),
        ("DELETE", made.path, b"", 204),
    ):
        wire.send_request(method, path, body)
        assert wire.reply().status == status
    assert_still_usable(wire)


def test_pipelined_requests_are_answered_in_order(api, wire):
    made, body = api.create(weights=[1]), '{"add": [[0, 1]]}'
    head = f"HTTP/1.1\r\nHost: {wire.host}\r\n"
    wire.send(5 * (f"PATCH {made.path}/weights {head}Content-Length: {len(body)}\r\n\r\n{body}"
                   f"GET {made.path}/draws {head}\r\n").encode())
    assert [wire.reply().expect()["version"] for _ in range(10)] == [2, 2, 3, 3, 4, 4, 5, 5, 6, 6]


def test_http_1_0_is_served(api, wire):
    wire.send(f"GET {api.create(weights=[1]).path}/draws?count=99999 HTTP/1.0\r\n\r\n".encode())
    assert wire.reply().expect()["draws"] == [0] * 99_999


def test_a_client_that_has_finished_sending_still_gets_its_reply(api, wire):
    wire.send_head("GET", f"{api.create(weights=[1]).path}/draws?count=100000")
    wire.finish_sending()
    assert len(wire.reply().expect()["draws"]) == 100_000


def test_a_chunked_body_may_be_cut_anywhere(api):
    body = '{"weights": {"Zoë": 1.25e2, "\\u00e9": 3}}'.encode()
    made = api.created(api.post(DISTRIBUTIONS, body=(bytes([byte]) for byte in body)))
    assert made.read().items() >= {"labels": ["Zoë", "é"], "weights": [125, 3]}.items()


def test_half_a_body_registers_nothing(launch):
    daemon = launch()
    with Wire(daemon.url) as wire:
        wire.send_head("POST", DISTRIBUTIONS, "Content-Length: 8")
        wire.send(b"1\n2\n")
    assert daemon.restart().api.get(DISTRIBUTIONS).expect()["distributions"] == []


def test_expect_gets_leave_to_continue(wire):
    wire.send_head("POST", DISTRIBUTIONS, "Content-Length: 5", "Expect: 100-continue")
    wire.await_continue()
    wire.send(b"[1,2]")
    assert wire.reply().expect(201)["size"] == 2
    assert_still_usable(wire)


@pytest.mark.parametrize("path, length, status", [(DISTRIBUTIONS, 2**40, 413),
                                                  ("/nowhere", 10**7, 404)])
def test_expect_spares_an_upload_that_would_be_refused(wire, path, length, status):
    wire.send_head("POST", path, f"Content-Length: {length}", "Expect: 100-continue")
    assert wire.socket.recv(12) == f"HTTP/1.1 {status}".encode()


@pytest.mark.parametrize("headers", [
    ["Content-Length: 5", "Content-Length: 15"],
    ["Content-Length: 15", "Transfer-Encoding: chunked"],
    ["Transfer-Encoding: gzip, chunked"],
    ["Transfer-Encoding: chunked", "Transfer-Encoding: identity"],
    ["Transfer-Encoding : chunked"],
], ids=str)
def test_doubtful_framing_is_refused_and_ends_the_connection(wire, headers):
    wire.send_head("POST", DISTRIBUTIONS, *headers)
    wire.send(CHUNKED_BODY)
    assert wire.reply().status in (400, 501)  # libmicrohttpd 1.0 refuses first, in its own words
    assert wire.read_until_closed() == b""


@pytest.mark.parametrize("length", ["-1", "5x", "9" * 30])
def test_a_malformed_length_is_refused(wire, length):
    wire.send_head("POST", DISTRIBUTIONS, f"Content-Length: {length}")
    assert wire.read_until_closed()[:12] in (b"HTTP/1.1 400", b"HTTP/1.1 413")


@pytest.mark.parametrize("target", [
    "/healthz%00x", "{path}%00", "{path}%00/draws", "{path}%2Fdraws", "{path}%2fdraws",
    "/v1%2Fdistributions", "{path}/draws?count=1%002", "{path}/draws?count%00x=2",
    f"{DISTRIBUTIONS}?name=a%00b",
])
def test_an_escape_cannot_cut_or_split_the_target(api, target):
    path = api.create(weights=[1]).path
    assert api.get(target.format(path=path), validate=False).status == 400


def test_the_query_is_decoded_once(api):
    made = api.create(weights=[1], name="50%25 a+b")
    for query in ("name=50%2525+a%2Bb", "n%61me=50%2525%20a%2bb&"):
        assert api.get(f"{DISTRIBUTIONS}?{query}").expect()["distributions"] == [made.description]


@pytest.mark.parametrize("query", ["count", "count=", "count=1&count=2"])
def test_a_bare_or_repeated_key_is_refused(api, query):
    api.get(f"{api.create(weights=[1]).path}/draws?{query}").problem("bad_field", pointer="/count")


def test_a_list_may_repeat_its_key_200_times(api):
    made, keys = api.create(weights=[1, 2]), [f"user-{number}" for number in range(200)]
    path = f"{made.path}/draws?" + "&".join(f"key={key}" for key in keys)
    assert api.get(path).expect() == api.post(f"{made.path}/draws", {"key": keys}).expect()
    api.get(f"{path}&key=more").problem("bad_field", mentions="JSON body")


def test_a_repeated_header_counts_as_a_list(api, wire):
    made = api.create(weights=[1])
    wire.send_head("GET", f"{made.path}/draws", 'If-Match: "other"',
                   f"If-Match: {made.describe().etag}", "Accept: image/png", "Accept: text/plain")
    assert wire.reply().expect() == b"0\n"


@pytest.mark.parametrize("folded", [
    'If-Match:\r\n "1-0"', 'If-Match: "1-0",\r\n\t"2-0"', "If-Match:\r\n 1-0",
    "If-None-Match:\r\n *", 'If-None-Match: "1-0",\r\n *', "If-None-Match:\r\n \r\n *"])
@pytest.mark.parametrize("is_last", [False, True])
def test_a_folded_condition_is_never_dropped(api, wire, folded, is_last):
    made, headers = api.create(weights=[1]), [folded, "Content-Length: 5"]
    wire.send_head("PUT", made.path, *headers[::-1] if is_last else headers)
    wire.send(b"[1,2]")
    assert wire.reply().status in (400, 412)
    assert made.describe().expect()["version"] == 1


def test_blanks_after_a_value_do_not_count(api):
    made = api.create(weights=[1])

    def add(blanks):
        headers = {"Idempotency-Key": "once", "Content-Encoding": "gzip", "If-Match": "*",
                   "Content-Type": "application/json", "Host": "localhost", "X-Request-Id": "mine",
                   "Origin": "http://localhost", "Accept": "application/json"}
        return api.patch(f"{made.path}/weights", body=gzip.compress(b'{"add": [[0, 1]]}'),
                         headers={name: value + blanks for name, value in headers.items()})

    for blanks in (" \t", "", " "):
        reply = add(blanks)
        assert (reply.expect()["version"], reply.headers["X-Request-Id"]) == (2, "mine")


def test_bytes_that_are_not_utf8_leave_a_problem_well_formed(api):
    api.get(f"{DISTRIBUTIONS}?%FF%22%0A=1").problem("bad_field")
    api.get("/%FF%22").problem("not_found")
    api.post(DISTRIBUTIONS, body=b"1", content_type='\xff/"').problem("unsupported_media_type")


@pytest.mark.parametrize("garbage", [b"\x16\x03\x01\x02\x00\x01\r\n\r\n", b"GET\r\n\r\n",
                                     b"GET /" + b"x" * 300_000 + b" HTTP/1.1\r\n\r\n"],
                         ids=["handshake", "no target", "long target"])
def test_garbage_ends_only_its_own_connection(api, wire, garbage):
    with contextlib.suppress(ConnectionError):
        wire.send(garbage)
    assert not wire.read_until_closed().startswith(b"HTTP/1.1 2")
    api.get("/healthz").expect()
