"""What an operator sees: /metrics and the log."""

import json
import re
import subprocess

import pytest

from harness import DISTRIBUTIONS, REPOSITORY, Wire, wait_until

pytestmark = pytest.mark.one_store

LOG_LINE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z (info|warning|error) [ -~]+")
DRAW_ROUTE = 'method="POST",route="/v1/distributions/{id}/draws"'


def scrape(api):
    """Each sample's value, by its name and labels."""
    samples = [line.rsplit(" ", 1) for line in api.get("/metrics").text.splitlines()
               if not line.startswith("#")]
    assert len(dict(samples)) == len(samples), "a series is repeated"
    return {series: float(value) for series, value in samples}


def test_promtool_accepts_the_metrics(api):
    api.create(weights=[1]).draws(1)
    api.get('/"no%0Awhere').problem("not_found")
    done = subprocess.run(["promtool", "check", "metrics"], input=api.get("/metrics").text,
                          text=True, capture_output=True)
    assert done.returncode == 0, done.stderr


def test_the_manual_lists_every_metric(api):
    manual = (REPOSITORY / "docs/configuration.md").read_text()
    names = re.findall(r"^# TYPE (?:samplerd_)?(\w+)", api.get("/metrics").text, re.MULTILINE)
    assert names and [name for name in names if f"`{name}`" not in manual] == []


def test_the_counters_count(launch):
    daemon = launch(memory_limit="64M")
    made = daemon.api.create(weights=[1] * 10_000)
    made.update(set=[[0, 2]]).expect()
    for count in (5, 100_000):
        made.draws(count)
    made.draw(count=-1).problem("bad_field")
    made.parents(3, mates=2)

    seen = scrape(daemon.api)
    assert seen.items() >= {
        f'samplerd_requests_total{{{DRAW_ROUTE},status="200"}}': 2,
        f'samplerd_requests_total{{{DRAW_ROUTE},status="400"}}': 1,
        "samplerd_draws_total": 100_011, "samplerd_builds_total": 1, "samplerd_rebuilds_total": 1,
        "samplerd_loads_total": 0, "samplerd_store_errors_total": 0, "samplerd_store_up": 1,
        "samplerd_distributions_loaded": 1, "samplerd_memory_limit_bytes": 64 << 20,
        "samplerd_connections": 1, "samplerd_pending_requests": 0,
    }.items()
    assert (made.description["bytes"] <= seen["samplerd_memory_used_bytes"]
            <= seen["process_resident_memory_bytes"])

    daemon.restart()
    for _ in range(2):
        made.draws(1)
    assert scrape(daemon.api)["samplerd_loads_total"] == 1


