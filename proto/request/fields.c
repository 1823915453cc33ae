/* The readers that fields of many requests share. */
#include "proto/request/form.h"

#include "proto/base/description.h"
#include "proto/base/utf8.h"
#include "proto/json/numeral.h"

#include <inttypes.h>
#include <stdio.h>

static void list_choices(const char *const *choices, char *out, size_t size)
{
    for (size_t i = 0, used = 0; choices[i] && used < size; i++) {
        const char *separator = i == 0 ? "" : choices[i + 1] ? ", " : " or ";
        used += (size_t)snprintf(out + used, size - used, "%s\"%s\"", separator, choices[i]);
    }
}

void input_describe(const field_input *in, problem *why)
{
    const field *which = in->field;
    char wanted[200] = "true or false";
    if (which->expects) {
        snprintf(wanted, sizeof wanted, "%s", which->expects);
    } else if (which->choices) {
        list_choices(which->choices, wanted, sizeof wanted);
    } else if (which->most) {
        snprintf(wanted, sizeof wanted, "an integer from %" PRIu64 " to %" PRIu64, which->least,
                 which->most);
    } else if (which->read != read_flag) {
        snprintf(wanted, sizeof wanted, "an integer, %" PRIu64 " or more", which->least);
    }
    problem_set(why, PROBLEM_BAD_FIELD, "\"%s\" must be %s", which->name, wanted);
}

/* The text of a JSON value of the `wanted` kind, or the query's text. */
static bool input_text(const field_input *in, token wanted, span *out, problem *why)
{
    if (in->json ? scan_peek_scalar(in->json) != wanted : !in->text) return FAIL_EXPECTED(in, why);
    if (in->json) return scan_scalar(in->json, out, why);
    *out = span_of(in->text);
    return true;
}

bool input_string(const field_input *in, span *out, problem *why)
{
    return input_text(in, TOKEN_STRING, out, why);
}

bool read_name(const field_input *in, problem *why)
{
    span name;
    if (!input_string(in, &name, why)) return false;
    if (name.size == 0 || name.size >= NAME_SIZE || memchr(name.text, '\0', name.size) ||
        utf8_valid_prefix(name.text, name.size) < name.size)
        return FAIL(why, PROBLEM_BAD_FIELD, "a name must be 1 to %d bytes of UTF-8, without NUL",
                    NAME_SIZE - 1);
    *(char *)mempcpy(in->context, name.text, name.size) = '\0';
    return true;
}

bool read_query_text(const field_input *in, problem *why)
{
    in->value->text = in->text;
    return in->text ||
           FAIL(why, PROBLEM_BAD_FIELD, "\"%s\" needs a value, after =", in->field->name);
}

bool read_flag(const field_input *in, problem *why)
{
    span word = span_of("true");
    if ((in->json || in->text) && !input_text(in, TOKEN_BOOLEAN, &word, why)) return false;
    in->value->integer = span_is_any_case(word, "true") || span_is(word, "1");
    return in->value->integer || span_is_any_case(word, "false") || span_is(word, "0") ||
           FAIL_EXPECTED(in, why);
}

static bool keep_integer(const field_input *in, span numeral, problem *why)
{
    const field *which = in->field;
    uint64_t *value = &in->value->integer;
    integer_verdict verdict = numeral_read_integer(numeral, value);
    bool small_enough = which->most ? verdict == INTEGER_FITS && *value <= which->most
                                    : verdict == INTEGER_FITS || verdict == INTEGER_HUGE;
    return (small_enough && *value >= which->least) || FAIL_EXPECTED(in, why);
}

bool read_integer(const field_input *in, problem *why)
{
    span numeral;
    return input_text(in, TOKEN_NUMBER, &numeral, why) && keep_integer(in, numeral, why);
}

/* A number, or a string of digits that may start with a minus sign. */
static bool input_wide_numeral(const field_input *in, span *out, problem *why)
{
    if (!in->json || scan_peek_scalar(in->json) != TOKEN_STRING)
        return input_text(in, TOKEN_NUMBER, out, why);
    if (!input_string(in, out, why)) return false;
    size_t sign = out->size > 0 && *out->text == '-';
    return numeral_is_digits((span){out->text + sign, out->size - sign}) || FAIL_EXPECTED(in, why);
}

bool read_wide_integer(const field_input *in, problem *why)
{
    span numeral;
    return input_wide_numeral(in, &numeral, why) && keep_integer(in, numeral, why);
}

bool read_seed(const field_input *in, problem *why)
{
    span numeral;
    if (!input_wide_numeral(in, &numeral, why)) return false;
    uint64_t magnitude;
    if (numeral_read_integer(numeral, &magnitude) != INTEGER_NEGATIVE)
        return keep_integer(in, numeral, why);
    in->value->integer = -magnitude;
    return magnitude <= UINT64_C(1) << 63 || FAIL_EXPECTED(in, why);
}

bool read_real(const field_input *in, problem *why)
{
    span numeral;
    if (!input_text(in, TOKEN_NUMBER, &numeral, why)) return false;
    double value = in->value->real = numeral_read_real(numeral);
    return (value >= in->field->low && value <= in->field->high) || FAIL_EXPECTED(in, why);
}

bool read_choice(const field_input *in, problem *why)
{
    span word;
    if (!input_string(in, &word, why)) return false;
    for (in->value->integer = 0; in->field->choices[in->value->integer]; in->value->integer++)
        if (span_is(word, in->field->choices[in->value->integer])) return true;
    return FAIL_EXPECTED(in, why);
}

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
