/* How often each item comes up in independent draws. */
#include "lib/draw/modes.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* ---- Binomial variates ----
 *
 * Inversion for small means, and otherwise the transformed rejection BTRS of Hörmann (1993), "The
 * generation of binomial random variates".
 *
 * The paper's formulas subtract numbers as large as the mean, which near 2^53 leaves no digits.
 * Here every quantity is a distance from the mode instead. */

/* These two are part of stream 1: other values change seeded draws. */
#define MIN_REJECTION_MEAN 10 /* BTRS is valid from this mean up */
#define MAX_MULTIPLIED_TRIALS 32

/* (1 - chance)^trials. Multiplying is quicker, but its error grows with the trials. */
static double chance_of_none(uint64_t trials, double chance)
{
    if (trials > MAX_MULTIPLIED_TRIALS) return smp_exp((double)trials * smp_log1p(-chance));
    double power = 1, square = 1 - chance;
    for (; trials > 0; trials /= 2) {
        power *= trials % 2 ? square : 1;
        square *= square;
    }
    return power;
}

static uint64_t by_inversion(smp_source *source, uint64_t trials, double chance)
{
    double none = chance_of_none(trials, chance), odds = chance / (1 - chance);
    for (;;) { /* repeats only if rounding made the masses sum to less than the uniform */
        double remainder = smp_source_uniform(source), mass = none;
        for (uint64_t k = 0; mass > 0; k++) {
            if (remainder < mass) return k;
            remainder -= mass;
            mass *= odds * (double)(trials - k) / (double)(k + 1);
        }
    }
}

/* What Stirling's formula leaves out of log gamma(z), for an integer z of 1 or more. */
static double stirling_remainder(double z)
{
    static const double first[] = {
        0.08106146679532726,  0.0413406959554093,    0.02767792568499834,  0.020790672103765093,
        0.016644691189821193, 0.013876128823070748,  0.01189670994589177,  0.010411265261972096,
        0.009255462182712733, 0.00833056343336287,   0.007573675487951841, 0.00694284010720953,
        0.006408994188004207, 0.0059513701127588475, 0.005554733551962801,
    };
    size_t listed = SMP_COUNT_OF(first);
    if (z <= (double)listed) return first[(size_t)z - 1];
    double r = 1 / (z * z);
    return (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)))) / z;
}

/* (z + step) log(1 + step / z) - step, by Loader's (2000) series where that would cancel. */
static double deviance(double z, double step)
{
    double ratio = step / (2 * z + step);
    if (fabs(ratio) > 0.1) return (z + step) * smp_log((z + step) / z) - step;

    double sum = step * ratio, power = 2 * (z + step) * ratio;
    for (int odd = 3;; odd += 2) {
        power *= ratio * ratio;
        double next = sum + power / odd;
        if (next == sum) return sum;
        sum = next;
    }
}

/* log(gamma(z + step) / (gamma(z) z^step)). */
static double log_gamma_ratio(double z, double step)
{
    return deviance(z, step) - smp_log((z + step) / z) / 2 + stirling_remainder(z + step) -
           stirling_remainder(z);
}

typedef struct mode_parts {
    double successes, failures; /* at the mode */
    double excess;              /* of (trials + 1) * chance over the mode: from 0 to 1 */
    double chance;
} mode_parts;

/* In integers, since (trials + 1) * chance has up to 106 bits. */
static mode_parts mode_of(uint64_t trials, double chance)
{
    int point = DBL_MANT_DIG - 1 - ilogb(chance);
    __uint128_t product = (__uint128_t)(trials + 1) * (uint64_t)ldexp(chance, point);
    __uint128_t mode = product >> point;
    return (mode_parts){
        .successes = (double)(uint64_t)mode,
        .failures = (double)(trials - (uint64_t)mode),
        .excess = ldexp((double)(product - (mode << point)), -point),
        .chance = chance,
    };
}

/* The logarithm of the mass `step` above the mode, relative to the mode's. */
static double log_mass(const mode_parts *at, double step)
{
    double failure_chance = 1 - at->chance;
    double tilt = smp_log1p((at->excess - failure_chance) / ((at->successes + 1) * failure_chance));
    return step * tilt - log_gamma_ratio(at->successes + 1, step) -
           log_gamma_ratio(at->failures + 1, -step);
}

