/* Cuts the sample in each possible way, and takes the one that finds the most numbers. Among ways
 * that do about equally well, a visible delimiter beats blanks, and then a header decides. */
#include "proto/table/layout.h"
#include "proto/table/words.h"

#include <ctype.h>
#include <fnmatch.h>

/* Excel and DOS tools may end a file with it. */
#define END_OF_FILE_MARK '\x1A'

/* Visible delimiters come first, and among those the ones that are rarest inside cells. */
enum { TAB, SEMICOLON, PIPE, COMMA, UNCUT, BLANKS, GAPS, FIRST, LAST, LAST_MARK, COLON, WAYS };
/* clang-format off */
static const int delimiters[WAYS] = {
    '\t', ';', '|', ',', SPLIT_NOWHERE, SPLIT_AT_BLANKS, SPLIT_AT_GAPS,
    SPLIT_AT_FIRST_BLANK, SPLIT_AT_LAST_BLANK, SPLIT_AT_LAST_MARK, ':',
};
/* clang-format on */

static size_t weight_number(const csv_options *given)
{
    return given->weight_column ? words_integer(span_of(given->weight_column)) : 0;
}

/* ---- Evidence ---- */

static bool has_header(const sample *rows)
{
    if (rows->first == rows->count) return false;
    if (sample_is_series(rows)) return true;
    return !sample_starts_block(rows, rows->first) &&
           (rows->rows[rows->first - 1].extent == rows->extent ||
            sample_is_indented(rows, rows->first - 1));
}

static bool has_several_numbers(const sample *rows)
{
    return rows->numeric && !is_single(rows->numeric);
}

/* If the first cell of every row ends with one of these marks, that is the real delimiter. */
static bool first_cells_end_with(const sample *rows, const char *marks)
{
    for (size_t i = rows->first; i < rows->count; i++) {
        cell first = sample_cell(rows, i, 0);
        bool is_data = rows->rows[i].numbers || rows->counting;
        if (is_data && (first.quoted || !cell_ends_with(first, marks))) return false;
    }
    return true;
}

static bool repeats_a_label(const sample *rows)
{
    for (size_t i = rows->first + 1; i < rows->count; i++) {
        cell above = sample_cell(rows, i - 1, 0), label = sample_cell(rows, i, 0);
        if (span_equals(cell_span(above), cell_span(label))) return true;
    }
    return false;
}

static bool has_spaced_comma(const sample *rows, size_t row)
{
    cell line = cursor_line(rows->rows[row].start);
    return memmem(line.text, line.size, ", ", 2);
}

static bool cuts_every_row(const sample *rows)
{
    size_t same = 0;
    while (same < rows->count && rows->rows[same].width == rows->rows[0].width) same++;
    return same == rows->count && same > 1 && rows->rows[0].width > 1;
}

static bool starts_with_number(const sample *cut)
{
    return cut[FIRST].numeric & column_bit(0);
}

static bool ends_with_number(const sample *cut)
{
    return cut[LAST].numeric & column_bit(1);
}

/* ---- The choice. `cut` has a sample for each way. ---- */

/* Blanks separate all the columns, or a weight from a label that has some itself, or nothing. */
static const sample *choose_invisible(const sample *cut, const csv_options *given)
{
    const sample *all = &cut[BLANKS], *gaps = &cut[GAPS], *first = &cut[FIRST], *last = &cut[LAST];
    bool aligned =
        gaps->even && has_several_numbers(gaps) &&
        (has_header(gaps) ? !all->even || !has_header(all) : !all->even && gaps->extent > 2);
    bool wide = all->extent > 2 && (has_header(all) || weight_number(given) > 2);
    bool quoted = (all->quoted & 3) && all->even_below_top;

    const sample *best = all;
    if (aligned) {
        best = gaps;
    } else if (ends_with_number(cut) && first_cells_end_with(last, LABEL_ENDINGS)) {
        best = &cut[LAST_MARK];
    } else if (quoted || (all->even && (wide || has_several_numbers(all)))) {
        best = all;
    } else if (starts_with_number(cut) && (!ends_with_number(cut) || weight_number(given) == 1 ||
                                           first->score > last->score)) {
        best = first;
    } else if (ends_with_number(cut) && (!starts_with_number(cut) || last->score > first->score)) {
        best = last;
    }
    return best->score + has_several_numbers(best) > cut[UNCUT].score ? best : &cut[UNCUT];
}

