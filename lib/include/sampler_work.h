/* How much work a call is, for the daemon's scheduling. This header is not installed. */
#ifndef SAMPLER_WORK_H
#define SAMPLER_WORK_H

#include "sampler.h"

/* A rough upper estimate of the nanoseconds that smp_population_draw() takes, for choosing a thread
 * to call it on. Of `wanted`, it reads only which pointers are set. */
double smp_population_cost(const smp_population *population, const smp_request *request,
                           const smp_sample *wanted);

/* As smp_population_cost(), for smp_population_update_build() after `changes` members have been
 * changed, and for placing that many newcomers. */
double smp_population_update_cost(const smp_population *population, size_t changes);

/* Limits the work for a run of `total` items: of placing them under NSGA-II, or of finding the
 * heaviest value without a capacity. Call it before each, with the number `done` so far.
 * SMP_ERR_LIMIT once the run would take too long. */
SMP_MUST_USE smp_status smp_population_update_pace(smp_population_update *update, size_t done,
                                                   size_t total, smp_error *error);

#endif
