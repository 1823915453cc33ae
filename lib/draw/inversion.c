/* Draws from the caller's own randomness, by inverting the cumulative weights. */
#include "lib/draw/modes.h"

#include <float.h>
#include <limits.h>
#include <string.h>

/* ---- Exact prefix sums, as long integers: the boundaries between items ---- */

/* Enough for the 2,099 exponents that plain weights can have, a mantissa and some headroom. */
#define MAX_LIMBS 35

/* An integer in units of 2^unit_exponent. The lowest limb is first, and `limbs` of them are used.
 */
typedef struct bignum {
    uint64_t limb[MAX_LIMBS];
} bignum;

typedef struct prefix_sums {
    const smp_residual *residual;
    size_t size;
    double top_level;
    int unit_exponent;
    size_t limbs; /* enough for twice the total and a sign */
    bignum total;
    uint64_t *stored; /* every 16th prefix sum; the others are added up from these */
} prefix_sums;

enum {
    STORED_SPACING = 16, /* one byte for each item with ordinary weights, and 18 at most */
    HEADROOM_BITS = 33,  /* 31 for summing the items, one for doubling and one for a sign */
};

static size_t stored_count(const prefix_sums *sums)
{
    return (sums->size + STORED_SPACING - 1) / STORED_SPACING;
}

/* A plain weight is exact. One from a logarithm is rounded, but never to zero. */
static smp_dyadic weight_of(const prefix_sums *sums, size_t item)
{
    smp_mass mass = smp_residual_mass(sums->residual, 0, item);
    if (mass.amount == 0) return (smp_dyadic){0};
    if (smp_is_exponential(sums->residual->table)) {
        double amount = smp_mass_at(sums->residual->table, mass, sums->top_level);
        return smp_dyadic_of(amount > 0 ? amount : DBL_TRUE_MIN);
    }
    smp_dyadic weight = smp_dyadic_of(mass.amount);
    weight.exponent += (int)mass.level;
    return weight;
}

/* Finds a unit of which every weight is a multiple, and the limbs that their sum needs. */
static void choose_unit(prefix_sums *sums)
{
    int lowest = INT_MAX, highest = INT_MIN;
    for (size_t item = 0; item < sums->size; item++) {
        smp_dyadic weight = weight_of(sums, item);
        if (weight.mantissa == 0) continue;
        if (weight.exponent < lowest) lowest = weight.exponent;
        if (weight.exponent > highest) highest = weight.exponent;
    }
    sums->unit_exponent = lowest;
    sums->limbs = (size_t)(highest - lowest + DBL_MANT_DIG + HEADROOM_BITS + 63) / 64;
}

static void add_weight(const prefix_sums *sums, size_t item, bignum *sum)
{
    smp_dyadic weight = weight_of(sums, item);
    if (weight.mantissa == 0) return;
    unsigned shift = (unsigned)(weight.exponent - sums->unit_exponent);
    uint64_t *limb = &sum->limb[shift / 64];
    for (__uint128_t carry = (__uint128_t)weight.mantissa << shift % 64; carry > 0; carry >>= 64) {
        carry += *limb;
        *limb++ = (uint64_t)carry;
    }
}

/* Takes O(size). Returns false if memory runs out. */
static bool prefix_sums_init(prefix_sums *sums, const smp_residual *residual)
{
    *sums = (prefix_sums){
        .residual = residual,
        .size = residual->table->count,
        .top_level = smp_residual_total(residual).level,
    };
    choose_unit(sums);
    size_t sum_bytes = sums->limbs * sizeof *sums->stored;
    sums->stored = smp_arena_allocate(residual->arena, stored_count(sums), sum_bytes);
    if (!sums->stored) return false;

    for (size_t item = 0; item < sums->size; item++) {
        if (item % STORED_SPACING == 0) {
            memcpy(sums->stored + item / STORED_SPACING * sums->limbs, sums->total.limb, sum_bytes);
        }
        add_weight(sums, item, &sums->total);
    }
    return true;
}

/* The sum of the weights before `item`, which must exist. */
static void prefix_sums_boundary(const prefix_sums *sums, size_t item, bignum *out)
{
    size_t nearest = item / STORED_SPACING;
    memcpy(out->limb, sums->stored + nearest * sums->limbs, sums->limbs * sizeof *sums->stored);
    for (size_t before = nearest * STORED_SPACING; before < item; before++) {
        add_weight(sums, before, out);
    }
}

