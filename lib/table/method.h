/* What the methods differ in: the small table that picks a node within one block. */
#ifndef LIB_TABLE_METHOD_H
#define LIB_TABLE_METHOD_H

#include "lib/base/math.h"
#include "lib/base/memory.h"
#include "lib/table/descent.h"
#include "lib/table/tree.h"

#define SMP_METHOD_COUNT (SMP_METHOD_CDF + 1)

/* A block's weights on one scale. */
typedef struct smp_block {
    _Alignas(SMP_CACHE_LINE) double shares[SMP_MAX_FANOUT]; /* zeros follow, up to the width */
    size_t count;
    size_t width; /* 1 << the tier's bits */
    smp_mass mass;
} smp_block;

/* A method's loops over draws are not here but in kernels.h, since they depend on the CPU. */
typedef struct smp_table_method {
    unsigned bits;     /* a full block has 1 << bits nodes */
    unsigned min_bits; /* the top block has room for at least 1 << min_bits */

    /* A slot takes fixed_size bytes, and cell_size more for each node that it has room for. */
    unsigned fixed_size, cell_size;

    /* Checks and applies the options that only this method has. NULL if it has none. */
    smp_status (*configure)(smp_table *table, smp_error *error);

    /* The block's mass is positive. Returns false if memory runs out. */
    bool (*build)(const smp_table *table, const smp_block *block, void *slot);

    /* Starts loading what a descent will read. That pays in tier 0 of a table of `prefetch_from`
     * items or more. */
    void (*prefetch)(const smp_descent *draws);
    size_t prefetch_from;

    /* The node within the block that a tied word picks, given more random bits. */
    uint32_t (*break_tie)(const smp_table *table, const smp_block *block, const void *slot,
                          uint32_t word, uint64_t more);

    /* Bounds the total-variation distance that the slots of all tiers add to their shares. */
    double (*rounding)(const smp_table *table, const void *root_slot);

    /* The memory that a slot owns, and its release. NULL if slots own none: build() then never
     * fails. */
    size_t (*held)(const void *slot);
    void (*release)(const smp_table *table, void *slot);
} smp_table_method;

extern const smp_table_method smp_method_alias, smp_method_radix, smp_method_cdf;

/* A block's table is built in integers: its shares are rounded to multiples of a small unit, the
 * quantum. Adding this constant to a number from 0 to 2^52 leaves the nearest integer in the low
 * bits. Every vector unit can round that way. */
#define SMP_QUANTIZER 0x1p52

static inline int64_t smp_quantize(double x)
{
    return (int64_t)(smp_bits_of(x + SMP_QUANTIZER) - smp_bits_of(SMP_QUANTIZER));
}

#endif
