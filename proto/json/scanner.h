/* Reads JSON (RFC 8259) a token at a time, so that values go straight to where they are wanted.
 * The only extension is Python's: bare NaN, Infinity and -Infinity are numbers.
 *
 *     if (!scan_open(json, why)) return false;
 *     for (size_t i = 0; scan_more(json, ']', i); i++)
 *         if (!read_element(json, why)) return false;
 *     return scan_close(json, ']', why);
 *
 * Checking the encoding and refusing repeated keys are the caller's jobs. */
#ifndef PROTO_JSON_SCANNER_H
#define PROTO_JSON_SCANNER_H

#include "proto/base/problem.h"
#include "proto/base/span.h"

typedef struct scanner {
    const char *start, *at, *end;
    size_t depth, max_depth;
    buffer unescaped; /* the last string that had escapes */

    const smp_stop *stop;   /* or NULL: see scan_watch() */
    const char *next_check; /* of that */
} scanner;

typedef enum token {
    TOKEN_OTHER,
    TOKEN_OBJECT,
    TOKEN_ARRAY,
    TOKEN_STRING,
    TOKEN_NUMBER,
    TOKEN_BOOLEAN,
    TOKEN_NULL,
} token;

scanner scan_begin(span text, size_t max_depth, const smp_allocator *allocator);

/* Asks `stop` now and then, between the members of arrays and objects. Once it is due the text is
 * empty, so that whoever reads it fails at once. */
void scan_watch(scanner *self, const smp_stop *stop);
void scan_check_stop(scanner *self);

/* Ends the scan, given whether its one value was `read`, and says whether all is well. A syntax
 * error anywhere in the text replaces a reader's problem with a value, so readers need only say
 * which token they wanted. */
bool scan_finish(scanner *self, bool read, problem *why);

/* Checks the syntax of the whole text, and allocates nothing. */
bool scan_check(scanner *self, problem *why);

/* The next character that is not white space, or NUL at the end. */
static inline char scan_space(scanner *self)
{
    for (; self->at < self->end; self->at++) {
        char c = *self->at;
        if (c > ' ' || (c != ' ' && c != '\n' && c != '\r' && c != '\t')) return c;
    }
    return '\0';
}

/* What the next value is, going by its first character. The functions that read a value need it to
 * have been called, and to have named their kind of value. */
static inline token scan_peek(scanner *self)
{
    char c = scan_space(self);
    if ((c >= '0' && c <= '9') || c == '-' || c == 'N' || c == 'I') return TOKEN_NUMBER;
    switch (c) {
    case '"': return TOKEN_STRING;
    case '[': return TOKEN_ARRAY;
    case '{': return TOKEN_OBJECT;
    case 't':
    case 'f': return TOKEN_BOOLEAN;
    case 'n': return TOKEN_NULL;
    default: return TOKEN_OTHER;
    }
}

/* What the first element of the next value is, or TOKEN_OTHER if that value is no array. */
static inline token scan_peek_inside(scanner *self)
{
    if (scan_peek(self) != TOKEN_ARRAY) return TOKEN_OTHER;
    scanner inside = *self;
    inside.at++;
    return scan_peek(&inside);
}

bool scan_open(scanner *self, problem *why);

/* Whether the array or object that `closer` ends has more than the `count` members read so far. */
static inline bool scan_more(scanner *self, char closer, size_t count)
{
    if (self->at > self->next_check) scan_check_stop(self);
    char c = scan_space(self);
    if (count == 0) return c != closer;
    self->at += c == ',';
    return c == ',';
}

bool scan_close(scanner *self, char closer, problem *why);

/* A string holds until the next string or key is read. Only one with escapes allocates. */
bool scan_string(scanner *self, span *out, problem *why);

/* R writes a single value as an array of one, which these two take for that value. The first is
 * like scan_peek(). The second reads a string, or else a number or word as it is spelt. */
token scan_peek_scalar(scanner *self);
bool scan_scalar(scanner *self, span *out, problem *why);

/* A member's key and the colon after it. Needs no scan_peek(). */
bool scan_key(scanner *self, span *out, problem *why);

/* A number as it is spelt. */
bool scan_numeral(scanner *self, span *out, problem *why);

/* The nearest double, or NaN for a magnitude beyond a double's range. */
bool scan_number(scanner *self, double *out, problem *why);

/* The length of the array that was just opened, if it turns out to hold numbers and is not empty.
 * Many times faster than reading it. */
size_t scan_count_ahead(const scanner *self);

/* Checks and passes the next value, of any kind. Needs no scan_peek(), and allocates nothing. */
bool scan_skip(scanner *self, problem *why);

/* Passes true, false or null. */
bool scan_word(scanner *self, problem *why);

#endif
