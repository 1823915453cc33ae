/* An allocator that fails on demand, and checks the sizes that it is told; and a stop that is
 * always due. */
#ifndef TESTS_UNIT_SUPPORT_FAULTS_H
#define TESTS_UNIT_SUPPORT_FAULTS_H

#include "sampler.h"

typedef struct faults {
    smp_allocator allocator;
    size_t countdown; /* the allocation that brings this to zero fails; 0 for none */
    bool fired;
    size_t live_bytes;
    size_t peak_bytes;
} faults;

void faults_init(faults *self);

/* Fails the nth allocation from now, counting from 1. Shrinking never fails. */
void faults_arm(faults *self, size_t nth);

/* For smp_stop.is_due. */
bool at_once(void *context);

#endif
