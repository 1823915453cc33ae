"""The shell sessions in the README and the manual print what they show."""

import re
import subprocess

import pytest

from harness import REPOSITORY
from harness.timing import PATIENCE

pytestmark = pytest.mark.one_store

ADDRESS = re.compile(r"(localhost|127\.0\.0\.1):8080")
END_OF_COMMAND = "\x1e"

# A command goes on past a line's end within quotes, and after a backslash or a pipe.
STEP = re.compile(r"""^\$ ((?:'[^']*'|"[^"]*"|[\\|]\n|.)*)\n((?:(?!\$ ).*\n)*)""", re.MULTILINE)

# What differs from run to run, or from build to build.
VARYING = re.compile(r"""
    [0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}
  | \d{4}-\d\d-\d\dT[\d:.]+Z
  | "epoch":\s*"[0-9a-f]{16}"
  | "(bytes|error_bound)":\s*[-+.e\d]+
""", re.VERBOSE)


def steps_of(page):
    """Each command of the ```console blocks, with the output shown below it."""
    blocks = re.findall(r"^```console\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    return STEP.findall("".join(blocks))


def essence(output):
    """Pages may lay a reply out as they like."""
    return re.sub(r"\s", "", VARYING.sub("?", output))


PAGES = [str(page.relative_to(REPOSITORY))
         for page in (REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md")))
         if "```console" in page.read_text()]


@pytest.mark.parametrize("name", PAGES)
def test_the_session_is_true(launch, tmp_path, name):
    """Commands share one shell. In their output, "..." stands for anything."""
    steps = steps_of((REPOSITORY / name).read_text())
    assert steps
    script = "".join(f"{command}\nprintf '{END_OF_COMMAND}'\n" for command, _ in steps)
    script = ADDRESS.sub(launch().url.removeprefix("http://"), script)
    done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], cwd=tmp_path, text=True,
                          capture_output=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    for (command, shown), printed in zip(steps, done.stdout.split(END_OF_COMMAND)):
        pattern = ".*".join(map(re.escape, essence(shown).split("...")))
        assert re.fullmatch(pattern, essence(printed)), f"{command}\nprints\n{printed}"
