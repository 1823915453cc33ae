/* What the methods differ in: the small table that picks a node within one block. */
#ifndef LIB_TABLE_METHOD_H
#define LIB_TABLE_METHOD_H

#include "lib/base/math.h"
#include "lib/base/memory.h"
#include "lib/table/tree.h"

/* Marks a draw that 32 random bits did not decide. No item's index has this bit. */
#define SMP_TIED UINT32_C(0x80000000)

typedef struct smp_tier {
    void *nodes;        /* doubles in tier 0, smp_mass above */
    void *slots;        /* the small tables, one a block */
    unsigned slot_size; /* in bytes */
} smp_tier;

/* A block's weights on one scale. */
typedef struct smp_block {
    _Alignas(SMP_CACHE_LINE) double shares[SMP_MAX_FANOUT]; /* zeros follow, up to the width */
    size_t count;
    size_t width; /* 1 << the tier's bits */
    smp_mass mass;
} smp_block;

/* The most draws in a batch: enough to spread the cost of the calls, and few enough to stay in the
 * first cache. */
#define SMP_BATCH 1024

/* A batch of draws on their way down one tier. */
typedef struct smp_descent {
    const uint32_t *blocks; /* where each draw stands */
    const uint32_t *words;  /* its random bits for this tier */
    uint32_t *nodes;        /* the node that it picks, or its block | SMP_TIED; may be `blocks` */
    size_t count;
    const void *slots; /* of the tier */
    unsigned bits;     /* its blocks have room for 1 << bits nodes */
} smp_descent;

typedef struct smp_table_method {
    unsigned bits;     /* of a full block */
    unsigned min_bits; /* of the top block */

    /* A slot takes fixed_size bytes, and cell_size more for each node that it has room for. */
    unsigned fixed_size, cell_size;

    /* Checks and takes up the options that only this method has. NULL if it has none. */
    smp_status (*configure)(smp_table *table, smp_error *error);

    /* The block's mass is positive. Returns false for want of memory. */
    bool (*build)(const smp_table *table, const smp_block *block, void *slot);

    /* Returns whether any draw tied. */
    bool (*descend)(const smp_table *table, const smp_descent *draws);

    /* Starts loading what descend() will read, which pays in the lowest tier of a table of
     * `prefetch_from` items or more. May be NULL. */
    void (*prefetch)(const smp_descent *draws);
    size_t prefetch_from;

    /* The node within the block that a tied word picks, given more random bits. */
    uint32_t (*break_tie)(const smp_table *table, const smp_block *block, const void *slot,
                          uint32_t word, uint64_t more);

    /* Bounds the total-variation distance that the slots of all tiers add to their shares. */
    double (*rounding)(const smp_table *table, const void *root_slot);

    /* The memory that a slot owns, and its release. NULL if slots own none. */
    size_t (*held)(const void *slot);
    void (*release)(const smp_table *table, void *slot);
} smp_table_method;

extern const smp_table_method smp_method_alias, smp_method_radix, smp_method_cdf;

/* Adding this to a number from 0 to 2^52 leaves the nearest whole number in the low bits. Every
 * vector unit can round that way. */
#define SMP_QUANTIZER 0x1p52

static inline int64_t smp_quantize(double x)
{
    return (int64_t)(smp_bits_of(x + SMP_QUANTIZER) - smp_bits_of(SMP_QUANTIZER));
}

#endif
