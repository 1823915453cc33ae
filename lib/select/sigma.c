#include "lib/select/sigma.h"

#include <float.h>
#include <math.h>

/* Leaves the stragglers a chance. */
#define LEAST_WEIGHT 0.1

/* A fitness stands `fitness * scale - centre - residue` above the mean. The centre alone would not
 * do: the mean of 1e16 and 1e16 + 2 is not a double. */
typedef struct frame {
    double scale, centre, residue;
} frame;

static double deviation(const frame *from, double fitness)
{
    return fitness * from->scale - from->centre - from->residue;
}

/* The sum of the deviations or of their squares, with Kahan's compensation. */
static double sum_deviations(const frame *from, const double *fitness, size_t count, bool squared)
{
    double sum = 0, excess = 0;
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(fitness[i])) continue;
        double distance = deviation(from, fitness[i]);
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

    frame mean = {.scale = scale_for(fmax(-low, high))};
    double slope = 0;
    if (low < high) {
        mean.centre = sum_deviations(&mean, fitness, count, false) / population;
        mean.residue = sum_deviations(&mean, fitness, count, false) / population;
        double variance = sum_deviations(&mean, fitness, count, true) / (population - 1);
        slope = (goal == SMP_GOAL_MIN ? -0.5 : 0.5) / sqrt(variance);
    }

    for (size_t i = 0; i < count; i++) {
        double weight = 1 + slope * deviation(&mean, fitness[i]);
        weights[i] = !isfinite(fitness[i]) ? 0 : weight > LEAST_WEIGHT ? weight : LEAST_WEIGHT;
    }
}
