/* A set of items whose size follows the draws or the table, whichever is smaller: a hash table of
 * the words of a bitmap. */
#ifndef LIB_DRAW_ITEM_SET_H
#define LIB_DRAW_ITEM_SET_H

#include "lib/base/hash.h"
#include "lib/base/memory.h"

#include <string.h>

#define SMP_ITEM_SET_WORD_BITS 32

typedef struct smp_item_set_word {
    uint32_t number;
    uint32_t members; /* none in a free slot */
} smp_item_set_word;

typedef struct smp_item_set {
    smp_item_set_word *slots;
    unsigned slot_bits;
    const smp_allocator *allocator;
} smp_item_set;

/* Room for `most` items, all below `size`. Clear it before use. False if memory runs out. */
static inline bool smp_item_set_init(smp_item_set *seen, size_t most, size_t size,
                                     const smp_allocator *allocator)
{
    size_t words = size / SMP_ITEM_SET_WORD_BITS + 1;
    if (words > most) words = most;
    *seen = (smp_item_set){.slot_bits = 1, .allocator = allocator};
    while ((size_t)1 << seen->slot_bits < 2 * words) seen->slot_bits++;
    seen->slots = smp_allocate(allocator, (size_t)1 << seen->slot_bits, sizeof *seen->slots);
    return seen->slots != NULL;
}

static inline void smp_item_set_free(smp_item_set *seen)
{
    smp_release(seen->allocator, seen->slots, (size_t)1 << seen->slot_bits, sizeof *seen->slots);
}

static inline void smp_item_set_clear(smp_item_set *seen)
{
    memset(seen->slots, 0, sizeof *seen->slots << seen->slot_bits);
}

/* Adds `item`, and says whether it is new. */
static inline bool smp_item_set_add(smp_item_set *seen, uint32_t item)
{
    uint32_t number = item / SMP_ITEM_SET_WORD_BITS, member = UINT32_C(1)
                                                              << item % SMP_ITEM_SET_WORD_BITS;
    uint32_t slot = smp_hash(number, seen->slot_bits);
    while (seen->slots[slot].number != number && seen->slots[slot].members != 0) {
        slot = (slot + 1) & ((UINT32_C(1) << seen->slot_bits) - 1);
    }
    uint32_t before = seen->slots[slot].members;
    seen->slots[slot] = (smp_item_set_word){number, before | member};
    return (before & member) == 0;
}

#endif
