/* Answering an smp_request on a table. */
#ifndef LIB_DRAW_REQUEST_H
#define LIB_DRAW_REQUEST_H

#include "sampler.h"

/* Draws in any mode but SMP_MODE_SURVIVORS. Fills `indices` or `counts`, `probabilities` and
 * `inclusion`, and sets `made`. It does not touch `importance`, `fronts` or `crowding`. */
SMP_MUST_USE smp_status smp_table_sample(const smp_table *table, const smp_request *request,
                                         smp_sample *out, smp_error *error);

/* A rough upper estimate of the nanoseconds that smp_table_sample() takes. Of `wanted`, it reads
 * only which pointers are set. */
double smp_table_sample_cost(const smp_table *table, const smp_request *request,
                             const smp_sample *wanted);

#endif
