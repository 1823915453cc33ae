"""Several requests in one."""

import gzip
import json
import uuid

import pytest

from harness import DISTRIBUTIONS, Wire, in_parallel, wait_until

BATCH = "/v1/batch"


def send(api, *requests, **headers):
    return api.post(BATCH, {"requests": requests},
                    headers={name.replace("_", "-"): value for name, value in headers.items()})


def replies(api, *requests, **headers):
    return send(api, *requests, **headers).expect()["replies"]


def outcomes(api, *requests, **headers):
    """Each request's problem code, or else its status."""
    return [each["body"]["code"] if each["status"] >= 400 else each["status"]
            for each in replies(api, *requests, **headers)]


def get(path):
    return {"path": path}


def call(method, path, body=None, **headers):
    return {"method": method, "path": path, "body": body,
            "headers": {name.replace("_", "-"): value for name, value in headers.items()}}


def insert(made, value=1, **headers):
    return call("POST", f"{made.path}/items", {"items": [{"value": value}]}, **headers)


def test_each_reply_is_what_the_request_gets_alone(api):
    made = api.create(weights={"a b": 1, "é&": 2, "c": 3})
    etag = made.describe().etag
    requests = [call("GET", made.path + ending) for ending in (
        "", "/weights?offset=1", "/draws?seed=1&count=5&probabilities", "/parents?seed=2",
        "/draws?seed=1&count=200000", "/survivors?count=2", "/items?label=a+b",
        "/items?l%61bel=%C3%A9%26&&", "/dr%61ws?seed=1", "/draws?count=-1", "/draws?count=1%002",
        "%2Fdraws", "/nowhere", "x", "/draws?" + "&".join(["a=1"] * 201))]
    requests += [
        call("HEAD", made.path), call("BREW", made.path),
        call("GET", made.path, If_None_Match=etag), call("GET", made.path, if_match='"other"'),
        call("POST", "/v1/draws", {"log_pdf": "-x^2", "seed": 3}),
        call("POST", "/v1/draws?seed=3&count=9", list(range(9000))),
        call("POST", "/v1/draws", {"weights": json.loads("[" * 40 + "]" * 40)}),
        call("PATCH", f"{made.path}/weights", {"set": {"c": -1}}),
    ]
    for asked, given in zip(requests, replies(api, *requests), strict=True):
        alone = api.request(asked["method"], asked["path"], asked["body"],
                            headers=asked["headers"], validate=False)
        expected = {"status": alone.status, "etag": alone.etag, "body": alone.body and alone.json}
        assert given == {key: value for key, value in expected.items() if value}, asked


def test_each_request_sees_those_before_it(api):
    path = f"{DISTRIBUTIONS}/made-in-a-batch"
    given = replies(
        api, get(path), call("PUT", path, [1, 0]), get(f"{path}/draws"),
        call("PATCH", f"{path}/weights", {"set": [[0, 0], [1, 1]]}), get(f"{path}/draws"),
        call("DELETE", path), get(f"{path}/draws"))
    assert [each["status"] for each in given] == [404, 201, 200, 200, 200, 204, 404]
    assert [given[index]["body"]["draws"] for index in (2, 4)] == [[0], [1]]
    assert given[3]["etag"] == given[4]["etag"] != given[2]["etag"]


def test_each_draw_has_a_seed_of_its_own(api):
    draw = get(f"{api.create(weights=[1, 1]).path}/draws")
    assert len({each["body"]["seed"] for each in replies(api, *[draw] * 1000)}) == 1000


def test_a_batch_may_be_empty_or_gzipped(api):
    assert replies(api) == []
    body = gzip.compress(json.dumps({"requests": [call("POST", "/v1/draws", [0, 1])]}).encode())
    [given] = api.post(BATCH, body=body, headers={"Content-Encoding": "gzip"}).expect()["replies"]
    assert given["body"]["draws"] == [1]


@pytest.mark.parametrize("bad, pointer", [
    *[(get(path), "/path") for path in (
        "/metrics", "/", "", "v1/draws", "/v1", BATCH, f"{BATCH}?x=1", "/v1/%62atch",
        "/v1/draws\0", "/v1/a\r\nb", "http://localhost/v1/draws", 5)],
    ({}, "/path"), ("/v1/draws", ""), ({"path": "/v1/draws", "url": "x"}, "/url"),
    (call("GET", "/v1/draws", Authorization="Bearer x"), "/headers/Authorization"),
    (call("GET", "/v1/draws", If_Match="a", if_match="b"), "/headers/If-Match"),
    (call("GET", "/v1/draws", Idempotency_Key="k\n0"), "/headers/Idempotency-Key"),
    (call("GET", "/v1/draws", If_Match=None), "/headers/If-Match"),
], ids=str)
def test_a_malformed_request_refuses_the_whole_batch(api, bad, pointer):
    made = api.create(weights=[], capacity=9)
    send(api, insert(made), bad).problem("bad_field", pointer=f"/requests/1{pointer}")
    assert made.describe().expect()["size"] == 0


