/* A radix sort on the leading 32 bits in which the fitnesses differ. Those settle nearly every
 * pair, so only the runs that they leave tied are sorted again, on the other 32. */
#include "lib/select/order.h"

#include "lib/base/math.h"

#include <math.h>
#include <string.h>

enum {
    KEY_BITS = 32,
    DIGIT_BITS = 11, /* three passes, whose counters fit the first-level cache together */
    DIGITS = (KEY_BITS + DIGIT_BITS - 1) / DIGIT_BITS,
    RADIX = 1 << DIGIT_BITS,
    SHORT_RUN = 96, /* up to here, insertion costs less than setting up the counters */
};

/* An integer that grows with merit. */
static uint64_t merit(double fitness, smp_goal goal)
{
    double gain = (goal == SMP_GOAL_MIN ? -fitness : fitness) + 0.0; /* -0 becomes 0 */
    uint64_t bits = smp_bits_of(gain);
    return bits ^ (-(bits >> 63) | UINT64_C(1) << 63);
}

static unsigned digit_of(smp_standing standing, unsigned place)
{
    return standing.key >> (place * DIGIT_BITS) & (RADIX - 1);
}

static void insertion_sort(smp_standing *run, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        smp_standing moving = run[i];
        size_t slot = i;
        for (; slot > 0 && run[slot - 1].key > moving.key; slot--) run[slot] = run[slot - 1];
        run[slot] = moving;
    }
}

/* One stable pass. It uses up `tallies`, which say how often each digit occurs in this place. */
static void distribute(const smp_standing *from, size_t count, unsigned place, uint32_t *tallies,
                       smp_standing *to)
{
    uint32_t start = 0;
    for (unsigned digit = 0; digit < RADIX; digit++) {
        uint32_t tally = tallies[digit];
        tallies[digit] = start;
        start += tally;
    }
    for (size_t i = 0; i < count; i++) to[tallies[digit_of(from[i], place)]++] = from[i];
}

static void radix_sort(smp_standing *run, size_t count, smp_standing *scratch)
{
    uint32_t tallies[DIGITS][RADIX] = {0};
    for (size_t i = 0; i < count; i++) {
        for (unsigned place = 0; place < DIGITS; place++) tallies[place][digit_of(run[i], place)]++;
    }

    smp_standing *from = run;
    for (unsigned place = 0; place < DIGITS; place++) {
        if (tallies[place][digit_of(*from, place)] == count) continue;
        smp_standing *to = from == run ? scratch : run;
        distribute(from, count, place, tallies[place], to);
        from = to;
    }
    if (from != run) memcpy(run, from, count * sizeof *run);
}

static void sort_by_key(smp_standing *run, size_t count, smp_standing *scratch)
{
    if (count <= SHORT_RUN) {
        insertion_sort(run, count);
    } else {
        radix_sort(run, count, scratch);
    }
}

size_t smp_order_by_fitness(const double *fitness, size_t count, smp_goal goal, smp_standing *order,
                            smp_standing *scratch)
{
    size_t ranked = 0;
    uint64_t least = UINT64_MAX, most = 0;
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(fitness[i])) continue;
        uint64_t own = merit(fitness[i], goal);
        if (own < least) least = own;
        if (own > most) most = own;
        order[ranked++].index = (uint32_t)i;
    }
    if (least >= most) return ranked;

    int slack = __builtin_clzll(most - least);
    for (size_t i = 0; i < ranked; i++) {
        uint64_t lead = merit(fitness[order[i].index], goal) - least;
        order[i].key = (uint32_t)(lead << slack >> KEY_BITS);
    }
    sort_by_key(order, ranked, scratch);

    for (size_t start = 0, end = 1; start < ranked; start = end++) {
        while (end < ranked && order[end].key == order[start].key) end++;
        if (end - start == 1) continue;
        for (size_t i = start; i < end; i++) {
            order[i].key = (uint32_t)((merit(fitness[order[i].index], goal) - least) << slack);
        }
        sort_by_key(order + start, end - start, scratch);
    }
    return ranked;
}
