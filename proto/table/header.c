/* Tells titles, the header and the rows apart. Above the data, a row with fewer filled cells is a
 * title, and a full one is the header. */
#include "proto/table/reader.h"

#include <ctype.h>

#define NO_ROW SIZE_MAX
#define CAPTION_NAMES                                                                              \
    QUANTITY_NAMES                                                                                 \
    "rows records entries items lines size sample respondents version seed run "                   \
    "round table figure page sheet report survey top date day week month quarter year "

/* ---- What a row looks like ---- */

static bool is_familiar(const row *self)
{
    for (size_t i = 0; i < self->count; i++) {
        if (cell_is(self->cells[i], QUANTITY_NAMES LABEL_NAMES)) return true;
    }
    return self->cells[0].size == 0 && cell_is(row_cell(self, 1), "0 "); /* a pandas Series */
}

/* Whether the next row's label follows this one's, as "b" does "a", or "item2" does "item1". */
static bool is_first_of_series(const sample *rows, size_t index)
{
    const row *self = &rows->rows[index];
    for (size_t i = 0; i < self->count && index + 1 < rows->count; i++) {
        cell a = self->cells[i], b = row_cell(self + 1, i);
        if (a.holds == HOLDS_TEXT && b.size > 0 && a.size == b.size &&
            memcmp(a.text, b.text, a.size - 1) == 0 && a.text[a.size - 1] + 1 == b.text[a.size - 1])
            return true;
    }
    return false;
}

/* The cell above an index, which R and pandas leave empty, counts as filled. */
static size_t named_columns(const sample *rows, size_t index)
{
    const row *self = &rows->rows[index];
    size_t shift = sample_shift(rows, index);
    bool is_sentence = self->start.delimiter == CUT_AT_BLANKS && self->count + shift != rows->width;
    bool has_index = self->cells[0].size == 0 && rows->rows[rows->first].cells[0].size > 0;
    return is_sentence ? 0 : self->filled + shift + has_index;
}

/* ---- Which row is the header ---- */

/* The row, up to the first of data, that has a column which the client asked for by name. */
static size_t find_named(layout *self)
{
    const sample *rows = &self->sample;
    const csv_options *given = &self->given;
    const char *option =
        is_column(given->weight_column) ? given->weight_column : given->label_column;
    if (!is_column(option)) return NO_ROW;
    cell name = cell_of(option), head = {.text = option, .size = strcspn(option, ",")};
    if (cell_integer(head) - 1 < rows->width) return NO_ROW;
    size_t last = self->is_counting ? MAX_NOTES : rows->first, column;
    for (size_t i = 0; i <= last && i < rows->count; i++) {
        const row *each = &rows->rows[i];
        if (each->count < 2 && rows->width > 2) continue;
        if (row_search(each, name, &self->scratch, &column) ||
            row_search(each, head, &self->scratch, &column))
            return i;
    }
    return NO_ROW;
}

/* The first full row of the last block, so that any row below it is read, and perhaps refused. One
 * with a familiar name comes before the others, and a sentence is a block of its own. */
static size_t find_full(const sample *rows)
{
    size_t most = 0, found = NO_ROW, width = rows->rows[rows->first].filled;
    for (size_t i = 0; i < rows->first; i++) most = size_max(most, named_columns(rows, i));
    size_t least = size_max(size_min(most, width), size_min(width, 2));
    bool is_new_block = true, was_familiar = false;
    for (size_t i = 0; i < rows->first; i++) {
        is_new_block |= starts_block(rows, i);
        if (named_columns(rows, i) < least) continue;
        bool familiar = is_familiar(&rows->rows[i]);
        if (familiar == was_familiar ? is_new_block : familiar) {
            found = i;
            was_familiar = familiar;
        }
        is_new_block =
            !familiar && is_prose(rows->rows[i].start) && !is_prose(rows->rows[i + 1].start);
    }
    return found;
}

/* Among rows that are counted, a header has a familiar name, or text above numbers. */
static size_t find_counted(const sample *rows, answer header)
{
    size_t top = rows->first;
    if (top > 0 && named_columns(rows, top - 1) >= rows->width) return top - 1;
    const row *first = &rows->rows[top];
    bool is_above_numbers = !first->numbers && top + 1 < rows->count && first[1].numbers &&
                            rows->rows[rows->count - 1].numbers;
    return header == YES || is_above_numbers || cell_is(first->cells[0], LABEL_NAMES) ? top
                                                                                      : NO_ROW;
}

/* ---- Doubts ---- */

/* Whether a row with a number may be about the table, as "Rows,2" and "Week 5" are. */
static bool is_caption(const row *self)
{
    cell line = line_at(self->start);
    int delimiter = self->start.delimiter;
    bool is_phrase = delimiter >= CUT_AT_BLANKS && delimiter != CUT_AT_LAST_MARK;
    return self->numbers < self->filled &&
           (self->filled < self[1].filled || cell_mentions(line, CAPTION_NAMES) ||
            (is_phrase && !islower((unsigned char)*line.text)));
}

