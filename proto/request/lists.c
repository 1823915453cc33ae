#include "proto/request/lists.h"

#include "proto/json/numeral.h"
#include "proto/json/pointer.h"
#include "proto/request/scalars.h"

static bool read_between_commas(const field_input *in, field_reader *read_element, problem *why)
{
    if (!in->text) return FAIL_EXPECTED(in, why);
    buffer copy = {.allocator = in->request->allocator};
    bool ok = buffer_append(&copy, in->text, strlen(in->text) + 1) || FAIL_NO_MEMORY(why);
    field_input element = *in;
    for (char *rest = *in->text ? copy.data : NULL; ok && rest;) {
        element.text = strsep(&rest, ",");
        ok = read_element(&element, why);
    }
    buffer_free(&copy);
    return ok;
}

bool read_each(const field_input *in, field_reader *read_element, problem *why)
{
    scanner *json = in->json;
    if (!json) return read_between_commas(in, read_element, why);
    if (scan_peek(json) != TOKEN_ARRAY) return read_element(in, why);
    if (!scan_open(json, why)) return false;
    for (size_t i = 0; scan_more(json, ']', i); i++) {
        if (!read_element(in, why)) return FAILED_IN_ELEMENT(why, i);
    }
    return scan_close(json, ']', why);
}

static bool add_choice(const field_input *in, problem *why)
{
    uint64_t chosen = in->value->integer;
    if (!read_choice(in, why)) return false;
    in->value->integer = chosen | UINT64_C(1) << in->value->integer;
    return true;
}

bool read_choice_set(const field_input *in, problem *why)
{
    return read_each(in, add_choice, why);
}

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

bool read_item_list(const field_input *in, item_list *out, problem *why)
{
    field_input list = *in;
    list.context = out;
    if (in->json) return read_each(&list, add_item, why);
    if (!in->text) return FAIL_EXPECTED(in, why);
    return !*in->text || item_list_add(out, NAMED_IN_QUERY, 0, span_of(in->text)) ||
           FAIL_NO_MEMORY(why);
}
