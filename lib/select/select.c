#include "lib/select/select.h"
#include "lib/base/error.h"
#include "lib/base/math.h"
#include "lib/base/memory.h"
#include "lib/base/sort.h"

#include <assert.h>
#include <float.h>
#include <math.h>

/* ---- Sigma scaling ---- */

/* Leaves the worst individuals a chance. Part of stream 1: another value changes seeded draws. */
#define MIN_WEIGHT 0.1

/* The mean of the scaled fitnesses is `rounded + residue`. One double would not be enough: the mean
 * of 1e16 and 1e16 + 2 is not a double. */
typedef struct scaled_mean {
    double scale, rounded, residue;
} scaled_mean;

static double deviation(const scaled_mean *mean, double fitness)
{
    return fitness * mean->scale - mean->rounded - mean->residue;
}

/* The sum of the deviations or of their squares, with Kahan's compensation. */
static double sum_deviations(const scaled_mean *mean, const double *fitness, size_t count,
                             bool squared)
{
    double sum = 0, excess = 0;
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(fitness[i])) continue;
        double distance = deviation(mean, fitness[i]);
        double term = (squared ? distance * distance : distance) - excess;
        double next = sum + term;
        excess = next - sum - term;
        sum = next;
    }
    return sum;
}

/* A power of two that brings `magnitude` near 1, where squares neither overflow nor vanish. */
static double scale_for(double magnitude)
{
    return ldexp(1, -ilogb(fmax(magnitude, DBL_MIN)));
}

/* At least one fitness is finite. The others get weight zero, and count in no mean. */
static void sigma_weigh(const double *fitness, size_t count, smp_goal goal, double *weights)
{
    double population = 0, low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(fitness[i])) continue;
        population++;
        if (fitness[i] < low) low = fitness[i];
        if (fitness[i] > high) high = fitness[i];
    }

    scaled_mean mean = {.scale = scale_for(fmax(-low, high))};
    double slope = 0;
    if (low < high) {
        mean.rounded = sum_deviations(&mean, fitness, count, false) / population;
        mean.residue = sum_deviations(&mean, fitness, count, false) / population;
        double variance = sum_deviations(&mean, fitness, count, true) / (population - 1);
        slope = (goal == SMP_GOAL_MIN ? -0.5 : 0.5) / sqrt(variance);
    }

    for (size_t i = 0; i < count; i++) {
        double weight = 1 + slope * deviation(&mean, fitness[i]);
        weights[i] = !isfinite(fitness[i]) ? 0 : weight > MIN_WEIGHT ? weight : MIN_WEIGHT;
    }
}

/* ---- Rank schemes ---- */

/* Stored definitions and seeded draws depend on these. */
#define DEFAULT_SIZE 2
#define DEFAULT_PRESSURE 1.5
#define DEFAULT_DECAY 0.975
#define DEFAULT_TEMPERATURE 1.0

/* Up to this size a tournament's weights fit a double, even among 2^31 individuals. Part of
 * stream 1: another value changes seeded draws. */
#define MAX_LINEAR_TOURNAMENT 32

/* From here on, four terms of Stirling's series are as exact as a double. Part of stream 1. */
#define MIN_STIRLING 32

static double or_default(double parameter, double fallback)
{
    return parameter != 0 ? parameter : fallback;
}

/* With distinct entrants, a tournament is no larger than the population. */
static uint64_t tournament_size(const smp_selection *selection, double population)
{
    uint64_t size = selection->size > 0 ? selection->size : DEFAULT_SIZE;
    return selection->distinct_entrants && (double)size > population ? (uint64_t)population : size;
}

/* (top^size - below^size) / (top - below), multiplied out so that nothing cancels. With distinct
 * entrants, the powers are falling factorials. */
static double tournament_weight(const smp_selection *selection, smp_ranks ranks)
{
    uint64_t size = tournament_size(selection, ranks.population);
    if (selection->distinct_entrants && ranks.top < (double)size) return 0;
    double weight = 1, power = 1, entered = 0;
    for (uint64_t entrants = 1; entrants < size; entrants++) {
        power *= ranks.below - entered;
        entered += selection->distinct_entrants;
        weight = weight * (ranks.top - entered) + power;
    }
    return weight;
}

/* log(part / total) for integers, to full relative precision also near 1. */
static double log_ratio(double part, double total)
{
    return 2 * part < total ? smp_log(part / total) : smp_log1p((part - total) / total);
}

