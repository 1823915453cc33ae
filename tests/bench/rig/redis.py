"""Redis as a peer."""

import csv
import subprocess

from rig.servers import ON_CLIENT_CORE, Peer


class Redis(Peer):
    """`options` are added to its command line. It takes no snapshots."""

    def __init__(self, folder, *options):
        super().__init__("redis-server", "--bind", "127.0.0.1", "--port", "{port}", "--dir", folder,
                         "--save", "", *options)

    def _run(self, client, *arguments):
        command = [*ON_CLIENT_CORE, client, "-h", "127.0.0.1", "-p", self.port, *arguments]
        return subprocess.check_output(list(map(str, command)), text=True).splitlines()

    def call(self, *command):
        """The lines of the reply."""
        return self._run("redis-cli", *command)

    def load_script(self, text):
        """The command that runs it."""
        return "EVALSHA", *self.call("SCRIPT", "LOAD", text), 0

    def rate(self, requests, connections, *command):
        """redis-benchmark stops with an error at a reply that is one."""
        report = self._run("redis-benchmark", "--csv", "-n", requests, "-c", connections, *command)
        return float(next(csv.DictReader(report))["rps"])
