/* The fields of a finite definition beyond its values and labels. */
#include "proto/request/definition_reader.h"

#include "proto/base/names.h"
#include "proto/json/numeral.h"
#include "proto/request/data.h"
#include "proto/request/selection.h"

#define MAX_COLUMNS ((uint64_t)1 << 24)

enum { DATA, VIOLATIONS, COLUMNS, CAPACITY, EVICT };

static bool read_data_key(definition_reader *self, scanner *json, problem *why)
{
    span key;
    return scan_key(json, &key, why) &&
           (labels_push(self->data_keys, key, SIZE_MAX, why) || FAILED_IN(why, key));
}

static bool read_data(const field_input *in, problem *why)
{
    definition_reader *self = in->context;
    scanner *json = in->json;
    token next = scan_peek(json);
    if (next != TOKEN_ARRAY && next != TOKEN_OBJECT) return FAIL_EXPECTED(in, why);
    if (next == TOKEN_OBJECT) self->data_keys = labels_new(in->request->allocator);
    if (next == TOKEN_OBJECT && !self->data_keys) return FAIL_NO_MEMORY(why);
    if (!scan_open(json, why)) return false;

    series_rules rules = finite_rules(in->request->limits);
    char closer = self->data_keys ? '}' : ']';
    for (size_t i = 0; scan_more(json, closer, i); i++) {
        if (!series_check_count(i + 1, &rules, why) ||
            (self->data_keys && !read_data_key(self, json, why)))
            return false;
        if (!data_read(&self->data, self->data_count++, json, in->request->limits->max_data, why))
            return FAILED_IN_SERIES(why, self->data_keys, i);
    }
    return scan_close(json, closer, why) &&
           (!self->data_keys || labels_index(self->data_keys, &(size_t){0}, why));
}

static bool read_violations(const field_input *in, problem *why)
{
    series *sent = &((definition_reader *)in->context)->violations;
    series_rules rules = finite_rules(in->request->limits);
    return series_read(sent, in->json, &rules, why);
}

static const field fields_table[] = {
    [DATA] = {"data", read_data, IN_BODY,
              .expects = "an array with a value for each item, or an object from label to value"},
    [VIOLATIONS] = {"violations", read_violations, IN_BODY},
    [COLUMNS] = {"columns", read_integer, .least = 1, .most = MAX_COLUMNS},
    [CAPACITY] = {"capacity", read_integer, .least = 1, .most = SMP_MAX_ITEMS},
    [EVICT] = {"evict", read_choice, .choices = eviction_names},
};

form population_form(definition_reader *self)
{
    return FORM(fields_table, self);
}

size_t population_columns(const form *fields)
{
    return (size_t)fields->values[COLUMNS].integer;
}

/* ---- Matching data and violations with the items ---- */

/* An array needs an element for each item. An object may leave items out. */
static bool check_shape(const definition *out, const char *name, size_t count, const labels *keys,
                        problem *why)
{
    if (!keys)
        return count == definition_count(out) ||
               FAIL_AT(why, name, PROBLEM_BAD_FIELD,
                       "\"%s\" has %zu items and \"%s\" has %zu; give each item one", name, count,
                       out->source, definition_count(out));
    for (size_t i = 0; i < count; i++) {
        span key = label_at(keys, i);
        if (out->labels && labels_find(out->labels, key) != SMP_NOWHERE) continue;
        problem_set(why, PROBLEM_UNKNOWN_ITEM,
                    "no item has the label \"%.*s\"; correct it, or send \"%s\" as an array",
                    SPAN_QUOTED(key), name);
        pointer_prepend(why, key);
        return FAILED_IN(why, span_of(name));
    }
    return true;
}

/* Where item `index` stands among what was sent, or SMP_NOWHERE. */
static size_t position_of(const definition *out, const labels *keys, size_t index)
{
    if (!keys) return index;
    return out->labels ? labels_find(keys, label_at(out->labels, index)) : SMP_NOWHERE;
}

