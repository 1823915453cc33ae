/* How the ways to draw use random numbers. All of it is part of stream 1: a change here changes
 * seeded draws. */
#ifndef LIB_DRAW_STREAM_H
#define LIB_DRAW_STREAM_H

#include "lib/base/source.h"

#include <stddef.h>

/* Add new purposes at the end. */
enum {
    SMP_PURPOSE_RESIDUAL = SMP_PURPOSES_DRAW,
    SMP_PURPOSE_SPLIT,
    SMP_PURPOSE_POINTER,
    SMP_PURPOSE_SHUFFLE,
    SMP_PURPOSE_MATES,
    SMP_PURPOSE_SEGMENT_SEED,
    SMP_PURPOSE_GROUP_SEED,
    SMP_PURPOSE_REDRAW,
    SMP_PURPOSE_STOCK,
};

/* The Fisher-Yates shuffle: puts `rows` rows of `width` items each into a random order. */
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

/* Shuffles a sample that was drawn in index order, so that each draw alone follows the weights. */
static inline void smp_shuffle_sample(uint64_t seed, uint32_t *sample, size_t count)
{
    smp_shuffle(&(smp_source){.seed = seed, .purpose = SMP_PURPOSE_SHUFFLE}, sample, count, 1);
}

#endif
