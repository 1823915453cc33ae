#include "lib/draw/modes.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"

#include <math.h>

enum { DRAWS = 400000, MAX_OUTCOMES = 1024 };

#define MAX_TRIALS (UINT64_C(1) << 53)

typedef struct binomial {
    uint64_t trials;
    double chance;
} binomial;

/* Either side of each change of method, and means that stay small as the trials grow. */
static const binomial small_means[] = {
    {1, 0.5},
    {6, 0.25},
    {32, 0.3},
    {33, 0.3},
    {19, 0.5},
    {20, 0.5},
    {100, 0.1},
    {1000, 0.4},
    {MAX_TRIALS, 1e-20},
    {MAX_TRIALS, 1e-15},
    {7, 0},
    {7, 5e-324},
    {MAX_TRIALS, 2e-15},
    {MAX_TRIALS - 1, 5e-14},
};

START_TEST(every_outcome_has_its_mass)
{
    binomial law = small_means[_i];
    double masses[MAX_OUTCOMES] = {1};
    for (uint64_t k = 0; k < law.trials && k + 1 < MAX_OUTCOMES; k++) {
        masses[k + 1] =
            masses[k] * (double)(law.trials - k) / (double)(k + 1) * law.chance / (1 - law.chance);
    }

    static uint32_t draws[DRAWS];
    smp_source source = {.seed = (uint64_t)_i};
    for (size_t i = 0; i < DRAWS; i++) {
        draws[i] = (uint32_t)smp_binomial(&source, law.trials, law.chance);
    }
    assert_draws_fit(draws, DRAWS, masses, MAX_OUTCOMES);
}
END_TEST

/* By Berry and Esseen these are within 1e-5 of normal, which is far less than the test can see. */
static const binomial large_means[] = {
    {10000000000, 0.25}, {MAX_TRIALS, 0.5}, {MAX_TRIALS - 1, 1.0 / 3}, {MAX_TRIALS, 1e-5}};

START_TEST(huge_counts_keep_their_shape_and_their_last_bits)
{
    enum { BINS = 18, RESIDUES = 16 }; /* half a deviation wide, and open at both ends */
    binomial law = large_means[_i];
    double mean = (double)law.trials * law.chance, deviation = sqrt(mean * (1 - law.chance));

    uint64_t bins[BINS] = {0}, residues[RESIDUES] = {0};
    smp_source source = {.seed = (uint64_t)_i};
    for (size_t i = 0; i < DRAWS; i++) {
        uint64_t successes = smp_binomial(&source, law.trials, law.chance);
        double bin = 2 * ((double)successes - mean) / deviation + BINS / 2.0;
        bins[(size_t)fmin(fmax(bin, 0), BINS - 1)]++;
        residues[successes % RESIDUES]++;
    }

    double normal[BINS], even[RESIDUES], below = 0;
    for (int bin = 0; bin < BINS; bin++) {
        double upto = bin + 1 < BINS ? erfc((BINS / 2.0 - bin - 1) / sqrt(8)) / 2 : 1;
        normal[bin] = upto - below;
        below = upto;
    }
    for (size_t i = 0; i < RESIDUES; i++) even[i] = 1;
    assert_fits(bins, normal, BINS);
    assert_fits(residues, even, RESIDUES);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_outcome_has_its_mass, 0, COUNT_OF(small_means));
    tcase_add_loop_test(tests, huge_counts_keep_their_shape_and_their_last_bits, 0,
                        COUNT_OF(large_means));
}
