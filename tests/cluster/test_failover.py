"""Several hosts: switchovers, hosts that hang, read-only primaries and synchronous standbys."""

import concurrent.futures
import contextlib
import socket

import pytest

from harness import DISTRIBUTIONS, Daemon, in_parallel, run_samplerd, wait_until
from harness.daemon import free_port
from harness.postgres import PgBouncer
from load import under_load
from relay import Relay

WAITING_COMMITS = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'"


@pytest.fixture
def running():
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def launch(running, primary):
    """launch(*hosts, **settings) starts a replica with those hosts in its URL."""
    def start(*hosts, query="", **settings):
        url = primary.reroute(primary.url(), *(host.port for host in hosts))
        return running(Daemon(store=url + query, **settings))

    return start


@pytest.fixture(params=["direct", "pooled"])
def reach(request, running):
    """reach(server) is the server itself, or a PgBouncer in front of it."""
    return lambda server: server if request.param == "direct" else running(PgBouncer(server))


def answer(request):
    """The first reply that is not a 503."""
    return wait_until(lambda: (reply := request()).status != 503 and reply, "an answer")


def await_watcher(server):
    """A replica's watcher is the connection that asks its questions again and again."""
    asked = ("SELECT pid, query_start FROM pg_stat_activity"
             " WHERE application_name = 'samplerd' AND query LIKE '%AS followers%'")
    seen = set()
    wait_until(lambda: seen.update(server.sql(asked).splitlines())
               or len(seen) > len({row.split("|")[0] for row in seen}), "the watcher to connect")


def open_all_connections(die):
    die.draws(1)
    for reply in in_parallel(lambda _: die.client.get(DISTRIBUTIONS), 16):
        reply.expect()


def assert_reads(die, weights):
    """`weights` has a single 1, and otherwise zeros."""
    assert die.draws(1) == [weights.index(1)]
    assert die.read()["weights"] == weights
    described = die.describe().expect()
    for _ in range(8):
        assert described in die.client.get(DISTRIBUTIONS).expect()["distributions"]


def test_no_replica_reads_from_the_old_primary_after_a_switchover(primary, standby, launch, reach):
    hosts = reach(primary), reach(standby)
    writer, reader = launch(*hosts), launch(*hosts)
    die = writer.api.create(weights=[1, 0])
    open_all_connections(die.through(reader.api))
    with under_load(lambda _: assert_reads(die.through(reader.api), [1, 0]), 2):
        standby.switch_over()

    die.update(set=[[0, 0], [1, 1]]).expect()
    new = writer.api.create(weights=[1])
    for replica in reader, writer:
        assert_reads(die.through(replica.api), [0, 1])
        assert new.through(replica.api).draws(1) == [0]
        replica.api.get("/readyz").expect()


def test_a_promotion_while_the_hosts_are_asked_fails_nothing(primary, standby, launch, running):
    path = running(Relay(primary.port))
    replica = launch(path, standby, store_timeout="10m")
    die = replica.api.create(weights=[0, 1])
    primary.configure("default_transaction_read_only", "on")
    await_watcher(primary)
    await_watcher(standby)
    path.hold_next_connection()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        drawn = pool.submit(die.draws, 1)
        wait_until(lambda: path.is_holding and standby.sql(
            "SELECT 1 FROM pg_stat_activity WHERE application_name = 'samplerd'"
            " AND state = 'idle' AND query <> '' HAVING count(*) > 1"),
            "the standby to answer, and not the primary")
        standby.switch_over()
        replica.api.create(weights=[1])  # on another connection, which finds the later timeline
        path.release_connection()
        assert drawn.result() == [1]
    assert replica.api.metric("samplerd_store_errors_total") == 0


