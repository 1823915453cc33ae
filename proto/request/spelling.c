#include "proto/request/spelling.h"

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

/* From NumPy, Python's random, R, pandas, SciPy and PyTorch. */
static const synonym synonyms[] = {
    {"size", "count", "for the number of draws, write \"count\""},
    {"n", "count", NULL},
    {"k", "count", NULL},
    {"num_samples", "count", NULL},
    {"n_samples", "count", NULL},
    {"samples", "count", NULL},
    {"draws", "count", NULL},
    {"p", "weights", NULL},
    {"prob", "weights", NULL},
    {"probs", "weights", NULL},
    {"counts", "weights",
     "write \"weights\" for the items' counts, or \"count\" for the number of draws"},
    {"logits", "log_weights", NULL},
    {"logprobs", "log_weights", NULL},
    {"log_probs", "log_weights", NULL},
    {"names", "labels", NULL},
    {"choices", "labels", NULL},
    {"population", "labels",
     "write \"labels\" for the items' names, or \"fitness\" for their scores"},
    {"replacement", "replace", NULL},
    {"random_state", "seed", NULL},
    {"temperature", "log_weights",
     "for weights or log_weights, write \"exponent\" with 1 / temperature"},
    {"sep", "delimiter", NULL},
    {"encoding", "charset", NULL},
    {"skiprows", "skip", NULL},
    {"skipfooter", "footer", NULL},
};

const synonym *spelling_synonym(span typed)
{
    for (size_t i = 0; i < COUNT_OF(synonyms); i++) {
        if (span_is_any_case(typed, synonyms[i].typed)) return &synonyms[i];
    }
    return NULL;
}
