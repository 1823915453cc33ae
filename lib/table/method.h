/* What the methods differ in: the small table that picks a node within one block. */
#ifndef LIB_TABLE_METHOD_H
#define LIB_TABLE_METHOD_H

#include "lib/base/math.h"
#include "lib/base/memory.h"
#include "lib/base/philox.h"
#include "lib/base/size.h"
#include "lib/table/tree.h"

/* ---- The two ways in which draws go down the tiers, and their plain loops ----
 *
 * A large batch descends one tier at a time, so that its cache misses overlap and its arithmetic
 * fills vectors. A few draws walk through all tiers in one call, which saves the cost of calls. */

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

enum { SMP_PURPOSE_WORDS = SMP_PURPOSES_TABLE, SMP_PURPOSE_TIES };

/* The most draws in a walk, with those that it skips in its first Philox block. */
#define SMP_MAX_WALK 32

/* In a large table a walk waits for its last cell, and is fast only if the next call can start
 * meanwhile. So it points to `from`: copying both fields in one wide load would have to wait until
 * the call before has stored the position, and so until that call has ended. */
typedef struct smp_walk {
    const smp_tier *tiers;
    smp_shape shape;
    const smp_rng *from; /* the draws do not span the end of the stream */
    uint32_t *items;     /* the result, which is incomplete after a tie */
    size_t count;
} smp_walk;

/* Draw i of a walk uses first[tier * stride + i]. */
typedef struct smp_walk_words {
    const uint32_t *first;
    size_t stride;
} smp_walk_words;

/* Room for the words of a walk, and for a vector that reads past the last. */
typedef uint32_t smp_walk_room[SMP_MAX_HEIGHT * SMP_MAX_WALK + 7];

SMP_INLINE smp_walk_words smp_walk_fill(const smp_walk *draws, smp_kernel kernel,
                                        smp_walk_room room)
{
    size_t skipped = draws->from->position % SMP_PHILOX_WORDS;
    unsigned bits = smp_index_bits(smp_philox_blocks(skipped + draws->count));
    smp_philox_run run = {draws->from->seed, draws->from->position / SMP_PHILOX_WORDS,
                          SMP_PURPOSE_WORDS, 0};
    smp_philox_fill_grid(kernel, &run, bits, draws->shape.height, room);
    return (smp_walk_words){room + skipped, (size_t)SMP_PHILOX_WORDS << bits};
}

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
SMP_INLINE bool smp_walk_with(const smp_walk *draws, smp_walk_words words, unsigned bits,
                              smp_pick *pick)
{
    for (size_t i = 0; i < draws->count; i++) {
        uint32_t node = 0;
        unsigned tier_bits = draws->shape.top_bits;
        for (size_t tier = draws->shape.height; tier-- > 0; tier_bits = bits) {
            uint32_t word = words.first[tier * words.stride + i];
            node = pick(draws->tiers[tier].slots, tier_bits, node, word);
            if (node & SMP_TIED) return true;
        }
        draws->items[i] = node;
    }
    return false;
}

SMP_INLINE bool smp_walk_each(const smp_walk *draws, smp_kernel kernel, unsigned bits,
                              smp_pick *pick)
{
    _Alignas(SMP_CACHE_LINE) smp_walk_room room;
    return smp_walk_with(draws, smp_walk_fill(draws, kernel, room), bits, pick);
}

/* ---- Methods ---- */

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
