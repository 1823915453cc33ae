/* The fields that define a distribution by a formula or a family. */
#include "proto/request/definition_reader.h"

#include <math.h>

enum { PMF, LOG_PMF, PDF, LOG_PDF, FAMILY, PARAMS, SUPPORT, START, LOG_CONCAVE };

/* Far more parameters or hints than a formula has use for, and few enough to keep stored
 * definitions small. */
static const series_rules short_list = {
    .bad_number = PROBLEM_BAD_FIELD,
    .max_count = 1024,
    .max_key = SIZE_MAX,
};
#define MAX_PARAM 255

static field_reader read_formula, read_family, read_params, read_support, read_start;

static const field law_fields[] = {
    [PMF] = {"pmf", read_formula, IN_BODY,
             .expects = "a formula in k, as a string; a list of probabilities goes in \"weights\""},
    [LOG_PMF] = {"log_pmf", read_formula, IN_BODY,
                 .expects =
                     "a formula in k, as a string; a list of logarithms goes in \"log_weights\""},
    [PDF] = {"pdf", read_formula, IN_BODY, .expects = "a formula in x, as a string"},
    [LOG_PDF] = {"log_pdf", read_formula, IN_BODY, .expects = "a formula in x, as a string"},
    [FAMILY] = {"family", read_family, IN_BODY, .expects = "a name such as \"gamma\""},
    [PARAMS] = {"params", read_params, IN_BODY, .expects = "an object from name to number"},
    [SUPPORT] = {"support", read_support, IN_BODY,
                 .expects = "[low, high] in that order, with null for unbounded"},
    [START] = {"start", read_start, IN_BODY},
    [LOG_CONCAVE] = {"log_concave", read_flag, IN_BODY},
};

form law_form(definition *out)
{
    return FORM(law_fields, out);
}

static bool check_formula(span text, size_t max_length, problem *why)
{
    size_t length = 0;
    for (size_t i = 0; i < text.size; i++) length += (text.text[i] & 0xC0) != 0x80;
    if (length > max_length)
        return FAIL(why, PROBLEM_OVER_LIMIT,
                    "the formula has %zu characters, and the limit is %zu; shorten it, or raise "
                    "max_formula",
                    length, max_length);
    const char *nul = memchr(text.text, '\0', text.size);
    return !nul ||
           FAIL(why, PROBLEM_BAD_FORMULA, "column %td holds a NUL; remove it", nul - text.text + 1);
}

/* Copies the text into the definition, with a NUL after it. */
static bool keep_text(definition *out, span text, const char **kept, problem *why)
{
    char *copy = buffer_reserve(&out->formula, text.size + 1);
    if (!copy) return FAIL_NO_MEMORY(why);
    *(char *)mempcpy(copy, text.text, text.size) = '\0';
    *kept = copy;
    return true;
}

static bool read_formula(const field_input *in, problem *why)
{
    definition *out = in->context;
    span text;
    if (!definition_claim_source(out, in->field->name, why) || !input_string(in, &text, why) ||
        !check_formula(text, in->request->limits->max_formula, why))
        return false;

    ptrdiff_t which = in->field - law_fields;
    out->kind = which == PMF || which == LOG_PMF ? KIND_DISCRETE : KIND_CONTINUOUS;
    out->law.logarithmic = which == LOG_PMF || which == LOG_PDF;
    return keep_text(out, text, &out->law.formula, why);
}

static bool read_family(const field_input *in, problem *why)
{
    definition *out = in->context;
    span name;
    if (!definition_claim_source(out, in->field->name, why) || !input_string(in, &name, why))
        return false;
    if (memchr(name.text, '\0', name.size)) return FAIL_EXPECTED(in, why);
    if (!keep_text(out, name, &out->law.family, why)) return false;

    bool is_discrete;
    smp_error error;
    if (smp_family_kind(out->law.family, &is_discrete, &error) != SMP_OK)
        return FAIL(why, PROBLEM_BAD_FIELD, "%s", error.message);
    out->kind = is_discrete ? KIND_DISCRETE : KIND_CONTINUOUS;
    return true;
}

static bool check_finite(const series *list, problem *why)
{
    for (size_t i = 0; i < series_count(list); i++) {
        if (isfinite(series_values(list)[i])) continue;
        problem_set(why, PROBLEM_BAD_FIELD, "a finite number is needed here");
        return FAILED_IN_SERIES(why, list->keys, i);
    }
    return true;
}

static bool keep_params(definition *out, series *list, problem *why)
{
    out->param_names = list->keys;
    list->keys = NULL;
    for (size_t i = 0; i < series_count(list); i++) {
        smp_param param = {label_at(out->param_names, i).text, series_values(list)[i]};
        if (strlen(param.name) > MAX_PARAM)
            return FAIL(why, PROBLEM_BAD_FIELD, "a name takes more than %d bytes; shorten it",
                        MAX_PARAM);
        if (!buffer_append(&out->params, &param, sizeof param)) return FAIL_NO_MEMORY(why);
    }
    out->law.params = (const smp_param *)out->params.data;
    out->law.param_count = series_count(list);
    return true;
}

static bool read_params(const field_input *in, problem *why)
{
    if (scan_peek(in->json) != TOKEN_OBJECT) return FAIL_EXPECTED(in, why);
    series list = {.values.allocator = in->request->allocator};
    bool read = series_read(&list, in->json, &short_list, why) && check_finite(&list, why) &&
                keep_params(in->context, &list, why);
    series_free(&list);
    return read || (why->code == PROBLEM_BAD_LABEL && FAIL_EXPECTED(in, why));
}

static bool keep_support(const field_input *in, const series *bounds, problem *why)
{
    if (series_count(bounds) != 2) return FAIL_EXPECTED(in, why);
    const double *sent = series_values(bounds);
    smp_law *law = &((definition *)in->context)->law;
    law->low = isnan(sent[0]) ? -INFINITY : sent[0];
    law->high = isnan(sent[1]) ? INFINITY : sent[1];
    if (law->low == 0 && law->high == 0) law->low = -0.0; /* or the library takes its default */
    return (law->low <= law->high && law->low < INFINITY && law->high > -INFINITY) ||
           FAIL_EXPECTED(in, why);
}

static bool read_support(const field_input *in, problem *why)
{
    if (scan_peek(in->json) != TOKEN_ARRAY || scan_count_ahead(in->json) > 2)
        return FAIL_EXPECTED(in, why);
    series bounds = {.values.allocator = in->request->allocator};
    bool read = series_read(&bounds, in->json, &short_list, why) && keep_support(in, &bounds, why);
    series_free(&bounds);
    return read;
}

static bool read_start(const field_input *in, problem *why)
{
    definition *out = in->context;
    series points = {.values = out->start};
    bool read = series_read_array(&points, in->json, &short_list, why);
    out->start = points.values;
    out->law.start = series_values(&points);
    out->law.start_count = series_count(&points);
    return read && check_finite(&points, why);
}

void law_finish(const form *fields, const limits *bounds)
{
    definition *out = fields->context;
    out->law.max_length = bounds->max_formula;
    out->law.max_depth = bounds->max_formula_depth;
    out->law.log_concave = fields->values[LOG_CONCAVE].integer;
    if (form_has(fields, SUPPORT)) return;
    out->law.low = out->kind == KIND_DISCRETE && !out->law.family ? 0 : -INFINITY;
    out->law.high = INFINITY;
}