/* Rounds down, which changes no comparison with an integer number of units. */
static bignum part_of_total(const prefix_sums *sums, double fraction)
{
    smp_dyadic factor = smp_dyadic_of(fraction);
    uint64_t product[MAX_LIMBS + 2] = {0};
    for (size_t i = 0; i < sums->limbs; i++) {
        __uint128_t term = (__uint128_t)sums->total.limb[i] * factor.mantissa + product[i];
        product[i] = (uint64_t)term;
        product[i + 1] = (uint64_t)(term >> 64);
    }

    bignum part = {0};
    size_t shift = (size_t)-factor.exponent;
    for (size_t from = shift / 64, to = 0; from <= sums->limbs && to < sums->limbs; from++) {
        __uint128_t pair = (__uint128_t)product[from + 1] << 64 | product[from];
        part.limb[to++] = (uint64_t)(pair >> shift % 64);
    }
    return part;
}

static bool exceeds(const prefix_sums *sums, const uint64_t *a, const uint64_t *b)
{
    bool above = false;
    for (size_t i = 0; i < sums->limbs; i++) {
        if (a[i] != b[i]) above = a[i] > b[i];
    }
    return above;
}

/* The item that covers this fraction of the total, which is in [0, 1). */
static size_t prefix_sums_item_at(const prefix_sums *sums, double fraction)
{
    bignum point = part_of_total(sums, fraction), end;
    size_t low = 0, high = stored_count(sums);
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        if (exceeds(sums, sums->stored + middle * sums->limbs, point.limb)) {
            high = middle;
        } else {
            low = middle;
        }
    }

    size_t item = low * STORED_SPACING;
    prefix_sums_boundary(sums, item, &end);
    for (;; item++) {
        add_weight(sums, item, &end);
        if (exceeds(sums, end.limb, point.limb)) return item;
    }
}

/* ---- Uniforms ----
 *
 * Inversion of the caller's uniforms. A look-up in the tree of masses decides nearly all of them.
 * One that is within rounding error of a boundary, as 0.75 is among four weights of 0.1, is looked
 * up in the exact prefix sums instead. */

/* For a uniform below this, a share that has underflowed to zero could matter. */
#define MIN_LOCATED_UNIFORM 0x1p-900

/* Reads masses, since a share can underflow. */
static uint32_t first_positive_item(const smp_residual *residual)
{
    uint32_t node = 0;
    for (unsigned height = residual->table->shape.height; height-- > 0;) {
        node <<= residual->table->method->bits;
        while (smp_residual_mass(residual, height, node).amount == 0) node++;
    }
    return node;
}

smp_status smp_draw_uniforms(smp_candidates *candidates, smp_sample *out, smp_error *error)
{
    if (candidates->table->options.method != SMP_METHOD_CDF) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "uniforms",
                        "inverting uniforms needs the method cdf; define the distribution with it");
    }
    const double *uniforms = candidates->request->uniforms;
    for (size_t i = 0; i < out->made; i++) {
        if (uniforms[i] >= 0 && uniforms[i] < 1) continue;
        return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "uniforms", i,
                           "a uniform must be at least 0 and below 1, not %.17g", uniforms[i]);
    }
    const smp_residual *residual = smp_candidates_residual(candidates);
    if (!residual) return SMP_ERR_NOMEM;

    uint32_t *items = out->indices;
    smp_locate(residual, uniforms, out->made, MIN_LOCATED_UNIFORM, items);
    prefix_sums sums = {0};
    for (size_t i = 0; i < out->made; i++) {
        if (uniforms[i] == 0) items[i] = first_positive_item(residual);
        if (items[i] != SMP_UNLOCATED) continue;
        if (!sums.stored && !prefix_sums_init(&sums, residual)) return SMP_ERR_NOMEM;
        items[i] = (uint32_t)prefix_sums_item_at(&sums, uniforms[i]);
    }
    return SMP_OK;
}

