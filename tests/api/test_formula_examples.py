"""The set-partition and Gibbs examples draw from the laws that they claim."""

import runpy
import sys

import numpy
import pytest
from scipy import stats

from harness import REPOSITORY
from harness.laws import FALSE_ALARM, assert_law

pytestmark = pytest.mark.one_store


@pytest.fixture
def run(api, monkeypatch, capsys):
    """run(name, *flags) runs an example, and gives its lines and its globals."""
    def run_example(name, *flags):
        monkeypatch.setattr(sys, "argv", [name, api.url, *flags])
        names = runpy.run_path(str(REPOSITORY / "examples" / name), run_name="__main__")
        return capsys.readouterr().out.splitlines(), names

    return run_example


def test_every_set_partition_is_equally_likely(run):
    lines, _ = run("set_partitions.py", "--size=5", "--count=30000")
    partitions = dict.fromkeys(lines, 1)
    assert len(partitions) == 52
    assert all(sorted(line.replace("|", "").split()) == list("12345") for line in partitions)
    assert_law(lines, partitions)


def test_the_gibbs_sampler_finds_the_posterior(run):
    sweeps = 500
    lines, names = run("gibbs.py", f"--sweeps={sweeps}")

    level, trend = numpy.meshgrid(numpy.linspace(-1, 3, 200), numpy.linspace(-1, 1, 200))
    prior = stats.norm(0, names["PRIOR_DEVIATION"])
    posterior = prior.pdf(level) * prior.pdf(trend)
    for period, count in names["COUNTS"].items():
        posterior *= stats.poisson.pmf(count, numpy.exp(level + trend * period))

    # Successive sweeps correlate by about 0.3, so they are worth half as many independent ones.
    tolerance = stats.norm.isf(FALSE_ALARM / 8) / numpy.sqrt(sweeps / 2)
    for line, grid in zip(lines[1:], (level, trend), strict=True):
        mean = numpy.average(grid, weights=posterior)
        deviation = numpy.sqrt(numpy.average((grid - mean) ** 2, weights=posterior))
        reported = [float(figure) for figure in line.split()[1:]]
        assert reported == pytest.approx([mean, deviation], abs=tolerance * deviation)


def test_the_gibbs_sampler_replays(run):
    first, again, other = (run("gibbs.py", "--sweeps=5", f"--seed={seed}")[0] for seed in (1, 1, 2))
    assert first == again != other
