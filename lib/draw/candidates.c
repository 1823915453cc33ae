/* A draw with exclusion starts as the table's own draw. If that hits an excluded item, it is
 * replaced by a draw among the others. With q the probability of the excluded items, item i then
 * has the probability p[i] + q p[i] / (1 - q), which is p[i] / (1 - q), as it should be.
 *
 * While q is small, the replacement is found by rejection sampling, which needs no set-up.
 * Otherwise it comes from the residual tree, whose cost and accuracy do not depend on q. */
#include "lib/draw/modes.h"

/* These two are part of stream 1: other values change seeded draws. */
#define MAX_REJECTED_PROBABILITY 0.5
#define MAX_REJECTIONS 64

/* Probabilities are summed as integers of this unit, so that their order does not matter. */
#define PROBABILITY_UNIT 0x1p-60

bool smp_candidates_init(smp_candidates *candidates, const smp_table *table,
                         const smp_request *request, smp_arena *arena)
{
    const uint32_t *exclude = request->exclude;
    size_t exclude_count = request->exclude_count;
    *candidates = (smp_candidates){table, request, smp_tree_support(table), arena,
                                   .residual = {.table = table, .arena = arena}};
    if (!smp_item_set_init(&candidates->excluded, exclude_count, table->count, arena)) return false;

    uint64_t units = 0;
    for (size_t i = 0; i < exclude_count; i++) {
        if (!smp_item_set_add(&candidates->excluded, exclude[i])) continue;
        candidates->count -= smp_tree_mass(table, 0, exclude[i]).amount > 0;
        units += (uint64_t)(smp_table_probability(table, exclude[i]) / PROBABILITY_UNIT);
    }
    candidates->redraws_from_table = (double)units * PROBABILITY_UNIT <= MAX_REJECTED_PROBABILITY;
    return true;
}

smp_residual *smp_candidates_residual(smp_candidates *candidates)
{
    const smp_request *request = candidates->request;
    for (size_t i = 0; !candidates->has_residual && i < request->exclude_count; i++) {
        if (smp_must_stop_at(&request->stop, i)) return NULL;
        if (!smp_residual_remove(&candidates->residual, request->exclude[i])) return NULL;
    }
    candidates->has_residual = true;
    return &candidates->residual;
}

static bool redraw(smp_candidates *candidates, smp_source *source, uint32_t *out)
{
    const smp_residual all_items = {.table = candidates->table};
    for (int i = 0; candidates->redraws_from_table && i < MAX_REJECTIONS; i++) {
        *out = smp_residual_draw_from_cells(&all_items, source);
        if (!smp_item_set_has(&candidates->excluded, *out)) return true;
    }
    const smp_residual *residual = smp_candidates_residual(candidates);
    if (residual) *out = smp_residual_draw_from_cells(residual, source);
    return residual != NULL;
}

bool smp_candidates_draw(smp_candidates *candidates, smp_rng from, size_t count, uint32_t *out)
{
    smp_table_draw(candidates->table, &(smp_rng){from.seed, from.position}, count, out);
    if (candidates->request->exclude_count == 0) return true;
    for (size_t i = 0; i < count; i++) {
        if (smp_must_stop_at(&candidates->request->stop, i)) return false;
        if (!smp_item_set_has(&candidates->excluded, out[i])) continue;
        smp_source source = {from.seed, from.position + i, .purpose = SMP_PURPOSE_REDRAW};
        if (!redraw(candidates, &source, &out[i])) return false;
    }
    return true;
}
