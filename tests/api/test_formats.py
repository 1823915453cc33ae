"""Bodies and replies as JSON, text and raw numbers, and how one is chosen."""

import math
import struct

import pytest

from harness import DISTRIBUTIONS
from harness.uploads import upload_doubles

pytestmark = pytest.mark.one_store

JSON, TEXT, BINARY = "application/json", "text/plain", "application/octet-stream"


def doubles(*values):
    return struct.pack(f"<{len(values)}d", *values)


@pytest.mark.parametrize("content_type", [
    None, "application/x-www-form-urlencoded", JSON, "Application/JSON; charset=UTF-8"])
@pytest.mark.parametrize("body", [b'{"weights": [1, 2]}', b"[1, 2]", b" \r\n[1, 2]\n"])
def test_json_needs_no_header(api, content_type, body):
    made = api.created(api.post(DISTRIBUTIONS, body=body, content_type=content_type))
    api.patch(f"{made.path}/weights", body=b'{"set": [[0, 0]]}', content_type=content_type).expect()
    drawn = api.post(f"{made.path}/draws", body=b'{"count": 2}', content_type=content_type)
    assert drawn.expect()["draws"] == [1, 1]


def test_a_binary_body_takes_the_other_fields_from_the_query(api):
    query = {"scale": "log_weights", "method": "cdf", "name": "raw", "ttl_seconds": 60,
             "dtype": "float64"}
    made = api.created(api.post(DISTRIBUTIONS, body=doubles(0.1, -math.inf, -7), query=query,
                                content_type=BINARY))
    assert (made.description["method"], made.description["name"]) == ("cdf", "raw")
    assert made.description["expires_at"]
    assert made.read().items() >= {"scale": "log_weights", "weights": [0.1, None, -7]}.items()


def test_a_bad_binary_body_is_refused(api):
    upload_doubles(api, doubles(1, math.nan)).problem("bad_weight", pointer="/weights/1")
    upload_doubles(api, b"").problem("no_positive_weight")
    assert "8" in upload_doubles(api, doubles(1, 2)[:-3]).expect(400)["detail"]


@pytest.mark.parametrize("content_type", ["application/xml", "image/png", "application/yaml"])
def test_other_bodies_are_unsupported(api, content_type):
    made = api.create(weights=[1])
    for method, path in (("POST", DISTRIBUTIONS), ("PATCH", f"{made.path}/weights"),
                         ("POST", f"{made.path}/draws"), ("POST", "/v1/draws")):
        api.request(method, path, body=b"{}", content_type=content_type).problem(
            "unsupported_media_type", mentions=JSON)


def test_a_compressed_body_is_not_misread(api):
    api.post(DISTRIBUTIONS, body=doubles(1, 2), content_type=BINARY,
             headers={"Content-Encoding": "br"}).problem("unsupported_media_type")


@pytest.mark.parametrize("count", [0, 1, 500, 70_001])
@pytest.mark.parametrize("definition, layout, parse", [
    ({"weights": list(range(12_345))}, "I", int),
    ({"pmf": "0.9^abs(k)", "support": [None, None]}, "q", int),
    ({"log_pdf": "-x^2"}, "d", float),
], ids=["finite", "discrete", "continuous"])
def test_every_format_holds_the_same_draws(api, definition, layout, parse, count):
    made = api.create(**definition)
    replies = [made.draw(accept=accept, count=count, seed=9) for accept in (JSON, TEXT, BINARY)]
    draws, text, binary = (reply.expect() for reply in replies)
    assert [parse(line) for line in text.split(b"\n")[:-1]] == draws["draws"]
    assert binary == struct.pack(f"<{count}{layout}", *draws["draws"])
    for reply in replies:
        assert reply.headers["Sampler-Seed"] == draws["seed"] == "9"
        assert reply.headers["Sampler-Stream"] == str(draws["stream"])


def test_text_gives_labels_as_they_are(api):
    made = api.create(weights={'say "hi"': 1, "Zoë": 1, "a\\b": 1})
    reply = made.draw(accept=TEXT, count=50, seed=1)
    assert reply.headers.get_content_charset() == "utf-8"
    assert reply.text.splitlines() == made.draw(count=50, seed=1).expect()["labels"]


@pytest.mark.parametrize("accept", [TEXT, BINARY])
def test_probabilities_are_not_dropped_silently(api, accept):
    reply = api.create(weights=[1]).draw(accept=accept, probabilities=True)
    assert reply.status in (400, 406) and "probabilities" in reply.json["detail"]


@pytest.mark.parametrize("accept, chosen", [
    (None, JSON),
    ("", JSON),
    ("*/*", JSON),
    ("application/*", JSON),
    ("text/*", TEXT),
    ("TEXT/Plain; charset=utf-8", TEXT),
    ("text/plain, */*", TEXT),
    ("application/json, text/plain, */*", JSON),
    ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", JSON),
    ("text/html, image/gif, *; q=.2, */*; q=.2", JSON),
    ("application/json;q=0.5, application/octet-stream", BINARY),
    ("text/plain ; Q=0.501 , application/json ; q=0.5", TEXT),
    ("application/*;q=0, */*", TEXT),
    ("application/json;q=0, application/*", BINARY),
])
def test_accept_picks_the_format(api, accept, chosen):
    reply = api.create(weights=[1]).draw(accept=accept)
    assert (reply.status, reply.media_type) == (200, chosen)


@pytest.mark.parametrize("accept", ["text/csv", "image/*", "*/*;q=0", "application/jsonl"])
def test_a_format_that_is_not_offered_is_refused(api, accept):
    api.create(weights=[1]).draw(accept=accept).problem("not_acceptable", mentions=JSON)


def test_a_write_whose_reply_is_unacceptable_does_not_happen(api):
    made = api.create(weights=[1])
    api.patch(f"{made.path}/weights", {"set": [[0, 2]]}, accept=TEXT).problem("not_acceptable")
    assert made.read()["version"] == 1
