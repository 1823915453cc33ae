/* Finds the delimiter: tries each cut on the sample, and takes the first that sets a number apart
 * in most rows. Most is enough, so that a bad cell ends in an error and not in another reading. */
#include "proto/table/reader.h"

#include <ctype.h>
#include <fnmatch.h>

#define MAX_HEADINGS 3 /* lines right above the data that do not count against a cut */
#define DIGITS "0123456789"
#define END_OF_FILE_MARK '\x1A' /* which Excel and DOS tools may write */

/* A query turns "+" into a space, and shells make ";" and tabs awkward, so each has a name. */
static const struct {
    const char *name;
    int delimiter;
} delimiters[] = {
    {"comma", ','},
    {"semicolon", ';'},
    {"tab", '\t'},
    {"pipe", '|'},
    {"colon", ':'},
    {"equals", '='},
    {"space", CUT_AT_BLANKS},
    {"spaces", CUT_AT_GAPS},
    {"none", CUT_NOWHERE},
    {"first_space", CUT_AT_FIRST_BLANK},
    {"last_space", CUT_AT_LAST_BLANK},
    {"last_mark", CUT_AT_LAST_MARK},
    {"\t", '\t'},
    {"\\t", '\t'},
    {" ", CUT_AT_BLANKS},
};

int csv_delimiter_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(delimiters); i++) {
        if (strcasecmp(name, delimiters[i].name) == 0) return delimiters[i].delimiter;
    }
    return ispunct((unsigned char)*name) && *name != '"' && !name[1] ? *name : 0;
}

const char *delimiter_name(int delimiter)
{
    for (size_t i = 0; i < COUNT_OF(delimiters); i++) {
        if (delimiters[i].delimiter == delimiter) return delimiters[i].name;
    }
    return NULL;
}

/* ---- One cut ---- */

typedef struct cut {
    int delimiter;
    cursor first;       /* the first row of data */
    size_t rows;        /* from that one on */
    size_t width;       /* cells in most of them */
    size_t numbers;     /* in the first */
    bool finds;         /* it sets a number apart in most of the lines that have a digit */
    bool splits;        /* it cuts most of those lines */
    bool is_even;       /* it finds, and every row has a number and the same count of cells */
    size_t uneven_line; /* the last that has not, or 0 */
    bool is_marked;     /* most first cells end as in "tea: 5" */
    bool has_quotes, has_repeat, has_comma_in_number;
    bool has_names;              /* the row above the data has a cell for each column */
    bool has_heading, has_prose; /* that row fills several cells; it has a space after a comma */
    bool names_weights;
} cut;

static bool is_found(const row *self)
{
    int delimiter = self->start.delimiter;
    if (delimiter >= CUT_AT_FIRST_BLANK)
        return self->count > 1 && self->cells[delimiter > CUT_AT_FIRST_BLANK].holds == HOLDS_NUMBER;
    return self->numbers > 0 && (self->count > 1 || delimiter == CUT_NOWHERE);
}

static void count_lines(cut *self, const layout *table)
{
    const sample *rows = &table->sample;
    size_t top = rows->first;
    while (top < rows->count && !starts_block(rows, top)) top--;
    size_t lines = 0, found = 0, split = 0, marked = 0;
    for (size_t i = top < rows->count ? top : 0; i < rows->count; i++) {
        const row *each = &rows->rows[i];
        bool is_hit = table->is_counting ? each->count > 1 : is_found(each);
        bool is_heading = i < rows->first && rows->first < rows->count && i < top + MAX_HEADINGS &&
                          (each->count > 1 || rows->count - rows->first > 1);
        if (!is_hit &&
            (is_heading || !(table->is_counting || cell_has(line_at(each->start), DIGITS))))
            continue;
        lines++;
        found += is_hit;
        split += each->count > 1;
        marked += cell_without_mark(each->cells[0]).size < each->cells[0].size;
    }
    /* Any text has blanks, so under those the lines without a digit count too, and a single number
     * below other lines is as likely to be the end of a name. */
    bool are_enough = 2 * found >= rows->count - top &&
                      (found > 1 || rows->count - top == 1 || self->names_weights);
    self->finds = 2 * found > lines && (self->delimiter < CUT_AT_BLANKS || are_enough);
    self->is_even = self->finds && !self->uneven_line;
    self->splits = 2 * split > lines;
    self->is_marked = 2 * marked > lines;
}

