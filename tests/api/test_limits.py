"""Each limit lets its own size through, and refuses the next."""

import struct

import pytest

from harness import DISTRIBUTIONS, Daemon, Wire

pytestmark = pytest.mark.one_store

BODY = 4096


@pytest.fixture(scope="module")
def tight(new_store):
    with Daemon(store=new_store("sqlite"), max_items=4, max_draws=1000, max_body=BODY,
                max_reply="16K", max_json_depth=3, max_label=100, max_formula=20,
                max_formula_depth=3) as daemon:
        yield daemon.api


def padded(size):
    return b"[1]".ljust(size)


def in_chunks(body):
    return (body[start:start + 1000] for start in range(0, len(body), 1000))


@pytest.mark.parametrize("content_type, encode", [
    ("application/json", lambda items: str([1] * items).encode()),
    ("application/json", lambda items: b'{"fitness": {%s}}' % b",".join(
        b'"%d": 1' % index for index in range(items))),
    ("text/csv", lambda items: b"1\n" * items),
    ("application/octet-stream", lambda items: struct.pack("<d", 1) * items),
])
@pytest.mark.parametrize("route, status", [(DISTRIBUTIONS, 201), ("/v1/draws", 200)])
def test_items(tight, content_type, encode, route, status):
    query = {"dtype": "float64"} if content_type == "application/octet-stream" else {}
    tight.post(route, body=encode(4), content_type=content_type, query=query).expect(status)
    tight.post(route, body=encode(5), content_type=content_type, query=query).problem(
        "over_limit", mentions="max_items")


def test_appended_items(tight):
    made = tight.create(weights=[1, 2])
    made.update(append=[3, 4, 5]).problem("over_limit", "/append", mentions="max_items")
    assert made.update(append=[3, 4], set=[[0, 1]] * 9).expect()["size"] == 4


@pytest.mark.parametrize("options", [
    lambda count: {"count": count},
    lambda count: {"count": count, "spread": "systematic"},
    lambda count: {"uniforms": [0] * count},
    lambda count: {"bits": "0" * count},
])
def test_draws(tight, options):
    made = tight.create(weights=[1, 1], method="cdf")
    assert len(made.draw(**options(1000)).expect()["draws"]) == 1000
    made.draw(**options(1001)).problem("over_limit", mentions="max_draws")


def test_counts_reach_2_to_the_53(tight):
    made = tight.create(weights=[1, 1])
    assert sum(made.draw(count=2**53, output="counts").expect()["counts"]) == 2**53
    made.draw(count=2**53 + 1, output="counts").problem("over_limit", "/count")


def test_count_times_mates(tight):
    made = tight.create(weights=[1, 1])
    made.parents(100, mates=10)
    for count, mates in (101, 10), (1, 1001), (2**32, 2**32), (2**63, 2):
        made.mate(count=count, mates=mates).problem("over_limit", mentions="max_draws")


@pytest.mark.parametrize("accept", ["application/json", "text/plain"])
def test_long_labels_times_many_draws(tight, accept):
    made = tight.create(weights={"x" * 100: 1})
    made.draw(count=100, accept=accept).expect()
    made.draw(count=200, accept=accept).problem("over_limit", mentions="max_reply")
    made.mate(count=100, accept=accept).problem("over_limit", mentions="max_reply")
    made.draw(count=1000, accept="application/octet-stream").expect()


def test_a_long_label_that_is_not_drawn_does_not_count(tight):
    tight.create(weights={"x" * 100: 0, "y": 1}).draws(1000)


def test_labels_are_measured_in_bytes(tight):
    made, long = tight.create(weights={"é" * 50: 1}), "é" * 50 + "x"
    for reply in (tight.define(weights={long: 1}), tight.define(weights=[1], labels=[long]),
                  tight.post(DISTRIBUTIONS, body=f"a,1\n{long},1\n".encode()),
                  made.update(append={long: 1})):
        reply.problem("over_limit", mentions="max_label")


def test_formulas(tight):
    tight.create(log_pdf="-x^2".ljust(20))
    tight.define(log_pdf="-x^2".ljust(21)).problem("over_limit", "/log_pdf", mentions="max_formula")
    tight.create(pdf="((1))", support=[0, 1])
    tight.define(pdf="((((1))))", support=[0, 1]).problem("over_limit", "/pdf", mentions="3 deep")


def test_nesting(tight):
    made = tight.create(weights=[1])
    made.update(set=[[0, 2]]).expect()
    made.update(set=[[[0], 2]]).problem("over_limit", mentions="max_json_depth")


@pytest.mark.parametrize("send", [bytes, in_chunks])
def test_bodies(tight, send):
    tight.post(DISTRIBUTIONS, body=send(padded(BODY))).expect(201)
    for size in BODY + 1, 2_000_000:
        tight.post(DISTRIBUTIONS, body=send(padded(size))).problem("too_large", mentions="max_body")


def test_a_chunked_body_is_refused_before_it_ends(tight):
    with Wire(tight.url) as wire:
        wire.send_head("POST", DISTRIBUTIONS, "Transfer-Encoding: chunked")
        wire.send(b"ffffffff\r\n" + padded(BODY + 1))
        wire.reply().problem("too_large")


def test_the_defaults_are_the_documented_ones(api):
    made = api.create(weights={"x" * 1024: 1})
    api.define(weights={"x" * 1025: 1}).problem("over_limit")
    made.draw(count=10**7 + 1).problem("over_limit")
    made.draw(count=2 * 10**6).problem("over_limit", mentions="max_reply")
    api.create(log_pdf="-x^2".ljust(4096))
    api.define(log_pdf="-x^2".ljust(4097)).problem("over_limit")
    api.create(pdf="(" * 64 + "1" + ")" * 64, support=[0, 1])
    api.define(pdf="(" * 65 + "1" + ")" * 65, support=[0, 1]).problem("over_limit")
    api.post(DISTRIBUTIONS, body=b"[" * 32 + b"]" * 32).problem("bad_field")
    api.post(DISTRIBUTIONS, body=b"[" * 33 + b"]" * 33).problem("over_limit")
    with Wire(api.url) as wire:
        wire.send_head("POST", DISTRIBUTIONS, f"Content-Length: {2**30 + 1}")
        wire.reply().problem("too_large")


def test_the_deepest_formula_that_may_be_allowed_fits_the_stack(launch):
    api = launch(max_formula=10**6, max_formula_depth=1024).api
    for opener in "(", "abs(", "2^", "2^-", "min(1,":
        api.define(pdf=opener * 100_000 + "x").problem("over_limit", mentions="nest")


def test_lower_limits_leave_what_is_stored_usable(launch):
    daemon = launch()
    table = daemon.api.create(weights={"first": 1, "second": 2, "third": 3})
    law = daemon.api.create(pdf="exp(-((x - 1) / 2)^2)")
    before = table.draws(10), law.draws(10)
    daemon.restart(max_items=2, max_label=2, max_formula=2, max_formula_depth=1)
    assert (table.draws(10), law.draws(10)) == before
    table.update(set={"second": 5}).expect()
    table.update(append={"4": 1}).problem("over_limit")
