#include "proto/decode/upload.h"

#include "proto/decode/finite.h"
#include "proto/decode/scalars.h"
#include "proto/json/pointer.h"
#include "proto/model/names.h"

#include <endian.h>

_Static_assert(BYTE_ORDER == LITTLE_ENDIAN, "raw doubles are taken as they come");

enum { SCALE, CHARSET };

static bool read_scale(const field_input *in, problem *why)
{
    if (!read_choice(in, why)) return false;
    ((csv_options *)in->context)->scale = (smp_scale)in->value->integer;
    return true;
}

/* The table reader judges the text. */
static bool read_csv_option(const field_input *in, problem *why)
{
    if (!in->text)
        return FAIL(why, PROBLEM_BAD_FIELD, "\"%s\" needs a value, after =", in->field->name);
    *csv_option(in->context, in->field->name) = in->text;
    return true;
}

static const field upload_fields[] = {
    [SCALE] = {"scale", read_scale, .choices = scale_names},
    [CHARSET] = {.name = "charset", read_csv_option},
    {.name = "weight_column", read_csv_option},
    {.name = "label_column", read_csv_option},
    {.name = "delimiter", read_csv_option},
    {.name = "decimal", read_csv_option},
    {.name = "header", read_csv_option},
    {.name = "skip", read_csv_option},
    {.name = "comments", read_csv_option},
    {.name = "totals", read_csv_option},
};

form upload_form(csv_options *options)
{
    form fields = FORM(upload_fields, options);
    fields.misplaced = "in the query, when the body is a table";
    return fields;
}

bool upload_check_fields(const form *fields, body_format format, bool is_object, problem *why)
{
    if (format == BODY_CSV) return true;
    if (is_object &&
        !form_refuse(
            fields, FIELD_BIT(SCALE),
            "is for a body of values alone, since a field's name gives its scale; remove it", why))
        return false;
    uint32_t useful = FIELD_BIT(SCALE) | (format == BODY_JSON ? FIELD_BIT(CHARSET) : 0);
    return form_refuse(fields, ~useful,
                       "is for tables; remove it, or send Content-Type: text/csv if this is one",
                       why);
}

static bool read_doubles(definition *out, const message *request, problem *why)
{
    size_t count = request->body_size / sizeof(double);
    series_rules rules = finite_rules(request->limits);
    if (request->body_size % sizeof(double) != 0)
        return FAIL(why, PROBLEM_BAD_TABLE,
                    "application/octet-stream is little-endian float64, but %zu bytes is no "
                    "multiple of 8; convert the numbers, or send text as text/csv",
                    request->body_size);
    if (request->body_size >= 6 && memcmp(request->body, "\x93NUMPY", 6) == 0)
        return FAIL(why, PROBLEM_BAD_TABLE,
                    "this is a .npy file, whose header would be read as weights; send "
                    "array.astype(\"<f8\").tobytes() instead");
    if (!series_check_count(count, &rules, why)) return FAILED_IN(why, span_of(out->source));
    return buffer_append(&out->values, request->body, request->body_size) || FAIL_NO_MEMORY(why);
}

static bool read_csv(definition *out, csv_options *options, const unicode *text,
                     const message *request, problem *why)
{
    options->null_value = series_null_value(&out->table);
    csv_file rows;
    bool ok =
        csv_read(&rows, text->text, text->size, options, request->limits, request->allocator, why);
    out->values = rows.values;
    out->labels = rows.labels;
    out->lines = rows.lines;
    out->tabular = true;
    return ok;
}

static bool read_bare_array(definition *out, const body *sent, const message *request, problem *why)
{
    scanner json = body_scan(sent, request);
    bool read = finite_read_values(out, &json, request->limits, why) ||
                FAILED_IN(why, span_of(out->source));
    return scan_finish(&json, read, why) && finite_finish_values(out, why);
}

bool upload_read(definition *out, const form *fields, const body *sent, const message *request,
                 problem *why)
{
    if (sent->format == BODY_BINARY) return read_doubles(out, request, why);
    if (sent->format == BODY_JSON) return read_bare_array(out, sent, request, why);
    return read_csv(out, fields->context, &sent->content, request, why);
}
