#include "proto/request/upload.h"

#include "proto/base/names.h"
#include "proto/json/numeral.h"
#include "proto/json/pointer.h"
#include "proto/request/binary.h"
#include "proto/request/finite.h"
#include "proto/request/scalars.h"
#include "proto/table/csv.h"

#include <ctype.h>
#include <stdio.h>

/* ---- The options ---- */

/* A table in text has those before SCALE, records those before DELIMITER, and binary rows those
 * before WEIGHT_COLUMN. */
enum {
    VIOLATION_COLUMN,
    WEIGHT_COLUMN,
    LABEL_COLUMN,
    DUPLICATES,
    TOTALS,
    DECIMAL,
    LAYOUT,
    DELIMITER,
    HEADER,
    SKIP,
    FOOTER,
    COMMENTS,
    BLANKS,
    SCALE,
    CHARSET,
    DTYPE,
};

#define TABLE_OPTIONS (FIELD_BIT(SCALE) - 1)
#define MAX_LINES 999999999

static const named_value marks[] = {{"point", '.'}, {"comma", ','}, {".", '.'}, {",", ','}, {0}};
static const named_value flags[] = {{"true", YES}, {"false", NO}, {"1", YES}, {"0", NO}, {0}};

static const named_value *const named_values[] = {
    [DUPLICATES] = (const named_value[]){{"sum", YES}, {"refuse", NO}, {0}},
    [TOTALS] = (const named_value[]){{"drop", YES}, {"keep", NO}, {0}},
    [DECIMAL] = marks,
    [DELIMITER] = delimiter_names,
    [HEADER] = flags,
    [COMMENTS] = flags,
    [BLANKS] = (const named_value[]){{"missing", YES}, {"skip", NO}, {0}},
    [LAYOUT] = (const named_value[]){{"row", YES}, {"columns", NO}, {0}},
};

static bool refuse_value(const field_input *in, problem *why)
{
    return FAIL(why, PROBLEM_BAD_FIELD, "%s is \"%.40s\", but must be %s", in->field->name,
                in->text, in->field->expects);
}

static bool read_named(const field_input *in, problem *why)
{
    if (!read_query_text(in, why)) return false;
    const char *text = in->text;
    ptrdiff_t option = in->field - in->owner->fields;
    const named_value *each = named_values[option];
    while (each->name && strcasecmp(text, each->name) != 0) each++;
    bool punctuation =
        option == DELIMITER && ispunct((unsigned char)*text) && *text != '"' && !text[1];
    in->value->integer = (uint64_t)(punctuation ? *text : each->value);
    return in->value->integer || refuse_value(in, why);
}

static bool read_lines(const field_input *in, problem *why)
{
    if (!read_query_text(in, why)) return false;
    return (numeral_read_integer(span_of(in->text), &in->value->integer) == INTEGER_FITS &&
            in->value->integer <= MAX_LINES) ||
           refuse_value(in, why);
}

static const field option_fields[] = {
    [VIOLATION_COLUMN] = {.name = "violation_column", read_query_text},
    [WEIGHT_COLUMN] = {.name = "weight_column", read_query_text},
    [LABEL_COLUMN] = {.name = "label_column", read_query_text},
    [DUPLICATES] = {"duplicates", read_named, .expects = "sum or refuse"},
    [TOTALS] = {"totals", read_named, .expects = "drop or keep"},
    [DECIMAL] = {"decimal", read_named, .expects = "point or comma"},
    [DELIMITER] = {"delimiter", read_named,
                   .expects = "comma, semicolon, tab, pipe, colon, equals, space, spaces, "
                              "first_space, last_space, last_mark, none, or one punctuation mark"},
    [HEADER] = {"header", read_named, .expects = "true or false"},
    [SKIP] = {"skip", read_lines, .expects = "a number of lines"},
    [FOOTER] = {"footer", read_lines, .expects = "a number of lines"},
    [COMMENTS] = {"comments", read_named, .expects = "true or false"},
    [BLANKS] = {"blanks", read_named, .expects = "skip or missing"},
    [LAYOUT] = {"layout", read_named, .expects = "columns or row"},
    [SCALE] = {"scale", read_choice, .choices = scale_names},
    [CHARSET] = {.name = "charset", read_query_text},
    [DTYPE] = {.name = "dtype", read_query_text},
};

