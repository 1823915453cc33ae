#include "proto/request/upload.h"

#include "proto/base/names.h"
#include "proto/json/pointer.h"
#include "proto/request/binary.h"
#include "proto/request/csv_options.h"
#include "proto/request/finite.h"
#include "proto/request/records.h"
#include "proto/request/scalars.h"

enum { SCALE, CHARSET, DTYPE };

static const field upload_fields[] = {
    [SCALE] = {"scale", read_choice, .choices = scale_names},
    [CHARSET] = {.name = "charset", read_query_text},
    [DTYPE] = {.name = "dtype", read_query_text},
};

form upload_form(void)
{
    form fields = FORM(upload_fields, NULL);
    fields.misplaced = "in the query, when the body is a table or holds values alone";
    return fields;
}

const char *upload_charset(const form *fields)
{
    return fields->values[CHARSET].text;
}

smp_scale upload_scale(const form *fields)
{
    return (smp_scale)fields->values[SCALE].integer;
}

/* An object such as {"tea": 5} holds labelled values if none of its keys is a field. Unless the
 * query gives their scale, it must also not be a request with misspelt fields: each value is a
 * number, and some key is unlike any field. */
static bool has_labels_for_keys(scanner *json, form *all, bool has_scale)
{
    problem ignored;
    bool all_numbers = true, has_label = false;
    if (!scan_open(json, &ignored)) return false;
    for (size_t i = 0; scan_more(json, '}', i); i++) {
        span key;
        if (!scan_key(json, &key, &ignored) || form_knows(all, key)) return false;
        has_label = has_label || !form_resembles(all, key);
        token value = scan_peek_scalar(json);
        all_numbers &= value == TOKEN_NUMBER || value == TOKEN_NULL;
        if (!scan_skip(json, &ignored)) return false;
    }
    return has_scale || (all_numbers && has_label);
}

bool upload_is_values(const form *fields, form *all, const body *sent, const message *request)
{
    if (sent->format != BODY_JSON) return true;
    scanner json = body_scan(sent, request);
    if (scan_peek(&json) != TOKEN_OBJECT) return scan_peek(&json) == TOKEN_ARRAY;
    bool is_values = has_labels_for_keys(&json, all, form_has(fields, SCALE));
    buffer_free(&json.unescaped);
    return is_values;
}

bool upload_check_fields(const form *fields, const body *sent, bool is_values, problem *why)
{
    if (sent->format == BODY_BINARY) {
        return form_refuse(fields, FIELD_BIT(CHARSET), "is for text; remove it", why) &&
               form_refuse(fields, binary_is_npy(sent->bytes) ? FIELD_BIT(DTYPE) : 0,
                           "is for raw numbers, and a .npy file names its own; remove it", why);
    }
    return form_refuse(fields, FIELD_BIT(DTYPE),
                       "is for binary numbers; remove it, or send Content-Type: "
                       "application/octet-stream",
                       why) &&
           form_refuse(
               fields, is_values ? 0 : FIELD_BIT(SCALE),
               "is for a body of values alone, since a field's name gives its scale; remove it",
               why);
}

static bool read_csv(definition *out, const form *fields, const unicode *text, const limits *bounds,
                     problem *why)
{
    csv_options given = csv_options_of(fields->next);
    csv_reading chosen;
    out->origin = FROM_LINES;
    if (!csv_read(out, &chosen, (span){text->text, text->size}, &given, bounds, why)) return false;
    csv_options_report(&out->read_as, fields->next, &chosen, NULL);
    const char *charset = text->guessed ? "windows-1252" : upload_charset(fields);
    if (charset) read_as_add(&out->read_as, upload_fields[CHARSET].name, charset);
    return true;
}

static bool read_json(definition *out, const form *options, const body *sent,
                      const message *request, problem *why)
{
    scanner json = body_scan(sent, request);
    if (sent->format == BODY_JSON_LINES)
        return records_read_lines(out, json, options, request, why);
    bool read = finite_read_values(out, &json, options, request, why) ||
                FAILED_IN(why, span_of(out->source));
    return scan_finish(&json, read, why);
}

bool upload_read(definition *out, const form *fields, const body *sent, const message *request,
                 problem *why)
{
    switch (sent->format) {
    case BODY_BINARY:
        return binary_read(out, sent->bytes, fields->values[DTYPE].text, request->limits, why);
    case BODY_CSV: return read_csv(out, fields, &sent->content, request->limits, why);
    default: return read_json(out, fields->next, sent, request, why);
    }
}
