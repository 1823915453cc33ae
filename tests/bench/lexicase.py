"""Lexicase selection over HTTP, against DEAP's operators in the client's own process.

Our times are the client's: they include uploading the errors and decoding the reply. One call of
DEAP takes several seconds, so there is a single round.
"""

import numpy
from deap import tools

from harness.deap_peer import deap_population
from rig.rows import Program, versus
from selection import DRAWS, connected, median_ms

program = Program("Several objectives")

INDIVIDUALS, CASES = 1000, 100
LEXICASE = {"scheme": "lexicase", "goal": "min"}


def against_deap(name, errors):
    population = deap_population(errors.tolist(), ["min"] * CASES)
    with connected() as client:
        ours = median_ms(
            lambda: client.one_shot(fitness=errors, selection=LEXICASE).parents(DRAWS, mates=1))
    theirs = median_ms(lambda: tools.selLexicase(population, DRAWS))
    return versus(name, "ms", [ours], "DEAP selLexicase", [theirs], 1000)


@program.benchmark("1,000 lexicase parents of 1,000 x 100")
def lexicase():
    errors = numpy.random.default_rng(1).random((program.size(INDIVIDUALS, 20), CASES))
    yield against_deap(", continuous, sent as binary", errors.astype("<f8"))
    yield against_deap(", pass/fail, sent as binary", errors.round().astype("<f8"))


if __name__ == "__main__":
    program.main()