def test_replicas_follow_a_pooler_to_the_new_primary(primary, standby, launch, running):
    pooler = running(PgBouncer(primary))
    writer, reader = launch(pooler), launch(pooler)
    die = writer.api.create(weights=[1, 0])
    open_all_connections(die.through(reader.api))
    pooler.point_at(standby)
    reader.await_readiness(503)
    die.through(reader.api).draw().problem("unavailable")

    standby.switch_over()
    answer(lambda: die.update(set=[[0, 0], [1, 1]])).expect()
    reader.await_readiness()
    assert_reads(die.through(reader.api), [0, 1])


def await_failover(replica):
    replica.wait_for_log("primary is now .* timeline 2; it was .* timeline 1")
    assert replica.api.metric("samplerd_store_failovers_total") == 1


def test_replicas_leave_a_replaced_primary_that_still_takes_writes(primary, standby, launch, reach):
    hosts = reach(primary), reach(standby)
    writer, reader = launch(*hosts), launch(*hosts)
    die = writer.api.create(weights=[1, 0])
    open_all_connections(die.through(reader.api))
    standby.catch_up()
    standby.promote()
    await_failover(writer)
    await_failover(reader)
    die.update(set=[[0, 0], [1, 1]]).expect()
    assert_reads(die.through(reader.api), [0, 1])
    versions = [host.sql("SELECT version FROM samplerd_distributions")
                for host in (primary, standby)]
    assert versions == ["1", "2"]
    assert reader.api.metric("samplerd_version_regressions_total") == 0


def test_replicas_follow_a_proxy_that_leaves_old_connections_open(primary, standby, launch,
                                                                  running):
    proxy = running(Relay(primary.port))
    replica = launch(proxy)
    die = replica.api.create(weights=[1])
    await_watcher(primary)
    standby.catch_up()
    standby.promote()
    proxy.redirect(standby.port)
    await_failover(replica)
    die.update(add=[[0, 1]]).expect()
    assert standby.sql("SELECT version FROM samplerd_distributions") == "2"


def test_a_commit_stops_waiting_for_the_standby_that_was_promoted(primary, standby, launch):
    standby.make_synchronous()
    die = launch(primary, standby, store_timeout="10m").api.create(weights=[1])
    standby.configure("primary_conninfo", "")
    wait_until(lambda: not primary.sql("SELECT 1 FROM pg_stat_replication"), "the standby to leave")
    key = {"Idempotency-Key": "once"}
    with concurrent.futures.ThreadPoolExecutor() as pool:
        written = pool.submit(die.update, key, add=[[0, 1]])
        wait_until(lambda: primary.sql(f"SELECT 1 {WAITING_COMMITS}"), "the commit to wait")
        standby.promote()
        written.result().problem("unavailable")
    assert answer(lambda: die.update(key, add=[[0, 1]])).expect()["version"] == 2


def test_writes_that_a_failover_loses_are_logged_and_counted(primary, standby, launch):
    replica = launch(primary, standby)
    die = replica.api.create(weights=[1, 0])
    standby.catch_up()
    standby.configure("primary_conninfo", "")
    wait_until(lambda: not primary.sql("SELECT 1 FROM pg_stat_replication"), "the standby to leave")
    die.update(set=[[0, 0], [1, 1]]).expect()
    standby.promote()
    await_failover(replica)
    assert_reads(die, [1, 0])
    replica.wait_for_log(f"{die.id} went back from version 2")
    assert replica.api.metric("samplerd_version_regressions_total") == 1


def test_a_read_only_primary_needs_an_answer_from_one_address_family(primary, launch, running):
    launch(primary).api.create(name="die", weights=[0, 1])
    primary.configure("default_transaction_read_only", "on")
    running(socket.create_server(("127.0.0.2", primary.port)))  # which never answers
    url = (f"postgresql://samplerd:{primary.password}@/postgres?port={primary.port}"
           "&host=db,db&hostaddr=::ffff:127.0.0.2,127.0.0.1")
    api = running(Daemon(store=url, store_timeout="10m")).api
    [die] = api.get(DISTRIBUTIONS).expect()["distributions"]
    assert api.get(f"{DISTRIBUTIONS}/{die['id']}/draws").expect()["draws"] == [1]


