/* Chooses the columns of the weights and of the labels. The candidates for each are narrowed by a
 * few preferences, and exactly one must be left. */
#include "proto/table/reader.h"

#include <ctype.h>

#define KEY_NAMES                                                                                  \
    "id ids rowid key code index idx row no no. nr rank ranking position pos place year yr month " \
    "date timestamp zip postcode phone sku "

/* With one of these, as in "cumulative count", a name is no longer that of the weights. */
#define DERIVED_NAMES "id rank cum cumul cumulative running error err std sd se "

/* What is known of a column. */
enum {
    OPEN = 1 << 0, /* it has a name or any content, and no job yet */
    NUMERIC = 1 << 1,
    TEXT = 1 << 2,
    QUOTED = 1 << 3, /* its numbers have quotes and others do not, as R writes a factor */
    OPAQUE = 1 << 4,
    INDEX = 1 << 5, /* the row names of R, or the index of pandas */
    KEY = 1 << 6,   /* its name says that it identifies the rows */
    NAMED_WEIGHT = 1 << 7,
    NAMED_LABEL = 1 << 8,
    FREE = 1 << 9, /* no option has named it */
    CANDIDATE = 1 << 10,
};

typedef struct chooser {
    layout *table;
    unsigned *traits;
    size_t width;
    const row *top, *end; /* the sample's rows of data */
    size_t first;         /* candidate, or SMP_NOWHERE */
} chooser;

/* ---- Traits ---- */

/* As in "Product name", "user_id", "userId", or "userid", which SQL makes of that; not "unpaid". */
static bool ends_as_key(cell name)
{
    cell last = EMPTY_CELL;
    for (cell word; word_take(&name, &word);) last = word;
    if (cell_is(last, "id name label code ")) return true;
    if (last.size < 3 || strncasecmp(last.text + last.size - 2, "id", 2) != 0) return false;
    last.size -= 2;
    return (islower((unsigned char)last.text[last.size - 1]) && last.text[last.size] == 'I') ||
           cell_is(last, "user customer client account product order item object session movie ");
}

static unsigned traits_of(const chooser *self, size_t column)
{
    size_t held[HOLDS_TEXT + 1] = {0};
    unsigned traits = 0;
    for (const row *each = self->top; each < self->end; each++) {
        cell value = row_cell(each, column);
        held[value.holds]++;
        if (value.is_opaque) traits |= OPAQUE;
    }
    if (held[HOLDS_NUMBER] > 0 && held[HOLDS_NUMBER] >= held[HOLDS_TEXT])
        traits |= NUMERIC | (cell_is_quoted_as_text(row_cell(self->top, column)) ? QUOTED : 0);
    else if (held[HOLDS_TEXT] > 0)
        traits |= TEXT;

    cell name = layout_name(self->table, column);
    if (traits || held[HOLDS_MISSING] || name.size > 0) traits |= OPEN;
    if (name.size == 0) return column == 0 && self->table->names.count ? traits | INDEX : traits;
    if (column == 0 && (cell_is(name, "# index ") || cell_equals(name, cell_of(UNNAMED_INDEX))))
        traits |= INDEX;
    if (cell_is(name, WEIGHT_NAMES "p ") ||
        (traits & NUMERIC && cell_mentions(name, WEIGHT_NAMES) &&
         !cell_mentions(name, DERIVED_NAMES)))
        return traits | NAMED_WEIGHT;
    if (cell_is(name, KEY_NAMES LABEL_NAMES) || ends_as_key(name)) traits |= KEY;
    return cell_mentions(name, LABEL_NAMES) ? traits | NAMED_LABEL : traits;
}

/* The columns that have all the traits `with` and none of `without`. */
static size_t count(const chooser *self, unsigned with, unsigned without)
{
    size_t found = 0;
    for (size_t i = 0; i < self->width; i++) found += (self->traits[i] & (with | without)) == with;
    return found;
}

/* Makes just those the candidates. */
static size_t nominate(chooser *self, unsigned with, unsigned without)
{
    self->first = SMP_NOWHERE;
    for (size_t i = self->width; i-- > 0;) {
        bool fits = (self->traits[i] & (with | without)) == with;
        self->traits[i] = fits ? self->traits[i] | CANDIDATE : self->traits[i] & (CANDIDATE - 1);
        if (fits) self->first = i;
    }
    return count(self, CANDIDATE, 0);
}

