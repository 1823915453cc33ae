#include "proto/csv/header.h"

#include "proto/csv/words.h"

#include <string.h>

#define NO_ROW SIZE_MAX
#define MAX_PREAMBLE 10 /* rows */
#define FAMILIAR_WEIGHTS 2
#define FULLY_FAMILIAR (FAMILIAR_WEIGHTS + 1)

cell header_name(const header *self, size_t column)
{
    if (!self->names.at || column < self->shift) return (cell){.text = ""};
    return cell_trim(cursor_cell(self->names, column - self->shift));
}

size_t header_search(const header *self, const char *name, size_t *column)
{
    size_t found = 0;
    cursor names = self->names;
    for (cell each; names.at && cursor_next(&names, &each);) {
        if (!words_equal(each, name)) continue;
        *column = names.cells - 1 + self->shift;
        found++;
    }
    return found;
}

/* R leaves out the cell above the row names. A header is also one short when commas inside numbers
 * went unquoted, so this takes some further sign of R. */
static size_t shift_of(const sample *rows, size_t row)
{
    const shape *names = &rows->rows[row];
    if (names->width + 1 != rows->extent || names->extent != names->width) return 0;
    if (sample_cell(rows, row, 0).quoted && sample_cell(rows, rows->first, 0).quoted) return 1;
    if (names->start.delimiter == ',' || names->start.delimiter >= SPLIT_AT_FIRST_BLANK) return 0;
    if (names->width == 1 && !words_name_quantity(sample_cell(rows, row, 0))) return 0;
    return names->start.delimiter == '\t' || (sample_cell_is(rows, rows->first, 0, "1") &&
                                              sample_cell_is(rows, rows->first + 1, 0, "2"));
}

static header header_at(const sample *rows, size_t row)
{
    header self = {.names = rows->rows[row].start, .shift = shift_of(rows, row)};
    self.extent = rows->rows[row].extent + self.shift;
    self.body = self.names;
    for (cell ignored; cursor_next(&self.body, &ignored);) continue;
    return self;
}

/* The column that a first guess would take the weights from, and the one beside it. */
static size_t likely_weights(const sample *rows)
{
    column_set within = rows->numeric & (column_bit(rows->extent - 1) * 2 - 1);
    return (size_t)(COLUMN_SET_SIZE - 1 - __builtin_clzll(within ? within : rows->numeric));
}

static size_t likely_labels(const sample *rows)
{
    return likely_weights(rows) == 0 ? 1 : 0;
}

/* Whether the row has a column that the client asked for by name. */
static bool is_named(const sample *rows, size_t row, const hints *given)
{
    header candidate = {.names = rows->rows[row].start};
    const column_hint *column = given->weight.name ? &given->weight : &given->label;
    bool by_number = column->number >= 1 && column->number <= rows->extent;
    size_t ignored;
    return column->name && !by_number && header_search(&candidate, column->name, &ignored) > 0;
}

/* Up to FULLY_FAMILIAR: how much the row's words look like the names of columns. */
static int familiarity(const sample *rows, size_t row)
{
    header candidate = header_at(rows, row);
    return FAMILIAR_WEIGHTS * words_name_quantity(header_name(&candidate, likely_weights(rows))) +
           words_name_labels(header_name(&candidate, likely_labels(rows)));
}

static bool is_full(const sample *rows, size_t row)
{
    const shape *self = &rows->rows[row];
    return !self->hashed && (self->extent > 1 || rows->extent == 1 || shift_of(rows, row));
}

/* Among the rows above the data: the one with the client's names; else the last that has the most
 * familiar ones; else the top of the last block, so that any row below it is read, and refused. */
static size_t pick_row(const sample *rows, const hints *given)
{
    size_t familiar = NO_ROW, top = NO_ROW;
    int most = 1;
    bool new_block = true;
    for (size_t row = 0; row < rows->first; row++) {
        new_block |= sample_starts_block(rows, row);
        if (!is_full(rows, row)) continue;
        if (is_named(rows, row, given)) return row;
        if (new_block) top = row;
        new_block = false;
        int score = familiarity(rows, row);
        if (score < most) continue;
        most = score;
        familiar = row;
    }
    return familiar != NO_ROW ? familiar : top;
}

/* "a" then "b", or "item1" then "item2". */
static bool are_consecutive(cell a, cell b)
{
    return a.size == b.size && a.size > 0 && memcmp(a.text, b.text, a.size - 1) == 0 &&
           a.text[a.size - 1] + 1 == b.text[a.size - 1];
}

/* Cut at its last blank, "Tea 5 kg" would pass for the names "Tea 5" and "kg". */
static bool hides_weight(const header *candidate, cell label)
{
    return candidate->names.delimiter >= SPLIT_AT_FIRST_BLANK && words_include_number(label) &&
           !words_mention_title(label);
}

/* A row of text above the data may be data itself, with a mistyped weight. */
static bool check_not_bad_row(const sample *rows, size_t row, problem *why)
{
    header candidate = header_at(rows, row);
    cell name = header_name(&candidate, likely_weights(rows));
    cell label = header_name(&candidate, likely_labels(rows));
    bool suspect = name.size == 0 || words_include_number(name) || words_start_with_error(name) ||
                   hides_weight(&candidate, label) ||
                   are_consecutive(label, sample_cell(rows, row + 1, likely_labels(rows)));
    bool set_apart = sample_starts_block(rows, row + 1);
    if (!suspect || set_apart || familiarity(rows, row) > 0) return true;
    return FAIL_ON_LINE(why, candidate.names.line,
                        "\"%.*s\" may be the name of a column or a mistyped weight; write a number "
                        "there, or add header=true",
                        EXCERPT(name));
}