/* Whether four digits or more stand above decimals that are all two digits shorter. */
static bool dwarfs_column(const sample *rows, size_t column)
{
    cell top = rows->rows[rows->first].cells[column];
    for (const row *each = rows->rows + rows->first + 1; each < rows->rows + rows->count; each++) {
        cell start = row_cell(each, column);
        start.size = size_min(start.size, top.size - 1);
        if (!cell_has(start, ".,")) return false;
    }
    return top.size >= 4 && cell_integer(top) != SMP_NOWHERE;
}

/* The number in the first row of data that could be a column's name instead, or NULL. Columns are
 * named by a date, by a code unlike their values and, in pandas, by their position from 0; and a
 * title stands apart. */
static const cell *find_numeric_name(const sample *rows)
{
    const row *first = &rows->rows[rows->first];
    if (rows->first + 1 == rows->count || is_first_of_series(rows, rows->first)) return NULL;
    bool is_title = starts_block(rows, rows->first + 1) && is_caption(first);
    bool is_named = first->count > 1 && cell_is(first->cells[0], LABEL_NAMES);
    bool has_positions = cell_is(row_cell(first, 0), "0 ") && cell_is(row_cell(first, 1), "1 ");
    for (size_t i = first->count; i-- > 0;) {
        const cell *each = &first->cells[i];
        if (each->holds != HOLDS_NUMBER) continue;
        /* Text below it is refused anyway, and with better advice. */
        if (row_cell(first + 1, i).holds == HOLDS_TEXT) return NULL;
        bool is_zero = cell_is(*each, "0 ") && first->numbers == 1;
        if (is_title || is_named || has_positions || is_zero || cell_is_date(*each) ||
            dwarfs_column(rows, i))
            return each;
        if (first->numbers == first->filled) return NULL;
    }
    return NULL;
}

/* Words apart from the rows, or with a space where the rows have none, may be a title. */
static bool may_be_title(const layout *self, size_t index)
{
    const sample *rows = &self->sample;
    const row *names = &rows->rows[index];
    bool is_dated = cell_is_date(names->cells[names->extent - 1]); /* as in "Population 2030" */
    if ((is_familiar(names) && !is_dated) || (self->given.has_skip && index == 0)) return false;
    bool has_words = rows->width == 1 || names->start.delimiter >= CUT_AT_BLANKS;
    return names[1].gap > 0 ||
           (has_words ? cell_has(line_at(names->start), " ") : is_prose(names->start));
}

/* The header may be a title, if the first row of data could be the header too. */
static bool check_not_title(const layout *self, size_t index, problem *why)
{
    const sample *rows = &self->sample;
    if (index + 1 != rows->first || rows->first == rows->count || !may_be_title(self, index))
        return true;
    const cell *name = find_numeric_name(rows);
    size_t line = rows->rows[rows->first].start.line;
    return !name ||
           ASK(why, "skip", line,
               "\"%.*s\" may be the first weight, or the name of a column below a title; add "
               "skip=%zu for the first, or skip=%zu&header=true for the second",
               EXCERPT(*name), rows->rows[index].start.line - 1, line - 1);
}

/* A row of text above the data may be data itself, with a mistyped weight. Cut at its last blank,
 * "Tea 5 kg" would give the names "Tea 5" and "kg". */
static bool check_not_data(const layout *self, const row *data, problem *why)
{
    const sample *rows = &self->sample;
    const row *names = &self->names;
    if (is_familiar(names) || starts_block(rows, rows->first)) return true;
    bool is_cut_once = names->start.delimiter >= CUT_AT_FIRST_BLANK;
    for (size_t i = data->count; i-- > 0;) {
        cell name = layout_name(self, i);
        if (data->cells[i].holds != HOLDS_NUMBER && !is_cut_once) continue;
        bool is_position = names->cells[0].size == 0 ? cell_integer(name) == i - 1
                                                     : cell_equals(name, cell_of(UNNAMED_INDEX));
        if ((cell_hints_at_number(name) && !is_position) ||
            is_first_of_series(rows, rows->first - 1))
            return ASK(why, "header", names->start.line,
                       "\"%.*s\" may be the header or a row with a mistyped weight; write a bare "
                       "number there, or add header=true",
                       EXCERPT(line_at(names->start)));
    }
    return true;
}

/* Right above data with no header, a title could be a row that lost its weight or delimiter,
 * or the header of names that end in numbers. */
static bool check_title(const row *title, size_t width, problem *why)
{
    cell line = line_at(title->start);
    bool is_padded = title->count > 1 && title->count == width;
    bool heads_names = title->start.delimiter == CUT_AT_LAST_BLANK && cell_is(line, LABEL_NAMES);
    if (!is_padded && !title->numbers && !cell_hints_at_number(line) && !heads_names) return true;
    return ASK(why, "skip", title->start.line,
               "\"%.*s\" may be a title or a row that is not written like the others; correct it, "
               "or add skip=%zu if it is a title%s",
               EXCERPT(line), title->start.line,
               is_padded ? ", or header=false if it is a row" : "");
}

