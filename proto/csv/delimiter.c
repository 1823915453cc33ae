/* Cuts the sample with each possible delimiter, and takes the one that finds the most numbers. */
#include "proto/csv/layout.h"

#include <ctype.h>
#include <fnmatch.h>

/* `uniq -c` prints "%7d %s". */
#define UNIQ_COUNT_WIDTH 7

/* Excel and DOS tools may end a file with it. */
#define END_OF_FILE_MARK '\x1A'

/* How well one delimiter fits the first rows. */
typedef struct fit {
    size_t score, extent;
    column_set numeric;
    int delimiter;
    bool even, comma_in_number;
    bool has_header;       /* a row as wide as the data stands right above it */
    bool wordy_header;     /* it has ", " as prose does, and the data has not */
    bool starts_with_data; /* nothing does */
    bool cuts_every_row;   /* into the same number of cells, be they numbers or not */
    bool quoted;           /* a row's first or second cell is quoted */
    bool repeats;          /* two neighbours start with the same cell */
    bool ends_in_comma;    /* so does every first cell, or in ";": that is the real delimiter */
    bool ends_in_colon;    /* so does every first cell, or in "=" */
    bool one_row;          /* holds numbers */
    bool two_ended;        /* blanks cut it unevenly, and each row starts and ends with a number */
    cursor example;        /* the first row of data, or one with a comma in its number */
} fit;

static size_t weight_number(const csv_options *given)
{
    return given->weight_column ? column_number_of(span_of(given->weight_column)) : 0;
}

static bool take_sep_line(cursor *start)
{
    cursor rest = *start;
    while (rest.at < rest.end && *rest.at == '"') rest.at++;
    if (rest.end - rest.at < 5 || strncasecmp(rest.at, "sep=", 4) != 0) return false;
    char named = rest.at[4];
    if (!is_blank(named) && (!ispunct((unsigned char)named) || named == '"')) return false;
    cursor_take_line(&rest);
    *start = rest;
    start->delimiter = named == ' ' ? SPLIT_AT_BLANKS : named;
    return true;
}

/* Whatever follows such a count is the label, be it a number or full of commas. */
static bool written_by_uniq(cursor place)
{
    size_t padded = 0, rows = 0, aligned = 0;
    for (; place.at < place.end && rows < SAMPLE_ROWS; cursor_take_line(&place)) {
        const char *digits = place.at, *end = place.end;
        while (digits < end && *digits == ' ') digits++;
        const char *after = digits;
        while (after < end && is_digit(*after)) after++;
        if (after == digits) {
            if (after == end || *after == '\n' || *after == '\r') continue;
            return false;
        }
        if (after < end && *after != ' ' && *after != '\n' && *after != '\r') return false;
        if (digits > place.at ? after - place.at != UNIQ_COUNT_WIDTH
                              : after - place.at < UNIQ_COUNT_WIDTH)
            return false;
        rows++;
        padded += digits > place.at;
        /* More padding, a delimiter or nothing: the signs of a table that is merely aligned. */
        aligned += end - after < 2 || after[0] != ' ' || strchr(" ,;|\r\n", after[1]);
    }
    return padded > 0 && 2 * aligned <= rows;
}

static void judge_first_cells(fit *self, const sample *rows)
{
    cell above = {.text = ""};
    self->ends_in_comma = self->ends_in_colon = true;
    for (size_t i = rows->first; i < rows->count; i++) {
        cell lead = sample_cell(rows, i, 0);
        self->quoted |= lead.quoted || sample_cell(rows, i, 1).quoted;
        self->repeats |= i > rows->first && span_equals(CELL_SPAN(lead), CELL_SPAN(above));
        self->ends_in_comma &= !lead.quoted && cell_ends_with(lead, ",;");
        self->ends_in_colon &= cell_ends_with(lead, ":=") || !rows->rows[i].numbers;
        if (!self->example.at && rows->rows[i].comma_in_number) self->example = rows->rows[i].start;
        above = lead;
    }
    if (!self->example.at) self->example = rows->rows[rows->first].start;
}

static bool has_prose_comma(cursor row)
{
    cell line = cursor_line(row);
    return memmem(line.text, line.size, ", ", 2);
}

static bool has_names_above(const sample *rows)
{
    if (sample_starts_block(rows, rows->first)) return false;
    size_t above = rows->first - 1;
    return rows->rows[above].extent == rows->extent || sample_is_indented(rows, above);
}

