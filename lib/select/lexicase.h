/* Lexicase selection (Helmuth, Spector and Matheson 2015), and its static, semi-dynamic and dynamic
 * epsilon forms (La Cava, Helmuth, Spector and Moore 2019). */
#ifndef LIB_SELECT_LEXICASE_H
#define LIB_SELECT_LEXICASE_H

#include "lib/base/memory.h"
#include "lib/base/philox.h"
#include "lib/select/kernels.h"
#include "lib/select/objectives.h"

/* The fitness of the evaluated members, negated where the goal is max. A row is the number of such
 * a member among them. */
typedef struct smp_costs {
    size_t rows, columns;
    double *values; /* column after column, and zeros so that a kernel may read past any column */
} smp_costs;

/* Space to find the median absolute deviation of a pool's costs in. */
typedef struct smp_deviation_space {
    const smp_lexicase_kernels *kernels;
    double *values, *less, *greater;
} smp_deviation_space;

smp_deviation_space smp_deviation_space_in(smp_arena *arena, size_t rows,
                                           const smp_lexicase_kernels *kernels);

/* Of the first `count` of space->values, which it overwrites, in O(count). The count is at least 1.
 * The median of an even count is the mean of the middle two. Equal infinities are at distance 0,
 * and the mean of opposite ones is 0, so the result is never NaN. */
double smp_deviation(const smp_deviation_space *space, size_t count);

typedef struct smp_lexicase {
    smp_costs costs;
    smp_epsilon_rule rule;
    const smp_lexicase_kernels *kernels;
    size_t words;     /* in a bitmap of all rows */
    double *epsilons; /* one a column, for a pool of all rows */
    uint64_t *best;   /* for each column, a bitmap of the rows with its least cost */
    uint64_t *passed; /* the same for the rows within epsilon of that cost */
    uint32_t *clones; /* rows with the same number here have the same costs */
} smp_lexicase;

/* For the `rows` members that `evaluated` lists. Keeps no pointer but into `arena`. The kernel
 * comes from smp_kernel_choose(). False if memory runs out. */
SMP_MUST_USE bool smp_lexicase_init(smp_lexicase *self, const smp_members *members,
                                    const uint32_t *evaluated, size_t rows,
                                    const smp_population_options *options, smp_kernel kernel,
                                    smp_arena *arena);

/* What one thread needs to make selections. */
typedef struct smp_lexicase_run {
    const smp_lexicase *lexicase;
    smp_pool candidates, pools[2];
    uint32_t *columns, *swaps; /* for shuffling the columns, and for undoing it */
    smp_deviation_space space;
    uint64_t work; /* done so far, in the units of SMP_MAX_WORK */
} smp_lexicase_run;

/* Selects among the rows in the bitmap `candidates`, which the caller may change between
 * selections. False if memory runs out. */
SMP_MUST_USE bool smp_lexicase_run_init(smp_lexicase_run *run, const smp_lexicase *lexicase,
                                        uint64_t *candidates, smp_arena *arena);

/* Selects a row from at least one candidate. `is_everyone` says that all rows are candidates.
 * `order` shuffles the columns, and `pick` chooses among the rows that are left. */
uint32_t smp_lexicase_select(smp_lexicase_run *run, bool is_everyone, smp_source *order,
                             smp_source *pick);

/* Sets the bits of `rows` rows. The bitmap has smp_bitmap_words() words. */
void smp_bitmap_fill(uint64_t *bitmap, size_t rows);

static inline size_t smp_bitmap_words(size_t rows)
{
    return (rows + SMP_POOL_WORD_BITS - 1) / SMP_POOL_WORD_BITS;
}

#endif
