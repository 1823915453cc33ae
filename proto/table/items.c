/* Holds every row to the layout, and makes items of them. What only the whole table can show is
 * settled here: the decimal mark, blank rows, and comments among the rows. */
#include "proto/table/reader.h"

#include <math.h>
#include <stdio.h>

typedef struct reader {
    layout *table;
    definition *out;
    const limits *limits;
    const size_t *values; /* the columns that hold them */
    size_t value_count;
    size_t columns; /* values of one item */
    bool may_have_totals, has_wrapped_labels;

    cursor place;
    row row;
    size_t rows, count; /* rows and items so far */
    size_t next_line;   /* the one that would continue the items' run of lines */

    char mark; /* 0 until a weight needs one */
    const char *unit;
    size_t mark_line, unit_line;         /* where each was seen */
    size_t blanks, first_blank, gaps[2]; /* since the last row; rows after none, and after one */
    totals totals;
} reader;

/* ---- The decimal mark ---- */

/* Looks through the table, once, for a weight that is a number under one mark only. Failing that,
 * the mark is the point where commas delimit, if the integers agree: beside them, groups of three
 * digits are thousands. So 1.234 must stand beside none, and "1,234" needs one, and company. */
static bool find_mark(reader *self, problem *why)
{
    layout *table = self->table;
    cursor place = table->body;
    entry doubtful = {0};
    size_t commas = 0, integers = 0;
    for (row each; row_next(&each, &place, table->given.comments, &table->ahead);) {
        for (size_t i = 0; i < self->value_count; i++) {
            cell weight = row_cell(&each, self->values[i]);
            number point, comma;
            bool is_point = cell_read_number(weight, '.', &point);
            bool is_json = place.records && !weight.is_quoted;
            if (!cell_has(weight, ".,")) {
                integers += is_point && point.value != 0;
            } else if (is_point != (!is_json && cell_read_number(weight, ',', &comma))) {
                self->mark = is_point ? '.' : ',';
                self->mark_line = each.start.line;
                return true;
            } else if (is_point) {
                if (!doubtful.line) doubtful = (entry){weight, .line = each.start.line};
                commas += cell_has(weight, ",");
            }
        }
    }
    self->mark = '.';
    bool is_csv = place.delimiter == ',' ||
                  (place.delimiter == CUT_NOWHERE && doubtful.label.is_quoted && commas > 0);
    return !doubtful.line || (is_csv && (integers > 0 ? commas > 1 : commas == 0)) ||
           ASK(why, "decimal", doubtful.line,
               "\"%.*s\" may have thousands or decimals, and no other weight shows which; add "
               "decimal=point or decimal=comma",
               EXCERPT(doubtful.label));
}

/* ---- Weights ---- */

/* If the weight that set the form is on top, it may be the name of the column, as 12.2030 is. */
static bool fail_unlike(const reader *self, cell weight, const char *form, size_t line,
                        problem *why)
{
    bool is_top = self->rows == 2 && !self->table->has_header && !self->place.records;
    return REFUSE(why, self->row.start.line,
                  "\"%.*s\" does not go with the %s of line %zu; write all the weights the same "
                  "way%s",
                  EXCERPT(weight), form, line,
                  is_top ? ", or add header=true if the first row is the header" : "");
}

/* An individual may be unevaluated. A log-weight that is merely missing is not known to be null. */
static bool read_non_number(const reader *self, cell weight, double *out, problem *why)
{
    smp_scale scale = self->out->table.scale;
    size_t line = self->row.start.line;
    const char *mark = self->mark == '.' ? "decimal point" : "decimal comma";
    *out = scale == SMP_SCALE_FITNESS ? NAN : -INFINITY;
    if (scale == SMP_SCALE_LOG_WEIGHTS && (weight.is_null || cell_is(weight, "null "))) return true;
    if (cell_is_missing(cell_trim(weight)))
        return scale == SMP_SCALE_FITNESS ||
               REFUSE(why, line,
                      "the weight is missing (\"%.*s\"); write %s for an item that is never drawn, "
                      "or remove the row",
                      EXCERPT(weight), scale == SMP_SCALE_WEIGHTS ? "0" : "-inf");
    if (!cell_is_number(weight))
        return REFUSE(why, line, "the weight \"%.*s\" is not a number; correct it",
                      EXCERPT(weight));
    if (self->mark_line) return fail_unlike(self, weight, mark, self->mark_line, why);
    return ASK(why, "decimal", line,
               "\"%.*s\" is not a number with a %s; correct it, or change decimal", EXCERPT(weight),
               mark);
}

