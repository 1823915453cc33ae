/* What a seed draws from a table: on every kernel, in any batches, and in every release. */
#include "lib/base/size.h"
#include "lib/table/table.h"
#include "tests/unit/support/suite.h"
#include "tests/unit/support/tables.h"

#include <stdlib.h>

#define DRAWS 3000
#define MAX_PIECE 41

START_TEST(every_kernel_builds_and_draws_as_the_portable_one)
{
    static const size_t counts[] = {1, 7, 8, 13, 16, 31, 40, 100, 129, 256, 257, 2048, 9000, 70001};
    smp_table_options options = {.method = (smp_method)(_i % METHOD_COUNT)};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        double *weights = weights_shaped((weight_shape)(_i / METHOD_COUNT), counts[i], i);
        options.kernel = SMP_KERNEL_PORTABLE;
        smp_table *portable = table_from(weights, counts[i], options);
        while (smp_kernel_available(++options.kernel)) {
            smp_table *vector = table_from(weights, counts[i], options);
            ck_assert_int_eq(vector->kernels->kernel, options.kernel);
            assert_same_table(portable, vector);
            smp_table_free(vector);
        }
        smp_table_free(portable);
        free(weights);
    }
}
END_TEST

static const uint64_t starts[] = {0, 5, (UINT64_C(1) << 34) - 1001, UINT64_MAX - 1001};

/* Small pieces take a walk, and large ones take descents. */
static void assert_pieces_match(const smp_table *table, uint64_t start)
{
    uint32_t whole[DRAWS];
    smp_rng rng = {9, start};
    smp_table_draw(table, &rng, DRAWS, whole);
    ck_assert(rng.seed == 9 && rng.position == start + DRAWS);

    rng.position = start;
    for (size_t done = 0, turn = 0; done < DRAWS; turn++) {
        uint32_t piece[MAX_PIECE + 1];
        size_t size = smp_smaller(turn * 7 % MAX_PIECE, DRAWS - done);
        piece[size] = UINT32_MAX;
        smp_table_draw(table, &rng, size, piece);
        ck_assert(memcmp(piece, &whole[done], size * sizeof *piece) == 0);
        done += size;
        ck_assert(piece[size] == UINT32_MAX && rng.position == start + done);
    }
}

START_TEST(draws_do_not_depend_on_the_batches)
{
    static const size_t counts[] = {3, 200, 5000, 270001}; /* the last one is looked ahead in */
    smp_table_options options = {.method = (smp_method)_i};
    while (smp_kernel_available(++options.kernel)) {
        for (size_t i = 0; i < COUNT_OF(counts); i++) {
            double *weights = weights_shaped(i % 2 ? WEIGHTS_SPARSE : WEIGHTS_ZIPF, counts[i], 0);
            smp_table *table = table_from(weights, counts[i], options);
            for (size_t at = 0; at < COUNT_OF(starts); at++) assert_pieces_match(table, starts[at]);
            smp_table_free(table);
            free(weights);
        }
    }
}
END_TEST

START_TEST(a_reader_gives_the_draws_of_a_batch)
{
    double *weights = weights_shaped(WEIGHTS_ZIPF, 5000, 0);
    smp_table *table = table_from(weights, 5000, (smp_table_options){.method = (smp_method)_i});
    smp_table_reader reader;
    for (size_t at = 0; at < COUNT_OF(starts); at++) {
        uint32_t whole[DRAWS];
        smp_table_draw(table, &(smp_rng){9, starts[at]}, DRAWS, whole);
        smp_table_reader_start(&reader, table, (smp_rng){9, starts[at]});
        for (size_t i = 0; i < DRAWS; i++) {
            smp_rng next = smp_table_reader_rng(&reader);
            if (next.seed != 9 || next.position != starts[at] + i ||
                smp_table_reader_next(&reader) != whole[i]) {
                ck_abort_msg("draw %zu from start %zu", i, at);
            }
        }
    }
    smp_table_free(table);
    free(weights);
}
END_TEST

