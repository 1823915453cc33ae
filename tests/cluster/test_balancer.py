"""deploy/haproxy.cfg before three replicas, and make cluster."""

import os
import re
import subprocess
import sys

from harness import REPOSITORY, Client, Distribution, wait_until
from harness.daemon import READY
from harness.haproxy import Cluster
from harness.postgres import Postgres
from harness.timing import PATIENCE
from load import under_load

CLIENTS = 8


def draws_by_replica(cluster, work):
    def totals():
        return [replica.api.metric("samplerd_draws_total") for replica in cluster.replicas]

    before = totals()
    work()
    return sorted(after - earlier for after, earlier in zip(totals(), before))


def test_an_id_stays_with_one_replica_and_the_rest_is_spread(store):
    with Cluster(store) as cluster:
        tables = [Distribution(cluster.api, f"abcdef00-0000-4000-8000-{n:012}") for n in range(60)]
        for table in tables:
            table.replace(weights=[1]).expect(201)
        spellings = [tables[0], Distribution(cluster.api, tables[0].id.upper())] * 5

        def one_shots():
            for _ in range(30):
                cluster.api.post("/v1/draws", {"weights": [1]}).expect()

        assert draws_by_replica(cluster, lambda: [t.draws(1) for t in spellings]) == [0, 0, 10]
        assert draws_by_replica(cluster, lambda: [t.draws(1) for t in tables])[0] >= 5
        assert draws_by_replica(cluster, one_shots)[0] >= 5


def test_a_client_in_a_trusted_range_cannot_choose_its_address_or_prefix(store):
    forged = {"X-Forwarded-For": "192.0.2.1", "X-Forwarded-Prefix": "/forged"}
    with Cluster(store, access_log=True, trusted_proxies="127.0.0.0/8") as cluster:
        made = cluster.api.post("/v1/distributions", [1], headers=forged)
        assert made.headers["Location"].startswith("/v1/")
        log = "".join(replica.log for replica in cluster.replicas)
        assert re.findall(r" info (\S+) POST ", log) == ["127.0.0.1"]


def test_a_rolling_restart_under_load_fails_no_request(store):
    with Cluster(store, drain_delay="3s") as cluster:
        tables = [cluster.api.create(weights=[1] * CLIENTS) for _ in range(12)]

        def write_and_draw(number):
            for table in tables:
                written = table.update(add=[[number, 1]]).expect()
                assert table.draw().expect()["version"] >= written["version"]

        with under_load(write_and_draw, CLIENTS) as rounds:
            for replica in cluster.replicas:
                replica.restart()
                cluster.wait_until_whole()
        assert min(rounds) > 0
        assert all(table.read()["weights"] == [1 + n for n in rounds] for table in tables)
        for replica in cluster.replicas:
            replica.kill()  # spares waiting for each to drain


def test_stale_draws_get_through_while_the_database_is_down():
    with Postgres(durable=False) as postgres, Cluster(postgres.url()) as cluster:
        tables = [cluster.api.create(weights=[0, 1]) for _ in range(12)]
        for table in tables:
            table.draws(1)
        postgres.stop()
        wait_until(lambda: "backend ready has no server" in cluster.balancer.log, "the outage")
        for table in tables:
            assert table.draws(1, max_stale_ms=86_400_000) == [1]
            table.draw().problem("unavailable")
        postgres.start()
        cluster.wait_until_whole()
        assert tables[0].draws(1) == [1]


def test_make_cluster_serves_until_it_is_stopped():
    command = [sys.executable, "-B", REPOSITORY / "tests/cluster/serve.py", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True,
                          env=os.environ | {"PYTHONPATH": str(REPOSITORY / "tests")}) as script:
        try:
            url = next(filter(None, map(READY.search, script.stdout)))[1]
            with Client(url) as api:
                assert api.create(weights=[0, 1]).draws(2) == [1, 1]
        finally:
            script.terminate()
        assert script.wait(PATIENCE) == 0