static bool read_weight(reader *self, cell weight, double *out, problem *why)
{
    if (weight.escape) weight = cell_unescape(weight, &self->table->scratch);
    if (!self->mark && cell_has(weight, ".,") && !find_mark(self, why)) return false;
    number read;
    bool is_json = self->place.records && !weight.is_quoted;
    if (!cell_read_number(weight, self->mark == ',' && !is_json ? ',' : '.', &read))
        return read_non_number(self, weight, out, why);
    *out = read.value;
    size_t line = self->row.start.line;
    if (isnan(read.value))
        return cell_mentions(weight, "nan ") ||
               FAIL_ON(why, line, PROBLEM_BAD_WEIGHT,
                       "%.*s is beyond a double; rescale the numbers, or send their logarithms",
                       EXCERPT(weight));
    /* Among percentages, a bare 30 may be 30% or 3000%. */
    if (read.value == 0 || isinf(read.value) || self->columns > 1) return true;
    if (!self->unit_line) {
        self->unit = read.unit;
        self->unit_line = line;
    }
    return read.unit == self->unit || fail_unlike(self, weight, "unit", self->unit_line, why);
}

/* ---- Items ---- */

/* Whether it is a typed list, most of whose labels have a bullet or quotes. What only a few have is
 * part of them, and so is all that a program writes into a cell. */
static bool has_wrapped_labels(const layout *table)
{
    int cut = table->start.delimiter;
    if (table->is_uniq || !(cut >= CUT_AT_BLANKS || cut == ':' || cut == '=')) return false;
    const sample *rows = &table->sample;
    size_t count = table->in_one_row ? table->names.count : rows->count - rows->first, wrapped = 0;
    for (size_t i = 0; i < count; i++) {
        cell label = table->in_one_row ? table->names.cells[i]
                                       : row_cell(&rows->rows[rows->first + i], table->label);
        wrapped += cell_unwrap(label).size < label.size;
    }
    return 2 * wrapped > count;
}

/* Sets *item to the earlier item that the row is added to, if there is one. */
static bool add_label(reader *self, cell label, size_t *item, problem *why)
{
    labels *names = self->out->labels;
    size_t line = self->row.start.line, repeat;
    if (self->has_wrapped_labels) label = cell_unwrap(label);
    if (label.escape) label = cell_unescape(label, &self->table->scratch);
    if (self->table->is_merging) *item = labels_find(names, cell_text(label));
    if (*item != SMP_NOWHERE) return true;
    if (labels_push(names, cell_text(label), self->limits->max_label, why))
        return !self->table->is_merging || labels_index(names, &repeat, why);
    if (label.size == 0 && self->totals.subtotal.line == line)
        (void)FAIL_AT(why, "totals", PROBLEM_BAD_LABEL,
                      "the label is empty; write one, or add totals=drop if the row is the sum of "
                      "the others");
    else if (label.size == 0)
        problem_set(why, PROBLEM_BAD_LABEL, "the label is empty; write one, or remove the row");
    if (why->code != PROBLEM_OUT_OF_SPACE) why->line = line;
    return false;
}

