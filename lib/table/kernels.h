/* The inner loops of building and drawing. kernels.c defines their results, and the vector versions
 * beside it give the same bits. */
#ifndef LIB_TABLE_KERNELS_H
#define LIB_TABLE_KERNELS_H

#include "lib/table/alias.h"
#include "lib/table/cdf.h"
#include "lib/table/radix.h"

/* Shares are summed in this many interleaved parts, which are then folded in halves. Vectors of
 * any width can add in that order. Part of stream 1. */
#define SMP_SUM_LANES 8

typedef struct smp_table_kernels {
    smp_kernel kernel;

    /* These fill in the mass and the shares of a block whose count is set, and zero the shares up
     * to a multiple of SMP_SUM_LANES. The weights may be the shares. Levels are powers of two. */
    void (*scale_weights)(const double *weights, smp_block *block);
    void (*scale_masses)(const smp_mass *masses, smp_block *block);

    void (*alias_split)(const smp_block *block, smp_alias_lists *lists);
    void (*cdf_accumulate)(const smp_block *block, uint32_t *cells);

    /* Indexed by smp_method. */
    smp_descend_fn *descend[SMP_METHOD_COUNT];
    smp_walk_fn *walk[SMP_METHOD_COUNT];
} smp_table_kernels;

extern const smp_table_kernels smp_kernels_portable, smp_kernels_avx2, smp_kernels_avx512;

/* The AVX-512 kernel uses these too, since wider vectors make them no faster. */
void smp_scale_weights_avx2(const double *weights, smp_block *block);
void smp_scale_masses_avx2(const smp_mass *masses, smp_block *block);
void smp_alias_split_avx2(const smp_block *block, smp_alias_lists *lists);
void smp_cdf_accumulate_avx2(const smp_block *block, uint32_t *cells);
smp_descend_fn smp_radix_descend_avx2;
smp_walk_fn smp_radix_walk_avx2, smp_cdf_walk_avx2;

/* Zeroes the shares up to a multiple of SMP_SUM_LANES, and sums them. */
double smp_shares_total(smp_block *block);

/* The level of a plain weight: its binary exponent, or the least normal one. */
static inline int smp_level_of(double weight)
{
    int biased = (int)(smp_bits_of(weight) >> SMP_FRACTION_BITS);
    return (biased > 0 ? biased : 1) - SMP_EXPONENT_BIAS;
}

/* 2^-level, which is subnormal for the highest level. */
static inline double smp_unit_at(int level)
{
    return level < SMP_EXPONENT_BIAS ? smp_power_of_two(-level) : 0x1p-1023;
}

#endif
