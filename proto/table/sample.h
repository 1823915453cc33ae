/* The first rows of a file as one delimiter cuts them: the evidence for its layout. */
#ifndef PROTO_TABLE_SAMPLE_H
#define PROTO_TABLE_SAMPLE_H

#include "proto/table/csv.h"

/* The layout that these suggest is then enforced on every row, so more would gain little. */
#define SAMPLE_ROWS 200

/* The sample is read many times over, so no row of it starts further in than this. */
#define SAMPLE_BYTES (4 << 20)

/* A bit for each column. The last bit stands for all the remaining ones. */
typedef uint64_t column_set;
#define COLUMN_SET_SIZE 64

static inline column_set column_bit(size_t column)
{
    return (column_set)1 << size_min(column, COLUMN_SET_SIZE - 1);
}

/* The first `count` columns, at least one. */
static inline column_set first_columns(size_t count)
{
    return column_bit(count - 1) * 2 - 1;
}

static inline bool is_single(column_set set)
{
    return __builtin_popcountll(set) == 1;
}

static inline size_t first_column(column_set set)
{
    return (size_t)__builtin_ctzll(set);
}

typedef enum line_kind {
    LINE_ROW,
    LINE_COMMENT,
    LINE_HASHED, /* "#1 fan,3": a comment, unless it fits the table as a row */
} line_kind;

line_kind line_kind_at(const cursor *place, answer comments);

typedef struct shape {
    cursor start;
    size_t width;  /* cells */
    size_t extent; /* cells up to the last that is not empty */
    column_set numbers, texts;
    column_set quoted; /* but for numbers with a comma, which may be the reason for their quotes */
    bool hashed;
    bool after_gap; /* a blank row stands above it */
    bool comma_in_number;
} shape;

typedef struct sample {
    cursor start;
    shape rows[SAMPLE_ROWS]; /* neither blank ones nor comments */
    size_t count;
    int delimiter;
    bool counting;  /* the rows are to be counted, so they need no number */
    bool has_more;  /* the text goes on */
    cursor caption; /* the last comment above the first number; its `at` is NULL if none */

    /* The rest describes the rows that hold a number. */
    size_t first;       /* the index of the first; `count` if there is none */
    size_t score;       /* numbers in the most numeric column; if counting, the rows that are cut */
    size_t extent;      /* the most common among them */
    column_set numeric; /* the columns where numbers outnumber texts */
    column_set filled, quoted;
    bool even;              /* they all have the same extent */
    bool even_below_top;    /* the same, but the first may be longer */
    cursor comma_in_number; /* the first of them with such a number; its `at` is NULL if none */
    bool hash_labels;       /* they all start with '#', so that is no comment */
    bool spaced;            /* a blank row stands between each two, and so does not start a block */
} sample;

void sample_take(sample *out, cursor start, int delimiter, const csv_options *options);

static inline cell sample_cell(const sample *self, size_t row, size_t column)
{
    return cursor_cell(self->rows[row].start, column);
}

bool sample_cell_is(const sample *self, size_t row, size_t column, const char *text);

/* Whether the first column goes 0, 1, 2, ... or 1, 2, 3, ... through at least `min_rows` rows. */
bool sample_is_numbered(const sample *self, size_t min_rows);

/* The same through three rows, or else 1001, 1002, 1003, ... from any number of 100 or more. */
bool sample_starts_with_ids(const sample *self);

/* Whether the column has a year in each of several rows. */
bool sample_holds_years(const sample *self, size_t column);

/* Whether the row is aligned over all the columns but the first, as pandas and R print names. */
bool sample_is_indented(const sample *self, size_t row);

/* Whether the first row with a number is really the ",0" or ",0,1" that pandas puts above columns
 * without names. */
bool sample_is_series(const sample *self);

/* Whether a blank row sets this one apart from the one above. */
static inline bool sample_starts_block(const sample *self, size_t row)
{
    return row == 0 || (self->rows[row].after_gap && !self->spaced);
}

/* Whether the line only has the characters of a table's border, or is a Markdown fence. */
bool line_is_rule(cursor place);

#endif
