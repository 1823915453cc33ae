/* Deciding what a client's patch does. Each decision becomes a redo record, which is staged at
 * once, so that the next decision sees it. */
#include "proto/encode/column.h"
#include "proto/encode/definition.h"
#include "proto/json/pointer.h"
#include "server/kinds/finite.h"

#include <math.h>

typedef struct decision {
    update_state *update;
    buffer entry;
    buffer *reply;
    buffer row;        /* scratch */
    smp_status status; /* of the library, after the last record */
    smp_error error;
} decision;

static const smp_population_options *options_of(const decision *self)
{
    return finite_staged_options(self->update);
}

static size_t size_of(const decision *self)
{
    return smp_population_update_size(self->update->members);
}

static bool emit(decision *self, const redo_record *record, problem *why)
{
    self->status = SMP_OK;
    return (redo_write(&self->entry, record) || FAIL_NO_MEMORY(why)) &&
           finite_stage_record(self->update, record, &self->status, &self->error, why);
}

/* Drops the library's own pointer, which names no field of the request. Always false. */
static bool without_pointer(problem *why)
{
    why->pointer[0] = '\0';
    return false;
}

static bool emit_options(decision *self, const smp_population_options *options, problem *why)
{
    buffer text = {.allocator = self->entry.allocator};
    bool ok = definition_write_options(options, &text, why) &&
              emit(self, &(redo_record){REDO_DEFINE, .text = {text.data, text.size}}, why);
    buffer_free(&text);
    return ok || without_pointer(why);
}

/* ---- Rows ---- */

/* The first row that a population is given sets the length of all. */
static bool adopt_columns(decision *self, const series *sent, problem *why)
{
    smp_population_options options = *options_of(self);
    if (sent->columns <= 1 || sent->columns == options.columns) return true;
    if (options.table.scale != SMP_SCALE_FITNESS)
        return FAIL(why, PROBLEM_BAD_FIELD, "only fitness comes in rows; a weight is one number");
    if (options.columns > 1)
        return FAIL(why, PROBLEM_BAD_FIELD, "each item here has %zu values, not %zu",
                    options.columns, sent->columns);
    options.columns = sent->columns;
    return emit_options(self, &options, why);
}

static bool fill_row(decision *self, double value, const double **out, problem *why)
{
    size_t columns = options_of(self)->columns;
    double *row = (double *)buffer_reserve(&self->row, columns * sizeof *row);
    if (!row) return FAIL_NO_MEMORY(why);
    for (size_t i = 0; i < columns; i++) row[i] = value;
    *out = row;
    return true;
}

/* Element `position` of a series whose columns were adopted. It holds until the next is taken. */
static bool take_row(decision *self, const series *sent, size_t position, const double **out,
                     problem *why)
{
    const smp_population_options *options = options_of(self);
    if (sent->columns > 1) {
        *out = series_values(sent) + position * sent->columns;
        return true;
    }
    double value = series_values(sent)[position];
    if (options->columns == 1)
        return series_resolve_null(&value, &options->table, why) && fill_row(self, value, out, why);
    return isnan(value) ? fill_row(self, NAN, out, why)
                        : FAIL(why, PROBLEM_BAD_FIELD, "each item here has %zu values, not 1",
                               options->columns);
}

static bool check_growth(const decision *self, size_t max_items, problem *why)
{
    return size_of(self) < max_items / options_of(self)->columns ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "that would make more than %zu values; remove some items, or raise max_items",
                max_items);
}

static bool emit_put(decision *self, redo_record *put, problem *why)
{
    put->type = REDO_PUT;
    put->columns = options_of(self)->columns;
    return emit(self, put, why) || without_pointer(why);
}

/* ---- PATCH .../weights ---- */

static bool append_rows(decision *self, const weights_patch *asked, problem *why)
{
    const series *sent = &asked->append;
    for (size_t i = 0; i < series_count(sent); i++) {
        redo_record put = {.index = size_of(self),
                           .text = sent->keys ? series_key(sent->keys, i) : (span){0}};
        if (!check_growth(self, asked->max_items, why) ||
            !take_row(self, sent, i, &put.member.values, why) || !emit_put(self, &put, why))
            return FAILED_IN_SERIES(why, sent->keys, i);
    }
    return true;
}

static bool set_rows(decision *self, const edit_list *edits, const smp_change *change, problem *why)
{
    for (size_t i = 0; i < change->set_count; i++) {
        size_t position = edit_list_position(edits, i);
        redo_record put = {.index = change->set[i].index, .keeps_data = true};
        put.member = smp_population_update_member(self->update->members, put.index);
        if (!take_row(self, &edits->sent, position, &put.member.values, why) ||
            !emit_put(self, &put, why))
            return FAILED_IN_SERIES(why, edits->sent.keys, position);
    }
    return true;
}

