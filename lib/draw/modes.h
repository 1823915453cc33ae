/* What the files behind request.h share. A function that can fail and returns a bool gives false if
 * memory runs out, or if it is stopped. */
#ifndef LIB_DRAW_MODES_H
#define LIB_DRAW_MODES_H

#include "lib/base/error.h"
#include "lib/draw/item_set.h"
#include "lib/table/table.h"

/* ---- Random numbers ----
 *
 * All of this is part of stream 1: a change here changes seeded draws. */

/* Add new purposes at the end. */
enum {
    SMP_PURPOSE_RESIDUAL = SMP_PURPOSES_DRAW,
    SMP_PURPOSE_SPLIT,
    SMP_PURPOSE_POINTER,
    SMP_PURPOSE_SHUFFLE,
    SMP_PURPOSE_MATES,
    SMP_PURPOSE_SEGMENT_SEED,
    SMP_PURPOSE_GROUP_SEED,
    SMP_PURPOSE_REDRAW,
    SMP_PURPOSE_STOCK,
};

/* ---- The residual tree ----
 *
 * A table's tree of masses (lib/table/tree.h) with some items removed, so that they weigh zero. The
 * table itself is only read. With nothing removed, it is the table's tree. */

typedef struct smp_residual {
    const smp_table *table;
    smp_arena *arena;
    struct smp_subtree *root; /* NULL to start with nothing removed */
} smp_residual;

/* Makes `item` weigh zero, if it does not already. */
SMP_MUST_USE bool smp_residual_remove(smp_residual *residual, uint32_t item);

/* Lowers the weight of `item` as smp_mass_decremented() does, for good. */
SMP_MUST_USE bool smp_residual_decrement(smp_residual *residual, uint32_t item);

/* Undoes the removal of `item` exactly, if it was removed. Its weight must be positive. */
void smp_residual_restore(smp_residual *residual, uint32_t item);

/* As smp_tree_mass() and smp_tree_shares(). */
smp_mass smp_residual_mass(const smp_residual *residual, unsigned height, size_t node);
size_t smp_residual_shares(const smp_residual *residual, unsigned height, size_t node,
                           double shares[SMP_MAX_FANOUT]);

/* This and the next three functions need a remaining item with a positive weight. */
smp_mass smp_residual_total(const smp_residual *residual);

/* The items that a pass over all of them takes at a time. Part of stream 1: another value changes
 * seeded counts. */
#define SMP_CHUNK SMP_MAX_FANOUT

/* Stores the weights of up to SMP_CHUNK items from `first` on, and returns how many they are.
 * `first` is a multiple of SMP_CHUNK, or the table's size. The weights are scaled so that those of
 * all items sum to between 1 and 2. For plain weights the scale is a power of two, so only a weight
 * far too small to be met in 2^53 draws is rounded. */
size_t smp_residual_chunk(const smp_residual *residual, size_t first, double shares[SMP_CHUNK]);

/* Draws an item from the stored weights alone. */
SMP_MUST_USE bool smp_residual_draw(smp_residual *residual, smp_source *source, uint32_t *out);

/* Draws an item faster, with the error bound of the table's own draws: below the nodes that lost
 * an item, it uses the table's cells. */
uint32_t smp_residual_draw_from_cells(const smp_residual *residual, smp_source *source);

/* ---- Candidates: the items of a table that one request may draw ---- */

typedef struct smp_candidates {
    const smp_table *table;
    const smp_request *request; /* it has passed its checks */
    size_t count;               /* of those with a positive weight */
    smp_arena *arena;           /* is freed once the request is answered */

    smp_item_set excluded;
    bool redraws_from_table; /* the excluded items are light enough for rejection sampling */

    smp_residual residual;
    bool has_residual; /* the excluded items have been removed from it */
} smp_candidates;

SMP_MUST_USE bool smp_candidates_init(smp_candidates *candidates, const smp_table *table,
                                      const smp_request *request, smp_arena *arena);

/* The residual tree without the excluded items, or NULL if memory runs out. It is built at the
 * first call, since many requests never need it. */
SMP_MUST_USE smp_residual *smp_candidates_residual(smp_candidates *candidates);

/* Independent draws, each a function of its own position. Any other item that was removed from the
 * residual tree must have been restored. */
SMP_MUST_USE bool smp_candidates_draw(smp_candidates *candidates, smp_rng from, size_t count,
                                      uint32_t *out);

/* ---- The modes ----
 *
 * request.c calls these with out->made set to the number of elements asked for. Those that can
 * refuse a request return SMP_ERR_NOMEM without describing it. */