static void describe_data(cut *self, const sample *rows)
{
    const row *first = &rows->rows[rows->first];
    self->first = first->start;
    self->numbers = first->numbers;
    for (const row *each = first; each < rows->rows + rows->count; each++) {
        if (!is_found(each) || each->count != rows->width) self->uneven_line = each->start.line;
        self->has_repeat |= each > first && is_found(each) && each->cells[0].holds == HOLDS_TEXT &&
                            cell_equals(each->cells[0], each[-1].cells[0]);
        for (const cell *at = each->cells; at < each->cells + each->count; at++) {
            self->has_quotes |= at->is_quoted;
            self->has_comma_in_number |=
                at->holds == HOLDS_NUMBER && memchr(at->text, ',', at->size - 1);
        }
    }
    if (rows->first == 0) return;
    const row *above = first - 1;
    cell name = above->cells[above->extent - 1];
    self->has_names = above->extent + sample_shift(rows, rows->first - 1) == rows->width;
    self->has_heading = above->filled > 1;
    self->has_prose = is_prose(above->start);
    self->names_weights = self->has_names && (name.is_quoted || cell_is(name, QUANTITY_NAMES));
}

static cut try_cut(layout *table, int delimiter)
{
    const sample *rows = &table->sample;
    table->start.delimiter = delimiter;
    layout_sample(table);
    cut self = {delimiter, table->start, .rows = rows->count - rows->first, .width = rows->width};
    if (self.rows > 0) describe_data(&self, rows);
    count_lines(&self, table);
    return self;
}

/* ---- The choice ---- */

static bool ask_which(const cut *one, const cut *other, const char *doubt, problem *why)
{
    return ASK(why, "delimiter", one->first.line,
               "in \"%.*s\" %s; add delimiter=%s or delimiter=%s", EXCERPT(line_at(one->first)),
               doubt, delimiter_name(one->delimiter), delimiter_name(other->delimiter));
}

/* In "1,5", "Tea 1,5" and "1 234", the comma or space separates columns as *parts reads it, and
 * belongs to a number as `whole` does. Leaves in *parts the one that the rest of the table or the
 * client's other options allow. */
static bool settle(const csv_options *given, cut *parts, const cut *whole, problem *why)
{
    size_t top = parts->first.line;
    if (!whole->finds || whole->uneven_line >= top || whole->first.line > top) return true;
    bool is_single = whole->delimiter == CUT_NOWHERE;
    bool has_header =
        parts->has_names && parts->width > 1 && (!parts->has_prose || parts->names_weights);
    bool needs_columns = given->weight_column || is_column(given->label_column) ||
                         given->violation_column || given->in_one_row == YES;
    if (has_header && (parts->delimiter == ',' || parts->names_weights)) return true;
    if (is_single ? needs_columns : whole->has_repeat) return true;
    bool is_listed = whole->delimiter == CUT_AT_LAST_MARK && !parts->has_names &&
                     (whole->has_prose || whole->first.line < top);
    if (!parts->is_even || whole->names_weights || is_listed ||
        (given->decimal == ',' && parts->delimiter == ',')) {
        *parts = *whole;
        return true;
    }
    return (is_single && parts->rows == 1 && top == 1 && !given->decimal) ||
           ask_which(parts, whole,
                     parts->delimiter == ','
                         ? "the comma may separate columns or be part of a number"
                         : "the space may separate columns or thousands",
                     why);
}

/* Blanks separate all the columns, or a weight from a label that has some itself, or nothing. If
 * this refuses, *out is still a cut that fits. */
