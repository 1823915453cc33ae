"""The curl, NumPy and C examples do what they say."""

import json
import os
import shlex
import subprocess
import sys

import numpy
import pytest

from harness import BUILD, DISTRIBUTIONS, REPOSITORY
from harness.laws import assert_counts
from harness.timing import PATIENCE

pytestmark = pytest.mark.one_store

EXAMPLES = REPOSITORY / "examples"


def output_of(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True,
                          timeout=PATIENCE).stdout


def test_the_curl_tour(launch):
    daemon = launch()
    lines = output_of(EXAMPLES / "tour.sh", daemon.url).splitlines()
    replies = [json.loads(line) for line in lines if line.startswith("{")]

    def each(field):
        return [reply[field] for reply in replies if field in reply]

    assert [line for line in lines if line in ("tea", "coffee")] == each("labels")[0][3:]
    assert each("weights") == [[5, 4, 1], [1.5, 2.5]]
    assert each("code") == ["version_mismatch"]
    assert [sum(counts) for counts in each("counts")] == [10**12]
    assert [len(draws) for draws in each("draws") + each("parents")] == [5, 3, 3, 3, 3]
    assert lines[-1] == "204"
    assert daemon.api.get(DISTRIBUTIONS).expect()["distributions"] == []


def test_numpy_reads_binary_draws(api):
    rows = output_of(sys.executable, EXAMPLES / "numpy_draws.py", api.url).splitlines()[1:]
    counts = [int(row.split()[1]) for row in rows]
    zipf = 1 / numpy.arange(1, 1_000_001)
    assert_counts([*counts, 1_000_000 - sum(counts)], [*zipf[:5], zipf[5:].sum()])


def test_the_c_program_draws_what_the_daemon_does(api, tmp_path):
    output_of(*shlex.split(os.environ.get("SAMPLERD_CC", "cc")), "-std=c17", "-Wall", "-Werror",
              f"-I{REPOSITORY}/lib/include", EXAMPLES / "loaded_die.c", BUILD / "libsampler.a",
              "-lm", "-o", tmp_path / "loaded_die")
    lines = output_of(tmp_path / "loaded_die").splitlines()
    for line, weights in zip(lines, ([1] * 6, [1] * 5 + [10]), strict=True):
        rolls = [int(face) - 1 for face in line.split()[1:]]
        assert rolls == api.create(weights=weights).draws(20, seed=42)


def test_every_example_is_listed():
    listing = (EXAMPLES / "README.md").read_text()
    for path in EXAMPLES.iterdir():
        assert path.name in ("README.md", "__pycache__") or f"]({path.name}" in listing
