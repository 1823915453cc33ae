"""A PostgreSQL server of the tests' own, and a PgBouncer to put before it."""

import itertools
import secrets
import signal
import subprocess

from harness.servers import Server, find_program, unprivileged
from harness.timing import PATIENCE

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

    def prepare(self):
        self.write("password", self.password)
        done = subprocess.run(
            [find_program("initdb"), "--pgdata=data", f"--username={ROLE}", "--pwfile=password",
             "--auth=scram-sha-256", "--no-sync", "--no-locale", "--encoding=UTF8"],
            cwd=self.folder, env=self.environment(), capture_output=True, text=True,
            **unprivileged())
        assert done.returncode == 0, f"initdb failed:\n{done.stderr}"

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

    def crash(self):
        """Ends it without a checkpoint, so that start() has to recover from the log."""
        self.stop(signal.SIGQUIT)

    def reroute(self, url, port):
        """The same database, reached through something else that listens on `port`."""
        return url.replace(f":{self.port}/", f":{port}/")


class PgBouncer(Server):
    """Pools by transaction over two server connections, so that clients keep changing places."""

    def __init__(self, postgres):
        super().__init__()
        self.postgres = postgres

    def prepare(self):
        self.write("users", f'"{ROLE}" "{self.postgres.password}"\n')
        self.write("pgbouncer.ini", "\n".join([
            "[databases]", f"* = host=127.0.0.1 port={self.postgres.port}",
            "[pgbouncer]", "listen_addr = 127.0.0.1", f"listen_port = {self.port}",
            "unix_socket_dir =", "auth_type = scram-sha-256", "auth_file = users",
            "pool_mode = transaction", "default_pool_size = 2", "server_round_robin = 1", "",
        ]))

    def command(self):
        return [find_program("pgbouncer"), "pgbouncer.ini"]

    def new_database(self):
        return self.postgres.reroute(self.postgres.new_database(), self.port)
