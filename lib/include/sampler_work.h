/* How much work a call is, for the daemon's scheduling. This header is not installed. */
#ifndef SAMPLER_WORK_H
#define SAMPLER_WORK_H

#include "sampler.h"

/* Whether smp_population_draw() takes no more than about 100 microseconds. The request need not be
 * valid. Of `wanted`, it reads only which pointers are set. */
bool smp_population_draws_quickly(const smp_population *population, const smp_request *request,
                                  const smp_sample *wanted);

/* The same for staging and building changes to so many members, or placing that many newcomers. It
 * leaves out that a population without a capacity now and then outgrows its arrays. */
bool smp_population_updates_quickly(const smp_population *population, size_t changes);

/* Limits the work for a run of `total` items: of placing them under NSGA-II, or of finding the
 * heaviest value without a capacity. Call it before each, with the number `done` so far.
 * SMP_ERR_LIMIT once the run would take too long. */
SMP_MUST_USE smp_status smp_population_update_pace(smp_population_update *update, size_t done,
                                                   size_t total, smp_error *error);

/* The positions of a seed that need only a rough hull. Part of stream 2. */
#define SMP_FIRST_DRAWS 4

/* A density that is ready for those positions alone, in some tens of microseconds; or NULL unless
 * the law is a short formula or a family that is readily proved log-concave. */
smp_density *smp_density_new_rough(const smp_law *law);

#endif
