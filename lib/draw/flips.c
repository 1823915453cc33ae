/* The interval algorithm of Han and Hoshi (1997), "Interval algorithm for random number
 * generation".
 *
 * The flips are the binary digits of a point in [0, 1). A binary search compares that point with
 * the boundaries between items, and each comparison reads only the digits that it needs. The two
 * boundaries of the item found need the most digits, and those are the flips that the paper's
 * algorithm takes. */
#include "lib/base/error.h"
#include "lib/draw/modes.h"
#include "lib/draw/prefix_sums.h"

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
static side side_of(const smp_prefix_sums *sums, const smp_bignum *gap)
{
    uint64_t any = 0;
    bool is_below_total = false;
    for (size_t i = 0; i < sums->limbs; i++) {
        any |= gap->limb[i];
        if (gap->limb[i] != sums->total.limb[i]) {
            is_below_total = gap->limb[i] < sums->total.limb[i];
        }
    }
    if (any == 0 || gap->limb[sums->limbs - 1] >> 63) return ABOVE;
    return is_below_total ? UNDECIDED : BELOW;
}

/* Keeps one half of the interval and doubles its scale: gap = 2 gap - flip total. */
static void halve_interval(const smp_prefix_sums *sums, smp_bignum *gap, int flip)
{
    __int128_t carry = 0;
    for (size_t i = 0; i < sums->limbs; i++, carry >>= 64) {
        carry += 2 * (__int128_t)gap->limb[i] - (sums->total.limb[i] & -(uint64_t)flip);
        gap->limb[i] = (uint64_t)carry;
    }
}

/* Compares the point with the start of `item`, and moves *reach past the flips that it read. */
static side compare(const smp_prefix_sums *sums, const smp_flips *flips, size_t item, size_t *reach)
{
    smp_bignum gap;
    smp_prefix_sums_boundary(sums, item, &gap);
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
static bool draw_one(const smp_prefix_sums *sums, smp_flips *flips, uint32_t *out)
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
    if (smp_table_options_of(table)->method != SMP_METHOD_CDF) {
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

smp_status smp_draw_flips(smp_candidates *candidates, const smp_request *request, smp_sample *out,
                          smp_error *error)
{
    smp_flips *flips = request->flips;
    smp_status status = check_flips(candidates->table, flips, error);
    if (status != SMP_OK) return status;

    const smp_residual *residual = smp_candidates_residual(candidates);
    smp_prefix_sums sums;
    if (!residual || !smp_prefix_sums_init(&sums, residual)) return SMP_ERR_NOMEM;
    out->made = 0;
    while (status == SMP_OK && out->made < request->count &&
           draw_one(&sums, flips, out->indices + out->made)) {
        if (smp_must_stop_at(candidates->stop, out->made++)) status = SMP_ERR_NOMEM;
    }
    smp_prefix_sums_free(&sums);
    return status;
}