static bool keep_data(definition_reader *self, problem *why)
{
    definition *out = self->out;
    if (!check_shape(out, "data", self->data_count, self->data_keys, why)) return false;
    if (!self->data_keys) {
        out->data = self->data;
        self->data = data_empty(out->table.allocator);
    }
    for (size_t i = 0; self->data_keys && i < definition_count(out); i++) {
        if (!data_put(&out->data, i, data_get(&self->data, position_of(out, self->data_keys, i))))
            return FAIL_NO_MEMORY(why);
    }
    return true;
}

/* The definition has room for it, and the item's row is in place. */
static bool set_violation(definition *out, size_t index, double violation, problem *why)
{
    size_t columns = definition_columns(out);
    double *kept = (double *)out->violations.data + index;
    *kept = violation;
    return violation_settle(kept, (const double *)out->values.data + index * columns, columns,
                            &out->table, why);
}

static bool make_constrained(definition *out, problem *why)
{
    size_t size = definition_count(out) * sizeof(double);
    if (size > 0 && !buffer_reserve(&out->violations, size)) return FAIL_NO_MEMORY(why);
    out->violations.size = size;
    out->constrained = true;
    return true;
}

static bool keep_violations(const definition_reader *self, problem *why)
{
    definition *out = self->out;
    const series *sent = &self->violations;
    if (out->table.scale != SMP_SCALE_FITNESS)
        return FAIL_AT(
            why, "violations", PROBLEM_BAD_FIELD,
            "\"violations\" is for fitness; remove it, or send the values as \"fitness\"");
    if (out->constrained)
        return FAIL_AT(
            why, "violations", PROBLEM_BAD_FIELD,
            "\"violations\" and violation_column both give violations; keep one of them");
    if (!check_shape(out, "violations", series_count(sent), sent->keys, why) ||
        !make_constrained(out, why))
        return false;
    for (size_t i = 0; i < definition_count(out); i++) {
        size_t position = position_of(out, sent->keys, i);
        double violation = position == SMP_NOWHERE
                               ? 0
                               : violation_of(series_values(sent) + position * series_columns(sent),
                                              series_columns(sent));
        if (set_violation(out, i, violation, why)) continue;
        series_point_at(why, sent->keys, position);
        return FAILED_IN(why, span_of("violations"));
    }
    return true;
}

bool population_take_violations(definition *out, const char *column, problem *why)
{
    size_t count = definition_count(out), width = definition_columns(out);
    uint64_t number = width;
    if (out->table.scale != SMP_SCALE_FITNESS)
        return FAIL_AT(why, "violation_column", PROBLEM_BAD_FIELD,
                       "violation_column is for fitness; remove it, or add scale=fitness");
    if (width == 1)
        return FAIL_AT(why, "violation_column", PROBLEM_BAD_FIELD,
                       "violation_column needs rows of fitness and a violation; give their length "
                       "as \"columns\", or send an array of two dimensions");
    if (out->origin == FROM_BINARY &&
        (numeral_read_integer(span_of(column), &number) != INTEGER_FITS || number - 1 >= width))
        return FAIL_AT(why, "violation_column", PROBLEM_BAD_FIELD,
                       "violation_column must be a number from 1 to %zu", width);
    if (!make_constrained(out, why)) return false;

    size_t before = (size_t)number - 1, after = width - (size_t)number;
    out->columns = width > 2 ? width - 1 : 0;
    out->values.size -= count * sizeof(double);
    for (size_t i = 0; i < count; i++) {
        const double *sent = (double *)out->values.data + i * width;
        double *kept = (double *)out->values.data + i * (width - 1),
               violation = violation_of(&sent[before], 1);
        memmove(kept, sent, before * sizeof *kept);
        memmove(kept + before, sent + before + 1, after * sizeof *kept);
        if (set_violation(out, i, violation, why)) continue;
        definition_point_at(out, i, why);
        return false;
    }
    return true;
}

