/* The first random words of consecutive draws, made in bulk. A draw that needs more takes them from
 * a source of its own, so nothing depends on how the draws are batched. */
#ifndef LIB_FORMULA_BATCH_H
#define LIB_FORMULA_BATCH_H

#include "lib/base/fill.h"
#include "lib/base/size.h"

enum {
    SMP_BATCH_BLOCKS = 128, /* 2 KB, which leaves the first-level cache to the sampler */
};

typedef struct smp_batch {
    const uint32_t *words; /* of the first draw */
    uint32_t buffer[SMP_BATCH_BLOCKS * SMP_PHILOX_WORDS];
} smp_batch;

/* Makes one or two words each for up to `wanted` draws from `rng` on, and returns for how many.
 * A batch never crosses a multiple of its full size, and so never the end of the stream. */
static inline size_t smp_batch_fill(smp_batch *batch, smp_kernel kernel, smp_rng rng,
                                    uint32_t purpose, size_t words_per_draw, size_t wanted)
{
    size_t per_block = SMP_PHILOX_WORDS / words_per_draw, full = SMP_BATCH_BLOCKS * per_block;
    size_t count = smp_smaller(wanted, full - rng.position % full);
    size_t skipped = rng.position % per_block;

    smp_philox_run run = {rng.seed, rng.position / per_block, purpose, 0};
    smp_philox_fill(kernel, &run, (skipped + count + per_block - 1) / per_block, batch->buffer);
    batch->words = batch->buffer + skipped * words_per_draw;
    return count;
}

#endif