def test_a_batch_needs_its_list_and_takes_no_condition(api):
    api.post(BATCH, {}).problem("bad_field", pointer="/requests")
    send(api, If_Match="*").problem("bad_field", mentions='"headers"')
    send(api, Idempotency_Key="").problem("bad_field", mentions="empty")


def test_a_batch_has_just_the_rights_of_its_token(launch):
    daemon = launch(token="writer", read_token="reader")
    made = daemon.api.create(weights=[1], capacity=9)
    requests = insert(made), call("DELETE", made.path), get(f"{made.path}/draws")
    with daemon.client(token=None) as stranger, daemon.client(token="reader") as reader:
        send(stranger, *requests).problem("unauthorized")
        assert outcomes(reader, *requests) == ["forbidden", "forbidden", 200]
    assert made.describe().expect()["version"] == 1
    assert outcomes(daemon.api, *requests) == [200, 204, "not_found"]


def test_a_repeat_applies_no_write_again(launch):
    daemon = launch()
    made = daemon.api.create(weights=[], capacity=9)
    requests = insert(made), insert(made), call("POST", DISTRIBUTIONS, [1]), insert(made)
    first = replies(daemon.api, *requests, Idempotency_Key="k")
    assert replies(daemon.restart().api, *requests, Idempotency_Key="k") == first
    assert outcomes(daemon.api, insert(made, 2), Idempotency_Key="k") == ["idempotency_conflict"]
    assert made.describe().expect()["size"] == 3
    assert len(daemon.api.get(DISTRIBUTIONS).expect()["distributions"]) == 2


@pytest.mark.parametrize("opening", ["stored", "refused", "malformed", "dry run"])
def test_a_key_that_one_batch_has_used_lets_no_other_write(api, opening):
    made, other = (api.create(weights=[], capacity=9) for _ in range(2))
    first = {"stored": call("POST", DISTRIBUTIONS, [1]), "refused": insert(made, If_Match='"x"'),
             "malformed": insert(made, "x"),
             "dry run": call("PUT", f"{made.path}?dry_run=true", [1])}[opening]
    write, read = insert(made), get(made.path)
    given = replies(api, first, write, Idempotency_Key=made.id)
    conflict = "idempotency_conflict"
    for requests, expected in (([write], [conflict]), ([read, write], [200, conflict]),
                               ([read, read, write, write], [200, 200, conflict, conflict]),
                               ([insert(other), call("DELETE", other.path)], [conflict] * 2)):
        assert outcomes(api, *requests, Idempotency_Key=made.id) == expected
    assert outcomes(api, first, write, write, Idempotency_Key=made.id)[1:] == [conflict] * 2
    assert replies(api, first, write, Idempotency_Key=made.id)[1] == given[1]
    assert [each.describe().expect()["size"] for each in (made, other)] == [1, 0]


@pytest.mark.concurrent
def test_of_rival_batches_with_one_key_only_one_writes(launch, store_kind):
    daemons = [launch() for _ in range(2 if store_kind == "postgres" else 1)]
    made = [daemons[0].api.create(weights=[], capacity=99) for _ in range(8)]

    def run(index):
        with daemons[index % len(daemons)].client() as client:
            return [outcomes(client, *[insert(made[index])] * 2, Idempotency_Key=f"round {number}")
                    for number in range(10)]

    for rivals in zip(*in_parallel(run, len(made))):
        assert rivals.count([200, 200]) == 1 and rivals.count(["idempotency_conflict"] * 2) == 7


def test_a_write_that_was_refused_is_refused_again_in_a_repeat(api):
    path = f"{DISTRIBUTIONS}/{uuid.uuid4()}"
    requests = (call("DELETE", path), call("PUT", path, [1]),
                call("POST", f"{path}/take", {"count": 2}),
                call("PATCH", f"{path}/weights", {"append": [1]}))
    first = replies(api, *requests, Idempotency_Key=path)
    assert [reply["status"] for reply in first] == [404, 201, 422, 200]
    assert replies(api, *requests, Idempotency_Key=path) == first
    assert api.get(path).expect()["size"] == 2


