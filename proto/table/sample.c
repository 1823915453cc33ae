/* The first rows of a table under one delimiter, and where the data starts among them. */
#include "proto/table/reader.h"

/* A sample of very wide rows stops short, at this many cells. */
#define MAX_SAMPLE_CELLS (1 << 17)
#define MIN_SAMPLE_ROWS 8

static void classify(row *self)
{
    self->filled = self->numbers = 0;
    for (cell *each = self->cells; each < self->cells + self->extent; each++) {
        each->holds = each->size == 0 && self->count > 1 ? HOLDS_NOTHING
                      : cell_is_missing(*each)           ? HOLDS_MISSING
                      : cell_is_number(*each)            ? HOLDS_NUMBER
                                                         : HOLDS_TEXT;
        self->filled += each->holds != HOLDS_NOTHING;
        self->numbers += each->holds == HOLDS_NUMBER;
    }
}

static void take_rows(sample *self, cursor place, answer comments)
{
    self->count = self->cells.size = 0;
    self->note.at = NULL;
    cursor lead = place;
    for (size_t gap = 0; place.at < place.end && self->count < SAMPLE_ROWS;) {
        size_t size = self->cells.size;
        if (size > MAX_SAMPLE_CELLS * sizeof(cell) && self->count >= MIN_SAMPLE_ROWS) break;
        line_kind type = line_kind_at(&place, comments);
        if (type != LINE_ROW) {
            if (type != LINE_RULE && self->count == 0) self->note = place;
            line_take(&place);
            continue;
        }
        row *next = &self->rows[self->count];
        row_take(next, &place, &self->cells);
        next->gap = gap;
        next->lead = lead;
        if (next->extent > 0 || lead.at == next->start.at) lead = place;
        gap = next->extent == 0 ? gap + 1 : 0;
        if (next->extent == 0) self->cells.size = size;
        self->count += next->extent > 0;
    }
    cell *cells = (cell *)self->cells.data; /* which may have moved */
    for (row *each = self->rows; each < self->rows + self->count; cells += each++->count) {
        each->cells = cells;
        classify(each);
    }
}

/* The most common count of cells, if that is in the majority (Boyer and Moore's vote). */
static size_t common_width(const sample *self, bool is_counting)
{
    size_t width = 0, lead = 0;
    for (const row *each = self->rows + self->first; each < self->rows + self->count; each++) {
        if (!each->numbers && !is_counting) continue;
        if (lead == 0) width = each->count;
        lead = each->count == width ? lead + 1 : lead - 1;
    }
    return width;
}

/* Whether the row above `index` says NA or the like where that one has a number. */
static bool follows_missing(const sample *self, size_t index)
{
    const row *above = &self->rows[index - 1];
    for (size_t i = 0; i < above->count && above->count == self->rows[self->first].count; i++) {
        bool is_numeric = self->rows[self->first].cells[i].holds == HOLDS_NUMBER;
        if (is_numeric && above->cells[i].holds == HOLDS_MISSING) return true;
    }
    return false;
}

/* Whether a row's numbers are the names of columns. R quotes those. pandas leaves an empty cell
 * above its index, and names columns by their position from 0. */
static bool holds_names(const sample *self, size_t index)
{
    const row *names = &self->rows[index], *next = names + 1;
    if (index + 1 == self->count || next->cells[0].size == 0) return false;
    if (cell_is_quoted_as_text(names->cells[names->count - 1]) && names->cells[0].is_quoted &&
        next->cells[0].is_quoted && !next->cells[next->count - 1].is_quoted)
        return true;
    for (size_t i = 1; i < names->count; i++) {
        cell name = names->cells[i];
        if (name.holds == HOLDS_NUMBER && cell_integer(name) != i - 1 && !cell_is_date(name))
            return false;
    }
    return names->cells[0].size == 0;
}

/* Data starts at the first row with a number, or any row if they are counted. Where rows fill
 * several cells, one that fills a single cell is a title. */
static void find_data(sample *self, bool is_counting)
{
    size_t rows = 0, wide = 0;
    for (const row *each = self->rows; each < self->rows + self->count; each++) {
        rows += each->numbers || is_counting;
        wide += (each->numbers || is_counting) && each->filled > 1;
    }
    size_t least = 2 * wide >= rows ? 2 : 1;
    for (self->first = 0; self->first < self->count; self->first++) {
        const row *each = &self->rows[self->first];
        if ((each->numbers || is_counting) && each->filled >= least &&
            !holds_names(self, self->first))
            break;
    }
    size_t top = self->first;
    while (top > 0 && self->first < self->count && follows_missing(self, top)) top--;
    self->first = top;
}

void layout_sample(layout *self)
{
    sample *rows = &self->sample;
    take_rows(rows, self->start, self->given.comments);
    find_data(rows, self->is_counting);
    rows->width = common_width(rows, self->is_counting);
    rows->gap = rows->first + 1 < rows->count;
    for (size_t i = rows->first + 1; i < rows->count; i++) rows->gap &= rows->rows[i].gap > 0;
}

/* A header is also one cell short when commas inside numbers went unquoted, so this takes a further
 * sign of R or pandas: their quotes, their indentation, tabs, or rows numbered from 1. */
size_t sample_shift(const sample *self, size_t index)
{
    const row *names = &self->rows[index], *data = &self->rows[self->first];
    int delimiter = names->start.delimiter;
    if (names->count + 1 != self->width || names->filled < names->count) return 0;
    if (names->cells[0].is_quoted && data->cells[0].is_quoted)
        return names->count > 1 || !data->cells[data->count - 1].is_quoted;
    if (delimiter == ',' || delimiter >= CUT_AT_FIRST_BLANK) return 0;
    if (delimiter >= CUT_AT_BLANKS && *names->start.at == ' ') return names + 1 == data;
    bool is_numbered = self->first + 1 < self->count && cell_is(data[0].cells[0], "1 ") &&
                       cell_is(data[1].cells[0], "2 ");
    return (names->count > 1 || cell_is(names->cells[0], QUANTITY_NAMES "x ")) &&
           (delimiter == '\t' || is_numbered);
}
