/* A set of items, kept as a hash table of the nonzero words of a bitmap. Its memory follows the
 * number of members or the size of the table, whichever needs less. A small set allocates nothing.
 */
#ifndef LIB_DRAW_ITEM_SET_H
#define LIB_DRAW_ITEM_SET_H

#include "lib/base/math.h"
#include "lib/base/memory.h"
#include "lib/base/size.h"

#include <string.h>

#define SMP_ITEM_SET_WORD_BITS 32
#define SMP_ITEM_SET_INLINE_SLOTS 64

typedef struct smp_item_set_word {
    uint32_t number;  /* of the word in the bitmap */
    uint32_t members; /* 0 in a free slot */
} smp_item_set_word;

/* It may point into itself, so it must not be copied. */
typedef struct smp_item_set {
    smp_item_set_word *slots;
    unsigned slot_bits;
    smp_item_set_word inline_slots[SMP_ITEM_SET_INLINE_SLOTS];
} smp_item_set;

static inline void smp_item_set_clear(smp_item_set *set)
{
    memset(set->slots, 0, sizeof *set->slots << set->slot_bits);
}

/* An empty set with room for `max_count` items, all below `size`. False if memory runs out. */
static inline bool smp_item_set_init(smp_item_set *set, size_t max_count, size_t size,
                                     smp_arena *arena)
{
    size_t words = smp_smaller(max_count, size / SMP_ITEM_SET_WORD_BITS + 1);
    set->slot_bits = smp_index_bits(words) + 1; /* at most half the slots fill */

    size_t slots = (size_t)1 << set->slot_bits;
    set->slots = slots <= SMP_ITEM_SET_INLINE_SLOTS
                     ? set->inline_slots
                     : smp_arena_allocate(arena, slots, sizeof *set->slots);
    if (set->slots) smp_item_set_clear(set);
    return set->slots != NULL;
}

/* The slot that holds the word of `item`, or else the free slot where that word belongs. */
static inline smp_item_set_word *smp_item_set_slot(const smp_item_set *set, uint32_t item)
{
    uint32_t number = item / SMP_ITEM_SET_WORD_BITS, slot = smp_hash(number, set->slot_bits);
    while (set->slots[slot].number != number && set->slots[slot].members != 0) {
        slot = (slot + 1) & ((UINT32_C(1) << set->slot_bits) - 1);
    }
    return &set->slots[slot];
}

static inline bool smp_item_set_has(const smp_item_set *set, uint32_t item)
{
    return smp_item_set_slot(set, item)->members >> item % SMP_ITEM_SET_WORD_BITS & 1;
}

/* Adds `item`, and returns whether it is new. */
static inline bool smp_item_set_add(smp_item_set *set, uint32_t item)
{
    smp_item_set_word *word = smp_item_set_slot(set, item);
    uint32_t before = word->members, member = UINT32_C(1) << item % SMP_ITEM_SET_WORD_BITS;
    *word = (smp_item_set_word){item / SMP_ITEM_SET_WORD_BITS, before | member};
    return (before & member) == 0;
}

#endif