/* In "1,5" and "Tea 1,5" the comma may be the delimiter, or else part of a number as `rival` reads
 * it. The first evidence that applies decides. Returns NULL if there is none. */
static const sample *settle_comma(const sample *comma, const sample *rival,
                                  const csv_options *given)
{
    bool uncut = rival->delimiter == SPLIT_NOWHERE;
    if (has_header(comma)) {
        /* "Drinks, by kind" may be a title. */
        bool is_prose = comma->first > 0 && has_spaced_comma(comma, comma->first - 1) &&
                        !has_spaced_comma(comma, comma->first);
        return is_prose && !uncut ? NULL : comma;
    }
    if (uncut && given->in_one_row == YES) return comma;
    if (rival->score > comma->score || given->decimal == ',') return rival;
    bool names_two_columns =
        weight_number(given) > 1 || csv_is_column(given->label_column) || given->violation_column;
    if (uncut ? names_two_columns : repeats_a_label(rival)) return comma;
    if (has_header(rival)) return rival;
    return uncut && (weight_number(given) == 1 || (rival->score == 1 && !given->decimal)) ? comma
                                                                                          : NULL;
}

static bool fail_comma(const sample *rival, problem *why)
{
    const cursor *row = &rival->comma_in_number;
    return FAIL_ON_LINE(why, row->line,
                        "in \"%.*s\" the comma may separate two columns or be part of a number; "
                        "add %s for the first, or delimiter=%s for the second",
                        EXCERPT(cursor_line(*row)),
                        rival->delimiter == SPLIT_NOWHERE ? "weight_column=1 or 2"
                                                          : "delimiter=comma",
                        DELIMITER_NAME(rival->delimiter));
}

/* One name above "373,2001" makes that a decimal number, but the name may be a title. */
static void doubt_decimal_commas(const layout *self, const sample *comma, const sample *uncut)
{
    if (self->options.decimal || uncut->score > comma->score || !has_header(uncut)) return;
    cell name = sample_cell(uncut, uncut->first - 1, 0);
    bool like_columns = words_mention(name, TITLE_WORDS) || words_mention_year(name) ||
                        sample_holds_years(comma, 0) || sample_holds_years(comma, 1) ||
                        sample_is_numbered(comma, 4);
    if (like_columns && !name.quoted && !words_name_quantity(name))
        warnings_add(self->warnings,
                     "\"%.*s\" was read as one number, but may be two columns below a title; add "
                     "delimiter=none or delimiter=comma",
                     EXCERPT(cursor_line(uncut->comma_in_number)));
}

/* A visible delimiter needs only half the best score. A bad cell costs it a point but may cost
 * blanks none ("b, about 5"), and that must end in an error rather than in another reading. */
static const sample *choose_visible(const sample *cut, size_t best_score)
{
    const sample *best = NULL, *each;
    for (each = cut; each <= &cut[COMMA]; each++) {
        if (each->score > best_score) best_score = each->score;
    }
    for (each = cut; each <= &cut[COMMA]; each++) {
        if (each->score == 0 || 2 * each->score < best_score || first_cells_end_with(each, ",;"))
            continue;
        if (!best || (each == &cut[COMMA] && has_header(each) && !has_header(best))) best = each;
    }
    return best;
}

static bool choose(const layout *self, cursor *start, problem *why)
{
    const csv_options *given = &self->options;
    sample cut[WAYS];
    for (size_t way = 0; way < WAYS; way++) sample_take(&cut[way], *start, delimiters[way], given);
    /* Rows that are only counted have no numbers that could show where blanks separate. */
    const sample *invisible = cut->counting ? &cut[UNCUT] : choose_invisible(cut, given);
    const sample *best = choose_visible(cut, invisible->score);

    for (size_t way = 0; way <= COMMA; way++) {
        const sample *rival = way < COMMA ? &cut[way] : invisible;
        if (best == &cut[COMMA] && rival->comma_in_number.at && rival->score >= best->score) {
            best = settle_comma(best, rival, given);
            if (!best) return fail_comma(rival, why);
            if (best == &cut[UNCUT]) doubt_decimal_commas(self, &cut[COMMA], best);
        }
        /* A table whose weights are all bad ("a,USD 5") is still not one of blanks. */
        if (!best && cuts_every_row(&cut[way]) && invisible->first > 0) best = &cut[way];
    }
    if (!best && invisible->score == 0 && cut[COLON].numeric == column_bit(1) && !cut->counting)
        best = &cut[COLON];
    start->delimiter = (best ? best : invisible)->delimiter;
    if (best || invisible != &cut[BLANKS] || invisible->even || !starts_with_number(cut) ||
        !ends_with_number(cut))
        return true;
    return FAIL_ON_LINE(why, invisible->rows[invisible->first].start.line,
                        "the rows start and end with a number; if each is only a weight and a "
                        "label, add delimiter=first_space if the weight is first, or "
                        "delimiter=last_space if it is last; otherwise save the table as CSV, as "
                        "with write.csv() in R");
}