/* The values are read into the room after the last item, and stay there if the item is new. */
static bool add_item(reader *self, cell label, const size_t *from, problem *why)
{
    definition *out = self->out;
    size_t columns = self->columns, item = SMP_NOWHERE, line = self->row.start.line;
    size_t size = columns * sizeof(double), room = out->values.capacity - out->values.size;
    if (room < size && !buffer_reserve(&out->values, size)) return FAIL_NO_MEMORY(why);
    double *values = (double *)(out->values.data + out->values.size);
    values[0] = 1;
    for (size_t i = 0; i < columns && self->value_count > 0; i++) {
        if (!read_weight(self, row_cell(&self->row, from[i]), &values[i], why)) return false;
    }
    entry next = {label, values[0], line};
    if (self->may_have_totals && !totals_admit(&self->totals, &next)) return true;
    if (out->labels && !add_label(self, label, &item, why)) return false;
    if (item != SMP_NOWHERE) {
        for (size_t i = 0; i < columns; i++)
            ((double *)out->values.data)[item * columns + i] += values[i];
        return true;
    }
    item = self->count++;
    if (self->count * columns > self->limits->max_items)
        return FAIL_ON(why, line, PROBLEM_OVER_LIMIT,
                       "the table has more than %zu values; send fewer, or raise max_items",
                       self->limits->max_items);
    out->values.size += size;
    bool is_in_run = line == self->next_line;
    self->next_line = line + 1;
    return is_in_run || buffer_append(&out->lines, &(line_run){item, line}, sizeof(line_run)) ||
           FAIL_NO_MEMORY(why);
}

static bool add_items(reader *self, problem *why)
{
    const layout *table = self->table;
    if (!table->in_one_row)
        return add_item(self, row_cell(&self->row, table->label), self->values, why);
    if (self->count > 0)
        return ASK(why, "layout", self->row.start.line,
                   "layout=row takes one row of weights, but here is another; remove it, or choose "
                   "a weight_column instead");
    for (const size_t *each = self->values; each < self->values + self->value_count; each++) {
        cell label =
            *each < table->shift ? EMPTY_CELL : row_cell(&table->names, *each - table->shift);
        if (!add_item(self, label, each, why)) return false;
    }
    return true;
}

/* ---- Rows ---- */

/* A word of the label that may be part of the weight, as in "Paris 2 148". */
static bool hides_number(cell label, bool is_after_weight)
{
    const char *start = label.text, *end = start + label.size;
    for (const char *at = start, *stop; at < end; at = stop + 1) {
        stop = memchr(at, ' ', (size_t)(end - at)) ?: end;
        cell word = {.text = at, .size = (size_t)(stop - at)};
        bool is_outer = is_after_weight ? stop == end : at == start;
        if (!is_outer && is_digit(*at) && cell_is_number(cell_without_mark(word))) return true;
    }
    return false;
}

/* A mark and a number with more after it, as in "tea: 5, coffee: 3", but not in "12:30 h: 3". */
static bool hides_item(cell label)
{
    const char *last_space = memrchr(label.text, ' ', label.size);
    for (const char *at = label.text + 1; last_space && at < last_space; at++) {
        bool is_spaced = at[1] == ' ';
        if (strchr(":=,;", *at) && is_digit(at[1 + is_spaced]) && (is_spaced || !is_digit(at[-1])))
            return true;
    }
    return false;
}

/* Where the reader chose to cut each line at one blank or at a colon, every label has to bear that
 * out. */
static bool check_label(const reader *self, problem *why)
{
    const row *next = &self->row;
    int delimiter = self->place.delimiter;
    if (delimiter < CUT_AT_FIRST_BLANK && delimiter != ':') return true;
    if (self->table->is_cut_sure || next->count < 2) return true;
    bool is_second = delimiter == CUT_AT_FIRST_BLANK, is_marked = delimiter == CUT_AT_LAST_MARK;
    cell label = next->cells[is_second];
    const char *after = label.text + label.size, *doubt = NULL;
    cell between = {.text = after, .size = (size_t)(next->cells[1].text - after)};
    if (delimiter == ':' && (between.size > 1 || !hides_number(label, false))) return true;
    if (delimiter == ':')
        doubt = "has a number that may start a time or a ratio"; /* as in "tea 1:30" */
    else if (is_marked && cell_trim(between).size == 0)
        doubt = "lacks the mark that the other labels end with";
    else if (!self->has_wrapped_labels && label.size > 2 && *label.text == '"' && after[-1] == '"')
        doubt = "has quotes that the first rows lack, which delimiter=space would remove";
    else if (is_marked ? hides_item(label) : hides_number(label, is_second))
        doubt = "has a number that may belong to the weight or to another item";
    return !doubt || ASK(why, "delimiter", next->start.line,
                         "\"%.*s\" %s; write one item on each line, or add delimiter=%s if this is "
                         "the label",
                         EXCERPT(label), doubt, delimiter_name(delimiter));
}

