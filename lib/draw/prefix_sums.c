#include "lib/draw/prefix_sums.h"

#include "lib/base/memory.h"

#include <float.h>
#include <limits.h>
#include <string.h>

enum {
    STORED_SPACING = 16, /* one byte for each item with ordinary weights, and 18 at most */
    HEADROOM_BITS = 33,  /* 31 for summing the items, one for doubling and one for a sign */
};

static size_t stored_count(const smp_prefix_sums *sums)
{
    return (sums->size + STORED_SPACING - 1) / STORED_SPACING;
}

/* A plain weight is exact. One from a logarithm is rounded, but never to zero. */
static smp_dyadic weight_of(const smp_prefix_sums *sums, size_t item)
{
    smp_mass mass = smp_residual_mass(sums->residual, 0, item);
    if (mass.amount == 0) return (smp_dyadic){0};
    if (!sums->is_plain) {
        double amount = smp_mass_at(sums->residual->table, mass, sums->top_level);
        return smp_dyadic_of(amount > 0 ? amount : DBL_TRUE_MIN);
    }
    smp_dyadic weight = smp_dyadic_of(mass.amount);
    weight.exponent += (int)mass.level;
    return weight;
}

/* Finds a unit of which every weight is a multiple, and the limbs that their sum needs. */
static void choose_unit(smp_prefix_sums *sums)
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

static void add_weight(const smp_prefix_sums *sums, size_t item, smp_bignum *sum)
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

bool smp_prefix_sums_init(smp_prefix_sums *sums, const smp_residual *residual)
{
    const smp_table *table = residual->table;
    *sums = (smp_prefix_sums){
        .residual = residual,
        .size = smp_tree_width(table, 0),
        .is_plain = smp_tree_is_plain(table),
        .top_level = smp_residual_total(residual).level,
    };
    choose_unit(sums);
    size_t sum_bytes = sums->limbs * sizeof *sums->stored;
    sums->stored =
        smp_allocate(smp_table_options_of(table)->allocator, stored_count(sums), sum_bytes);
    if (!sums->stored) return false;

    for (size_t item = 0; item < sums->size; item++) {
        if (item % STORED_SPACING == 0) {
            memcpy(sums->stored + item / STORED_SPACING * sums->limbs, sums->total.limb, sum_bytes);
        }
        add_weight(sums, item, &sums->total);
    }
    return true;
}

void smp_prefix_sums_free(smp_prefix_sums *sums)
{
    smp_release(smp_table_options_of(sums->residual->table)->allocator, sums->stored,
                stored_count(sums), sums->limbs * sizeof *sums->stored);
}

void smp_prefix_sums_boundary(const smp_prefix_sums *sums, size_t item, smp_bignum *out)
{
    size_t nearest = item / STORED_SPACING;
    memcpy(out->limb, sums->stored + nearest * sums->limbs, sums->limbs * sizeof *sums->stored);
    for (size_t before = nearest * STORED_SPACING; before < item; before++) {
        add_weight(sums, before, out);
    }
}

/* Rounds down, which changes no comparison with an integer number of units. */
static smp_bignum part_of_total(const smp_prefix_sums *sums, double fraction)
{
    smp_dyadic factor = smp_dyadic_of(fraction);
    uint64_t product[SMP_MAX_LIMBS + 2] = {0};
    for (size_t i = 0; i < sums->limbs; i++) {
        __uint128_t term = (__uint128_t)sums->total.limb[i] * factor.mantissa + product[i];
        product[i] = (uint64_t)term;
        product[i + 1] = (uint64_t)(term >> 64);
    }

    smp_bignum part = {0};
    size_t shift = (size_t)-factor.exponent;
    for (size_t from = shift / 64, to = 0; from <= sums->limbs && to < sums->limbs; from++) {
        __uint128_t pair = (__uint128_t)product[from + 1] << 64 | product[from];
        part.limb[to++] = (uint64_t)(pair >> shift % 64);
    }
    return part;
}

static bool exceeds(const smp_prefix_sums *sums, const uint64_t *a, const uint64_t *b)
{
    bool above = false;
    for (size_t i = 0; i < sums->limbs; i++) {
        if (a[i] != b[i]) above = a[i] > b[i];
    }
    return above;
}

size_t smp_prefix_sums_item_at(const smp_prefix_sums *sums, double fraction)
{
    smp_bignum point = part_of_total(sums, fraction), end;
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
    smp_prefix_sums_boundary(sums, item, &end);
    for (;; item++) {
        add_weight(sums, item, &end);
        if (exceeds(sums, end.limb, point.limb)) return item;
    }
}