def test_a_read_only_primary_serves_until_it_has_a_successor(primary, standby, launch, reach):
    hosts = reach(primary), reach(standby)
    early = launch(*hosts, query="?target_session_attrs=read-write")
    die = early.api.create(weights=[1, 0])
    primary.configure("default_transaction_read_only", "on")
    replicas = [early, launch(*hosts), launch(hosts[0])]
    for replica in replicas:
        die.through(replica.api).update(add=[[1, 1]]).problem("unavailable", mentions="read-only")
        assert_reads(die.through(replica.api), [1, 0])
        replica.api.get("/readyz").expect()

    standby.switch_over()
    die.update(set=[[0, 0], [1, 1]]).expect()
    assert_reads(die.through(replicas[1].api), [0, 1])


def test_a_read_only_primary_serves_alone_and_takes_writes_again(primary, standby, launch):
    die = launch(primary, standby).api.create(weights=[1, 0])
    standby.stop()
    primary.configure("default_transaction_read_only", "on")
    assert_reads(die, [1, 0])
    primary.configure("default_transaction_read_only", "off")
    die.update(set=[[0, 0], [1, 1]]).expect()
    assert_reads(die, [0, 1])


def test_a_replica_that_cannot_ask_the_successor_is_not_ready(primary, standby, launch, running):
    path = running(Relay(standby.port))
    writer, reader = launch(primary, standby), launch(primary, path, store_timeout="2s")
    die = writer.api.create(weights=[1, 0])
    seen = die.through(reader.api)
    answer(seen.draw).expect()
    path.freeze()
    standby.switch_over()
    die.update(set=[[0, 0], [1, 1]]).expect()
    seen.draw().problem("unavailable")
    reader.await_readiness(503)
    path.thaw()
    assert answer(seen.draw).expect()["draws"] == [1]

    standby.stop()
    seen.draw().problem("unavailable")
    reader.wait_for_log("former primary")


def test_a_write_under_way_does_not_commit_on_the_old_primary(primary, standby, launch, running):
    path = running(Relay(primary.port))
    die = launch(path, standby, store_timeout="60s").api.create(weights=[1])
    path.delay_next_commit()
    die.update(add=[[0, 1]]).problem("unavailable")
    primary.configure("default_transaction_read_only", "on")
    path.deliver_commit()
    standby.switch_over()
    assert primary.sql("SELECT version FROM samplerd_distributions") == "1"


def test_replicas_leave_a_frozen_first_host_and_do_not_return(primary, standby, launch, running):
    standby.make_synchronous()
    path = running(Relay(primary.port))
    replica = launch(path, standby, store_timeout="2s")
    die = replica.api.create(weights=[1, 0])
    open_all_connections(die)
    path.freeze()
    standby.promote()
    key = {"Idempotency-Key": "once"}
    assert answer(lambda: die.update(key, set=[[0, 0], [1, 1]])).expect()["version"] == 2
    late = launch(path, standby, store_timeout="2s")
    assert answer(die.through(late.api).draw).expect()["draws"] == [1]

    path.thaw()  # the old primary is writable, and knows nothing of its successor
    for each in replica, launch(path, standby, store_timeout="60s"):
        each.await_readiness()
        assert_reads(die.through(each.api), [0, 1])


def test_an_export_reads_the_new_primary_unless_it_asks_for_a_standby(primary, standby, launch):
    replica = launch(primary, standby)
    replica.api.create(weights=[1])
    url = replica.settings["store"]
    wait_until(lambda: "exported 1 " in run_samplerd("export", store=standby.url()).stderr, "it")
    standby.sql("SELECT pg_wal_replay_pause()")
    wait_until(lambda: standby.sql("SELECT pg_get_wal_replay_pause_state()") == "paused", "a pause")
    replica.api.create(weights=[1])
    lagging = run_samplerd("export", store=f"{url}?target_session_attrs=prefer-standby")
    assert "exported 1 " in lagging.stderr
    standby.switch_over()
    replica.api.create(weights=[1])
    assert "exported 3 " in run_samplerd("export", store=url).stderr


