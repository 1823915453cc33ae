#include "lib/base/philox.h"
#include "tests/unit/support/draws.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/suite.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { LENGTH = 20000, NONE = -1 };

static char bits[LENGTH];
static uint32_t draws[LENGTH];

static smp_table *cdf_table(const double *weights, size_t size)
{
    return table_from(weights, size, (smp_table_options){.method = SMP_METHOD_CDF});
}

static size_t draw(const smp_table *table, smp_flips *flips, size_t count, uint32_t *out)
{
    size_t made;
    REQUIRE(smp_table_draw_flips(table, flips, count, out, &made, NULL) == SMP_OK);
    return made;
}

static void toss(smp_source *source)
{
    for (size_t i = 0; i < LENGTH; i++) bits[i] = (char)('0' + smp_source_below(source, 2));
}

/* The flips are `head`, then `pattern` so many times, then `tail`. */
static const struct {
    double weights[4];
    const char *head, *pattern;
    size_t repeats;
    const char *tail;
    int item;
    size_t used;
} known[] = {
    {{1, 1, 2}, "01", "", 0, "1", 1, 2},
    {{0, 1, 0, 1}, "1", "", 0, "0", 3, 1},
    {{0.1, 0.1, 0.1, 0.1}, "10", "", 0, "1", 2, 2},
    {{1, 2}, "", "01", 9000, "", NONE, 0},
    {{1, 2}, "", "01", 9000, "00", 0, 18002},
    {{1, 2}, "", "01", 9000, "1", 1, 18001},
    {{0x1p-1000, 1}, "", "0", 1000, "", NONE, 0},
    {{0x1p-1000, 1}, "", "0", 5000, "", 0, 1001},
    {{0x1p1023, DBL_TRUE_MIN}, "", "1", 5000, "", 1, 2098},
    {{1, 0x1p-900, 1}, "0", "1", 5000, "", 1, 903},
    {{1, 0x1p-900, 1}, "0", "1", 800, "0", 0, 802},
    {{DBL_MAX, DBL_MAX, DBL_MAX, DBL_MAX}, "", "1", 9, "", 3, 2},
};

START_TEST(boundaries_are_exact)
{
    char *end = stpcpy(bits, known[_i].head);
    for (size_t i = 0; i < known[_i].repeats; i++) end = stpcpy(end, known[_i].pattern);
    end = stpcpy(end, known[_i].tail);

    smp_table *table = cdf_table(known[_i].weights, 4);
    smp_flips flips = {.bits = bits, .length = (size_t)(end - bits)};
    int item = draw(table, &flips, 1, draws) ? (int)draws[0] : NONE;
    ck_assert_int_eq(item, known[_i].item);
    ck_assert_uint_eq(flips.used, known[_i].used);
    smp_table_free(table);
}
END_TEST

/* The textbook algorithm, for integer weights and draws of fewer than 80 flips. */
static int textbook_draw(const double *weights, size_t size, size_t *used)
{
    __uint128_t total = 0, low = 0;
    for (size_t i = 0; i < size; i++) total += (uint64_t)weights[i];
    for (size_t flips = 0;; flips++) {
        __uint128_t sum = 0;
        size_t item = 0;
        while ((sum += (uint64_t)weights[item]) << flips <= low * total) item++;
        if ((low + 1) * total <= sum << flips) {
            *used += flips;
            return (int)item;
        }
        if (*used + flips == LENGTH) return NONE;
        low = 2 * low + (bits[*used + flips] == '1');
    }
}

START_TEST(draws_are_the_textbooks)
{
    enum { MOST = 300 };
    smp_source source = {.seed = (uint64_t)_i};
    toss(&source);
    size_t size = 2 + smp_source_below(&source, _i % 2 ? MOST - 1 : 6);
    double weights[MOST] = {0}, scaled[MOST];
    for (size_t i = 0; i < size; i++) weights[i] = (double)smp_source_below(&source, 2U << _i);
    weights[size / 2 - 1]++;
    weights[size / 2]++;
    for (size_t i = 0; i < size; i++) scaled[i] = ldexp(weights[i], 101 * _i - 1074);

    smp_table *table = cdf_table(scaled, size);
    smp_flips flips = {.bits = bits, .length = LENGTH};
    size_t made = draw(table, &flips, LENGTH, draws), used = 0;
    for (size_t i = 0; i < made; i++) REQUIRE(textbook_draw(weights, size, &used) == (int)draws[i]);
    ck_assert_int_eq(textbook_draw(weights, size, &used), NONE);
    ck_assert_uint_eq(flips.used, used);
    smp_table_free(table);
}
END_TEST

