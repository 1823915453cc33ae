/* From fitness to weights, for the schemes in which every weight depends on the whole population.
 * Roulette and Boltzmann weigh each individual by itself, so the table applies those directly. */
#ifndef LIB_SELECT_SELECT_H
#define LIB_SELECT_SELECT_H

#include "sampler.h"

/* Checks the scheme's parameter. Errors name it as the argument. */
SMP_MUST_USE smp_status smp_selection_check(const smp_selection *selection, smp_error *error);

/* The temperature, with its default applied. */
double smp_selection_temperature(const smp_selection *selection);

/* The scale on which smp_selection_weigh() gives this scheme's weights: SMP_SCALE_WEIGHTS or
 * SMP_SCALE_LOG_WEIGHTS. */
smp_scale smp_selection_scale(const smp_selection *selection);

/* Each fitness is finite or the infinity on the bad side, and at least one is finite. Then at
 * least one weight is positive, and only memory can run out. */
SMP_MUST_USE smp_status smp_selection_weigh(const smp_selection *selection, const double *fitness,
                                            size_t count, double *weights,
                                            const smp_allocator *allocator, smp_error *error);

#endif
