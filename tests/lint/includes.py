"""Checks the direction of #include lines in the C files that are named on the command line."""

import collections
import graphlib
import pathlib
import re
import sys

LAYERS = ["lib", "proto", "server"]

# These test the library's internals, so they may see them.
WHITE_BOX_TESTS = ("tests/unit/", "tests/fuzz/")


def layer(path):
    return path.split("/")[0]


def find_faults(sources):
    """Takes each file's text by its path, and yields a sentence for each fault."""
    uses = collections.defaultdict(set)
    for path, text in sources.items():
        for header in re.findall(r'^\s*#\s*include\s*["<]((?:\.\./|lib/|proto/|server/)[^">]*)',
                                 text, re.MULTILINE):
            if header.startswith("../"):
                yield f"{path}: include {header} by its path from the project's root"
            elif layer(header) == "lib" and not path.startswith(("lib/", *WHITE_BOX_TESTS)):
                yield f"{path}: {header} is private to the library; use sampler.h"
            elif layer(path) in LAYERS[:LAYERS.index(layer(header))]:
                yield f"{path}: {header} belongs to a higher layer"
            user, used = (str(pathlib.PurePath(each).parent) for each in (path, header))
            if user != used:
                uses[user].add(used)
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        yield "these folders include each other in a circle: " + " <- ".join(error.args[1])


if __name__ == "__main__":
    texts = {path: pathlib.Path(path).read_text() for path in sys.argv[1:]}
    sys.exit("\n".join(find_faults(texts)) or 0)
