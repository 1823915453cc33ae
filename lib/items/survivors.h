/* The best members, for every holder whose members have an order. */
#ifndef LIB_ITEMS_SURVIVORS_H
#define LIB_ITEMS_SURVIVORS_H

#include "lib/draw/item_set.h"
#include "lib/items/population.h"

/* Makes the set of a checked request's `exclude`, among `size` members. False if memory runs out.
 */
SMP_MUST_USE bool smp_list_excluded(smp_item_set *out, const smp_request *request, size_t size,
                                    const smp_allocator *allocator);

/* Answers SMP_MODE_SURVIVORS: in O(log N) each if SMP_ORDER_BEST is kept, and else in O(N). */
SMP_MUST_USE smp_status smp_survivors(const smp_population *population, const smp_request *request,
                                      smp_sample *out, smp_error *error);
double smp_survivors_cost(const smp_population *population, const smp_request *request);

#endif
