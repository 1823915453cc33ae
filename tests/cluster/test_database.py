"""The store on PostgreSQL: its Check tests, poolers, wrong settings, and moving in and out."""

import os
import secrets
import subprocess

import pytest

from harness import BUILD, in_parallel, run_samplerd
from harness.postgres import PgBouncer, Postgres
from harness.released import EARLIER_FORMATS, FORMATS, assert_whole, unpacked
from harness.specimens import observe, register_one_of_each


@pytest.fixture(scope="module")
def pgbouncer(postgres):
    with PgBouncer(postgres) as pooler:
        yield pooler


@pytest.fixture(params=["postgres", "pgbouncer"])
def entrance(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("program", ["test_store", "test_store_backup", "test_store_large"])
def test_the_check_tests_of_the_store_pass(entrance, program):
    done = subprocess.run([BUILD / "tests" / program], capture_output=True, text=True,
                          env=os.environ | {"SAMPLERD_TEST_POSTGRES": entrance.new_database()})
    assert done.returncode == 0, done.stdout + done.stderr


def test_replicas_share_a_pooler(launch, pgbouncer):
    url = pgbouncer.new_database()
    replicas = [launch(store=url) for _ in range(2)]
    die = replicas[0].api.create(weights=[1])

    def write_and_draw(number):
        for _ in range(20):
            written = die.through(replicas[number % 2].api).update(add=[[0, 1]]).expect()
            drawn = die.through(replicas[1 - number % 2].api).draw().expect()
            assert drawn["version"] >= written["version"]

    in_parallel(write_and_draw, 6)
    assert die.read()["weights"] == [121]


@pytest.mark.parametrize("mistake, cause", [
    (lambda url, password: url.replace(password, password[::-1]), "authentication failed"),
    (lambda url, password: url.replace(f":{password}", ""), "no password"),
    (lambda url, password: url.replace("//samplerd:", "//stranger:"), "authentication failed"),
    (lambda url, password: f"{url}?sslmode=require", "SSL"),
], ids=["wrong password", "no password", "wrong role", "no TLS"])
def test_a_url_that_cannot_work_stops_the_start(entrance, postgres, mistake, cause):
    url = mistake(entrance.new_database(), postgres.password)
    refused = run_samplerd(store=url, listen="127.0.0.1:0")
    assert refused.returncode == 2 and cause in refused.stderr
    assert postgres.password not in refused.stderr and postgres.password[::-1] not in refused.stderr


def test_replies_in_large_tls_records_arrive_whole(launch, postgres, tmp_path):
    subprocess.run("openssl req -x509 -newkey ed25519 -nodes -subj /CN=pooler -keyout key -out cert"
                   .split(), cwd=tmp_path, check=True, capture_output=True)
    pooler = PgBouncer(postgres, pkt_buf=16384, client_tls_sslmode="require",
                       client_tls_key_file="key", client_tls_cert_file="cert")
    for name in "key", "cert":
        pooler.write(name, (tmp_path / name).read_text())
    with pooler:
        url = pooler.new_database()
        writer, reader = launch(store=url), launch(store=url)
        # Rows of several KB leave libpq's buffer partly full when the last record comes.
        for edits in range(300, 500, 5):
            die = writer.api.create(weights=[1] * 500)
            die.through(reader.api).draws(1)
            for _ in range(31_000 // (16 * edits)):
                version = die.update(add=[[i, 1] for i in range(edits)]).expect()["version"]
            assert die.through(reader.api).draw().expect()["version"] == version


def test_an_abstract_socket_is_a_host(launch):
    name = f"@samplerd-{secrets.token_hex(8)}"
    with Postgres(durable=False, unix_socket_directories=name) as server:
        url = f"postgresql://samplerd:{server.password}@/postgres?host={name}&port={server.port}"
        assert launch(store=url).api.create(weights=[0, 1]).draws(1) == [1]


def test_writes_go_on_under_a_publication_of_all_tables(launch):
    with Postgres(durable=False, wal_level="logical") as server:
        server.sql("CREATE PUBLICATION everything FOR ALL TABLES")
        made = register_one_of_each(launch(store=server.url()).api)
        made[0].update({"Idempotency-Key": "once"}, add=[[0, 1]]).expect()
        for each in made:
            each.delete().expect(204)
        assert not server.sql("""
            SELECT relname FROM pg_class WHERE relname LIKE 'samplerd%' AND relkind = 'r'
            AND relreplident <> 'f' AND oid NOT IN (SELECT indrelid FROM pg_index
                WHERE indisprimary OR indisreplident)""")


def test_a_missing_database_stops_the_start(postgres):
    refused = run_samplerd(store=postgres.url("absent"), listen="127.0.0.1:0")
    assert refused.returncode == 2 and '"absent" does not exist' in refused.stderr


def test_replicas_want_a_primary_and_exports_do_not(launch, postgres, store):
    with Postgres(durable=False, default_transaction_read_only="on") as standby:
        standby.sql(f"SET default_transaction_read_only = off;"
                    f"ALTER ROLE samplerd PASSWORD '{postgres.password}'")
        both = postgres.url().replace("@", f"@127.0.0.1:{standby.port},")
        assert launch(store=both).api.create(weights=[0, 1]).draws(1) == [1]

    launch().api.create(weights=[1])
    done = run_samplerd("export", store=f"{store}?options=-cdefault_transaction_read_only%3Don")
    assert done.returncode == 0 and "exported 1 " in done.stderr


def test_a_role_needs_only_a_schema_of_its_own(launch, postgres, store):
    postgres.sql(f"CREATE ROLE modest LOGIN PASSWORD '{postgres.password}'")
    url = store.replace("//samplerd:", "//modest:")
    refused = run_samplerd(store=url, listen="127.0.0.1:0")
    assert refused.returncode == 2 and "permission denied" in refused.stderr
    postgres.sql("CREATE SCHEMA AUTHORIZATION modest", store)
    assert launch(store=url).api.create(weights=[0, 1]).draws(1) == [1]


def test_a_role_that_cannot_see_a_promotion_is_told_so(launch, postgres, store):
    postgres.sql(f"CREATE ROLE blind LOGIN PASSWORD '{postgres.password}';"
                 "CREATE SCHEMA AUTHORIZATION blind", store)
    url = store.replace("//samplerd:", "//blind:")
    assert "timeline" not in launch(store=url).log
    postgres.sql("REVOKE EXECUTE ON FUNCTION pg_walfile_name FROM PUBLIC", store)
    daemon = launch(store=url)
    assert daemon.api.create(weights=[0, 1]).draws(1) == [1]
    assert daemon.log.count("pg_walfile_name") == 1


def test_a_newer_store_stops_the_start(launch, postgres, store):
    launch().stop()
    postgres.sql("UPDATE samplerd_format SET version = version + 1", store)
    refused = run_samplerd(store=store, listen="127.0.0.1:0")
    assert refused.returncode == 1 and "newer" in refused.stderr


@pytest.mark.parametrize("default", ["off", "local"])
def test_commits_wait_for_disk_and_standby_whatever_the_default(launch, postgres, store, default):
    launch().stop()
    postgres.sql(f"""
        ALTER DATABASE {store.rpartition("/")[2]} SET synchronous_commit = {default};
        ALTER TABLE samplerd_chunks ADD seen text DEFAULT current_setting('synchronous_commit');
        """, store)
    launch().api.create(weights=[1])
    assert postgres.sql("SELECT DISTINCT seen FROM samplerd_chunks", store) == "on"


def test_damaged_values_are_never_drawn_from(launch, postgres, store):
    die = launch().api.create(weights=[1, 2])
    postgres.sql("UPDATE samplerd_chunks SET data = set_bit(data, 3, 1) WHERE series = 9", store)
    elsewhere = die.through(launch().api)
    elsewhere.draw().problem("damaged_store", mentions=die.id)
    elsewhere.replace(weights=[0, 1]).expect()
    assert die.draws(1) == [1]


def test_a_store_moves_to_postgresql_and_back(launch, store, new_store):
    first, last = new_store("sqlite"), new_store("sqlite")
    daemon = launch(store=first)
    made = register_one_of_each(daemon.api)
    answer = made[0].update({"Idempotency-Key": "moved"}, add=[[0, 1]])
    before, backups = observe(made), []
    for source, target in (first, store), (store, last):
        backups.append(run_samplerd("export", store=source).stdout)
        assert run_samplerd("import", stdin=backups[-1], store=target).returncode == 0
        daemon.restart(store=target)
        assert made[0].update({"Idempotency-Key": "moved"}, add=[[0, 1]]).body == answer.body
        assert observe(made) == before
    assert backups[0] == backups[1]


def test_running_replicas_see_an_import(launch, store, new_store):
    source = launch(store=new_store("sqlite"))
    die = source.api.create(weights=[0, 1]).through(launch().api)
    die.draw().problem("not_found")
    backup = run_samplerd("export", store=source.settings["store"]).stdout
    assert run_samplerd("import", stdin=backup, store=store).returncode == 0
    assert die.draws(1) == [1]


@pytest.mark.parametrize("fixture", FORMATS, ids=lambda path: path.name)
def test_a_database_of_a_released_format_opens_whole(launch, postgres, store, fixture):
    postgres.sql(unpacked(fixture, "postgres.sql").decode(), store)
    assert_whole(launch().api, fixture)


@pytest.mark.parametrize("fixture", EARLIER_FORMATS, ids=lambda path: path.name)
def test_a_migration_that_fails_is_done_by_one_later_replica(launch, postgres, store, fixture):
    postgres.sql(unpacked(fixture, "postgres.sql").decode(), store)
    postgres.sql("""
        CREATE PUBLICATION everything FOR ALL TABLES;
        CREATE FUNCTION fill() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
            IF current_query() LIKE '%old_receipts' THEN RAISE disk_full; END IF;
        END $$;
        CREATE EVENT TRIGGER filled ON sql_drop EXECUTE FUNCTION fill();""", store)
    stopped = run_samplerd(store=store, listen="127.0.0.1:0")
    assert stopped.returncode == 1 and "migrating" in stopped.stderr and "no room" in stopped.stderr
    assert postgres.sql("SELECT version FROM samplerd_format", store) == fixture.name[-1]
    assert run_samplerd("export", store=store).returncode == 0

    postgres.sql("DROP EVENT TRIGGER filled", store)
    replicas = in_parallel(lambda _: launch(), 3)
    assert sum("migrated" in replica.log for replica in replicas) == 1
    assert_whole(replicas[0].api, fixture)