/* Every string of flips, each as likely as the next, gives the law and the mean cost exactly. */
START_TEST(a_draw_costs_from_h_to_h_plus_three_flips)
{
    enum { FLIPS = 14, STRINGS = 1 << FLIPS, MOST = 12 };
    smp_source source = {.seed = (uint64_t)_i};
    size_t size = 2 + (size_t)_i;
    double weights[MOST], total = 0, entropy = 0;
    for (size_t i = 0; i < size; i++) total += weights[i] = exp(4 * smp_source_uniform(&source));
    for (size_t i = 0; i < size; i++) entropy += weights[i] / total * log2(total / weights[i]);
    smp_table *table = cdf_table(weights, size);

    double cost = 0, hits[MOST] = {0};
    size_t undecided = 0;
    for (size_t string = 0; string < STRINGS; string++) {
        for (size_t i = 0; i < FLIPS; i++) bits[i] = (char)('0' + (string >> i & 1));
        smp_flips flips = {.bits = bits, .length = FLIPS};
        if (draw(table, &flips, 1, draws)) {
            hits[draws[0]]++;
            cost += (double)flips.used / STRINGS;
        } else { /* it holds a boundary, which takes two more flips on average */
            undecided++;
            cost += (FLIPS + 2.0) / STRINGS;
        }
    }
    ck_assert_uint_lt(undecided, size);
    for (size_t i = 0; i < size; i++)
        ck_assert_double_eq_tol(hits[i], weights[i] / total * STRINGS, 2);
    ck_assert_double_ge(cost, entropy);
    ck_assert_double_le(cost, entropy + 3);
    smp_table_free(table);
}
END_TEST

START_TEST(pieces_equal_one_call)
{
    toss(&(smp_source){.seed = 1});
    smp_table *table = cdf_table((double[]){0.3, 0, 0.6, 0.1}, 4);
    smp_flips whole = {.bits = bits, .length = LENGTH - 1, .debias = _i}, pieces = whole;
    size_t made = draw(table, &whole, LENGTH, draws), matched = 0;

    uint32_t piece[7];
    for (size_t got; (got = draw(table, &pieces, COUNT_OF(piece), piece)) > 0; matched += got) {
        REQUIRE(memcmp(piece, draws + matched, got * sizeof *piece) == 0);
    }
    ck_assert_uint_gt(made, 1000);
    ck_assert_uint_eq(matched, made);
    ck_assert_uint_eq(pieces.used, whole.used);
    smp_table_free(table);
}
END_TEST

START_TEST(debiasing_counts_the_pairs_that_it_drops_within_a_draw)
{
    smp_table *table = cdf_table((double[]){1, 1, 2}, 3);
    smp_flips flips = {.bits = "011110001000011", .length = 15, .debias = true};
    ck_assert_uint_eq(draw(table, &flips, 9, draws), 2);
    ck_assert(draws[0] == 1 && draws[1] == 2);
    ck_assert_uint_eq(flips.used, 10);
    smp_table_free(table);
}
END_TEST

START_TEST(only_a_sure_outcome_takes_no_bits)
{
    smp_table_options options = {.scale = SMP_SCALE_LOG_WEIGHTS, .method = SMP_METHOD_CDF};
    smp_table *sure = table_from((double[]){-INFINITY, 5, -INFINITY}, 3, options);
    smp_table *likely = table_from((double[]){-1e300, 5, -INFINITY}, 3, options);
    smp_flips flips = {.bits = "1", .length = 1};
    ck_assert_uint_eq(draw(sure, &flips, 5, draws), 5);
    ck_assert(draws[0] == 1 && draws[4] == 1 && flips.used == 0);
    ck_assert_uint_eq(draw(likely, &flips, 5, draws), 1);
    ck_assert(draws[0] == 1 && flips.used == 1);
    smp_table_free(sure);
    smp_table_free(likely);
}
END_TEST

START_TEST(a_failure_uses_no_bits)
{
    faults heap;
    faults_init(&heap);
    smp_table_options options = {.method = SMP_METHOD_CDF, .allocator = &heap.allocator};
    smp_table *cdf = table_from((double[]){1, 1}, 2, options);
    smp_table *alias = table_from((double[]){1, 1}, 2, (smp_table_options){0});
    smp_flips flips = {.bits = "01x", .length = 3};
    smp_error error;
    size_t made;

    ck_assert_int_eq(smp_table_draw_flips(alias, &flips, 1, draws, &made, &error),
                     SMP_ERR_UNSUPPORTED);
    ck_assert_str_eq(error.argument, "bits");
    ck_assert_int_eq(smp_table_draw_flips(cdf, &flips, 3, draws, &made, &error), SMP_ERR_ARGUMENT);
    ck_assert_uint_eq(error.index, 2);
    flips.length = 2;
    faults_arm(&heap, 1);
    ck_assert_int_eq(smp_table_draw_flips(cdf, &flips, 1, draws, &made, &error), SMP_ERR_NOMEM);
    ck_assert(made == 0 && flips.used == 0);
    smp_table_free(cdf);
    smp_table_free(alias);
    ck_assert_uint_eq(heap.live_bytes, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, boundaries_are_exact, 0, COUNT_OF(known));
    tcase_add_loop_test(tests, draws_are_the_textbooks, 0, 21);
    tcase_add_loop_test(tests, a_draw_costs_from_h_to_h_plus_three_flips, 0, 11);
    tcase_add_loop_test(tests, pieces_equal_one_call, 0, 2);
    tcase_add_test(tests, debiasing_counts_the_pairs_that_it_drops_within_a_draw);
    tcase_add_test(tests, only_a_sure_outcome_takes_no_bits);
    tcase_add_test(tests, a_failure_uses_no_bits);
}
