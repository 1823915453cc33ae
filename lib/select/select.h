/* From fitness to weights, for the schemes in which every weight depends on the whole population.
 * Roulette and Boltzmann weigh each individual by itself, so the table applies those directly. */
#ifndef LIB_SELECT_SELECT_H
#define LIB_SELECT_SELECT_H

#include "sampler.h"

/* Checks the scheme's parameter. Errors name it as the argument. */
SMP_MUST_USE smp_status smp_selection_check(const smp_selection *selection, smp_error *error);

/* Whether the scheme only compares fitnesses, so that the infinity on the good side is the best. */
bool smp_selection_is_ordinal(const smp_selection *selection);

/* Whether it is a roulette that measures from the worst fitness. */
bool smp_selection_is_shifted(const smp_selection *selection);

/* The temperature, with its default applied. */
double smp_selection_temperature(const smp_selection *selection);

/* The scale on which smp_selection_weigh() gives this scheme's weights: SMP_SCALE_WEIGHTS or
 * SMP_SCALE_LOG_WEIGHTS. */
smp_scale smp_selection_scale(const smp_selection *selection);

/* The ranks above `below` and up to `top`, where 1 is the worst and `population` the best. */
typedef struct smp_ranks {
    double below, top;
    double population;
} smp_ranks;

/* The mean weight of some ranks, which is the weight of each individual tied over them. In O(1),
 * for the rank schemes: tournament, rank, exponential rank, truncation and uniform. */
double smp_selection_mean_weight(const smp_selection *selection, smp_ranks ranks);

/* How many of the best ranks have a positive weight under a rank scheme. */
size_t smp_selection_positive_ranks(const smp_selection *selection, size_t population);

/* No fitness is NaN, at least one is evaluated, and only an ordinal scheme has the infinity on the
 * good side. Then at least one weight is positive. False if memory runs out, or it is stopped. */
SMP_MUST_USE bool smp_selection_weigh(const smp_selection *selection, const double *fitness,
                                      size_t count, double *weights, const smp_allocator *allocator,
                                      const smp_stop *stop);

#endif
