/* Draws and counts under each spread. */
#include "lib/draw/spread.h"

#include "lib/base/error.h"
#include "lib/draw/multinomial.h"
#include "lib/draw/shuffle.h"
#include "lib/draw/stream.h"
#include "lib/draw/systematic.h"

#include <inttypes.h>

smp_status smp_spread_check(smp_spread spread, uint64_t count, smp_error *error)
{
    if ((unsigned)spread > SMP_SPREAD_STRATIFIED) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "spread",
                        "spread must be independent, systematic or stratified");
    }
    if (count > SMP_MAX_COUNT) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, "count", "count must be at most 2^53, not %" PRIu64,
                        count);
    }
    return SMP_OK;
}

smp_status smp_table_draw_spread(const smp_table *table, uint64_t seed, smp_spread spread,
                                 size_t count, uint32_t *out, smp_error *error)
{
    smp_status status = smp_spread_check(spread, count, error);
    if (status != SMP_OK) return status;

    if (spread == SMP_SPREAD_INDEPENDENT) {
        smp_table_draw(table, &(smp_rng){.seed = seed}, count, out);
    } else {
        smp_systematic_items(table, seed, spread, count, out);
        smp_shuffle(&(smp_source){.seed = seed, .purpose = SMP_PURPOSE_SHUFFLE}, out, count, 1);
    }
    return SMP_OK;
}

smp_status smp_table_draw_counts(const smp_table *table, uint64_t seed, smp_spread spread,
                                 uint64_t count, uint64_t *counts, smp_error *error)
{
    smp_status status = smp_spread_check(spread, count, error);
    if (status != SMP_OK) return status;

    if (spread == SMP_SPREAD_INDEPENDENT) return smp_multinomial(table, seed, count, counts, error);
    smp_systematic_counts(table, seed, spread, count, counts);
    return SMP_OK;
}
