/* Deciding what a client's patch does. */
#include "server/items/staging.h"

#include <math.h>

typedef struct decision {
    staging *staged;
    const limits *limits;
    staged_patch *out;
    buffer row; /* scratch */
} decision;

/* The options and the number of items, as the decisions so far leave them. */
static const smp_population_options *options_of(const decision *self)
{
    return staging_options(self->staged);
}

static size_t size_of(const decision *self)
{
    return self->staged->items.size;
}

/* Drops the library's own pointer, which names no field of the request. Always false. */
static bool without_pointer(problem *why)
{
    why->pointer[0] = '\0';
    return false;
}

static bool check_values(const decision *self, size_t rows, size_t columns, problem *why)
{
    return rows <= self->limits->max_items / columns ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "that would make more than %zu values; remove some items, or raise max_items",
                self->limits->max_items);
}

static bool check_growth(const decision *self, problem *why)
{
    return check_values(self, size_of(self) + 1, options_of(self)->columns, why);
}

static bool change_options(decision *self, const smp_population_options *options, problem *why)
{
    bool lengthens_rows = options->columns > options_of(self)->columns;
    return (!lengthens_rows || check_values(self, size_of(self), options->columns, why)) &&
           (staging_add_options(self->staged, options, why) || without_pointer(why));
}

static bool put_item(decision *self, redo_record *put, problem *why)
{
    put->type = REDO_PUT;
    put->columns = options_of(self)->columns;
    return staging_add(self->staged, put, why) || without_pointer(why);
}

/* ---- Rows ---- */

static bool refuse_width(size_t columns, size_t sent, problem *why)
{
    return FAIL(why, PROBLEM_BAD_FIELD, "each item here has %zu values, not %zu", columns, sent);
}

/* The first row that a population is given sets the length of all. */
static bool adopt_columns(decision *self, const series *sent, problem *why)
{
    smp_population_options options = *options_of(self);
    if (sent->columns <= 1 || sent->columns == options.columns) return true;
    if (options.table.scale != SMP_SCALE_FITNESS)
        return FAIL(why, PROBLEM_BAD_FIELD, "only fitness comes in rows; a weight is one number");
    if (options.columns > 1) return refuse_width(options.columns, sent->columns, why);
    options.columns = sent->columns;
    return change_options(self, &options, why);
}

/* These two give a row, which holds until the next is asked for: `value` in every column, or an
 * element of a series whose columns were adopted. */
static bool fill_row(decision *self, double value, const double **out, problem *why)
{
    size_t columns = options_of(self)->columns;
    double *row = (double *)buffer_reserve(&self->row, columns * sizeof *row);
    if (!row) return FAIL_NO_MEMORY(why);
    for (size_t i = 0; i < columns; i++) row[i] = value;
    *out = row;
    return true;
}

static bool sent_row(decision *self, const series *sent, size_t position, const double **out,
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
    return isnan(value) ? fill_row(self, NAN, out, why) : refuse_width(options->columns, 1, why);
}

/* ---- PATCH .../weights ---- */

static bool append_rows(decision *self, const weights_patch *asked, problem *why)
{
    const series *sent = &asked->append;
    for (size_t i = 0; i < series_count(sent); i++) {
        redo_record put = {.index = size_of(self),
                           .text = sent->keys ? label_at(sent->keys, i) : (span){0}};
        if (!check_growth(self, why) || !sent_row(self, sent, i, &put.member.values, why) ||
            !put_item(self, &put, why))
            return FAILED_IN_SERIES(why, sent->keys, i);
    }
    return true;
}

