#include "lib/select/sigma.h"

#include <float.h>
#include <math.h>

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

void smp_sigma_weigh(const double *fitness, size_t count, smp_goal goal, double *weights)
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
