#include "proto/table/sample.h"

#include "proto/table/formatted_number.h"
#include "proto/table/words.h"

#include <stdio.h>

line_kind line_kind_at(const cursor *place, answer comments)
{
    const char *at = place->at;
    while (at < place->end && *at == ' ') at++;
    if (at == place->end || *at != '#' || comments == NO) return LINE_ROW;

    cell line = cursor_line(*place);
    if (words_start_with_error(line)) return LINE_ROW;
    if (comments == YES) return LINE_COMMENT;

    size_t hashes = 0;
    while (hashes < line.size && line.text[hashes] == '#') hashes++;
    cell rest = cell_trim((cell){.text = line.text + hashes, .size = line.size - hashes});
    if (rest.size == 0) return LINE_COMMENT;
    /* In "# 5" and "# , 5" the sign may be a label by itself. */
    bool prose = !is_digit(rest.text[0]) && rest.text[0] != place->delimiter;
    return is_blank(line.text[hashes]) && prose ? LINE_COMMENT : LINE_HASHED;
}

bool line_is_rule(cursor place)
{
    cell line = cursor_line(place);
    if (line.size >= 3 && memcmp(line.text, "```", 3) == 0)
        return !memchr(line.text, ' ', line.size);
    for (size_t i = 0; i < line.size; i++) {
        bool box_drawing = line.size - i >= 3 && memcmp(line.text + i, "─", 2) == 0;
        if (!box_drawing && !strchr("-=+|: \t", line.text[i])) return false;
        if (box_drawing) i += 2;
    }
    return memmem(line.text, line.size, "---", 3) || memmem(line.text, line.size, "===", 3) ||
           memmem(line.text, line.size, "─", 3);
}

static shape take_shape(cursor *place)
{
    shape row = {.start = *place};
    for (cell each; cursor_next(place, &each); row.width++) {
        if (cell_trim(each).size == 0) continue;
        row.extent = row.width + 1;
        bool is_number = formatted_number_is_number(each) || words_listed(each, MISSING_MARKS);
        bool has_comma = is_number && memchr(each.text, ',', each.size - 1);
        *(is_number ? &row.numbers : &row.texts) |= column_bit(row.width);
        if (each.quoted && !has_comma) row.quoted |= column_bit(row.width);
        row.comma_in_number |= has_comma;
    }
    /* A line that the delimiter does not cut is no evidence for it. */
    if (row.width == 1 && place->delimiter != SPLIT_NOWHERE) {
        row.texts |= row.numbers;
        row.numbers = 0;
    }
    return row;
}

static void collect_rows(sample *self, cursor place, answer comments)
{
    bool gap = false, seen_number = false;
    const char *stop = place.end - place.at > SAMPLE_BYTES ? place.at + SAMPLE_BYTES : place.end;
    while (place.at < stop && self->count < SAMPLE_ROWS) {
        cursor start = place;
        line_kind type = line_kind_at(&place, comments);
        shape row = type == LINE_COMMENT ? (shape){0} : take_shape(&place);
        if (type == LINE_COMMENT || (type == LINE_HASHED && !row.numbers && !self->counting)) {
            if (!seen_number) self->caption = start;
            place = start;
            cursor_take_line(&place);
        } else if (row.extent == 0) {
            gap = true;
        } else if (!line_is_rule(start)) {
            row.hashed = type == LINE_HASHED;
            row.after_gap = gap;
            gap = false;
            seen_number |= row.numbers != 0;
            self->rows[self->count++] = row;
        }
    }
    self->has_more = place.at < place.end;
}

static bool has_hash_labels(const sample *self)
{
    for (size_t i = 0; i < self->count; i++) {
        if (self->rows[i].numbers && !self->rows[i].hashed) return false;
    }
    return self->count > 0 && self->rows[self->count - 1].hashed;
}

static bool holds_data(const sample *self, const shape *row)
{
    return self->counting || (row->numbers && row->hashed == self->hash_labels);
}