static bool choose_blanks(layout *table, cut *out, problem *why)
{
    cut none = try_cut(table, CUT_NOWHERE), all = *out = try_cut(table, CUT_AT_BLANKS);
    if (none.finds && all.finds && none.is_even) return settle(&table->given, out, &none, why);
    *out = none;
    if (none.finds && !all.is_even) return true;

    cut gaps = try_cut(table, CUT_AT_GAPS), first = try_cut(table, CUT_AT_FIRST_BLANK);
    cut last = try_cut(table, CUT_AT_LAST_BLANK);
    gaps.is_even &= gaps.rows >= all.rows || gaps.has_names;
    if (gaps.is_even && (gaps.width > 2 || (gaps.has_names && !all.has_names))) {
        *out = gaps;
    } else if (last.finds && last.is_marked) {
        *out = try_cut(table, CUT_AT_LAST_MARK);
    } else if ((all.finds && all.has_quotes) ||
               (all.is_even && (all.numbers > 1 || (!first.finds && !last.finds)))) {
        *out = all;
    } else if (first.finds || last.finds) {
        *out = last.finds ? last : first;
        if (first.finds && last.finds)
            return ask_which(&first, &last,
                             "either end may be the weight (or else save the table as CSV)", why);
        if (gaps.is_even && !all.is_even) *out = gaps;
        if (all.is_even && all.width > 2 && all.has_names)
            return ask_which(&all, out, "the words may be columns or one label", why);
    }
    return true;
}

static bool choose_comma(layout *table, cut *out, problem *why)
{
    cut whole;
    bool is_sure = choose_blanks(table, &whole, why);
    /* No blank sets the number apart in "1,5: tea". */
    cut colon = try_cut(table, ':');
    cell line = line_at(colon.first);
    if (!whole.has_comma_in_number && colon.finds && memmem(line.text, line.size, ": ", 2))
        whole = colon;
    /* A row with one cell too many does not make a header any less clear. */
    if ((out->has_heading && !out->has_prose) || !whole.has_comma_in_number) return true;
    return settle(&table->given, out, &whole, why) && (is_sure || out->delimiter == ',');
}

static bool choose(layout *table, cut *out, problem *why)
{
    cut comma = try_cut(table, ','), owner = {0};
    for (const char *each = "\t;|,"; *each; each++) {
        *out = *each == ',' ? comma : try_cut(table, *each);
        if (out->splits && !owner.splits) owner = *out;
        if (!out->finds || (*each == '\t' && out->is_marked)) continue;
        if (table->is_counting) return true;
        if (*each == ',') return choose_comma(table, out, why);
        return out->has_names || !comma.is_even || !comma.has_names || comma.has_prose ||
               ask_which(out, &comma, "the comma that the line above has may be the delimiter",
                         why);
    }
    if (table->is_counting) {
        out->delimiter = CUT_NOWHERE;
        return true;
    }
    bool is_chosen = choose_blanks(table, out, why);
    /* A table whose weights are all bad, as in "a,USD 5", is still not one of blanks. */
    bool is_sentence = owner.delimiter == ',' && is_prose(out->first);
    if (owner.splits && !is_sentence && !(out->finds && out->has_quotes) &&
        out->delimiter != CUT_AT_LAST_MARK) {
        *out = owner;
        return true;
    }
    /* These cut "tea:5" and "5: tea", and take the quotes off a label, as in `"tea": 5`. */
    for (const char *each = ":="; *each; each++) {
        cut other = try_cut(table, *each);
        if (other.finds && other.width == 2 && (!out->finds || other.has_quotes)) *out = other;
    }
    return is_chosen;
}

/* ---- What the file's writer says about it ---- */

/* Whether the start of the text, up to a line end, fits a shell pattern. */
static bool matches(const char *text, const char *end, const char *pattern)
{
    char copy[200];
    *(char *)mempcpy(copy, text, size_min((size_t)(end - text), sizeof copy - 1)) = '\0';
    copy[strcspn(copy, "\r\n")] = '\0';
    return fnmatch(pattern, copy, 0) == 0;
}