/* Narrows the candidates to those, if there are any. */
static void prefer(chooser *self, unsigned with, unsigned without)
{
    if (count(self, with | CANDIDATE, without) > 0) nominate(self, with | CANDIDATE, without);
}

/* Whether the first column counts up in steps of one, or else as long ids do. */
static bool counts_up(const chooser *self, bool in_ones)
{
    for (const row *each = self->top + 1; each < self->end; each++) {
        cell last = each[-1].cells[0], next = each->cells[0];
        size_t from = cell_integer(last), to = cell_integer(next);
        if (to == SMP_NOWHERE || to <= from) return false;
        if (in_ones ? to > from + 1 : next.size < 4 || next.size != last.size) return false;
    }
    return self->end - self->top > (in_ones ? 1 : 2);
}

/* As "Order no." and "Rank per group" do, but not "No. of orders" or "Sales per month". */
static bool mentions_key(cell name)
{
    cell rest = name, word;
    if (word_take(&rest, &word) && cell_is(word, "no nr ") && word_take(&rest, &word) &&
        cell_is(word, "of "))
        return false;
    while (word_take(&name, &word) && !cell_is(word, "per ")) {
        if (cell_is(word, KEY_NAMES)) return true;
    }
    return false;
}

/* Ids, ranks, dates and codes such as 007 are numbers, but no weights. */
static bool may_be_key(const chooser *self, size_t column)
{
    cell name = layout_name(self->table, column);
    if (self->traits[column] & NAMED_WEIGHT) return false;
    if (self->traits[column] & KEY || mentions_key(name)) return true;
    bool is_uniq = self->table->is_cut_sure && self->table->start.delimiter == CUT_AT_FIRST_BLANK;
    if (cell_mentions(name, QUANTITY_NAMES) || is_uniq) return false;
    bool are_dates = self->end > self->top + 1;
    for (const row *each = self->top; each < self->end; each++) {
        cell value = row_cell(each, column);
        if (cell_integer(value) != SMP_NOWHERE && cell_integer(value) > 0 && *value.text == '0')
            return true;
        are_dates &= cell_is_date(value);
    }
    if (are_dates) return true;
    return column == 0 && count(self, OPEN, 0) > 1 &&
           (self->traits[0] & INDEX || cell_ends_with(self->top->cells[0], ".") ||
            counts_up(self, true) || counts_up(self, false));
}

/* ---- Refusals ---- */

/* Ends a refusal with the option's value for each candidate, as far as there is room. */
static bool offer(const chooser *self, const char *option, const char *others, problem *why)
{
    const layout *table = self->table;
    const char *joint = "; add";
    for (size_t i = 0; i < self->width; i++) {
        if (!(self->traits[i] & CANDIDATE)) continue;
        if (strlen(why->detail) + strlen(others) + 80 > sizeof why->detail) {
            problem_append(why, " or another");
            break;
        }
        cell name = layout_name(table, i);
        problem_append(why, "%s %s=%zu", joint, option, i + 1);
        if (name.size > 0) problem_append(why, " (\"%.*s\")", EXCERPT(name));
        joint = " or";
    }
    problem_append(why, "%s", others);
    why->line = table->names.count ? table->names.start.line : self->top->start.line;
    return FAILED_IN(why, span_of(option));
}

#define OFFER(self, option, others, why, ...)                                                      \
    (problem_set(why, PROBLEM_BAD_TABLE, __VA_ARGS__), offer(self, option, others, why))
#define OR_COUNT ", or weight_column=none to count how often each label occurs"

/* ---- Columns that the client names ---- */

static size_t search(const chooser *self, cell name, size_t *column)
{
    layout *table = self->table;
    *column = cell_integer(name) - 1;
    if (*column < self->width) return 1;
    size_t found = row_search(&table->names, name, &table->scratch, column);
    *column += table->shift;
    return found;
}

static bool resolve(chooser *self, const char *option, cell name, size_t *column, problem *why)
{
    size_t found = search(self, name, column);
    if (found != 1) {
        nominate(self, OPEN, 0);
        return OFFER(self, option, "", why, "%s is \"%.*s\", but %s", option, EXCERPT(name),
                     found                      ? "several columns have that name"
                     : self->table->names.count ? "there is no such column"
                                                : "there is no such column, and no header");
    }
    if (!(self->traits[*column] & FREE))
        return FAIL_AT(why, option, PROBLEM_BAD_FIELD,
                       "the options name the same column twice; name column %zu only once",
                       *column + 1);
    self->traits[*column] = 0;
    return true;
}

