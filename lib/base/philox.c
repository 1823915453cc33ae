#include "lib/base/philox.h"

#include <string.h>

/* Fewer blocks than this fill no group of any vector kernel. */
#define MIN_GROUP 8

void smp_philox_fill(smp_kernel kernel, const smp_philox_run *run, size_t blocks, uint32_t *words)
{
    size_t done = 0;
    switch (blocks < MIN_GROUP ? SMP_KERNEL_PORTABLE : kernel) {
#ifdef SMP_X86
    case SMP_KERNEL_AVX2: done = smp_philox_fill_avx2(run, blocks, words); break;
    case SMP_KERNEL_AVX512: done = smp_philox_fill_avx512(run, blocks, words); break;
#endif
    default: break;
    }

    const smp_philox_run from = *run; /* a copy, which the stores below cannot alias */
    for (size_t i = done; i < blocks; i++) {
        smp_philox_block block = smp_philox(from.seed, from.position + i, from.purpose, from.step);
        memcpy(&words[SMP_PHILOX_WORDS * i], block.word, sizeof block.word);
    }
}

void smp_philox_fill_grid(smp_kernel kernel, const smp_philox_run *run, unsigned position_bits,
                          unsigned steps, uint32_t *words)
{
    switch (kernel) {
#ifdef SMP_X86
    case SMP_KERNEL_AVX2:
    case SMP_KERNEL_AVX512: smp_philox_fill_grid_avx2(run, position_bits, steps, words); return;
#endif
    default: break;
    }

    const smp_philox_run from = *run;
    for (size_t i = 0; i < (size_t)steps << position_bits; i++) {
        uint64_t position = from.position + i % (1U << position_bits);
        uint32_t step = from.step + (uint32_t)(i >> position_bits);
        smp_philox_block block = smp_philox(from.seed, position, from.purpose, step);
        memcpy(&words[SMP_PHILOX_WORDS * i], block.word, sizeof block.word);
    }
}
