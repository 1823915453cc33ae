/* The parts of the table reader. It settles the layout on a sample of the first rows, in the order
 * delimiter, header, columns, and then holds every row to it. */
#ifndef PROTO_TABLE_READER_H
#define PROTO_TABLE_READER_H

#include "proto/table/csv.h"

#define SAMPLE_ROWS 200
#define MAX_NOTES 20     /* lines above or below a table that a refusal offers to ignore */
#define MAX_COLUMNS 2048 /* of records, and of a file whose weight_column is a list */

/* Like FAIL(), for a fault on line `at`. ASK() points at the option that settles it. */
#define FAIL_ON(why, at, ...) (problem_set(why, __VA_ARGS__), (why)->line = (at), false)
#define REFUSE(why, at, ...) FAIL_ON(why, at, PROBLEM_BAD_TABLE, __VA_ARGS__)
#define ASK(why, option, at, ...)                                                                  \
    ((void)REFUSE(why, at, __VA_ARGS__), FAILED_IN(why, span_of(option)))

/* The arguments for a "%.*s" that quotes a cell in a message. */
#define EXCERPT(cell) (int)size_min((cell).size, 40), (cell).text

/* ---- Rows and cells: cells.c, and records.c for JSON ---- */

typedef enum content { HOLDS_NOTHING, HOLDS_MISSING, HOLDS_NUMBER, HOLDS_TEXT } content;

/* Without its quotes and the blanks around them. */
typedef struct cell {
    const char *text;
    size_t size;
    content holds; /* known in a sample only */
    bool is_quoted;
    bool is_null, is_opaque; /* in JSON: null; an array, an object or a boolean */
    char escape; /* what stands before each quote inside it, ESCAPED_AS_JSON, or 0 for nothing */
} cell;

#define ESCAPED_AS_JSON 'J' /* the text is a JSON string, quotes and all */
#define EMPTY_CELL ((cell){.text = ""})

static inline span cell_text(cell self)
{
    return (span){self.text, self.size};
}

typedef struct records {
    scanner json;
    labels *keys; /* in order of first appearance */
} records;

/* A place in the text. Copy it to come back later. */
typedef struct cursor {
    const char *at, *end;
    size_t line;
    int delimiter;
    records *records; /* for CUT_RECORDS */
} cursor;

typedef struct row {
    cursor start;
    cell *cells;
    size_t count;
    size_t extent;               /* cells up to the last that is not empty; 0 for a blank row */
    bool has_open_quote;         /* a quote opens a cell and does not close properly */
    size_t gap, filled, numbers; /* in a sample: blank rows above it, and cells of these kinds */
    cursor lead; /* in a sample: the first comment below the row before, or else its start */
} row;

/* Appends the next row's cells to `cells`, into which *out then points. If memory runs out, that
 * sets cells->failed and the row is too short. */
void row_take(row *out, cursor *from, buffer *cells);
void record_take(cursor *from, buffer *cells);

static inline cell row_cell(const row *self, size_t column)
{
    return column < self->count ? self->cells[column] : EMPTY_CELL;
}

/* Takes the rest of the line as it is, but for the blanks around it. */
cell line_take(cursor *from);

static inline cell line_at(cursor place)
{
    return line_take(&place);
}

/* Whether the line has a space after a comma, as sentences do and programs' tables do not. */
static inline bool is_prose(cursor place)
{
    cell line = line_at(place);
    return memmem(line.text, line.size, ", ", 2);
}

typedef enum line_kind {
    LINE_ROW,
    LINE_RULE,   /* part of a frame, or a Markdown fence */
    LINE_NOTE,   /* "# text" */
    LINE_HASHED, /* "#text", which is also how a label may start */
} line_kind;

line_kind line_kind_at(const cursor *place, answer comments);

/* Passes blank rows, rules and comments, and takes the next row into the emptied `cells`. False at
 * the end. */
bool row_next(row *out, cursor *from, answer comments, buffer *cells);

/* Drops blanks, no-break spaces and stray byte-order marks from both ends. */
cell cell_trim(cell self);

/* The cell without its escapes, perhaps in `scratch`. The caller checks scratch->failed. */
cell cell_unescape(cell self, buffer *scratch);

/* Whether the cell is one of `words`, in any letter case, or has one of them as a word. In the
 * list, a space follows each. */
bool cell_is(cell self, const char *words);
bool cell_mentions(cell self, const char *words);

/* Moves the next run of letters and digits from *text to *word. False if there is none. */
bool word_take(cell *text, cell *word);

/* Whether it has any of these characters. */
static inline bool cell_has(cell self, const char *any)
{
    for (size_t i = 0; i < self.size; i++) {
        for (size_t k = 0; k < strlen(any); k++) {
            if (self.text[i] == any[k]) return true;
        }
    }
    return false;
}

static inline bool cell_ends_with(cell self, const char *marks)
{
    return self.size > 0 && self.text[self.size - 1] && strchr(marks, self.text[self.size - 1]);
}

static inline bool cell_equals(cell a, cell b)
{
    return span_equals(cell_text(a), cell_text(b));
}

/* The label without the mark that ends it in "tea: 5", "tea = 5" or "tea -> 5", if it has one. */
cell cell_without_mark(cell label);

/* The label without a bullet, the mark of "5 - tea", Markdown's emphasis, or quotes of any kind. */
cell cell_unwrap(cell label);