START_TEST(overlapping_the_batches_changes_no_draw)
{
    double *weights = weights_shaped(WEIGHTS_ZIPF, 5000, 0);
    smp_table *table = table_from(weights, 5000, (smp_table_options){.method = (smp_method)_i});
    smp_table_method eager = *table->method;
    eager.prefetch_from = 0;
    smp_table overlapping = *table;
    overlapping.method = &eager;
    assert_same_table(table, &overlapping);
    smp_table_free(table);
    free(weights);
}
END_TEST

/* Fills in weights with a threshold in the middle of what `word` stands for, and returns the item
 * below it. */
static uint32_t straddle(smp_method method, uint32_t word, double weights[8])
{
    bool alias = method == SMP_METHOD_ALIAS;
    uint32_t below = alias ? word % 8 : 0;
    for (size_t i = 0; i < 8; i++) weights[i] = alias;
    weights[below] = alias ? ((word >> SMP_ALIAS_BITS) + 0.5) * 0x1p-24 : (word + 0.5) * 0x1p-32;
    weights[(below + 1) % 8] = 1 + alias - weights[below];
    return below;
}

START_TEST(a_tie_is_settled_by_bits_of_its_own)
{
    enum { COUNT = 40, SEED = 11 };
    smp_table_options options = {.method = _i ? SMP_METHOD_CDF : SMP_METHOD_ALIAS};
    while (smp_kernel_available(++options.kernel)) {
        for (uint64_t at = 0; at < COUNT; at++) {
            double weights[8];
            uint32_t word = smp_philox(SEED, at / 4, SMP_PURPOSES_TABLE, 0).word[at % 4];
            uint32_t below = straddle(options.method, word, weights), draws[COUNT];
            smp_table *table = table_from(weights, 8, options);
            smp_table_draw(table, &(smp_rng){SEED, 0}, COUNT, draws);
            uint32_t next_bit = smp_philox(SEED, at, SMP_PURPOSES_TABLE + 1, 0).word[1] >> 31;
            ck_assert_uint_eq(draws[at] != below, next_bit);

            /* The same in a walk, of single draws or of a vector. */
            for (size_t count = 1; count <= smp_smaller(8, at + 1); count++) {
                uint32_t few[8];
                smp_table_draw(table, &(smp_rng){SEED, at + 1 - count}, count, few);
                ck_assert_uint_eq(few[count - 1], draws[at]);
            }
            smp_table_free(table);
        }
    }
}
END_TEST

/* These are stream version 1, and may never change under that number. */
static const struct {
    smp_table_options options;
    uint64_t digests[METHOD_COUNT];
} pinned[] = {
    {{.scale = SMP_SCALE_WEIGHTS}, {0xA99EB28CABECF9C1, 0x736D2E8412040A6A, 0x2CD667D3D83B6BEA}},
    {{.scale = SMP_SCALE_LOG_WEIGHTS},
     {0x59F8A9E512EF8FCE, 0xC56BAEBC569F7C6D, 0xBCC151DD23A7672D}},
    {{.scale = SMP_SCALE_FITNESS}, {0xA99EB28CABECF9C1, 0x736D2E8412040A6A, 0x2CD667D3D83B6BEA}},
    {{.scale = SMP_SCALE_FITNESS, .selection.goal = SMP_GOAL_MIN},
     {0x3C0A4FCA155A390A, 0xC870DDDA54CF98A1, 0xC5D821EB17863551}},
    {{.scale = SMP_SCALE_FITNESS, .selection = {SMP_SCHEME_BOLTZMANN, .temperature = 0.3}},
     {0x9891845989C66984, 0xACF8EBD7EBD473B4, 0x291209C16A768D61}},
    {{.has_exponent = true, .exponent = 1},
     {0xA99EB28CABECF9C1, 0x736D2E8412040A6A, 0x2CD667D3D83B6BEA}},
    {{.scale = SMP_SCALE_LOG_WEIGHTS, .has_exponent = true, .exponent = 1},
     {0x59F8A9E512EF8FCE, 0xC56BAEBC569F7C6D, 0xBCC151DD23A7672D}},
    {{.has_exponent = true, .exponent = 0.6},
     {0x5C562858FE9FDD5A, 0x9EA41250E1FC9582, 0xF857B95DB1106C5A}},
    {{.scale = SMP_SCALE_LOG_WEIGHTS, .has_exponent = true, .exponent = 2.5},
     {0xAF97DFCADAFA228D, 0xE7C2DE948C94D31E, 0x283CC6DA91593F52}},
};

