/* Sorting a population by fitness. */
#ifndef LIB_SELECT_ORDER_H
#define LIB_SELECT_ORDER_H

#include "sampler.h"

typedef struct smp_standing {
    uint32_t key; /* private to the sort */
    uint32_t index;
} smp_standing;

/* Lists the individuals with a finite fitness from worst to best in `order`, in O(count), and
 * returns how many they are. `order` and `scratch` each have `count` elements. */
size_t smp_order_by_fitness(const double *fitness, size_t count, smp_goal goal, smp_standing *order,
                            smp_standing *scratch);

#endif
