#include "proto/request/definition_reader.h"

#include "proto/base/names.h"
#include "proto/request/selection.h"

#include <float.h>
#include <math.h>

/* ---- The fields of a finite distribution ---- */

/* The sources come first, each at the index of its scale. */
enum { LABELS = SMP_SCALE_FITNESS + 1, METHOD, BASE, DIGITS, SELECTION, EXPONENT };

static field_reader read_source, read_labels;

static const field finite_fields[] = {
    [SMP_SCALE_WEIGHTS] = {"weights", read_source, IN_BODY},
    [SMP_SCALE_LOG_WEIGHTS] = {"log_weights", read_source, IN_BODY},
    [SMP_SCALE_FITNESS] = {"fitness", read_source, IN_BODY},
    [LABELS] = {"labels", read_labels, IN_BODY},
    [METHOD] = {"method", read_choice, .choices = method_names},
    [BASE] = {"base", read_integer, .least = 2, .most = 256},
    [DIGITS] = {"digits", read_integer, .least = 1, .most = 64},
    [SELECTION] = {"selection", read_selection, IN_BODY},
    [EXPONENT] = {"exponent", read_real, .high = DBL_MAX, .expects = "a number from 0 up"},
};

static bool refuse_two_sets_of_labels(problem *why)
{
    return FAIL(why, PROBLEM_BAD_FIELD,
                "the values come with labels of their own; remove \"labels\", or send an array of "
                "numbers");
}

static bool read_source(const field_input *in, problem *why)
{
    definition_reader *self = in->context;
    definition *out = self->out;
    out->table.scale = (smp_scale)(in->field - finite_fields);
    if (!definition_claim_source(out, in->field->name, why)) return false;
    labels *given = out->labels;
    out->labels = NULL;
    bool read = upload_read_json(self, in->json, why);
    if (given && out->labels) {
        labels_free(given);
        return read && refuse_two_sets_of_labels(why);
    }
    if (given) out->labels = given;
    return read;
}

static bool read_labels(const field_input *in, problem *why)
{
    definition *out = ((definition_reader *)in->context)->out;
    if (out->labels) return refuse_two_sets_of_labels(why);
    series_rules rules = finite_rules(in->request->limits);
    return series_read_labels(&out->labels, in->json, &rules, why);
}

static bool finish_options(const form *fields, problem *why)
{
    smp_table_options *table = &((definition_reader *)fields->context)->out->table;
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

static bool finish_values(definition *out, problem *why)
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

/* ---- The whole request ---- */

static definition empty_definition(const smp_allocator *allocator)
{
    return (definition){
        .table.allocator = allocator,
        .values.allocator = allocator,
        .goals.allocator = allocator,
        .violations.allocator = allocator,
        .data = data_empty(allocator),
        .births.allocator = allocator,
        .law.allocator = allocator,
        .formula.allocator = allocator,
        .params.allocator = allocator,
        .start.allocator = allocator,
        .read_as.allocator = allocator,
    };
}

static bool refuse_no_source(problem *why)
{
    return FAIL(why, PROBLEM_BAD_FIELD,
                "nothing defines a distribution; send one of weights, log_weights, fitness, pmf, "
                "log_pmf, pdf, log_pdf or family, as in {\"weights\": [1, 2, 3]}");
}

static bool finish_object(definition_reader *self, problem *why)
{
    if (!self->out->source) return refuse_no_source(why);
    if (self->out->kind == KIND_FINITE)
        return form_refuse(&self->law, ALL_FIELDS, "is for a formula; remove it", why) &&
               finish_options(&self->finite, why) && upload_finish(self, why) &&
               finish_values(self->out, why);

    const char *reason = "is for a finite distribution, not a formula; remove it";
    law_finish(&self->law, self->request->limits);
    return form_refuse(&self->finite, ALL_FIELDS, reason, why) &&
           form_refuse(&self->selection, ALL_FIELDS, reason, why) &&
           form_refuse(&self->population, ALL_FIELDS, reason, why) && upload_finish(self, why);
}

static bool holds_only_numbers(scanner json)
{
    problem ignored;
    span key;
    size_t count = 0;
    json.unescaped = (buffer){.allocator = json.unescaped.allocator};
    bool are_numbers = scan_peek(&json) == TOKEN_OBJECT && scan_open(&json, &ignored);
    for (; are_numbers && scan_more(&json, '}', count); count++)
        are_numbers = scan_key(&json, &key, &ignored) && scan_peek_scalar(&json) == TOKEN_NUMBER &&
                      scan_skip(&json, &ignored);
    buffer_free(&json.unescaped);
    return are_numbers && count > 0;
}

static bool read_object(definition_reader *self, problem *why)
{
    scanner json = body_scan(&self->sent, self->request);
    if (scan_finish(&json, form_read_body(&self->finite, &json, self->request, why), why) &&
        finish_object(self, why))
        return true;
    if (why->code == PROBLEM_BAD_FIELD && !self->out->source &&
        holds_only_numbers(body_scan(&self->sent, self->request))) {
        problem cause = *why;
        problem_set(why, cause.code,
                    "if the body's keys are labels, add scale=weights to the query; otherwise, %s",
                    cause.detail);
        memcpy(why->pointer, cause.pointer, sizeof why->pointer);
    }
    return false;
}

static bool read_body(definition_reader *self, problem *why)
{
    if (!upload_open(self, why)) return false;
    if (self->sent.format == BODY_NONE) return refuse_no_source(why);
    if (!self->out->source) return read_object(self, why);
    return finish_options(&self->finite, why) && upload_read(self, why) &&
           upload_finish(self, why) && finish_values(self->out, why);
}

bool definition_decode_with(definition *out, form *others, const message *request, problem *why)
{
    *out = empty_definition(request->allocator);
    definition_reader self = {
        .out = out,
        .request = request,
        .finite = FORM(finite_fields, &self),
        .selection = selection_form(&out->goals),
        .population = population_form(&self),
        .law = law_form(out),
        .upload = upload_form(),
        .violations.values.allocator = request->allocator,
        .data = data_empty(request->allocator),
    };
    self.finite.next = &self.selection;
    self.selection.next = &self.population;
    self.population.next = &self.law;
    self.law.next = &self.upload;
    self.upload.next = others;

    bool read = form_read_query(&self.finite, request, why) && read_body(&self, why) &&
                (out->kind != KIND_FINITE || population_finish(&self, why));
    out->has_scheme = selection_has_scheme(&self.selection);
    series_free(&self.violations);
    data_free(&self.data);
    labels_free(self.data_keys);
    body_close(&self.sent);
    return read;
}

bool definition_claim_source(definition *self, const char *name, problem *why)
{
    if (self->source)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "\"%s\" and \"%s\" each define a distribution; keep one of them", self->source,
                    name);
    self->source = name;
    return true;
}