def test_the_count_of_draws_does_not_wrap(launch):
    api = launch().api
    made, count = api.create(weights=[1, 2]), 2**53
    for _ in range(2**64 // count + 1):
        made.draw(count=count, output="counts").expect()
    assert api.metric("samplerd_draws_total") == 2**64 + count


def test_the_histogram_is_cumulative_and_holds_every_request(launch):
    api = launch().api
    made = api.create(weights=[1, 2])
    for count in (1, 1, 1000, 200_000):
        made.draws(count)
    seen, name = scrape(api), "samplerd_request_duration_seconds"
    buckets = {float(re.search('le="(.*)"', series)[1]): count for series, count in seen.items()
               if series.startswith(f"{name}_bucket{{{DRAW_ROUTE}")}
    counts = [buckets[bound] for bound in sorted(buckets)]
    assert counts == sorted(counts) and counts[0] < counts[-1]
    assert counts[-1] == seen[f"{name}_count{{{DRAW_ROUTE}}}"] == 4
    slowest_exceeds = max(bound for bound, count in buckets.items() if count < 4)
    assert seen[f"{name}_sum{{{DRAW_ROUTE}}}"] > slowest_exceeds


def test_clients_cannot_multiply_the_series(api):
    def visit(number):
        api.create(weights=[1], name=f"name {number}").draws(1)
        api.request("ABC"[number], f"/nowhere/{number}").problem("not_found")
        return scrape(api).keys()

    assert [visit(number) for number in range(3)][1] == scrape(api).keys()


def test_memory_is_given_back(launch):
    api = launch().api
    made = api.create(weights={str(index): 1 for index in range(20_000)})
    made.update(append={"new": 1}).expect()
    made.update(set=[[0, -1]]).problem("bad_weight")
    made.draws(50_000)
    made.delete().expect(204)
    wait_until(lambda: api.metric("samplerd_memory_used_bytes") < 100_000, "memory to come back")


def test_requests_are_not_logged_unless_asked(launch):
    daemon = launch()
    started = daemon.log
    daemon.api.create(weights=[1]).draw(count=-1).problem("bad_field")
    assert daemon.log == started


def test_the_access_log_has_a_line_a_request(launch):
    daemon = launch(access_log=True)
    made = daemon.api.create(weights=[1])
    drawn = daemon.api.get(f"{made.path}/draws?count=7")
    daemon.api.get("/nowhere")
    daemon.stop()
    assert re.findall(r" 127\.0\.0\.1 (\w+) (\S+) (\d+) ", daemon.log) == [
        ("POST", DISTRIBUTIONS, "201"), ("GET", f"{made.path}/draws", "200"),
        ("GET", "/nowhere", "404")]
    assert f" 200 {len(drawn.body)} bytes " in daemon.log


def test_a_client_cannot_forge_a_line_of_the_log(launch):
    daemon = launch(access_log=True)
    targets = ["/a%0D%0Aforged", "/%1B[2J", "/%C2%9B2J%E2%80%A8%FF", "/%25n%25s", "/a%20200%20",
               "/" + "%0A" * 5000]
    for target in targets:
        with Wire(daemon.url) as wire:
            wire.send_head("GET", target)
            wire.reply().problem("not_found")
    daemon.stop()
    lines = daemon.log.splitlines()
    assert [line for line in lines if not LOG_LINE.fullmatch(line)] == []
    assert re.findall(r" GET \S+ (\S+) ", daemon.log) == ["404"] * len(targets)


def test_health_probes_stay_out_of_the_log(launch):
    daemon = launch(access_log=True)
    for path in ("/healthz", "/readyz", "/metrics"):
        daemon.api.get(path).expect()
    assert re.findall(r" GET (\S+) ", daemon.log) == ["/metrics"]


def test_a_request_has_its_clients_id_or_a_fresh_one(launch):
    daemon = launch(access_log=True)
    sent = ["trace-1", None, None, "", "x" * 201, "caf\xe9"]
    ids = [daemon.api.get("/nowhere", headers={"X-Request-Id": id}).headers["X-Request-Id"]
           for id in sent]
    assert ids[0] == "trace-1" and all(re.fullmatch("[0-9a-f]{32}", id) for id in ids[1:])
    assert len(set(ids)) == len(sent)
    assert re.findall(r" request_id=(.*)", daemon.log) == ids


def test_the_log_may_be_json(launch):
    daemon = launch(access_log=True, log_format="json")
    id = 'a "b" \\'
    reply = daemon.api.get("/%22%0A%FF?secret=1", headers={"X-Request-Id": id})
    daemon.api.post("/v1/batch", {"requests": [{"path": DISTRIBUTIONS}]},
                    headers={"X-Request-Id": id}).expect()
    daemon.stop()
    lines = [json.loads(line) for line in daemon.log.splitlines()]
    assert all(line.keys() >= {"time", "level", "message"} for line in lines)
    first, *batch = [line for line in lines if line.get("request_id") == id]
    assert first.items() >= {"client": "127.0.0.1", "method": "GET", "path": '/"\n\ufffd',
                             "status": 404, "bytes": len(reply.body)}.items()
    assert [line["path"] for line in batch] == [DISTRIBUTIONS, "/v1/batch"]
