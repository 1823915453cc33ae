"""mypy passes the manual's code, and finds mistakes."""

import json
import re
import subprocess
import sys

import pytest

from harness import REPOSITORY
from samplerd import _options

pytestmark = pytest.mark.one_store

PAGES = ["README.md", "docs/python.md", "clients/python/README.md"]
MISTAKES = """import samplerd

async def use(client: samplerd.Client, waiting: samplerd.AsyncClient) -> None:
    table, island = client.create(weights=[1]), await waiting.population("a")
    client.create(wieghts=[1])  # call-arg
    client.one_shot(pdf="x", suport=[0, 1])  # call-arg
    table.draw(3, sede=1)  # call-arg
    table.draw(3, include="data")  # call-arg
    table.sample("3")  # arg-type
    table.iter_draws(replace=False)  # call-arg
    table.pinned().add(1)  # attr-defined
    await island.take(at_mots=True)  # call-arg
    await (await island.pinned()).add(1, lable="a")  # call-arg
    island.draw()  # unused-coroutine
    await table.describe()  # misc
    with client.batch() as batch:
        batch.submit(table.sample, 3, sede=1)  # call-arg
        batch.submit(table.sample, 3, seed=1).result().lables  # attr-defined
"""


def test_mypy_finds_the_mistakes_and_nothing_else(tmp_path):
    (tmp_path / "mistakes.py").write_text(MISTAKES)
    for number, page in enumerate(PAGES):
        blocks = re.findall(r"```python\n(.*?)```", (REPOSITORY / page).read_text(), re.DOTALL)
        (tmp_path / f"page{number}.py").write_text("".join(blocks))
    printed = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "."], cwd=tmp_path,
        env={"MYPYPATH": str(REPOSITORY / "clients/python")}, text=True, capture_output=True).stdout

    found = set(re.findall(r"^(\S+:\d+): error: .*\[(\S+)\]$", printed, re.MULTILINE))
    assert found == {(f"mistakes.py:{number}", line.partition("# ")[2]) for number, line
                     in enumerate(MISTAKES.splitlines(), 1) if "# " in line}, printed


@pytest.mark.parametrize("typed, schemas, named", [
    ("Registration", ["Definition"], set()), ("Selection", ["Selection"], set()),
    ("Sampling", ["DrawOptions", "RegisteredOptions"], {"count"}),
    ("SamplingParents", ["ParentOptions", "RegisteredOptions"], {"count", "mates"}),
    ("SamplingBest", ["SurvivorOptions", "RegisteredOptions"], {"count"}),
    ("Taking", ["TakeOptions"], {"count"}), ("Changes", ["Options"], set())])
def test_every_field_of_the_api_has_a_keyword(typed, schemas, named):
    known = json.loads((REPOSITORY / "proto/openapi.json").read_text())["components"]["schemas"]
    fields = {field for schema in schemas for field in known[schema]["properties"]}
    assert fields - named <= getattr(_options, typed).__optional_keys__