static bool add_value(layout *table, size_t column, problem *why)
{
    table->min_width = size_max(table->min_width, column + 1);
    return buffer_append(&table->values, &column, sizeof column) || FAIL_NO_MEMORY(why);
}

/* A name may itself hold a comma. */
static bool resolve_weights(chooser *self, const char *list, problem *why)
{
    size_t column;
    bool is_list = strchr(list, ',') && search(self, cell_of(list), &column) == 0;
    if (is_list && self->width > MAX_COLUMNS)
        return FAIL_AT(why, "weight_column", PROBLEM_BAD_FIELD,
                       "a list needs a file of at most %d columns; leave some out", MAX_COLUMNS);
    for (const char *at = list;; at++) {
        cell name = {.text = at, .size = strcspn(at, is_list ? "," : "")};
        if (!resolve(self, "weight_column", name, &column, why) ||
            !add_value(self->table, column, why))
            return false;
        at += name.size;
        if (!*at) return true;
    }
}

/* ---- Columns that the reader chooses ---- */

/* R prints a vector as one row, and a table of counts as two. */
static const char *other_layouts(const chooser *self)
{
    const layout *table = self->table;
    if (self->end - self->top == 1 && !table->names.count && count(self, TEXT, 0) > 1)
        return ", or write one item on each line if these are several";
    if (self->width > 2 && !table->start.records && self->end - self->top <= 2 - table->has_header)
        return ", or layout=row if the last row is the weights";
    return table->start.delimiter == CUT_AT_BLANKS
               ? ", or delimiter=first_space or delimiter=last_space if the rest is one label"
               : "";
}

static bool choose_weights(chooser *self, problem *why)
{
    int delimiter = self->table->start.delimiter;
    if (delimiter >= CUT_AT_FIRST_BLANK && self->width == 2) {
        self->traits[delimiter == CUT_AT_FIRST_BLANK] &= ~(unsigned)(NUMERIC | NAMED_WEIGHT);
        self->traits[delimiter != CUT_AT_FIRST_BLANK] |= NUMERIC;
    }
    /* A column named "weight" is meant even if its cells are bad. */
    if (nominate(self, OPEN | NAMED_WEIGHT, 0) > 0) {
        prefer(self, NUMERIC, 0);
    } else if (nominate(self, OPEN | NUMERIC, 0) == 0) {
        nominate(self, OPEN, 0);
        return OFFER(self, "weight_column", OR_COUNT, why, "no column holds numbers");
    }
    if (self->end - self->top > 2 && cell_integer(self->top->cells[0]) <= 1 &&
        counts_up(self, true) && count(self, OPEN | TEXT, 0) && count(self, CANDIDATE, 0) > 1)
        self->traits[0] |= INDEX;
    prefer(self, 0, INDEX | KEY);
    prefer(self, 0, QUOTED);
    if (count(self, CANDIDATE, 0) > 1)
        return OFFER(self, "weight_column", other_layouts(self), why,
                     "several columns could be the weights");
    size_t column = self->first;
    if (may_be_key(self, column))
        return OFFER(self, "weight_column", " if they are weights" OR_COUNT, why,
                     "the numbers in column %zu seem to be ids, ranks or years", column + 1);
    self->traits[column] = 0;
    return add_value(self->table, column, why);
}

/* The labels are the only other column, or else text, or else numbers that are marked as labels. */
static void nominate_labels(chooser *self, bool has_several_values)
{
    bool is_counting = self->table->is_counting;
    unsigned unfit = is_counting ? 0 : OPAQUE;
    if (nominate(self, OPEN, unfit) == 1 && !has_several_values) return;
    if (nominate(self, OPEN | TEXT, unfit) || nominate(self, OPEN | NAMED_LABEL, unfit)) return;
    if (self->top->numbers > count(self, QUOTED, 0) && nominate(self, OPEN | QUOTED, INDEX) == 1 &&
        !row_cell(self->top, is_counting ? 0 : *(size_t *)self->table->values.data).is_quoted)
        return;
    /* Beside an index, a last column of numbers is as likely to be the labels. */
    bool has_index = count(self, OPEN | INDEX, 0) > 0;
    bool is_rival = has_index && !has_several_values && count(self, OPEN, unfit) == 2;
    nominate(self, is_counting || is_rival ? OPEN : OPEN | INDEX, unfit);
}

