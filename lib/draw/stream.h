/* What each of these ways to draw uses its random numbers for. Part of the stream version. */
#ifndef LIB_DRAW_STREAM_H
#define LIB_DRAW_STREAM_H

#include "lib/random/philox.h"

enum {
    SMP_PURPOSE_RESIDUAL = SMP_PURPOSES_DRAW,
    SMP_PURPOSE_SPLIT,
    SMP_PURPOSE_POINTER,
    SMP_PURPOSE_SHUFFLE,
    SMP_PURPOSE_MATES,
    SMP_PURPOSE_SEGMENT_SEED,
    SMP_PURPOSE_GROUP_SEED,
};

#endif
