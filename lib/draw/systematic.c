/* The sample is defined by a sweep over all items in integer arithmetic, so that an expected count
 * that is an integer is met exactly at any count. To avoid division, a stratum is as long as the
 * sum of the weights, and an item is `count` times as long as its weight.
 *
 * When there are few pointers, each is looked up in the tree instead. That gives the same items,
 * unless a pointer is within rounding error of a boundary; then the sweep runs after all. */
#include "lib/draw/modes.h"

#include <assert.h>
#include <math.h>

/* The weights then sum to about 2^120, which leaves room for a sign and for a few more strata.
 * Part of stream 1: another value changes seeded draws. */
#define FRACTION_BITS 119

/* The sweep cuts off up to 2^-88 of the total, 2^-119 from each item. From this fraction up, that
 * is far below the tolerance of a look-up. */
#define MIN_LOCATED_FRACTION 0x1p-36

/* A look-up costs about as much as sweeping this many items. */
#define ITEMS_PER_LOOKUP 4

typedef __int128_t length;

typedef struct sweep {
    uint64_t seed, count;
    smp_spread spread;
    length stratum;
    double pointers_per_share;

    uint64_t full_strata; /* how many strata the items so far cover */
    length covered;       /* how much of the next stratum they cover */
    length pointer;       /* the offset of that stratum's pointer */
} sweep;

/* The offset of a stratum's pointer, in units of 2^-64 strata. Systematic sampling uses that of
 * stratum 0 in all strata. */
static uint64_t random_offset(uint64_t seed, uint64_t stratum)
{
    return smp_source_bits(&(smp_source){seed, stratum, .purpose = SMP_PURPOSE_POINTER});
}

static length length_of(double share)
{
    smp_dyadic parts = smp_dyadic_of(share);
    int shift = parts.exponent + FRACTION_BITS;
    if (shift >= 0) return (length)parts.mantissa << shift;
    return shift > -64 ? parts.mantissa >> -shift : 0;
}

static void place_pointer(sweep *self)
{
    __uint128_t offset = random_offset(self->seed, self->full_strata);
    self->pointer = (length)(offset * (uint64_t)(self->stratum >> 64) +
                             (offset * (uint64_t)self->stratum >> 64));
}

/* False if it is stopped. */
static bool start_sweep(sweep *self, const smp_candidates *candidates)
{
    const smp_residual *residual = &candidates->residual;
    double shares[SMP_CHUNK];
    for (size_t first = 0, got; (got = smp_residual_chunk(residual, first, shares)); first += got) {
        if (smp_must_stop_at(&candidates->request->stop, first / SMP_CHUNK)) return false;
        for (size_t i = 0; i < got; i++) self->stratum += length_of(shares[i]);
    }
    self->pointers_per_share = (double)self->count * (double)length_of(1) / (double)self->stratum;
    place_pointer(self);
    return true;
}

/* Moves past the next item, and returns how many pointers fall on it. The item's length has up to
 * 174 bits. But after an estimate of its full strata is subtracted, only a few strata are left, so
 * arithmetic modulo 2^128 gives the right difference. */
static uint64_t pass_item(sweep *self, double share)
{
    uint64_t strata = (uint64_t)(int64_t)(share * self->pointers_per_share);
    bool was_passed = self->covered > self->pointer;
    self->covered +=
        (length)((__uint128_t)length_of(share) * self->count - (__uint128_t)self->stratum * strata);
    for (; self->covered < 0; strata--) self->covered += self->stratum;
    for (; self->covered >= self->stratum; strata++) self->covered -= self->stratum;

    self->full_strata += strata;
    if (self->spread == SMP_SPREAD_STRATIFIED && strata > 0) place_pointer(self);
    return strata + (self->covered > self->pointer) - was_passed;
}

/* Stores how many pointers fall on each item, or else the item under each pointer. False if it is
 * stopped. */
static bool run_sweep(const smp_candidates *candidates, smp_spread spread, uint64_t count,
                      uint64_t *counts, uint32_t *items)
{
    sweep self = {candidates->request->rng.seed, count, .spread = spread};
    if (!start_sweep(&self, candidates)) return false;
    const smp_residual *residual = &candidates->residual;
    double shares[SMP_CHUNK];
    for (size_t first = 0, got; (got = smp_residual_chunk(residual, first, shares)); first += got) {
        if (smp_must_stop_at(&candidates->request->stop, first / SMP_CHUNK)) return false;
        for (size_t i = 0; i < got; i++) {
            uint64_t hits = pass_item(&self, shares[i]);
            if (counts) counts[first + i] = hits;
            for (; items && hits > 0; hits--) *items++ = (uint32_t)(first + i);
        }
    }
    return true;
}

bool smp_count_systematic(smp_candidates *candidates, smp_sample *out)
{
    const smp_request *request = candidates->request;
    return smp_candidates_residual(candidates) &&
           run_sweep(candidates, request->spread, request->count, out->counts, NULL);
}

/* The pointers of up to SMP_CHUNK strata from `first` on, as fractions of the total. The offsets
 * are those of random_offset(), made in bulk. */
