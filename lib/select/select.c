#include "lib/select/select.h"

#include "lib/base/error.h"
#include "lib/base/math.h"
#include "lib/base/memory.h"
#include "lib/select/order.h"
#include "lib/select/sigma.h"

#include <math.h>

#define DEFAULT_SIZE 2
#define DEFAULT_PRESSURE 1.5
#define DEFAULT_DECAY 0.975
#define DEFAULT_TEMPERATURE 1.0

/* Up to this size a tournament's weights fit a double, even among 2^31 individuals. Part of
 * stream 1: another value changes seeded draws. */
#define MAX_LINEAR_TOURNAMENT 32

/* Individuals of equal fitness. They hold the ranks above `below` and up to `top`. */
typedef struct tie {
    double below, top;
    double population;
} tie;

/* The mean weight of a tie's ranks, on the scheme's scale. */
typedef double tie_weigher(const smp_selection *selection, tie ranks);

static double or_default(double parameter, double fallback)
{
    return parameter != 0 ? parameter : fallback;
}

/* (top^size - below^size) / (top - below), multiplied out so that nothing cancels. */
static double tournament_weight(const smp_selection *selection, tie ranks)
{
    uint64_t size = selection->size > 0 ? selection->size : DEFAULT_SIZE;
    double weight = 1, power = 1;
    for (uint64_t entrants = 1; entrants < size; entrants++) {
        power *= ranks.below;
        weight = weight * ranks.top + power;
    }
    return weight;
}

/* log(part / total) for integers, to full relative precision also near 1. */
static double log_ratio(double part, double total)
{
    return 2 * part < total ? smp_log(part / total) : smp_log1p((part - total) / total);
}

/* The chance that no entrant beats the tie, times the chance that one of them is then in it. */
static double tournament_log_weight(const smp_selection *selection, tie ranks)
{
    double size = (double)selection->size;
    double entered = ranks.below > 0 ? -smp_expm1(size * log_ratio(ranks.below, ranks.top)) : 1;
    return size * log_ratio(ranks.top, ranks.population) +
           smp_log(entered / (ranks.top - ranks.below));
}

static double rank_weight(const smp_selection *selection, tie ranks)
{
    if (ranks.population == 1) return 1;
    double pressure = or_default(selection->pressure, DEFAULT_PRESSURE);
    return 2 - pressure + (pressure - 1) * (ranks.below + ranks.top - 1) / (ranks.population - 1);
}

/* The top rank's weight, times the mean of a geometric series as long as the tie. */
static double exponential_rank_log_weight(const smp_selection *selection, tie ranks)
{
    double step = smp_log(or_default(selection->decay, DEFAULT_DECAY));
    double tied = ranks.top - ranks.below;
    double at_top = (ranks.population - ranks.top) * step;
    if (tied == 1 || step == 0) return at_top;
    return at_top + smp_log(smp_expm1(tied * step) / (tied * smp_expm1(step)));
}

static double truncation_weight(const smp_selection *selection, tie ranks)
{
    double cut = ranks.population - or_default((double)selection->best, ceil(ranks.population / 2));
    if (ranks.top <= cut) return 0;
    return ranks.below >= cut ? 1 : (ranks.top - cut) / (ranks.top - ranks.below);
}

static tie_weigher *weigher_of(const smp_selection *selection)
{
    switch (selection->scheme) {
    case SMP_SCHEME_TOURNAMENT:
        return smp_selection_scale(selection) == SMP_SCALE_WEIGHTS ? tournament_weight
                                                                   : tournament_log_weight;
    case SMP_SCHEME_RANK: return rank_weight;
    case SMP_SCHEME_EXPONENTIAL_RANK: return exponential_rank_log_weight;
    default: return truncation_weight;
    }
}

static void weigh_ties(const smp_selection *selection, const double *fitness,
                       const smp_standing *order, size_t ranked, double *weights)
{
    tie_weigher *weigh = weigher_of(selection);
    for (size_t start = 0, end = 1; start < ranked; start = end++) {
        while (end < ranked && fitness[order[end].index] == fitness[order[start].index]) end++;
        double weight = weigh(selection, (tie){(double)start, (double)end, (double)ranked});
        for (size_t i = start; i < end; i++) weights[order[i].index] = weight;
    }
}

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
    case SMP_SCHEME_TRUNCATION: return SMP_OK;
    case SMP_SCHEME_NSGA2:
    case SMP_SCHEME_LEXICASE:
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "scheme",
                        "this scheme needs an smp_population");
    }
    return SMP_FAIL(error, SMP_ERR_ARGUMENT, "scheme", "scheme must be one of smp_scheme's values");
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

smp_status smp_selection_weigh(const smp_selection *selection, const double *fitness, size_t count,
                               double *weights, const smp_allocator *allocator, smp_error *error)
{
    if (selection->scheme == SMP_SCHEME_SIGMA) {
        smp_sigma_weigh(fitness, count, selection->goal, weights);
        return SMP_OK;
    }

    smp_standing *order = smp_allocate(allocator, count, 2 * sizeof *order);
    if (!order) return SMP_FAIL_NOMEM(error);
    size_t ranked = smp_order_by_fitness(fitness, count, selection->goal, order, order + count);
    if (ranked < count) {
        double zero_weight = smp_selection_scale(selection) == SMP_SCALE_WEIGHTS ? 0 : -INFINITY;
        for (size_t i = 0; i < count; i++) weights[i] = zero_weight;
    }
    weigh_ties(selection, fitness, order, ranked, weights);
    smp_release(allocator, order, count, 2 * sizeof *order);
    return SMP_OK;
}
