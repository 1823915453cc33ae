/* Holds every row to the layout, and makes items of them. What only the whole table can show is
 * settled here: the decimal mark, blank rows, comments among the rows, and totals. */
#include "proto/table/reader.h"

#include "proto/base/utf8.h"

#include <math.h>
#include <stdio.h>

/* clang-format off */
#define TOTAL_NAMES \
    "total totals subtotal sum summe gesamt insgesamt gesamtsumme gesamtergebnis totaal " \
    "eindtotaal totale totalt somme suma summa totalsumma razem celkem toplam yhteensä összesen " \
    "Итого итого Всего итог 合计 总计 合計 総計 總計 합계 총합계 "
/* clang-format on */
#define MEAN_NAMES "average avg mean all " /* "All" is the margin of pandas' pivot tables */

/* The cells of a report are rounded, and their total is not quite the sum of what they show. */
#define ROUNDING 0.01
#define EXACTLY 1e-9

/* The exact sum of this many rows is no coincidence, whatever its label. On top it takes more,
 * since in a short list the first weight is often half of the whole. */
#define ROWS_FOR_SURE_SUM 4
#define ROWS_FOR_SURE_SUM_ON_TOP 8

typedef struct entry {
    cell label;
    double value;
    size_t line;
} entry;

typedef struct totals {
    answer drop;
    size_t count;
    double sum, group, largest; /* of all rows, of those since a subtotal, and before the last */
    entry first, last, subtotal;
} totals;

typedef struct reader {
    layout *table;
    definition *out;
    const limits *limits;
    const size_t *values; /* the columns that hold them */
    size_t value_count;
    size_t columns; /* values of one item */
    bool is_merging;

    cursor place;
    buffer cells, ahead; /* of this row, and of one that is looked at out of turn */
    row row;
    size_t rows, count; /* rows and items so far */
    size_t next_line;   /* the one that would continue the items' run of lines */

    char mark; /* 0 until a weight needs one */
    const char *unit;
    size_t mark_line, unit_line;         /* where each was seen */
    size_t blanks, first_blank, gaps[2]; /* since the last row; rows after none, and after one */
    totals totals;
} reader;

static bool is_at_end(reader *self)
{
    cursor rest = self->place;
    return !row_next(&(row){0}, &rest, self->table->comments, &self->ahead);
}

/* ---- The decimal mark ---- */

/* The weights that are numbers under both marks, as 1,234 and 1.234 are. */
typedef struct doubts {
    entry first;
    size_t commas;
    bool has_final_zero, has_integer;
} doubts;

static void observe_mark(reader *self, doubts *seen, cell weight, size_t line)
{
    number point, comma;
    bool is_point = cell_read_number(weight, '.', &point);
    if (!cell_has(weight, '.') && !cell_has(weight, ',')) {
        seen->has_integer |= is_point && point.value != 0;
        return;
    }
    bool is_json = self->place.records && !weight.is_quoted;
    bool is_comma = !is_json && cell_read_number(weight, ',', &comma);
    if (is_point != is_comma) {
        self->mark = is_point ? '.' : ',';
        self->mark_line = line;
    } else if (is_point) {
        if (!seen->first.line) seen->first = (entry){weight, .line = line};
        seen->commas += cell_has(weight, ',');
        seen->has_final_zero |= cell_ends_with(weight, "0");
    }
}

/* Where commas delimit, the mark is the point. But a program that writes 17 would not write 2.500,
 * and a quoted "1,234" needs company and a bare integer to show that it has thousands. */
static bool is_point_by_custom(const reader *self, const doubts *seen)
{
    int delimiter = self->place.delimiter;
    bool is_csv = delimiter == ',' || (delimiter == CUT_NOWHERE && seen->first.label.is_quoted);
    if (seen->commas > 0) return is_csv && seen->commas > 1 && seen->has_integer;
    return delimiter == ',' && !(seen->has_final_zero && seen->has_integer);
}

