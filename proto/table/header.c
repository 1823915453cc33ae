/* Tells titles, the header and the rows apart. */
#include "proto/table/layout.h"
#include "proto/table/words.h"

#define NO_ROW SIZE_MAX
#define MAX_PREAMBLE 10 /* rows */

/* How much a row's words look like the names of columns: the sum of these. */
enum { FAMILIAR_LABELS = 1, FAMILIAR_WEIGHTS = 2, FAMILIAR_BOTH = 3 };

static cell name_of_column(cursor names, size_t shift, size_t column)
{
    if (!names.at || column < shift) return (cell){.text = ""};
    return cell_trim(cursor_cell(names, column - shift));
}

cell layout_name(const layout *self, size_t column)
{
    return name_of_column(self->names, self->shift, column);
}

size_t header_search(cursor names, span name, size_t *column)
{
    size_t found = 0;
    for (cell each; names.at && cursor_next(&names, &each);) {
        if (!words_equal(each, name)) continue;
        *column = names.cells - 1;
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
    if (sample_is_indented(rows, row)) return 1;
    if (rows->delimiter == ',' || rows->delimiter >= SPLIT_AT_FIRST_BLANK) return 0;
    if (names->width == 1 && !words_name_quantity(sample_cell(rows, row, 0))) return 0;
    return rows->delimiter == '\t' || (sample_cell_is(rows, rows->first, 0, "1") &&
                                       sample_cell_is(rows, rows->first + 1, 0, "2"));
}

/* The column that a first guess would take the weights from, and the one beside it. */
static size_t likely_weights(const sample *rows)
{
    column_set within = rows->numeric & first_columns(rows->extent);
    return (size_t)(COLUMN_SET_SIZE - 1 - __builtin_clzll(within ? within : rows->numeric));
}

static size_t likely_labels(const sample *rows)
{
    return likely_weights(rows) == 0 ? 1 : 0;
}

/* The name that this row would give to a column, if it were the header. */
static cell name_in(const sample *rows, size_t row, size_t column)
{
    return name_of_column(rows->rows[row].start, shift_of(rows, row), column);
}

static int familiarity(const sample *rows, size_t row)
{
    return FAMILIAR_WEIGHTS * words_name_quantity(name_in(rows, row, likely_weights(rows))) +
           FAMILIAR_LABELS * words_name_labels(name_in(rows, row, likely_labels(rows)));
}

/* Whether the row has a column that the client asked for by name, alone or first in a list. */
static bool is_named(const sample *rows, size_t row, const csv_options *given)
{
    const char *name = given->weight_column;
    if (!name || rows->counting) name = given->label_column;
    if (!csv_is_column(name)) return false;
    span names[] = {span_of(name), {name, strcspn(name, ",")}};
    size_t number = words_integer(names[1]), ignored;
    return (number == 0 || number > rows->extent) &&
           (header_search(rows->rows[row].start, names[0], &ignored) > 0 ||
            header_search(rows->rows[row].start, names[1], &ignored) > 0);
}

static bool is_full(const sample *rows, size_t row)
{
    const shape *self = &rows->rows[row];
    return !self->hashed && (self->extent > 1 || rows->extent == 1 || shift_of(rows, row));
}

/* Among the rows above the data: the one with the client's names; else the last that has the most
 * familiar ones; else the top of the last block, so that any row below it is read, and refused. */
static size_t pick_row(const sample *rows, const csv_options *given)
{
    size_t familiar = NO_ROW, top = NO_ROW;
    int best = FAMILIAR_LABELS;
    bool new_block = true;
    for (size_t row = 0; row < rows->first; row++) {
        new_block |= sample_starts_block(rows, row);
        if (!is_full(rows, row)) continue;
        if (is_named(rows, row, given)) return row;
        if (new_block) top = row;
        new_block = false;
        int score = familiarity(rows, row);
        if (score < best) continue;
        best = score;
        familiar = row;
    }
    return familiar != NO_ROW ? familiar : top;
}

/* Whether the label in the next row follows this one, as "b" does "a", or "item2" does "item1". */
static bool label_continues(const sample *rows, size_t row)
{
    cell a = name_in(rows, row, likely_labels(rows));
    cell b = sample_cell(rows, row + 1, likely_labels(rows));
    return a.size == b.size && a.size > 0 && memcmp(a.text, b.text, a.size - 1) == 0 &&
           a.text[a.size - 1] + 1 == b.text[a.size - 1];
}

/* A row of text above the data may be data itself, with a mistyped weight. Cut at its last blank,
 * "Tea 5 kg" would give the names "Tea 5" and "kg". */
static bool check_not_bad_row(const sample *rows, size_t row, problem *why)
{
    const cursor *start = &rows->rows[row].start;
    cell name = name_in(rows, row, likely_weights(rows));
    cell label = name_in(rows, row, likely_labels(rows));
    bool hides_weight = start->delimiter >= SPLIT_AT_FIRST_BLANK && words_include_number(label) &&
                        !words_mention(label, TITLE_WORDS);
    bool suspect = (name.size == 0 && likely_weights(rows) > 0) || words_include_number(name) ||
                   words_start_with_error(name) || hides_weight || label_continues(rows, row);
    if (!suspect || sample_starts_block(rows, row + 1) || familiarity(rows, row) > 0) return true;
    return FAIL_ON_LINE(why, start->line,
                        "\"%.*s\" may be the name of a column or a mistyped weight; write a number "
                        "there, or add header=true",
                        EXCERPT(name));
}

#define HEADER_OR_ROW                                                                              \
    "\"%.*s\" may be the first weight or the name of a column; add header=false or header=true"

/* The first row with a number may be a header or a title: columns are also named by a year and, in
 * pandas, by their position from 0, and a title stands apart. One such sign gets a warning, and a
 * second one a refusal. */
static bool check_not_header(layout *self, const sample *rows, problem *why)
{
    size_t row = rows->first, column = likely_weights(rows), below = rows->count - row - 1;
    if (below == 0) return true;
    cell weight = sample_cell(rows, row, column);
    cell label = sample_cell(rows, row, likely_labels(rows));
    size_t as_long = 0, floats = 0, round_floats = 0;
    for (size_t i = row + 1; i < rows->count; i++) {
        cell value = sample_cell(rows, i, column);
        as_long += value.size == weight.size;
        floats += memchr(value.text, '.', value.size) != NULL;
        round_floats += value.size > 2 && memcmp(value.text + value.size - 2, ".0", 2) == 0;
    }

    bool year = words_mean_year(weight), apart = sample_starts_block(rows, row + 1);
    bool zero = sample_cell_is(rows, row, column, "0") && column + 1 == rows->extent &&
                !self->options.violation_column;
    bool positions = sample_cell_is(rows, row, 0, "0") && sample_cell_is(rows, row, 1, "1");
    bool ambiguous = year ? apart || words_name_labels(label)
                          : (apart && words_mention(label, TITLE_WORDS)) ||
                                (positions && rows->rows[row + 1].texts) ||
                                (zero && words_listed(label, LABEL_NAMES)) ||
                                (zero && column == 0 && floats == below && round_floats > 0);
    size_t line = rows->rows[row].start.line;
    if (ambiguous) return FAIL_ON_LINE(why, line, HEADER_OR_ROW, EXCERPT(weight));

    bool like_pandas = rows->delimiter <= SPLIT_NOWHERE && (floats == 0 || floats == below);
    bool doubtful = year ? as_long == 0
                         : ((zero || positions) && like_pandas) || (apart && rows->rows[row].texts);
    if (doubtful && !label_continues(rows, row))
        warnings_add(self->warnings, "line %zu was read as a row, but " HEADER_OR_ROW, line,
                     EXCERPT(weight));
    return true;
}

/* Right above data with no header, a title could be a row that lost its weight or delimiter. */
static bool check_title(const shape *title, problem *why)
{
    cell line = cursor_line(title->start);
    if (title->width == 1 && !words_include_number(line)) return true;
    return FAIL_ON_LINE(why, title->start.line,
                        "\"%.*s\" may be a title or a row that is not written like the others; "
                        "correct it, or add skip=%zu",
                        EXCERPT(line), title->start.line);
}

/* numpy.savetxt() writes its header as a comment. */
static void adopt_caption(layout *self, cursor names)
{
    while (names.at < names.end && (*names.at == '#' || *names.at == ' ')) names.at++;
    cursor rest = names;
    if (cursor_skip_row(&rest) == self->extent) self->names = names;
}

static bool begin_at_row(layout *self, const sample *rows, size_t row, problem *why)
{
    while (row > 0 && rows->rows[row - 1].hashed) row--;
    self->extent = rows->extent;
    /* Blank rows at the very top belong to the body, since they may be missing values. */
    bool at_top = row == 0 && rows->start.line == 1 && !rows->caption.at;
    self->body = at_top ? rows->start : rows->rows[row].start;
    self->options.header = NO;
    if (rows->caption.at) adopt_caption(self, rows->caption);
    if (row > 0) self->options.skip = self->body.line - 1;
    return sample_starts_block(rows, row) || check_title(&rows->rows[row - 1], why);
}

static void begin_at_header(layout *self, const sample *rows, size_t row)
{
    self->names = self->body = rows->rows[row].start;
    self->shift = shift_of(rows, row);
    self->extent = rows->rows[row].extent + self->shift;
    self->options.header = YES;
    self->options.skip = self->names.line - 1;
    cursor_skip_row(&self->body);
}

/* Lines such as "Rows,2" and "Table 1" look like rows, but are notes if a clear header follows. A
 * header is clear if it scores 3: one point each for a familiar name of the weights, a familiar
 * name of the labels beside that, and a blank row above it; two points for a title right above it.
 */
static size_t find_clear_header(const sample *rows)
{
    cell top = cursor_line(rows->rows[rows->first].start);
    bool titled = rows->rows[rows->first].texts &&
                  (words_mention(top, TITLE_WORDS) || words_mention_year(top));
    for (size_t row = 0; row + 1 < rows->count && row <= MAX_PREAMBLE; row++) {
        if (rows->rows[row].numbers || !is_full(rows, row)) continue;
        int names = familiarity(rows, row);
        int signs = (names >= FAMILIAR_WEIGHTS) + (names == FAMILIAR_BOTH) +
                    sample_starts_block(rows, row) +
                    2 * (titled && row == rows->first + 1 && rows->rows[row + 1].numbers);
        if (row > rows->first && signs >= 3) return row;
        if (names == FAMILIAR_BOTH) break;
    }
    return NO_ROW;
}

static void skip_preamble(layout *self, sample *rows)
{
    size_t row = find_clear_header(rows);
    if (row == NO_ROW) return;
    cursor first = rows->rows[rows->first].start, names = rows->rows[row].start;
    warnings_add(self->warnings,
                 "the lines above the header on line %zu were ignored, though \"%.*s\" could be a "
                 "row; add skip=%zu if they are notes, or else move the header to the top",
                 names.line, EXCERPT(cursor_line(first)), names.line - 1);
    sample_take(rows, names, names.delimiter, &self->options);
}

static bool fail_no_numbers(const sample *rows, problem *why)
{
    if (rows->count == 0 && rows->has_more)
        return FAIL(why, PROBLEM_BAD_TABLE,
                    "the first %d MiB are all blank lines and comments; pass them with skip",
                    SAMPLE_BYTES >> 20);
    if (rows->count == 0)
        return FAIL(why, PROBLEM_BAD_TABLE, "the table is empty; send one weight a line");
    cursor place = rows->rows[rows->count > 1].start;
    return FAIL_ON_LINE(why, place.line,
                        "found no column of numbers in lines such as \"%.*s\"; add "
                        "weight_column=none to count how often each label occurs, or else write "
                        "each weight as a bare number, name the delimiter, or skip a long preamble",
                        EXCERPT(cursor_line(place)));
}

/* Among rows that are counted, a header has the client's name, a familiar one, or text above
 * numbers. csv.c warns if a first row that was not taken for one occurs only once. */
static size_t pick_counted_row(const sample *rows, const csv_options *given)
{
    for (size_t row = 0; row < rows->count && row <= MAX_PREAMBLE; row++) {
        if (is_named(rows, row, given)) return row;
    }
    bool above_numbers = rows->numeric && !rows->rows[0].numbers;
    bool familiar = words_listed(sample_cell(rows, 0, 0), LABEL_NAMES);
    return given->header == YES || above_numbers || familiar ? 0 : NO_ROW;
}

bool layout_find_header(layout *self, sample *rows, cursor start, problem *why)
{
    const csv_options given = self->options;
    if (given.are_records) start.line = given.header == NO;
    sample_take(rows, start, start.delimiter, &given);
    if (rows->first < rows->count && given.header != NO && !rows->counting && !given.are_records)
        skip_preamble(self, rows);
    if (rows->first == rows->count) return fail_no_numbers(rows, why);
    if (given.header == NO) return begin_at_row(self, rows, 0, why);

    size_t row = (rows->counting ? pick_counted_row : pick_row)(rows, &given);
    bool named = row != NO_ROW && is_named(rows, row, &given);
    /* A header may consist of numbers. */
    if (!named && (is_named(rows, rows->first, &given) || sample_is_series(rows))) {
        row = rows->first;
        named = true;
    }
    if (row == NO_ROW && given.header == YES) {
        bool below_names = rows->first > 0 && rows->rows[rows->first - 1].width == rows->extent &&
                           !rows->rows[rows->first - 1].hashed &&
                           !sample_starts_block(rows, rows->first);
        row = rows->first - below_names;
    }
    if (given.in_one_row == YES && rows->count > rows->first + 1) row = rows->first;
    if (given.are_records) row = 0;
    if (row == NO_ROW)
        return (rows->counting || check_not_header(self, rows, why)) &&
               begin_at_row(self, rows, rows->first, why);

    begin_at_header(self, rows, row);
    return named || given.header == YES || row >= rows->first || check_not_bad_row(rows, row, why);
}
