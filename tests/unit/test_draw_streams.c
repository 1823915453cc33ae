/* Known answers for stream 1. Users replay their runs from seeds, so none of these may change:
 * different draws need a new SMP_STREAM_VERSION. */
#include "lib/draw/request.h"
#include "tests/unit/support/draws.h"
#include "tests/unit/support/suite.h"

#include <inttypes.h>
#include <xxhash.h>

enum { SEED = 2024, SMALL = 1500, LARGE = 70000, DRAWS = 3000 };

static uint32_t draws[DRAWS];

/* Each way draws from a table and chains what it gets into a digest. */
typedef uint64_t way(const smp_table *table, smp_spread spread, uint64_t digest);

static uint64_t chain_draws(smp_status status, size_t count, uint64_t digest)
{
    ck_assert_int_eq(status, SMP_OK);
    return XXH64(draws, count * sizeof *draws, digest);
}

static uint64_t distinct(const smp_table *table, smp_spread spread, uint64_t digest)
{
    (void)spread;
    size_t count = smp_table_summary(table).size == SMALL ? SMALL / 2 : DRAWS;
    return chain_draws(smp_table_draw_distinct(table, SEED, count, draws, NULL), count, digest);
}

static uint64_t spread_draws(const smp_table *table, smp_spread spread, uint64_t digest)
{
    return chain_draws(smp_table_draw_spread(table, SEED, spread, DRAWS, draws, NULL), DRAWS,
                       digest);
}

static uint64_t counts(const smp_table *table, smp_spread spread, uint64_t digest)
{
    static uint64_t tallies[LARGE];
    for (uint64_t count = SMP_MAX_COUNT; count > 0; count >>= 20) {
        ck_assert_int_eq(smp_table_draw_counts(table, SEED, spread, count, tallies, NULL), SMP_OK);
        digest = XXH64(tallies, smp_table_summary(table).size * sizeof *tallies, digest);
    }
    return digest;
}

static uint64_t parents(const smp_table *table, smp_spread spread, uint64_t digest)
{
    enum { GROUPS = 40 };
    smp_mating matings[] = {
        {2, SMP_DISTINCT_PREFERRED, spread},
        {60, SMP_DISTINCT_PREFERRED, spread},
        {3, SMP_DISTINCT_IGNORED, spread},
    };
    for (size_t i = 0; i < COUNT_OF(matings); i++) {
        uint64_t across_segments = (UINT64_C(1) << 32) - GROUPS / 2;
        smp_rng rng = {SEED, spread == SMP_SPREAD_INDEPENDENT ? across_segments : 0};
        smp_status status = smp_table_draw_parents(table, &rng, &matings[i], GROUPS, draws, NULL);
        digest = chain_draws(status, GROUPS * matings[i].mates, digest);
    }
    return digest;
}

static uint64_t chain_request(const smp_table *table, const smp_request *request, uint64_t digest)
{
    smp_sample sample = {.indices = draws};
    smp_status status = smp_table_sample(table, request, &sample, NULL);
    return chain_draws(status, sample.made, digest);
}

static uint64_t inclusion(const smp_table *table, smp_spread spread, uint64_t digest)
{
    (void)spread;
    for (uint64_t count = 10; count <= 1000; count *= 10) {
        digest = chain_request(
            table, &(smp_request){SMP_MODE_INCLUSION, count, .rng = {.seed = SEED}}, digest);
    }
    return digest;
}

/* Excludes a fifth of the items and then three fifths, which include the giant if there is one. */
static uint64_t exclusion(const smp_table *table, smp_spread spread, uint64_t digest)
{
    static uint32_t exclude[LARGE];
    static const smp_mode modes[] = {SMP_MODE_SPREAD, SMP_MODE_DISTINCT, SMP_MODE_PARENTS};
    size_t size = smp_table_summary(table).size;
    for (uint32_t i = 0; i < size; i++) exclude[i] = i;
    for (size_t i = 0; i < 2 * COUNT_OF(modes); i++) {
        smp_request request = {modes[i / 2],
                               300,
                               .rng = {.seed = SEED},
                               .spread = spread,
                               .mates = 3,
                               .exclude = exclude,
                               .exclude_count = size / 5 * (i % 2 ? 3 : 1)};
        digest = chain_request(table, &request, digest);
    }
    return digest;
}

