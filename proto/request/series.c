#include "proto/request/series.h"

#include "proto/base/definition.h"

#include <math.h>

void series_free(series *self)
{
    buffer_free(&self->values);
    labels_free(self->keys);
    self->keys = NULL;
}

void series_point_at(problem *why, const labels *keys, size_t index)
{
    if (keys) {
        pointer_prepend(why, label_at(keys, index));
    } else {
        pointer_prepend_index(why, index);
    }
}

bool series_check_count(size_t count, const series_rules *rules, problem *why)
{
    if (count <= rules->max_count) return true;
    return FAIL(why, PROBLEM_OVER_LIMIT, "there are more than %zu of these; send fewer%s%s",
                rules->max_count, rules->setting ? ", or raise " : "",
                rules->setting ? rules->setting : "");
}

/* ---- One value ---- */

/* Whether an item's value may be missing depends on the scale, which is known only later. Until
 * then, the payload of a NaN records what the client wrote. That of a null is 0. */
#define NAN_AS_NUMBER __builtin_nan("1")
#define NAN_AS_STRING __builtin_nan("2")

static bool same_bits(double a, double b)
{
    uint64_t bits[2];
    memcpy(&bits[0], &a, sizeof a);
    memcpy(&bits[1], &b, sizeof b);
    return bits[0] == bits[1];
}

static bool refuse_nan(problem_code code, problem *why)
{
    return FAIL(why, code, "NaN is not a number; replace it with one");
}

static bool read_number(scanner *json, problem_code bad_number, double *out, problem *why)
{
    const char *first = json->at;
    if (!scan_number(json, out, why)) return false;
    if (!isnan(*out)) return true;
    *out = NAN_AS_NUMBER;
    if (*first == 'N') return bad_number == PROBLEM_BAD_WEIGHT || refuse_nan(bad_number, why);
    return FAIL(why, bad_number,
                "%.*s is beyond a double, which reaches from 5e-324 to 1.8e308; rescale the "
                "numbers, or send their logarithms",
                SPAN_QUOTED(span_between(first, json->at)));
}

/* JSON has no infinity and no NaN, so encoders write them as strings, each in its own way. */
static bool string_value(span text, double *out)
{
    size_t sign = text.size > 0 && (*text.text == '-' || *text.text == '+');
    span word = {text.text + sign, text.size - sign};
    *out = sign && *text.text == '-' ? -INFINITY : INFINITY;
    if (span_is_any_case(word, "inf") || span_is_any_case(word, "infinity")) return true;
    *out = NAN_AS_STRING;
    return span_is_any_case(text, "nan") || span_is(text, "NA");
}

static bool read_string(scanner *json, problem_code bad_number, double *out, problem *why)
{
    span text;
    if (!scan_string(json, &text, why)) return false;
    if (string_value(text, out) && (!isnan(*out) || bad_number == PROBLEM_BAD_WEIGHT)) return true;
    return FAIL(why, PROBLEM_BAD_FIELD,
                "\"%.*s\" is a string; a number is needed here, without quotes", SPAN_QUOTED(text));
}

static bool read_bare_value(scanner *json, problem_code bad_number, double *out, problem *why)
{
    switch (scan_peek(json)) {
    case TOKEN_NUMBER: return read_number(json, bad_number, out, why);
    case TOKEN_STRING: return read_string(json, bad_number, out, why);
    case TOKEN_NULL: *out = NAN; return scan_word(json, why);
    default: return FAIL(why, PROBLEM_BAD_FIELD, "a number is needed here");
    }
}

bool series_read_value(scanner *json, problem_code bad_number, double *out, problem *why)
{
    bool boxed = scan_peek(json) == TOKEN_ARRAY && scan_peek_scalar(json) != TOKEN_ARRAY;
    if (!boxed) return read_bare_value(json, bad_number, out, why);
    return scan_open(json, why) && read_bare_value(json, bad_number, out, why) &&
           scan_close(json, ']', why);
}

/* ---- Missing values ---- */

