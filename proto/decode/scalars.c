#include "proto/decode/scalars.h"

#include "proto/decode/numeral.h"
#include "proto/description.h"
#include "proto/utf8.h"

#include <inttypes.h>
#include <stdio.h>

static void list_choices(const char *const *choices, char *out, size_t size)
{
    for (size_t i = 0, used = 0; choices[i] && used < size; i++) {
        const char *separator = i == 0 ? "" : choices[i + 1] ? ", " : " or ";
        used += (size_t)snprintf(out + used, size - used, "%s\"%s\"", separator, choices[i]);
    }
}

void entry_describe(const entry *in, problem *why)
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

static bool next_is(const entry *in, token wanted)
{
    return in->json ? scan_peek(in->json) == wanted : in->text != NULL;
}

bool entry_string(const entry *in, span *out, problem *why)
{
    if (!next_is(in, TOKEN_STRING)) return FAIL_EXPECTED(in, why);
    if (in->json) return scan_string(in->json, out, why);
    *out = span_of(in->text);
    return true;
}

static bool entry_numeral(const entry *in, span *out, problem *why)
{
    if (!in->json) return entry_string(in, out, why);
    return next_is(in, TOKEN_NUMBER) ? scan_numeral(in->json, out, why) : FAIL_EXPECTED(in, why);
}

bool entry_name(const entry *in, char *out, problem *why)
{
    span name;
    if (!entry_string(in, &name, why)) return false;
    if (name.size == 0 || name.size >= NAME_SIZE || memchr(name.text, '\0', name.size) ||
        utf8_valid_prefix(name.text, name.size) < name.size)
        return FAIL(why, PROBLEM_BAD_FIELD, "a name must be 1 to %d bytes of UTF-8, without NUL",
                    NAME_SIZE - 1);
    *(char *)mempcpy(out, name.text, name.size) = '\0';
    return true;
}

bool read_flag(const entry *in, problem *why)
{
    if (in->json) {
        if (!next_is(in, TOKEN_BOOLEAN)) return FAIL_EXPECTED(in, why);
        in->value->whole = *in->json->at == 't';
        return scan_word(in->json, why);
    }
    span word = span_of(in->text ? in->text : "true");
    in->value->whole = span_is_any_case(word, "true") || span_is(word, "1");
    return in->value->whole || span_is_any_case(word, "false") || span_is(word, "0") ||
           FAIL_EXPECTED(in, why);
}

static bool keep_whole(const entry *in, span numeral, problem *why)
{
    const field *which = in->field;
    uint64_t *value = &in->value->whole;
    whole_verdict verdict = numeral_read_whole(numeral, value);
    bool small_enough = which->most ? verdict == WHOLE_FITS && *value <= which->most
                                    : verdict == WHOLE_FITS || verdict == WHOLE_HUGE;
    return (small_enough && *value >= which->least) || FAIL_EXPECTED(in, why);
}

bool read_whole(const entry *in, problem *why)
{
    span numeral;
    return entry_numeral(in, &numeral, why) && keep_whole(in, numeral, why);
}

bool read_wide_whole(const entry *in, problem *why)
{
    if (!in->json || !next_is(in, TOKEN_STRING)) return read_whole(in, why);
    span digits;
    if (!entry_string(in, &digits, why)) return false;
    return numeral_is_digits(digits) ? keep_whole(in, digits, why) : FAIL_EXPECTED(in, why);
}

bool read_real(const entry *in, problem *why)
{
    span numeral;
    if (!entry_numeral(in, &numeral, why)) return false;
    double value = in->value->real = numeral_read_real(numeral);
    return (value >= in->field->low && value <= in->field->high) || FAIL_EXPECTED(in, why);
}

bool read_choice(const entry *in, problem *why)
{
    span word;
    if (!entry_string(in, &word, why)) return false;
    for (in->value->whole = 0; in->field->choices[in->value->whole]; in->value->whole++)
        if (span_is(word, in->field->choices[in->value->whole])) return true;
    return FAIL_EXPECTED(in, why);
}