static bool check_row(const reader *self, problem *why)
{
    const layout *table = self->table;
    const row *next = &self->row;
    if (next->has_open_quote)
        return REFUSE(why, next->start.line,
                      "a quote opens a cell and does not close at its end; close it, and double "
                      "any quote inside");
    bool is_short = next->count < table->min_width && next->extent > 0;
    if (!is_short && next->extent <= table->width) return check_label(self, why);
    size_t cells = is_short ? next->count : next->extent;
    if (self->place.records)
        return REFUSE(why, next->start.line, "this record has %zu values where the others have %zu",
                      cells, table->width);
    return REFUSE(why, next->start.line,
                  "\"%.*s\" has %zu cell%s where the table has %zu; %s, or set delimiter if it is "
                  "not %s",
                  EXCERPT(line_at(next->start)), cells, cells == 1 ? "" : "s", table->width,
                  is_short ? "complete the row"
                           : "put a cell that holds the delimiter in double quotes",
                  delimiter_name(self->place.delimiter) ?: "as given");
}

/* Passes a line that starts with '#', unless it would also do as a row. */
static bool pass_comment(reader *self, line_kind type, problem *why)
{
    const layout *table = self->table;
    cursor start = self->place;
    cell line = line_take(&self->place);
    bool is_within = self->rows > 0 || table->has_header;
    if (table->given.comments || type == LINE_RULE || (type == LINE_NOTE && !is_within))
        return true;

    start.end = self->place.at; /* a quote in a comment does not reach the next line */
    row_take(&self->row, &start, &self->table->cells);
    bool fits = self->row.count >= table->min_width && self->row.extent <= table->width;
    bool has_weight = table->is_counting || (self->values[0] > 0 &&
                                             cell_is_number(row_cell(&self->row, self->values[0])));
    bool is_bad_row = type == LINE_HASHED && is_within && start.delimiter <= CUT_NOWHERE;
    return !fits || !(has_weight || is_bad_row) ||
           ASK(why, "comments", self->row.start.line,
               "\"%.*s\" may be a comment or a row; add comments=true or comments=false",
               EXCERPT(line));
}

/* A line that is no row may be the real header above the rows, or the first note below them. */
static bool advise(reader *self, problem *why)
{
    const layout *table = self->table;
    cell weight = table->is_counting ? EMPTY_CELL : row_cell(&self->row, self->values[0]);
    cursor start = self->row.start;
    if (why->code != PROBLEM_BAD_TABLE || why->pointer[0] || table->in_one_row || start.records ||
        cell_is_number(weight) || (weight.size > 0 && cell_is_missing(weight)))
        return false;
    if (table->has_header && cell_equals(line_at(table->names.start), line_at(start))) {
        problem_append(why, "; this line repeats the header, so remove it");
        return false;
    }
    bool may_be_header = self->rows <= MAX_NOTES &&
                         (self->rows <= 2 || cell_mentions(line_at(start), QUANTITY_NAMES));
    size_t notes = 0;
    bool has_more = self->count == 0;
    for (cursor rest = start; rest.at < rest.end && notes <= MAX_NOTES && !has_more;) {
        cursor line = rest;
        notes += line_take(&rest).size > 0;
        self->table->cells.size = 0;
        row_take(&self->row, &line, &self->table->cells);
        has_more = notes > 1 &&
                   (table->is_counting ? self->row.count >= table->min_width
                                       : cell_is_number(row_cell(&self->row, self->values[0])));
    }
    if (!has_more && notes <= MAX_NOTES) {
        problem_append(why, "; if only notes follow from here on, add footer=%zu",
                       notes + table->given.footer);
        pointer_prepend(why, span_of("footer"));
    } else if (may_be_header && weight.size > 0 && !cell_hints_at_number(weight)) {
        bool is_top = self->rows == 1 && !table->has_header;
        problem_append(why, "; if this line is %s, add skip=%zu", is_top ? "a title" : "the header",
                       start.line - !is_top);
        pointer_prepend(why, span_of("skip"));
    }
    return false;
}

