"""PostgreSQL servers for the tests: a primary, its standby, and a PgBouncer in front of either."""

import itertools
import secrets
import signal
import subprocess

from harness.servers import Server, find_program, unprivileged
from harness.timing import PATIENCE, wait_until

ROLE = "samplerd"


class Postgres(Server):
    """Keywords are settings of the server. With durable=False it never waits for the disk, which
    loses nothing unless the whole machine stops."""

    stop_signal = signal.SIGINT  # ends the sessions, and does not wait for them to leave

    def __init__(self, durable=True, **settings):
        super().__init__()
        self.password = secrets.token_hex(16)
        self._numbers = itertools.count()
        self.settings = {
            "listen_addresses": "127.0.0.1", "port": self.port, "unix_socket_directories": "",
            "fsync": "on" if durable else "off", "max_connections": 200,
        } | settings

    def __exit__(self, *_):
        if self.process:
            self.crash()  # the data are about to be deleted, so a checkpoint would waste time
        super().__exit__()

    def prepare(self):
        self.write("password", self.password)
        self.run("initdb", "--pgdata=data", f"--username={ROLE}", "--pwfile=password",
                 "--auth=scram-sha-256", "--no-sync", "--no-locale", "--encoding=UTF8")

    def run(self, program, *arguments):
        done = subprocess.run([find_program(program), *arguments], cwd=self.folder, text=True,
                              env=self.environment(), capture_output=True, **unprivileged())
        assert done.returncode == 0, f"{program} failed:\n{done.stderr}"

    def command(self):
        return [find_program("postgres"), "-D", "data",
                *(f"--{name}={value}" for name, value in self.settings.items())]

    def is_ready(self):
        probe = [find_program("pg_isready"), "--quiet", "--host=127.0.0.1", f"--port={self.port}",
                 f"--username={ROLE}", "--dbname=postgres"]
        return subprocess.run(probe, env=self.environment()).returncode == 0

    def url(self, database="postgres"):
        return f"postgresql://{ROLE}:{self.password}@127.0.0.1:{self.port}/{database}"

    def psql(self, url=None):
        """The command that reads statements and prints bare rows."""
        return [find_program("psql"), "--no-psqlrc", "--quiet", "--tuples-only", "--no-align",
                "--set=ON_ERROR_STOP=1", url or self.url()]

    def sql(self, statements, url=None):
        """What the statements print, in the database at `url`."""
        done = subprocess.run(self.psql(url), input=statements, env=self.environment(),
                              capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def new_database(self):
        """The URL of an empty database."""
        name = f"store_{next(self._numbers)}"
        self.sql(f"CREATE DATABASE {name}")
        return self.url(name)

    def configure(self, name, value):
        """Changes a setting of the running server, for the sessions that are open too."""
        self.sql("SET default_transaction_read_only = off;"
                 f"ALTER SYSTEM SET {name} = '{value}'; SELECT pg_reload_conf()")
        wait_until(lambda: self.sql(f"SHOW {name}") == value, f"{name} to change")

    def crash(self):
        """Ends it without a checkpoint, so that start() has to recover from the log."""
        self.stop(signal.SIGQUIT)

    def reroute(self, url, *ports):
        """The same database, reached through the hosts that listen on `ports`."""
        hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
        return url.replace(f"127.0.0.1:{self.port}/", f"{hosts}/")


class Standby(Postgres):
    """A copy of `primary` that follows it by streaming replication."""

    def __init__(self, primary):
        super().__init__(durable=False)
        self.primary, self.password = primary, primary.password

    def prepare(self):
        self.run("pg_basebackup", "--pgdata=data", f"--dbname={self.primary.url()}", "--no-sync",
                 "--write-recovery-conf", "--checkpoint=fast", "--no-manifest")

    def make_synchronous(self):
        self.primary.configure("synchronous_standby_names", "*")
        wait_until(lambda: self.primary.sql("SELECT sync_state FROM pg_stat_replication") == "sync",
                   "the standby to be synchronous")

    def catch_up(self):
        end = self.primary.sql("SELECT pg_current_wal_flush_lsn()")
        wait_until(lambda: self.sql(f"SELECT pg_last_wal_receive_lsn() >= '{end}'") == "t",
                   "the standby to catch up")

    def promote(self):
        assert self.sql("SELECT pg_promote()") == "t"

    def switch_over(self):
        """A planned change of primary. The old one keeps running, with its connections open."""
        self.primary.configure("default_transaction_read_only", "on")
        writers = "SELECT 1 FROM pg_stat_activity WHERE backend_xid IS NOT NULL"
        wait_until(lambda: not self.primary.sql(writers), "the last writes to end")
        self.catch_up()
        self.promote()


class PgBouncer(Server):
    """Pools by transaction over two server connections, so that its clients share both.
    Keywords are further settings."""

    def __init__(self, postgres, **settings):
        super().__init__()
        self.postgres, self.settings = postgres, settings

    def prepare(self):
        self.write("users", f'"{ROLE}" "{self.postgres.password}"\n')
        self.write("pgbouncer.ini", "\n".join([
            "[databases]", f"* = host=127.0.0.1 port={self.postgres.port}",
            "[pgbouncer]", "listen_addr = 127.0.0.1", f"listen_port = {self.port}",
            "unix_socket_dir =", "auth_type = scram-sha-256", "auth_file = users",
            "pool_mode = transaction", "default_pool_size = 2", "server_round_robin = 1",
            "server_login_retry = 1",
            *(f"{name} = {value}" for name, value in self.settings.items()), "",
        ]))

    def command(self):
        return [find_program("pgbouncer"), "pgbouncer.ini"]

    def point_at(self, postgres):
        """Its clients stay connected."""
        self.postgres, reloads = postgres, self.log.count("re-reading config")
        self.prepare()
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: self.log.count("re-reading config") > reloads, "PgBouncer to reload")

    def new_database(self):
        return self.postgres.reroute(self.postgres.new_database(), self.port)
