/* For tests/api/test_intervals.py. Reads ranges of x, one a line, and prints for each whether the
 * formula in the argument is undefined there, and the bounds on its value, slope and curvature. */
#include "lib/formula/formula.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    smp_formula *formula;
    smp_law law = {.formula = argv[argc - 1], .logarithmic = true};
    if (smp_formula_compile(&formula, &law, 'x', NULL) != SMP_OK) return EXIT_FAILURE;

    char line[128], *rest;
    while (fgets(line, sizeof line, stdin)) {
        smp_interval x = {.low = strtod(line, &rest)};
        x.high = strtod(rest, NULL);
        smp_jet y = smp_formula_enclose(formula, smp_jet_variable(x, 1, false));
        printf("%d %a %a %a %a %a %a\n", y.undefined, y.value.low, y.value.high, y.slope.low,
               y.slope.high, y.curvature.low, y.curvature.high);
    }
    smp_formula_free(formula);
    return EXIT_SUCCESS;
}