/* ---- Columns and capacity ---- */

/* Whether it is a list of nulls that would grow to over a megabyte, since each becomes a row. */
static bool expands_greatly(const definition *self, size_t columns)
{
    return definition_columns(self) == 1 && self->table.scale == SMP_SCALE_FITNESS &&
           self->values.size * columns > (size_t)1 << 20 && definition_holds_only_nulls(self);
}

/* Finds out beforehand what would refuse such a list: the same as would refuse an empty one. */
static bool check_unevaluated(const definition *self, size_t columns, problem *why)
{
    if (self->capacity == 0) {
        return FAIL_AT(why, self->source, PROBLEM_NO_POSITIVE_WEIGHT,
                       "nothing could be drawn: at least one item needs an evaluated fitness");
    }
    smp_population_options options = definition_options(self);
    options.columns = columns;
    smp_population *empty;
    smp_error error;
    smp_status status = smp_population_new(&empty, &(smp_members){0}, &options, &error);
    smp_population_free(empty);
    if (status != SMP_OK) definition_explain(self, status, &error, why);
    return status == SMP_OK;
}

static bool set_columns(definition *out, size_t columns, const limits *bounds, problem *why)
{
    if (definition_count(out) > bounds->max_items / columns)
        return FAIL(why, PROBLEM_OVER_LIMIT,
                    "rows times columns may be at most %zu; send fewer, or raise max_items",
                    bounds->max_items);
    return definition_set_columns(out, columns, why);
}

static bool finish_columns(const form *fields, definition *out, const limits *bounds, problem *why)
{
    size_t columns = population_columns(fields), goals = out->goals.size / sizeof(smp_goal);
    /* The length of a binary row includes its violation, which has been taken out. */
    if (columns > 1 && out->origin == FROM_BINARY && out->constrained) columns--;
    size_t wanted = columns > 0 ? columns : goals;
    if (expands_greatly(out, wanted) && (goals == 0 || goals == wanted) &&
        !check_unevaluated(out, wanted, why))
        return false;
    if (columns > 0 && !set_columns(out, columns, bounds, why))
        return FAILED_IN(why, span_of("columns"));
    if (goals == 0 || (columns > 0 ? goals == columns : set_columns(out, goals, bounds, why)))
        return true;
    return (columns > 0 || why->code == PROBLEM_BAD_FIELD) &&
           selection_refuse_goals(goals, definition_columns(out), why);
}

bool capacity_check(uint64_t capacity, const limits *bounds, problem *why)
{
    return capacity <= bounds->max_items ||
           FAIL_AT(why, "capacity", PROBLEM_OVER_LIMIT,
                   "a population holds at most %zu items; lower \"capacity\", or raise max_items",
                   bounds->max_items);
}

static bool finish_capacity(const form *fields, definition *out, const limits *bounds, problem *why)
{
    out->capacity = (size_t)fields->values[CAPACITY].integer;
    out->eviction = (smp_eviction)fields->values[EVICT].integer;
    if (out->capacity == 0) return form_refuse(fields, FIELD_BIT(EVICT), EVICT_NEEDS_CAPACITY, why);
    if (!capacity_check(out->capacity, bounds, why)) return false;
    return definition_count(out) <= out->capacity ||
           FAIL_AT(why, "capacity", PROBLEM_BAD_FIELD,
                   "there are %zu items, and \"capacity\" is %zu; raise it, or send fewer",
                   definition_count(out), out->capacity);
}

bool population_finish(definition_reader *self, problem *why)
{
    const form *fields = &self->population;
    const limits *bounds = self->request->limits;
    return finish_capacity(fields, self->out, bounds, why) &&
           (!form_has(fields, DATA) || keep_data(self, why)) &&
           (!form_has(fields, VIOLATIONS) || keep_violations(self, why)) &&
           finish_columns(fields, self->out, bounds, why);
}