static fit judge(cursor start, int delimiter, const csv_options *given)
{
    sample rows;
    start.delimiter = delimiter;
    sample_take(&rows, start, given);

    fit self = {.delimiter = delimiter, .cuts_every_row = rows.count > 1};
    for (size_t i = 0; i < rows.count; i++)
        self.cuts_every_row &= rows.rows[i].width > 1 && rows.rows[i].width == rows.rows[0].width;
    if (rows.first == rows.count) return self;

    self.score = rows.score;
    self.extent = rows.extent;
    self.numeric = rows.numeric;
    self.comma_in_number = rows.comma_in_number;
    self.starts_with_data = rows.first == 0;
    self.one_row = rows.first + 1 == rows.count;
    self.has_header = sample_is_series(&rows) || has_names_above(&rows);
    self.wordy_header = self.has_header && rows.first > 0 &&
                        has_prose_comma(rows.rows[rows.first - 1].start) &&
                        !has_prose_comma(rows.rows[rows.first].start);
    judge_first_cells(&self, &rows);
    self.even = rows.even || (self.quoted && rows.even_below_title);
    return self;
}

static bool has_several_numbers(const fit *self)
{
    return self->numeric && !is_single(self->numeric);
}

/* Blanks either separate all the columns, or only a weight from a label that has some itself. */
static fit judge_blanks(cursor start, const csv_options *given)
{
    fit all = judge(start, SPLIT_AT_BLANKS, given);
    fit first = judge(start, SPLIT_AT_FIRST_BLANK, given);
    fit last = judge(start, SPLIT_AT_LAST_BLANK, given);
    fit gaps = judge(start, SPLIT_AT_GAPS, given);
    bool leads = first.numeric & column_bit(0), trails = last.numeric & column_bit(1);

    bool gaps_fit_better =
        gaps.has_header ? !all.even || !all.has_header : !all.even && gaps.extent > 2;
    if (gaps.even && has_several_numbers(&gaps) && gaps_fit_better) return gaps;
    if (trails && last.ends_in_colon) return judge(start, SPLIT_AT_LAST_COLON, given);
    bool wide = all.extent > 2 && (all.has_header || weight_number(given) > 2);
    if (all.even && (all.quoted || wide || has_several_numbers(&all))) return all;
    if (leads && trails && weight_number(given) == 1) return first;
    if (leads && trails && first.score != last.score)
        return first.score > last.score ? first : last;
    all.two_ended = leads && trails && !all.even;
    return leads == trails ? all : leads ? first : last;
}

/* The best reading that uses no visible delimiter. */
static fit judge_unmarked(cursor start, const csv_options *given)
{
    fit uncut = judge(start, SPLIT_NOWHERE, given);
    fit blanks = judge_blanks(start, given);
    if (uncut.score != blanks.score) return uncut.score > blanks.score ? uncut : blanks;
    return has_several_numbers(&blanks) ? blanks : uncut;
}

static bool fail_comma(const fit *rival, problem *why)
{
    return FAIL_ON_LINE(
        why, rival->example.line,
        "in \"%.*s\" the comma may separate two columns or be part of a number; add "
        "%s for the first, or delimiter=%s for the second",
        EXCERPT(cursor_line(rival->example)),
        rival->delimiter == SPLIT_NOWHERE ? "weight_column=1 or 2" : "delimiter=comma",
        DELIMITER_NAME(rival->delimiter));
}

/* Above "Tea;1,5", the line "Drinks, by kind" may be a title rather than a header. */
static bool check_wordy_header(const fit *comma, const fit *rival, problem *why)
{
    bool contested = comma->wordy_header && rival->comma_in_number &&
                     rival->score >= comma->score && rival->delimiter != SPLIT_NOWHERE;
    return !contested || fail_comma(rival, why);
}

/* In "1,5" and "Tea 1,5" the comma may be a delimiter or part of the number. */
static bool weigh_comma(const fit *comma, const fit *rival, const csv_options *given, int *out,
                        problem *why)
{
    *out = ',';
    if (comma->has_header) return check_wordy_header(comma, rival, why);
    if (!rival->comma_in_number || rival->score < comma->score) return true;
    bool one_column = rival->delimiter == SPLIT_NOWHERE;
    if (one_column && given->in_one_row == YES) return true;
    if (one_column && rival->one_row && !rival->has_header && !given->decimal) return true;
    if (rival->score == comma->score && given->decimal != ',') {
        if (one_column ? weight_number(given) > 1 ||
                             (given->label_column && !csv_is_none(given->label_column))
                       : rival->repeats)
            return true;
        if (one_column && weight_number(given) == 1 && !rival->has_header) return true;
        if (!rival->has_header) return fail_comma(rival, why);
    }
    *out = rival->delimiter;
    return true;
}

/* A visible delimiter needs only half the best score. A bad cell costs it a point but may cost
 * blanks none ("b, about 5"), and that must end in an error rather than in another reading. */
