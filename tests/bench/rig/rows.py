"""A benchmark program's command line, and the rows that it prints.

A row is one line of JSON. `ratio` is better when higher, and `target` is the least it should be.
A row without a peer may have `at_most`, a bound on `ours`. A name is unique within its group.
"""

import argparse
import json
import statistics


class Program:
    """Runs the functions that were marked with `@program.benchmark(title)`.

    Each yields rows, whose names continue its title.
    """

    def __init__(self, group):
        self.group, self.quick, self._benchmarks = group, False, {}

    def benchmark(self, title):
        return lambda function: self._benchmarks.setdefault(title, function)

    def size(self, full, quick):
        return quick if self.quick else full

    def interleave(self, *measures, rounds=5):
        """A list of results for each measure. They take turns, so that noise hits all alike."""
        results = [[measure() for measure in measures] for _ in range(self.size(rounds, 1))]
        return [list(column) for column in zip(*results)]

    def main(self):
        parser = argparse.ArgumentParser()
        parser.add_argument("--quick", action="store_true", help="only show that it works")
        parser.add_argument("rows", nargs="?", default="", help="text in the rows' names")
        arguments = parser.parse_args()
        self.quick = arguments.quick
        for title, function in self._benchmarks.items():
            for row in function() if arguments.rows in title else ():
                print(json.dumps(row | {"group": self.group, "name": title + row["name"]}),
                      flush=True)


def alone(name, unit, ours, at_most=None):
    return {"name": name, "unit": unit, "ours": ours, "peer": None, "theirs": None, "ratio": None,
            "target": None, "at_most": at_most}


def versus(name, unit, ours, peer, theirs, target=None):
    """Takes each side's figure for each round. Only a rate ("/s") is better when higher."""
    pairs = zip(ours, theirs) if unit.endswith("/s") else zip(theirs, ours)
    return {"name": name, "unit": unit, "ours": statistics.median(ours), "peer": peer,
            "theirs": statistics.median(theirs), "target": target,
            "ratio": statistics.median(above / below for above, below in pairs)}
