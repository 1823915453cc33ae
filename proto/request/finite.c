#include "proto/request/finite.h"

#include "proto/base/names.h"
#include "proto/json/pointer.h"
#include "proto/request/definition.h"
#include "proto/request/records.h"
#include "proto/request/scalars.h"
#include "proto/request/selection.h"

/* The sources come first, each at the index of its scale. */
enum { LABELS = SMP_SCALE_FITNESS + 1, METHOD, BASE, DIGITS, SELECTION, EXPONENT };

static field_reader read_source, read_labels;

static const field fields_table[] = {
    [SMP_SCALE_WEIGHTS] = {"weights", read_source, IN_BODY},
    [SMP_SCALE_LOG_WEIGHTS] = {"log_weights", read_source, IN_BODY},
    [SMP_SCALE_FITNESS] = {"fitness", read_source, IN_BODY},
    [LABELS] = {"labels", read_labels, IN_BODY},
    [METHOD] = {"method", read_choice, .choices = method_names},
    [BASE] = {"base", read_integer, .least = 2, .most = 256},
    [DIGITS] = {"digits", read_integer, .least = 1, .most = 64},
    [SELECTION] = {"selection", read_selection, IN_BODY},
    [EXPONENT] = EXPONENT_FIELD,
};

form finite_form(finite_fields *self)
{
    return FORM(fields_table, self);
}

series_rules finite_rules(const limits *bounds)
{
    return (series_rules){
        .bad_number = PROBLEM_BAD_WEIGHT,
        .rows = true,
        .max_count = bounds->max_items,
        .setting = "max_items",
        .max_key = bounds->max_label,
    };
}

static bool refuse_two_sets_of_labels(problem *why)
{
    return FAIL(why, PROBLEM_BAD_FIELD,
                "the values come with labels of their own; remove \"labels\", or send an array of "
                "numbers");
}

#define AS_A_TABLE "; to read the rows as a table, add weight_column to the query"

static bool read_series(definition *out, scanner *json, const limits *bounds, problem *why)
{
    if (scan_peek(json) == TOKEN_OBJECT) out->origin = FROM_OBJECT;
    token first = scan_peek_inside(json);
    series sent = {.values = out->values};
    series_rules rules = finite_rules(bounds);
    bool read = series_read(&sent, json, &rules, why);
    out->values = sent.values;
    out->columns = sent.columns;
    out->labels = sent.keys;
    if (read || out->table.scale != SMP_SCALE_WEIGHTS) return read;
    if (why->code == PROBLEM_DUPLICATE_LABEL)
        problem_append(why, "; to add them up, add duplicates=sum to the query");
    if (first == TOKEN_STRING && strcmp(why->pointer, "/0") == 0)
        problem_append(why, "; to count labels, add weight_column=none to the query");
    if (first == TOKEN_ARRAY && !out->labels && why->code == PROBLEM_BAD_FIELD)
        problem_append(why, AS_A_TABLE);
    return false;
}

bool finite_read_values(definition *out, scanner *json, const form *csv_options,
                        const message *request, problem *why)
{
    labels *given = out->labels;
    out->labels = NULL;
    bool read = records_are_next(json, csv_options)
                    ? records_read_array(out, json, csv_options, request, why)
                    : read_series(out, json, request->limits, why);
    if (given && out->labels) {
        labels_free(given);
        return read && refuse_two_sets_of_labels(why);
    }
    if (given) out->labels = given;
    return read;
}

static bool read_source(const field_input *in, problem *why)
{
    const finite_fields *self = in->context;
    self->out->table.scale = (smp_scale)(in->field - fields_table);
    return definition_claim_source(self->out, in->field->name, why) &&
           finite_read_values(self->out, in->json, self->csv_options, in->request, why);
}

static bool read_labels(const field_input *in, problem *why)
{
    definition *out = ((finite_fields *)in->context)->out;
    if (out->labels) return refuse_two_sets_of_labels(why);
    series_rules rules = finite_rules(in->request->limits);
    return series_read_labels(&out->labels, in->json, &rules, why);
}

bool finite_finish_options(const form *fields, problem *why)
{
    smp_table_options *table = &((finite_fields *)fields->context)->out->table;
    table->method = (smp_method)fields->values[METHOD].integer;
    table->base = (unsigned)fields->values[BASE].integer;
    table->digits = (unsigned)fields->values[DIGITS].integer;
    if (table->method != SMP_METHOD_RADIX &&
        !form_refuse(fields, FIELD_BIT(BASE) | FIELD_BIT(DIGITS),
                     "is for the method \"radix\"; remove it, or set \"method\"", why))
        return false;

    table->has_exponent = form_has(fields, EXPONENT);
    table->exponent = fields->values[EXPONENT].real;
    if (table->scale == SMP_SCALE_FITNESS)
        return form_refuse(fields, FIELD_BIT(EXPONENT), EXPONENT_NEEDS_WEIGHTS, why) &&
               selection_finish(fields->next, &table->selection, why);
    return form_refuse(fields, FIELD_BIT(SELECTION),
                       "is for fitness; remove it, or send the values as \"fitness\"", why) &&
           form_refuse(fields->next, ALL_FIELDS,
                       "is for fitness; remove it, or add scale=fitness to the query", why);
}

bool finite_finish_values(definition *out, problem *why)
{
    size_t count = definition_count(out);
    if (out->labels && labels_count(out->labels) != count)
        return FAIL_AT(why, "labels", PROBLEM_BAD_FIELD,
                       "\"labels\" has %zu items and \"%s\" has %zu; give each item one label",
                       labels_count(out->labels), out->source, count);

    /* Outside JSON, only fitness has nulls. The library refuses any other NaN. */
    bool is_json = out->origin == FROM_ARRAY || out->origin == FROM_OBJECT;
    if (!is_json && out->table.scale != SMP_SCALE_FITNESS)
        return out->columns <= 1 ||
               FAIL(why, PROBLEM_BAD_FIELD,
                    "each item has %zu values, and only fitness comes in rows; send one column, or "
                    "add scale=fitness",
                    out->columns);
    if (series_resolve_rows(&out->values, out->columns,
                            out->origin == FROM_OBJECT ? out->labels : NULL, &out->table, why))
        return true;
    if (out->columns > 1 && out->origin == FROM_ARRAY) problem_append(why, AS_A_TABLE);
    return FAILED_IN(why, span_of(out->source));
}