/* ---- Coin flips ----
 *
 * The interval algorithm of Han and Hoshi (1997), "Interval algorithm for random number
 * generation".
 *
 * The flips are the binary digits of a point in [0, 1). A binary search compares that point with
 * the boundaries between items, and each comparison reads only the digits that it needs. The two
 * boundaries of the item found need the most digits, and those are the flips that the paper's
 * algorithm takes. */

enum { NO_FLIP = -1 };

typedef enum side { BELOW, ABOVE, UNDECIDED } side;

/* Reads the fair flip at *place, and moves *place past it. */
static int next_flip(const smp_flips *flips, size_t *place)
{
    if (!flips->debias) return *place < flips->length ? flips->bits[(*place)++] - '0' : NO_FLIP;
    while (*place + 2 <= flips->length) {
        const char *pair = flips->bits + *place;
        *place += 2;
        if (pair[0] != pair[1]) return pair[0] - '0';
    }
    return NO_FLIP;
}

/* On which side of a boundary the point lies. The flips so far put the point in an interval. That
 * interval is scaled to the length of the total, and the boundary is `gap` above its start. */
static side side_of(const prefix_sums *sums, const bignum *gap)
{
    uint64_t any = 0;
    for (size_t i = 0; i < sums->limbs; i++) any |= gap->limb[i];
    if (any == 0 || gap->limb[sums->limbs - 1] >> 63) return ABOVE;
    return exceeds(sums, sums->total.limb, gap->limb) ? UNDECIDED : BELOW;
}

/* Keeps one half of the interval and doubles its scale: gap = 2 gap - flip total. */
static void halve_interval(const prefix_sums *sums, bignum *gap, int flip)
{
    __int128_t carry = 0;
    for (size_t i = 0; i < sums->limbs; i++, carry >>= 64) {
        carry += 2 * (__int128_t)gap->limb[i] - (sums->total.limb[i] & -(uint64_t)flip);
        gap->limb[i] = (uint64_t)carry;
    }
}

/* Compares the point with the start of `item`, and moves *reach past the flips that it read. */
static side compare(const prefix_sums *sums, const smp_flips *flips, size_t item, size_t *reach)
{
    bignum gap;
    prefix_sums_boundary(sums, item, &gap);
    size_t place = flips->used;
    side found;
    while ((found = side_of(sums, &gap)) == UNDECIDED) {
        int flip = next_flip(flips, &place);
        if (flip == NO_FLIP) break;
        halve_interval(sums, &gap, flip);
    }
    if (place > *reach) *reach = place;
    return found;
}

/* Returns false, and uses no flip, if there are too few. */
static bool draw_one(const prefix_sums *sums, smp_flips *flips, uint32_t *out)
{
    size_t low = 0, high = sums->size, reach = flips->used;
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        switch (compare(sums, flips, middle, &reach)) {
        case BELOW: high = middle; break;
        case ABOVE: low = middle; break;
        case UNDECIDED: return false;
        }
    }
    *out = (uint32_t)low;
    flips->used = reach;
    return true;
}

static smp_status check_flips(const smp_table *table, const smp_flips *flips, smp_error *error)
{
    if (table->options.method != SMP_METHOD_CDF) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "bits",
                        "drawing from bits needs the method cdf; define the distribution with it");
    }
    for (size_t i = flips->used; i < flips->length; i++) {
        if (flips->bits[i] != '0' && flips->bits[i] != '1') {
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "bits", i,
                               "bits may hold only 0 and 1, but character %zu is neither", i + 1);
        }
    }
    return SMP_OK;
}

smp_status smp_draw_flips(smp_candidates *candidates, smp_sample *out, smp_error *error)
{
    const smp_request *request = candidates->request;
    smp_flips flips = *request->flips; /* a copy, so that a failure uses up none */
    smp_status status = check_flips(candidates->table, &flips, error);
    if (status != SMP_OK) return status;

    const smp_residual *residual = smp_candidates_residual(candidates);
    prefix_sums sums;
    if (!residual || !prefix_sums_init(&sums, residual)) return SMP_ERR_NOMEM;
    out->made = 0;
    while (out->made < request->count && draw_one(&sums, &flips, out->indices + out->made)) {
        if (smp_must_stop_at(&request->stop, out->made++)) return SMP_ERR_NOMEM;
    }
    request->flips->used = flips.used;
    return SMP_OK;
}