bool series_check_not_nan(double value, problem *why)
{
    if (same_bits(value, NAN_AS_NUMBER)) return refuse_nan(PROBLEM_BAD_WEIGHT, why);
    return !same_bits(value, NAN_AS_STRING) ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "\"NaN\" and \"NA\" are strings that stand only for a missing fitness; a number is "
                "needed here");
}

bool series_resolve_null(double *value, const smp_table_options *options, problem *why)
{
    if (!isnan(*value)) return true;
    if (options->scale != SMP_SCALE_FITNESS && !series_check_not_nan(*value, why)) return false;
    *value = null_value(options);
    return !isnan(*value) ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "a weight cannot be null; write 0 for an item that is never drawn");
}

bool series_resolve_rows(buffer *values, size_t columns, const labels *keys,
                         const smp_table_options *options, problem *why)
{
    if (columns > 1 && options->scale != SMP_SCALE_FITNESS) {
        problem_set(why, PROBLEM_BAD_FIELD,
                    "a number is needed here, but this is a row of %zu; only fitness comes in "
                    "rows, and a label in a pair needs quotes",
                    columns);
        return FAILED_IN_SERIES(why, keys, 0);
    }
    double *each = (double *)values->data;
    for (size_t i = 0; i < values->size / sizeof *each; i++) {
        if (!isnan(each[i])) continue;
        if (columns > 1)
            each[i] = NAN;
        else if (!series_resolve_null(&each[i], options, why))
            return FAILED_IN_SERIES(why, keys, i);
    }
    return true;
}

/* ---- Rows ---- */

static size_t value_count(const series *self)
{
    return self->values.size / sizeof(double);
}

static bool append_value(series *self, scanner *json, const series_rules *rules, problem *why)
{
    buffer *values = &self->values;
    size_t index = value_count(self);
    if (values->capacity - values->size < sizeof(double) && !buffer_reserve(values, sizeof(double)))
        return FAIL_NO_MEMORY(why);
    if (!series_read_value(json, rules->bad_number, &series_values(self)[index], why)) return false;
    values->size += sizeof(double);
    return true;
}

/* In a row, true and false are 1 and 0: a test case was passed or failed. */
static bool append_cell(series *self, scanner *json, const series_rules *rules, problem *why)
{
    if (scan_peek(json) != TOKEN_BOOLEAN) return append_value(self, json, rules, why);
    double passed = *json->at == 't';
    return scan_word(json, why) &&
           (buffer_append(&self->values, &passed, sizeof passed) || FAIL_NO_MEMORY(why));
}

/* Puts `rows` times `each` NaNs in front of the last `kept` values. */
static bool insert_nans(series *self, size_t rows, size_t each, size_t kept,
                        const series_rules *rules, problem *why)
{
    size_t count;
    if (__builtin_mul_overflow(rows, each, &count) || count > SIZE_MAX / 2 / sizeof(double))
        return FAIL_NO_MEMORY(why);
    if (count == 0) return true;
    if (!series_check_count(value_count(self) + count, rules, why)) return false;
    if (!buffer_reserve(&self->values, count * sizeof(double))) return FAIL_NO_MEMORY(why);
    double *place = series_values(self) + value_count(self) - kept;
    memmove(place + count, place, kept * sizeof *place);
    for (size_t i = 0; i < count; i++) place[i] = NAN;
    self->values.size += count * sizeof(double);
    return true;
}

static bool all_missing(const double *values, size_t count)
{
    while (count > 0 && isnan(values[count - 1])) count--;
    return count == 0;
}

/* Checks the last `length` values, which are a new row. Until the first row of several values,
 * each row has taken one place, and may stand for a longer row only if it is missing. */
static bool finish_row(series *self, size_t length, const series_rules *rules, problem *why)
{
    size_t columns = series_columns(self), before = value_count(self) - length;
    if (length == columns) return true;
    if (length == 1 && isnan(series_values(self)[before]))
        return insert_nans(self, 1, columns - 1, 0, rules, why);
    if (length == 0)
        return FAIL(why, PROBLEM_BAD_FIELD, "this row is empty; write a number, or null");
    if (columns > 1 || !all_missing(series_values(self), before))
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "this row has %zu value%s where the others have %zu; give every row the same "
                    "length, with null for a missing value",
                    length, length == 1 ? "" : "s", columns);
    self->columns = length;
    return insert_nans(self, before, length - 1, length, rules, why);
}