def test_a_repeat_gets_the_same_verdicts_from_the_limits(launch):
    """A repeated take draws nothing, and a repeated read may be longer than it was."""
    api = launch(max_draws=10, max_reply=2000).api
    stock = api.create(weights=[100])
    take = call("POST", f"{stock.path}/take", {"count": 6, "by": "decrement"})
    first = replies(api, take, take, Idempotency_Key="takes")
    assert [each["status"] for each in first] == [200, 422]
    assert replies(api, take, take, Idempotency_Key="takes") == first
    assert stock.read()["weights"] == [94]

    page = api.create(weights=[1])
    requests = [*[get(f"{page.path}/weights")] * 2, get(page.path),
                call("POST", DISTRIBUTIONS, [1]), take | {"headers": {"Idempotency-Key": "own"}}]
    first = replies(api, *requests, Idempotency_Key="pages")
    assert [each["status"] for each in first[3:]] == [201, 200]
    page.update(append=[0] * 170).expect()
    assert replies(api, *requests, Idempotency_Key="pages")[3:] == first[3:]
    assert "fill max_reply" in replies(api, *requests[:4])[3]["body"]["detail"]


def test_a_requests_own_key_holds_in_any_batch_and_alone(api):
    made = api.create(weights=[], capacity=9)
    asked = insert(made, Idempotency_Key="own")
    [first] = replies(api, asked, Idempotency_Key="one")
    assert replies(api, get(made.path), asked, Idempotency_Key="other")[1] == first
    assert made.add({"value": 1}, headers=asked["headers"]).expect() == first["body"]


def test_the_limits_count_for_the_whole_batch(launch):
    api = launch(max_batch=4, max_draws=10, max_reply=2000).api
    made = api.create(weights={"x" * 700: 1}, capacity=9)
    plain = api.create(weights=[1, 1])
    send(api, *[get(made.path)] * 5).problem("over_limit", mentions="max_batch")
    draws = [get(f"{plain.path}/{ending}") for ending in (
        "draws?count=4", "parents?count=2", "draws?count=3", "draws?count=2")]
    assert outcomes(api, *draws) == [200, 200, "over_limit", 200]
    take = call("POST", f"{api.create(weights=[99]).path}/take?by=decrement&count=6")
    assert outcomes(api, take, take) == [200, "over_limit"]

    rename = call("PATCH", made.path, {"name": "late"})
    assert outcomes(api, *[get(f"{made.path}/draws")] * 3, rename) == [
        200, 200, "over_limit", "over_limit"]
    assert made.describe().expect()["version"] == 1


def test_requests_count_under_their_own_routes(launch):
    api = launch().api
    made = api.create(weights=[1])
    replies(api, *[get(f"{made.path}/draws?count={count}") for count in (2, 3, -1)])
    draws = f'method="GET",route="{DISTRIBUTIONS}/{{id}}/draws"'
    for labels, count in ((f'{draws},status="200"', 2), (f'{draws},status="400"', 1),
                          (f'method="POST",route="{BATCH}",status="200"', 1)):
        assert api.metric(f"samplerd_requests_total{{{labels}}}") == count
    assert api.metric("samplerd_draws_total") == 5


def test_a_run_of_reads_takes_one_version_check(launch, store_kind):
    api = launch().api
    made = [api.create(weights=[1], capacity=9) for _ in range(16)]
    run = [get(f"{each.path}/draws") for each in made]
    birth = [insert(made[0]), get(f"{made[0].path}/parents")]
    for requests, checks in ((run, 1), ([*run, insert(made[0]), *run], 2), (birth, 0)):
        before = api.metric("samplerd_version_checks_total")
        assert set(outcomes(api, *requests)) == {200}
        assert api.metric("samplerd_version_checks_total") - before == (
            checks if store_kind == "postgres" else 0)


@pytest.mark.concurrent
@pytest.mark.one_store
def test_a_long_batch_holds_up_nobody(launch):
    """Each of its requests is quick, and they are on the only HTTP thread."""
    count = 100_000
    api = launch(threads=1, max_batch=count, max_draws=10**9).api
    made = api.create(weights=[1, 2])
    requests = [get(f"{made.path}/draws?count=100&probabilities")] * count
    with Wire(api.url) as wire:
        wire.send_request("POST", BATCH, json.dumps({"requests": requests}).encode())
        seen = wait_until(lambda: api.metric("samplerd_draws_total"), "the batch to begin")
        assert seen < 100 * count
    wait_until(lambda: api.metric("samplerd_pending_requests") == 0, "the batch to end")
