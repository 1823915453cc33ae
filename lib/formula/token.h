/* The words of a formula. They read the same in every locale. */
#ifndef LIB_FORMULA_TOKEN_H
#define LIB_FORMULA_TOKEN_H

#include "lib/formula/wide.h"

#include <stddef.h>

typedef enum smp_token_kind {
    SMP_TOKEN_END,
    SMP_TOKEN_NUMBER,
    SMP_TOKEN_NAME,
    SMP_TOKEN_COMPARISON,
    SMP_TOKEN_SYMBOL, /* any other character */
} smp_token_kind;

typedef struct smp_token {
    smp_token_kind kind;
    const char *text;
    size_t length;
    char symbol;     /* of a symbol, with ^ for **; otherwise zero */
    smp_wide number; /* of a number, which may lie beyond the range of a double */
} smp_token;

/* The first token of a string, after any white space. */
smp_token smp_token_first(const char *text);

#endif
