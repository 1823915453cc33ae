"""A client generated from the OpenAPI document type-checks, and works."""

import json
import shutil
import subprocess

import pytest

from harness import REPOSITORY, Distribution
from harness.spec import SPEC_PATH

pytestmark = pytest.mark.one_store


def npm(project, *arguments):
    return subprocess.run(["npm", "--no-update-notifier", *arguments], cwd=project, text=True,
                          stdout=subprocess.PIPE, timeout=600)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A built copy of the example, so that the source tree stays clean."""
    root = tmp_path_factory.mktemp("typescript")
    (root / "proto").mkdir()
    shutil.copy(SPEC_PATH, root / "proto")
    folder = shutil.copytree(REPOSITORY / "examples/typescript", root / "examples/typescript",
                             ignore=shutil.ignore_patterns("node_modules", "generated"))
    for command in (["ci", "--no-audit", "--no-fund"], ["run", "build"]):
        done = npm(folder, *command)
        assert done.returncode == 0, done.stdout
    return folder


def test_it_registers_patches_and_draws(project, api):
    printed = json.loads(npm(project, "start", "--silent", "--", api.url).stdout)
    drinks = Distribution(api, printed["id"])
    assert drinks.read()["weights"] == [0, 3, 2]
    assert printed.pop("variants") == ["coffee", "coffee"]
    assert printed == drinks.draw(count=8, seed=2**64 - 1, include=["values", "data"]).expect()


def test_the_types_catch_a_misspelt_method(project):
    source = (project / "client.ts").read_text()
    (project / "wrong.ts").write_text(source.replace('name: "drinks"', 'method: "ailas"'))
    (project / "wrong.json").write_text('{"extends": "./tsconfig.json", "files": ["wrong.ts"]}')
    done = npm(project, "exec", "--no", "--", "tsc", "--noEmit", "--project", "wrong.json")
    assert done.returncode != 0 and '"ailas"' in done.stdout
