#include "proto/decode/spelling.h"

#include "proto/base/size.h"

#include <ctype.h>

#define MAX_NAME 31

/* Levenshtein's distance, a row of the table at a time. */
static size_t edit_distance(span typed, const char *name)
{
    size_t row[MAX_NAME + 1];
    for (size_t j = 0; j <= MAX_NAME; j++) row[j] = j;
    for (; *name; name++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= typed.size; j++) {
            size_t replaced = diagonal + (tolower((unsigned char)typed.text[j - 1]) != *name);
            diagonal = row[j];
            row[j] = size_min(replaced, size_min(row[j], row[j - 1]) + 1);
        }
    }
    return row[typed.size];
}

size_t spelling_distance(span typed, const char *name)
{
    if (typed.size > MAX_NAME) return SPELLING_UNRELATED;
    size_t distance = edit_distance(typed, name);
    if (distance <= 2 && 2 * distance < typed.size) return distance;
    bool shortened = typed.size >= 3 && strncasecmp(name, typed.text, typed.size) == 0;
    return shortened ? SPELLING_UNRELATED - 1 : SPELLING_UNRELATED;
}