/* log(n!) minus Stirling's formula for it. */
static double stirling_error(double n)
{
    double x = 1 / (n * n);
    return (1.0 / 12 - x * (1.0 / 360 - x * (1.0 / 1260 - x / 1680))) / n;
}

/* The logarithm of the probability that `size` distinct entrants out of `total` all come from
 * `part` of them. With `rest` = part - size and `others` = total - part, that probability is
 *
 *     (rest + size)! (rest + others)! / (rest! (rest + size + others)!).
 *
 * Factors are split off until `rest` is large enough for Stirling's formula. The terms of the four
 * formulas are then grouped so that no large ones cancel. */
static double log_all_distinct_from(double part, double total, double size)
{
    if (part < size) return -INFINITY;
    double rest = part - size, others = total - part, factor = 1;
    while (rest < MIN_STIRLING) {
        rest++, total++;
        factor *= rest * total / ((rest + size) * (rest + others));
    }
    double leading = (rest + 0.5) * smp_log1p(size * others / (rest * total)) +
                     size * log_ratio(rest + size, total) +
                     others * log_ratio(rest + others, total);
    double errors = (stirling_error(rest + size) - stirling_error(total)) +
                    (stirling_error(rest + others) - stirling_error(rest));
    return leading + errors + smp_log(factor);
}

/* The same for either kind of entrants. */
static double log_all_from(const smp_selection *selection, double part, double total, double size)
{
    if (selection->distinct_entrants) return log_all_distinct_from(part, total, size);
    return part > 0 ? size * log_ratio(part, total) : -INFINITY;
}

/* The probability that no entrant is above the ranks, times that of one then being among them. */
static double tournament_log_weight(const smp_selection *selection, smp_ranks ranks)
{
    double size = (double)tournament_size(selection, ranks.population);
    double none_above = log_all_from(selection, ranks.top, ranks.population, size);
    if (none_above == -INFINITY) return none_above;
    double some_among = -smp_expm1(log_all_from(selection, ranks.below, ranks.top, size));
    return none_above + smp_log(some_among / (ranks.top - ranks.below));
}

static double rank_weight(const smp_selection *selection, smp_ranks ranks)
{
    if (ranks.population == 1) return 1;
    double pressure = or_default(selection->pressure, DEFAULT_PRESSURE);
    return 2 - pressure + (pressure - 1) * (ranks.below + ranks.top - 1) / (ranks.population - 1);
}

/* The top rank's weight, times the mean of a geometric series with a term for each rank. */
static double exponential_rank_log_weight(const smp_selection *selection, smp_ranks ranks)
{
    double step = smp_log(or_default(selection->decay, DEFAULT_DECAY));
    double tied = ranks.top - ranks.below;
    double at_top = (ranks.population - ranks.top) * step;
    if (tied == 1 || step == 0) return at_top;
    return at_top + smp_log(smp_expm1(tied * step) / (tied * smp_expm1(step)));
}

static double truncation_size(const smp_selection *selection, double population)
{
    return or_default((double)selection->best, ceil(population / 2));
}

static double truncation_weight(const smp_selection *selection, smp_ranks ranks)
{
    double cut = ranks.population - truncation_size(selection, ranks.population);
    if (ranks.top <= cut) return 0;
    return ranks.below >= cut ? 1 : (ranks.top - cut) / (ranks.top - ranks.below);
}

double smp_selection_mean_weight(const smp_selection *selection, smp_ranks ranks)
{
    assert(ranks.below < ranks.top && ranks.top <= ranks.population);
    switch (selection->scheme) {
    case SMP_SCHEME_TOURNAMENT:
        return selection->size <= MAX_LINEAR_TOURNAMENT ? tournament_weight(selection, ranks)
                                                        : tournament_log_weight(selection, ranks);
    case SMP_SCHEME_UNIFORM: return 1;
    case SMP_SCHEME_RANK: return rank_weight(selection, ranks);
    case SMP_SCHEME_EXPONENTIAL_RANK: return exponential_rank_log_weight(selection, ranks);
    default:
        assert(selection->scheme == SMP_SCHEME_TRUNCATION);
        return truncation_weight(selection, ranks);
    }
}

size_t smp_selection_positive_ranks(const smp_selection *selection, size_t population)
{
    if (population <= 1) return population;
    switch (selection->scheme) {
    case SMP_SCHEME_TOURNAMENT:
        if (!selection->distinct_entrants) return population;
        return population - tournament_size(selection, (double)population) + 1;
    case SMP_SCHEME_RANK: return population - (selection->pressure == 2);
    case SMP_SCHEME_TRUNCATION:
        return (size_t)fmin(truncation_size(selection, (double)population), (double)population);
    default: return population;
    }
}