static void find_numeric_columns(sample *self)
{
    column_set tied = 0;
    for (column_set rest = self->filled; rest; rest &= rest - 1) {
        column_set column = column_bit(first_column(rest));
        size_t numbers = 0, texts = 0;
        for (const shape *row = self->rows; row < self->rows + self->count; row++) {
            if (!holds_data(self, row)) continue;
            numbers += (row->numbers & column) != 0;
            texts += (row->texts & column) != 0;
        }
        if (numbers > texts) self->numeric |= column;
        if (numbers == texts) tied |= column;
        if (numbers > self->score) self->score = numbers;
    }
    if (!self->numeric) self->numeric = tied;
}

/* Among equally common extents the smaller wins, since it is a stray comma that adds cells. */
static void find_extent(sample *self)
{
    size_t tallies[COLUMN_SET_SIZE] = {0}, most = 0, rows = 0;
    for (const shape *row = self->rows; row < self->rows + self->count; row++) {
        if (!holds_data(self, row)) continue;
        size_t tally = ++tallies[first_column(column_bit(row->extent))];
        if (tally > most || (tally == most && row->extent < self->extent)) {
            most = tally;
            self->extent = row->extent;
        }
        rows++;
        self->filled |= row->numbers | row->texts;
        if (row->comma_in_number && !self->comma_in_number.at && !self->counting)
            self->comma_in_number = row->start;
    }
    self->even = most == rows;
    self->even_below_top =
        most + (holds_data(self, self->rows) && self->rows->extent > self->extent) == rows;
}

void sample_take(sample *out, cursor start, int delimiter, const csv_options *options)
{
    start.delimiter = delimiter;
    *out = (sample){
        .start = start, .delimiter = delimiter, .counting = csv_is_none(options->weight_column)};
    collect_rows(out, start, options->comments);
    out->hash_labels = has_hash_labels(out);
    find_extent(out);
    find_numeric_columns(out);
    if (out->counting) out->score = out->extent > 1 ? out->count : 0;

    for (; !out->counting && out->first < out->count; out->first++) {
        const shape *row = &out->rows[out->first];
        if (holds_data(out, row) && (row->numbers & out->numeric)) break;
    }
    for (size_t i = out->first; i < out->count; i++) out->quoted |= out->rows[i].quoted;
    out->spaced = out->first + 1 < out->count && out->rows[out->first + 1].after_gap &&
                  out->rows[out->count - 1].after_gap;
}

bool sample_cell_is(const sample *self, size_t row, size_t column, const char *text)
{
    return row < self->count && words_equal(sample_cell(self, row, column), span_of(text));
}

static bool counts_up(const sample *self, size_t expected, size_t min_rows)
{
    for (size_t row = self->first; row < self->count; row++) {
        char digits[24];
        snprintf(digits, sizeof digits, "%zu", expected++);
        if (!sample_cell_is(self, row, 0, digits)) return false;
    }
    return self->count - self->first >= min_rows;
}

bool sample_is_numbered(const sample *self, size_t min_rows)
{
    return counts_up(self, 0, min_rows) || counts_up(self, 1, min_rows);
}

bool sample_starts_with_ids(const sample *self)
{
    size_t first = words_integer(cell_span(sample_cell(self, self->first, 0)));
    return (first <= 1 || first >= 100) && counts_up(self, first, 3);
}

bool sample_holds_years(const sample *self, size_t column)
{
    for (size_t row = self->first; row < self->count; row++) {
        if (!words_mean_year(sample_cell(self, row, column))) return false;
    }
    return self->count > self->first + 1;
}

bool sample_is_indented(const sample *self, size_t row)
{
    const shape *names = &self->rows[row];
    return self->delimiter == SPLIT_AT_GAPS && names->extent + 1 == self->extent &&
           *names->start.at == ' ';
}

bool sample_is_series(const sample *self)
{
    size_t row = self->first;
    bool numbered = (self->numeric & column_bit(1)) || sample_cell_is(self, row, 2, "1");
    return sample_cell_is(self, row, 0, "") && sample_cell_is(self, row, 1, "0") && numbered &&
           !sample_cell_is(self, row + 1, 0, "");
}