static bool choose_labels(chooser *self, problem *why)
{
    layout *table = self->table;
    nominate_labels(self, table->values.size > sizeof(size_t));
    if (count(self, CANDIDATE | NAMED_LABEL, 0) == 1) prefer(self, NAMED_LABEL, 0);
    if (table->is_counting) prefer(self, 0, INDEX);
    table->label = self->first;
    if (table->is_counting && table->label == SMP_NOWHERE)
        return REFUSE(why, self->top->start.line, "no column is left to count; name one fewer");
    return table->given.label_column || count(self, CANDIDATE, 0) < 2 ||
           OFFER(self, "label_column",
                 table->is_counting ? ", or delimiter=none to count whole lines"
                                    : ", or label_column=none",
                 why, "several columns could be the labels");
}

/* A single row of numbers has a weight in each column, unless a name gives one of them a job. */
static bool is_one_row(const chooser *self)
{
    const csv_options *given = &self->table->given;
    if (given->in_one_row) return given->in_one_row == YES;
    size_t cells = count(self, OPEN, INDEX);
    return self->end - self->top == 1 && !given->weight_column && !given->violation_column &&
           !is_column(given->label_column) && self->table->start.delimiter < CUT_AT_FIRST_BLANK &&
           cells > 1 && count(self, OPEN | NUMERIC, INDEX) == cells &&
           count(self, NAMED_WEIGHT, 0) != 1 && (cells > 2 || count(self, KEY, 0) != 1);
}

static bool take_row(chooser *self, problem *why)
{
    size_t from = self->traits[0] & INDEX || !(self->traits[0] & NUMERIC);
    if (self->top->cells[0].holds == HOLDS_MISSING && !(self->traits[0] & INDEX)) from = 0;
    size_t to = size_max(self->top->extent, self->table->names.extent + self->table->shift);
    if (from >= to) return REFUSE(why, self->top->start.line, "the row has no weights; add some");
    for (size_t i = from; i < to; i++) {
        if (!add_value(self->table, i, why)) return false;
    }
    return true;
}

static bool choose(chooser *self, problem *why)
{
    layout *table = self->table;
    const csv_options *given = &table->given;
    table->label = SMP_NOWHERE;
    table->in_one_row = is_one_row(self);
    if (given->violation_column && (table->in_one_row || table->is_counting))
        return FAIL_AT(why, "violation_column", PROBLEM_BAD_FIELD,
                       "violation_column needs a column of fitness beside it; remove it, or choose "
                       "a weight_column");
    if (table->in_one_row) return take_row(self, why);

    /* A row may leave out notes at its end, but no column that is used or numeric. */
    for (size_t i = 0; i < self->width; i++) {
        if (self->traits[i] & NUMERIC) table->min_width = i + 1;
    }
    size_t violation = SMP_NOWHERE;
    if ((is_column(given->label_column) &&
         !resolve(self, "label_column", cell_of(given->label_column), &table->label, why)) ||
        (given->violation_column &&
         !resolve(self, "violation_column", cell_of(given->violation_column), &violation, why)))
        return false;
    if (!table->is_counting &&
        !(given->weight_column ? resolve_weights(self, given->weight_column, why)
                               : choose_weights(self, why)))
        return false;
    if (table->label == SMP_NOWHERE && !choose_labels(self, why)) return false;
    if (table->label != SMP_NOWHERE && !csv_is_none(given->label_column))
        table->min_width = size_max(table->min_width, table->label + 1);
    return violation == SMP_NOWHERE || add_value(table, violation, why);
}

bool layout_find_columns(layout *self, problem *why)
{
    const sample *rows = &self->sample;
    if (rows->first == rows->count)
        return ASK(why, "header", self->body.line,
                   "the table has no rows below its header; add some, or header=false");
    buffer traits = {.allocator = self->values.allocator};
    chooser columns = {self, (void *)buffer_reserve(&traits, self->width * sizeof(unsigned)),
                       self->width, rows->rows + rows->first, .end = rows->rows + rows->count};
    if (!columns.traits) return FAIL_NO_MEMORY(why);
    for (size_t i = 0; i < self->width; i++) columns.traits[i] = traits_of(&columns, i) | FREE;
    bool chosen = choose(&columns, why);
    buffer_free(&traits);
    return chosen;
}
