/* Deciding what a client's patch does. Each decision becomes a redo record, which is staged at
 * once, so that the next decision sees it. */
#ifndef SERVER_ITEMS_FINITE_DECISION_H
#define SERVER_ITEMS_FINITE_DECISION_H

#include "server/items/finite.h"

typedef struct decision {
    update_state *update;
    size_t max_items; /* the limit on rows times columns */
    buffer entry;     /* the records so far */
    buffer *reply;
    buffer row;        /* scratch */
    smp_status status; /* of the library, after the last record */
    smp_error error;
} decision;

bool decide_weights(decision *self, weights_patch *asked, problem *why);
bool decide_items(decision *self, const items_patch *asked, problem *why);

/* ---- For those two ---- */

/* The options and the number of items, as the decisions so far leave them. */
static inline const smp_population_options *decision_options(const decision *self)
{
    return finite_staged_options(self->update);
}

static inline size_t decision_size(const decision *self)
{
    return smp_population_update_size(self->update->members);
}

/* These add a record to the entry, and stage it. The last two leave a problem without a pointer. */
bool decision_emit(decision *self, const redo_record *record, problem *why);
bool decision_emit_options(decision *self, const smp_population_options *options, problem *why);
bool decision_emit_put(decision *self, redo_record *put, problem *why);

/* The first row that a population is given sets the length of all. */
bool decision_adopt_columns(decision *self, const series *sent, problem *why);

/* These give a row: element `position` of a series whose columns were adopted, or `value` in every
 * column. It holds until the next is asked for. */
bool decision_take_row(decision *self, const series *sent, size_t position, const double **out,
                       problem *why);
bool decision_fill_row(decision *self, double value, const double **out, problem *why);

/* Refuses one more item if that would pass max_items. */
bool decision_check_growth(const decision *self, problem *why);

/* Drops the library's own pointer, which names no field of the request. Always false. */
static inline bool without_pointer(problem *why)
{
    why->pointer[0] = '\0';
    return false;
}

#endif
