/* Philox in bulk. */
#ifndef LIB_BASE_FILL_H
#define LIB_BASE_FILL_H

#include "lib/base/kernel.h"
#include "lib/base/philox.h"

/* Consecutive positions of one seed, purpose and step. */
typedef struct smp_philox_run {
    uint64_t seed;
    uint64_t position; /* the first */
    uint32_t purpose;
    uint32_t step;
} smp_philox_run;

/* Stores the four words of each of `blocks` positions, in order, as smp_philox() gives them.
 * The kernel comes from smp_kernel_choose(). */
void smp_philox_fill(smp_kernel kernel, const smp_philox_run *run, size_t blocks, uint32_t *words);

/* The same for a few positions at each of several consecutive steps: first the 1 << position_bits
 * blocks of run->step, then those of the next step, and so on. The number of blocks stored may be
 * rounded up to an even one. */
void smp_philox_fill_grid(smp_kernel kernel, const smp_philox_run *run, unsigned position_bits,
                          unsigned steps, uint32_t *words);

/* The AVX-512 kernel uses this too, since a few blocks do not fill wider vectors. */
void smp_philox_fill_grid_avx2(const smp_philox_run *run, unsigned position_bits, unsigned steps,
                               uint32_t *words);

/* The vector kernels fill whole groups of blocks only, and return how many blocks that made. */
size_t smp_philox_fill_avx2(const smp_philox_run *run, size_t blocks, uint32_t *words);
size_t smp_philox_fill_avx512(const smp_philox_run *run, size_t blocks, uint32_t *words);

#endif