/* Looks through the table, once, for a weight that is a number under one mark only. */
static bool find_mark(reader *self, problem *why)
{
    doubts seen = {0};
    cursor place = self->table->body;
    for (row each; !self->mark && row_next(&each, &place, self->table->comments, &self->ahead);) {
        for (size_t i = 0; i < self->value_count && !self->mark; i++)
            observe_mark(self, &seen, row_cell(&each, self->values[i]), each.start.line);
    }
    if (self->mark) return true;
    self->mark = '.';
    return !seen.first.line || is_point_by_custom(self, &seen) ||
           ASK(why, "decimal", seen.first.line,
               "\"%.*s\" may have thousands or decimals, and no other weight shows which; add "
               "decimal=point or decimal=comma",
               EXCERPT(seen.first.label));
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

static bool has_mark(cell weight)
{
    for (size_t i = 0; i < weight.size; i++) {
        if (weight.text[i] == '.' || weight.text[i] == ',') return true;
    }
    return false;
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

/* ---- Totals ---- */

/* "Total", "Grand total:" and the like, with no other word. */
static bool means_total(cell label)
{
    cell word;
    if (word_take(&label, &word) && cell_is(word, "grand sub ")) word_take(&label, &word);
    return cell_is(word, TOTAL_NAMES) && !word_take(&label, &word);
}

static bool is_near(double value, double aim, double tolerance)
{
    return fabs(value - aim) < tolerance * fabs(aim);
}

static inline bool sums_up(const entry *next, double sum)
{
    cell label = next->label;
    return is_near(next->value, sum, ROUNDING) &&
           (label.size == 0 || cell_mentions(label, TOTAL_NAMES) || cell_is(label, "all "));
}

/* Whether the row would be the exact sum or the mean of the others, if it were the last. */
static inline bool concludes(const totals *self, const entry *next)
{
    return (self->count >= ROWS_FOR_SURE_SUM && is_near(next->value, self->sum, EXACTLY)) ||
           (is_near(next->value * (double)self->count, self->sum, ROUNDING) && self->count > 2 &&
            next->value < self->largest && cell_is(next->label, MEAN_NAMES));
}

/* Notes a row, and returns false if it is a total to drop. */
static bool admit(reader *owner, const entry *next)
{
    totals *self = &owner->totals;
    if (self->drop == NO || !isfinite(next->value)) return true;
    if (self->last.value > self->largest) self->largest = self->last.value;
    bool is_sum = sums_up(next, self->group) || sums_up(next, self->sum) ||
                  (concludes(self, next) && is_at_end(owner));
    if (self->drop == YES && (is_sum || means_total(next->label))) {
        self->group = 0;
        return false;
    }
    /* In counts that fall, the second row is often near the first. That makes it no total. */
    if (is_sum && self->count > 1 && !self->subtotal.line) self->subtotal = *next;
    self->last = *next;
    if (self->count++ == 0) self->first = *next;
    self->sum += next->value;
    self->group += next->value;
    return true;
}

/* A total that is out of date, or whose rows are not all listed, still exceeds every item. */
static const entry *find_total(const totals *self)
{
    const entry *first = &self->first, *last = &self->last;
    double rest = self->sum - first->value;
    if (self->subtotal.line) return &self->subtotal;
    if (self->count > 2 &&
        (sums_up(first, rest) ||
         (self->count > ROWS_FOR_SURE_SUM_ON_TOP && is_near(first->value, rest, EXACTLY)) ||
         (first->value >= self->largest && first->value > last->value &&
          means_total(first->label))))
        return first;
    bool stands_out = self->count > 2 ? last->value > self->largest : last->value >= first->value;
    return self->count > 1 && stands_out && means_total(last->label) ? last : NULL;
}

static bool check_totals(const totals *self, problem *why)
{
    const entry *total = find_total(self);
    if (!total) return true;
    /* The first row is read before its sum is known, so only its label can drop it. */
    bool can_drop = total != &self->first || means_total(total->label);
    return ASK(why, "totals", total->line,
               "\"%.*s\" may be an item or the total of the others; %s, or add totals=keep",
               EXCERPT(total->label), can_drop ? "add totals=drop" : "remove the row");
}

/* ---- Items ---- */

/* Sets *item to the earlier item that the row is added to, if there is one. */
static bool add_label(reader *self, cell label, size_t *item, problem *why)
{
    labels *names = self->out->labels;
    size_t line = self->row.start.line, known = SMP_NOWHERE;
    if (label.escape) label = cell_unescape(label, &self->table->scratch);
    if (self->is_merging) known = labels_find(names, cell_text(label));
    if (known != SMP_NOWHERE) {
        *item = known;
        return true;
    }
    if (labels_push(names, cell_text(label), self->limits->max_label, why))
        return !self->is_merging || labels_index(names, &known, why);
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
    if (!admit(self, &(entry){label, values[0], line})) return true;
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
    row_take(&self->row, &start, &self->cells);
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
        self->cells.size = 0;
        row_take(&self->row, &line, &self->cells);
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
        self->cells.size = 0;
        line_kind type = line_kind_at(&self->place, table->comments);
        /* Among bare weights, "---" may stand for a missing one, or above their sum. */
        if (type == LINE_RULE && table->width == 1 && self->rows > 0) {
            if (is_at_end(self)) break;
            type = LINE_ROW;
        }
        if (type != LINE_ROW) {
            if (!pass_comment(self, type, why)) return false;
            continue;
        }
        row_take(&self->row, &self->place, &self->cells);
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
static bool check_not_error(const reader *self, problem *why)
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

static bool read_items(reader *self, problem *why)
{
    const layout *table = self->table;
    definition *out = self->out;
    self->values = (const size_t *)table->values.data;
    self->value_count = table->values.size / sizeof *self->values;
    self->columns = table->in_one_row || table->is_counting ? 1 : self->value_count;
    self->place = table->body;
    bool has_labels = table->in_one_row ? table->names.count > 0 : table->label != SMP_NOWHERE;
    bool may_sum = has_labels && !table->is_counting && self->columns == 1;
    self->totals.drop = may_sum ? table->given.drop_totals : NO;
    if (self->columns > 1) out->columns = self->columns;
    if (has_labels && !csv_is_none(table->given.label_column)) {
        out->labels = labels_new(out->values.allocator);
        if (!out->labels) return FAIL_NO_MEMORY(why);
    }
    if (!add_rows(self, why)) return false;
    buffer_trim(&out->values);
    if (out->labels) labels_trim(out->labels);
    return index_labels(out, why) && check_totals(&self->totals, why) && check_blanks(self, why) &&
           check_counted_header(self, why) && check_not_error(self, why);
}

static bool find_layout(layout *self, smp_scale scale, bool is_merging, problem *why)
{
    if (is_merging && scale == SMP_SCALE_LOG_WEIGHTS)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "%s adds rows up, which is wrong for logarithms; remove it, or send plain "
                    "weights",
                    self->is_counting ? "weight_column=none" : "duplicates=sum");
    if (!self->start.records && !layout_find_delimiter(self, why)) return false;
    layout_sample(self);
    if (self->sample.cells.failed) return FAIL_NO_MEMORY(why);
    return layout_find_header(self, why) && layout_find_columns(self, why);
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

bool table_read(definition *out, const csv_options *given, cursor start, const limits *bounds,
                problem *why)
{
    const buffer empty = {.allocator = out->values.allocator};
    layout table = {
        .given = *given,
        .comments = given->comments,
        .is_counting = csv_is_none(given->weight_column),
        .is_fitness = out->table.scale == SMP_SCALE_FITNESS,
        .start = start,
    };
    reader items = {
        .table = &table,
        .out = out,
        .limits = bounds,
        .is_merging = table.is_counting || given->sum_duplicates == YES,
        .mark = given->decimal,
    };
    out->lines = items.cells = items.ahead = table.sample.cells = table.values = table.scratch =
        table.caption = empty;
    bool read =
        find_layout(&table, out->table.scale, items.is_merging, why) && read_items(&items, why);
    if (read) note_reading(&items);

    /* Cells that found no memory were left out, so any other outcome is void. */
    buffer *used[] = {&items.cells,  &items.ahead,   &table.sample.cells,
                      &table.values, &table.scratch, &table.caption};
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