bool series_append_row(series *self, scanner *json, const series_rules *rules, problem *why)
{
    if (!series_check_count(value_count(self) + 1, rules, why)) return false;
    if (!rules->rows || scan_peek(json) != TOKEN_ARRAY)
        return append_value(self, json, rules, why) &&
               (self->columns <= 1 || finish_row(self, 1, rules, why));

    size_t length = 0;
    if (!scan_open(json, why)) return false;
    for (; scan_more(json, ']', length); length++) {
        if (!series_check_count(value_count(self) + 1, rules, why)) return false;
        if (!append_cell(self, json, rules, why)) return FAILED_IN_ELEMENT(why, length);
    }
    return scan_close(json, ']', why) && finish_row(self, length, rules, why);
}

/* ---- Arrays and objects ---- */

/* A limit on the count is about the series, so its error points at no element. */
static bool append_element(series *self, size_t index, scanner *json, const series_rules *rules,
                           problem *why)
{
    if (series_append_row(self, json, rules, why)) return true;
    return why->code != PROBLEM_OVER_LIMIT && FAILED_IN_SERIES(why, self->keys, index);
}

static bool read_array(series *self, scanner *json, const series_rules *rules, problem *why)
{
    size_t expected = scan_count_ahead(json);
    if (!series_check_count(expected, rules, why)) return false;
    if (expected > 1 && !buffer_reserve(&self->values, expected * sizeof(double)))
        return FAIL_NO_MEMORY(why);
    for (size_t i = 0; scan_more(json, ']', i); i++) {
        /* Most arrays hold only numbers, which go straight into the room that was reserved. */
        if (expected > 1 && i < expected && self->columns <= 1 && scan_peek(json) == TOKEN_NUMBER) {
            if (!read_number(json, rules->bad_number, &series_values(self)[i], why))
                return FAILED_IN_ELEMENT(why, i);
            self->values.size += sizeof(double);
        } else if (!append_element(self, i, json, rules, why)) {
            return false;
        }
    }
    return scan_close(json, ']', why);
}

static bool refuse_repeated_keys(labels *keys, problem *why)
{
    size_t repeat;
    if (labels_index(keys, &repeat, why)) return true;
    if (repeat == SMP_NOWHERE) return false;
    span key = label_at(keys, repeat);
    problem_set(why, PROBLEM_BAD_JSON, "the key \"%.*s\" is repeated; give it once",
                SPAN_QUOTED(key));
    return FAILED_IN(why, key);
}

static bool read_object(series *self, scanner *json, const series_rules *rules, problem *why)
{
    self->keys = labels_new(self->values.allocator);
    if (!self->keys) return FAIL_NO_MEMORY(why);
    for (size_t i = 0; scan_more(json, '}', i); i++) {
        span key;
        if (!series_check_count(i + 1, rules, why) || !scan_key(json, &key, why)) return false;
        if (!labels_push(self->keys, key, rules->max_key, why)) return FAILED_IN(why, key);
        if (!append_element(self, i, json, rules, why)) return false;
    }
    labels_trim(self->keys);
    return scan_close(json, '}', why) && refuse_repeated_keys(self->keys, why);
}

static bool push_label(labels *names, scanner *json, size_t max_size, problem *why)
{
    span label;
    if (scan_peek_scalar(json) != TOKEN_STRING)
        return FAIL(why, PROBLEM_BAD_FIELD, "a label must be a string; put it in quotes");
    return scan_scalar(json, &label, why) && labels_push(names, label, max_size, why);
}