static void place_pointers(smp_kernel kernel, uint64_t seed, smp_spread spread, size_t first,
                           size_t size, size_t count, double *fractions)
{
    uint32_t words[SMP_CHUNK * SMP_PHILOX_WORDS];
    bool is_stratified = spread == SMP_SPREAD_STRATIFIED;
    smp_philox_run run = {seed, is_stratified ? first : 0, .purpose = SMP_PURPOSE_POINTER};
    smp_philox_fill(kernel, &run, is_stratified ? size : 1, words);
    for (size_t i = 0; i < size; i++) {
        const uint32_t *own = is_stratified ? &words[i * SMP_PHILOX_WORDS] : words;
        double offset = own[1] * 0x1p-32 + own[0] * 0x1p-64;
        fractions[i] = ((double)(first + i) + offset) / (double)count;
    }
}

/* Returns false if rounding leaves any pointer undecided, or it is stopped. */
static bool look_up_items(const smp_candidates *candidates, smp_spread spread, size_t count,
                          uint32_t *out)
{
    smp_kernel kernel = candidates->table->kernels->kernel;
    for (size_t first = 0; first < count; first += SMP_CHUNK) {
        size_t size = smp_smaller(count - first, SMP_CHUNK);
        double fractions[SMP_CHUNK];
        if (smp_must_stop_at(&candidates->request->stop, first / SMP_CHUNK)) return false;
        place_pointers(kernel, candidates->request->rng.seed, spread, first, size, count,
                       fractions);
        smp_locate(&candidates->residual, fractions, size, MIN_LOCATED_FRACTION, out + first);
        for (size_t i = 0; i < size; i++) {
            if (out[first + i] == SMP_UNLOCATED) return false;
        }
    }
    return true;
}

/* Looking up is in vain if some pointer is all but sure to be too near a boundary. */
static bool is_sweep_quicker(const smp_table *table, double count)
{
    double size = (double)table->count;
    return count * ITEMS_PER_LOOKUP > size || count * size * SMP_TREE_TOLERANCE >= 1;
}

bool smp_systematic_items(smp_candidates *candidates, smp_spread spread, size_t count,
                          uint32_t *out)
{
    if (!smp_candidates_residual(candidates)) return false;
    bool looks_up = !is_sweep_quicker(candidates->table, (double)count);
    return (looks_up && look_up_items(candidates, spread, count, out)) ||
           run_sweep(candidates, spread, count, NULL, out);
}

bool smp_shuffle(smp_source *source, uint32_t *items, size_t rows, size_t width,
                 const smp_stop *stop)
{
    for (size_t left = rows; left > 1; left--) {
        if (smp_must_stop_at(stop, left)) return false;
        uint32_t *last = items + (left - 1) * width;
        uint32_t *chosen = items + smp_source_below(source, left) * width;
        for (size_t i = 0; i < width; i++) {
            uint32_t item = last[i];
            last[i] = chosen[i];
            chosen[i] = item;
        }
    }
    return true;
}

/* A sample that was drawn in index order is shuffled, so that each draw alone follows the weights.
 */
static bool shuffle_sample(const smp_request *request, smp_sample *out)
{
    smp_source source = {.seed = request->rng.seed, .purpose = SMP_PURPOSE_SHUFFLE};
    return smp_shuffle(&source, out->indices, out->made, 1, &request->stop);
}

bool smp_draw_systematic(smp_candidates *candidates, smp_sample *out)
{
    return smp_systematic_items(candidates, candidates->request->spread, out->made, out->indices) &&
           shuffle_sample(candidates->request, out);
}

/* ---- Inclusion probabilities ----
 *
 * Sampling without replacement with inclusion probabilities proportional to weight, by Madow's
 * systematic method.
 *
 * Among k systematic draws, an item with probability p is expected k p times. If k p is below 1, it
 * is drawn at most once, and k p is its inclusion probability. An item with k p of 1 or more is
 * certain: it is put in the sample and removed, which lowers k and raises the other items' p. That
 * is repeated until no item is certain, and systematic sampling fills the remaining places.
 *
 * The residual tree gives each p without subtraction, so the weights may be any distance apart. */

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
    for (unsigned height = table->shape.height; height > 0; height--) {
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
                out[found++] = node << table->method->bits | child;
            }
        }
    }
    return found;
}

/* Moves the certain items from the residual tree to the start of `out`, and takes their number off
 * *places. Returns false if memory runs out. */
static bool take_certain(smp_residual *residual, size_t *places, const smp_stop *stop,
                         uint32_t *out)
{
    for (size_t found; *places > 0 && (found = find_certain(residual, *places, out)) > 0;) {
        for (size_t i = 0; i < found; i++) {
            if (smp_must_stop_at(stop, i) || !smp_residual_remove(residual, *out++)) return false;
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

bool smp_draw_inclusion(smp_candidates *candidates, smp_sample *out)
{
    const smp_request *request = candidates->request;
    size_t count = request->count, places = count;
    smp_residual *residual = smp_candidates_residual(candidates);
    if (!residual || !take_certain(residual, &places, &request->stop, out->indices)) return false;

    uint32_t *rest = out->indices + (count - places);
    if (places > 0 && !smp_systematic_items(candidates, SMP_SPREAD_SYSTEMATIC, places, rest)) {
        return false;
    }
    if (!shuffle_sample(request, out)) return false;
    for (size_t i = 0; out->inclusion && i < count; i++) {
        if (smp_must_stop_at(&request->stop, i)) return false;
        out->inclusion[i] = inclusion_of(residual, places, out->indices[i]);
    }
    return true;
}
