#include "proto/table/row.h"

#include "proto/table/formatted_number.h"
#include "proto/table/words.h"

typedef struct row_size {
    size_t width;  /* cells */
    size_t extent; /* cells up to the last that is not empty; 0 for a blank row */
} row_size;

void row_begin(row_reader *self, const layout *table)
{
    *self = (row_reader){.table = table, .place = table->body, .names = table->names};
}

/* Where a column's cell is kept. */
static cell *place_for(row_reader *self, size_t column, cell *unused)
{
    const layout *table = self->table;
    if (column == table->weight) return &self->row.weight;
    if (column == table->label) return &self->row.label;
    bool is_value = table->columns > 1 && column < table->extent && table->position[column];
    return is_value ? &self->weights[table->position[column] - 1] : unused;
}

static row_size take_row(row_reader *self)
{
    const layout *table = self->table;
    data_row *out = &self->row;
    *out = (data_row){.weight.text = "", .label.text = "", .line = self->place.line};
    for (size_t i = 1; i < table->columns; i++) self->weights[i] = out->weight;
    row_size size = {0};
    for (cell unused;; size.width++) {
        cell *each = place_for(self, size.width, &unused);
        if (!cursor_next(&self->place, each)) break;
        if (each->size > 0) size.extent = size.width + 1;
    }
    /* In a single column, Python writes a missing value as "" to tell it from a blank row. */
    if (size.width == 1 && out->weight.quoted) size.extent = 1;
    return size;
}

static bool fits(const layout *table, row_size size)
{
    return size.width >= table->min_width && size.extent <= table->extent;
}

/* Whether a line that starts with '#' fits as a row, even one with a bad weight. */
static bool resembles_row(const layout *table, row_size size, const data_row *row)
{
    if (table->weight == 0 || !fits(table, size)) return false;
    return table->body.delimiter < SPLIT_NOWHERE || table->weight == SMP_NOWHERE ||
           formatted_number_is_number(row->weight);
}

/* In "Route 66 5" the label ends in a number, but in "Paris 2 148" the weight has a space. */
static bool check_split(row_reader *self, problem *why)
{
    const layout *table = self->table;
    int delimiter = table->body.delimiter;
    cell label = self->row.label;
    cursor words = {.at = label.text, .end = label.text + label.size, .delimiter = delimiter};
    cell word = cursor_cell(words, delimiter == SPLIT_AT_LAST_BLANK); /* next to the weight */
    if (word.size == 0 || word.size == label.size || !is_digit(word.text[0]) ||
        !formatted_number_is_number(word))
        return true;
    bool only_warns = csv_is_none(table->options.label_column);
    return FAIL_ON_LINE(only_warns ? &self->doubt : why, self->row.line,
                        "\"%.*s\" may be part of the label \"%.*s\", of the weight, or a column of "
                        "its own; if it is the label's, add delimiter=%s",
                        EXCERPT(word), EXCERPT(label), DELIMITER_NAME(delimiter)) ||
           only_warns;
}

static bool fail_row(const row_reader *self, bool may_be_comment, row_size size, problem *why)
{
    const layout *table = self->table;
    if (may_be_comment)
        return FAIL_ON_LINE(why, self->row.line,
                            "\"%.*s\" may be a comment or a row whose label starts with #; add "
                            "comments=true or comments=false",
                            EXCERPT(cursor_line(self->start)));
    if (self->place.open_quote)
        return FAIL_ON_LINE(why, self->row.line,
                            "a quote opens a cell and does not close at its end; close it, and "
                            "double any quote inside");
    bool is_short = size.width < table->min_width;
    return FAIL_ON_LINE(why, self->row.line,
                        "\"%.*s\" has %zu cell%s where the table has %zu; %s, or set delimiter if "
                        "it is not %s",
                        EXCERPT(cursor_line(self->start)), is_short ? size.width : size.extent,
                        size.width == 1 ? "" : "s", table->extent,
                        is_short ? "complete the row"
                                 : "put a cell that holds the delimiter in quotes",
                        DELIMITER_NAME(table->body.delimiter));
}

static bool check_row(row_reader *self, line_kind type, row_size size, problem *why)
{
    const layout *table = self->table;
    bool may_be_comment = type == LINE_HASHED && !table->hash_labels;
    if (may_be_comment || self->place.open_quote || !fits(table, size))
        return fail_row(self, may_be_comment, size, why);
    int delimiter = table->body.delimiter;
    bool cut_at_one_blank = delimiter == SPLIT_AT_FIRST_BLANK || delimiter == SPLIT_AT_LAST_BLANK;
    return !cut_at_one_blank || table->certain_delimiter || check_split(self, why);
}