static bool is_viable(const fit *self, size_t best_score)
{
    return self->score > 0 && 2 * self->score >= best_score && !self->ends_in_comma;
}

static bool choose(cursor *start, const csv_options *given, problem *why)
{
    /* The rarer a character is inside cells, the more its presence says. */
    const fit marked[] = {judge(*start, '\t', given), judge(*start, ';', given),
                          judge(*start, '|', given), judge(*start, ',', given)};
    const fit *comma = &marked[3], unmarked = judge_unmarked(*start, given);

    size_t best_score = unmarked.score;
    for (const fit *each = marked; each <= comma; each++) {
        if (each->score > best_score) best_score = each->score;
    }
    bool comma_has_header = is_viable(comma, best_score) && comma->has_header;
    for (const fit *each = marked; each < comma; each++) {
        start->delimiter = each->delimiter;
        if (is_viable(each, best_score) && (each->has_header || !comma_has_header)) return true;
        if (!check_wordy_header(comma, each, why)) return false;
    }
    if (is_viable(comma, best_score))
        return weigh_comma(comma, &unmarked, given, &start->delimiter, why);

    /* A table whose weights are all bad ("a,USD 5") is still not one of blanks. */
    for (const fit *each = marked; each <= comma; each++) {
        start->delimiter = each->delimiter;
        if (each->cuts_every_row && !unmarked.starts_with_data) return true;
    }
    bool colon = best_score == 0 && judge(*start, ':', given).numeric == column_bit(1);
    start->delimiter = colon ? ':' : unmarked.delimiter;
    if (!unmarked.two_ended) return true;
    return FAIL_ON_LINE(why, unmarked.example.line,
                        "the rows start and end with a number; add delimiter=first_space if the "
                        "first is the weight, or delimiter=last_space if the last is");
}

/* Rows that are only counted have no numbers to go by, so the first delimiter that cuts most wins.
 */
static int choose_for_counting(cursor start, const csv_options *given)
{
    for (const char *each = "\t;|,"; *each; each++) {
        if (judge(start, *each, given).extent > 1) return *each;
    }
    return SPLIT_NOWHERE;
}

/* Removes the last line that is not blank from the text, and returns it. */
static cell take_last_line(cursor *text)
{
    cell line = {.text = ""};
    while (line.size == 0 && text->end > text->at) {
        const char *end = text->end--;
        while (text->end > text->at && text->end[-1] != '\n' && text->end[-1] != '\r') text->end--;
        line = cursor_line((cursor){.at = text->end, .end = end});
    }
    return line;
}

static bool matches(cell line, const char *pattern)
{
    char copy[200];
    if (line.size >= sizeof copy) return false;
    *(char *)mempcpy(copy, line.text, line.size) = '\0';
    return fnmatch(pattern, copy, 0) == 0;
}

/* psql ends a table with "(3 rows)", and pandas with "[3 rows x 2 columns]". Under a Series, whose
 * last word on each line is the value, pandas prints "Name: cups, dtype: int64". */
static void drop_footer(csv_options *options, cursor *text)
{
    if (!options->has_footer) {
        cursor rest = *text;
        cell line = take_last_line(&rest);
        bool series = matches(line, "dtype: [a-zA-Z]*") || matches(line, "[NLF]*: *, dtype: *");
        options->footer = series || matches(line, "([0-9]* row*)") ||
                          matches(line, "[[][0-9]* rows x * columns]");
        if (series && !options->delimiter) options->delimiter = SPLIT_AT_LAST_BLANK;
    }
    for (size_t i = 0; i < options->footer && text->end > text->at; i++) take_last_line(text);
}

bool layout_find_delimiter(layout *self, cursor *start, problem *why)
{
    csv_options *given = &self->options;
    if (start->end > start->at && start->end[-1] == END_OF_FILE_MARK) start->end--;
    while (start->line <= given->skip && start->at < start->end) cursor_take_line(start);
    drop_footer(given, start);

    bool named = take_sep_line(start);
    if (given->delimiter) start->delimiter = given->delimiter;
    if (csv_is_none(given->weight_column)) {
        if (!named && !given->delimiter) start->delimiter = choose_for_counting(*start, given);
        return true;
    }
    if (!named && !given->delimiter) {
        if (weight_number(given) > 1 || !written_by_uniq(*start)) return choose(start, given, why);
        start->delimiter = SPLIT_AT_FIRST_BLANK;
    }
    self->certain_delimiter = true;

    /* A single column shows no delimiter, whichever one its writer was set to use. */
    if (judge(*start, start->delimiter, given).score == 0 &&
        judge(*start, SPLIT_NOWHERE, given).score > 0)
        start->delimiter = SPLIT_NOWHERE;
    return true;
}
