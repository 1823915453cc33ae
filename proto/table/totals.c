#include "proto/table/totals.h"

#include "proto/table/words.h"

#include <math.h>

/* The cells of a report are rounded, and their total is not the sum of what they show. */
#define ROUNDING 0.01

static inline bool sums_up(const data_row *row, double value, double sum)
{
    return fabs(value - sum) <= ROUNDING * fabs(sum) && sum != 0 && words_mention_total(row->label);
}

bool totals_admit(totals *self, const data_row *row, double value)
{
    if (self->drop == NO || !isfinite(value)) return true;
    bool closes_group = sums_up(row, value, self->group) || sums_up(row, value, self->sum);
    if (self->drop == YES && (closes_group || words_mean_total(row->label))) {
        self->group = 0;
        return false;
    }
    /* In counts that fall, the second row is often near the first. That makes it no total. */
    if (closes_group && self->count > 1 && !self->subtotal.line) self->subtotal = *row;

    if (self->last.value > self->largest) self->largest = self->last.value;
    self->last = (valued_row){*row, value};
    if (self->count++ == 0) self->first = self->last;
    self->sum += value;
    self->group += value;
    return true;
}

static const data_row *find_total(const totals *self)
{
    if (self->subtotal.line) return &self->subtotal;
    if (self->count < 2) return NULL;
    const valued_row *first = &self->first, *last = &self->last;
    if (self->count > 2 && sums_up(&first->row, first->value, self->sum - first->value))
        return &first->row;
    /* A total that is out of date still exceeds every item. */
    bool stands_out =
        last->value > self->largest || (self->count == 2 && last->value == first->value);
    return stands_out && words_mean_total(last->row.label) ? &last->row : NULL;
}

bool totals_is_last(const totals *self)
{
    return self->subtotal.line && self->subtotal.line == self->last.row.line;
}

bool totals_check(const totals *self, buffer *warnings, problem *why)
{
    const data_row *total = find_total(self);
    if (!total) return true;
    (void)FAIL_ON_LINE(why, total->line,
                       "\"%.*s\" may be an item or the sum of the others; %s, or add totals=keep",
                       EXCERPT(total->label),
                       self->drop == YES ? "remove the row" : "add totals=drop");
    if (warnings)
        warnings_add(warnings, "line %zu was read as an item, but %s", why->line, why->detail);
    return warnings != NULL;
}
