/* A set of items whose size follows the draws or the table, whichever is smaller: a hash table of
 * the words of a bitmap. */
#ifndef LIB_DRAW_SEEN_H
#define LIB_DRAW_SEEN_H

#include "lib/base/hash.h"
#include "lib/base/memory.h"

#include <string.h>

#define SMP_SEEN_WORD_BITS 32

typedef struct smp_seen_word {
    uint32_t number;
    uint32_t members; /* none in a free slot */
} smp_seen_word;

typedef struct smp_seen {
    smp_seen_word *slots;
    unsigned slot_bits;
    const smp_allocator *allocator;
} smp_seen;

/* Room for `most` items, all below `size`. Clear it before use. False if memory runs out. */
static inline bool smp_seen_init(smp_seen *seen, size_t most, size_t size,
                                 const smp_allocator *allocator)
{
    size_t words = size / SMP_SEEN_WORD_BITS + 1;
    if (words > most) words = most;
    *seen = (smp_seen){.slot_bits = 1, .allocator = allocator};
    while ((size_t)1 << seen->slot_bits < 2 * words) seen->slot_bits++;
    seen->slots = smp_allocate(allocator, (size_t)1 << seen->slot_bits, sizeof *seen->slots);
    return seen->slots != NULL;
}

static inline void smp_seen_free(smp_seen *seen)
{
    smp_release(seen->allocator, seen->slots, (size_t)1 << seen->slot_bits, sizeof *seen->slots);
}

static inline void smp_seen_clear(smp_seen *seen)
{
    memset(seen->slots, 0, sizeof *seen->slots << seen->slot_bits);
}

/* Adds `item`, and says whether it is new. */
static inline bool smp_seen_add(smp_seen *seen, uint32_t item)
{
    uint32_t number = item / SMP_SEEN_WORD_BITS, member = UINT32_C(1) << item % SMP_SEEN_WORD_BITS;
    uint32_t slot = smp_hash(number, seen->slot_bits);
    while (seen->slots[slot].number != number && seen->slots[slot].members != 0) {
        slot = (slot + 1) & ((UINT32_C(1) << seen->slot_bits) - 1);
    }
    uint32_t before = seen->slots[slot].members;
    seen->slots[slot] = (smp_seen_word){number, before | member};
    return (before & member) == 0;
}

#endif
