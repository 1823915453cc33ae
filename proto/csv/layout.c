#include "proto/csv/layout.h"

#include "proto/csv/delimiter.h"
#include "proto/csv/header.h"
#include "proto/csv/words.h"

#include <stdio.h>

/* Excel and DOS tools may end a file with it. */
#define END_OF_FILE_MARK '\x1A'

typedef struct survey {
    const hints *given;
    sample rows;
    header head;
    column_set used; /* the columns that have a name or any content */
} survey;

typedef struct column_list {
    char text[160];
} column_list;

/* For a message: `2 ("height"), 3 ("mass")`, cut short if need be. */
static column_list list_columns(const header *head, column_set set)
{
    column_list list = {""};
    int used = 0;
    for (; set && used < (int)sizeof list.text - 60; set &= set - 1) {
        size_t column = first_column(set);
        cell name = header_name(head, column);
        used += sprintf(list.text + used, "%s%zu", used ? ", " : "", column + 1);
        if (name.size > 0) used += sprintf(list.text + used, " (\"%.*s\")", EXCERPT(name));
    }
    if (set) sprintf(list.text + used, ", ...");
    return list;
}

static column_set columns_named(const header *head, column_set among, bool (*test)(cell))
{
    column_set found = 0;
    for (; among; among &= among - 1) {
        size_t column = first_column(among);
        if (test(header_name(head, column))) found |= column_bit(column);
    }
    return found;
}

static bool is_filled(cell name)
{
    return name.size > 0;
}

/* The first column, if it holds the row names of R or the index of pandas. */
static column_set index_column(const survey *table)
{
    if (table->head.names.at) return columns_named(&table->head, 1, words_name_index);
    const sample *rows = &table->rows;
    cell lead = sample_cell(rows, rows->first, 0);
    return lead.quoted && words_equal(lead, "1") && !sample_cell(rows, rows->first, 1).quoted;
}

static size_t first_line(const survey *table)
{
    return table->head.names.at ? table->head.names.line : table->head.body.line;
}

static bool resolve(const survey *table, const column_hint *hint, size_t *out, problem *why)
{
    const header *head = &table->head;
    if (hint->number >= 1 && hint->number <= head->extent) {
        *out = hint->number - 1;
        return true;
    }
    size_t found = header_search(head, hint->name, out);
    if (found == 1) return true;
    problem_set(why, PROBLEM_BAD_TABLE,
                "%s is \"%.40s\", but %s; give a name or a number from these: %s", hint->option,
                hint->name,
                found            ? "several columns have that name"
                : head->names.at ? "there is no such column"
                                 : "there is no such column, and no header",
                list_columns(head, table->used).text);
    problem_enter(why, hint->option);
    why->line = first_line(table);
    return false;
}

static bool fail_several_numeric(const survey *table, column_set numeric, problem *why)
{
    const char *alternative = "";
    if (table->rows.count == 1) {
        alternative = ", or put each weight on a line of its own";
    } else if (table->head.body.delimiter == SPLIT_AT_BLANKS) {
        alternative =
            ", or say which spaces separate with delimiter=first_space, last_space or none";
    }
    return FAIL_ON_LINE(why, first_line(table),
                        "columns %s all hold numbers; choose the weights with weight_column%s",
                        list_columns(&table->head, numeric).text, alternative);
}

/* `open` is the columns that are not known to hold the labels. */
static bool guess_weights(const survey *table, column_set open, size_t *out, problem *why)
{
    const header *head = &table->head;
    column_set numeric = table->rows.numeric & open;
    if (head->body.delimiter == SPLIT_AT_FIRST_BLANK) numeric = open & column_bit(0);
    if (head->body.delimiter == SPLIT_AT_LAST_BLANK) numeric = open & column_bit(1);
    if (!is_single(open)) numeric &= ~index_column(table);

    /* A column named "weight" is meant even if its cells are bad, or ids would take its place. */
    column_set named = columns_named(head, open, words_name_weights);
    column_set keys = columns_named(head, numeric, words_name_labels) & ~named;
    if (named & numeric) named &= numeric;
    bool named_wins = is_single(named) && ((named & numeric) || numeric == keys);
    if (named_wins) {
        numeric = named;
    } else if (head->extent == 2 && is_single(numeric & ~keys)) {
        numeric &= ~keys;
    }

    if (!numeric)
        return FAIL_ON_LINE(why, table->rows.rows[table->rows.first].start.line,
                            "no column holds weights; check that they are numbers, or choose one "
                            "of %s with weight_column",
                            list_columns(head, table->used).text);
    if (!is_single(numeric) || (head->extent > COLUMN_SET_SIZE && !named_wins))
        return fail_several_numeric(table, numeric, why);
    *out = first_column(numeric);
    return true;
}