static bool change_values(decision *self, const weights_patch *asked, smp_change change,
                          problem *why)
{
    if (options_of(self)->columns > 1) {
        return (append_rows(self, asked, why) || FAILED_IN(why, span_of("append"))) &&
               (set_rows(self, &asked->set, &change, why) || FAILED_IN(why, span_of("set")));
    }
    if (change.append_count + change.set_count + change.add_count == 0) return true;
    change.remove_count = 0;
    redo_record record = {REDO_CHANGE, .change = change};
    if (asked->append.keys)
        record.text.text = labels_text(asked->append.keys, 0, &record.text.size);
    if (emit(self, &record, why)) return true;
    if (self->status != SMP_OK) weights_patch_explain(asked, self->status, &self->error, why);
    return false;
}

static bool check_shape(decision *self, const weights_patch *asked, problem *why)
{
    if (options_of(self)->capacity > 0 && series_count(&asked->append) > 0)
        return FAIL_AT(why, "append", PROBLEM_UNSUPPORTED,
                       "a population takes no \"append\"; POST the new items to .../items, which "
                       "keeps to the capacity");
    if (!adopt_columns(self, &asked->append, why)) return FAILED_IN(why, span_of("append"));
    if (!adopt_columns(self, &asked->set.sent, why)) return FAILED_IN(why, span_of("set"));
    size_t columns = options_of(self)->columns;
    return series_count(&asked->add.sent) == 0 || (columns == 1 && asked->add.sent.columns <= 1) ||
           FAIL_AT(why, "add", PROBLEM_UNSUPPORTED,
                   "\"add\" works on single numbers; \"set\" the whole row instead");
}

static size_t find_staged(const void *overlay, span label)
{
    return label_overlay_find(overlay, label);
}

static bool decide_weights(decision *self, weights_patch *asked, problem *why)
{
    if (!check_shape(self, asked, why)) return false;
    item_finder among = {
        .size = size_of(self),
        .find = self->update->target->labels ? find_staged : NULL,
        .context = &self->update->labels,
        .advice = options_of(self)->capacity > 0 ? "" : ", or \"append\" the item",
    };
    smp_change change;
    if (!weights_patch_resolve(asked, &options_of(self)->table, among, &change, why) ||
        !change_values(self, asked, change, why))
        return false;

    redo_record removal = {
        REDO_REMOVE, .change = {.remove = change.remove, .remove_count = change.remove_count}};
    if (change.remove_count > 0 && !emit(self, &removal, why)) return without_pointer(why);
    if (asked->ignores_missing) buffer_printf(self->reply, ",\"skipped\":%zu", asked->skipped);
    return true;
}

/* ---- POST .../items ---- */

/* What the reply tells of the items. */
typedef struct item_report {
    strings labels, accepted, evicted;
} item_report;

static bool value_of(decision *self, const items_patch *asked, const sent_item *item,
                     const double **out, problem *why)
{
    if (item->value != SMP_NOWHERE) return take_row(self, &asked->values, item->value, out, why);
    const smp_population_options *options = options_of(self);
    smp_scale scale = options->table.scale;
    double value = options->columns > 1 ? NAN : null_value(&options->table);
    bool is_heaviest =
        scale == SMP_SCALE_WEIGHTS || (scale == SMP_SCALE_LOG_WEIGHTS && !item->has_null_value);
    return (!is_heaviest ||
            library_ok(smp_population_update_heaviest(self->update->members, &value, &self->error),
                       &self->error, why)) &&
           fill_row(self, value, out, why);
}

/* These two leave put->index at SMP_NOWHERE if the item is turned away. */

static bool place_known(decision *self, bool only_if_better, redo_record *put, problem *why)
{
    bool is_better = true;
    smp_status status = only_if_better
                            ? smp_population_update_compare(self->update->members, &put->member,
                                                            put->index, &is_better, &self->error)
                            : SMP_OK;
    if (!is_better) put->index = SMP_NOWHERE;
    return library_ok(status, &self->error, why);
}

static bool place_new(decision *self, size_t max_items, redo_record *put, item_report *report,
                      problem *why)
{
    smp_status status =
        smp_population_update_place(self->update->members, &put->member, &put->index, &self->error);
    if (!library_ok(status, &self->error, why)) return false;
    put->is_newborn = true;
    if (put->index == size_of(self)) return check_growth(self, max_items, why);
    return put->index == SMP_NOWHERE ||
           strings_push(&report->evicted, label_overlay_get(&self->update->labels, put->index)) ||
           FAIL_NO_MEMORY(why);
}

/* A problem that is the value's fault points at it. Always false. */
static bool blame_value(problem *why)
{
    bool is_value = why->code == PROBLEM_BAD_WEIGHT || why->code == PROBLEM_BAD_FIELD;
    return without_pointer(why) || (is_value && FAILED_IN(why, span_of("value")));
}

