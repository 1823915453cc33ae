/* What the words in a cell suggest. Letter case never matters. */
#ifndef PROTO_TABLE_WORDS_H
#define PROTO_TABLE_WORDS_H

#include "proto/table/cursor.h"

/* Each list is in lower case, with a space after every word. */
extern const char WEIGHT_NAMES[], LABEL_NAMES[], TITLE_WORDS[], MISSING_MARKS[];

/* Whether the whole text is in the list, and whether any of its words is. */
bool words_listed(cell text, const char *list);
bool words_mention(cell text, const char *list);

bool words_equal(cell text, span name);

bool words_name_weights(cell text);  /* "Word count", "p": this column holds the weights */
bool words_name_quantity(cell text); /* the same, or "Amount": this row is a header */
bool words_name_labels(cell text);   /* "Country Code" */
bool words_name_key(cell text);      /* "rank", "userId": numbers that are not amounts */
bool words_name_index(cell text);    /* "", "Unnamed: 0": the row names of R and pandas */

bool words_start_with_error(cell text); /* "#DIV/0!": a spreadsheet's formula failed */
bool words_mean_total(cell text);       /* "Grand total", and nothing more */
bool words_mention_total(cell text);    /* "North Total", "All", "" */
bool words_mean_year(cell text);        /* "1999" */
bool words_mention_year(cell text);     /* "Sales, 2030" */
bool words_include_number(cell text);   /* "12kg", "about 5", but not "Q1" or "Sales 2030" */

/* The value of up to nine digits, or 0 for any other text. */
size_t words_integer(span text);

#endif