static bool fail_no_data(const sample *rows, problem *why)
{
    if (rows->count == 0) return REFUSE(why, 0, "the table is empty; send one weight a line");
    cursor last = rows->rows[rows->count - 1].start, place = rows->rows[rows->count > 1].start;
    if (!last.records && (rows->count == 1 || cell_mentions(line_at(last), WEIGHT_NAMES)))
        return REFUSE(why, last.line,
                      "the table has no rows: \"%.*s\" holds no weight, and nothing follows it; "
                      "write one item on each line, with a bare number",
                      EXCERPT(line_at(last)));
    return ASK(why, "weight_column", place.line,
               "found no column of numbers in lines such as \"%.*s\"; if each row is one "
               "observation, add weight_column=none to count them; else write each weight as a "
               "bare number, or name the delimiter, as in delimiter=last_space",
               EXCERPT(line_at(place)));
}

/* ---- Taking one ---- */

static void begin_below(layout *self, size_t index)
{
    const sample *rows = &self->sample;
    self->names = rows->rows[index];
    self->has_header = true;
    self->shift = sample_shift(rows, index);
    self->width = self->names.count + self->shift;
    self->body = self->names.start;
    row_take(&(row){0}, &self->body, &self->caption);
    self->sample.first = index + 1;
}

/* numpy.savetxt() writes its header as a comment. */
static void adopt_note(layout *self, cursor note)
{
    while (note.at < note.end && (*note.at == '#' || *note.at == ' ')) note.at++;
    row names = {0};
    row_take(&names, &note, &self->caption);
    if (names.count == self->width) self->names = names;
}

static bool begin_without_header(layout *self, problem *why)
{
    sample *rows = &self->sample;
    bool is_sure = self->given.header == NO || self->is_counting || self->is_uniq;
    const cell *name = is_sure ? NULL : find_numeric_name(rows);
    size_t top = rows->first;
    if (name)
        return ASK(why, "header", rows->rows[top].start.line,
                   "\"%.*s\" may be the name of a column or the first weight; add header=true or "
                   "header=false",
                   EXCERPT(*name));
    while (self->given.header == NO && !starts_block(rows, top) &&
           rows->rows[top - 1].count >= size_min(rows->width, 2))
        top--;
    rows->first = top;
    self->width = rows->width;
    /* The body starts below the titles and their blank rows, and so holds any comments. */
    self->body = top > 0 ? rows->rows[top].lead : self->start;
    if (top == 0 && rows->note.at) adopt_note(self, rows->note);
    return starts_block(rows, top) || check_title(&rows->rows[top - 1], rows->width, why);
}

static bool begin_with_full_row(layout *self, size_t index, problem *why)
{
    const sample *rows = &self->sample;
    const row *names = &rows->rows[index];
    size_t first = rows->first;
    /* A word apart from a single column is a title, unless the blank could be a missing value. */
    if (may_be_title(self, index) && rows->width == 1 && index + 1 == first &&
        starts_block(rows, first) && !names->cells[0].is_quoted && !self->given.header) {
        if (!self->is_fitness && self->given.blanks_are_missing != YES)
            return begin_without_header(self, why);
        return ASK(why, "header", names->start.line,
                   "\"%.*s\" may be a title, or a header above a missing value; add header=false "
                   "or header=true",
                   EXCERPT(names->cells[0]));
    }
    if (!check_not_title(self, index, why)) return false;
    begin_below(self, index);
    return self->given.header || check_not_data(self, &rows->rows[first], why);
}

static void begin_records(layout *self)
{
    const labels *keys = self->start.records->keys;
    for (size_t i = 0; i < labels_count(keys); i++) {
        cell key = cell_of(label_at(keys, i).text);
        buffer_append(&self->caption, &key, sizeof key);
    }
    self->names.cells = (cell *)self->caption.data;
    self->names.count = self->names.extent = self->caption.size / sizeof(cell);
    self->width = self->sample.width;
    self->sample.first = 0;
    self->body = self->start;
}

bool layout_find_header(layout *self, problem *why)
{
    const csv_options *given = &self->given;
    const sample *rows = &self->sample;
    if (rows->first == rows->count) return fail_no_data(rows, why);
    if (self->start.records) {
        begin_records(self);
        return true;
    }
    if (given->header == NO) return begin_without_header(self, why);

    size_t index = find_named(self);
    if (given->in_one_row == YES && rows->first + 1 < rows->count) index = rows->first;
    if (index == NO_ROW && given->header == YES && given->has_skip && rows->rows[0].count > 1)
        index = 0;
    if (index == NO_ROW && self->is_counting) {
        index = find_counted(rows, given->header);
    } else if (index == NO_ROW) {
        size_t full = find_full(rows);
        if (full != NO_ROW) return begin_with_full_row(self, full, why);
        bool is_above = !starts_block(rows, rows->first) && !find_numeric_name(rows) &&
                        rows->rows[rows->first - 1].count == rows->width;
        if (given->header == YES) index = rows->first - is_above;
    }
    if (index == NO_ROW) return begin_without_header(self, why);
    begin_below(self, index);
    return given->header != YES || self->is_counting || !self->names.numbers || given->has_skip ||
           check_not_title(self, index, why);
}
