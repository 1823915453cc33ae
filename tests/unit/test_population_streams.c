/* Known answers for stream 1. Users replay their runs from seeds, so none of these may change:
 * different draws need a new SMP_STREAM_VERSION. */
#include "lib/base/philox.h"
#include "tests/unit/support/populations.h"
#include "tests/unit/support/suite.h"

#include <inttypes.h>
#include <xxhash.h>

enum { SEED = 2024, SIZE = 3000, COLUMNS = 2, DRAWS = 600 };

static const struct {
    smp_population_options options;
    uint64_t digest;
} known[] = {
    {{FITNESS(.scheme = SMP_SCHEME_TOURNAMENT), .capacity = SIZE}, 0x5420DBEB22B41904},
    {{FITNESS(SMP_SCHEME_TOURNAMENT, .size = 50), .columns = COLUMNS}, 0xBAE47E4782957D1A},
    {{FITNESS(SMP_SCHEME_TOURNAMENT, .size = 3, .distinct_entrants = true), .capacity = SIZE},
     0xA64F70A9BBE28C08},
    {{FITNESS(SMP_SCHEME_TOURNAMENT, .size = 50, .distinct_entrants = true), .capacity = SIZE},
     0x64E480995B6FD360},
    {{.table = FITNESS(SMP_SCHEME_TOURNAMENT, .size = 3, .distinct_entrants = true)},
     0x8F6F4FD7A19A75AA},
    {{FITNESS(.scheme = SMP_SCHEME_RANK), .constrained = true}, 0x08EA5CFCE1F8D63E},
    {{FITNESS(.scheme = SMP_SCHEME_EXPONENTIAL_RANK), .capacity = SIZE}, 0x6B16699F74CD582B},
    {{FITNESS(.scheme = SMP_SCHEME_TRUNCATION), .capacity = SIZE}, 0x899C0A96F4E61D9D},
    {{FITNESS(.goal = SMP_GOAL_MIN), .capacity = SIZE}, 0xB43BDC6CF2C9C8EF},
    {{{.method = SMP_METHOD_CDF}, .capacity = SIZE}, 0x953F87F3820B5E92},
};

static const smp_request requests[] = {
    {SMP_MODE_INDEPENDENT, DRAWS, .rng = {SEED, 77}},
    {SMP_MODE_DISTINCT, DRAWS, .rng = {.seed = SEED}},
    {SMP_MODE_PARENTS, DRAWS / 3, {SEED, UINT64_C(1) << 40}, .mates = 3},
    {SMP_MODE_SPREAD, DRAWS, {.seed = SEED}, .spread = SMP_SPREAD_SYSTEMATIC},
};

START_TEST(seeded_draws_do_not_change)
{
    static double values[SIZE * COLUMNS], violations[SIZE];
    smp_source source = {.seed = SEED};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        values[i] = (double)smp_source_below(&source, SIZE);
    }
    for (size_t i = 0; i < SIZE; i++) violations[i] = known[_i].options.constrained && i % 5 == 0;
    smp_population *population =
        population_from((smp_members){SIZE, values, .violations = violations}, known[_i].options);

    uint32_t draws[DRAWS], excluded[DRAWS / 2];
    uint64_t digest = 0;
    for (size_t i = 0; i < 2 * COUNT_OF(requests); i++) {
        smp_request request = requests[i / 2];
        request.exclude = excluded;
        request.exclude_count = i % 2 * COUNT_OF(excluded);
        population_draw(population, request, (smp_sample){.indices = draws});
        digest = XXH64(draws, sizeof draws, digest);
        memcpy(excluded, draws, sizeof excluded);
    }
    ck_assert_msg(digest == known[_i].digest, "the digest is 0x%016" PRIX64, digest);
    smp_population_free(population);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, seeded_draws_do_not_change, 0, COUNT_OF(known));
}
