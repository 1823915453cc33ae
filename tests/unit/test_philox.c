/* The generator, against its authors' Random123. */
#include "lib/base/philox.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"

#include <Random123/philox.h>
#include <string.h>

#define MOST_BLOCKS 75
#define UNTOUCHED 0xA5

/* From Random123's kat_vectors. */
START_TEST(the_known_answers_match)
{
    smp_philox_block zeros = smp_philox(0, 0, 0, 0);
    smp_philox_block ones = smp_philox(UINT64_MAX, UINT64_MAX, UINT32_MAX, UINT32_MAX);
    smp_philox_block pi =
        smp_philox(0x299f31d0a4093822, 0x85a308d3243f6a88, 0x13198a2e, 0x03707344);
    ck_assert_mem_eq(zeros.word, ((uint32_t[]){0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}),
                     16);
    ck_assert_mem_eq(ones.word, ((uint32_t[]){0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}), 16);
    ck_assert_mem_eq(pi.word, ((uint32_t[]){0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}), 16);
}
END_TEST

static void assert_fills_as_random123(smp_kernel kernel, smp_philox_run run, size_t blocks)
{
    uint32_t ours[4 * MOST_BLOCKS], theirs[4 * MOST_BLOCKS];
    memset(ours, UNTOUCHED, sizeof ours);
    memset(theirs, UNTOUCHED, sizeof theirs);
    smp_philox_fill(kernel, &run, blocks, ours);
    for (size_t i = 0; i < blocks; i++) {
        uint64_t position = run.position + i;
        philox4x32_ctr_t counter = {
            {(uint32_t)position, (uint32_t)(position >> 32), run.purpose, run.step}};
        philox4x32_key_t key = {{(uint32_t)run.seed, (uint32_t)(run.seed >> 32)}};
        philox4x32_ctr_t block = philox4x32(counter, key);
        memcpy(&theirs[4 * i], block.v, sizeof block.v);
    }
    ck_assert(memcmp(ours, theirs, sizeof ours) == 0);
}

START_TEST(every_kernel_matches_at_every_length_and_across_carries)
{
    static const uint64_t positions[] = {0, UINT32_MAX - 20, UINT64_MAX - 37};
    smp_source source = {.seed = 2};
    for (smp_kernel kernel = SMP_KERNEL_PORTABLE; kernel < SMP_KERNEL_COUNT; kernel++) {
        for (size_t blocks = 0; smp_kernel_available(kernel) && blocks < MOST_BLOCKS; blocks++) {
            uint64_t seed = smp_source_bits(&source), rest = smp_source_bits(&source);
            for (size_t i = 0; i < COUNT_OF(positions); i++) {
                smp_philox_run run = {seed, positions[i], (uint32_t)rest, (uint32_t)(rest >> 32)};
                assert_fills_as_random123(kernel, run, blocks);
            }
        }
    }
}
END_TEST

static void assert_grid_is_runs(smp_kernel kernel, smp_philox_run run, unsigned bits,
                                unsigned steps)
{
    uint32_t grid[4 * MOST_BLOCKS], row[4 * MOST_BLOCKS];
    smp_philox_fill_grid(kernel, &run, bits, steps, grid);
    for (size_t step = 0; step < steps; step++, run.step++) {
        smp_philox_fill(SMP_KERNEL_PORTABLE, &run, (size_t)1 << bits, row);
        ck_assert(memcmp(&grid[4 * step << bits], row, 4 * sizeof *row << bits) == 0);
    }
}

START_TEST(a_grid_holds_a_run_for_each_step)
{
    smp_philox_run run = {0x0123456789ABCDEF, UINT32_MAX - 2, 7, 3};
    for (smp_kernel kernel = SMP_KERNEL_PORTABLE; smp_kernel_available(kernel); kernel++) {
        for (unsigned bits = 0; bits <= 3; bits++) {
            for (unsigned steps = 1; steps <= 8; steps++)
                assert_grid_is_runs(kernel, run, bits, steps);
        }
    }
}
END_TEST

/* Without rejection, this bound would give one remainder in three twice as often. */
START_TEST(a_large_bound_is_unbiased)
{
    smp_source source = {.seed = 3};
    uint64_t tallies[3] = {0};
    for (int i = 0; i < 30000; i++) tallies[smp_source_below(&source, UINT64_C(3) << 62) % 3]++;
    assert_fits(tallies, (double[]){1, 1, 1}, 3);
}
END_TEST

START_TEST(a_kernel_is_chosen_or_refused)
{
    smp_kernel chosen;
    ck_assert_int_eq(smp_kernel_choose(SMP_KERNEL_AUTO, &chosen, NULL), SMP_OK);
    ck_assert(chosen == smp_kernel_best() && chosen != SMP_KERNEL_AUTO);
    for (smp_kernel kernel = SMP_KERNEL_PORTABLE; kernel < SMP_KERNEL_COUNT; kernel++) {
        smp_status status = smp_kernel_choose(kernel, &chosen, NULL);
        ck_assert(kernel <= smp_kernel_best() ? status == SMP_OK && chosen == kernel
                                              : status == SMP_ERR_UNSUPPORTED);
    }
    ck_assert_int_eq(smp_kernel_choose(SMP_KERNEL_COUNT, &chosen, NULL), SMP_ERR_ARGUMENT);
    ck_assert(!smp_kernel_available(SMP_KERNEL_COUNT));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_known_answers_match);
    tcase_add_test(tests, every_kernel_matches_at_every_length_and_across_carries);
    tcase_add_test(tests, a_grid_holds_a_run_for_each_step);
    tcase_add_test(tests, a_large_bound_is_unbiased);
    tcase_add_test(tests, a_kernel_is_chosen_or_refused);
}
