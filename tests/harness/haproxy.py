"""HAProxy with the configuration that is shipped, and a whole cluster behind it."""

import contextlib
import csv
import socket

from harness.client import Client
from harness.daemon import Daemon, free_port
from harness.paths import REPOSITORY
from harness.servers import Server, find_program
from harness.timing import PATIENCE, wait_until

CONFIGURATION = REPOSITORY / "deploy/haproxy.cfg"
REPLICAS = 3


class HAProxy(Server):
    """round_robin=True ignores the id, so that each request meets another replica."""

    def __init__(self, addresses, round_robin=False, port=None):
        super().__init__(port)
        self.addresses, self.round_robin = addresses, round_robin
        self.url = f"http://127.0.0.1:{self.port}"

    def prepare(self):
        text = CONFIGURATION.read_text()
        if self.round_robin:
            assert "balance hash var(txn.id)" in text
            text = text.replace("balance hash var(txn.id)", "balance roundrobin")
        self.write("haproxy.cfg", f"global\n    stats socket {self.folder}/stats\n{text}")

    def environment(self):
        replicas = {f"REPLICA_{n}": address for n, address in enumerate(self.addresses, 1)}
        return super().environment() | replicas | {"LISTEN": f"127.0.0.1:{self.port}"}

    def command(self):
        # The limit on connections is lowered to fit anybody's limit on open files.
        return [find_program("haproxy"), "-db", "-n", "400", "-f", "haproxy.cfg"]

    def ask(self, command):
        with socket.socket(socket.AF_UNIX) as stats:
            stats.settimeout(PATIENCE)
            stats.connect(str(self.folder / "stats"))
            stats.sendall(f"{command}\n".encode())
            with stats.makefile() as answer:
                return answer.read()

    def ready_replicas(self):
        """How many replicas have passed their latest check of readiness."""
        rows = [row for row in csv.DictReader(self.ask("show stat").splitlines())
                if row["# pxname"] == "ready"]
        return sum(row["status"] == "UP" and row["check_status"].endswith("L7OK") for row in rows)


class Cluster:
    """Replicas on `store` behind HAProxy, for the length of a `with` block. Each keeps its port
    when it is restarted. Other keywords are settings of the replicas."""

    def __init__(self, store, round_robin=False, port=None, **settings):
        addresses = [f"127.0.0.1:{free_port()}" for _ in range(REPLICAS)]
        self.replicas = [Daemon(store=store, listen=address, **settings) for address in addresses]
        self.balancer = HAProxy(addresses, round_robin, port)
        self.url = self.balancer.url
        self.api = Client(self.url, token=settings.get("token"))

    def __enter__(self):
        with contextlib.ExitStack() as starting:
            for part in *self.replicas, self.balancer, self.api:
                starting.enter_context(part)
            self.wait_until_whole()
            self._running = starting.pop_all()
        return self

    def __exit__(self, *_):
        self._running.close()

    def wait_until_whole(self):
        wait_until(lambda: self.balancer.ready_replicas() == REPLICAS, "every replica to be in use")
