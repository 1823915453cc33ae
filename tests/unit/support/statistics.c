#include "tests/unit/support/statistics.h"

#include <check.h>
#include <math.h>
#include <stdlib.h>

static double relative_entropy_term(double seen, double wanted)
{
    return seen > 0 ? seen * log(seen / wanted) : 0;
}

void assert_fits(const uint64_t *tallies, const double *weights, size_t outcomes)
{
    double count = 0, total = 0;
    for (size_t i = 0; i < outcomes; i++) {
        count += (double)tallies[i];
        total += weights[i];
    }
    ck_assert_double_gt(count, 0);

    double bound = log(2 * (double)outcomes / FALSE_ALARM);
    for (size_t i = 0; i < outcomes; i++) {
        double seen = (double)tallies[i] / count, wanted = weights[i] / total;
        double divergence =
            relative_entropy_term(seen, wanted) + relative_entropy_term(1 - seen, 1 - wanted);
        if (!(count * divergence < bound)) {
            ck_abort_msg("outcome %zu: wanted %g, got %g of %g", i, wanted, seen, count);
        }
    }
}

void assert_draws_fit(const uint32_t *draws, size_t count, const double *weights, size_t outcomes)
{
    uint64_t *tallies = calloc(outcomes, sizeof *tallies);
    if (!tallies) abort();
    for (size_t i = 0; i < count; i++) {
        if (draws[i] >= outcomes) ck_abort_msg("drew %u of %zu outcomes", draws[i], outcomes);
        tallies[draws[i]]++;
    }
    assert_fits(tallies, weights, outcomes);
    free(tallies);
}