static bool weigh_ties(const smp_selection *selection, const double *fitness,
                       const smp_sort_item *order, size_t ranked, const smp_stop *stop,
                       double *weights)
{
    for (size_t start = 0, end = 1, ties = 0; start < ranked; start = end++) {
        if (smp_must_stop_at(stop, ties++)) return false;
        while (end < ranked && fitness[order[end].index] == fitness[order[start].index]) end++;
        smp_ranks tie = {(double)start, (double)end, (double)ranked};
        double weight = smp_selection_mean_weight(selection, tie);
        for (size_t i = start; i < end; i++) weights[order[i].index] = weight;
    }
    return true;
}

/* ---- Any scheme ---- */

smp_status smp_selection_check(const smp_selection *selection, smp_error *error)
{
    if (selection->goal != SMP_GOAL_MAX && selection->goal != SMP_GOAL_MIN) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "goal", "goal must be max or min");
    }
    switch (selection->scheme) {
    case SMP_SCHEME_RANK: {
        double pressure = or_default(selection->pressure, DEFAULT_PRESSURE);
        if (pressure >= 1 && pressure <= 2) return SMP_OK;
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "pressure",
                        "pressure must be from 1 to 2, not %.15g", pressure);
    }
    case SMP_SCHEME_EXPONENTIAL_RANK:
        if (selection->decay >= 0 && selection->decay <= 1) return SMP_OK;
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "decay",
                        "decay must be above 0 and at most 1, not %.15g", selection->decay);
    case SMP_SCHEME_BOLTZMANN:
        if (selection->temperature >= 0 && isfinite(selection->temperature)) return SMP_OK;
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "temperature",
                        "temperature must be finite and above 0, not %.15g",
                        selection->temperature);
    case SMP_SCHEME_ROULETTE:
    case SMP_SCHEME_TOURNAMENT:
    case SMP_SCHEME_SIGMA:
    case SMP_SCHEME_UNIFORM:
    case SMP_SCHEME_TRUNCATION: return SMP_OK;
    case SMP_SCHEME_NSGA2:
    case SMP_SCHEME_LEXICASE:
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "scheme",
                        "this scheme needs an smp_population");
    }
    return SMP_FAIL(error, SMP_ERR_ARGUMENT, "scheme", "scheme must be one of smp_scheme's values");
}

bool smp_selection_is_shifted(const smp_selection *selection)
{
    return selection->scheme == SMP_SCHEME_ROULETTE &&
           (selection->shift || selection->goal == SMP_GOAL_MIN);
}

bool smp_selection_is_ordinal(const smp_selection *selection)
{
    return selection->scheme != SMP_SCHEME_ROULETTE && selection->scheme != SMP_SCHEME_BOLTZMANN &&
           selection->scheme != SMP_SCHEME_SIGMA;
}

double smp_selection_temperature(const smp_selection *selection)
{
    return or_default(selection->temperature, DEFAULT_TEMPERATURE);
}

smp_scale smp_selection_scale(const smp_selection *selection)
{
    bool is_steep =
        selection->scheme == SMP_SCHEME_EXPONENTIAL_RANK ||
        (selection->scheme == SMP_SCHEME_TOURNAMENT && selection->size > MAX_LINEAR_TOURNAMENT);
    return is_steep ? SMP_SCALE_LOG_WEIGHTS : SMP_SCALE_WEIGHTS;
}

bool smp_selection_weigh(const smp_selection *selection, const double *fitness, size_t count,
                         double *weights, const smp_allocator *allocator, const smp_stop *stop)
{
    if (selection->scheme == SMP_SCHEME_SIGMA) {
        sigma_weigh(fitness, count, selection->goal, weights);
        return true;
    }

    smp_sort_item *order = smp_allocate(allocator, count, 2 * sizeof *order);
    if (!order) return false;
    double unevaluated = selection->goal == SMP_GOAL_MIN ? INFINITY : -INFINITY;
    double zero_weight = smp_selection_scale(selection) == SMP_SCALE_WEIGHTS ? 0 : -INFINITY;
    size_t ranked = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (fitness[i] == unevaluated) {
            weights[i] = zero_weight;
        } else {
            order[ranked++].index = i;
        }
    }
    bool ok = smp_sort_by_value(fitness, selection->goal, order, ranked, order + count, stop) &&
              weigh_ties(selection, fitness, order, ranked, stop, weights);
    smp_release(allocator, order, count, 2 * sizeof *order);
    return ok;
}
