"""The README's two commands, from a clone on a Debian that has only git and make."""

import subprocess

import pytest
from clean_debian import CleanDebian

from harness import REPOSITORY


@pytest.fixture(scope="module")
def debian():
    with CleanDebian() as fresh:
        subprocess.run(["git", "clone", "--quiet", "--bare", "--no-local", REPOSITORY,
                        fresh / "srv/samplerd.git"], check=True)
        fresh.install("git make")
        fresh.run("! command -v cc && git clone file:///srv/samplerd.git /root/samplerd")
        yield fresh


def test_make_run_serves_draws(debian):
    with debian.serving("cd /root/samplerd; make run") as api:
        assert set(api.create(weights=[1, 0, 3]).draws(100)) == {0, 2}


def test_make_test_passes_and_leaves_the_clone_clean(debian):
    assert " passed" in debian.run("cd /root/samplerd; make test")
    assert debian.run("git -C /root/samplerd status --porcelain") == ""
