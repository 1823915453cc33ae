#include "lib/objectives/clones.h"

#include "lib/base/math.h"

#define MAX_PROBES 16
#define HASH_FACTOR UINT64_C(0x9E3779B97F4A7C15) /* 2^64 over the golden ratio */

static void hash_rows(const smp_costs *costs, uint64_t *hashes)
{
    size_t rows = costs->rows;
    for (size_t column = 0; column < costs->columns; column++) {
        const double *values = costs->values + column * rows;
        for (size_t row = 0; row < rows; row++) {
            uint64_t mixed = hashes[row] ^ smp_bits_of(values[row]);
            hashes[row] = (mixed << 32 | mixed >> 32) * HASH_FACTOR;
        }
    }
}

static bool are_equal(const smp_costs *costs, size_t a, size_t b)
{
    for (size_t column = 0; column < costs->columns; column++) {
        const double *values = costs->values + column * costs->rows;
        if (values[a] != values[b]) return false;
    }
    return true;
}

bool smp_find_clones(const smp_costs *costs, smp_arena *scratch, uint32_t *clones)
{
    size_t starts = 4 * costs->rows;
    uint64_t *hashes = smp_arena_allocate_zeroed(scratch, costs->rows, sizeof *hashes);
    uint32_t *slots = smp_arena_allocate_zeroed(scratch, starts + MAX_PROBES, sizeof *slots);
    if (scratch->has_failed) return false;

    hash_rows(costs, hashes);
    for (uint32_t row = 0; row < costs->rows; row++) {
        /* A slot holds a row plus one, or 0 if it is free. */
        uint32_t *slot = slots + (size_t)((__uint128_t)hashes[row] * starts >> 64);
        const uint32_t *last = slot + MAX_PROBES - 1;
        while (slot < last && *slot != 0 && hashes[*slot - 1] != hashes[row]) slot++;
        if (*slot == 0 || !are_equal(costs, *slot - 1, row)) *slot = row + 1;
        clones[row] = *slot - 1;
    }
    return true;
}
