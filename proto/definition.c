#include "proto/definition.h"

#include "proto/decode/draft.h"
#include "proto/decode/pointer.h"
#include "proto/decode/scalars.h"
#include "proto/decode/series.h"

#include <float.h>
#include <math.h>

#define CENTURY_SECONDS 3155760000

enum { NAME, TTL_SECONDS };

static bool read_name(const entry *in, problem *why)
{
    return entry_name(in, ((definition *)in->context)->name, why);
}

static const field registration_fields[] = {
    [NAME] = {"name", read_name, .nullable = true, .expects = "a string"},
    [TTL_SECONDS] = {"ttl_seconds", read_real, .nullable = true, .low = DBL_TRUE_MIN,
                     .high = CENTURY_SECONDS,
                     .expects = "a number above 0, and at most a century; leave it out for never"},
};

bool definition_decode(definition *out, const message *request, problem *why)
{
    form fields = FORM(registration_fields, out);
    if (!draft_read(out, &fields, request, why)) return false;
    if (form_has(&fields, TTL_SECONDS))
        out->ttl_ms = llround(fmax(1, fields.values[TTL_SECONDS].real * 1000));
    return true;
}

void definition_free(definition *self)
{
    buffer_free(&self->values);
    buffer_free(&self->formula);
    buffer_free(&self->params);
    buffer_free(&self->start);
    labels_free(self->labels);
    labels_free(self->param_names);
    sheet_free(&self->rows);
    *self = (definition){0};
}

static void point_at_value(const definition *self, size_t index, problem *why)
{
    if (self->tabular) {
        if (index != SMP_NOWHERE) why->line = sheet_line(&self->rows, index);
        return;
    }
    if (index != SMP_NOWHERE && (!self->keyed || self->labels))
        series_point_at(why, self->keyed ? self->labels : NULL, index);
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
        point_at_value(self, self->kind == KIND_FINITE ? error->index : SMP_NOWHERE, why);
    } else if (span_is(argument, "low") || span_is(argument, "high")) {
        strcpy(why->pointer, "/support");
    } else if (span_is(argument, "params") && error->index != SMP_NOWHERE) {
        strcpy(why->pointer, "/params");
        problem_enter(why, self->law.params[error->index].name);
    }
}
