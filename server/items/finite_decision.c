#include "server/items/finite_decision.h"

#include "proto/reply/definition.h"

#include <math.h>

static bool check_values(const decision *self, size_t rows, size_t columns, problem *why)
{
    return rows <= self->max_items / columns ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "that would make more than %zu values; remove some items, or raise max_items",
                self->max_items);
}

bool decision_check_growth(const decision *self, problem *why)
{
    return check_values(self, decision_size(self) + 1, decision_options(self)->columns, why);
}

/* ---- Records ---- */

bool decision_emit(decision *self, const redo_record *record, problem *why)
{
    self->status = SMP_OK;
    return (redo_write(&self->entry, record) || FAIL_NO_MEMORY(why)) &&
           finite_stage_record(self->update, record, &self->status, &self->error, why);
}

bool decision_emit_options(decision *self, const smp_population_options *options, problem *why)
{
    bool lengthens_rows = options->columns > decision_options(self)->columns;
    if (lengthens_rows && !check_values(self, decision_size(self), options->columns, why))
        return false;
    buffer text = {.allocator = self->entry.allocator};
    bool ok = definition_write_options(options, &text, why) &&
              decision_emit(self, &(redo_record){REDO_DEFINE, .text = {text.data, text.size}}, why);
    buffer_free(&text);
    return ok || without_pointer(why);
}

bool decision_emit_put(decision *self, redo_record *put, problem *why)
{
    put->type = REDO_PUT;
    put->columns = decision_options(self)->columns;
    return decision_emit(self, put, why) || without_pointer(why);
}

/* ---- Rows ---- */

bool decision_adopt_columns(decision *self, const series *sent, problem *why)
{
    smp_population_options options = *decision_options(self);
    if (sent->columns <= 1 || sent->columns == options.columns) return true;
    if (options.table.scale != SMP_SCALE_FITNESS)
        return FAIL(why, PROBLEM_BAD_FIELD, "only fitness comes in rows; a weight is one number");
    if (options.columns > 1)
        return FAIL(why, PROBLEM_BAD_FIELD, "each item here has %zu values, not %zu",
                    options.columns, sent->columns);
    options.columns = sent->columns;
    return decision_emit_options(self, &options, why);
}

bool decision_fill_row(decision *self, double value, const double **out, problem *why)
{
    size_t columns = decision_options(self)->columns;
    double *row = (double *)buffer_reserve(&self->row, columns * sizeof *row);
    if (!row) return FAIL_NO_MEMORY(why);
    for (size_t i = 0; i < columns; i++) row[i] = value;
    *out = row;
    return true;
}

bool decision_take_row(decision *self, const series *sent, size_t position, const double **out,
                       problem *why)
{
    const smp_population_options *options = decision_options(self);
    if (sent->columns > 1) {
        *out = series_values(sent) + position * sent->columns;
        return true;
    }
    double value = series_values(sent)[position];
    if (options->columns == 1)
        return series_resolve_null(&value, &options->table, why) &&
               decision_fill_row(self, value, out, why);
    return isnan(value) ? decision_fill_row(self, NAN, out, why)
                        : FAIL(why, PROBLEM_BAD_FIELD, "each item here has %zu values, not 1",
                               options->columns);
}

/* ---- Any patch ---- */

static bool decide(decision *self, patch *asked, problem *why)
{
    if (asked->type == PATCH_WEIGHTS) {
        self->max_items = asked->weights.max_items;
        return decide_weights(self, &asked->weights, why);
    }
    if (asked->type == PATCH_ITEMS) {
        self->max_items = asked->items.max_items;
        return decide_items(self, &asked->items, why);
    }
    self->max_items = asked->options.max_items;
    smp_population_options options = *decision_options(self);
    return options_patch_apply(&asked->options, &options, why) &&
           decision_emit_options(self, &options, why);
}

bool finite_stage(staged_update *update, patch *asked, staged_patch *out, problem *why)
{
    if (!finite_begin_update(update, why)) return false;
    const buffer empty = {.allocator = update->state->entries.allocator};
    decision self = {.update = update->state, .entry = empty, .reply = out->reply, .row = empty};
    bool ok = decide(&self, asked, why) && (!out->reply->failed || FAIL_NO_MEMORY(why)) &&
              (library_ok(smp_population_update_check(self.update->members, &self.error),
                          &self.error, why) ||
               without_pointer(why));
    out->logged = redo_stored(&self.entry);
    ok = ok && finite_keep_entry(self.update, &self.entry, why);
    if (ok) {
        out->about->summary.size = decision_size(&self);
    } else {
        finite_abandon_entry(self.update);
    }
    buffer_free(&self.entry);
    buffer_free(&self.row);
    return ok;
}

/* ---- Estimates ---- */

#define MAX_QUICK_TEXT_BYTES ((size_t)256 << 10)

/* Now and then, adding items makes the arrays move. Above this size that would take too long. */
#define MAX_QUICKLY_MOVED_BYTES ((size_t)16 << 20)

static bool is_quick(const distribution *self, redo_extent extent, size_t text_bytes)
{
    return extent.changes != SIZE_MAX && text_bytes <= MAX_QUICK_TEXT_BYTES &&
           smp_population_update_cost(finite_of(self)->population, extent.changes) <=
               MAX_QUICK_NS &&
           (extent.only_changes_values ||
            distribution_summary(self).bytes <= MAX_QUICKLY_MOVED_BYTES);
}

/* Such a patch builds the population anew, at a cost that the present options say nothing about. */
static bool changes_options(const smp_population_options *held, const patch *asked)
{
    if (asked->type == PATCH_WEIGHTS)
        return size_max(asked->weights.append.columns, asked->weights.set.sent.columns) >
               held->columns;
    return asked->type == PATCH_OPTIONS || asked->items.values.columns > held->columns ||
           (asked->items.has_violations && !held->constrained);
}

bool finite_stages_quickly(const distribution *self, const patch *asked)
{
    if (changes_options(smp_population_options_of(finite_of(self)->population), asked))
        return false;
    redo_extent extent = {.changes = patch_item_count(asked)};
    if (asked->type == PATCH_ITEMS) return is_quick(self, extent, asked->items.data.text.size);
    extent.only_changes_values =
        series_count(&asked->weights.append) + item_list_count(&asked->weights.remove) == 0;
    return is_quick(self, extent, 0);
}

bool finite_stages_logged_quickly(const distribution *self, span logged)
{
    return is_quick(self, redo_measure(logged), logged.size);
}
