/* A least-significant-digit radix sort on the first bits in which the values differ. Those bits
 * decide nearly every pair, so only the runs that they leave tied are sorted again, in the same
 * way. */
#include "lib/base/sort.h"

#include "lib/base/error.h"
#include "lib/base/math.h"
#include "lib/base/size.h"

#include <math.h>
#include <string.h>

enum {
    KEY_BITS = 32,
    DIGIT_BITS = 11, /* the counters of all digits then fit the first-level cache together */
    MAX_DIGITS = 3,
    RADIX = 1 << DIGIT_BITS,
    MAX_TWO_PASSES = 1 << 14, /* up to here, two digits leave few ties */
    MAX_INSERTION_SORT = 96,  /* up to here, insertion costs less than setting up the counters */
};

/* An integer that is larger for a better value. */
static uint64_t full_key(double value, smp_goal goal)
{
    uint64_t bits = smp_bits_of(value + 0.0); /* -0 becomes 0 */
    return bits ^ (-(bits >> 63) | UINT64_C(1) << 63) ^ -(uint64_t)(goal == SMP_GOAL_MIN);
}

static unsigned digit_of(smp_sort_item item, unsigned place)
{
    return item.key >> (place * DIGIT_BITS) & (RADIX - 1);
}

static void insertion_sort(smp_sort_item *run, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        smp_sort_item moving = run[i];
        size_t slot = i;
        for (; slot > 0 && run[slot - 1].key > moving.key; slot--) run[slot] = run[slot - 1];
        run[slot] = moving;
    }
}

/* One stable pass. It uses up `counts`, which say how often each digit occurs in this place. */
static void distribute(const smp_sort_item *from, size_t count, unsigned place, uint32_t *counts,
                       smp_sort_item *to)
{
    uint32_t start = 0;
    for (unsigned digit = 0; digit < RADIX; digit++) {
        uint32_t frequency = counts[digit];
        counts[digit] = start;
        start += frequency;
    }
    for (size_t i = 0; i < count; i++) to[counts[digit_of(from[i], place)]++] = from[i];
}

/* By the lowest `digits` digits of the keys, which are two or three. */
static bool radix_sort(smp_sort_item *run, size_t count, unsigned digits, smp_sort_item *scratch,
                       const smp_stop *stop)
{
    uint32_t counts[MAX_DIGITS][RADIX] = {0};
    for (size_t i = 0; i < count; i++) {
        counts[0][digit_of(run[i], 0)]++;
        counts[1][digit_of(run[i], 1)]++;
        if (digits > 2) counts[2][digit_of(run[i], 2)]++;
    }

    smp_sort_item *from = run;
    for (unsigned place = 0; place < digits; place++) {
        if (counts[place][digit_of(*from, place)] == count) continue;
        if (smp_must_stop(stop)) return false;
        smp_sort_item *to = from == run ? scratch : run;
        distribute(from, count, place, counts[place], to);
        from = to;
    }
    if (from != run) memcpy(run, from, count * sizeof *run);
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): three levels use up the 64 bits. */
bool smp_sort_by_value(const double *values, smp_goal goal, smp_sort_item *items, size_t count,
                       smp_sort_item *scratch, const smp_stop *stop)
{
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        low = smp_min(low, values[items[i].index]);
        high = smp_max(high, values[items[i].index]);
    }
    if (low >= high) return true;

    uint64_t min = full_key(goal == SMP_GOAL_MIN ? high : low, goal);
    uint64_t max = full_key(goal == SMP_GOAL_MIN ? low : high, goal);
    int unused_bits = __builtin_clzll(max - min);
    unsigned digits = count <= MAX_TWO_PASSES ? 2 : MAX_DIGITS;
    size_t key_bits = smp_smaller(digits * DIGIT_BITS, KEY_BITS);
    for (size_t i = 0; i < count; i++) {
        uint64_t distance = full_key(values[items[i].index], goal) - min;
        items[i].key = (uint32_t)(distance << unused_bits >> (64 - key_bits));
    }
    if (count <= MAX_INSERTION_SORT) {
        insertion_sort(items, count);
    } else if (!radix_sort(items, count, digits, scratch, stop)) {
        return false;
    }

    for (size_t end = 1; end < count; end++) {
        if (items[end].key != items[end - 1].key) continue;
        smp_sort_item *run = &items[end - 1];
        while (end < count && items[end].key == run->key) end++;
        if (!smp_sort_by_value(values, goal, run, (size_t)(items + end - run), scratch, stop)) {
            return false;
        }
    }
    return true;
}

bool smp_sort_indices(const double *values, smp_goal goal, const uint32_t *from, size_t count,
                      smp_sort_item *scratch, const smp_stop *stop, uint32_t *to)
{
    for (size_t i = 0; i < count; i++) scratch[i].index = from[i];
    if (!smp_sort_by_value(values, goal, scratch, count, scratch + count, stop)) return false;
    for (size_t i = 0; i < count; i++) to[i] = scratch[i].index;
    return true;
}
