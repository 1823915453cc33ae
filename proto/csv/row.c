#include "proto/csv/row.h"

#include "proto/csv/formatted_number.h"
#include "proto/csv/sample.h"

typedef struct row_size {
    size_t width;  /* cells */
    size_t extent; /* cells up to the last that is not empty; 0 for a blank row */
} row_size;

static row_size take_row(const layout *table, cursor *place, data_row *out)
{
    *out = (data_row){.weight.text = "", .label.text = "", .line = place->line};
    row_size size = {0};
    for (cell each; cursor_next(place, &each); size.width++) {
        if (each.size > 0) size.extent = size.width + 1;
        if (size.width == table->weight) out->weight = each;
        if (size.width == table->label) out->label = each;
    }
    /* In a lone column, Python writes a missing value as "" to tell it from a blank row. */
    if (size.width == 1 && out->weight.quoted) size.extent = 1;
    return size;
}

static bool fits(const layout *table, row_size size)
{
    return size.width >= table->min_width && size.extent <= table->max_extent;
}

/* Whether a line that starts with '#' would pass for a row, if perhaps one with a bad weight. */
static bool resembles_row(const layout *table, row_size size, const data_row *row)
{
    if (table->weight == 0 || !fits(table, size)) return false;
    return table->body.delimiter < SPLIT_NOWHERE || formatted_number_is_number(row->weight);
}

/* The word of the label that touches the weight. */
static cell inner_word(cell label, int delimiter)
{
    cursor words = {.at = label.text, .end = label.text + label.size, .delimiter = delimiter};
    return cursor_cell(words, delimiter == SPLIT_AT_LAST_BLANK);
}

/* "Paris 2 148" and "b 2 3" must not pass for labels that end in a number, as "Route 66 5" has. */
static bool check_split(const layout *table, const data_row *row, problem *why)
{
    int delimiter = table->body.delimiter;
    if (table->certain_delimiter || delimiter < SPLIT_AT_FIRST_BLANK) return true;
    cell word = inner_word(row->label, delimiter);
    bool doubtful = word.size > 0 && word.size < row->label.size && is_digit(word.text[0]) &&
                    formatted_number_is_number(word);
    if (!doubtful) return true;
    return FAIL_ON_LINE(why, row->line,
                        "\"%.*s\" may be part of the label \"%.*s\", of the weight, or a column of "
                        "its own; if it is the label's, add delimiter=%s",
                        EXCERPT(word), EXCERPT(row->label), hints_delimiter_name(delimiter));
}

static bool fail_misfit(const layout *table, cursor start, row_size size, problem *why)
{
    size_t number = start.line;
    cell line = cursor_take_line(&start);
    bool short_row = size.width < table->min_width;
    return FAIL_ON_LINE(why, number,
                        "\"%.*s\" has %zu cell%s where the table has %zu; %s, or set delimiter if "
                        "it is not %s",
                        EXCERPT(line), short_row ? size.width : size.extent,
                        size.width == 1 ? "" : "s", table->max_extent,
                        short_row ? "complete the row, start it with \"# \" if it is a note"
                                  : "put a cell that holds the delimiter in quotes",
                        hints_delimiter_name(table->body.delimiter));
}

static bool check_row(const layout *table, cursor start, const cursor *after, row_size size,
                      const data_row *row, problem *why)
{
    if (after->open_quote)
        return FAIL_ON_LINE(why, row->line,
                            "a quote opens a cell and does not close at its end; close it, and "
                            "double any quote inside");
    return fits(table, size) ? check_split(table, row, why) : fail_misfit(table, start, size, why);
}

static bool check_hashed(const layout *table, cursor start, problem *why)
{
    if (table->hash_labels) return true;
    size_t number = start.line;
    cell line = cursor_take_line(&start);
    return FAIL_ON_LINE(why, number,
                        "\"%.*s\" may be a comment or a row whose label starts with #; add "
                        "comments=true or comments=false",
                        EXCERPT(line));
}

row_result row_next(const layout *table, cursor *place, data_row *out, problem *why)
{
    while (place->at < place->end) {
        cursor start = *place;
        line_kind kind = line_kind_at(place, table->comments);
        row_size size = kind == LINE_COMMENT ? (row_size){0} : take_row(table, place, out);
        if (kind == LINE_COMMENT || (kind == LINE_HASHED && !resembles_row(table, size, out))) {
            *place = start;
            cursor_take_line(place);
            continue;
        }
        if (size.extent == 0) continue;
        bool has_digit = out->weight.size > 0 && is_digit(out->weight.text[0]);
        if (!has_digit && line_is_rule(start)) continue;
        if (kind == LINE_HASHED && !check_hashed(table, start, why)) return ROW_FAULT;
        return check_row(table, start, place, size, out, why) ? ROW_FOUND : ROW_FAULT;
    }
    return ROW_END;
}
