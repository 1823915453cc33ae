/* Values as a table, binary numbers or JSON of any shape, and the options for reading them. */
#include "proto/request/definition_reader.h"

#include "proto/base/names.h"
#include "proto/table/csv.h"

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

#define CHOICES(...)                                                                               \
    .choices = (const char *const[])                                                               \
    {                                                                                              \
        __VA_ARGS__, NULL                                                                          \
    }

static bool read_delimiter(const field_input *in, problem *why)
{
    in->value->integer = in->text ? (uint64_t)csv_delimiter_named(in->text) : 0;
    return in->value->integer || FAIL_EXPECTED(in, why);
}

/* Of two choices, the second is an answer's YES. */
static const field option_fields[] = {
    [VIOLATION_COLUMN] = {.name = "violation_column", read_query_text},
    [WEIGHT_COLUMN] = {.name = "weight_column", read_query_text},
    [LABEL_COLUMN] = {.name = "label_column", read_query_text},
    [DUPLICATES] = {"duplicates", read_choice, CHOICES("refuse", "sum")},
    [TOTALS] = {"totals", read_choice, CHOICES("keep", "drop")},
    [DECIMAL] = {"decimal", read_choice, CHOICES("point", "comma", ".", ","),
                 .expects = "point or comma"},
    [LAYOUT] = {"layout", read_choice, CHOICES("columns", "row")},
    [DELIMITER] = {"delimiter", read_delimiter,
                   .expects = "comma, semicolon, tab, pipe, colon, equals, space, spaces, "
                              "first_space, last_space, last_mark, none, or one punctuation mark"},
    [HEADER] = {.name = "header", read_flag},
    [SKIP] = {"skip", read_integer, .most = MAX_LINES, .expects = "a number of lines"},
    [FOOTER] = {"footer", read_integer, .most = MAX_LINES, .expects = "a number of lines"},
    [COMMENTS] = {.name = "comments", read_flag},
    [BLANKS] = {"blanks", read_choice, CHOICES("skip", "missing")},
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

static answer answer_of(const form *fields, size_t option)
{
    return !form_has(fields, option) ? UNSAID : fields->values[option].integer ? YES : NO;
}

static csv_options options_of(const form *fields)
{
    const field_value *values = fields->values;
    return (csv_options){
        .weight_column = values[WEIGHT_COLUMN].text,
        .label_column = values[LABEL_COLUMN].text,
        .violation_column = values[VIOLATION_COLUMN].text,
        .delimiter = (int)values[DELIMITER].integer,
        .decimal = (char)(form_has(fields, DECIMAL) ? ".,.,"[values[DECIMAL].integer] : 0),
        .header = answer_of(fields, HEADER),
        .comments = answer_of(fields, COMMENTS),
        .drop_totals = answer_of(fields, TOTALS),
        .sum_duplicates = answer_of(fields, DUPLICATES),
        .blanks_are_missing = answer_of(fields, BLANKS),
        .in_one_row = answer_of(fields, LAYOUT),
        .skip = (size_t)values[SKIP].integer,
        .footer = (size_t)values[FOOTER].integer,
        .has_skip = form_has(fields, SKIP),
        .has_footer = form_has(fields, FOOTER),
    };
}

/* ---- Reading ---- */

bool upload_open(definition_reader *self, problem *why)
{
    const form *fields = &self->upload;
    const body *sent = &self->sent;
    if (!body_open(&self->sent, self->request, fields->values[CHARSET].text, why)) return false;
    scanner json = body_scan(sent, self->request);
    if (sent->format != BODY_JSON || scan_peek(&json) == TOKEN_ARRAY ||
        (scan_peek(&json) == TOKEN_OBJECT && form_has(fields, SCALE))) {
        self->out->table.scale = (smp_scale)fields->values[SCALE].integer;
        self->out->source = scale_names[self->out->table.scale];
    }
    if (sent->format != BODY_BINARY)
        return form_refuse(fields, FIELD_BIT(DTYPE),
                           "is for binary numbers; remove it, or send Content-Type: "
                           "application/octet-stream",
                           why);
    return form_refuse(fields, FIELD_BIT(CHARSET), "is for text; remove it", why) &&
           form_refuse(fields, sent->is_npy ? FIELD_BIT(DTYPE) : 0,
                       "is for raw numbers, and a .npy file names its own; remove it", why);
}

/* Reads records from `json`, or else the body's text. The reader notes in `read_as` what it chose,
 * and the options that it never chooses are added as they came. */
static bool read_table(definition_reader *self, scanner *json, problem *why)
{
    definition *out = self->out;
    const form *fields = &self->upload;
    const limits *bounds = self->request->limits;
    csv_options given = options_of(fields);
    given.stop = &self->request->stop;
    if (json ? !csv_read_records(out, &given, json, out->origin == FROM_LINES, bounds, why)
             : !csv_read_text(out, &given, self->sent.text, bounds, why))
        return false;

    static const size_t worded[] = {DUPLICATES, TOTALS, BLANKS};
    for (const size_t *each = worded; each < worded + COUNT_OF(worded); each++) {
        const field *option = &option_fields[*each];
        if (form_has(fields, *each))
            definition_note_option(out, option->name,
                                   option->choices[fields->values[*each].integer]);
    }
    if (given.comments)
        definition_note_option(out, "comments", given.comments == YES ? "true" : "false");
    if (form_has(fields, CHARSET))
        definition_note_option(out, "charset", fields->values[CHARSET].text);
    return !out->read_as.failed || FAIL_NO_MEMORY(why);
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

bool upload_read_json(definition_reader *self, scanner *json, problem *why)
{
    if (!records_are_next(json, &self->upload))
        return read_series(self->out, json, self->request->limits, why);
    self->out->origin = FROM_RECORDS;
    return read_table(self, json, why);
}

bool upload_read(definition_reader *self, problem *why)
{
    definition *out = self->out;
    const body *sent = &self->sent;
    if (sent->format == BODY_BINARY) {
        out->columns = population_columns(&self->population);
        return binary_read(out, sent, self->upload.values[DTYPE].text, self->request->limits, why);
    }
    scanner json = body_scan(sent, self->request);
    if (sent->format == BODY_JSON) {
        bool read = upload_read_json(self, &json, why) || FAILED_IN(why, span_of(out->source));
        return scan_finish(&json, read, why);
    }
    out->origin = FROM_LINES;
    bool read = read_table(self, sent->format == BODY_CSV ? NULL : &json, why);
    buffer_free(&json.unescaped);
    return read;
}

static bool check_options(const form *fields, body_format format, value_origin origin, problem *why)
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

bool upload_finish(definition_reader *self, problem *why)
{
    const char *column = self->upload.values[VIOLATION_COLUMN].text;
    return check_options(&self->upload, self->sent.format, self->out->origin, why) &&
           (!column || population_take_violations(self->out, column, why));
}
