"""What the tests need to run the real daemon, call it and judge its draws."""

from harness.client import DISTRIBUTIONS, Client, Distribution, Reply
from harness.daemon import Daemon, free_port, run_samplerd
from harness.paths import BUILD, REPOSITORY, SAMPLERD
from harness.timing import in_parallel, wait_until
from harness.wire import Wire

__all__ = [
    "BUILD", "DISTRIBUTIONS", "REPOSITORY", "SAMPLERD", "Client", "Daemon", "Distribution",
    "Reply", "Wire", "free_port", "in_parallel", "run_samplerd", "wait_until",
]