static bool decide_item(decision *self, const items_patch *asked, size_t position,
                        item_report *report, problem *why)
{
    const sent_item *item = (const sent_item *)asked->items.data + position;
    span label = strings_get(&asked->labels, position);
    generated_label generated;
    if (label.size == 0) {
        if (options_of(self)->capacity == 0)
            return FAIL_AT(why, "label", PROBLEM_BAD_FIELD,
                           "the item needs a \"label\"; only a population, which has a "
                           "\"capacity\", makes up its own");
        generated = label_generate();
        label = (span){generated.text, sizeof generated.text};
    }
    redo_record put = {
        .index = label_overlay_find(&self->update->labels, label),
        .member.violation = item->violation,
        .data = strings_get(&asked->data, position),
    };
    bool is_known = put.index != SMP_NOWHERE;
    if (!is_known) put.text = label;
    bool ok = value_of(self, asked, item, &put.member.values, why) &&
              (is_known ? place_known(self, asked->only_if_better, &put, why)
                        : place_new(self, asked->max_items, &put, report, why)) &&
              (put.index == SMP_NOWHERE || emit_put(self, &put, why));
    if (!ok) return blame_value(why);
    return (strings_push(&report->labels, label) &&
            strings_push(&report->accepted,
                         span_of(put.index == SMP_NOWHERE ? "false" : "true"))) ||
           FAIL_NO_MEMORY(why);
}

/* The first violation makes a population constrained. */
static bool adopt_violations(decision *self, const items_patch *asked, problem *why)
{
    smp_population_options options = *options_of(self);
    if (!asked->has_violations || options.constrained) return true;
    if (options.table.scale != SMP_SCALE_FITNESS)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "\"violation\" is for fitness, and these are weights; remove it");
    options.constrained = true;
    return emit_options(self, &options, why);
}

static bool write_strings(buffer *out, const char *name, cell_type type, const strings *texts,
                          problem *why)
{
    column cells = {type, .count = strings_count(texts), .texts = texts};
    return column_write_member(out, name, &cells, SIZE_MAX, why);
}

/* The library refuses the comparison too, but a new label is not compared. */
static bool check_condition(const decision *self, const items_patch *asked, problem *why)
{
    return !asked->only_if_better ||
           options_of(self)->table.selection.scheme != SMP_SCHEME_LEXICASE ||
           FAIL_AT(why, "if", PROBLEM_UNSUPPORTED,
                   "under lexicase no individual is better than another; remove \"if\"");
}

static bool check_work(decision *self, size_t done, size_t total, problem *why)
{
    smp_status status =
        smp_population_update_pace(self->update->members, done, total, &self->error);
    return library_ok(status, &self->error, why);
}

static bool decide_items(decision *self, const items_patch *asked, problem *why)
{
    if (!self->update->target->labels)
        return FAIL(why, PROBLEM_UNSUPPORTED,
                    "these items have no labels; PATCH .../weights, or register them with labels "
                    "or a \"capacity\"");
    if (!check_condition(self, asked, why)) return false;
    if (!adopt_columns(self, &asked->values, why) || !adopt_violations(self, asked, why))
        return FAILED_IN(why, span_of("items"));

    const strings none = strings_empty(self->entry.allocator);
    item_report report = {none, none, none};
    bool ok = true;
    for (size_t i = 0; ok && i < items_patch_count(asked); i++) {
        ok = (check_work(self, i, items_patch_count(asked), why) &&
              (decide_item(self, asked, i, &report, why) || FAILED_IN_ELEMENT(why, i))) ||
             FAILED_IN(why, span_of("items"));
    }
    ok = ok && write_strings(self->reply, "labels", CELL_STRING, &report.labels, why) &&
         write_strings(self->reply, "accepted", CELL_JSON, &report.accepted, why) &&
         write_strings(self->reply, "evicted", CELL_STRING, &report.evicted, why);
    strings_free(&report.labels);
    strings_free(&report.accepted);
    strings_free(&report.evicted);
    return ok;
}

/* ---- Any patch ---- */

static bool decide(decision *self, patch *asked, problem *why)
{
    if (asked->type == PATCH_WEIGHTS) return decide_weights(self, &asked->weights, why);
    if (asked->type == PATCH_ITEMS) return decide_items(self, &asked->items, why);
    smp_population_options options = *options_of(self);
    return options_patch_apply(&asked->options, &options, why) && emit_options(self, &options, why);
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
        out->about->summary.size = size_of(&self);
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
    const smp_population *population = ((const finite_distribution *)self)->population;
    if (extent.changes == SIZE_MAX) extent.changes = smp_population_members(population).count;
    return text_bytes <= MAX_QUICK_TEXT_BYTES &&
           smp_population_update_cost(population, extent.changes) <= MAX_QUICK_NS &&
           (extent.only_changes_values ||
            distribution_summary(self).bytes <= MAX_QUICKLY_MOVED_BYTES);
}

bool finite_stages_quickly(const distribution *self, const patch *asked)
{
    if (asked->type == PATCH_OPTIONS) return is_quick(self, (redo_extent){.changes = SIZE_MAX}, 0);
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
