"""The curl, NumPy, population and C examples do what they say."""

import json
import os
import random
import re
import runpy
import shlex
import subprocess
import sys

import numpy
import pytest

import samplerd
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


@pytest.fixture(scope="module")
def job_shop():
    return runpy.run_path(str(EXAMPLES / "async_workers.py"))


def test_killed_workers_leave_a_whole_population(api, job_shop):
    """The order of the births is not fixed. But local search alone reaches 58 in one of six, so
    the false-alarm rate is about 1e-8 from the first hundred births."""
    lines = output_of(sys.executable, EXAMPLES / "async_workers.py", api.url, "--name=killed",
                      "--births=200", "--kills=3").splitlines()
    assert [line.startswith("killed") for line in lines] == [True, True, True, False]

    members = samplerd.Client(api.url).population("killed").items(include="data")
    assert 200 < members.version <= 200 + 4 + 3 and len(members.data) == job_shop["CAPACITY"]
    assert all(sorted(genome) == sorted(list(range(6)) * 6) for genome in members.data)
    assert list(map(job_shop["makespan"], members.data)) == members.values.tolist()
    assert 55 <= int(re.search(r"\d+", lines[-1])[0]) == members.values.min() <= 58


def test_a_seeded_worker_finds_the_shortest_schedule(api, job_shop):
    """Without selection, about one birth in sixty would."""
    population = samplerd.Client(api.url).population(**job_shop["DEFINITION"])
    random.seed(1)
    job_shop["work"](population, births=400)
    lengths = population.items().values
    assert lengths.min() == 55 and (lengths == 55).sum() > 25


def test_prioritized_replay_learns_sooner(api):
    printed = output_of(sys.executable, EXAMPLES / "replay_buffer.py", api.url)
    batches = dict(re.findall(r"(\w+) replay: .* (\d+) batches", printed))
    assert int(batches["prioritized"]) < 0.8 * int(batches["uniform"])


def test_islands_improve_and_hold_only_evaluated_programs(launch):
    """The order of the births is not fixed, so this asks only what must hold in every run."""
    daemon, error = launch(), runpy.run_path(str(EXAMPLES / "islands.py"))["error"]
    lines = output_of(sys.executable, EXAMPLES / "islands.py", daemon.url).splitlines()
    assert sum("restarts" in line for line in lines) == 3

    client = samplerd.Client(daemon.url)
    islands = [client.distribution(each.id).items(include="data")
               for each in client.distributions()]
    assert all(list(map(error, each.data)) == each.values.tolist() for each in islands)
    refused = sum("stays out" in line for line in lines)
    assert sum(each.version - 1 for each in islands) == 1199 - refused + 3
    least = min(each.values.min() for each in islands)
    assert least == error(lines[-1].partition(": ")[2]) < error("+1")


def test_map_elites_keeps_a_pose_in_its_own_cell(api):
    """Its workers are not seeded. Runs fill about 210 cells, and the first broods about 110."""
    printed = output_of(sys.executable, EXAMPLES / "map_elites.py", api.url)
    evaluated = runpy.run_path(str(EXAMPLES / "map_elites.py"))["evaluated"]
    elites = samplerd.Client(api.url).population("arm-elites").items(include="data")
    again = list(map(evaluated, elites.data))
    assert [each["label"] for each in again] == elites.labels
    assert [each["value"] for each in again] == elites.values.tolist()
    assert int(printed.split()[0]) == elites.size > 160


def test_the_learner_fits_the_frames(api):
    """The error falls geometrically, to about a thousandth of the first."""
    printed = output_of(sys.executable, EXAMPLES / "replay_frames.py", api.url)
    first, *_, last = map(float, re.findall(r"mean error (\S+)", printed))
    assert last < first / 5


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
