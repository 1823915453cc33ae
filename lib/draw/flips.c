/* The interval algorithm of Han and Hoshi (1997), "Interval algorithm for random number
 * generation".
 *
 * The flips are the binary digits of a point in [0, 1). A binary search compares that point with
 * the boundaries between items, and each comparison reads only the digits that it needs. The two
 * boundaries of the item found need the most: the flips that the paper's algorithm takes. */
#include "lib/base/error.h"
#include "lib/draw/prefix_sums.h"

enum { NO_FLIP = -1 };

typedef enum side { BELOW, ABOVE, UNDECIDED } side;

/* The fair flip at *place, which moves past it. */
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

/* Where an interval as long as the total lies against a boundary `gap` above its start. */
static side side_of(const smp_prefix_sums *sums, const smp_bignum *gap)
{
    uint64_t any = 0;
    bool short_of_total = false;
    for (size_t i = 0; i < sums->limbs; i++) {
        any |= gap->limb[i];
        if (gap->limb[i] != sums->total.limb[i])
            short_of_total = gap->limb[i] < sums->total.limb[i];
    }
    if (any == 0 || gap->limb[sums->limbs - 1] >> 63) return ABOVE;
    return short_of_total ? UNDECIDED : BELOW;
}

/* Keeps one half of the interval and magnifies it: gap = 2 gap - flip total. */
static void zoom(const smp_prefix_sums *sums, smp_bignum *gap, int flip)
{
    __int128_t carry = 0;
    for (size_t i = 0; i < sums->limbs; i++, carry >>= 64) {
        carry += 2 * (__int128_t)gap->limb[i] - (sums->total.limb[i] & -(uint64_t)flip);
        gap->limb[i] = (uint64_t)carry;
    }
}

/* Compares the point with the start of `item`, and raises *reach past the flips that it read. */
static side compare(const smp_prefix_sums *sums, const smp_flips *flips, size_t item, size_t *reach)
{
    smp_bignum gap;
    smp_prefix_sums_boundary(sums, item, &gap);
    size_t place = flips->used;
    side found;
    while ((found = side_of(sums, &gap)) == UNDECIDED) {
        int flip = next_flip(flips, &place);
        if (flip == NO_FLIP) break;
        zoom(sums, &gap, flip);
    }
    if (place > *reach) *reach = place;
    return found;
}

/* False, and no flip is used, if they do not suffice. */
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

smp_status smp_table_draw_flips(const smp_table *table, smp_flips *flips, size_t count,
                                uint32_t *out, size_t *made, smp_error *error)
{
    *made = 0;
    smp_status status = check_flips(table, flips, error);
    if (status != SMP_OK) return status;

    smp_prefix_sums sums;
    if (!smp_prefix_sums_init(&sums, table)) return SMP_FAIL_NOMEM(error);
    while (*made < count && draw_one(&sums, flips, out + *made)) ++*made;
    smp_prefix_sums_free(&sums);
    return SMP_OK;
}
