/* Bodies as test cases: a text, a query, and what must come of them. */
#ifndef TESTS_UNIT_SUPPORT_CSV_H
#define TESTS_UNIT_SUPPORT_CSV_H

#include "proto/request/definition.h"

typedef struct readable {
    const char *text;
    const char *items; /* "a=1|b=2.5"; "1|2.5" without labels; "1,2|3,4" for rows */
    const char *query; /* "header=true&scale=fitness", or NULL */
} readable;

typedef struct unreadable {
    const char *text;
    const char *fault;  /* the code and the line: "bad_table 3" */
    const char *advice; /* part of the detail */
    const char *query;
} unreadable;

/* Reads the text as text/csv. The limits are 1,000 items and labels of 40 bytes. */
bool read_csv(definition *out, const char *text, const char *query, problem *why);

/* Also asserts that the options in `read_as` give the same items. */
void assert_readable(const readable *table);

void assert_unreadable(const unreadable *table);

#endif
