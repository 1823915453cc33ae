/* Laws by name, with the names and parameters of scipy.stats. Each is a formula. */
#ifndef LIB_FAMILY_FAMILY_H
#define LIB_FAMILY_FAMILY_H

#include "sampler.h"

enum { SMP_MAX_SHAPES = 3 };

/* A draw x from a law becomes loc + scale * x, and is then kept from `low` to `high`. */
typedef struct smp_placement {
    double loc, scale, low, high;
} smp_placement;

/* A density is drawn in its standard form and placed afterwards, so that neither a tiny scale nor a
 * far location costs digits. A mass function has its location in its formula. */
typedef struct smp_family_law {
    smp_law law; /* points to `params` */
    smp_param params[SMP_MAX_SHAPES + 1];
    smp_placement placement;
} smp_family_law;

/* Checks law->family and its parameters, and gives its formula. */
SMP_MUST_USE smp_status smp_family_resolve(smp_family_law *out, const smp_law *law, bool discrete,
                                           smp_error *error);

#endif
