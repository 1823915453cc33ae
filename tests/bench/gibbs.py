"""What a Gibbs step costs the daemon: a one-shot draw from a log-concave formula."""

import json

from rig.load import CONNECTIONS, ROUND, Wrk
from rig.rows import Program, versus
from rig.servers import samplerd

program = Program("Formulas")

# The full conditional of the trend in examples/gibbs.py.
COUNTS = {-3: 2, -2: 1, -1: 4, 0: 3, 1: 7, 2: 6, 3: 11}
STEP = {"params": {"level": 1.3}, "log_pdf": "-(x/10)^2/2" + "".join(
    f" + {count}*(level + x*{period}) - exp(level + x*{period})"
    for period, count in COUNTS.items())}


@program.benchmark("Gibbs step over HTTP, server's CPU time")
def steps():
    """A later position of the seed needs the set-up for draws in bulk."""
    def load(body):
        size = len(daemon.api.post("/v1/draws", body).body)
        return Wrk(daemon, "/v1/draws", CONNECTIONS, size, post=json.dumps(body))

    with samplerd() as daemon:
        first, later = load(STEP), load(STEP | {"offset": 100})
        ours, theirs = program.interleave(lambda: first.run(ROUND).server_us,
                                          lambda: later.run(ROUND).server_us)
    yield versus("", "µs", ours, "a full set-up", theirs)


if __name__ == "__main__":
    program.main()