/* Notes the blank rows above a row, if they stand within the table. */
static void note_gap(reader *self)
{
    bool is_within = self->rows > 0 || self->table->has_header;
    size_t first = self->row.start.line - self->blanks;
    if (self->blanks && !self->first_blank && (is_within || first == 1)) self->first_blank = first;
    if (is_within || (self->blanks && first == 1)) self->gaps[self->blanks == 1]++;
    self->blanks = 0;
}

static bool add_rows(reader *self, problem *why)
{
    const layout *table = self->table;
    bool takes_blanks = self->place.records || table->given.blanks_are_missing == YES;
    for (const char *checked = self->place.at; self->place.at < self->place.end;) {
        if ((size_t)(self->place.at - checked) > BYTES_PER_CHECK) {
            if (!check_not_stopped(table->given.stop, why)) return false;
            checked = self->place.at;
        }
        self->table->cells.size = 0;
        line_kind type = is_digit(*self->place.at)
                             ? LINE_ROW
                             : line_kind_at(&self->place, table->given.comments);
        /* Among bare weights, "---" may stand for a missing one, or above their sum. */
        if (type == LINE_RULE && table->width == 1 && self->rows > 0) {
            cursor rest = self->place;
            if (!row_next(&(row){0}, &rest, table->given.comments, &self->table->ahead)) break;
            type = LINE_ROW;
        }
        if (type != LINE_ROW) {
            if (!pass_comment(self, type, why)) return false;
            continue;
        }
        row_take(&self->row, &self->place, &self->table->cells);
        if (self->row.extent == 0 && !takes_blanks) {
            self->blanks++;
            continue;
        }
        note_gap(self);
        self->rows++;
        if (!check_row(self, why) || !add_items(self, why)) return advise(self, why);
    }
    return self->count > 0 || REFUSE(why, table->body.line, "no rows are left; add some");
}

/* ---- The whole table ---- */

static bool index_labels(const definition *out, problem *why)
{
    size_t repeat;
    if (!out->labels || labels_index(out->labels, &repeat, why)) return true;
    if (why->code != PROBLEM_DUPLICATE_LABEL) return false;

    span label = label_at(out->labels, repeat);
    bool may_sum = out->table.scale == SMP_SCALE_WEIGHTS;
    (void)FAIL_ON(why, definition_line(out, repeat), PROBLEM_DUPLICATE_LABEL,
                  "the label \"%.*s\" is on line %zu too; %schoose another label_column, or add "
                  "label_column=none",
                  EXCERPT(label), definition_line(out, labels_find(out->labels, label)),
                  may_sum ? "add duplicates=sum to add up such rows, " : "");
    return FAILED_IN(why, span_of(may_sum ? "duplicates" : "label_column"));
}

/* Without labels an item is known by its index, which a blank row may or may not take. */
static bool check_blanks(const reader *self, problem *why)
{
    const layout *table = self->table;
    bool is_double_spaced = self->gaps[0] == 0 && self->gaps[1] > 1;
    return !self->first_blank || is_double_spaced || table->given.blanks_are_missing ||
           table->label != SMP_NOWHERE || table->in_one_row ||
           ASK(why, "blanks", self->first_blank,
               "this blank row may be nothing, or a missing value that takes an index; add "
               "blanks=skip or blanks=missing");
}

/* Among counted rows no number marks the header. It occurs once, unless files were joined. */
static bool check_counted_header(const reader *self, problem *why)
{
    const layout *table = self->table;
    const definition *out = self->out;
    cell name = layout_name(table, table->label);
    size_t item = table->has_header ? labels_find(out->labels, cell_text(name)) : 0;
    if (table->has_header ? item == SMP_NOWHERE : *(double *)out->values.data > 1) return true;
    return ASK(why, "header", definition_line(out, item),
               "\"%.*s\" may be the name of the column or a label to count; add header=true or "
               "header=false",
               EXCERPT(label_at(out->labels, item)));
}

