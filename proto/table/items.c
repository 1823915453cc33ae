/* Holds every row to the layout, and makes items of them. What only the whole table can show is
 * settled here: the decimal mark, blank rows, and comments among the rows. */
#include "proto/table/reader.h"

#include "proto/base/utf8.h"

#include <math.h>
#include <stdio.h>

typedef struct reader {
    layout *table;
    definition *out;
    const limits *limits;
    const size_t *values; /* the columns that hold them */
    size_t value_count;
    size_t columns; /* values of one item */
    bool may_have_totals;

    cursor place;
    row row;
    size_t rows, entries, count; /* so far; `count` is of the items that the entries came to */
    size_t next_line;            /* the one that would continue the items' run of lines */

    char mark; /* 0 until a weight needs one */
    const char *unit;
    size_t mark_line, unit_line;         /* where each was seen */
    size_t blanks, first_blank, gaps[2]; /* since the last row; rows after none, and after one */
    totals totals;
} reader;

/* ---- The decimal mark ---- */

static bool has_mark(cell weight)
{
    for (size_t i = 0; i < weight.size; i++) {
        if (weight.text[i] == '.' || weight.text[i] == ',') return true;
    }
    return false;
}

/* The weights that are numbers under both marks, as 1,234 and 1.234 are. */
typedef struct doubts {
    cell first;
    size_t line, commas;
    bool has_integer;
} doubts;

static void observe_mark(reader *self, doubts *seen, cell weight, size_t line)
{
    number point, comma;
    bool is_point = cell_read_number(weight, '.', &point);
    bool is_json = self->place.records && !weight.is_quoted;
    if (!has_mark(weight)) {
        seen->has_integer |= is_point && point.value != 0;
    } else if (is_point != (!is_json && cell_read_number(weight, ',', &comma))) {
        self->mark = is_point ? '.' : ',';
        self->mark_line = line;
    } else if (is_point) {
        if (!seen->line) *seen = (doubts){weight, line, 0, seen->has_integer};
        seen->commas += cell_has(weight, ',');
    }
}

/* Looks through the table, once, for a weight that is a number under one mark only. Failing that,
 * the mark is the point where commas delimit, if the integers agree: beside them, groups of three
 * digits are thousands. So 1.234 must stand beside none, and "1,234" needs one, and company. */
static bool find_mark(reader *self, problem *why)
{
    doubts seen = {0};
    layout *table = self->table;
    cursor place = table->body;
    for (row each; !self->mark && row_next(&each, &place, table->comments, &table->ahead);) {
        for (size_t i = 0; i < self->value_count && !self->mark; i++)
            observe_mark(self, &seen, row_cell(&each, self->values[i]), each.start.line);
    }
    if (self->mark) return true;
    self->mark = '.';
    bool is_csv = place.delimiter == ',' ||
                  (place.delimiter == CUT_NOWHERE && seen.first.is_quoted && seen.commas > 0);
    return !seen.line || (is_csv && (seen.has_integer ? seen.commas > 1 : seen.commas == 0)) ||
           ASK(why, "decimal", seen.line,
               "\"%.*s\" may have thousands or decimals, and no other weight shows which; add "
               "decimal=point or decimal=comma",
               EXCERPT(seen.first));
}

/* ---- Weights ---- */

/* An individual may be unevaluated. A log-weight that is merely missing is not known to be null. */
static bool read_non_number(const reader *self, cell weight, double *out, problem *why)
{
    smp_scale scale = self->out->table.scale;
    size_t line = self->row.start.line;
    const char *mark = self->mark == '.' ? "point" : "comma";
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
    if (!self->mark_line)
        return ASK(why, "decimal", line,
                   "\"%.*s\" is not a number with a decimal %s; correct it, or change decimal",
                   EXCERPT(weight), mark);
    return REFUSE(why, line,
                  "\"%.*s\" does not go with the decimal %s of line %zu; write all the weights the "
                  "same way",
                  EXCERPT(weight), mark, self->mark_line);
}

/* Among percentages, a bare 30 may be 30% or 3000%. */
static bool check_unit(reader *self, cell weight, number read, problem *why)
{
    if (read.value == 0 || isinf(read.value) || self->columns > 1) return true;
    if (!self->unit_line) {
        self->unit = read.unit;
        self->unit_line = self->row.start.line;
    }
    return read.unit == self->unit ||
           REFUSE(why, self->row.start.line,
                  "\"%.*s\" is not in the unit of line %zu; give all the weights the same sign, or "
                  "none",
                  EXCERPT(weight), self->unit_line);
}