/* Whether a number has quotes that no comma in it called for, as R gives those that are names. */
static inline bool cell_is_quoted_as_text(cell self)
{
    return self.is_quoted && !cell_has(self, ",");
}

/* ---- Numbers as people format them: numbers.c ---- */

typedef struct number {
    double value;
    const char *unit; /* "%", a currency sign, or NULL; equal units are equal pointers */
} number;

/* Reads a whole cell, given the decimal mark: '.' or ','. The other mark may only stand between
 * thousands. The value is the double nearest to what is written, and 25% is 0.25. */
bool cell_read_number(cell self, char mark, number *out);
bool cell_is_number(cell self); /* under either mark */
bool cell_is_missing(cell self);
bool cell_is_date(cell self); /* 2030, 203012 or 20301231 */

/* Whether text may be a weight gone wrong: a spreadsheet's #DIV/0!, or a word that starts with a
 * digit of any script. Not a date, since titles and the names of columns have those. */
bool cell_hints_at_number(cell self);

/* The value of up to nine bare digits, or else SMP_NOWHERE. */
size_t cell_integer(cell self);

/* ---- The layout: delimiter.c, header.c and columns.c ---- */

/* The first rows that are not blank, under one delimiter. */
typedef struct sample {
    row rows[SAMPLE_ROWS];
    size_t count;
    size_t first; /* the first row of data, or `count` if there is none */
    size_t width; /* cells in most rows of data */
    size_t gap;   /* blank rows between any two rows of data: 1 if they are double-spaced */
    cursor note;  /* the last comment above all rows; `at` is NULL if there is none */
    buffer cells;
} sample;

typedef struct layout {
    csv_options given; /* and what the file's writer implies: a footer, or '#' in labels */
    bool is_counting;  /* weight_column=none */
    bool is_merging;   /* that, or duplicates=sum */
    bool is_fitness;
    cursor start;     /* below the lines to skip, and with the delimiter */
    bool is_cut_sure; /* the client or the writer's format gave the delimiter */
    bool is_uniq;     /* `uniq -c` wrote it, so all that follows a count is the label */
    sample sample;

    row names;    /* the header, or a comment that stands for one; or else no cells */
    size_t shift; /* 1 if the header has no cell above the row names, as R writes it; else 0 */
    bool has_header;
    size_t width;
    cursor body; /* every line from here on is a row, a rule, a comment or blank */

    bool in_one_row;
    buffer values;    /* the columns, as size_t, of the weights and then of the violation */
    size_t label;     /* or SMP_NOWHERE. Under label_column=none it still shows totals. */
    size_t min_width; /* a shorter row has lost a cell, and the others may have moved */
    buffer scratch, caption, cells, ahead; /* the last two: of a row, and of one out of turn */
} layout;

/* Takes the sample from self->start. */
void layout_sample(layout *self);

/* Each fills in its part, and needs those before it. Records have no delimiter to find. */
bool layout_find_delimiter(layout *self, problem *why);
bool layout_find_header(layout *self, problem *why);
bool layout_find_columns(layout *self, problem *why);

/* The value of the option `delimiter`, or NULL for a mark that has no name. */
const char *delimiter_name(int delimiter);

/* Finds the layout of the rows from `start` on, and reads the items. In items.c. */
bool table_read(definition *out, const csv_options *given, cursor start, const limits *bounds,
                problem *why);

/* Names of columns. */
#define WEIGHT_NAMES                                                                               \
    "weight weights wt count counts freq frequency prob probability probabilities fitness "
#define QUANTITY_NAMES                                                                             \
    WEIGHT_NAMES "value values amount quantity qty number score share percent population total n " \
                 "gewicht anzahl wert poids valeur peso valor "
#define UNNAMED_INDEX "Unnamed: 0" /* pandas' index, once it was read and saved again */
#define LABEL_NAMES                                                                                \
    "name names label labels item id key word term category code country city state year outcome "

static inline bool is_column(const char *option)
{
    return option && !csv_is_none(option);
}

static inline cell cell_of(const char *text)
{
    return (cell){.text = text, .size = strlen(text)};
}

static inline cell layout_name(const layout *self, size_t column)
{
    return column < self->shift ? EMPTY_CELL
                                : cell_trim(row_cell(&self->names, column - self->shift));
}

/* Whether more blank rows stand above this one than between the rows of data. */
static inline bool starts_block(const sample *self, size_t index)
{
    return index == 0 || self->rows[index].gap > self->gap;
}

/* 1 if this row, as a header, has no cell above the row names; else 0. */
size_t sample_shift(const sample *self, size_t index);

/* How many of the row's cells are this name. *column becomes the last of them. */
size_t row_search(const row *self, cell name, buffer *scratch, size_t *column);

/* ---- Rows that sum up the others: totals.c ---- */

#define ROWS_FOR_SURE 8 /* that a number is the sum or the count of so many is no chance */

typedef struct entry {
    cell label;
    double value;
    size_t line;
} entry;

typedef struct totals {
    bool has_labels, drops;
    size_t known;   /* the place of a total to drop, from 1 among the rows otherwise admitted */
    double dropped; /* the largest total dropped. If it sums all the rows, none of those is one. */
    size_t count;
    double sum, group, largest; /* of all rows, of those since a subtotal, and between the ends */
    entry first, last, subtotal;
} totals;

/* Notes a row, and returns false if it is a total to drop. */
bool totals_admit(totals *self, const entry *next);

/* After the last row: one that was admitted and may be a total, or NULL. */
const entry *totals_find(const totals *self);

#endif
