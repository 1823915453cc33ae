/* The checks of a change that do not depend on where the values are kept. */
#ifndef LIB_TABLE_CHANGE_H
#define LIB_TABLE_CHANGE_H

#include "sampler.h"

/* Checks all that can be checked without the present values, of which there are `count`. */
SMP_MUST_USE smp_status smp_change_check(const smp_table_options *options, const smp_change *change,
                                         size_t count, smp_error *error);

/* Adds edits[i].value to *value, unless the sum overflows. */
SMP_MUST_USE smp_status smp_edit_add(const smp_edit *edits, size_t i, double *value,
                                     smp_error *error);

#endif
