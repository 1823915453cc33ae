/* The exact law of each method, worked out from its built cells, and its extreme random words. */
#include "lib/table/radix.h"
#include "lib/table/table.h"
#include "tests/unit/support/suite.h"
#include "tests/unit/support/tables.h"

#include <float.h>
#include <stdlib.h>

/* Both alias and cdf settle a tie with this many more bits. */
#define TIE_BITS 20

/* What a draw picks within a block, given all the random bits that it could ask for. */
static uint32_t pick(const smp_table *table, unsigned tier, uint32_t block, uint32_t word,
                     uint64_t more)
{
    uint32_t node;
    smp_descent draw = {&block, &word, &node, .count = 1};
    smp_descent_enter(&draw, table, tier);
    bool tied = smp_table_descend(table, &draw);
    if (tied) node = smp_block_break_tie(table, tier, block, word, more);
    return node - (block << table->method->bits);
}

static uint32_t pick_in_column(const smp_table *table, unsigned tier, uint32_t block,
                               uint32_t column, uint64_t height)
{
    uint32_t word = (uint32_t)(height >> TIE_BITS) << SMP_ALIAS_BITS | column;
    return pick(table, tier, block, word, height << (64 - TIE_BITS));
}

/* A column keeps its own node up to some height, which is searched for near its cell's. */
static void alias_law(const smp_table *table, unsigned tier, uint32_t block, long double *law)
{
    const uint32_t *cells = smp_block_slot(table, tier, block);
    uint32_t width = UINT32_C(1) << smp_tier_bits(table, tier);
    for (uint32_t column = 0; column < width; column++) {
        uint64_t low = (uint64_t)(cells[column] >> SMP_ALIAS_BITS) << TIE_BITS;
        uint64_t high = low + (UINT64_C(1) << TIE_BITS);
        uint32_t alias = cells[column] & SMP_ALIAS_MASK;
        if (low > 0 && pick_in_column(table, tier, block, column, low - 1) != column) ck_abort();
        if (high < SMP_COLUMN && pick_in_column(table, tier, block, column, high) != alias) {
            ck_abort();
        }
        if (pick_in_column(table, tier, block, column, low) == alias) high = low;
        while (low < high) {
            uint64_t middle = low + (high - low) / 2;
            if (pick_in_column(table, tier, block, column, middle) == column) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        long double kept = (long double)low / SMP_COLUMN;
        law[column] += kept / width;
        law[alias] += (1 - kept) / width;
    }
}

/* The pick rises with the 52 random bits, so each node's end is searched for. */
static void cdf_law(const smp_table *table, unsigned tier, uint32_t block, long double *law)
{
    uint64_t start = 0;
    for (uint32_t node = 0; node < SMP_CDF_WIDTH; node++) {
        uint64_t low = start, high = UINT64_C(1) << (32 + TIE_BITS);
        while (low < high) {
            uint64_t middle = low + (high - low) / 2;
            if (pick(table, tier, block, (uint32_t)(middle >> TIE_BITS),
                     middle << (64 - TIE_BITS)) <= node) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        law[node] = ldexpl((long double)(low - start), -(32 + TIE_BITS));
        start = low;
    }
}

/* What the random bits that lie just inside a quantum, at its start or its end, pick. */
static uint32_t pick_quantum(const smp_table *table, unsigned tier, uint32_t block,
                             uint64_t quantum, bool at_end)
{
    __uint128_t scaled = (__uint128_t)(quantum + at_end) << 32;
    __uint128_t point = scaled / table->resolution << 64;
    point += (scaled % table->resolution << 64) / table->resolution;
    point = at_end ? point - 1 : point + 1;
    return pick(table, tier, block, (uint32_t)(point >> 64), (uint64_t)point);
}

/* The whole numbers that a radix block stands for: its cumulative shares, rounded. */
static size_t radix_quanta(const smp_table *table, unsigned tier, uint32_t block, uint64_t *quanta)
{
    double shares[SMP_MAX_FANOUT], total = 0, sum = 0;
    size_t count = smp_tree_shares(table, tier + 1, block, shares);
    for (size_t i = 0; i < count; i++) total += shares[i];
    for (uint64_t i = 0, before = 0; i < count; before += quanta[i++]) {
        sum += shares[i];
        quanta[i] = (uint64_t)llrint(sum / total * (double)table->resolution) - before;
    }
    return count;
}

/* Lays out Marsaglia's cells for every place, stored or not. Each node's cells in a place must be
 * picked at their start, middle and end. */
static void radix_law(const smp_table *table, unsigned tier, uint32_t block, long double *law)
{
    uint64_t quanta[SMP_MAX_FANOUT], start = 0,
                                     base = table->options.base ? table->options.base : 8;
    size_t count = radix_quanta(table, tier, block, quanta);
    for (uint64_t unit = table->resolution / base; unit > 0; unit /= base) {
        for (uint32_t node = 0; node < count; node++) {
            uint64_t length = quanta[node] / unit * unit;
            if (length == 0) continue;
            if (pick_quantum(table, tier, block, start, false) != node ||
                pick_quantum(table, tier, block, start + length / 2, false) != node ||
                pick_quantum(table, tier, block, start + length - 1, true) != node) {
                ck_abort_msg("node %u, in the place of %ju quanta", node, (uintmax_t)unit);
            }
            law[node] += (long double)length / table->resolution;
            quanta[node] -= length;
            start += length;
        }
    }
    ck_assert_uint_eq(start, table->resolution);
}

/* The chance that a draw ends at each item. The caller frees it. */
static long double *law_drawn(const smp_table *table)
{
    static void (*const block_law[])(const smp_table *, unsigned, uint32_t, long double *) = {
        [SMP_METHOD_ALIAS] = alias_law, [SMP_METHOD_RADIX] = radix_law, [SMP_METHOD_CDF] = cdf_law};
    long double *law = calloc(table->count + SMP_MAX_FANOUT, sizeof *law);
    ck_assert_ptr_nonnull(law);
    law[0] = 1;
    unsigned bits = table->method->bits;
    for (unsigned tier = table->shape.height; tier-- > 0;) {
        for (size_t block = smp_tree_width(table, tier + 1); block-- > 0;) {
            long double reached = law[block], within[SMP_MAX_FANOUT] = {0};
            if (reached > 0) block_law[table->options.method](table, tier, (uint32_t)block, within);
            for (size_t i = 0; i < (size_t)1 << bits; i++) {
                if (within[i] > 0 && i >= smp_block_size(table, tier, block)) ck_abort();
                law[block << bits | i] = reached * within[i];
            }
        }
    }
    return law;
}

static long double weight_asked(const smp_table *table, size_t index, double largest)
{
    long double value = table->values[index];
    long double exponent = table->options.has_exponent ? table->options.exponent : 1;
    if (table->options.scale == SMP_SCALE_WEIGHTS) {
        return value > 0 ? powl(value / largest, exponent) : 0;
    }
    return value > -INFINITY ? expl((value - largest) * exponent) : 0;
}

static void assert_within_bound(const double *values, size_t count, smp_table_options options,
                                double promised)
{
    smp_table *table = table_from(values, count, options);
    long double *law = law_drawn(table), total = 0, distance = 0;
    double largest = -INFINITY;
    for (size_t i = 0; i < count; i++) largest = fmax(largest, values[i]);
    for (size_t i = 0; i < count; i++) total += weight_asked(table, i, largest);
    for (size_t i = 0; i < count; i++) {
        long double asked = weight_asked(table, i, largest) / total;
        if (asked == 0 && law[i] != 0) ck_abort_msg("item %zu of weight zero can be drawn", i);
        distance += fabsl(law[i] - asked) / 2;
    }

    double bound = smp_table_summary(table).error_bound;
    ck_assert_msg(distance <= bound && bound <= promised, "%zu items: %Lg, bound %g", count,
                  distance, bound);
    smp_table_free(table);
    free(law);
}

static const double promised_bounds[] = {
    [SMP_METHOD_ALIAS] = 1e-12, [SMP_METHOD_RADIX] = 1e-9, [SMP_METHOD_CDF] = 1e-12};

START_TEST(the_cells_give_the_weights_within_the_bound)
{
    static const size_t counts[] = {1, 2, 9, 17, 257, 1030};
    smp_method method = (smp_method)(_i % METHOD_COUNT);
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        double *weights = weights_shaped((weight_shape)(_i / METHOD_COUNT), counts[i], i);
        assert_within_bound(weights, counts[i], (smp_table_options){.method = method},
                            promised_bounds[method]);
        free(weights);
    }
}
END_TEST

START_TEST(the_cells_give_the_log_weights_within_the_bound)
{
    enum { COUNT = 300 };
    static const double shifts[] = {0, 900, -1e9, 1e17, -DBL_MAX};
    smp_table_options options = {.scale = SMP_SCALE_LOG_WEIGHTS, .method = (smp_method)_i};
    for (size_t shift = 0; shift < COUNT_OF(shifts); shift++) {
        double *values = weights_shaped(WEIGHTS_UNIFORM, COUNT, shift);
        for (size_t i = 0; i < COUNT; i++) {
            values[i] = i % 50 < 20 ? -INFINITY : shifts[shift] + 40 * values[i];
        }
        assert_within_bound(values, COUNT, options, promised_bounds[_i]);
        free(values);
    }
}
END_TEST

START_TEST(the_cells_give_the_powers_within_the_bound)
{
    enum { COUNT = 300 };
    static const double exponents[] = {0, 1e-3, 0.6, 2, 75};
    smp_table_options options = {.method = (smp_method)(_i % METHOD_COUNT), .has_exponent = true};
    double *weights = weights_shaped((weight_shape)(_i / METHOD_COUNT), COUNT, 1);
    for (size_t i = 0; i < COUNT_OF(exponents); i++) {
        options.exponent = exponents[i];
        assert_within_bound(weights, COUNT, options, promised_bounds[options.method]);
    }
    free(weights);
}
END_TEST

START_TEST(the_bound_holds_for_any_base_and_digits)
{
    static const unsigned bases[] = {2, 3, 4, 10, 16, 255, 256}, digits[] = {0, 1, 3, 64};
    double *weights = weights_shaped(WEIGHTS_ZIPF, 300, 0);
    for (size_t i = 0; i < COUNT_OF(bases) * COUNT_OF(digits); i++) {
        smp_table_options options = {.method = SMP_METHOD_RADIX,
                                     .base = bases[i / COUNT_OF(digits)],
                                     .digits = digits[i % COUNT_OF(digits)]};
        double promised = options.digits == 0 || options.digits == 64 ? 1e-9 : 1;
        assert_within_bound(weights, 300, options, promised);
        assert_within_bound(weights, 7, options, promised);
        assert_within_bound((double[]){0, 5, 0}, 3, options, 1e-12);
    }
    smp_table_options decimal = {.method = SMP_METHOD_RADIX, .base = 10, .digits = 3};
    assert_within_bound((double[]){0.125, 0.375, 0.05, 0.45}, 4, decimal, 1e-12);
    free(weights);
}
END_TEST

START_TEST(the_tallest_table_keeps_the_promised_bound)
{
    double *weights = weights_shaped(WEIGHTS_UNIFORM, 256, 0);
    smp_table *table =
        table_from(weights, 256, (smp_table_options){SMP_SCALE_FITNESS, .method = (smp_method)_i});
    smp_table tallest = *table;
    tallest.count = SMP_MAX_ITEMS;
    tallest.shape = smp_shape_of(table->method, tallest.count);
    ck_assert_uint_le(tallest.shape.height, SMP_MAX_HEIGHT);
    ck_assert_double_le(smp_table_error_bound(&tallest, table->tiers[0].slots),
                        promised_bounds[_i]);
    smp_table_free(table);
    free(weights);
}
END_TEST

static void assert_extremes_have_mass(const smp_table *table, unsigned tier, uint32_t block)
{
    for (uint32_t low = 0; low <= SMP_ALIAS_MASK; low++) {
        uint32_t picks[] = {
            pick(table, tier, block, low, 0),
            pick(table, tier, block, ~low, UINT64_MAX),
        };
        for (size_t i = 0; i < COUNT_OF(picks); i++) {
            size_t node = block << table->method->bits | picks[i];
            if (picks[i] >= smp_block_size(table, tier, block) ||
                smp_tree_mass(table, tier, node).amount == 0) {
                ck_abort_msg("node %zu of tier %u has no mass", node, tier);
            }
        }
    }
}

START_TEST(extreme_words_never_pick_a_zero_weight)
{
    enum { COUNT = 5000 };
    double *weights = weights_shaped(WEIGHTS_SPARSE, COUNT, 5);
    weights[0] = weights[COUNT - 1] = 0;
    smp_table *table = table_from(weights, COUNT, (smp_table_options){.method = (smp_method)_i});
    for (unsigned tier = 0; tier < table->shape.height; tier++) {
        for (uint32_t block = 0; block < smp_tree_width(table, tier + 1); block++) {
            if (smp_tree_mass(table, tier + 1, block).amount > 0) {
                assert_extremes_have_mass(table, tier, block);
            }
        }
    }
    smp_table_free(table);
    free(weights);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_cells_give_the_weights_within_the_bound, 0,
                        METHOD_COUNT * WEIGHT_SHAPE_COUNT);
    tcase_add_loop_test(tests, the_cells_give_the_log_weights_within_the_bound, 0, METHOD_COUNT);
    tcase_add_loop_test(tests, the_cells_give_the_powers_within_the_bound, 0,
                        METHOD_COUNT * WEIGHT_SHAPE_COUNT);
    tcase_add_test(tests, the_bound_holds_for_any_base_and_digits);
    tcase_add_loop_test(tests, the_tallest_table_keeps_the_promised_bound, 0, METHOD_COUNT);
    tcase_add_loop_test(tests, extreme_words_never_pick_a_zero_weight, 0, METHOD_COUNT);
}