/* Moves past a line that starts with '#', if it is a comment. */
static bool take_comment(row_reader *self, line_kind type)
{
    const layout *table = self->table;
    cursor next = self->start;
    cursor_take_line(&next);
    self->place.end = next.at; /* a quote in a comment does not reach the next line */
    row_size size = take_row(self);
    bool is_comment = type == LINE_COMMENT || !resembles_row(table, size, &self->row);
    self->place = is_comment ? next : self->start;
    if (!is_comment) return false;

    bool like_rows = (type == LINE_HASHED && table->hash_labels) ||
                     csv_is_none(table->options.weight_column) ||
                     (table->body.delimiter < SPLIT_NOWHERE && fits(table, size) &&
                      formatted_number_is_number(self->row.weight));
    if (like_rows && !table->options.comments && !self->doubt.line)
        (void)FAIL_ON_LINE(&self->doubt, self->row.line,
                           "this was ignored as a comment, but could be a row; add comments=true "
                           "or comments=false");
    return true;
}

/* A single word above a blank row is a title, unless it is familiar, or quoted as R's names are. */
static bool names_the_weights(const layout *table)
{
    return table->names.at && (words_name_quantity(layout_name(table, table->weight)) ||
                               cursor_cell(table->names, 0).quoted);
}

static row_result next_line(row_reader *self, problem *why)
{
    const layout *table = self->table;
    /* Whether a blank row here would stand within the table, and so could be a missing value. */
    bool within = self->start.at || names_the_weights(table);
    for (size_t blank_line = 0; self->place.at < self->place.end;) {
        self->start = self->place;
        line_kind type = line_kind_at(&self->place, table->options.comments);
        if (type != LINE_ROW && take_comment(self, type)) continue;
        row_size size = take_row(self);
        if (size.extent == 0 && table->options.blanks_are_missing == YES) return ROW_FOUND;
        if (size.extent == 0 && !blank_line) blank_line = self->row.line;
        bool has_digit = self->row.weight.size > 0 && is_digit(self->row.weight.text[0]);
        if (size.extent == 0 || (!has_digit && line_is_rule(self->start))) continue;

        within |= blank_line == 1;
        self->rows += within || (table->names.at && !blank_line);
        self->gaps += within && blank_line;
        if (within && !self->blank_line) self->blank_line = blank_line;
        return check_row(self, type, size, why) ? ROW_FOUND : ROW_FAULT;
    }
    return ROW_END;
}

/* `start` walks along the one row, and `names` along the header. */
static row_result next_cell(row_reader *self, problem *why)
{
    const layout *table = self->table;
    if (!self->start.at) {
        row_result result = next_line(self, why);
        if (result != ROW_FOUND) return result;
        for (cell ignored;
             self->start.cells < table->weight && cursor_next(&self->start, &ignored);) {
            if (self->names.at && !table->shift) cursor_next(&self->names, &ignored);
        }
    }
    if (self->start.cells < table->extent && cursor_next(&self->start, &self->row.weight)) {
        if (self->names.at) cursor_next(&self->names, &self->row.label);
        return ROW_FOUND;
    }
    if (next_line(self, why) == ROW_END) return ROW_END;
    (void)FAIL_ON_LINE(why, self->row.line,
                       "layout=row takes one row of weights, but here is another; remove it, or "
                       "choose a weight_column instead");
    return ROW_FAULT;
}

row_result row_next(row_reader *self, problem *why)
{
    return self->table->options.in_one_row == YES ? next_cell(self, why) : next_line(self, why);
}

void row_warn(const row_reader *self)
{
    const layout *table = self->table;
    bool double_spaced = self->gaps == self->rows && self->rows > 1;
    if (self->blank_line && !double_spaced && table->label == SMP_NOWHERE &&
        !table->options.blanks_are_missing && table->options.in_one_row == NO)
        warnings_add(table->warnings,
                     "line %zu is blank and was ignored, so the items below it have lower indices; "
                     "add blanks=missing if it is a missing value, or else blanks=skip",
                     self->blank_line);
    if (self->doubt.line)
        warnings_add(table->warnings, "on line %zu, %s", self->doubt.line, self->doubt.detail);
}
