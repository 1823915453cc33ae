#include "lib/draw/ruler.h"

#include "lib/base/memory.h"
#include "lib/draw/dyadic.h"
#include "lib/table/tree.h"

#include <float.h>
#include <limits.h>
#include <string.h>

enum {
    MARK_SPACING = 16,  /* a byte an item for ordinary weights, and 18 for the widest */
    HEADROOM_BITS = 33, /* 31 for summing the items, one for doubling and one for a sign */
};

static size_t mark_count(const smp_ruler *ruler)
{
    return (ruler->size + MARK_SPACING - 1) / MARK_SPACING;
}

/* A plain weight is exact. One from a logarithm is rounded, but never to zero. */
static smp_dyadic weight_of(const smp_ruler *ruler, size_t item)
{
    smp_mass mass = smp_tree_mass(ruler->table, 0, item);
    if (mass.amount == 0) return (smp_dyadic){0};
    if (!ruler->plain) {
        double amount = smp_mass_at(ruler->table, mass, ruler->top_level);
        return smp_dyadic_of(amount > 0 ? amount : DBL_TRUE_MIN);
    }
    smp_dyadic weight = smp_dyadic_of(mass.amount);
    weight.exponent += (int)mass.level;
    return weight;
}

/* Finds a unit of which every weight is a multiple, and the limbs that their sum needs. */
static void calibrate(smp_ruler *ruler)
{
    int lowest = INT_MAX, highest = INT_MIN;
    for (size_t item = 0; item < ruler->size; item++) {
        smp_dyadic weight = weight_of(ruler, item);
        if (weight.mantissa == 0) continue;
        if (weight.exponent < lowest) lowest = weight.exponent;
        if (weight.exponent > highest) highest = weight.exponent;
    }
    ruler->unit_exponent = lowest;
    ruler->limbs = (size_t)(highest - lowest + DBL_MANT_DIG + HEADROOM_BITS + 63) / 64;
}

static void add_weight(const smp_ruler *ruler, size_t item, smp_length *sum)
{
    smp_dyadic weight = weight_of(ruler, item);
    if (weight.mantissa == 0) return;
    unsigned shift = (unsigned)(weight.exponent - ruler->unit_exponent);
    uint64_t *limb = &sum->limb[shift / 64];
    for (__uint128_t carry = (__uint128_t)weight.mantissa << shift % 64; carry > 0; carry >>= 64) {
        carry += *limb;
        *limb++ = (uint64_t)carry;
    }
}

bool smp_ruler_init(smp_ruler *ruler, const smp_table *table)
{
    *ruler = (smp_ruler){
        .table = table,
        .size = smp_tree_width(table, 0),
        .plain = smp_tree_is_plain(table),
        .top_level = smp_tree_mass(table, smp_tree_height(table), 0).level,
    };
    calibrate(ruler);
    size_t mark_bytes = ruler->limbs * sizeof *ruler->marks;
    ruler->marks =
        smp_allocate(smp_table_options_of(table)->allocator, mark_count(ruler), mark_bytes);
    if (!ruler->marks) return false;

    for (size_t item = 0; item < ruler->size; item++) {
        if (item % MARK_SPACING == 0) {
            memcpy(ruler->marks + item / MARK_SPACING * ruler->limbs, ruler->total.limb,
                   mark_bytes);
        }
        add_weight(ruler, item, &ruler->total);
    }
    return true;
}

void smp_ruler_free(smp_ruler *ruler)
{
    smp_release(smp_table_options_of(ruler->table)->allocator, ruler->marks, mark_count(ruler),
                ruler->limbs * sizeof *ruler->marks);
}

void smp_ruler_boundary(const smp_ruler *ruler, size_t item, smp_length *out)
{
    size_t mark = item / MARK_SPACING;
    memcpy(out->limb, ruler->marks + mark * ruler->limbs, ruler->limbs * sizeof *ruler->marks);
    for (size_t before = mark * MARK_SPACING; before < item; before++)
        add_weight(ruler, before, out);
}

/* Rounds down, which changes no comparison with a whole number of units. */
static smp_length part_of_total(const smp_ruler *ruler, double fraction)
{
    smp_dyadic factor = smp_dyadic_of(fraction);
    uint64_t product[SMP_MOST_LIMBS + 2] = {0};
    for (size_t i = 0; i < ruler->limbs; i++) {
        __uint128_t term = (__uint128_t)ruler->total.limb[i] * factor.mantissa + product[i];
        product[i] = (uint64_t)term;
        product[i + 1] = (uint64_t)(term >> 64);
    }

    smp_length part = {0};
    size_t shift = (size_t)-factor.exponent;
    for (size_t from = shift / 64, to = 0; from <= ruler->limbs && to < ruler->limbs; from++) {
        __uint128_t pair = (__uint128_t)product[from + 1] << 64 | product[from];
        part.limb[to++] = (uint64_t)(pair >> shift % 64);
    }
    return part;
}

static bool exceeds(const smp_ruler *ruler, const uint64_t *a, const uint64_t *b)
{
    bool above = false;
    for (size_t i = 0; i < ruler->limbs; i++) {
        if (a[i] != b[i]) above = a[i] > b[i];
    }
    return above;
}

size_t smp_ruler_item_at(const smp_ruler *ruler, double fraction)
{
    smp_length point = part_of_total(ruler, fraction), end;
    size_t low = 0, high = mark_count(ruler);
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        if (exceeds(ruler, ruler->marks + middle * ruler->limbs, point.limb))
            high = middle;
        else
            low = middle;
    }

    size_t item = low * MARK_SPACING;
    smp_ruler_boundary(ruler, item, &end);
    for (;; item++) {
        add_weight(ruler, item, &end);
        if (exceeds(ruler, end.limb, point.limb)) return item;
    }
}
