#include "proto/request/patch.h"

#include "proto/base/names.h"
#include "proto/request/body.h"

#include <stdlib.h>

/* ---- Reading ---- */

enum { APPEND, SET, ADD, REMOVE, MISSING };

/* An item may be edited any number of times, and its label may be older than max_label. */
static const series_rules unlimited = {
    .bad_number = PROBLEM_BAD_WEIGHT,
    .rows = true,
    .max_count = SIZE_MAX,
    .max_key = SIZE_MAX,
};

static bool refuse_pair(problem *why)
{
    return FAIL(why, PROBLEM_BAD_FIELD,
                "a pair of an index or a label and a number is needed here, as in [[0, 2.5], "
                "[\"heads\", 1]]");
}

static bool read_pair(edit_list *self, scanner *json, problem *why)
{
    if (scan_peek(json) != TOKEN_ARRAY) return refuse_pair(why);
    if (!scan_open(json, why)) return false;
    if (scan_peek(json) != TOKEN_NUMBER && scan_peek(json) != TOKEN_STRING) return refuse_pair(why);
    if (!scan_item(json, &self->items, why)) return false;
    if (!scan_more(json, ']', 1)) return refuse_pair(why);
    if (!series_append_row(&self->sent, json, &unlimited, why)) return false;
    return scan_more(json, ']', 2) ? refuse_pair(why) : scan_close(json, ']', why);
}

static bool read_edits(const field_input *in, problem *why)
{
    edit_list *self = in->context;
    scanner *json = in->json;
    token next = scan_peek(json);
    if (next == TOKEN_OBJECT) {
        if (series_read(&self->sent, json, &unlimited, why)) return true;
        if (why->code == PROBLEM_BAD_LABEL) why->code = PROBLEM_UNKNOWN_ITEM;
        return false;
    }
    if (next != TOKEN_ARRAY)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "pairs are needed here, as in [[0, 2.5]], or an object, as in {\"heads\": 1}");
    if (!scan_open(json, why)) return false;
    for (size_t i = 0; scan_more(json, ']', i); i++)
        if (!read_pair(self, json, why)) return FAILED_IN_ELEMENT(why, i);
    return scan_close(json, ']', why);
}

static bool read_append(const field_input *in, problem *why)
{
    series_rules rules = finite_rules(in->request->limits);
    if (scan_peek_inside(in->json) == TOKEN_OBJECT)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "\"append\" takes no records; send [5, 3], {\"tea\": 5} or [[\"tea\", 5]]") ||
               FAILED_IN_ELEMENT(why, 0);
    return series_read(&((weights_patch *)in->context)->append, in->json, &rules, why);
}

/* A fitness may be NaN, but an amount to add may not. */
static bool read_add(const field_input *in, problem *why)
{
    edit_list *add = in->context;
    if (!read_edits(in, why)) return false;
    for (size_t i = 0; i < series_count(&add->sent); i++) {
        if (!series_check_not_nan(series_values(&add->sent)[i * series_columns(&add->sent)], why))
            return FAILED_IN_SERIES(why, add->sent.keys, i);
    }
    return true;
}

static const field patch_fields[] = {
    [APPEND] = {"append", read_append, IN_BODY},
    [SET] = {"set", read_edits, IN_BODY, INTO(weights_patch, set)},
    [ADD] = {"add", read_add, IN_BODY, INTO(weights_patch, add)},
    [REMOVE] = {"remove", read_item_list, IN_BODY, INTO(weights_patch, remove)},
    [MISSING] = {"missing", read_choice, .choices = missing_names},
};

bool weights_patch_decode(weights_patch *out, form *others, const message *request, problem *why)
{
    const buffer empty = {.allocator = request->allocator};
    const item_list no_items = item_list_empty(request->allocator);
    const edit_list no_edits = {{.values = empty}, no_items, empty, empty};
    *out = (weights_patch){
        .max_items = request->limits->max_items,
        .append.values = empty,
        .set = no_edits,
        .add = no_edits,
        .remove = no_items,
        .appended = empty,
        .removed = empty,
    };
    form fields = FORM(patch_fields, out);
    fields.next = others;
    if (!body_read_fields(&fields, request, why)) return false;
    out->ignores_missing = fields.values[MISSING].integer;
    return (fields.given & ~FIELD_BIT(MISSING)) ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "an update needs \"append\", \"set\", \"add\" or \"remove\", as in {\"set\": [[0, "
                "2.5]]}");
}

static void edit_list_free(edit_list *self)
{
    series_free(&self->sent);
    item_list_free(&self->items);
    buffer_free(&self->resolved);
    buffer_free(&self->positions);
}

void weights_patch_free(weights_patch *self)
{
    series_free(&self->append);
    edit_list_free(&self->set);
    edit_list_free(&self->add);
    item_list_free(&self->remove);
    buffer_free(&self->appended);
    buffer_free(&self->removed);
}

/* ---- Finding the items ---- */

static bool check_new_labels(const labels *keys, const item_finder *among, problem *why)
{
    for (size_t i = 0; i < labels_count(keys); i++) {
        span key = label_at(keys, i);
        size_t holder = among->find(among->context, key);
        if (holder == SMP_NOWHERE) continue;
        problem_set(why, PROBLEM_DUPLICATE_LABEL,
                    "item %zu has the label \"%.*s\" already; labels are unique, so choose "
                    "another, or use \"set\"",
                    holder, SPAN_QUOTED(key));
        return FAILED_IN(why, key);
    }
    return true;
}

