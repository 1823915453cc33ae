#include "proto/decode/scalars.h"

#include "proto/base/utf8.h"
#include "proto/json/numeral.h"
#include "proto/model/description.h"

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
        snprintf(wanted, sizeof wanted, "a whole number from %" PRIu64 " to %" PRIu64, which->least,
                 which->most);
    } else if (which->read != read_flag) {
        snprintf(wanted, sizeof wanted, "a whole number, %" PRIu64 " or more", which->least);
    }
    problem_set(why, PROBLEM_BAD_FIELD, "\"%s\" must be %s", which->name, wanted);
}

static bool next_is(const field_input *in, token wanted)
{
    return in->json ? scan_peek(in->json) == wanted : in->text != NULL;
}

bool input_string(const field_input *in, span *out, problem *why)
{
    if (!next_is(in, TOKEN_STRING)) return FAIL_EXPECTED(in, why);
    if (in->json) return scan_string(in->json, out, why);
    *out = span_of(in->text);
    return true;
}

static bool input_numeral(const field_input *in, span *out, problem *why)
{
    if (!in->json) return input_string(in, out, why);
    return next_is(in, TOKEN_NUMBER) ? scan_numeral(in->json, out, why) : FAIL_EXPECTED(in, why);
}

bool input_name(const field_input *in, char *out, problem *why)
{
    span name;
    if (!input_string(in, &name, why)) return false;
    if (name.size == 0 || name.size >= NAME_SIZE || memchr(name.text, '\0', name.size) ||
        utf8_valid_prefix(name.text, name.size) < name.size)
        return FAIL(why, PROBLEM_BAD_FIELD, "a name must be 1 to %d bytes of UTF-8, without NUL",
                    NAME_SIZE - 1);
    *(char *)mempcpy(out, name.text, name.size) = '\0';
    return true;
}

bool read_flag(const field_input *in, problem *why)
{
    if (in->json) {
        if (!next_is(in, TOKEN_BOOLEAN)) return FAIL_EXPECTED(in, why);
        in->value->integer = *in->json->at == 't';
        return scan_word(in->json, why);
    }
    span word = span_of(in->text ? in->text : "true");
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
    return input_numeral(in, &numeral, why) && keep_integer(in, numeral, why);
}

bool read_wide_integer(const field_input *in, problem *why)
{
    if (!in->json || !next_is(in, TOKEN_STRING)) return read_integer(in, why);
    span digits;
    if (!input_string(in, &digits, why)) return false;
    return numeral_is_digits(digits) ? keep_integer(in, digits, why) : FAIL_EXPECTED(in, why);
}

bool read_real(const field_input *in, problem *why)
{
    span numeral;
    if (!input_numeral(in, &numeral, why)) return false;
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