/* Rows may start with a string too, such as "NA", so the first that starts otherwise decides. */
static bool are_pairs(scanner json)
{
    problem ignored;
    for (size_t i = 0; scan_more(&json, ']', i) && scan_peek(&json) == TOKEN_ARRAY; i++) {
        scanner row = json;
        row.at++;
        if (scan_peek_scalar(&row) != TOKEN_STRING) return false;
        const char *first = (const char *)memchr(row.at, '"', (size_t)(row.end - row.at)) + 1;
        const char *last = memchr(first, '"', (size_t)(row.end - first));
        double value;
        if (last && !string_value(span_between(first, last), &value))
            return scan_skip(&row, &ignored) && scan_space(&row) == ',';
        if (!scan_skip(&json, &ignored)) break;
    }
    return false;
}

static bool refuse_pair(problem *why)
{
    return FAIL(why, PROBLEM_BAD_FIELD,
                "a label and its value are needed here, as in [\"tea\", 5]");
}

static bool read_pair(series *self, scanner *json, const series_rules *rules, problem *why)
{
    if (scan_peek(json) != TOKEN_ARRAY) return refuse_pair(why);
    if (!scan_open(json, why) || !push_label(self->keys, json, rules->max_key, why)) return false;
    if (!scan_more(json, ']', 1)) return refuse_pair(why);
    if (!series_append_row(self, json, rules, why)) return false;
    return scan_more(json, ']', 2) ? refuse_pair(why) : scan_close(json, ']', why);
}

static bool read_pairs(series *self, scanner *json, const series_rules *rules, problem *why)
{
    self->keys = labels_new(self->values.allocator);
    if (!self->keys) return FAIL_NO_MEMORY(why);
    for (size_t i = 0; scan_more(json, ']', i); i++)
        if (!read_pair(self, json, rules, why)) return FAILED_IN_ELEMENT(why, i);
    labels_trim(self->keys);
    size_t repeat;
    return scan_close(json, ']', why) &&
           (labels_index(self->keys, &repeat, why) || FAILED_IN_ELEMENT(why, repeat));
}

bool series_read_array(series *self, scanner *json, const series_rules *rules, problem *why)
{
    if (scan_peek(json) != TOKEN_ARRAY && scan_peek(json) != TOKEN_NUMBER)
        return FAIL(why, PROBLEM_BAD_FIELD, "an array of numbers is needed here");
    return series_read(self, json, rules, why);
}

bool series_read(series *self, scanner *json, const series_rules *rules, problem *why)
{
    token next = scan_peek(json);
    if (next == TOKEN_NUMBER) return series_append_row(self, json, rules, why);
    if (next != TOKEN_ARRAY && next != TOKEN_OBJECT)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "an array or an object is needed here, as in " VALUE_SHAPES);
    if (!scan_open(json, why)) return false;
    bool read = next == TOKEN_OBJECT ? read_object(self, json, rules, why)
                : rules->bad_number == PROBLEM_BAD_WEIGHT && are_pairs(*json)
                    ? read_pairs(self, json, rules, why)
                    : read_array(self, json, rules, why);
    if (self->values.size > 0) buffer_trim(&self->values);
    return read;
}

bool series_read_labels(labels **out, scanner *json, const series_rules *rules, problem *why)
{
    token next = scan_peek(json);
    if (next != TOKEN_ARRAY && next != TOKEN_STRING)
        return FAIL(why, PROBLEM_BAD_FIELD, "\"labels\" must be a JSON array of strings");
    *out = labels_new(json->unescaped.allocator);
    if (!*out) return FAIL_NO_MEMORY(why);
    size_t repeat;
    if (next == TOKEN_STRING)
        return push_label(*out, json, rules->max_key, why) && labels_index(*out, &repeat, why);
    if (!scan_open(json, why)) return false;
    for (size_t i = 0; scan_more(json, ']', i); i++) {
        if (!series_check_count(i + 1, rules, why)) return false;
        if (!push_label(*out, json, rules->max_key, why)) return FAILED_IN_ELEMENT(why, i);
    }
    labels_trim(*out);
    return scan_close(json, ']', why) &&
           (labels_index(*out, &repeat, why) || FAILED_IN_ELEMENT(why, repeat));
}
