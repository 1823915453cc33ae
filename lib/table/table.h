/* The inside of a table.
 *
 * The items are cut into blocks, and each block has a small table that picks one of them. The
 * blocks' masses are the nodes of the tier above, and so on up to a single block. A draw walks
 * down. A block's table is stored in its slot, and is made of cells. A node's share is its weight
 * on the block's own scale.
 *
 * A block is always built from its nodes as they stand, never adjusted by a difference, so a
 * table is a function of its values alone. It is an index over them: they belong to a population's
 * store, unless smp_table_new() made the table. */
#ifndef LIB_TABLE_TABLE_H
#define LIB_TABLE_TABLE_H

#include "lib/base/overlay.h"
#include "lib/table/kernels.h"
#include "lib/table/transform.h"

/* What an update has rebuilt, while the table that others draw from stays as it is. */
typedef struct smp_table_draft {
    const smp_overlay *values; /* the store's: page i starts with the values of block i */
    smp_overlay masses, slots; /* of single blocks, numbered by smp_block_number() */
} smp_table_draft;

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
    smp_table_draft *draft; /* NULL, or what stands in for parts of those two */
    smp_shape shape;
    smp_mass total;

    void *storage; /* behind `tiers`; NULL until the table is built */
    size_t storage_size;
    size_t held; /* bytes that the slots own besides */
    double error_bound;
};

/* Whether the levels of its masses are the values' own scores, and not binary exponents. */
static inline bool smp_is_exponential(const smp_table *table)
{
    return table->transform.rule == SMP_RULE_EXPONENTIAL || table->transform.rule == SMP_RULE_POWER;
}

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

static inline void *smp_stored_nodes(const smp_table *table, unsigned tier, size_t block)
{
    return (char *)table->tiers[tier].nodes + (block << table->method->bits) * smp_node_size(tier);
}

static inline void *smp_stored_slot(const smp_table *table, unsigned tier, size_t block)
{
    return (char *)table->tiers[tier].slots + block * table->tiers[tier].slot_size;
}

static inline size_t smp_block_number(unsigned tier, size_t block)
{
    return block * SMP_MAX_HEIGHT + tier;
}

/* These two give the draft's copy if there is one. */

static inline const void *smp_block_nodes(const smp_table *table, unsigned tier, size_t block)
{
    const smp_table_draft *draft = table->draft;
    const void *copy = NULL;
    if (SMP_RARELY(draft)) {
        copy = tier == 0 ? smp_overlay_find(draft->values, block)
                         : smp_overlay_find(&draft->masses, smp_block_number(tier, block));
    }
    return copy ? copy : smp_stored_nodes(table, tier, block);
}

static inline const void *smp_block_slot(const smp_table *table, unsigned tier, size_t block)
{
    const void *copy = NULL;
    if (SMP_RARELY(table->draft)) {
        copy = smp_overlay_find(&table->draft->slots, smp_block_number(tier, block));
    }
    return copy ? copy : smp_stored_slot(table, tier, block);
}

/* Starts loading a block's nodes. The processor streams the rest of a wide block by itself. */
SMP_INLINE void smp_block_prefetch(const smp_table *table, unsigned tier, size_t block)
{
    if (smp_block_size(table, tier, block) < SMP_CDF_WIDTH) return;
    smp_prefetch(smp_stored_nodes(table, tier, block), smp_node_size(tier) * SMP_CDF_WIDTH);
}

/* Starts loading what rebuilding the block above this one reads and writes. In tier 0, which has no
 * tier below to do so, it loads the block's own too. */
SMP_INLINE void smp_table_prefetch_update(const smp_table *table, unsigned tier, size_t block)
{
    if (tier + 1 >= table->shape.height) return;
    size_t above = block >> table->method->bits;
    if (tier == 0) {
        smp_block_prefetch(table, 0, block);
        __builtin_prefetch(smp_stored_slot(table, 0, block), 1);
    }
    smp_block_prefetch(table, tier + 1, above);
    __builtin_prefetch(smp_stored_slot(table, tier + 1, above), 1);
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

/* Checks the options, and makes a table of them that is not built yet. */
SMP_MUST_USE smp_status smp_table_init(smp_table *table, const smp_table_options *options,
                                       smp_error *error);

/* The capacity for `count` items that are new, or that have outgrown `capacity` or left most of it
 * unused; or else `capacity` itself. */
size_t smp_capacity_for(size_t count, size_t capacity);

/* Builds a table that has no storage over allowed `values`, which must stay where they are.
 * Release its index after a failure too. */
SMP_MUST_USE smp_status smp_table_build(smp_table *table, double *values, size_t count,
                                        size_t capacity, const smp_stop *stop, smp_error *error);

/* The bytes that the build allocated, and their release. */
size_t smp_table_index_bytes(const smp_table *table);
void smp_table_release_index(smp_table *table);

/* A slot that can own memory must be all zeros. Fails only if memory runs out. */
SMP_MUST_USE bool smp_slot_build(smp_table *table, unsigned tier, const smp_block *weighed,
                                 void *slot);

/* ---- Following changed values ----
 *
 * `touched` lists the items that were written, appended or removed; repeats are allowed. The others
 * must have kept their weights. The table then equals one built afresh. */

#define SMP_MAX_IN_PLACE 1024

/* Rebuilds in place, for up to that many items, if the count is the same and slots own no memory.
 * It overwrites the list. */
void smp_table_refresh(smp_table *table, uint32_t *touched, size_t touched_count);

/* A draft without changes. */
smp_table_draft smp_table_draft_of(const smp_table *table, const smp_overlay *values);

/* Rebuilds into table->draft, for `count` items within the capacity. False if memory runs out. */
SMP_MUST_USE bool smp_table_refresh_draft(smp_table *table, size_t count, const uint32_t *touched,
                                          size_t touched_count);

/* Moves the draft's blocks into the storage. It neither allocates nor frees. */
void smp_table_commit_draft(smp_table *table);

/* Frees its blocks, or after the commit what they displaced. */
void smp_table_clear_draft(const smp_table *table, smp_table_draft *draft);

/* ---- Blocks ---- */

void smp_block_weigh(const smp_table *table, unsigned tier, size_t block, smp_block *out);

/* The node that a tied `word` picks in a block, given more random bits. */
uint32_t smp_block_break_tie(const smp_table *table, unsigned tier, uint32_t block, uint32_t word,
                             uint64_t more);

double smp_table_error_bound(const smp_table *table, const void *root_slot);

#endif
