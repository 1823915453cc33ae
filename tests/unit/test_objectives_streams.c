/* Known answers for stream 1 under NSGA-II and lexicase, on every kernel. Users replay their runs
 * from seeds, so none of these may change: different draws need a new SMP_STREAM_VERSION. */
#include "tests/unit/support/populations.h"
#include "tests/unit/support/rows.h"
#include "tests/unit/support/suite.h"

#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

enum { SEED = 2024, COUNT = 700, COLUMNS = 6 };

static const struct {
    smp_selection selection;
    uint64_t digest;
} answers[] = {
    {{.scheme = SMP_SCHEME_NSGA2}, 0x26D22939B122F83A},
    {{.scheme = SMP_SCHEME_LEXICASE}, 0x1ED708D1159E7F02},
    {{SMP_SCHEME_LEXICASE, .epsilon = 0.25}, 0x3A2768B684850AC3},
    {{SMP_SCHEME_LEXICASE, .epsilon_rule = SMP_EPSILON_MAD}, 0x4017C57C330CC7B9},
    {{SMP_SCHEME_LEXICASE, .epsilon_rule = SMP_EPSILON_DYNAMIC}, 0xE13C87C3D5F4EC01},
    {{SMP_SCHEME_LEXICASE, .epsilon_rule = SMP_EPSILON_STATIC}, 0xD083F493AD366FA2},
};

static uint64_t chain_draws(const smp_population *population, smp_scheme scheme, uint64_t digest)
{
    uint32_t excluded[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) excluded[i] = i * 3 % COUNT;
    const smp_request requests[] = {
        {SMP_MODE_INDEPENDENT, 100, .rng = {SEED, UINT64_MAX - 50}},
        {SMP_MODE_DISTINCT, 100, .rng = {SEED, 0}},
        {SMP_MODE_PARENTS, 40, {SEED, 7}, .mates = 3},
        {SMP_MODE_PARENTS, 40, {SEED, 7}, .mates = 2, .distinct = SMP_DISTINCT_IGNORED},
        {SMP_MODE_PARENTS, 40, {SEED, 0}, .mates = 2, .exclude = excluded, COUNT / 2 - 1},
        {SMP_MODE_PARENTS, 40, {SEED, 0}, .mates = 2, .exclude = excluded, COUNT / 2},
        {SMP_MODE_SURVIVORS, .count = COUNT / 2},
    };
    for (size_t i = 0; i < COUNT_OF(requests) - (scheme == SMP_SCHEME_LEXICASE); i++) {
        size_t count = requests[i].count * (requests[i].mates ? requests[i].mates : 1);
        uint32_t *draws = selections_from(population, requests[i]);
        digest = XXH64(draws, count * sizeof *draws, digest);
        free(draws);
    }
    return digest;
}

START_TEST(seeded_draws_are_the_known_ones)
{
    smp_goal goals[COLUMNS] = {SMP_GOAL_MIN, SMP_GOAL_MAX, SMP_GOAL_MIN, SMP_GOAL_MIN};
    smp_population_options options = {
        {SMP_SCALE_FITNESS, .selection = answers[_i].selection}, COLUMNS, .goals = goals};
    for (smp_kernel kernel = SMP_KERNEL_PORTABLE; kernel <= SMP_KERNEL_AVX512; kernel++) {
        if (!smp_kernel_available(kernel)) continue;
        options.table.kernel = kernel;
        uint64_t digest = 0;
        for (row_shape shape = ROWS_UNIFORM; shape <= ROWS_ANY_SIZE; shape++) {
            double *rows = rows_shaped(shape, COUNT, COLUMNS, SEED);
            smp_population *population =
                population_from((smp_members){COUNT, .values = rows}, options);
            digest = chain_draws(population, options.table.selection.scheme, digest);
            smp_population_free(population);
            free(rows);
        }
        ck_assert_msg(digest == answers[_i].digest, "kernel %d: 0x%016" PRIX64, kernel, digest);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, seeded_draws_are_the_known_ones, 0, COUNT_OF(answers));
}
