/* Chooses the columns of the weights and of the labels. */
#include "proto/table/layout.h"
#include "proto/table/words.h"

#include <stdio.h>

typedef struct column_list {
    char text[160];
} column_list;

/* For a message: `2 ("height"), 3 ("mass")`, cut short if need be. */
static column_list list_columns(const layout *self, column_set set)
{
    column_list list = {""};
    int used = 0;
    for (; set && used < (int)sizeof list.text - 60; set &= set - 1) {
        size_t column = first_column(set);
        cell name = layout_name(self, column);
        used += sprintf(list.text + used, "%s%zu", used ? ", " : "", column + 1);
        if (name.size > 0) used += sprintf(list.text + used, " (\"%.*s\")", EXCERPT(name));
    }
    if (set) sprintf(list.text + used, ", ...");
    return list;
}

static column_set columns_named(const layout *self, column_set among, bool (*test)(cell))
{
    column_set found = 0;
    for (; among; among &= among - 1) {
        size_t column = first_column(among);
        if (test(layout_name(self, column))) found |= column_bit(column);
    }
    return found;
}

static bool is_filled(cell name)
{
    return name.size > 0;
}

/* The columns that have a name or any content. */
static column_set used_columns(const layout *self, const sample *rows)
{
    column_set all = first_columns(self->extent);
    return (rows->filled & all) | columns_named(self, all, is_filled);
}

/* Numbers need no quotes, so a writer that quotes only some means text. R writes factors so. */
static column_set quoted_numbers(const sample *rows)
{
    column_set quoted = rows->rows[rows->first].quoted & rows->numeric;
    return quoted == rows->numeric ? 0 : quoted;
}

/* The first column, if it holds the row names of R or the index of pandas. */
static column_set index_column(const layout *self)
{
    return self->names.at ? columns_named(self, 1, words_name_index) : 0;
}

/* Narrows a choice to the columns that are preferred, if it has any of those. */
static column_set prefer(column_set choice, column_set preferred)
{
    return choice & preferred ? choice & preferred : choice;
}

static size_t first_line(const layout *self)
{
    return self->names.at ? self->names.line : self->body.line;
}

/* ---- Columns that the client names ---- */

static size_t search(const layout *self, span name, size_t *out)
{
    *out = words_integer(name) - 1;
    if (*out < self->extent) return 1;
    size_t found = header_search(self->names, name, out);
    *out += self->shift;
    return found;
}

static bool resolve(const layout *self, const sample *rows, const char *option, span name,
                    size_t *out, problem *why)
{
    size_t found = search(self, name, out);
    if (found == 1) return true;
    problem_set(why, PROBLEM_BAD_TABLE,
                "%s is \"%.*s\", but %s; give a name or a number from these: %s", option,
                EXCERPT(name),
                found            ? "several columns have that name"
                : self->names.at ? "there is no such column"
                                 : "there is no such column, and no header",
                list_columns(self, used_columns(self, rows)).text);
    problem_enter(why, option);
    why->line = first_line(self);
    return false;
}

/* Removes the columns of the weights from `open`. A name may itself hold a comma. */
static bool resolve_weights(layout *self, const sample *rows, column_set *open, problem *why)
{
    span list = span_of(self->options.weight_column);
    size_t column;
    bool several = memchr(list.text, ',', list.size) && search(self, list, &column) == 0;
    self->columns = 0;
    for (const char *at = list.text; at <= list.text + list.size; at++) {
        span name = several ? (span){at, strcspn(at, ",")} : list;
        if (!resolve(self, rows, "weight_column", name, &column, why)) return false;
        if (column == self->label)
            return FAIL_AT(why, "label_column", PROBLEM_BAD_FIELD,
                           "label_column and weight_column are the same column; change one");
        if (several &&
            (self->extent > CSV_MAX_COLUMNS || column >= self->extent || self->position[column]))
            return FAIL_AT(why, "weight_column", PROBLEM_BAD_FIELD,
                           "a list names each column once, in a file of at most %d columns",
                           CSV_MAX_COLUMNS);
        if (self->columns++ == 0) self->weight = column;
        if (several) self->position[column] = (uint16_t)self->columns;
        if (column >= self->min_width) self->min_width = column + 1;
        *open &= ~column_bit(column);
        at += name.size;
    }
    return true;
}

