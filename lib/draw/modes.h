/* The modes that have a file of their own. request.c calls them with a request that has passed its
 * checks, and with out->made set to the number of elements asked for. */
#ifndef LIB_DRAW_MODES_H
#define LIB_DRAW_MODES_H

#include "lib/draw/candidates.h"

/* Returns SMP_ERR_NOMEM without describing it. */
typedef smp_status smp_mode_function(smp_candidates *candidates, const smp_request *request,
                                     smp_sample *out, smp_error *error);

smp_mode_function smp_draw_distinct;    /* urn.c */
smp_mode_function smp_draw_stock;       /* urn.c */
smp_mode_function smp_draw_multinomial; /* multinomial.c */
smp_mode_function smp_draw_uniforms;    /* invert.c */
smp_mode_function smp_draw_flips;       /* flips.c */
smp_mode_function smp_draw_by_key;      /* keys.c */
smp_mode_function smp_draw_parents;     /* parents.c */
smp_mode_function smp_draw_inclusion;   /* inclusion.c */

#endif
