/* Deciding what POST .../items does: which items are accepted, and which they evict. */
#include "proto/json/pointer.h"
#include "proto/reply/map.h"
#include "server/items/finite_decision.h"

#include <math.h>

/* What the reply tells of the items. */
typedef struct item_report {
    strings labels, accepted, evicted;
} item_report;

static bool value_of(decision *self, const items_patch *asked, const sent_item *item,
                     const double **out, problem *why)
{
    if (item->value != SMP_NOWHERE)
        return decision_take_row(self, &asked->values, item->value, out, why);
    const smp_population_options *options = decision_options(self);
    smp_scale scale = options->table.scale;
    double value = options->columns > 1 ? NAN : null_value(&options->table);
    bool is_heaviest =
        scale == SMP_SCALE_WEIGHTS || (scale == SMP_SCALE_LOG_WEIGHTS && !item->has_null_value);
    return (!is_heaviest ||
            library_ok(smp_population_update_heaviest(self->update->members, &value, &self->error),
                       &self->error, why)) &&
           decision_fill_row(self, value, out, why);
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

static bool place_new(decision *self, redo_record *put, item_report *report, problem *why)
{
    smp_status status =
        smp_population_update_place(self->update->members, &put->member, &put->index, &self->error);
    if (!library_ok(status, &self->error, why)) return false;
    put->is_newborn = true;
    if (put->index == decision_size(self)) return decision_check_growth(self, why);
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
        if (decision_options(self)->capacity == 0)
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
                        : place_new(self, &put, report, why)) &&
              (put.index == SMP_NOWHERE || decision_emit_put(self, &put, why));
    if (!ok) return blame_value(why);
    return (strings_push(&report->labels, label) &&
            strings_push(&report->accepted,
                         span_of(put.index == SMP_NOWHERE ? "false" : "true"))) ||
           FAIL_NO_MEMORY(why);
}

/* The first violation makes a population constrained. */
static bool adopt_violations(decision *self, const items_patch *asked, problem *why)
{
    smp_population_options options = *decision_options(self);
    if (!asked->has_violations || options.constrained) return true;
    if (options.table.scale != SMP_SCALE_FITNESS)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "\"violation\" is for fitness, and these are weights; remove it");
    options.constrained = true;
    return decision_emit_options(self, &options, why);
}

static bool write_strings(buffer *out, const char *name, cell_type type, const strings *texts,
                          problem *why)
{
    column cells = {type, .count = strings_count(texts), .texts = texts};
    return map_put_column(&(map){out, FORMAT_JSON, SIZE_MAX}, name, &cells, why);
}

/* The library refuses the comparison too, but a new label is not compared. */
static bool check_condition(const decision *self, const items_patch *asked, problem *why)
{
    return !asked->only_if_better ||
           decision_options(self)->table.selection.scheme != SMP_SCHEME_LEXICASE ||
           FAIL_AT(why, "if", PROBLEM_UNSUPPORTED,
                   "under lexicase no individual is better than another; remove \"if\"");
}

/* An item without a value is a few bytes to send, but it stands for a whole row. */
static bool check_volume(const decision *self, const items_patch *asked, problem *why)
{
    size_t columns = decision_options(self)->columns;
    return columns == 1 || items_patch_count(asked) <= self->max_items / columns ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "%zu rows of %zu are more than %zu values; send fewer, or raise max_items",
                items_patch_count(asked), columns, self->max_items);
}

static bool check_work(decision *self, size_t done, size_t total, problem *why)
{
    smp_status status =
        smp_population_update_pace(self->update->members, done, total, &self->error);
    return library_ok(status, &self->error, why);
}

bool decide_items(decision *self, const items_patch *asked, problem *why)
{
    if (!self->update->target->labels)
        return FAIL(why, PROBLEM_UNSUPPORTED,
                    "these items have no labels; PATCH .../weights, or register them with labels "
                    "or a \"capacity\"");
    if (!check_condition(self, asked, why)) return false;
    if (!decision_adopt_columns(self, &asked->values, why) || !adopt_violations(self, asked, why) ||
        !check_volume(self, asked, why))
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