/* Makes the violation the last of each row's values. */
static bool append_violation(layout *self, problem *why)
{
    size_t column = self->violation;
    if (self->weight == SMP_NOWHERE || self->options.in_one_row == YES ||
        self->extent > CSV_MAX_COLUMNS || column >= self->extent)
        return FAIL_AT(why, "violation_column", PROBLEM_BAD_FIELD,
                       "violation_column needs a column of fitness beside it, in a file of at most "
                       "%d columns; remove it, or choose a weight_column",
                       CSV_MAX_COLUMNS);
    if (column == self->weight || column == self->label || self->position[column])
        return FAIL_AT(why, "violation_column", PROBLEM_BAD_FIELD,
                       "weight_column or label_column names the same column as violation_column; "
                       "name it only once");
    self->position[column] = (uint16_t)++self->columns;
    if (column >= self->min_width) self->min_width = column + 1;
    return true;
}

/* ---- Columns that the reader chooses ---- */

/* Ids, ranks and years are numbers, but they are seldom meant as weights. */
static void doubt_weights(const layout *self, const sample *rows)
{
    cell name = layout_name(self, self->weight);
    bool years = sample_holds_years(rows, self->weight);
    bool numbered = self->weight == 0 && self->extent > 1 && sample_starts_with_ids(rows) &&
                    !self->certain_delimiter;
    if (words_name_key(name) || ((years || numbered) && !words_name_quantity(name)))
        warnings_add(self->warnings,
                     "column %s was read as the weights, but seems to hold ids, ranks or years; "
                     "add weight_column=%zu if that is meant, or weight_column=none to count the "
                     "labels",
                     list_columns(self, column_bit(self->weight)).text, self->weight + 1);
}

/* Where several columns hold numbers, it may be that none of them is the weights. R prints a vector
 * as one row, and a table of counts as two. */
static const char *other_advice(const layout *self, const sample *rows)
{
    size_t count = rows->count - rows->first;
    bool may_be_names = !self->names.at && !rows->rows[rows->first].texts;
    if (self->extent > 2 && !self->options.are_records && count <= 1 + (size_t)may_be_names)
        return ", or add layout=row if the last row is the weights";
    return self->body.delimiter == SPLIT_AT_BLANKS
               ? ", or say which spaces separate with delimiter=first_space, last_space or none"
               : "";
}

/* `open` is the columns that are not known to hold the labels. */
static bool guess_weights(layout *self, const sample *rows, column_set *open, problem *why)
{
    int delimiter = self->body.delimiter;
    column_set numeric = rows->numeric & *open;
    if (delimiter >= SPLIT_AT_FIRST_BLANK)
        numeric = *open & column_bit(delimiter > SPLIT_AT_FIRST_BLANK);
    if (!is_single(*open)) numeric &= ~index_column(self);

    /* A column named "weight" is meant even if its cells are bad, or ids would take its place. */
    column_set named = prefer(columns_named(self, *open, words_name_weights), numeric);
    column_set keys = columns_named(self, numeric, words_name_labels) & ~named;
    bool named_wins = is_single(named) && ((named & numeric) || numeric == keys);
    if (named_wins) numeric = named;
    if (self->extent == 2) numeric = prefer(numeric, ~keys);
    if ((*open & ~rows->numeric) && sample_is_numbered(rows, 3))
        numeric = prefer(numeric, ~column_bit(0));
    numeric = prefer(numeric, ~quoted_numbers(rows));

    if (!numeric)
        return FAIL_ON_LINE(why, rows->rows[rows->first].start.line,
                            "no column holds weights; choose one of %s with weight_column, or add "
                            "weight_column=none to count the labels",
                            list_columns(self, *open).text);
    if (!is_single(numeric) || (self->extent > COLUMN_SET_SIZE && !named_wins))
        return FAIL_ON_LINE(why, first_line(self),
                            "columns %s all hold numbers; choose the weights with weight_column%s",
                            list_columns(self, numeric).text, other_advice(self, rows));
    self->weight = first_column(numeric);
    self->min_width = self->weight + 1;
    *open &= ~numeric;
    doubt_weights(self, rows);
    return true;
}

