"""Where the sources and the build under test are."""

import os
import pathlib

REPOSITORY = pathlib.Path(__file__).resolve().parents[2]
BUILD = pathlib.Path(os.environ.get("SAMPLERD_BUILD", REPOSITORY / "build")).resolve()
SAMPLERD = BUILD / "samplerd"