/* `open` is the columns other than the weights. */
static bool guess_labels(const survey *table, column_set open, size_t *out, problem *why)
{
    const header *head = &table->head;
    column_set choice = open;
    if (!is_single(choice)) choice = open & table->rows.filled & ~table->rows.numeric;
    if (!choice) choice = columns_named(head, open, words_name_labels);
    if (!choice) choice = open & index_column(table);
    if (!is_single(choice) && is_single(columns_named(head, choice, words_name_labels)))
        choice = columns_named(head, choice, words_name_labels);

    *out = choice ? first_column(choice) : SMP_NOWHERE;
    if (!choice || (is_single(choice) && *out < COLUMN_SET_SIZE - 1)) return true;
    return FAIL_ON_LINE(why, first_line(table),
                        "any of columns %s could hold the labels; choose one with label_column, "
                        "or add label_column=none",
                        list_columns(head, choice).text);
}

static bool find_columns(layout *out, const survey *table, problem *why)
{
    const hints *given = table->given;
    out->label = SMP_NOWHERE;
    if (given->label.name && !resolve(table, &given->label, &out->label, why)) return false;

    column_set open = table->used & ~(given->label.name ? column_bit(out->label) : 0);
    if (given->weight.name ? !resolve(table, &given->weight, &out->weight, why)
                           : !guess_weights(table, open, &out->weight, why))
        return false;
    if (out->weight == out->label)
        return FAIL_AT(why, "label_column", PROBLEM_BAD_FIELD,
                       "label_column and weight_column are the same column; change one of them");
    if (given->label.name || given->unlabelled) return true;
    return guess_labels(table, open & ~column_bit(out->weight), &out->label, why);
}

/* A row may leave out notes at its end, but no column that is used or numeric. */
static size_t find_min_width(const layout *self, const survey *table)
{
    size_t width = self->weight + 1;
    if (self->label != SMP_NOWHERE && self->label >= width) width = self->label + 1;
    for (size_t column = width; column < table->head.extent; column++) {
        if (table->rows.numeric & column_bit(column)) width = column + 1;
    }
    return width;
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
    size_t number = place.line;
    cell line = cursor_take_line(&place);
    return FAIL_ON_LINE(why, number,
                        "found no column of numbers in lines such as \"%.*s\"; write each weight "
                        "as a bare number, name the delimiter, or pass a long preamble with skip",
                        EXCERPT(line));
}

static bool take_sample(sample *out, cursor start, const hints *given, problem *why)
{
    sample_take(out, start, given->comments);
    const cursor *names = out->first < out->count ? header_below_preamble(out) : NULL;
    if (names && given->header != NO) sample_take(out, *names, given->comments);
    return out->first < out->count || fail_no_numbers(out, why);
}

bool layout_find(layout *out, const char *text, size_t size, const hints *given, problem *why)
{
    if (size > 0 && text[size - 1] == END_OF_FILE_MARK) size--;
    cursor start = {.at = text, .end = text + size, .line = 1};
    while (start.line <= given->skip && start.at < start.end) cursor_take_line(&start);
    if (!delimiter_find(&start, given, &out->certain_delimiter, why)) return false;

    survey table = {.given = given};
    if (!take_sample(&table.rows, start, given, why)) return false;
    if (!header_find(&table.head, &table.rows, given, why)) return false;

    column_set all = column_bit(table.head.extent - 1) * 2 - 1;
    table.used = (table.rows.filled & all) | columns_named(&table.head, all, is_filled);
    if (!find_columns(out, &table, why)) return false;

    out->body = table.head.body;
    out->min_width = find_min_width(out, &table);
    out->max_extent = table.head.extent;
    out->comments = given->comments;
    out->hash_labels = table.rows.hash_labels;
    return true;
}