static uint64_t digest_of(smp_table_options options)
{
    static const size_t counts[] = {3, 200, 70001};
    uint64_t digest = 0;
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        double *values = weights_shaped(WEIGHTS_UNIFORM, counts[i], i);
        smp_table *table = table_from(values, counts[i], options);
        uint32_t draws[DRAWS];
        smp_table_draw(table, &(smp_rng){0x0123456789ABCDEF, UINT64_C(1) << 40}, DRAWS, draws);
        for (size_t draw = 0; draw < DRAWS; draw++) digest = digest * 31 + draws[draw];
        digest = digest * 31 + smp_bits_of(table->total.amount);
        smp_table_free(table);
        free(values);
    }
    return digest;
}

static void assert_digest(smp_table_options options, uint64_t expected)
{
    uint64_t digest = digest_of(options);
    ck_assert_msg(digest == expected, "digest 0x%016jX", (uintmax_t)digest);
}

START_TEST(seeded_draws_are_pinned)
{
    smp_table_options options = pinned[_i / METHOD_COUNT].options;
    options.method = (smp_method)(_i % METHOD_COUNT);
    assert_digest(options, pinned[_i / METHOD_COUNT].digests[options.method]);
}
END_TEST

START_TEST(seeded_draws_in_a_chosen_base_are_pinned)
{
    assert_digest((smp_table_options){.method = SMP_METHOD_RADIX, .base = 10, .digits = 4},
                  0x0739B39597C96084);
}
END_TEST

/* Enough draws that some fall in the places that are not stored. */
START_TEST(long_radix_runs_are_pinned)
{
    enum { COUNT = 3000, BATCHES = 60 };
    static const struct {
        unsigned base;
        uint64_t digest;
    } runs[] = {
        {2, 0xDA9DF8E34BA98381},  {3, 0xDBB4479C946FA4A9},   {8, 0xBB9F6D952C54B090},
        {10, 0x36DBEBDCF1141FF2}, {256, 0x2C7C66E874649D59},
    };
    double *weights = weights_shaped(WEIGHTS_UNIFORM, COUNT, 0);
    smp_table_options options = {.method = SMP_METHOD_RADIX, .base = runs[_i].base};
    while (smp_kernel_available(++options.kernel)) {
        smp_table *table = table_from(weights, COUNT, options);
        smp_rng rng = {1, 0};
        uint64_t digest = 0;
        for (int batch = 0; batch < BATCHES; batch++) {
            uint32_t draws[DRAWS];
            smp_table_draw(table, &rng, DRAWS, draws);
            for (size_t draw = 0; draw < DRAWS; draw++) digest = digest * 31 + draws[draw];
        }
        ck_assert_uint_eq(digest, runs[_i].digest);
        smp_table_free(table);
    }
    free(weights);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_kernel_builds_and_draws_as_the_portable_one, 0,
                        METHOD_COUNT * WEIGHT_SHAPE_COUNT);
    tcase_add_loop_test(tests, draws_do_not_depend_on_the_batches, 0, METHOD_COUNT);
    tcase_add_loop_test(tests, a_reader_gives_the_draws_of_a_batch, 0, METHOD_COUNT);
    tcase_add_loop_test(tests, overlapping_the_batches_changes_no_draw, 0, METHOD_COUNT);
    tcase_add_loop_test(tests, a_tie_is_settled_by_bits_of_its_own, 0, 2);
    tcase_add_loop_test(tests, seeded_draws_are_pinned, 0, METHOD_COUNT * COUNT_OF(pinned));
    tcase_add_test(tests, seeded_draws_in_a_chosen_base_are_pinned);
    tcase_add_loop_test(tests, long_radix_runs_are_pinned, 0, 5);
}
