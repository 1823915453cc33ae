/* The inside of a table.
 *
 * The items are cut into blocks, and each block has a small table that picks one of them. The
 * blocks' masses are the nodes of the tier above, and so on up to a single block. A draw walks
 * down. A block's table is stored in its slot, and is made of cells. A node's share is its weight
 * on the block's own scale.
 *
 * A block is always built from its nodes as they stand, never adjusted by a difference, so a
 * table is a function of its values alone. */
#ifndef LIB_TABLE_TABLE_H
#define LIB_TABLE_TABLE_H

#include "lib/table/kernels.h"
#include "lib/table/method.h"
#include "lib/table/transform.h"

struct smp_table {
    smp_table_options options;
    const smp_table_method *method;
    const smp_table_kernels *kernels;
    uint64_t resolution; /* radix: base^digits */

    /* The nodes of tier 0 are the values, or else the weights that lib/select made of them. These
     * two describe those nodes. */
    smp_transform transform;
    smp_value_stats stats;

    size_t count;
    size_t capacity; /* the most items that the storage holds */
    double *values;
    smp_tier *tiers;
    smp_shape shape;
    smp_mass total;

    void *storage; /* one allocation behind `values` and `tiers` */
    size_t storage_size;
    size_t held; /* bytes that the slots own besides */
    double error_bound;
    uint32_t revision; /* counts the commits */
};

static inline size_t smp_node_size(unsigned tier)
{
    return tier == 0 ? sizeof(double) : sizeof(smp_mass);
}

/* How many nodes stand at `height` above `count` items. */
static inline size_t smp_nodes_above(size_t count, unsigned bits, unsigned height)
{
    return (size_t)((uint64_t)(count - 1) >> (bits * height)) + 1;
}

smp_shape smp_shape_of(const smp_table_method *method, size_t count);

/* A block of this tier has room for 1 << bits nodes. */
static inline unsigned smp_tier_bits(const smp_table *table, unsigned tier)
{
    return tier + 1 == table->shape.height ? table->shape.top_bits : table->method->bits;
}

/* How many nodes are in a block. It is 0 for a block past the end, or above the top. */
static inline size_t smp_block_size(const smp_table *table, unsigned tier, size_t block)
{
    if (tier >= table->shape.height) return 0;
    unsigned bits = table->method->bits;
    size_t nodes = smp_nodes_above(table->count, bits, tier), first = block << bits;
    size_t rest = nodes > first ? nodes - first : 0;
    return rest >> bits ? (size_t)1 << bits : rest;
}

static inline void *smp_block_nodes(const smp_table *table, unsigned tier, size_t block)
{
    return (char *)table->tiers[tier].nodes + (block << table->method->bits) * smp_node_size(tier);
}

static inline void *smp_block_slot(const smp_table *table, unsigned tier, size_t block)
{
    return (char *)table->tiers[tier].slots + block * table->tiers[tier].slot_size;
}

/* Starts loading a block's nodes. The processor streams the rest of a wide block by itself. */
SMP_INLINE void smp_block_prefetch(const smp_table *table, unsigned tier, size_t block)
{
    if (smp_block_size(table, tier, block) < SMP_CDF_WIDTH) return;
    smp_prefetch(smp_block_nodes(table, tier, block), smp_node_size(tier) * SMP_CDF_WIDTH);
}

/* Points `draws` at a tier. */
static inline void smp_descent_enter(smp_descent *draws, const smp_table *table, unsigned tier)
{
    draws->slots = table->tiers[tier].slots;
    draws->bits = smp_tier_bits(table, tier);
    draws->is_top = tier + 1 == table->shape.height;
}

/* Takes the draws through that tier, and returns whether any tied. */
static inline bool smp_table_descend(const smp_table *table, const smp_descent *draws)
{
    return table->kernels->descend[table->options.method](draws);
}

/* Gives `table` the shape for its count, and new storage for at least `capacity` items. The caller
 * then fills in the values. The storage that the struct pointed to before is not released. */
SMP_MUST_USE bool smp_table_reserve(smp_table *table, size_t capacity);

/* Releases what smp_table_reserve() and the slots allocated. */
void smp_table_release_storage(smp_table *table);

/* Builds every block of a reserved table from its values, which are allowed ones. */
SMP_MUST_USE smp_status smp_table_build(smp_table *table, smp_error *error);

/* A slot that can own memory must be all zeros. Fails only if memory runs out. */
SMP_MUST_USE bool smp_slot_build(smp_table *table, unsigned tier, const smp_block *weighed,
                                 void *slot);

/* A block to weigh, and the slot to build from it. */
typedef struct smp_block_job {
    size_t block;
    const void *nodes; /* the block's own, or a copy that stands for them */
    void *slot;
    smp_mass mass; /* the result */
} smp_block_job;

/* Each step of building a small block waits for the step before. So this many are built together,
 * and the CPU can overlap their steps. */
#define SMP_MAX_JOBS 8

/* Does up to that many jobs. Fails only if memory runs out, and may have built some by then. */
SMP_MUST_USE bool smp_blocks_build(smp_table *table, unsigned tier, smp_block_job *jobs,
                                   size_t count);

/* Weighs `nodes`, which stand for those of the block. */
void smp_block_weigh(const smp_table *table, unsigned tier, size_t block, const void *nodes,
                     smp_block *out);

/* The node that a tied `word` picks in a block, given more random bits. */
uint32_t smp_block_break_tie(const smp_table *table, unsigned tier, uint32_t block, uint32_t word,
                             uint64_t more);

double smp_table_error_bound(const smp_table *table, const void *root_slot);

#endif
