"""Runs PostgreSQL, three replicas and HAProxy on loopback until it is interrupted.

The data are temporary. The replicas take SAMPLERD_ variables from the environment.
"""

import argparse
import os
import signal
import socket

from harness.haproxy import Cluster
from harness.postgres import Postgres


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8080, help="of the balancer; 0 picks one")
    parser.add_argument("--round-robin", action="store_true", help="do not hash on the id")
    options = parser.parse_args()
    try:
        socket.create_server(("127.0.0.1", options.port)).close()
    except OSError as error:
        parser.exit(1, f"cannot listen: {error.strerror}; choose a port with ARGS=--port=N\n")
    settings = {name: value for name, value in os.environ.items() if name.startswith("SAMPLERD_")}

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Postgres() as postgres, Cluster(postgres.url(), options.round_robin, options.port,
                                         env=settings) as cluster:
        for replica in cluster.replicas:
            print(f"replica {replica.url}, process {replica.pid}, log {replica.folder}/log")
        print(f"listening on {cluster.url} until Ctrl-C, which also deletes the data", flush=True)
        while True:
            signal.pause()


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        pass
