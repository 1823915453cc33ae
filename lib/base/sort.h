/* Sorting items by a number each, in linear time. */
#ifndef LIB_BASE_SORT_H
#define LIB_BASE_SORT_H

#include "sampler.h"

typedef struct smp_sort_item {
    uint32_t key; /* private to the sort */
    uint32_t index;
} smp_sort_item;

/* Sorts `items` by values[item.index] from worst to best, so upwards for SMP_GOAL_MAX. Equal values
 * keep their order. No value may be NaN. `scratch` also has `count` elements. False if it is
 * stopped. */
bool smp_sort_by_value(const double *values, smp_goal goal, smp_sort_item *items, size_t count,
                       smp_sort_item *scratch, const smp_stop *stop);

/* The same for a plain list of indices. `scratch` has twice `count` elements. */
bool smp_sort_indices(const double *values, smp_goal goal, const uint32_t *from, size_t count,
                      smp_sort_item *scratch, const smp_stop *stop, uint32_t *to);

#endif
