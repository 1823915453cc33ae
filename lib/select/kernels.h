/* The inner loops of lexicase selection. The portable ones define the answers. */
#ifndef LIB_SELECT_KERNELS_H
#define LIB_SELECT_KERNELS_H

#include "lib/base/kernel.h"

#define SMP_POOL_WORD_BITS 64

/* A set of rows, as some of the words of a bitmap, in order. The words left out are zero. */
typedef struct smp_pool {
    size_t length;
    uint32_t *places; /* of each word in the bitmap */
    uint64_t *words;
} smp_pool;

/* A kernel may read or write this many numbers past the end of a list. */
#define SMP_KERNEL_OVERRUN 8

typedef struct smp_part_sizes {
    size_t less, greater;
} smp_part_sizes;

/* `column` is one of smp_costs. */
typedef struct smp_lexicase_kernels {
    /* The least cost in the pool. */
    double (*least)(const double *column, const smp_pool *pool);

    /* Sets `to` to the rows of `from` that cost at most `limit`, with no word that is zero. */
    void (*keep)(const double *column, const smp_pool *from, double limit, smp_pool *to);

    /* Lists the costs in the pool, and returns how many they are. */
    size_t (*gather)(const double *column, const smp_pool *pool, double *out);

    /* Lists the values below the pivot and those above it, each in their order. One of the two
     * lists may start at `values`. */
    smp_part_sizes (*partition)(const double *values, size_t count, double pivot, double *less,
                                double *greater);
} smp_lexicase_kernels;

/* The kernel comes from smp_kernel_choose(). */
const smp_lexicase_kernels *smp_lexicase_kernels_for(smp_kernel kernel);

extern const smp_lexicase_kernels smp_lexicase_portable, smp_lexicase_avx2, smp_lexicase_avx512;

/* The costs that word `at` of a pool stands for. */
static inline const double *smp_pool_costs(const double *column, const smp_pool *pool, size_t at)
{
    return column + (size_t)pool->places[at] * SMP_POOL_WORD_BITS;
}

/* Writes a word at `length`, and returns the new length, which leaves the word out if it is zero.
 */
static inline size_t smp_pool_append(smp_pool *pool, size_t length, uint32_t place, uint64_t word)
{
    pool->places[length] = place;
    pool->words[length] = word;
    return length + (word != 0);
}

#endif
