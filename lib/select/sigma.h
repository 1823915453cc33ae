/* Sigma scaling: a weight from each fitness's distance to the mean, in standard deviations. */
#ifndef LIB_SELECT_SIGMA_H
#define LIB_SELECT_SIGMA_H

#include "sampler.h"

/* At least one fitness is finite. The others get weight zero, and count in no mean. */
void smp_sigma_weigh(const double *fitness, size_t count, smp_goal goal, double *weights);

#endif
