"""The package installs into a fresh virtual environment, with no network."""

import importlib.metadata
import json
import os
import pathlib
import shutil
import subprocess
import sys

import pytest

import samplerd
from harness import BUILD, REPOSITORY

pytestmark = pytest.mark.one_store

PROGRAM = """
import importlib.metadata, importlib.util, json, pathlib
import samplerd, samplerd.deap
with samplerd.serve() as client:
    sample = client.create(weights=[0, 0, 1]).sample()
print(json.dumps({
    "draw": sample.draws.item(),
    "folder": str(pathlib.Path(samplerd.__file__).parent),
    "version": importlib.metadata.version("samplerd"),
    "requires": importlib.metadata.requires("samplerd"),
    "has_deap": importlib.util.find_spec("deap") is not None}))
"""


def run(*command, cwd):
    """Without the developer's settings for Python, pip and git."""
    environment = {"PATH": f"{cwd}/bin:{os.environ['PATH']}", "HOME": str(cwd),
                   "PIP_CONFIG_FILE": os.devnull}
    done = subprocess.run(command, cwd=cwd, env=environment, text=True, capture_output=True,
                          timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def provide(name, site_packages):
    """Links one of the system's packages into the environment, in place of a download."""
    package = importlib.metadata.distribution(name)
    for path in pathlib.Path(package.locate_file("")).glob(f"{name}*"):
        if path.name == name or path.name.startswith(f"{name}-"):
            (site_packages / path.name).symlink_to(path)


def wheel(sources):
    """By way of a source archive, which shows that the archive is complete too."""
    run(sys.executable, "-m", "build", "--no-isolation", "clients/python", cwd=sources)
    return sources / f"clients/python/dist/samplerd-{samplerd.__version__}-py3-none-any.whl"


def git_url(sources):
    for command in (["init"], ["add", "."], ["commit", "--message=Client"]):
        run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", *command, cwd=sources)
    return f"git+{sources.as_uri()}#subdirectory=clients/python"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_it_installs_and_works_with_its_dependencies_alone(source, tmp_path):
    shutil.copytree(REPOSITORY / "clients", tmp_path / "sources/clients",
                    ignore=shutil.ignore_patterns("__pycache__", "build", "dist", "*.egg-info"))
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    site_packages, = tmp_path.glob("venv/lib/python*/site-packages")
    for name in ("cbor2", "httptools", "numpy", "wheel"):
        provide(name, site_packages)
    run("venv/bin/pip", "install", "--no-index", "--no-build-isolation",
        source(tmp_path / "sources"), cwd=tmp_path)
    (tmp_path / "bin").mkdir()
    shutil.copy(BUILD / "samplerd", tmp_path / "bin")

    assert json.loads(run("venv/bin/python", "-B", "-c", PROGRAM, cwd=tmp_path)) == {
        "draw": 2, "folder": str(site_packages / "samplerd"), "version": samplerd.__version__,
        "requires": ["cbor2 (>=5.4)", "httptools (>=0.1.1)", "numpy (>=1.24)"], "has_deap": False}
    assert (site_packages / "samplerd/py.typed").exists()