/* Programs write the count of the weights above them. Among a few integers that is chance. */
static bool check_header(const reader *self, problem *why)
{
    const layout *table = self->table;
    if (table->given.header || self->place.records) return true;
    if (table->is_counting) return !self->out->labels || check_counted_header(self, why);
    const double *values = (const double *)self->out->values.data;
    cursor first = table->sample.rows[table->sample.first].start;
    size_t rest = self->count - 1, fractions = 0;
    if (table->has_header || cell_integer(line_at(first)) != rest) return true;
    for (size_t i = 1; i <= rest; i++) fractions += values[i] > floor(values[i]);
    return (rest < ROWS_FOR_SURE && (rest < 2 || 2 * fractions <= rest)) ||
           ASK(why, "header", first.line,
               "\"%zu\" may be a count or the first weight; add header=true or header=false", rest);
}

/* A download that failed leaves a line such as "404: Not Found" in place of the file, and a row
 * that is cut short, as "0.1 0.2 ... 0.7" is, looks like a label and a weight too. */
static bool check_lone_item(const reader *self, problem *why)
{
    const layout *table = self->table;
    if (self->count > 1 || table->width < 2 || table->is_cut_sure || table->has_header ||
        (self->place.delimiter < CUT_AT_BLANKS && self->place.delimiter != ':'))
        return true;
    const row *only = &table->sample.rows[table->sample.first];
    cell line = line_at(only->start);
    double value = *(const double *)self->out->values.data;
    bool is_error = (value >= 400 && value < 600) || cell_mentions(line, "error ");
    return !(is_error || hides_number(only->cells[0], false)) ||
           ASK(why, "delimiter", only->start.line,
               "\"%.*s\" may be %s; send the whole table, or add delimiter=%s if it is one item",
               EXCERPT(line), is_error ? "the error message of a download" : "a row cut short",
               delimiter_name(self->place.delimiter));
}

/* ---- The options that would force this reading ---- */

static void note_number(definition *out, const char *option, size_t value)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%zu", value);
    definition_note_option(out, option, digits);
}

/* A column goes by its number, since a name may be missing or repeated, and a key by its name. */
static void note_column(const reader *self, const char *option, size_t column)
{
    cell key = self->place.records ? row_cell(&self->table->names, column) : EMPTY_CELL;
    if (column == SMP_NOWHERE)
        definition_note_option(self->out, option, "none");
    else if (key.size == 0 || cell_integer(key) != SMP_NOWHERE || cell_is(key, "none "))
        note_number(self->out, option, column + 1);
    else
        definition_note_option(self->out, option, key.text);
}

static void note_reading(const reader *self)
{
    const layout *table = self->table;
    definition *out = self->out;
    const char mark[] = {(char)table->start.delimiter, '\0'};
    bool is_text = !table->start.records;
    if (is_text)
        definition_note_option(out, "delimiter", delimiter_name(table->start.delimiter) ?: mark);
    if (is_text || table->given.decimal)
        definition_note_option(out, "decimal", self->mark == ',' ? "comma" : "point");
    if (is_text) {
        definition_note_option(out, "header", table->has_header ? "true" : "false");
        note_number(out, "skip", (table->has_header ? table->names.start : table->body).line - 1);
        if (table->given.footer > 0 || table->given.has_footer)
            note_number(out, "footer", table->given.footer);
    }
    bool has_violation = table->given.violation_column;
    if (table->in_one_row)
        definition_note_option(out, "layout", "row");
    else if (self->columns > 1U + has_violation)
        definition_note_option(out, "weight_column", table->given.weight_column);
    else
        note_column(self, "weight_column", table->is_counting ? SMP_NOWHERE : self->values[0]);
    if (!table->in_one_row || csv_is_none(table->given.label_column))
        note_column(self, "label_column", out->labels ? table->label : SMP_NOWHERE);
    if (has_violation) note_column(self, "violation_column", self->values[self->value_count - 1]);
}

/* ---- Reading ---- */