/* Excel's "sep=;". Returns the delimiter that the line names, or 0. */
static int take_sep_line(cursor *start)
{
    const char *at = start->at + (start->at < start->end && *start->at == '"');
    if (!matches(at, start->end, "[sS][eE][pP]=[[:punct:][:blank:]]*") || at[4] == '"') return 0;
    line_take(start);
    return at[4] == ' ' ? CUT_AT_BLANKS : at[4];
}

/* GNU's `uniq -c` prints "%7d %s". Whatever follows the count is the label, be it a number or full
 * of commas. In a table that is merely aligned, more padding, a delimiter or nothing follows. */
static bool is_written_by_uniq(cursor place)
{
    size_t rows = 0, padded = 0, labelled = 0;
    for (; place.at < place.end && rows < SAMPLE_ROWS; line_take(&place)) {
        if (line_at(place).size == 0) continue;
        const char *at = place.at;
        while (*at == ' ') at++;
        while (at < place.end && is_digit(*at)) at++;
        bool fits = *place.at == ' ' ? at - place.at == 7 : at - place.at >= 7;
        if (!fits || !is_digit(at[-1]) || matches(at, place.end, "[! ]*")) return false;
        rows++;
        padded += *place.at == ' ';
        labelled += matches(at, place.end, " [! ,;|]*");
    }
    return padded > 0 && 2 * labelled >= rows;
}

/* Removes the last line that is not blank from the text, and returns it. */
static cell take_last_line(cursor *text)
{
    cell line = EMPTY_CELL;
    while (line.size == 0 && text->end > text->at) {
        const char *end = text->end--;
        while (text->end > text->at && text->end[-1] != '\n' && text->end[-1] != '\r') text->end--;
        line = line_at((cursor){.at = text->end, .end = end});
    }
    return line;
}

/* psql ends a table with "(3 rows)", MySQL with "3 rows in set", Oracle with "3 rows selected." and
 * pandas with "[3 rows x 2 columns]". Under a Series, whose last word on each line is the value,
 * pandas prints "Name: cups, dtype: int64". */
static void find_footer(csv_options *given, cursor text)
{
    cell last = take_last_line(&text);
    const char *line = last.text, *end = line + last.size;
    bool is_series =
        matches(line, end, "dtype: [a-zA-Z]*") || matches(line, end, "[NLF]*: *, dtype: *");
    given->footer = is_series || matches(line, end, "[[(][0-9]* row*[])]") ||
                    matches(line, end, "[0-9]* row* in set*") ||
                    matches(line, end, "[0-9]* row* selected.");
    if (is_series && !given->delimiter) given->delimiter = CUT_AT_LAST_BLANK;
}

/* Where only lines such as "#ff0000,5" have digits, those are the rows. */
static bool has_hashed_labels(cursor place)
{
    size_t hashed = 0;
    while (place.at < place.end && hashed < SAMPLE_ROWS) {
        line_kind type = line_kind_at(&place, UNSAID);
        if (!cell_has(line_take(&place), DIGITS)) continue;
        if (type != LINE_HASHED) return false;
        hashed++;
    }
    return hashed > 0;
}

bool layout_find_delimiter(layout *self, problem *why)
{
    csv_options *given = &self->given;
    cursor *start = &self->start;
    if (start->end > start->at && start->end[-1] == END_OF_FILE_MARK) start->end--;
    while (start->line <= given->skip && start->at < start->end) line_take(start);
    if (!given->has_footer) find_footer(given, *start);
    for (size_t i = 0; i < given->footer && start->end > start->at; i++) take_last_line(start);
    if (!given->comments && !self->is_counting && has_hashed_labels(*start)) given->comments = NO;

    cut chosen = {.delimiter = take_sep_line(start)};
    if (given->delimiter) chosen.delimiter = given->delimiter;
    self->is_uniq =
        (!chosen.delimiter || chosen.delimiter == CUT_AT_FIRST_BLANK) && is_written_by_uniq(*start);
    if (self->is_uniq) chosen.delimiter = CUT_AT_FIRST_BLANK;
    self->is_cut_sure = chosen.delimiter != 0;
    if (!self->is_cut_sure && !choose(self, &chosen, why)) return false;
    start->delimiter = chosen.delimiter;
    return true;
}
