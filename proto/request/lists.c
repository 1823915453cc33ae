#include "proto/request/lists.h"

#include "proto/json/numeral.h"

typedef enum item_naming {
    NAMED_BY_INDEX,
    NAMED_BY_LABEL,

    /* A value in a query: the label that it is as it stands, or else a list with commas between.
     * The list has labels if the items do, and otherwise indices. */
    NAMED_IN_QUERY,
} item_naming;

typedef struct item_name {
    item_naming naming;
    uint64_t index;
    size_t label_offset, label_size;
} item_name;

item_list item_list_empty(const smp_allocator *allocator)
{
    return (item_list){.names.allocator = allocator, .text.allocator = allocator};
}

void item_list_free(item_list *self)
{
    buffer_free(&self->names);
    buffer_free(&self->text);
}

size_t item_list_count(const item_list *self)
{
    return self->names.size / sizeof(item_name);
}

/* Of `index` and `label`, only what `naming` needs is read. False means out of memory. */
static bool item_list_add(item_list *self, item_naming naming, uint64_t index, span label)
{
    for (size_t i = 0; naming == NAMED_IN_QUERY && i < label.size; i++)
        self->commas += label.text[i] == ',';
    item_name name = {naming, index, self->text.size, label.size};
    return buffer_append(&self->names, &name, sizeof name) &&
           (naming == NAMED_BY_INDEX || buffer_append(&self->text, label.text, label.size));
}

static bool item_find_index(const item_finder *among, uint64_t index, size_t *out, problem *why)
{
    *out = (size_t)index;
    if (among->size == 0)
        return FAIL(why, PROBLEM_UNKNOWN_ITEM, "there are no items yet; add some");
    return index < among->size ||
           FAIL(why, PROBLEM_UNKNOWN_ITEM, "the indices run from 0 to %zu; correct this one%s",
                among->size - 1, among->advice);
}

static bool item_find_label(const item_finder *among, span label, size_t *out, problem *why)
{
    if (!among->find)
        return FAIL(
            why, PROBLEM_UNKNOWN_ITEM,
            "\"%.*s\" names no item, since these have no labels; give its index as a number",
            SPAN_QUOTED(label));
    *out = among->find(among->context, label);
    return *out != SMP_NOWHERE || among->ignores_missing ||
           FAIL(why, PROBLEM_UNKNOWN_ITEM,
                "no item has the label \"%.*s\"; correct it%s, or send \"missing\": \"ignore\"",
                SPAN_QUOTED(label), among->advice);
}

bool item_find_text(const item_finder *among, span text, size_t *out, problem *why)
{
    if (among->find || !numeral_is_digits(text)) return item_find_label(among, text, out, why);
    uint64_t index;
    numeral_read_integer(text, &index);
    return item_find_index(among, index, out, why);
}

static const item_name *name_at(const item_list *self, size_t which)
{
    return (const item_name *)self->names.data + which;
}

static span text_of(const item_list *self, const item_name *name)
{
    return (span){self->text.data + name->label_offset, name->label_size};
}

bool item_list_find(const item_list *self, size_t which, const item_finder *among, size_t *out,
                    problem *why)
{
    const item_name *name = name_at(self, which);
    return name->naming == NAMED_BY_INDEX ? item_find_index(among, name->index, out, why)
                                          : item_find_label(among, text_of(self, name), out, why);
}

/* Finds the first item of a query's value, and leaves what follows it in *rest, or a NULL text. */
static bool find_in_query(const item_finder *among, span *rest, bool is_whole, size_t *out,
                          problem *why)
{
    span text = *rest;
    const char *comma = memchr(text.text, ',', text.size);
    *rest = (span){0};
    if (comma && !(is_whole && among->find && among->find(among->context, text) != SMP_NOWHERE)) {
        *rest = span_between(comma + 1, text.text + text.size);
        text = span_between(text.text, comma);
    }
    if (item_find_text(among, text, out, why)) return true;
    if (among->find && numeral_is_digits(text))
        problem_append(why, "; a query holds labels here, so send an index in a JSON body");
    return false;
}

bool item_list_find_all(const item_list *self, const item_finder *among, buffer *out, problem *why)
{
    span rest = {0};
    for (size_t next = 0, position = 0, index; rest.text || next < item_list_count(self);
         position++) {
        bool is_whole = !rest.text && name_at(self, next)->naming == NAMED_IN_QUERY;
        if (is_whole) rest = text_of(self, name_at(self, next++));
        if (!(rest.text ? find_in_query(among, &rest, is_whole, &index, why)
                        : item_list_find(self, next++, among, &index, why)))
            return FAILED_IN_ELEMENT(why, position);
        uint32_t found = (uint32_t)index;
        if (index != SMP_NOWHERE && !buffer_append(out, &found, sizeof found))
            return FAIL_NO_MEMORY(why);
    }
    return true;
}

/* ---- Readers ---- */

static bool scan_index(scanner *json, uint64_t *out, problem *why)
{
    span numeral;
    if (!scan_numeral(json, &numeral, why)) return false;
    integer_verdict verdict = numeral_read_integer(numeral, out);
    return verdict == INTEGER_FITS ||
           FAIL(why, verdict == INTEGER_INVALID ? PROBLEM_BAD_FIELD : PROBLEM_UNKNOWN_ITEM,
                "there is no item %.*s; an index is an integer, counted from 0",
                SPAN_QUOTED(numeral));
}

bool scan_item(scanner *json, item_list *out, problem *why)
{
    uint64_t index = 0;
    span label = {"", 0};
    token next = scan_peek(json);
    if (next != TOKEN_NUMBER && next != TOKEN_STRING)
        return FAIL(why, PROBLEM_BAD_FIELD, "an index or a label is needed here");
    bool is_label = next == TOKEN_STRING;
    return (is_label ? scan_string(json, &label, why) : scan_index(json, &index, why)) &&
           (item_list_add(out, is_label ? NAMED_BY_LABEL : NAMED_BY_INDEX, index, label) ||
            FAIL_NO_MEMORY(why));
}

static bool add_item(const field_input *in, problem *why)
{
    return scan_item(in->json, in->context, why);
}

bool read_item_list(const field_input *in, problem *why)
{
    if (in->json) return read_each(in, add_item, why);
    if (!in->text) return FAIL_EXPECTED(in, why);
    return !*in->text || item_list_add(in->context, NAMED_IN_QUERY, 0, span_of(in->text)) ||
           FAIL_NO_MEMORY(why);
}
