#include "proto/request/definition.h"

#include "proto/base/names.h"
#include "proto/json/pointer.h"
#include "proto/request/finite.h"
#include "proto/request/law.h"
#include "proto/request/population.h"
#include "proto/request/scalars.h"
#include "proto/request/selection.h"
#include "proto/request/upload.h"
#include "proto/table/line_map.h"

#include <float.h>
#include <math.h>

typedef struct definition_reader {
    definition *out;
    const message *request;
    form finite, selection, population, law, upload; /* chained in this order */
    finite_fields values;
    population_fields items;
    body sent;
} definition_reader;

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

static bool finish_values(definition_reader *self, problem *why)
{
    const char *violation_column = upload_violation_column(&self->upload);
    return upload_check_options(&self->upload, self->sent.format, self->out->origin, why) &&
           (!violation_column || population_take_violations(self->out, violation_column, why)) &&
           finite_finish_values(self->out, why);
}

static bool finish_object(definition_reader *self, problem *why)
{
    if (!self->out->source) return refuse_no_source(why);
    if (self->out->kind == KIND_FINITE)
        return form_refuse(&self->law, ALL_FIELDS, "is for a formula; remove it", why) &&
               finite_finish_options(&self->finite, why) && finish_values(self, why);

    const char *reason = "is for a finite distribution, not a formula; remove it";
    law_finish(&self->law, self->request->limits);
    return form_refuse(&self->finite, ALL_FIELDS, reason, why) &&
           form_refuse(&self->selection, ALL_FIELDS, reason, why) &&
           form_refuse(&self->population, ALL_FIELDS, reason, why) &&
           upload_check_options(&self->upload, self->sent.format, self->out->origin, why);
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

static bool read_upload(definition_reader *self, problem *why)
{
    definition *out = self->out;
    out->table.scale = upload_scale(&self->upload);
    out->source = scale_names[out->table.scale];
    if (self->sent.format == BODY_BINARY) out->columns = population_columns(&self->population);
    return finite_finish_options(&self->finite, why) &&
           upload_read(out, &self->upload, &self->sent, self->request, why) &&
           finish_values(self, why);
}

static bool read_body(definition_reader *self, problem *why)
{
    if (!body_open(&self->sent, self->request, upload_charset(&self->upload), why)) return false;
    if (self->sent.format == BODY_NONE) return refuse_no_source(why);

    if (!upload_check_body(&self->upload, &self->sent, why)) return false;
    return upload_is_values(&self->upload, &self->sent, self->request) ? read_upload(self, why)
                                                                       : read_object(self, why);
}

bool definition_decode_with(definition *out, form *others, const message *request, problem *why)
{
    *out = empty_definition(request->allocator);
    definition_reader self = {
        .out = out,
        .request = request,
        .selection = selection_form(&out->goals),
        .law = law_form(out),
        .upload = upload_form(),
    };
    self.values = (finite_fields){out, &self.upload};
    self.finite = finite_form(&self.values);
    self.population = population_form(&self.items, out);
    self.finite.next = &self.selection;
    self.selection.next = &self.population;
    self.population.next = &self.law;
    self.law.next = &self.upload;
    self.upload.next = others;

    bool read =
        form_read_query(&self.finite, request, why) && read_body(&self, why) &&
        (out->kind != KIND_FINITE || population_finish(&self.population, request->limits, why));
    out->has_scheme = selection_has_scheme(&self.selection);
    population_fields_free(&self.items);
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

static bool read_name(const field_input *in, problem *why)
{
    return input_name(in, ((definition *)in->context)->name, why);
}

static const field registration_fields[] = {
    [NAME] = {"name", read_name, .expects = "a string"},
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

void definition_point_at(const definition *self, size_t index, problem *why)
{
    bool is_item = index != SMP_NOWHERE;
    if (self->origin == FROM_LINES) {
        if (is_item) why->line = line_map_find(&self->lines, index);
        return;
    }
    if (is_item && self->origin == FROM_RECORDS) index = line_map_find(&self->lines, index) - 1;
    if (is_item && self->origin != FROM_OBJECT) pointer_prepend_index(why, index);
    if (is_item && self->origin == FROM_OBJECT && self->labels)
        pointer_prepend(why, series_key(self->labels, index));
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
        strcpy(why->pointer, "/params");
        problem_enter(why, self->law.params[error->index].name);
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