/* Integers below 1,000, with many ties and some zeros. */
static double *fill_values(size_t size)
{
    static double values[LARGE];
    smp_source source = {.seed = size};
    for (size_t i = 0; i < size; i++) values[i] = (double)smp_source_below(&source, 1000);
    return values;
}

/* Between them these tables take every path: either size of tree, with and without keys. */
static uint64_t on_every_table(way *draw, smp_spread spread)
{
    uint64_t digest = 0;
    for (unsigned variant = 0; variant < 2 * 3 * METHOD_COUNT; variant++) {
        size_t size = variant % 2 ? LARGE : SMALL;
        unsigned shape = variant / 2 % 3;
        double *values = fill_values(size);
        if (shape == 1) values[size / 3] = 1e200;
        smp_table_options options = {.scale =
                                         shape == 2 ? SMP_SCALE_LOG_WEIGHTS : SMP_SCALE_WEIGHTS,
                                     .method = (smp_method)(variant / 6)};
        smp_table *table = table_from(values, size, options);
        digest = draw(table, spread, digest);
        smp_table_free(table);
    }
    return digest;
}

static void assert_digest(uint64_t digest, uint64_t wanted)
{
    ck_assert_msg(digest == wanted, "the digest is 0x%016" PRIx64, digest);
}

static const struct {
    way *draw;
    smp_spread spread;
    uint64_t digest;
} ways[] = {
    {distinct, SMP_SPREAD_INDEPENDENT, 0x8922ae7ad7c24518},
    {spread_draws, SMP_SPREAD_SYSTEMATIC, 0x8b575bb274fd7f56},
    {spread_draws, SMP_SPREAD_STRATIFIED, 0x6b109bec89e1a10c},
    {counts, SMP_SPREAD_INDEPENDENT, 0x3d71d3a01b8ada52},
    {counts, SMP_SPREAD_SYSTEMATIC, 0xbb719c0810f5d7a5},
    {counts, SMP_SPREAD_STRATIFIED, 0xc62e767feb746f16},
    {parents, SMP_SPREAD_INDEPENDENT, 0xdc59d0f7386be58c},
    {parents, SMP_SPREAD_SYSTEMATIC, 0x59b261131c85017c},
    {parents, SMP_SPREAD_STRATIFIED, 0x3ac7973a77406315},
    {inclusion, SMP_SPREAD_SYSTEMATIC, 0xe930c98f18e0f7d6},
    {exclusion, SMP_SPREAD_INDEPENDENT, 0x632f01bca85c6de6},
    {exclusion, SMP_SPREAD_STRATIFIED, 0x0e36fae38488dbf2},
};

START_TEST(each_way_to_draw_replays)
{
    assert_digest(on_every_table(ways[_i].draw, ways[_i].spread), ways[_i].digest);
}
END_TEST

static const struct {
    smp_selection selection;
    uint64_t digest;
} schemes[] = {
    {{SMP_SCHEME_ROULETTE, .goal = SMP_GOAL_MIN}, 0xbd5d6274f02eea68},
    {{.scheme = SMP_SCHEME_TOURNAMENT}, 0x36003e8b778ba967},
    {{SMP_SCHEME_TOURNAMENT, .size = 40}, 0xc0d00c9cad918de7},
    {{.scheme = SMP_SCHEME_RANK}, 0x757c9a83f3e68b24},
    {{.scheme = SMP_SCHEME_EXPONENTIAL_RANK}, 0x8341d937f8f11dfe},
    {{SMP_SCHEME_BOLTZMANN, .temperature = 70}, 0xd8b4678b8b501e44},
    {{.scheme = SMP_SCHEME_SIGMA}, 0x677a1b2ab16dc78d},
    {{.scheme = SMP_SCHEME_TRUNCATION}, 0xbb001d6cd8c46826},
};

/* Counts of 2^53 draws show a change in a weight's last bits. */
START_TEST(each_scheme_replays)
{
    smp_table_options options = {SMP_SCALE_FITNESS, .selection = schemes[_i].selection};
    smp_table *table = table_from(fill_values(SMALL), SMALL, options);
    uint64_t digest = counts(table, SMP_SPREAD_SYSTEMATIC, 0);
    assert_digest(parents(table, SMP_SPREAD_INDEPENDENT, digest), schemes[_i].digest);
    smp_table_free(table);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_way_to_draw_replays, 0, COUNT_OF(ways));
    tcase_add_loop_test(tests, each_scheme_replays, 0, COUNT_OF(schemes));
}
