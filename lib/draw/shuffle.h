/* The Fisher-Yates shuffle. */
#ifndef LIB_DRAW_SHUFFLE_H
#define LIB_DRAW_SHUFFLE_H

#include "lib/random/source.h"

#include <stddef.h>

/* Puts `rows` rows of `width` items each into a uniformly random order. */
static inline void smp_shuffle(smp_source *source, uint32_t *items, size_t rows, size_t width)
{
    for (size_t left = rows; left > 1; left--) {
        uint32_t *last = items + (left - 1) * width;
        uint32_t *chosen = items + smp_source_below(source, left) * width;
        for (size_t i = 0; i < width; i++) {
            uint32_t item = last[i];
            last[i] = chosen[i];
            chosen[i] = item;
        }
    }
}

#endif