def test_an_error_tells_of_every_host(postgres, relay):
    relay.freeze()
    absent, wrong = free_port(), postgres.password[::-1]
    url = postgres.reroute(postgres.url(), absent, relay.port, postgres.port)
    refused = run_samplerd(store=url.replace(postgres.password, wrong), listen="127.0.0.1:0",
                           store_timeout="2s")
    assert refused.returncode == 2 and wrong not in refused.stderr
    for port, cause in ((absent, "Connection refused"), (relay.port, "no answer"),
                        (postgres.port, "FATAL:  28P01: password authentication failed")):
        assert f"127.0.0.1 port {port}: {cause}" in refused.stderr


@pytest.mark.parametrize("hosts, variables", [
    ("/postgres", {"PGHOST": "127.0.0.1,127.0.0.1", "PGPORT": "{absent},{port}"}),
    ("/postgres?service=store", {"PGSERVICEFILE": "{folder}/services"}),
    ("/postgres?hostaddr=127.0.0.1,127.0.0.1&port={absent},{port}", {}),
    ("/postgres?host={folder},localhost&port={port}", {}),
], ids=["variables", "service", "addresses", "socket and name"])
def test_hosts_may_be_listed_in_any_way_that_libpq_knows(postgres, tmp_path, hosts, variables):
    fill = {"absent": free_port(), "port": postgres.port, "folder": tmp_path}
    (tmp_path / "services").write_text(
        "[store]\nhost=127.0.0.1,127.0.0.1\nport={absent},{port}\n".format(**fill))
    database = postgres.new_database().rpartition("/")[2]
    url = f"postgresql://samplerd:{postgres.password}@" + hosts.replace("postgres", database)
    env = {name: value.format(**fill) for name, value in variables.items()}
    with Daemon(store=url.format(**fill), env=env) as replica:
        assert replica.api.create(weights=[0, 1]).draws(1) == [1]


def test_commits_do_not_pile_up_while_the_synchronous_standby_is_gone(primary, standby, launch,
                                                                      reach):
    standby.make_synchronous()
    replica = launch(reach(primary), store_timeout="2s")
    dice = [replica.api.create(weights=[1, 0]) for _ in range(6)]
    standby.stop()

    def write(die):
        return die.update({"Idempotency-Key": "once"}, add=[[1, 1]])

    for die in dice * 2:
        write(die).problem("unavailable")
    assert primary.sql(f"SELECT count(*) {WAITING_COMMITS}") == "1"
    wait_until(lambda: b"synchronous standby" in write(dice[0]).body, "the cause to be named")
    for die in dice:
        assert answer(die.draw).expect()["version"] == 1
    replica.await_readiness()
    assert dice[0].through(launch(primary).api).draws(1) == [0]

    standby.start()
    for die in dice:
        assert answer(lambda: write(die)).expect()["version"] == 2


def test_a_commit_that_is_not_replicated_is_never_answered_with_success(primary, standby, launch):
    standby.make_synchronous()
    die = launch(primary, store_timeout="60s").api.create(weights=[1])
    standby.stop()

    def write():
        return die.update({"Idempotency-Key": "once"}, add=[[0, 1]])

    def cancel_wait():
        wait_until(lambda: primary.sql(f"SELECT pg_cancel_backend(pid) {WAITING_COMMITS}"),
                   "the commit to wait")

    for _ in "the write", "its repeat, which finds the receipt":
        in_parallel(lambda n: (write, cancel_wait)[n](), 2)[0].problem("unavailable")
    standby.start()
    assert write().expect()["version"] == 2