static bool read_weight(reader *self, cell weight, double *out, problem *why)
{
    if (weight.escape) weight = cell_unescape(weight, &self->table->scratch);
    if (!self->mark && has_mark(weight) && !find_mark(self, why)) return false;
    number read;
    bool is_json = self->place.records && !weight.is_quoted;
    if (!cell_read_number(weight, self->mark == ',' && !is_json ? ',' : '.', &read))
        return read_non_number(self, weight, out, why);
    *out = read.value;
    if (!isnan(read.value)) return check_unit(self, weight, read, why);
    if (cell_mentions(weight, "nan ")) return true;
    problem_set(why, PROBLEM_BAD_WEIGHT,
                "%.*s is beyond a double; rescale the numbers, or send their logarithms",
                EXCERPT(weight));
    why->line = self->row.start.line;
    return false;
}

/* ---- Items ---- */

/* Sets *item to the earlier item that the row is added to, if there is one. */
static bool add_label(reader *self, cell label, size_t *item, problem *why)
{
    labels *names = self->out->labels;
    size_t line = self->row.start.line, known = SMP_NOWHERE;
    if (label.escape) label = cell_unescape(label, &self->table->scratch);
    if (self->table->is_merging) known = labels_find(names, cell_text(label));
    if (known != SMP_NOWHERE) {
        *item = known;
        return true;
    }
    if (labels_push(names, cell_text(label), self->limits->max_label, why))
        return !self->table->is_merging || labels_index(names, &known, why);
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
    size_t columns = self->columns, item = self->count, line = self->row.start.line;
    double *values = (double *)buffer_reserve(&out->values, columns * sizeof(double));
    if (!values) return FAIL_NO_MEMORY(why);
    values[0] = 1;
    for (size_t i = 0; i < columns && self->value_count > 0; i++) {
        if (!read_weight(self, row_cell(&self->row, from[i]), &values[i], why)) return false;
    }
    entry next = {label, values[0], line, ++self->entries};
    if (self->may_have_totals && !totals_admit(&self->totals, &next)) return true;
    if (out->labels && !add_label(self, label, &item, why)) return false;
    if (item < self->count) {
        for (size_t i = 0; i < columns; i++)
            ((double *)out->values.data)[item * columns + i] += values[i];
        return true;
    }
    if (++self->count * columns > self->limits->max_items) {
        problem_set(why, PROBLEM_OVER_LIMIT,
                    "the table has more than %zu values; send fewer, or raise max_items",
                    self->limits->max_items);
        why->line = line;
        return false;
    }
    out->values.size += columns * sizeof(double);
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

/* As in "tea 1:30", where the colon may be that of a time or of odds. */
static bool splits_number(const row *self)
{
    cell label = self->cells[0];
    const char *end = label.text + label.size, *space = memrchr(label.text, ' ', label.size);
    return space && end + 1 == self->cells[1].text && is_digit(space[1]) && is_digit(end[-1]);
}

/* Where the reader chose to cut each line at one blank or at a colon, every label has to bear that
 * out. */
static bool check_label(const reader *self, problem *why)
{
    const row *next = &self->row;
    int delimiter = self->place.delimiter;
    if (self->table->is_cut_sure || next->count < 2) return true;
    if (delimiter == ':' && splits_number(next))
        return ASK(why, "delimiter", next->start.line,
                   "\"%.*s\" may end in a time or a ratio; write each weight as one number, or add "
                   "delimiter=colon",
                   EXCERPT(line_at(next->start)));
    if (delimiter < CUT_AT_FIRST_BLANK) return true;
    bool is_second = delimiter == CUT_AT_FIRST_BLANK, is_marked = delimiter == CUT_AT_LAST_MARK;
    cell label = next->cells[is_second];
    const char *after = label.text + label.size, *doubt = NULL;
    if (is_marked && utf8_trim(span_between(after, next->cells[1].text)).size == 0)
        doubt = "lacks the mark that the other labels end with";
    else if (label.size > 2 && label.text[0] == '"' && after[-1] == '"')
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
                  is_short ? "complete the row" : "put a cell that holds the delimiter in quotes",
                  delimiter_name(self->place.delimiter) ?: "as given");
}

