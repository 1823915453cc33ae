/* The two ways in which draws go down the tiers, and their plain loops.
 *
 * A large batch descends one tier at a time, so that its cache misses overlap and its arithmetic
 * fills vectors. A few draws walk through all tiers in one call, which saves the cost of calls. */
#ifndef LIB_TABLE_DESCENT_H
#define LIB_TABLE_DESCENT_H

#include "lib/base/kernel.h"

/* Marks a draw that 32 random bits did not decide. No item's index has this bit. */
#define SMP_TIED UINT32_C(0x80000000)

/* The most draws in a descent: enough to spread the cost of the calls, and few enough to stay in
 * the first-level cache. */
#define SMP_BATCH 1024

typedef struct smp_tier {
    void *nodes;        /* doubles in tier 0, smp_mass above */
    void *slots;        /* the small tables, one for each block */
    unsigned slot_size; /* in bytes */
} smp_tier;

typedef struct smp_shape {
    unsigned height;   /* how many tiers */
    unsigned top_bits; /* the top block has room for 1 << top_bits nodes */
} smp_shape;

typedef struct smp_descent {
    const uint32_t *blocks; /* the block that each draw has reached */
    const uint32_t *words;  /* its random bits for this tier */
    uint32_t *nodes;        /* the node that it picks, or its block | SMP_TIED; may be `blocks` */
    size_t count;
    const void *slots; /* of the tier */
    unsigned bits;     /* its blocks have room for 1 << bits nodes */
    bool is_top;       /* all draws are then in block 0 */
} smp_descent;

/* A walk may read this many words past its last. */
#define SMP_WALK_SLACK 7

typedef struct smp_walk {
    const smp_tier *tiers;
    smp_shape shape;
    const uint32_t *words; /* draw i uses words[tier * stride + i] */
    size_t stride;
    uint32_t *items; /* the result, which is incomplete after a tie */
    size_t count;
} smp_walk;

/* These return whether any draw tied. */
typedef bool smp_descend_fn(const smp_descent *draws);
typedef bool smp_walk_fn(const smp_walk *draws);

/* The node of the tier that `word` picks in a block, or block | SMP_TIED. */
typedef uint32_t smp_pick(const void *slots, unsigned bits, uint32_t block, uint32_t word);

/* The draws from `first` on, one by one. Returns whether any tied. */
SMP_INLINE bool smp_descend_each(const smp_descent *draws, size_t first, smp_pick *pick)
{
    const smp_descent own = *draws; /* a copy, which the stores cannot alias */
    uint32_t marks = 0;
    for (size_t i = first; i < own.count; i++) {
        marks |= own.nodes[i] = pick(own.slots, own.bits, own.blocks[i], own.words[i]);
    }
    return marks & SMP_TIED;
}

/* One draw after another, for a method whose full blocks have 1 << bits nodes. Returns whether it
 * stopped at a tie. */
SMP_INLINE bool smp_walk_each(const smp_walk *draws, unsigned bits, smp_pick *pick)
{
    for (size_t i = 0; i < draws->count; i++) {
        uint32_t node = 0;
        unsigned tier_bits = draws->shape.top_bits;
        for (size_t tier = draws->shape.height; tier-- > 0; tier_bits = bits) {
            uint32_t word = draws->words[tier * draws->stride + i];
            node = pick(draws->tiers[tier].slots, tier_bits, node, word);
            if (node & SMP_TIED) return true;
        }
        draws->items[i] = node;
    }
    return false;
}

#endif