/* ---- What the file's writer says about it ---- */

/* Whether the line's start fits a shell pattern. */
static bool matches(const char *line, const char *end, const char *pattern)
{
    char copy[200];
    *(char *)mempcpy(copy, line, size_min((size_t)(end - line), sizeof copy - 1)) = '\0';
    copy[strcspn(copy, "\r\n")] = '\0';
    return fnmatch(pattern, copy, 0) == 0;
}

/* Excel's "sep=;". Returns the delimiter that the line names, or 0. */
static int take_sep_line(cursor *start)
{
    const char *at = start->at + (start->at < start->end && *start->at == '"');
    if (!matches(at, start->end, "[sS][eE][pP]=[[:punct:][:blank:]]*") || at[4] == '"') return 0;
    cursor_take_line(start);
    return at[4] == ' ' ? SPLIT_AT_BLANKS : at[4];
}

/* `uniq -c` prints "%7d %s". Whatever follows the count is the label, be it a number or full of
 * commas. In a table that is merely aligned, more padding, a delimiter or nothing follows. */
static bool written_by_uniq(cursor place)
{
    size_t rows = 0, padded = 0, labelled = 0;
    for (; place.at < place.end && rows < SAMPLE_ROWS; cursor_take_line(&place)) {
        if (cursor_line(place).size == 0) continue;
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
    cell line = {.text = ""};
    while (line.size == 0 && text->end > text->at) {
        const char *end = text->end--;
        while (text->end > text->at && text->end[-1] != '\n' && text->end[-1] != '\r') text->end--;
        line = cursor_line((cursor){.at = text->end, .end = end});
    }
    return line;
}

/* psql ends a table with "(3 rows)", and pandas with "[3 rows x 2 columns]". Under a Series, whose
 * last word on each line is the value, pandas prints "Name: cups, dtype: int64". */
static void find_footer(csv_options *options, cursor text)
{
    cell last = take_last_line(&text);
    const char *line = last.text, *end = line + last.size;
    bool series =
        matches(line, end, "dtype: [a-zA-Z]*") || matches(line, end, "[NLF]*: *, dtype: *");
    options->footer = series || matches(line, end, "[[(][0-9]* row*[])]");
    if (series && !options->delimiter) options->delimiter = SPLIT_AT_LAST_BLANK;
}

bool layout_find_delimiter(layout *self, cursor *start, problem *why)
{
    csv_options *given = &self->options;
    if (start->end > start->at && start->end[-1] == END_OF_FILE_MARK) start->end--;
    while (start->line <= given->skip && start->at < start->end) cursor_take_line(start);
    if (!given->has_footer) find_footer(given, *start);
    for (size_t i = 0; i < given->footer && start->end > start->at; i++) take_last_line(start);

    int named = given->are_records ? 0 : take_sep_line(start);
    start->delimiter = given->delimiter ? given->delimiter : named;
    if (!start->delimiter && weight_number(given) <= 1 && written_by_uniq(*start))
        start->delimiter = SPLIT_AT_FIRST_BLANK;
    if (!start->delimiter) return choose(self, start, why);
    self->certain_delimiter = true;

    /* A single column shows no delimiter, whichever one its writer was set to use. */
    sample rows;
    sample_take(&rows, *start, start->delimiter, given);
    if (rows.score > 0 || rows.counting) return true;
    sample_take(&rows, *start, SPLIT_NOWHERE, given);
    if (rows.score > 0) start->delimiter = SPLIT_NOWHERE;
    return true;
}
