#include "proto/decode/series.h"

#include "proto/json/pointer.h"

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
        pointer_prepend(why, series_key(keys, index));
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

static bool read_number(scanner *json, problem_code bad_number, double *out, problem *why)
{
    const char *first = json->at;
    if (!scan_number(json, out, why)) return false;
    if (!isnan(*out)) return true;
    if (*first == 'N') return FAIL(why, bad_number, "NaN is not a number; replace it with one");
    return FAIL(why, bad_number,
                "%.*s is beyond a double, which reaches from 5e-324 to 1.8e308; rescale the "
                "numbers, or send their logarithms",
                SPAN_QUOTED(span_between(first, json->at)));
}

/* JSON has no infinity, so encoders write it as a string, each in its own way. */
static bool read_infinity(scanner *json, double *out, problem *why)
{
    span text;
    if (!scan_string(json, &text, why)) return false;
    size_t sign = text.size > 0 && (*text.text == '-' || *text.text == '+');
    span word = {text.text + sign, text.size - sign};
    if (!span_is_any_case(word, "inf") && !span_is_any_case(word, "infinity"))
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "\"%.*s\" is a string; a number is needed here, without quotes",
                    SPAN_QUOTED(text));
    *out = *text.text == '-' ? -INFINITY : INFINITY;
    return true;
}

bool series_read_value(scanner *json, problem_code bad_number, double *out, problem *why)
{
    switch (scan_peek(json)) {
    case TOKEN_NUMBER: return read_number(json, bad_number, out, why);
    case TOKEN_STRING: return read_infinity(json, out, why);
    case TOKEN_NULL: *out = NAN; return scan_word(json, why);
    default: return FAIL(why, PROBLEM_BAD_FIELD, "a number is needed here");
    }
}

double series_null_value(const smp_table_options *options)
{
    if (options->scale == SMP_SCALE_WEIGHTS) return NAN;
    bool least_is_best =
        options->scale == SMP_SCALE_FITNESS && options->selection.goal == SMP_GOAL_MIN;
    return least_is_best ? INFINITY : -INFINITY;
}

bool series_resolve_null(double *value, const smp_table_options *options, problem *why)
{
    if (isnan(*value)) *value = series_null_value(options);
    return !isnan(*value) ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "a weight cannot be null; write 0 for an item that is never drawn");
}

bool series_resolve_nulls(buffer *values, const labels *keys, const smp_table_options *options,
                          problem *why)
{
    double *each = (double *)values->data;
    for (size_t i = 0; i < values->size / sizeof *each; i++)
        if (isnan(each[i]) && !series_resolve_null(&each[i], options, why))
            return FAILED_IN_SERIES(why, keys, i);
    return true;
}

/* ---- Many ---- */

static bool append_value(series *self, scanner *json, const series_rules *rules, problem *why)
{
    buffer *values = &self->values;
    size_t index = series_count(self);
    if (values->capacity - values->size < sizeof(double) && !buffer_reserve(values, sizeof(double)))
        return FAIL_NO_MEMORY(why);
    if (!series_read_value(json, rules->bad_number, &series_values(self)[index], why))
        return FAILED_IN_SERIES(why, self->keys, index);
    values->size += sizeof(double);
    return true;
}

static bool read_array(series *self, scanner *json, const series_rules *rules, problem *why)
{
    size_t expected = scan_count_ahead(json);
    if (!series_check_count(expected, rules, why)) return false;
    if (expected > 1 && !buffer_reserve(&self->values, expected * sizeof(double)))
        return FAIL_NO_MEMORY(why);
    for (size_t i = 0; scan_more(json, ']', i); i++)
        if (!series_check_count(i + 1, rules, why) || !append_value(self, json, rules, why))
            return false;
    return scan_close(json, ']', why);
}

static bool refuse_repeated_keys(labels *keys, problem *why)
{
    size_t repeat;
    if (labels_index(keys, &repeat, why)) return true;
    if (repeat == SMP_NOWHERE) return false;
    span key = series_key(keys, repeat);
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
        if (!labels_push(self->keys, key.text, key.size, rules->max_key, why))
            return FAILED_IN(why, key);
        if (!append_value(self, json, rules, why)) return false;
    }
    labels_trim(self->keys);
    return scan_close(json, '}', why) && refuse_repeated_keys(self->keys, why);
}

bool series_read_array(series *self, scanner *json, const series_rules *rules, problem *why)
{
    if (scan_peek(json) != TOKEN_ARRAY)
        return FAIL(why, PROBLEM_BAD_FIELD, "an array of numbers is needed here");
    return series_read(self, json, rules, why);
}

bool series_read(series *self, scanner *json, const series_rules *rules, problem *why)
{
    token next = scan_peek(json);
    if (next != TOKEN_ARRAY && next != TOKEN_OBJECT)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "an array of numbers is needed here, or an object from label to number");
    if (!scan_open(json, why)) return false;
    bool read = (next == TOKEN_ARRAY ? read_array : read_object)(self, json, rules, why);
    if (self->values.size > 0) buffer_trim(&self->values);
    return read;
}

static bool push_label(labels *names, scanner *json, size_t max_size, problem *why)
{
    span label;
    if (scan_peek(json) != TOKEN_STRING)
        return FAIL(why, PROBLEM_BAD_FIELD, "a label must be a string; put it in quotes");
    return scan_string(json, &label, why) &&
           labels_push(names, label.text, label.size, max_size, why);
}

bool series_read_labels(labels **out, scanner *json, const series_rules *rules, problem *why)
{
    if (scan_peek(json) != TOKEN_ARRAY)
        return FAIL(why, PROBLEM_BAD_FIELD, "\"labels\" must be a JSON array of strings");
    *out = labels_new(json->unescaped.allocator);
    if (!*out) return FAIL_NO_MEMORY(why);
    if (!scan_open(json, why)) return false;
    for (size_t i = 0; scan_more(json, ']', i); i++) {
        if (!series_check_count(i + 1, rules, why)) return false;
        if (!push_label(*out, json, rules->max_key, why)) return FAILED_IN_ELEMENT(why, i);
    }
    labels_trim(*out);
    size_t repeat;
    return scan_close(json, ']', why) &&
           (labels_index(*out, &repeat, why) || FAILED_IN_ELEMENT(why, repeat));
}
