/* What the files behind request.h share. Work that is stopped fails as if memory had run out. */
#ifndef LIB_DRAW_MODES_H
#define LIB_DRAW_MODES_H

#include "lib/base/error.h"
#include "lib/base/math.h"
#include "lib/base/source.h"
#include "lib/draw/item_set.h"
#include "lib/draw/residual.h"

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

/* ---- Candidates: the items of a table that one request may draw ---- */

typedef struct smp_candidates {
    const smp_table *table;
    size_t count; /* of those with a positive weight */
    const smp_stop *stop;

    const uint32_t *exclude;
    size_t exclude_count;
    smp_item_set excluded;
    bool redraws_from_table; /* the excluded items are light enough for rejection sampling */

    smp_residual residual;
    bool has_residual; /* the excluded items have been removed from it */
} smp_candidates;

/* Keeps pointers into the checked request. Returns false if memory runs out. Free the
 * candidates in either case. */
SMP_MUST_USE bool smp_candidates_init(smp_candidates *candidates, const smp_table *table,
                                      const smp_request *request);
void smp_candidates_free(smp_candidates *candidates);

/* The residual tree without the excluded items, or NULL if memory runs out. It is built at the
 * first call, since many requests never need it. */
SMP_MUST_USE smp_residual *smp_candidates_residual(smp_candidates *candidates);

/* Independent draws, each a function of its own position. Any other item that was removed from the
 * residual tree must have been restored. Returns false if memory runs out. */
SMP_MUST_USE bool smp_candidates_draw(smp_candidates *candidates, smp_rng from, size_t count,
                                      uint32_t *out);

/* ---- The modes ----
 *
 * request.c calls these with a request that has passed its checks, and with out->made set to the
 * number of elements asked for. */

/* Returns SMP_ERR_NOMEM without describing it. */
typedef smp_status smp_mode_function(smp_candidates *candidates, const smp_request *request,
                                     smp_sample *out, smp_error *error);

smp_mode_function smp_draw_distinct;    /* urn.c */
smp_mode_function smp_draw_stock;       /* urn.c */
smp_mode_function smp_draw_multinomial; /* counts.c */
smp_mode_function smp_draw_uniforms;    /* inversion.c */
smp_mode_function smp_draw_flips;       /* inversion.c */
smp_mode_function smp_draw_by_key;      /* keys.c */
smp_mode_function smp_draw_parents;     /* parents.c */
smp_mode_function smp_draw_systematic;  /* systematic.c */
smp_mode_function smp_count_systematic; /* systematic.c */
smp_mode_function smp_draw_inclusion;   /* systematic.c */

/* ---- Urns: draws without replacement, for one sample after another ---- */

typedef struct smp_urn {
    smp_candidates *candidates;
    bool uses_rejection; /* independent draws may be used, with their repeats skipped */
    smp_item_set drawn;
} smp_urn;

/* For samples of up to `max_count` items. Returns false if memory runs out. Free the urn in either
 * case. */
SMP_MUST_USE bool smp_urn_init(smp_urn *urn, smp_candidates *candidates, size_t max_count);
void smp_urn_free(smp_urn *urn);

/* Begins a sample with the `count` independent draws in `sample`, which may be none. Moves those
 * that it keeps to the front, and returns how many they are. */
size_t smp_urn_start(smp_urn *urn, uint32_t *sample, size_t count);

/* Extends the sample from `kept` items to `count`, which is at most the number of candidates.
 * A larger count extends a smaller one. Returns false if memory runs out. */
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

/* The item under each of `count` pointers, in rising order. False if memory runs out. */
SMP_MUST_USE bool smp_systematic_items(smp_candidates *candidates, uint64_t seed, smp_spread spread,
                                       size_t count, uint32_t *out);

/* The Fisher-Yates shuffle: puts `rows` rows of `width` items each into a random order. False if it
 * is stopped. */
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
