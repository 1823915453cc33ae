#include "proto/request/csv_options.h"

#include "proto/json/numeral.h"
#include "proto/request/scalars.h"
#include "proto/request/series.h"

#include <ctype.h>
#include <stdio.h>

/* Binary rows have the options before WEIGHT_COLUMN, and records those before DELIMITER. */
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
};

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
                   .expects = "comma, semicolon, tab, pipe, space, spaces, first_space, "
                              "last_space, last_mark, none, or one punctuation mark"},
    [HEADER] = {"header", read_named, .expects = "true or false"},
    [SKIP] = {"skip", read_lines, .expects = "a number of lines"},
    [FOOTER] = {"footer", read_lines, .expects = "a number of lines"},
    [COMMENTS] = {"comments", read_named, .expects = "true or false"},
    [BLANKS] = {"blanks", read_named, .expects = "skip or missing"},
    [LAYOUT] = {"layout", read_named, .expects = "columns or row"},
};

form csv_options_form(void)
{
    form fields = FORM(option_fields, NULL);
    fields.misplaced = "in the query, when the values are a table or records";
    return fields;
}

csv_options csv_options_of(const form *fields)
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
        .has_footer = form_has(fields, FOOTER),
    };
}

bool csv_options_check(const form *fields, body_format format, value_origin origin, problem *why)
{
    if (format == BODY_CSV) return true;
    if (format == BODY_JSON_LINES || origin == FROM_RECORDS)
        return form_refuse(fields, ALL_FIELDS << DELIMITER,
                           "is for tables in text, not JSON; remove it", why);
    return form_refuse(fields, format == BODY_BINARY ? ALL_FIELDS << WEIGHT_COLUMN : ALL_FIELDS,
                       "is for tables and records; remove it, or send Content-Type: text/csv if "
                       "this is a table",
                       why);
}

/* ---- read_as ---- */

void read_as_add(buffer *read_as, const char *name, const char *value)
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
    if (chosen->columns > 1) {
        read_as_add(read_as, option_fields[WEIGHT_COLUMN].name, options->weight_column);
    } else {
        add_column(read_as, WEIGHT_COLUMN, chosen->weight, keys);
    }
    add_column(read_as, LABEL_COLUMN, chosen->label, keys);
    if (options->violation_column) add_column(read_as, VIOLATION_COLUMN, chosen->violation, keys);
}

void csv_options_report(buffer *read_as, const form *fields, const csv_reading *chosen,
                        const labels *keys)
{
    const csv_options *options = &chosen->options;
    if (!keys) {
        add_named(read_as, DELIMITER, options->delimiter);
        add_named(read_as, DECIMAL, options->decimal);
        add_named(read_as, HEADER, (int)options->header);
        add_number(read_as, SKIP, options->skip);
        if (options->footer > 0 || options->has_footer)
            add_number(read_as, FOOTER, options->footer);
    }
    add_columns(read_as, chosen, keys);

    static const size_t never_guessed[] = {DUPLICATES, TOTALS, COMMENTS, BLANKS};
    for (size_t i = 0; i < COUNT_OF(never_guessed); i++) {
        size_t option = never_guessed[i];
        if (form_has(fields, option))
            add_named(read_as, option, (int)fields->values[option].integer);
    }
}
