#include "proto/request/finite.h"

#include "proto/base/names.h"
#include "proto/json/pointer.h"
#include "proto/request/definition.h"
#include "proto/request/scalars.h"
#include "proto/request/selection.h"
#include "proto/request/upload.h"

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

static bool refuse_two_sets_of_labels(problem *why)
{
    return FAIL(why, PROBLEM_BAD_FIELD,
                "the values come with labels of their own; remove \"labels\", or send an array of "
                "numbers");
}

static bool read_source(const field_input *in, problem *why)
{
    const finite_fields *self = in->context;
    definition *out = self->out;
    out->table.scale = (smp_scale)(in->field - fields_table);
    if (!definition_claim_source(out, in->field->name, why)) return false;
    labels *given = out->labels;
    out->labels = NULL;
    bool read = upload_read_json(out, self->upload, in->json, in->request->limits, why);
    if (given && out->labels) {
        labels_free(given);
        return read && refuse_two_sets_of_labels(why);
    }
    if (given) out->labels = given;
    return read;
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