/* Passes a line that starts with '#', unless it would also do as a row. */
static bool pass_comment(reader *self, line_kind type, problem *why)
{
    const layout *table = self->table;
    cursor start = self->place;
    cell line = line_take(&self->place);
    bool is_within = self->rows > 0 || table->has_header;
    if (table->comments || type == LINE_RULE || (type == LINE_NOTE && !is_within)) return true;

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
    while (self->place.at < self->place.end) {
        self->table->cells.size = 0;
        line_kind type = line_kind_at(&self->place, table->comments);
        /* Among bare weights, "---" may stand for a missing one, or above their sum. */
        if (type == LINE_RULE && table->width == 1 && self->rows > 0) {
            cursor rest = self->place;
            if (!row_next(&(row){0}, &rest, table->comments, &self->table->ahead)) break;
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
    (void)FAIL_AT(why, may_sum ? "duplicates" : "label_column", PROBLEM_DUPLICATE_LABEL,
                  "the label \"%.*s\" is on line %zu too; %schoose another label_column, or add "
                  "label_column=none",
                  EXCERPT(label), definition_line(out, labels_find(out->labels, label)),
                  may_sum ? "add duplicates=sum to add up such rows, " : "");
    why->line = definition_line(out, repeat);
    return false;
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
    if (!table->is_counting || table->given.header || self->place.records || !out->labels)
        return true;
    cell name = layout_name(table, table->label);
    size_t item = table->has_header ? labels_find(out->labels, cell_text(name)) : 0;
    if (table->has_header ? item == SMP_NOWHERE : *(double *)out->values.data > 1) return true;
    return ASK(why, "header", definition_line(out, item),
               "\"%.*s\" may be the name of the column or a label to count; add header=true or "
               "header=false",
               EXCERPT(label_at(out->labels, item)));
}

/* A download that failed leaves a line such as "404: Not Found" in place of the file. */
static bool check_lone_item(const reader *self, problem *why)
{
    const layout *table = self->table;
    if (self->count > 1 || !self->out->labels || table->is_cut_sure || table->has_header ||
        (self->place.delimiter < CUT_AT_BLANKS && self->place.delimiter != ':'))
        return true;
    cursor first = table->sample.rows[table->sample.first].start;
    cell line = line_at(first);
    double value = *(const double *)self->out->values.data;
    bool is_status = value >= 400 && value < 600;
    return !(is_status || cell_mentions(line, "error ")) ||
           ASK(why, "delimiter", first.line,
               "\"%.*s\" may be the error message of a download; send the file itself, or add "
               "delimiter=%s if this is the only item",
               EXCERPT(line), delimiter_name(self->place.delimiter));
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

static void note_columns(const reader *self)
{
    const layout *table = self->table;
    bool has_violation = table->given.violation_column;
    if (table->in_one_row)
        definition_note_option(self->out, "layout", "row");
    else if (self->columns > 1U + has_violation)
        definition_note_option(self->out, "weight_column", table->given.weight_column);
    else
        note_column(self, "weight_column", table->is_counting ? SMP_NOWHERE : self->values[0]);
    if (!table->in_one_row || csv_is_none(table->given.label_column))
        note_column(self, "label_column", self->out->labels ? table->label : SMP_NOWHERE);
    if (has_violation) note_column(self, "violation_column", self->values[self->value_count - 1]);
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
    note_columns(self);
}

/* ---- Reading ---- */

static bool read_rows(reader *self, layout *table, definition *out, const limits *bounds,
                      size_t total, problem *why)
{
    const csv_options *given = &table->given;
    size_t value_count = table->values.size / sizeof(size_t);
    bool has_labels = table->in_one_row ? table->names.count > 0 : table->label != SMP_NOWHERE;
    *self = (reader){table,
                     out,
                     bounds,
                     (const size_t *)table->values.data,
                     value_count,
                     .columns = table->in_one_row || table->is_counting ? 1 : value_count,
                     .place = table->body,
                     .mark = given->decimal,
                     .totals = {has_labels, given->drop_totals == YES, total}};
    self->may_have_totals = given->drop_totals != NO && !table->is_counting && self->columns == 1;
    if (self->columns > 1) out->columns = self->columns;
    out->values.size = out->lines.size = 0;
    labels_free(out->labels);
    bool keeps_labels = has_labels && !csv_is_none(given->label_column);
    out->labels = keeps_labels ? labels_new(out->values.allocator) : NULL;
    return keeps_labels && !out->labels ? FAIL_NO_MEMORY(why) : add_rows(self, why);
}

static bool read_items(layout *table, definition *out, const limits *bounds, problem *why)
{
    reader self;
    if (!read_rows(&self, table, out, bounds, 0, why)) return false;
    /* Only the end of the table shows a total that has no telling label. Read again without it. */
    const entry *total = totals_find(&self.totals);
    if (total && self.totals.drops && !read_rows(&self, table, out, bounds, total->place, why))
        return false;
    buffer_trim(&out->values);
    if (out->labels) labels_trim(out->labels);
    if (!index_labels(out, why)) return false;
    if (total && !self.totals.drops)
        return ASK(why, "totals", total->line,
                   "\"%.*s%s%.15g\" may be an item or the total of the others; add totals=drop or "
                   "totals=keep",
                   EXCERPT(total->label), total->label.size ? " " : "", total->value);
    if (!check_blanks(&self, why) || !check_counted_header(&self, why) ||
        !check_lone_item(&self, why))
        return false;
    note_reading(&self);
    return true;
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
        .comments = given->comments,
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
