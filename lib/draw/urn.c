/* Plain draws with their repeats passed over are draws without replacement, and nothing is quicker
 * while repeats are few. Once they are many, the draws come from a tree in which an item is taken
 * out when it repeats, so that none repeats twice. Once the sample is a fair part of the table, one
 * race orders all that is left.
 *
 * Each change of method depends only on the draws so far. So it bends no odds, and a larger count
 * extends a smaller one. */
#include "lib/draw/urn.h"

#include "lib/base/error.h"
#include "lib/draw/exponential_keys.h"
#include "lib/draw/stream.h"
#include "lib/table/tree.h"

enum {
    MAX_REPEATS = 64, /* repeats in a row, which take about as long as a draw from the tree */
    MIN_BATCH = 16,   /* a vector's worth of plain draws costs no more than one */
    MAX_BATCH = 512,
    RACE_SET_UP = 32,    /* a race takes about as long as this many draws from the tree, */
    RUNNERS_A_DRAW = 32, /* and as one more for so many items */
};

bool smp_urn_init(smp_urn *urn, const smp_table *table, size_t most)
{
    const smp_table_options *options = smp_table_options_of(table);
    /* Passing over repeats would magnify what a radix table's digits leave out. */
    *urn = (smp_urn){table, options->method != SMP_METHOD_RADIX, .rest = {.table = table}};
    return smp_item_set_init(&urn->seen, most, smp_table_summary(table).size, options->allocator);
}

void smp_urn_free(smp_urn *urn)
{
    smp_item_set_free(&urn->seen);
    smp_residual_free(&urn->rest);
}

size_t smp_urn_start(smp_urn *urn, uint32_t *sample, size_t count)
{
    smp_item_set_clear(&urn->seen);
    if (!urn->trusts_cells) return 0;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        sample[kept] = sample[i];
        kept += smp_item_set_add(&urn->seen, sample[i]);
    }
    return kept;
}

/* Returns the new length. If that falls short, the last repeat stands just behind the sample. */
static size_t extend_from_table(smp_urn *urn, uint64_t seed, uint32_t *sample, size_t kept,
                                size_t count)
{
    smp_rng rng = {.seed = seed};
    for (size_t repeats = 0; kept < count && repeats < MAX_REPEATS;) {
        uint32_t draws[MAX_BATCH];
        size_t batch = (count - kept + repeats + MIN_BATCH - 1) / MIN_BATCH * MIN_BATCH;
        if (batch > MAX_BATCH) batch = MAX_BATCH;
        smp_table_draw(urn->table, &rng, batch, draws);
        for (size_t i = 0; i < batch && kept < count && repeats < MAX_REPEATS; i++) {
            bool is_new = smp_item_set_add(&urn->seen, draws[i]);
            sample[kept] = draws[i];
            kept += is_new;
            repeats = is_new ? 0 : repeats + 1;
        }
    }
    return kept;
}

static bool extend_from_rest(smp_urn *urn, smp_source *source, uint32_t *sample, size_t *kept,
                             size_t count)
{
    while (*kept < count) {
        uint32_t item;
        if (!smp_residual_draw(&urn->rest, source, &item)) return false;
        if (smp_item_set_add(&urn->seen, item)) {
            sample[(*kept)++] = item;
        } else if (!smp_residual_take_out(&urn->rest, item)) {
            return false;
        }
    }
    return true;
}

bool smp_urn_finish(smp_urn *urn, uint64_t seed, uint32_t *sample, size_t kept, size_t count)
{
    if (urn->trusts_cells) {
        kept = extend_from_table(urn, seed, sample, kept, count);
        if (kept < count && !smp_residual_take_out(&urn->rest, sample[kept])) return false;
    }

    smp_source source = {.seed = seed, .purpose = SMP_PURPOSE_RESIDUAL};
    size_t race_from = RACE_SET_UP + smp_tree_width(urn->table, 0) / RUNNERS_A_DRAW;
    if (count > race_from && kept < count) {
        if (!extend_from_rest(urn, &source, sample, &kept, race_from)) return false;
        smp_status status = smp_extend_by_keys(urn->table, &source, sample, kept, count);
        if (status != SMP_ERR_UNSUPPORTED) return status == SMP_OK;
    }
    return extend_from_rest(urn, &source, sample, &kept, count);
}

void smp_urn_refill(smp_urn *urn, const uint32_t *sample, size_t count)
{
    for (size_t i = 0; i < count; i++) smp_residual_put_back(&urn->rest, sample[i]);
}

smp_status smp_table_draw_distinct(const smp_table *table, uint64_t seed, size_t count,
                                   uint32_t *out, smp_error *error)
{
    size_t candidates = smp_tree_support(table);
    if (count > candidates) {
        return SMP_FAIL(error, SMP_ERR_NOT_ENOUGH_ITEMS, "count",
                        "%zu distinct items are asked for, but the number with a positive weight "
                        "is %zu; lower count, or draw with replacement",
                        count, candidates);
    }
    smp_urn urn;
    bool drawn = smp_urn_init(&urn, table, count) &&
                 smp_urn_finish(&urn, seed, out, smp_urn_start(&urn, out, 0), count);
    smp_urn_free(&urn);
    return drawn ? SMP_OK : SMP_FAIL_NOMEM(error);
}
