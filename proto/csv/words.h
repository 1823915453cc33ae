/* What the words in a cell suggest. Letter case never matters. */
#ifndef PROTO_CSV_WORDS_H
#define PROTO_CSV_WORDS_H

#include "proto/csv/cursor.h"

/* Whether a header's cell is this name. */
bool words_equal(cell text, const char *name);

/* "weight", "Word count": a name that settles which column holds the weights. */
bool words_name_weights(cell text);

/* The same, or "value", "Amount": enough to tell a header from a row with a bad cell. */
bool words_name_quantity(cell text);

/* "name", "Country Code", "id". */
bool words_name_labels(cell text);

/* "name", "City", but not "Mexico City". */
bool words_only_name_labels(cell text);

/* "", "Unnamed: 0": what R and pandas put above row names. */
bool words_name_index(cell text);

/* "Table", "Best of week": what a number follows in a title. */
bool words_mention_title(cell text);

/* "NA", "null", "-": a number left out. */
bool words_mean_missing(cell text);

/* "#DIV/0!", at the start of the text: a spreadsheet's formula that failed. */
bool words_start_with_error(cell text);

/* "Total", and nothing else. */
bool words_mean_total(cell text);

/* The same, or "Total sales", "North Total". */
bool words_mention_total(cell text);

/* "1999", "2030". */
bool words_mean_year(cell text);

/* "Sales, 2030". */
bool words_mention_year(cell text);

/* "12kg", "about 5", but neither "Q1" nor "Sales 2030". */
bool words_include_number(cell text);

#endif
