"""Redis as a sampler: SRANDMEMBER with a negative count draws uniformly, with replacement."""

import csv
import subprocess

from rig.inputs import MILLION
from rig.servers import ON_CLIENT_CORE, Peer

FILL = f"for member = 0, {MILLION - 1} do redis.call('SADD', 'key', member) end"


class Redis(Peer):
    def __init__(self, folder, count):
        super().__init__("redis-server", "--bind", "127.0.0.1", "--port", "{port}", "--dir", folder,
                         "--save", "")
        self._count, self._draw = count, ("SRANDMEMBER", "key", str(-count))

    def _call(self, client, *arguments):
        command = [*ON_CLIENT_CORE, client, "-h", "127.0.0.1", "-p", str(self.port), *arguments]
        return subprocess.check_output(command, text=True).splitlines()

    def fill(self):
        self._call("redis-cli", "EVAL", FILL, "0")
        assert self._call("redis-cli", "SCARD", "key") == [str(MILLION)]
        assert len(self._call("redis-cli", *self._draw)) == self._count

    def rate(self, requests, connections):
        """redis-benchmark stops with an error at a reply that is one."""
        report = self._call("redis-benchmark", "--csv", "-n", str(requests),
                            "-c", str(connections), *self._draw)
        return float(next(csv.DictReader(report))["rps"])