/* Unless told otherwise, pandas calls a column 0, and writes whole floats as "2.0". */
static bool is_pandas_column(const sample *rows)
{
    bool whole_float = false;
    for (size_t row = rows->first + 1; row < rows->count; row++) {
        cell value = sample_cell(rows, row, 0);
        if (!memchr(value.text, '.', value.size)) return false;
        whole_float |= value.size > 2 && memcmp(value.text + value.size - 2, ".0", 2) == 0;
    }
    return whole_float && sample_cell_is(rows, rows->first, 0, "0");
}

/* The first row with a number may yet be a header or a title: "country,2030", "Sales 2030". */
static bool check_not_header(const sample *rows, problem *why)
{
    size_t row = rows->first;
    if (row + 1 == rows->count) return true;
    cell weight = sample_cell(rows, row, likely_weights(rows));
    cell label = sample_cell(rows, row, likely_labels(rows));

    bool set_apart = sample_starts_block(rows, row + 1);
    bool titled = words_mean_year(weight) ? set_apart || words_name_labels(label)
                                          : set_apart && words_mention_title(label);
    bool numbered = rows->extent == 1
                        ? is_pandas_column(rows)
                        : sample_cell_is(rows, row, 0, "0") && sample_cell_is(rows, row, 1, "1") &&
                              rows->rows[row + 1].texts;
    /* pandas heads a Series with its index's name and 0, as after groupby("city").size(). */
    bool indexed = words_only_name_labels(label) && sample_cell_is(rows, row, 1, "0");
    if (!titled && !numbered && !indexed) return true;
    return FAIL_ON_LINE(why, rows->rows[row].start.line,
                        "\"%.*s\" may be the first weight or the name of a column; add "
                        "header=false or header=true",
                        EXCERPT(weight));
}

/* Right above data with no header, a title could be a row that lost its weight or delimiter. */
static bool check_title(const sample *rows, size_t row, problem *why)
{
    const shape *title = &rows->rows[row];
    cell line = shape_line(title);
    if (title->width == 1 && !words_include_number(line)) return true;
    return FAIL_ON_LINE(why, title->start.line,
                        "\"%.*s\" may be a title or a row that is not written like the others; "
                        "mend it, or add skip=%zu",
                        EXCERPT(line), title->start.line);
}

/* numpy.savetxt() writes its header as a comment. */
static void adopt_caption(header *self, const sample *rows)
{
    cursor names = rows->caption;
    while (names.at < names.end && (*names.at == '#' || *names.at == ' ')) names.at++;
    size_t width = 0;
    cursor rest = names;
    for (cell ignored; cursor_next(&rest, &ignored);) width++;
    if (width == self->extent) self->names = names;
}

static bool begin_without_header(header *out, const sample *rows, size_t row, problem *why)
{
    while (row > 0 && rows->rows[row - 1].hashed) row--;
    *out = (header){.extent = rows->extent, .body = rows->rows[row].start};
    if (rows->caption.at) adopt_caption(out, rows);
    return sample_starts_block(rows, row) || check_title(rows, row - 1, why);
}

/* "Table 1", "Sales, 2030". */
static bool resembles_title(const shape *row)
{
    cell line = shape_line(row);
    return row->texts && (words_mention_title(line) || words_mention_year(line));
}

/* Such a title may be a row. It is not if names follow that are familiar or stand apart from it. */
static const cursor *header_below_title(const sample *rows)
{
    size_t row = rows->first + 1;
    if (row + 1 >= rows->count || !resembles_title(&rows->rows[rows->first])) return NULL;
    if (rows->rows[row].numbers || !rows->rows[row + 1].numbers || !is_full(rows, row)) return NULL;
    bool named = familiarity(rows, row) >= FAMILIAR_WEIGHTS || sample_starts_block(rows, row);
    return named ? &rows->rows[row].start : NULL;
}

const cursor *header_below_preamble(const sample *rows)
{
    const cursor *names = header_below_title(rows);
    if (names) return names;
    for (size_t row = 0; row + 1 < rows->count && row <= MAX_PREAMBLE; row++) {
        if (rows->rows[row].numbers || familiarity(rows, row) < FULLY_FAMILIAR) continue;
        return row > rows->first && sample_starts_block(rows, row) ? &rows->rows[row].start : NULL;
    }
    return NULL;
}

bool header_find(header *out, const sample *rows, const hints *given, problem *why)
{
    if (given->header == NO) return begin_without_header(out, rows, 0, why);

    size_t row = pick_row(rows, given);
    bool named = row != NO_ROW && is_named(rows, row, given);
    /* A header may consist of numbers. */
    if (!named && (is_named(rows, rows->first, given) || sample_is_series(rows))) {
        row = rows->first;
        named = true;
    }
    if (row == NO_ROW && given->header == YES) row = rows->first;
    if (row == NO_ROW)
        return check_not_header(rows, why) && begin_without_header(out, rows, rows->first, why);

    *out = header_at(rows, row);
    return named || given->header == YES || check_not_bad_row(rows, row, why);
}