/* Reads the rows from the start, without the total in place `total` unless that is 0. */
static bool read_rows(reader *self, layout *table, definition *out, const limits *bounds,
                      size_t total, problem *why)
{
    const csv_options *given = &table->given;
    *self = (reader){table, out, bounds, .place = table->body, .mark = given->decimal};
    self->values = (const size_t *)table->values.data;
    self->value_count = table->values.size / sizeof *self->values;
    self->columns = table->in_one_row || table->is_counting ? 1 : self->value_count;
    self->has_wrapped_labels = has_wrapped_labels(table);
    bool has_labels = table->in_one_row ? table->names.count > 0 : table->label != SMP_NOWHERE;
    self->totals = (totals){has_labels, given->drop_totals == YES, .known = total};
    self->may_have_totals = given->drop_totals != NO && !table->is_counting && self->columns == 1;
    if (self->columns > 1) out->columns = self->columns;
    out->values.size = out->lines.size = 0;
    if (!has_labels || csv_is_none(given->label_column)) return add_rows(self, why);
    labels_free(out->labels);
    out->labels = labels_new(out->values.allocator);
    return out->labels ? add_rows(self, why) : FAIL_NO_MEMORY(why);
}

static bool read_items(layout *table, definition *out, const limits *bounds, problem *why)
{
    reader self;
    if (!read_rows(&self, table, out, bounds, 0, why)) return false;
    /* Only the end of the table shows a total that has no telling label. Read again without it. */
    const entry *total = totals_find(&self.totals);
    size_t place = total == &self.totals.first ? 1 : self.totals.count;
    if (total && self.totals.drops && !read_rows(&self, table, out, bounds, place, why))
        return false;
    buffer_trim(&out->values);
    if (out->labels) labels_trim(out->labels);
    if (!index_labels(out, why)) return false;
    if (total && !self.totals.drops)
        return ASK(why, "totals", total->line,
                   "\"%.*s%s%.15g\" may be an item or the total of the others; add totals=drop or "
                   "totals=keep",
                   EXCERPT(total->label), total->label.size ? " " : "", total->value);
    note_reading(&self);
    return check_blanks(&self, why) && check_header(&self, why) && check_lone_item(&self, why);
}

static bool find_layout(layout *self, smp_scale scale, problem *why)
{
    if (self->is_merging && scale == SMP_SCALE_LOG_WEIGHTS)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "%s adds rows up, which is wrong for logarithms; remove it, or send plain "
                    "weights",
                    self->is_counting ? "weight_column=none" : "duplicates=sum");
    if (!self->start.records && !layout_find_delimiter(self, why)) return false;
    layout_sample(self);
    if (self->sample.cells.failed) return FAIL_NO_MEMORY(why);
    return layout_find_header(self, why) && layout_find_columns(self, why);
}

bool table_read(definition *out, const csv_options *given, cursor start, const limits *bounds,
                problem *why)
{
    layout table = {
        .given = *given,
        .is_counting = csv_is_none(given->weight_column),
        .is_merging = csv_is_none(given->weight_column) || given->sum_duplicates == YES,
        .is_fitness = out->table.scale == SMP_SCALE_FITNESS,
        .start = start,
    };
    buffer *used[] = {&table.cells,  &table.ahead,   &table.sample.cells,
                      &table.values, &table.scratch, &table.caption};
    out->lines = (buffer){.allocator = out->values.allocator};
    for (size_t i = 0; i < COUNT_OF(used); i++) *used[i] = out->lines;
    bool read = find_layout(&table, out->table.scale, why) && read_items(&table, out, bounds, why);
    /* Names that end in numbers, as "Pixel 8" does, are cut like labels with weights. */
    if (!read && why->line && table.start.delimiter == CUT_AT_LAST_BLANK && !table.is_cut_sure &&
        !strstr(why->detail, "weight_column"))
        problem_append(why, "; if each whole line is a label, add weight_column=none");

    /* Cells that found no memory were left out, so any other outcome is void. */
    for (size_t i = 0; i < COUNT_OF(used); i++) {
        if (used[i]->failed) read = FAIL_NO_MEMORY(why);
        buffer_free(used[i]);
    }
    return read;
}

bool csv_read_text(definition *out, const csv_options *given, span text, const limits *bounds,
                   problem *why)
{
    cursor start = {.at = text.text, .end = text.text + text.size, .line = 1};
    return table_read(out, given, start, bounds, why);
}
