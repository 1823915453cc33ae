/* Finding what was meant by a word or a sign from another notation. */
#ifndef LIB_FORMULA_SPELLING_H
#define LIB_FORMULA_SPELLING_H

#include "sampler.h"

typedef struct smp_respelling {
    int length;        /* of the text at fault, in bytes */
    const char *right; /* or NULL if there is no guess */
} smp_respelling;

/* For an unknown name at `text`, which may have prefixes such as np. before it. */
smp_respelling smp_respell_name(const char *text, const smp_law *law, char variable);

/* For a sign at `text` that the language does not have. */
smp_respelling smp_respell_sign(const char *text);

#endif