/* `open` is the columns other than the weights. Under label_column=none, a column of text is still
 * noted, since it shows a total. */
static bool guess_labels(layout *self, const sample *rows, column_set open, problem *why)
{
    if (!rows->counting) open &= ~self->options.not_labels;
    column_set index = open & index_column(self), choice = open;
    if (!is_single(choice) || self->columns > 1) choice = open & rows->filled & ~rows->numeric;
    if (!choice) choice = columns_named(self, open, words_name_labels);
    column_set quoted = open & ~index & quoted_numbers(rows);
    if (!choice && is_single(quoted)) choice = quoted;
    if (!choice) choice = rows->counting ? open : index;
    column_set named = columns_named(self, choice, words_name_labels);
    if (is_single(named)) choice = named;
    if (rows->counting) choice = prefer(choice, ~index);

    self->label = choice ? first_column(choice) : SMP_NOWHERE;
    if (csv_is_none(self->options.label_column)) return true;
    if (index && choice == index && is_single(open & ~index) && sample_is_numbered(rows, 2))
        warnings_add(self->warnings,
                     "the row numbers were read as the labels; add label_column=%zu to take the "
                     "other column, or label_column=1 to keep them",
                     first_column(open & ~index) + 1);
    if (choice ? is_single(choice) && self->label < COLUMN_SET_SIZE - 1 : !rows->counting)
        return true;
    return FAIL_ON_LINE(why, first_line(self),
                        "any of columns %s could hold the labels; choose one with label_column%s",
                        list_columns(self, choice).text,
                        rows->counting ? "" : ", or add label_column=none");
}

static bool mentions_weights(cell name)
{
    return words_mention(name, WEIGHT_NAMES);
}

/* A single row of numbers is a weight in each column, unless a name marks one as the weight. */
static bool is_one_row(const layout *self, const sample *rows, column_set used)
{
    const csv_options *given = &self->options;
    if (given->in_one_row) return given->in_one_row == YES;
    column_set cells = used & ~index_column(self);
    return !given->weight_column && !given->violation_column &&
           !csv_is_column(given->label_column) && rows->first + 1 == rows->count &&
           self->body.delimiter < SPLIT_AT_FIRST_BLANK && !is_single(cells) && cells &&
           !(cells & ~rows->numeric) && !is_single(columns_named(self, cells, mentions_weights)) &&
           !(self->extent == 2 && is_single(columns_named(self, cells, words_name_labels)));
}

bool layout_find_columns(layout *self, const sample *rows, problem *why)
{
    const csv_options *given = &self->options;
    column_set open = used_columns(self, rows);
    self->weight = self->label = self->violation = SMP_NOWHERE;
    self->columns = 1;
    self->hash_labels = rows->hash_labels;
    self->options.in_one_row = is_one_row(self, rows, open) ? YES : NO;
    if (given->in_one_row == YES) {
        self->weight = (index_column(self) | ~rows->numeric) & 1;
        self->min_width = self->extent;
        return !given->violation_column || append_violation(self, why);
    }

    bool label_given = csv_is_column(given->label_column);
    if (label_given) {
        if (!resolve(self, rows, "label_column", span_of(given->label_column), &self->label, why))
            return false;
        open &= ~column_bit(self->label);
    }
    if (given->violation_column) {
        span name = span_of(given->violation_column);
        if (!resolve(self, rows, "violation_column", name, &self->violation, why)) return false;
        open &= ~column_bit(self->violation);
    }
    if (!rows->counting &&
        !(given->weight_column ? resolve_weights : guess_weights)(self, rows, &open, why))
        return false;
    if (!label_given && !guess_labels(self, rows, open, why)) return false;

    /* A row may leave out notes at its end, but no column that is used or numeric. */
    bool labelled = self->label != SMP_NOWHERE && !csv_is_none(given->label_column);
    for (size_t column = self->min_width; column < self->extent; column++) {
        if ((labelled && column == self->label) || (rows->numeric & column_bit(column)))
            self->min_width = column + 1;
    }
    return !given->violation_column || append_violation(self, why);
}
