#include "proto/decode/edits.h"

#include "proto/json/numeral.h"
#include "proto/json/pointer.h"

/* An item may be edited any number of times, and its label may be older than max_label. */
static const series_rules unlimited = {
    .bad_number = PROBLEM_BAD_WEIGHT,
    .max_count = SIZE_MAX,
    .max_key = SIZE_MAX,
};

typedef struct item {
    uint64_t place;    /* the index, or the label's offset */
    size_t label_size; /* or BY_INDEX */
} item;

#define BY_INDEX SIZE_MAX

edits edits_begin(const smp_allocator *allocator)
{
    const buffer empty = {.allocator = allocator};
    return (edits){.sent.values = empty, .items = empty, .labels = empty, .found = empty};
}

void edits_free(edits *self)
{
    series_free(&self->sent);
    buffer_free(&self->items);
    buffer_free(&self->labels);
    buffer_free(&self->found);
}

/* ---- Reading ---- */

static bool refuse_pair(problem *why)
{
    return FAIL(why, PROBLEM_BAD_FIELD,
                "a pair of an index or a label and a number is needed here, as in [[0, 2.5], "
                "[\"heads\", 1]]");
}

static bool read_index(scanner *json, item *out, problem *why)
{
    span numeral;
    if (!scan_numeral(json, &numeral, why)) return false;
    out->label_size = BY_INDEX;
    integer_verdict verdict = numeral_read_integer(numeral, &out->place);
    if (verdict == INTEGER_FITS) return true;
    return FAIL(why, verdict == INTEGER_INVALID ? PROBLEM_BAD_FIELD : PROBLEM_UNKNOWN_ITEM,
                "there is no item %.*s; an index is a whole number, counted from 0",
                SPAN_QUOTED(numeral));
}

static bool read_item(edits *self, scanner *json, item *out, problem *why)
{
    token next = scan_peek(json);
    if (next == TOKEN_NUMBER) return read_index(json, out, why);
    if (next != TOKEN_STRING) return refuse_pair(why);
    span label;
    if (!scan_string(json, &label, why)) return false;
    *out = (item){.place = self->labels.size, .label_size = label.size};
    return buffer_append(&self->labels, label.text, label.size) || FAIL_NO_MEMORY(why);
}

static bool read_pair(edits *self, scanner *json, problem *why)
{
    item which;
    double value;
    if (scan_peek(json) != TOKEN_ARRAY) return refuse_pair(why);
    if (!scan_open(json, why) || !read_item(self, json, &which, why)) return false;
    if (!scan_more(json, ']', 1)) return refuse_pair(why);
    if (!series_read_value(json, PROBLEM_BAD_WEIGHT, &value, why)) return false;
    if (scan_more(json, ']', 2)) return refuse_pair(why);
    if (!buffer_append(&self->items, &which, sizeof which) ||
        !buffer_append(&self->sent.values, &value, sizeof value))
        return FAIL_NO_MEMORY(why);
    return scan_close(json, ']', why);
}

bool edits_read(edits *self, scanner *json, problem *why)
{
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

/* ---- Finding the items ---- */

static bool find_index(const edited_table *table, uint64_t index, size_t *out, problem *why)
{
    *out = (size_t)index;
    return index < table->size ||
           FAIL(why, PROBLEM_UNKNOWN_ITEM,
                "the indices run from 0 to %zu; correct this one, or \"append\" the item",
                table->size - 1);
}

static bool find_label(const edited_table *table, span label, size_t *out, problem *why)
{
    if (!table->names)
        return FAIL(
            why, PROBLEM_UNKNOWN_ITEM,
            "\"%.*s\" names no item, since these have no labels; give its index as a number",
            SPAN_QUOTED(label));
    *out = labels_find(table->names, label.text, label.size);
    return *out != SMP_NOWHERE ||
           FAIL(why, PROBLEM_UNKNOWN_ITEM,
                "no item has the label \"%.*s\"; correct it, or \"append\" the item",
                SPAN_QUOTED(label));
}

static bool find_key(const edited_table *table, span key, size_t *out, problem *why)
{
    if (table->names || !numeral_is_digits(key)) return find_label(table, key, out, why);
    uint64_t index;
    numeral_read_integer(key, &index);
    return find_index(table, index, out, why);
}

static bool find_item(const edits *self, size_t i, const edited_table *table, size_t *out,
                      problem *why)
{
    if (self->sent.keys) return find_key(table, series_key(self->sent.keys, i), out, why);
    item which = ((const item *)self->items.data)[i];
    if (which.label_size == BY_INDEX) return find_index(table, which.place, out, why);
    return find_label(table, (span){self->labels.data + which.place, which.label_size}, out, why);
}

bool edits_resolve(edits *self, const edited_table *table, const smp_edit **out, problem *why)
{
    size_t count = series_count(&self->sent);
    *out = NULL;
    if (count == 0) return true;
    smp_edit *found = (smp_edit *)buffer_reserve(&self->found, count * sizeof *found);
    if (!found) return FAIL_NO_MEMORY(why);

    for (size_t i = 0; i < count; i++) {
        found[i].value = series_values(&self->sent)[i];
        if (!find_item(self, i, table, &found[i].index, why) ||
            !series_resolve_null(&found[i].value, table->options, why))
            return FAILED_IN_SERIES(why, self->sent.keys, i);
    }
    *out = found;
    return true;
}
