/* Cuts text into rows and cells: RFC 4180, and the ways in which writers depart from it. */
#ifndef PROTO_TABLE_CURSOR_H
#define PROTO_TABLE_CURSOR_H

#include "proto/base/problem.h"
#include "proto/base/size.h"
#include "proto/base/span.h"

/* A delimiter is one of these, or else the character itself. */
enum {
    SPLIT_NOWHERE = 256,
    SPLIT_AT_BLANKS,
    SPLIT_AT_GAPS,        /* two or more spaces, as between aligned columns */
    SPLIT_AT_FIRST_BLANK, /* these three give at most two cells, and take quotes literally */
    SPLIT_AT_LAST_BLANK,
    SPLIT_AT_LAST_MARK, /* the same, and one of LABEL_ENDINGS before that blank is dropped */
};

#define LABEL_ENDINGS ":=,;"

typedef struct named_value {
    const char *name;
    int value;
} named_value;

/* The values of the option `delimiter`. The list ends with a NULL name. */
extern const named_value delimiter_names[];

/* The first name in the list that has this value, or `otherwise`. */
const char *name_of_value(const named_value *list, int value, const char *otherwise);
#define DELIMITER_NAME(delimiter) name_of_value(delimiter_names, delimiter, "as given")

/* Without its quotes and the blanks around them. */
typedef struct cell {
    const char *text;
    size_t size;
    bool quoted;
    char escape; /* what stands before each quote inside it, or 0 if it has none */
} cell;

/* The arguments for a "%.*s" that quotes a cell in a message. */
#define EXCERPT(cell) (int)size_min((cell).size, 40), (cell).text

static inline span cell_span(cell self)
{
    return (span){self.text, self.size};
}

/* Like FAIL(), for a fault of the file on line `at`. */
#define FAIL_ON_LINE(why, at, ...)                                                                 \
    (problem_set(why, PROBLEM_BAD_TABLE, __VA_ARGS__), (why)->line = (at), false)

/* A place in the text. Copy it to come back later. */
typedef struct cursor {
    const char *at;
    const char *end;
    size_t line;
    int delimiter;
    size_t cells;    /* taken from this row so far */
    bool row_ended;  /* the last of them was the row's last */
    bool open_quote; /* one of them opened a quote that does not close properly */
} cursor;

/* Takes the row's next cell, or returns false and moves to the next row. A row has at least one.
 * *out is written only if there is a cell. `open_quote` holds until the next row's first cell is
 * taken. */
bool cursor_next(cursor *self, cell *out);

/* Moves past the rest of the row. Returns how many cells that had. */
size_t cursor_skip_row(cursor *self);

/* The cell in `column` of the row that starts here, which is empty if the row is too short. */
cell cursor_cell(cursor row, size_t column);

/* Takes the rest of the line as it is, but for the blanks around it. */
cell cursor_take_line(cursor *self);

static inline cell cursor_line(cursor self)
{
    return cursor_take_line(&self);
}

/* Drops blanks, no-break spaces and stray byte-order marks from both ends. */
cell cell_trim(cell self);

/* Writes the cell's text, at most `size` bytes, without its escapes. Returns the length. */
size_t cell_unescape(cell self, char *out);

/* Whether the cell is longer than one character, and ends with one of these. */
static inline bool cell_ends_with(cell self, const char *marks)
{
    return self.size > 1 && self.text[self.size - 1] && strchr(marks, self.text[self.size - 1]);
}

static inline bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

#endif
