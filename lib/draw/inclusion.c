/* Sampling without replacement with inclusion probabilities proportional to weight, by Madow's
 * systematic method.
 *
 * Among k systematic draws, an item with probability p is expected k p times. If k p is below 1, it
 * is drawn at most once, and k p is its inclusion probability. An item with k p of 1 or more is
 * certain: it is put in the sample and removed, which lowers k and raises the other items' p. That
 * is repeated until no item is certain, and systematic sampling fills the remaining places.
 *
 * The residual tree gives each p without subtraction, so the weights may be any distance apart. */
#include "lib/draw/locate.h"
#include "lib/draw/modes.h"
#include "lib/draw/stream.h"
#include "lib/draw/systematic.h"

#include <assert.h>

/* From this k p up an item is certain. The margin keeps rounding from drawing any item twice.
 * Part of stream 1: another value changes seeded draws. */
#define MIN_CERTAIN (1 - SMP_TREE_TOLERANCE)

/* Lists the items that are certain among `places` draws in `out`, and returns how many they are.
 * It goes down the tree, and keeps the nodes whose own k p reaches 1. Nodes that do not overlap
 * have a sum of k p of at most `places`. So the parents not yet read, kept at the end of `out`, and
 * the children already found, at its start, always fit. */
static size_t find_certain(const smp_residual *residual, size_t places, uint32_t *out)
{
    const smp_table *table = residual->table;
    smp_mass total = smp_residual_total(residual);
    size_t found = 1;
    out[0] = 0;
    for (unsigned height = smp_tree_height(table); height > 0; height--) {
        size_t unread = places - found;
        memmove(out + unread, out, found * sizeof *out);
        for (found = 0; unread < places;) {
            uint32_t node = out[unread++];
            smp_mass unit = {1, smp_residual_mass(residual, height, node).level};
            double min_share =
                MIN_CERTAIN / ((double)places * smp_mass_fraction(table, unit, total));
            double shares[SMP_MAX_FANOUT];
            size_t children = smp_residual_shares(residual, height, node, shares);
            for (uint32_t child = 0; child < children; child++) {
                if (shares[child] < min_share) continue;
                assert(found < unread);
                out[found++] = node << smp_tree_bits(table) | child;
            }
        }
    }
    return found;
}

/* Moves the certain items from the residual tree to the start of `out`, and takes their number off
 * *places. Returns false if memory runs out. */
static bool take_certain(smp_residual *residual, size_t *places, uint32_t *out)
{
    for (size_t found; *places > 0 && (found = find_certain(residual, *places, out)) > 0;) {
        for (size_t i = 0; i < found; i++) {
            if (!smp_residual_remove(residual, *out++)) return false;
        }
        *places -= found;
    }
    return true;
}

static double inclusion_of(const smp_residual *residual, size_t places, uint32_t item)
{
    smp_mass own = smp_residual_mass(residual, 0, item);
    if (own.amount == 0) return 1; /* it was removed as certain */
    return (double)places * smp_mass_fraction(residual->table, own, smp_residual_total(residual));
}

smp_status smp_draw_inclusion(smp_candidates *candidates, const smp_request *request,
                              smp_sample *out, smp_error *error)
{
    (void)error;
    uint64_t seed = request->rng.seed;
    size_t count = request->count, places = count;
    smp_residual *residual = smp_candidates_residual(candidates);
    if (!residual || !take_certain(residual, &places, out->indices)) return SMP_ERR_NOMEM;

    if (places > 0) {
        uint32_t *open_places = out->indices + (count - places);
        smp_systematic_items(residual, seed, SMP_SPREAD_SYSTEMATIC, places, open_places);
    }
    smp_shuffle_sample(seed, out->indices, count);
    for (size_t i = 0; out->inclusion && i < count; i++) {
        out->inclusion[i] = inclusion_of(residual, places, out->indices[i]);
    }
    return SMP_OK;
}