form upload_form(void)
{
    form fields = FORM(option_fields, NULL);
    fields.misplaced = "in the query, when the values are a table, records or the whole body";
    return fields;
}

const char *upload_charset(const form *fields)
{
    return fields->values[CHARSET].text;
}

const char *upload_violation_column(const form *fields)
{
    return fields->values[VIOLATION_COLUMN].text;
}

smp_scale upload_scale(const form *fields)
{
    return (smp_scale)fields->values[SCALE].integer;
}

static csv_options options_of(const form *fields)
{
    const field_value *values = fields->values;
    return (csv_options){
        .weight_column = values[WEIGHT_COLUMN].text,
        .label_column = values[LABEL_COLUMN].text,
        .violation_column = values[VIOLATION_COLUMN].text,
        .delimiter = (int)values[DELIMITER].integer,
        .decimal = (char)values[DECIMAL].integer,
        .header = (answer)values[HEADER].integer,
        .comments = (answer)values[COMMENTS].integer,
        .drop_totals = (answer)values[TOTALS].integer,
        .sum_duplicates = (answer)values[DUPLICATES].integer,
        .blanks_are_missing = (answer)values[BLANKS].integer,
        .in_one_row = (answer)values[LAYOUT].integer,
        .skip = (size_t)values[SKIP].integer,
        .footer = (size_t)values[FOOTER].integer,
        .has_skip = form_has(fields, SKIP),
        .has_footer = form_has(fields, FOOTER),
    };
}

bool upload_check_options(const form *fields, body_format format, value_origin origin, problem *why)
{
    if (format == BODY_CSV) return true;
    if (format == BODY_JSON_LINES || origin == FROM_RECORDS)
        return form_refuse(fields, TABLE_OPTIONS & ALL_FIELDS << DELIMITER,
                           "is for tables in text, not JSON; remove it", why);
    return form_refuse(fields,
                       TABLE_OPTIONS & ALL_FIELDS << (format == BODY_BINARY ? WEIGHT_COLUMN : 0),
                       "is for tables and records; remove it, or send Content-Type: text/csv if "
                       "this is a table",
                       why);
}

bool upload_is_values(const form *fields, const body *sent, const message *request)
{
    if (sent->format != BODY_JSON) return true;
    scanner json = body_scan(sent, request);
    token first = scan_peek(&json);
    return first == TOKEN_ARRAY || (first == TOKEN_OBJECT && form_has(fields, SCALE));
}

bool upload_check_body(const form *fields, const body *sent, problem *why)
{
    if (sent->format != BODY_BINARY)
        return form_refuse(fields, FIELD_BIT(DTYPE),
                           "is for binary numbers; remove it, or send Content-Type: "
                           "application/octet-stream",
                           why);
    return form_refuse(fields, FIELD_BIT(CHARSET), "is for text; remove it", why) &&
           form_refuse(fields, binary_is_npy(sent->bytes) ? FIELD_BIT(DTYPE) : 0,
                       "is for raw numbers, and a .npy file names its own; remove it", why);
}

/* ---- read_as ---- */

static void read_as_add(buffer *read_as, const char *name, const char *value)
{
    buffer_append(read_as, name, strlen(name) + 1);
    buffer_append(read_as, value, strlen(value) + 1);
}

static void add_named(buffer *read_as, size_t option, int value)
{
    const char character[] = {(char)value, '\0'};
    read_as_add(read_as, option_fields[option].name,
                name_of_value(named_values[option], value, character));
}

static void add_number(buffer *read_as, size_t option, size_t number)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%zu", number);
    read_as_add(read_as, option_fields[option].name, digits);
}

/* A column goes by its number, since a name may be missing or repeated, and a key by its name. */
static void add_column(buffer *read_as, size_t option, size_t column, const labels *keys)
{
    span key = keys && column < labels_count(keys) ? series_key(keys, column) : span_of("0");
    if (column == SMP_NOWHERE) {
        read_as_add(read_as, option_fields[option].name, "none");
    } else if (numeral_is_digits(key) || span_is_any_case(key, "none")) {
        add_number(read_as, option, column + 1);
    } else {
        read_as_add(read_as, option_fields[option].name, key.text);
    }
}