bool smp_draw_multinomial(smp_candidates *candidates, smp_sample *out);
bool smp_draw_by_key(smp_candidates *candidates, smp_sample *out);
bool smp_draw_systematic(smp_candidates *candidates, smp_sample *out);
bool smp_count_systematic(smp_candidates *candidates, smp_sample *out);
bool smp_draw_inclusion(smp_candidates *candidates, smp_sample *out);
smp_status smp_draw_stock(smp_candidates *candidates, smp_sample *out, smp_error *error);
smp_status smp_draw_uniforms(smp_candidates *candidates, smp_sample *out, smp_error *error);
smp_status smp_draw_flips(smp_candidates *candidates, smp_sample *out, smp_error *error);
smp_status smp_draw_parents(smp_candidates *candidates, smp_sample *out, smp_error *error);

/* ---- Urns: draws without replacement, for one sample after another ---- */

/* One sample, from the request's seed. */
SMP_MUST_USE bool smp_draw_distinct(smp_candidates *candidates, size_t count, uint32_t *out);

typedef struct smp_urn {
    smp_candidates *candidates;
    bool uses_rejection; /* independent draws may be used, with their repeats skipped */
    smp_item_set drawn;
} smp_urn;

/* For samples of up to `max_count` items. It starts with an empty one. */
SMP_MUST_USE bool smp_urn_init(smp_urn *urn, smp_candidates *candidates, size_t max_count);

/* Begins a sample with the `count` independent draws in `sample`. Moves those
 * that it keeps to the front, and returns how many they are. */
size_t smp_urn_start(smp_urn *urn, uint32_t *sample, size_t count);

/* Extends the sample from `kept` items to `count`, which is at most the number of candidates.
 * A larger count extends a smaller one. */
SMP_MUST_USE bool smp_urn_finish(smp_urn *urn, uint64_t seed, uint32_t *sample, size_t kept,
                                 size_t count);

/* Puts the items of a finished sample back. Call it before the next sample starts. */
void smp_urn_refill(smp_urn *urn, const uint32_t *sample, size_t count);

/* ---- Spreads ----
 *
 * Systematic and stratified sampling. The items lie side by side in index order, each as long as
 * its weight. That line is cut into `count` equal strata, and each stratum gets one pointer: all at
 * the same random offset (systematic), or each at its own (stratified). A pointer draws the item
 * that it falls on. Its counts and its items are of the same sample. */

/* The item under each of `count` pointers, in rising order. */
SMP_MUST_USE bool smp_systematic_items(smp_candidates *candidates, smp_spread spread, size_t count,
                                       uint32_t *out);

/* The Fisher-Yates shuffle: puts `rows` rows of `width` items each into a random order. */
SMP_MUST_USE bool smp_shuffle(smp_source *source, uint32_t *items, size_t rows, size_t width,
                              const smp_stop *stop);

/* ---- Locating ----
 *
 * Inverting the cumulative distribution of a residual tree in floating point. That decides nearly
 * every point in O(log size), and says which points need exact arithmetic instead. */

/* Bounds the relative rounding error of a cumulative probability that is summed from the tree. It
 * allows 1,024 roundings. The sums within all tiers take up to 150, the running sum over one node's
 * children up to 256, and exponentials two for each unit of their exponent. */
#define SMP_TREE_TOLERANCE 0x1p-43

#define SMP_UNLOCATED UINT32_MAX

/* For each fraction in [0, 1], finds the first item whose cumulative probability exceeds it. Gives
 * SMP_UNLOCATED for a fraction that is within rounding error of a boundary between items, or below
 * `min_fraction`, which must be less than 2^-32. It is fastest if the fractions are in rising
 * order. */
void smp_locate(const smp_residual *residual, const double *fractions, size_t count,
                double min_fraction, uint32_t *out);

/* ---- Arithmetic ---- */

/* mantissa * 2^exponent, with a mantissa below 2^53. */
typedef struct smp_dyadic {
    uint64_t mantissa;
    int exponent;
} smp_dyadic;

/* The magnitude of a finite number. */
static inline smp_dyadic smp_dyadic_of(double x)
{
    const uint64_t leading_one = UINT64_C(1) << SMP_FRACTION_BITS;
    const int bias = SMP_EXPONENT_BIAS + SMP_FRACTION_BITS;
    uint64_t bits = smp_bits_of(x), fraction = bits & (leading_one - 1);
    int field = (int)(bits << 1 >> (SMP_FRACTION_BITS + 1));
    if (field == 0) return (smp_dyadic){fraction, 1 - bias};
    return (smp_dyadic){leading_one | fraction, field - bias};
}

/* The successes in up to 2^53 trials, in constant expected time. `chance` is at most 1/2: count the
 * rarer side, whose probability a double holds better. */
uint64_t smp_binomial(smp_source *source, uint64_t trials, double chance);

#endif