int64_t ttl_in_ms(double seconds)
{
    return seconds > 0 ? llround(fmax(1, seconds * 1000)) : 0;
}

enum { NAME, DRY_RUN, TTL_SECONDS };

static const field registration_fields[] = {
    [NAME] = {"name", read_name, INTO(definition, name), .expects = "a string"},
    [DRY_RUN] = {.name = "dry_run", read_flag},
    [TTL_SECONDS] = {"ttl_seconds", read_real, .low = DBL_TRUE_MIN, .high = CENTURY_SECONDS,
                     .expects = "a number above 0, and at most a century; leave it out for never"},
};

bool definition_decode(definition *out, const message *request, problem *why)
{
    form fields = FORM(registration_fields, out);
    if (!definition_decode_with(out, &fields, request, why)) return false;
    out->is_dry_run = fields.values[DRY_RUN].integer;
    if (form_has(&fields, TTL_SECONDS)) out->ttl_ms = ttl_in_ms(fields.values[TTL_SECONDS].real);
    return true;
}

/* ---- Problems, and stored definitions ---- */

void definition_point_at(const definition *self, size_t index, problem *why)
{
    bool is_item = index != SMP_NOWHERE;
    if (self->origin == FROM_LINES) {
        if (is_item) why->line = definition_line(self, index);
        return;
    }
    if (is_item && self->origin == FROM_RECORDS) index = definition_line(self, index) - 1;
    if (is_item && self->origin != FROM_OBJECT) pointer_prepend_index(why, index);
    if (is_item && self->origin == FROM_OBJECT && self->labels)
        pointer_prepend(why, label_at(self->labels, index));
    pointer_prepend(why, span_of(self->source));
}

void definition_explain(const definition *self, smp_status status, const smp_error *error,
                        problem *why)
{
    problem_from_library(why, status, error);
    if (status == SMP_ERR_NOMEM) return;

    /* Most arguments have their field's name. These are the others. */
    span argument = span_of(error->argument ? error->argument : "values");
    if (span_is(argument, "values") || span_is(argument, "formula")) {
        why->pointer[0] = '\0';
        definition_point_at(self, self->kind == KIND_FINITE ? error->index : SMP_NOWHERE, why);
    } else if (span_is(argument, "scheme") && self->origin != FROM_LINES &&
               self->origin != FROM_BINARY) {
        strcpy(why->pointer, "/selection/scheme");
    } else if (span_is(argument, "low") || span_is(argument, "high")) {
        strcpy(why->pointer, "/support");
    } else if (span_is(argument, "params") && error->index != SMP_NOWHERE) {
        why->pointer[0] = '\0';
        pointer_prepend(why, span_of(self->law.params[error->index].name));
        pointer_prepend(why, argument);
    }
}

bool definition_read_stored(definition *out, const char *text, size_t size,
                            const smp_allocator *allocator, problem *why)
{
    const limits none = {
        .max_items = SIZE_MAX,
        .max_json_depth = MAX_JSON_DEPTH,
        .max_formula = size,
        .max_formula_depth = MAX_FORMULA_DEPTH,
    };
    const message stored = {
        .content_type = "application/json",
        .body = text,
        .body_size = size,
        .limits = &none,
        .allocator = allocator,
    };
    bool decoded = definition_decode(out, &stored, why);
    out->is_stored = true;
    if (decoded) return true;
    if (why->code == PROBLEM_OUT_OF_SPACE) return false;
    return FAIL(why, PROBLEM_DAMAGED_STORE,
                "a stored definition is unreadable (%s); register it again", why->detail);
}