static bool check_append(const weights_patch *self, const item_finder *among, problem *why)
{
    const labels *keys = self->append.keys;
    size_t total = among->size + series_count(&self->append);
    if (among->find && !keys)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "these items have labels, so append an object from label to number");
    if (!among->find && keys)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "these items have no labels, so append an array of numbers");
    if (total > self->max_items)
        return FAIL(
            why, PROBLEM_OVER_LIMIT,
            "that would make %zu items, and the limit is %zu; append fewer, or raise max_items",
            total, self->max_items);
    return !keys || check_new_labels(keys, among, why);
}

static bool resolve_append(weights_patch *self, const smp_table_options *options,
                           const item_finder *among, problem *why)
{
    const series *sent = &self->append;
    if (series_count(sent) == 0) return true;
    if (!check_append(self, among, why)) return false;
    buffer_free(&self->appended);
    if (!buffer_append(&self->appended, sent->values.data, series_count(sent) * sizeof(double)))
        return FAIL_NO_MEMORY(why);
    return series_resolve_rows(&self->appended, 1, sent->keys, options, why);
}

static bool resolve_edits(edit_list *self, const smp_table_options *options,
                          const item_finder *among, problem *why)
{
    size_t count = series_count(&self->sent);
    buffer_free(&self->resolved);
    buffer_free(&self->positions);
    if (count > 0 && !buffer_reserve(&self->resolved, count * sizeof(smp_edit)))
        return FAIL_NO_MEMORY(why);

    for (size_t i = 0; i < count; i++) {
        smp_edit edit = {.value = series_values(&self->sent)[i]};
        bool found = self->sent.keys
                         ? item_find_text(among, label_at(self->sent.keys, i), &edit.index, why)
                         : item_list_find(&self->items, i, among, &edit.index, why);
        if (!found || !series_resolve_null(&edit.value, options, why))
            return FAILED_IN_SERIES(why, self->sent.keys, i);
        if (edit.index == SMP_NOWHERE) continue;
        buffer_append(&self->resolved, &edit, sizeof edit);
        if (among->ignores_missing && !buffer_append(&self->positions, &i, sizeof i))
            return FAIL_NO_MEMORY(why);
    }
    return true;
}

size_t edit_list_position(const edit_list *self, size_t index)
{
    return self->positions.size > 0 ? ((const size_t *)self->positions.data)[index] : index;
}

static int compare_descending(const void *a, const void *b)
{
    uint32_t first = *(const uint32_t *)a, second = *(const uint32_t *)b;
    return (first < second) - (first > second);
}

void indices_sort_falling(uint32_t *indices, size_t count)
{
    if (count > 1) qsort(indices, count, sizeof *indices, compare_descending);
}

/* An item that is named twice is removed once. */
static bool resolve_remove(weights_patch *self, const item_finder *among, smp_change *out,
                           problem *why)
{
    buffer_free(&self->removed);
    if (!item_list_find_all(&self->remove, among, &self->removed, why)) return false;
    uint32_t *indices = (uint32_t *)self->removed.data;
    size_t found = self->removed.size / sizeof *indices;
    self->skipped += item_list_count(&self->remove) - found;
    indices_sort_falling(indices, found);
    for (size_t i = 0; i < found; i++) {
        if (i == 0 || indices[i] != indices[i - 1]) indices[out->remove_count++] = indices[i];
    }
    out->remove = indices;
    return true;
}

/* The items as they are, followed by those that the patch appends. */
typedef struct extended_items {
    const item_finder *present;
    const labels *appended; /* or NULL */
} extended_items;

static size_t find_in_extended(const void *context, span label)
{
    const extended_items *self = context;
    size_t index = self->appended ? labels_find(self->appended, label) : SMP_NOWHERE;
    return index != SMP_NOWHERE ? self->present->size + index
                                : self->present->find(self->present->context, label);
}

bool weights_patch_resolve(weights_patch *self, const smp_table_options *options, item_finder among,
                           smp_change *out, problem *why)
{
    if (!resolve_append(self, options, &among, why)) return FAILED_IN(why, span_of("append"));
    item_finder all = {
        .size = among.size + series_count(&self->append),
        .find = among.find ? find_in_extended : NULL,
        .context = &(extended_items){&among, self->append.keys},
        .ignores_missing = self->ignores_missing,
        .advice = among.advice,
    };
    if (!resolve_edits(&self->set, options, &all, why)) return FAILED_IN(why, span_of("set"));
    if (!resolve_edits(&self->add, options, &all, why)) return FAILED_IN(why, span_of("add"));
    *out = (smp_change){
        .append = (const double *)self->appended.data,
        .append_count = series_count(&self->append),
        .set = (const smp_edit *)self->set.resolved.data,
        .set_count = self->set.resolved.size / sizeof(smp_edit),
        .add = (const smp_edit *)self->add.resolved.data,
        .add_count = self->add.resolved.size / sizeof(smp_edit),
    };
    self->skipped = series_count(&self->set.sent) - out->set_count + series_count(&self->add.sent) -
                    out->add_count;
    all.advice = "";
    return resolve_remove(self, &all, out, why) || FAILED_IN(why, span_of("remove"));
}

void weights_patch_explain(const weights_patch *self, smp_status status, const smp_error *error,
                           problem *why)
{
    problem_from_library(why, status, error);
    if (status == SMP_ERR_NOMEM || !error->argument) return;

    why->pointer[0] = '\0';
    const edit_list append = {.sent = self->append};
    const edit_list *lists[] = {[APPEND] = &append, [SET] = &self->set, [ADD] = &self->add};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        if (strcmp(error->argument, patch_fields[i].name) != 0) continue;
        if (error->index != SMP_NOWHERE)
            series_point_at(why, lists[i]->sent.keys, edit_list_position(lists[i], error->index));
        pointer_prepend(why, span_of(error->argument));
    }
}
