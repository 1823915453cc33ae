#include "lib/table/overlay.h"

#include "lib/base/hash.h"
#include "lib/base/memory.h"
#include "lib/base/size.h"

/* At least eight buckets a copy, since each collision costs a mispredicted branch. */
#define SPARE_BUCKET_BITS 3

/* A guess reserves no more bytes than this, as all of a change's edits may fall in one block. */
#define MAX_GUESS ((size_t)1 << 18)

static size_t storage_size(const smp_overlay *overlay)
{
    size_t words = overlay->capacity + ((size_t)1 << overlay->bucket_bits);
    return words * sizeof(uint32_t) + SMP_CACHE_LINE + overlay->capacity * overlay->copy_size;
}

static size_t copy_size(const smp_overlay *overlay)
{
    return smp_node_size(overlay->tier) << overlay->table->method->bits;
}

/* The block's bucket, or the empty one where it belongs. */
static inline uint32_t *bucket_of(const smp_overlay *overlay, uint32_t block)
{
    uint32_t at = smp_hash(block, overlay->bucket_bits);
    while (overlay->buckets[at] != 0 && overlay->blocks[overlay->buckets[at] - 1] != block) {
        at = (at + 1) & (UINT32_MAX >> (32 - overlay->bucket_bits));
    }
    return &overlay->buckets[at];
}

static bool grow(smp_overlay *overlay, size_t capacity)
{
    smp_overlay grown = *overlay;
    grown.capacity = capacity;
    grown.copy_size = copy_size(overlay);
    grown.bucket_bits = smp_index_bits(capacity) + SPARE_BUCKET_BITS;
    grown.storage = smp_allocate(overlay->table->options.allocator, storage_size(&grown), 1);
    if (!grown.storage) return false;

    grown.buckets = grown.storage;
    grown.blocks = grown.buckets + ((size_t)1 << grown.bucket_bits);
    grown.copies = (char *)(grown.blocks + capacity);
    grown.copies += -(uintptr_t)grown.copies % SMP_CACHE_LINE;
    memset(grown.buckets, 0, sizeof *grown.buckets << grown.bucket_bits);
    for (uint32_t number = 0; number < grown.count; number++) {
        grown.blocks[number] = overlay->blocks[number];
        *bucket_of(&grown, grown.blocks[number]) = number + 1;
        memcpy(smp_overlay_copy(&grown, number), smp_overlay_copy(overlay, number),
               grown.copy_size);
    }
    smp_overlay_release(overlay);
    *overlay = grown;
    return true;
}

bool smp_overlay_expect(smp_overlay *overlay, size_t expected)
{
    if (overlay->capacity > 0) return true;
    size_t most = MAX_GUESS / copy_size(overlay);
    return grow(overlay, expected == 0 ? 1 : smp_smaller(expected, most));
}

static uint32_t add_copy(smp_overlay *overlay, uint32_t block)
{
    const smp_table *table = overlay->table;
    size_t present = smp_block_size(table, overlay->tier, block);
    if (present > 0) {
        const void *nodes = overlay->tier == 0
                                ? &table->values[(size_t)block << table->method->bits]
                                : smp_block_nodes(table, overlay->tier, block);
        memcpy(smp_overlay_copy(overlay, overlay->count), nodes,
               present * smp_node_size(overlay->tier));
    }
    overlay->blocks[overlay->count] = block;
    return (uint32_t)++overlay->count;
}

static void *node_in_copy(const smp_overlay *overlay, size_t number, size_t node)
{
    size_t within = node & (((size_t)1 << overlay->table->method->bits) - 1);
    return (char *)smp_overlay_copy(overlay, number) + within * smp_node_size(overlay->tier);
}

const void *smp_overlay_find(const smp_overlay *overlay, size_t node)
{
    if (overlay->count == 0) return NULL;
    uint32_t bucket = *bucket_of(overlay, (uint32_t)(node >> overlay->table->method->bits));
    return bucket > 0 ? node_in_copy(overlay, bucket - 1, node) : NULL;
}

void *smp_overlay_node(smp_overlay *overlay, size_t node)
{
    uint32_t block = (uint32_t)(node >> overlay->table->method->bits);
    uint32_t *bucket = bucket_of(overlay, block);
    if (*bucket == 0) {
        if (overlay->count == overlay->capacity) {
            if (!grow(overlay, 2 * overlay->capacity)) return NULL;
            bucket = bucket_of(overlay, block);
        }
        *bucket = add_copy(overlay, block);
    }
    return node_in_copy(overlay, *bucket - 1, node);
}

void smp_overlay_apply(const smp_overlay *overlay, const smp_table *target, void *nodes)
{
    for (size_t number = 0; number < overlay->count; number++) {
        size_t block = overlay->blocks[number];
        size_t present = smp_block_size(target, overlay->tier, block);
        if (present == 0) continue;
        memcpy((char *)nodes + block * overlay->copy_size, smp_overlay_copy(overlay, number),
               present * smp_node_size(overlay->tier));
    }
}

void smp_overlay_release(smp_overlay *overlay)
{
    if (!overlay->storage) return;
    smp_release(overlay->table->options.allocator, overlay->storage, storage_size(overlay), 1);
}