static bool set_rows(decision *self, const edit_list *edits, const smp_change *change, problem *why)
{
    for (size_t i = 0; i < change->set_count; i++) {
        size_t position = edit_list_position(edits, i);
        redo_record put = {.index = change->set[i].index, .keeps_data = true};
        put.member = smp_population_update_member(self->staged->members, put.index);
        if (!sent_row(self, &edits->sent, position, &put.member.values, why) ||
            !put_item(self, &put, why))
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
    if (asked->append.keys) record.text = labels_text(asked->append.keys);
    if (staging_add(self->staged, &record, why)) return true;
    if (self->staged->status != SMP_OK)
        weights_patch_explain(asked, self->staged->status, &self->staged->error, why);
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

static bool decide_weights(decision *self, weights_patch *asked, problem *why)
{
    if (!check_shape(self, asked, why)) return false;
    item_finder among = staging_finder(self->staged);
    if (options_of(self)->capacity == 0) among.advice = ", or \"append\" the item";
    smp_change change;
    if (!weights_patch_resolve(asked, &options_of(self)->table, among, &change, why) ||
        !change_values(self, asked, change, why))
        return false;

    redo_record removal = {
        REDO_REMOVE, .change = {.remove = change.remove, .remove_count = change.remove_count}};
    if (change.remove_count > 0 && !staging_add(self->staged, &removal, why))
        return without_pointer(why);
    if (asked->ignores_missing) buffer_printf(self->out->reply, ",\"skipped\":%zu", asked->skipped);
    return true;
}

/* ---- POST .../items ---- */

/* What the reply tells of the items. */
typedef struct item_report {
    strings labels, evicted;
    buffer accepted; /* JSON, with a comma after each */
    buffer previous; /* rows */
} item_report;

/* What a newcomer gets that comes without a value. */
static bool default_row(decision *self, const sent_item *item, const double **out, problem *why)
{
    const smp_population_options *options = options_of(self);
    smp_scale scale = options->table.scale;
    double value = options->columns > 1 ? NAN : null_value(&options->table);
    bool is_heaviest =
        scale == SMP_SCALE_WEIGHTS || (scale == SMP_SCALE_LOG_WEIGHTS && !item->has_null_value);
    smp_error error;
    return (!is_heaviest ||
            library_ok(smp_population_update_heaviest(self->staged->members, &value, &error),
                       &error, why)) &&
           fill_row(self, value, out, why);
}

/* A known item keeps what was left out. Among weights a null is left out too, since no weight is
 * null. Also notes the previous value, and member->values may point at that note. */
static bool settle_member(decision *self, const items_patch *asked, const sent_item *item,
                          redo_record *put, buffer *previous, problem *why)
{
    const smp_population_options *options = options_of(self);
    bool is_known = put->index != SMP_NOWHERE;
    smp_member *member = &put->member;
    if (is_known) *member = smp_population_update_member(self->staged->members, put->index);
    if (!is_known && !fill_row(self, NAN, &member->values, why)) return false;
    size_t row_size = options->columns * sizeof(double);
    if (!buffer_append(previous, member->values, row_size)) return FAIL_NO_MEMORY(why);
    member->values = (const double *)(previous->data + previous->size - row_size);

    if (item->has_violation) member->violation = item->violation;
    if (item->value != SMP_NOWHERE)
        return sent_row(self, &asked->values, item->value, &member->values, why);
    bool is_reset = item->has_null_value && options->table.scale != SMP_SCALE_WEIGHTS;
    return (is_known && !is_reset) || default_row(self, item, &member->values, why);
}

/* These two leave put->index at SMP_NOWHERE if the item is turned away. */

static bool place_known(decision *self, item_condition only_if, redo_record *put, problem *why)
{
    if (only_if == IF_ALWAYS) return true;
    bool is_better = false;
    smp_error error;
    smp_status status = smp_population_update_compare(self->staged->members, &put->member,
                                                      put->index, &is_better, &error);
    if (only_if == IF_ABSENT || !is_better) put->index = SMP_NOWHERE;
    /* Under IF_ABSENT the comparison only checks the value, and lexicase has none. */
    return status == SMP_ERR_UNSUPPORTED || library_ok(status, &error, why);
}

static bool place_new(decision *self, redo_record *put, item_report *report, problem *why)
{
    smp_error error;
    smp_status status =
        smp_population_update_place(self->staged->members, &put->member, &put->index, &error);
    if (!library_ok(status, &error, why)) return false;
    put->is_newborn = true;
    if (put->index == size_of(self)) return check_growth(self, why);
    return put->index == SMP_NOWHERE ||
           strings_push(&report->evicted, overlay_label(&self->staged->items, put->index)) ||
           FAIL_NO_MEMORY(why);
}

/* A problem that is the value's fault points at it. Always false. */
static bool blame_value(problem *why)
{
    bool is_value = why->code == PROBLEM_BAD_WEIGHT || why->code == PROBLEM_BAD_FIELD;
    return without_pointer(why) || (is_value && FAILED_IN(why, span_of("value")));
}

/* Adds the item's label to `out`, and makes one up if it has none. */
static bool name_item(const decision *self, span label, strings *out, problem *why)
{
    if (label.size > 0) return strings_push(out, label) || FAIL_NO_MEMORY(why);
    if (options_of(self)->capacity == 0)
        return FAIL_AT(why, "label", PROBLEM_BAD_FIELD,
                       "the item needs a \"label\"; only a population, which has a \"capacity\", "
                       "makes up its own");
    generated_label made = label_generate();
    return strings_push(out, (span){made.text, sizeof made.text}) || FAIL_NO_MEMORY(why);
}

static bool decide_item(decision *self, const items_patch *asked, size_t position,
                        item_report *report, problem *why)
{
    const sent_item *item = (const sent_item *)asked->items.data + position;
    if (!name_item(self, strings_get(&asked->labels, position), &report->labels, why)) return false;
    span label = strings_get(&report->labels, position);
    redo_record put = {.index = overlay_find(&self->staged->items, label),
                       .data = data_get(&asked->data, position)};
    bool is_known = put.index != SMP_NOWHERE;
    put.keeps_data = is_known && !item->has_data;
    if (!is_known) put.text = label;

    if (!settle_member(self, asked, item, &put, &report->previous, why)) return blame_value(why);
    const smp_population_options *options = options_of(self);
    if (!violation_settle(&put.member.violation, put.member.values, options->columns,
                          &options->table, why))
        return FAILED_IN(why, span_of("violation"));
    bool ok = (is_known ? place_known(self, asked->condition, &put, why)
                        : place_new(self, &put, report, why)) &&
              (put.index == SMP_NOWHERE || put_item(self, &put, why));
    buffer_append_text(&report->accepted, put.index == SMP_NOWHERE ? "false," : "true,");
    return ok || blame_value(why);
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
    return change_options(self, &options, why);
}

/* An item without a value is a few bytes to send, but it stands for a whole row. */
static bool check_volume(const decision *self, size_t count, problem *why)
{
    size_t columns = options_of(self)->columns, max_items = self->limits->max_items;
    return columns == 1 || count <= max_items / columns ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "%zu rows of %zu are more than %zu values; send fewer, or raise max_items", count,
                columns, max_items);
}

/* Single numbers are refused among rows before any row of nulls is made, which may take long. */
static bool check_widths(const decision *self, const items_patch *asked, problem *why)
{
    size_t columns = options_of(self)->columns;
    const sent_item *items = (const sent_item *)asked->items.data;
    for (size_t i = 0; columns > series_columns(&asked->values) && i < items_patch_count(asked);
         i++) {
        if (items[i].value != SMP_NOWHERE && !isnan(series_values(&asked->values)[items[i].value]))
            return refuse_width(columns, 1, why) || blame_value(why) || FAILED_IN_ELEMENT(why, i);
    }
    return true;
}

static bool prepare_for_items(decision *self, const items_patch *asked, problem *why)
{
    if (!self->staged->target->labels)
        return FAIL(why, PROBLEM_UNSUPPORTED,
                    "these items have no labels; PATCH .../weights, or register them with labels "
                    "or a \"capacity\"");
    if (asked->condition == IF_BETTER &&
        options_of(self)->table.selection.scheme == SMP_SCHEME_LEXICASE)
        return FAIL_AT(why, "if", PROBLEM_UNSUPPORTED,
                       "under lexicase no individual is better than another; remove \"if\"");
    return (adopt_columns(self, &asked->values, why) && adopt_violations(self, asked, why) &&
            check_volume(self, items_patch_count(asked), why) && check_widths(self, asked, why)) ||
           FAILED_IN(why, span_of("items"));
}

static bool write_report(const decision *self, const item_report *report, problem *why)
{
    const map reply = {self->out->reply, FORMAT_JSON, SIZE_MAX};
    size_t count = strings_count(&report->labels);
    column names = {CELL_STRING, .count = count, .texts = &report->labels};
    column evicted = {CELL_STRING, .count = strings_count(&report->evicted),
                      .texts = &report->evicted};
    column previous = {CELL_VALUE, .count = count, .values = (const double *)report->previous.data,
                       .options = options_of(self)};
    if (report->accepted.failed) return FAIL_NO_MEMORY(why);
    if (!map_put_column(&reply, "labels", &names, why)) return false;
    buffer_append_text(reply.out, ",\"accepted\":[");
    buffer_append(reply.out, report->accepted.data, report->accepted.size - (count > 0));
    buffer_append_text(reply.out, "]");
    return map_put_column(&reply, "previous", &previous, why) &&
           map_put_column(&reply, "evicted", &evicted, why);
}

static bool decide_items(decision *self, const items_patch *asked, problem *why)
{
    const buffer empty = {.allocator = self->staged->allocator};
    const strings none = strings_empty(empty.allocator);
    item_report report = {none, none, empty, empty};
    size_t count = items_patch_count(asked);
    smp_error error;
    bool ok = prepare_for_items(self, asked, why);
    for (size_t i = 0; ok && i < count; i++) {
        smp_status pace = smp_population_update_pace(self->staged->members, i, count, &error);
        ok = (library_ok(pace, &error, why) &&
              (decide_item(self, asked, i, &report, why) || FAILED_IN_ELEMENT(why, i))) ||
             FAILED_IN(why, span_of("items"));
    }
    ok = ok && write_report(self, &report, why);
    strings_free(&report.labels);
    strings_free(&report.evicted);
    buffer_free(&report.accepted);
    buffer_free(&report.previous);
    return ok;
}

/* ---- PATCH /v1/distributions/{id} ---- */

static bool check_capacity(const decision *self, size_t capacity, problem *why)
{
    if (capacity == 0) return true;
    if (!self->staged->target->labels)
        return FAIL_AT(why, "capacity", PROBLEM_UNSUPPORTED,
                       "a population needs labels, and these items have none; register them again "
                       "with the \"capacity\"");
    return capacity >= size_of(self) ||
           FAIL_AT(why, "capacity", PROBLEM_BAD_FIELD,
                   "there are %zu items, and \"capacity\" is %zu; raise it, or remove some first",
                   size_of(self), capacity);
}

static bool decide_options(decision *self, const options_patch *asked, problem *why)
{
    smp_population_options options = *options_of(self);
    return options_patch_apply(asked, &options, why) &&
           check_capacity(self, options.capacity, why) && change_options(self, &options, why);
}

/* ---- Any patch ---- */

/* Only a take may leave nothing to draw where there was something. */
static bool decide(decision *self, patch *asked, problem *why)
{
    if (asked->type == PATCH_TAKE) return take_decide(self->staged, asked, self->out, why);
    smp_error error;
    bool was_drained = smp_population_update_check(self->staged->members, &error) != SMP_OK;
    bool ok = asked->type == PATCH_WEIGHTS ? decide_weights(self, &asked->weights, why)
              : asked->type == PATCH_ITEMS ? decide_items(self, &asked->items, why)
                                           : decide_options(self, &asked->options, why);
    return ok &&
           (was_drained ||
            library_ok(smp_population_update_check(self->staged->members, &error), &error, why) ||
            without_pointer(why));
}

static bool stage(staged_update *update, patch *asked, staged_patch *out, problem *why)
{
    if (update->target->kind != &finite_kind)
        return FAIL(why, PROBLEM_UNSUPPORTED,
                    "a distribution from a formula has no weights; replace it with PUT");
    if (!staging_begin(update, why)) return false;
    decision self = {update->staging, &asked->limits, out,
                     .row.allocator = update->staging->allocator};
    bool ok = decide(&self, asked, why) && (!out->reply->failed || FAIL_NO_MEMORY(why)) &&
              staging_keep(self.staged, &out->logged, why);
    buffer_free(&self.row);
    if (!ok) {
        staging_undo(self.staged);
        return false;
    }
    out->about->summary.size = size_of(&self);
    out->about->method = method_in_use(&options_of(&self)->table);
    out->about->capacity = options_of(&self)->capacity;
    return true;
}

static bool changes_contents(const patch *asked)
{
    return asked->type != PATCH_OPTIONS || options_patch_changes_sampler(&asked->options);
}

bool update_stage(staged_update *self, patch *asked, staged_patch *out, problem *why)
{
    buffer_free(out->reply);
    out->logged = (store_patch){0};
    if (changes_contents(asked) && !stage(self, asked, out, why)) return false;
    if (asked->type == PATCH_OPTIONS) options_patch_describe(&asked->options, out->about);
    return true;
}

/* A patch that changes the options, be it only the length of the rows, builds the sampler anew. */
bool update_stages_quickly(const distribution *target, const patch *asked)
{
    if (target->kind != &finite_kind || !changes_contents(asked)) return true;
    const finite_distribution *held = finite_of(target);
    const smp_population_options *options = smp_population_options_of(held->population);
    const weights_patch *weights = &asked->weights;
    const items_patch *items = &asked->items;
    size_t count = patch_item_count(asked);
    switch (asked->type) {
    case PATCH_WEIGHTS:
        return size_max(weights->append.columns, weights->set.sent.columns) <= options->columns &&
               staging_is_quick(
                   target, count,
                   series_count(&weights->append) + item_list_count(&weights->remove) > 0, 0);
    case PATCH_ITEMS:
        return items->values.columns <= options->columns &&
               (options->constrained || !items->has_violations) &&
               staging_is_quick(target, count, true, items->data.footprint);
    case PATCH_TAKE:
        return staging_is_quick(target, count, asked->take.by == BY_REMOVE,
                                asked->take.include & INCLUDE_DATA ? count * held->data.max_size
                                                                   : 0);
    default: return false;
    }
}