/* The names and constants are the paper's. */
static uint64_t by_rejection(smp_source *source, uint64_t trials, double chance)
{
    mode_parts at = mode_of(trials, chance);
    double deviation = sqrt((double)trials * chance * (1 - chance));
    double b = 1.15 + 2.53 * deviation;
    double a = -0.0873 + 0.0248 * b + 0.01 * chance;
    double c = at.excess - chance + 0.5;
    double v_r = 0.92 - 4.2 / b;
    double alpha = (2.83 + 5.1 / b) * deviation;

    for (;;) {
        double u = smp_source_open_uniform(source) - 0.5;
        double v = smp_source_open_uniform(source);
        double us = 0.5 - fabs(u);
        double step = floor((2 * a / us + b) * u + c);
        if (step < -at.successes || step > at.failures) continue;
        bool squeezed = us >= 0.07 && v <= v_r;
        if (squeezed || smp_log(v * alpha / (a / (us * us) + b)) <= log_mass(&at, step)) {
            return (uint64_t)(at.successes + step);
        }
    }
}

uint64_t smp_binomial(smp_source *source, uint64_t trials, double chance)
{
    if (chance == 0) return 0;
    return (double)trials * chance < MIN_REJECTION_MEAN ? by_inversion(source, trials, chance)
                                                        : by_rejection(source, trials, chance);
}

/* ---- Multinomial counts ----
 *
 * The counts of independent draws, without making the draws.
 *
 * The trials are split down a binary sum tree of the weights, with one binomial variate at each
 * node. Both sides of a split are sums, not differences, so a weight keeps its odds even if it is
 * too small to change its neighbours' total. To save memory the tree has two parts: one over the
 * chunks, and one within the chunk at hand. */

/* Sums in heap order: the root is 1, and the leaves start at `width`, a power of two. */
typedef struct sum_tree {
    double *sums;
    size_t width;
    size_t used; /* leaves; the others are padding */
} sum_tree;

static double add_up(sum_tree tree)
{
    for (size_t leaf = tree.used; leaf < tree.width; leaf++) tree.sums[tree.width + leaf] = 0;
    for (size_t node = tree.width - 1; node > 0; node--) {
        tree.sums[node] = tree.sums[2 * node] + tree.sums[2 * node + 1];
    }
    return tree.sums[1];
}

/* Until a node's trials are split, they are kept in the count of its first leaf. */
static void split(smp_source *source, sum_tree tree, uint64_t trials, uint64_t *counts)
{
    counts[0] = trials;
    for (size_t half = tree.width / 2, level = 1; half > 0; half /= 2, level *= 2) {
        for (size_t first = 0, node = level; first + half < tree.used; first += 2 * half, node++) {
            double left = tree.sums[2 * node], right = tree.sums[2 * node + 1];
            uint64_t both = counts[first], rarer = 0;
            if (both > 0) {
                rarer = smp_binomial(source, both, (left < right ? left : right) / (left + right));
            }
            counts[first] = left < right ? rarer : both - rarer;
            counts[first + half] = both - counts[first];
        }
    }
}

static sum_tree read_chunk(const smp_residual *residual, size_t chunk, double sums[2 * SMP_CHUNK])
{
    size_t used = smp_residual_chunk(residual, chunk * SMP_CHUNK, sums + SMP_CHUNK);
    size_t width = (size_t)1 << smp_index_bits(used);
    return (sum_tree){sums + SMP_CHUNK - width, width, used};
}

bool smp_draw_multinomial(smp_candidates *candidates, smp_sample *out)
{
    const smp_request *request = candidates->request;
    const smp_residual *residual = smp_candidates_residual(candidates);
    sum_tree chunks = {.used = (out->made + SMP_CHUNK - 1) / SMP_CHUNK};
    chunks.width = (size_t)1 << smp_index_bits(chunks.used);
    chunks.sums = smp_arena_allocate(candidates->arena, 2 * chunks.width, sizeof *chunks.sums);
    uint64_t *chunk_trials = smp_arena_allocate(candidates->arena, chunks.used, sizeof(uint64_t));
    if (!residual || !chunks.sums || !chunk_trials) return false;

    memset(out->counts, 0, out->made * sizeof *out->counts);
    uint64_t seed = request->rng.seed;
    double sums[2 * SMP_CHUNK];
    for (size_t chunk = 0; chunk < chunks.used; chunk++) {
        if (smp_must_stop_at(&request->stop, chunk)) return false;
        chunks.sums[chunks.width + chunk] = add_up(read_chunk(residual, chunk, sums));
    }
    add_up(chunks);

    smp_source source = {.seed = seed, .purpose = SMP_PURPOSE_SPLIT};
    split(&source, chunks, request->count, chunk_trials);
    for (size_t chunk = 0; chunk < chunks.used; chunk++) {
        if (smp_must_stop_at(&request->stop, chunk)) return false;
        if (chunk_trials[chunk] == 0) continue;
        sum_tree items = read_chunk(residual, chunk, sums);
        add_up(items);
        source = (smp_source){.seed = seed, .position = chunk + 1, .purpose = SMP_PURPOSE_SPLIT};
        split(&source, items, chunk_trials[chunk], out->counts + chunk * SMP_CHUNK);
    }
    return true;
}