static void add_columns(buffer *read_as, const csv_reading *chosen, const labels *keys)
{
    const csv_options *options = &chosen->options;
    if (options->in_one_row == YES) {
        add_named(read_as, LAYOUT, YES);
        if (csv_is_none(options->label_column))
            add_column(read_as, LABEL_COLUMN, SMP_NOWHERE, keys);
        return;
    }
    if (chosen->has_list) {
        read_as_add(read_as, option_fields[WEIGHT_COLUMN].name, options->weight_column);
    } else {
        add_column(read_as, WEIGHT_COLUMN, chosen->weight, keys);
    }
    add_column(read_as, LABEL_COLUMN, chosen->label, keys);
    if (options->violation_column) add_column(read_as, VIOLATION_COLUMN, chosen->violation, keys);
}

static void report(buffer *read_as, const form *fields, const csv_reading *chosen)
{
    const labels *keys = chosen->keys;
    const csv_options *options = &chosen->options;
    if (!keys) {
        add_named(read_as, DELIMITER, options->delimiter);
        add_named(read_as, DECIMAL, options->decimal);
        add_named(read_as, HEADER, (int)options->header);
        add_number(read_as, SKIP, options->skip);
        if (options->footer > 0 || options->has_footer)
            add_number(read_as, FOOTER, options->footer);
    }
    if (keys && form_has(fields, DECIMAL)) add_named(read_as, DECIMAL, options->decimal);
    add_columns(read_as, chosen, keys);

    static const size_t never_chosen[] = {DUPLICATES, TOTALS, COMMENTS, BLANKS};
    for (size_t i = 0; i < COUNT_OF(never_chosen); i++) {
        size_t option = never_chosen[i];
        if (form_has(fields, option))
            add_named(read_as, option, (int)fields->values[option].integer);
    }
    if (form_has(fields, CHARSET))
        read_as_add(read_as, option_fields[CHARSET].name, upload_charset(fields));
}

/* ---- Reading ---- */

/* Reads records from `json`, or else the `text`. */
static bool read_table(definition *out, const form *fields, scanner *json, span text,
                       const limits *bounds, problem *why)
{
    csv_reading reading = {.options = options_of(fields)};
    bool read = json ? csv_read_records(out, &reading, json, out->origin == FROM_LINES, bounds, why)
                     : csv_read_text(out, &reading, text, bounds, why);
    if (read) report(&out->read_as, fields, &reading);
    labels_free(reading.keys);
    return read && (!out->read_as.failed || FAIL_NO_MEMORY(why));
}

/* Records are objects; or, if the query has options for them, also arrays or strings. */
static bool records_are_next(scanner *json, const form *fields)
{
    token first = scan_peek_inside(json);
    if (scan_peek(json) != TOKEN_ARRAY || first == TOKEN_OBJECT) return first == TOKEN_OBJECT;
    return (fields->given & TABLE_OPTIONS && (first == TOKEN_ARRAY || first == TOKEN_STRING)) ||
           csv_is_none(fields->values[WEIGHT_COLUMN].text);
}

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

bool upload_read_json(definition *out, const form *fields, scanner *json, const limits *bounds,
                      problem *why)
{
    if (!records_are_next(json, fields)) return read_series(out, json, bounds, why);
    out->origin = FROM_RECORDS;
    return read_table(out, fields, json, (span){0}, bounds, why);
}

bool upload_read(definition *out, const form *fields, const body *sent, const message *request,
                 problem *why)
{
    const limits *bounds = request->limits;
    if (sent->format == BODY_BINARY)
        return binary_read(out, sent->bytes, fields->values[DTYPE].text, bounds, why);
    scanner json = body_scan(sent, request);
    if (sent->format == BODY_JSON) {
        bool read = upload_read_json(out, fields, &json, bounds, why) ||
                    FAILED_IN(why, span_of(out->source));
        return scan_finish(&json, read, why);
    }
    out->origin = FROM_LINES;
    bool read =
        read_table(out, fields, sent->format == BODY_CSV ? NULL : &json, sent->text, bounds, why);
    buffer_free(&json.unescaped);
    return read;
}
