/* The layout of a radix block, which its kernels share.
 *
 * Marsaglia (1963): write each node's probability in the table's base. Each digit place gets an
 * array of cells, in which a node appears as often as its digit at that place says. A cell of place
 * k stands for the probability 1 / base^k, and base^k is the place's scale. Laid end to end,
 * highest place first, the cells cover the unit interval, and a uniform number picks one.
 *
 * That defines the draws. How the cells are stored has no effect on any draw:
 * - Neighbouring places may share one segment, which has the scale of the last of them. The cells
 *   of the others are repeated to match. So in any base, one vector finds a draw's segment.
 * - The low places would take most of the memory and get almost none of the draws, so they are not
 *   stored. A draw that falls there counts as a tie, and its cell is computed from the weights. */
#ifndef LIB_TABLE_RADIX_H
#define LIB_TABLE_RADIX_H

#include "lib/table/method.h"

/* A cell is then one byte. Part of stream 1: another value changes seeded draws. */
#define SMP_RADIX_BITS 8

/* The last one is never stored. */
#define SMP_RADIX_SEGMENTS 8

/* The scale of a segment that is not stored. Every word but 0 then spans two cells, and ties. */
#define SMP_RADIX_NOT_STORED UINT32_MAX

/* Bytes after the last cell, so that cells can be written eight at a time. */
#define SMP_RADIX_SLACK sizeof(uint64_t)

/* A uniform number u within the segment picks cell floor(u * scale) + offset, modulo 2^32. */
typedef struct smp_radix_segment {
    uint32_t scale, offset;
} smp_radix_segment;

/* All zeros for a block without mass. Nearly every draw reads only the first cache line. */
typedef struct smp_radix_slot {
    uint32_t starts[SMP_RADIX_SEGMENTS]; /* the first random word of each segment */
    unsigned char *cells;
    smp_radix_segment segments[SMP_RADIX_SEGMENTS];
    double rounding;  /* the total-variation distance of the digits from the shares */
    size_t size;      /* of the allocation at `cells` */
    uint64_t padding; /* up to two cache lines */
} smp_radix_slot;

/* How many of a slot's starts are at most `word`. Each kernel has its own. */
typedef size_t smp_radix_search(const uint32_t *starts, uint32_t word);

/* Finds the cell for the uniform numbers that begin with `word`. Returns false on a tie, which is
 * when the next word begins in another cell. */
SMP_INLINE bool smp_radix_find(const smp_radix_slot *slot, uint32_t word, smp_radix_search *search,
                               const unsigned char **cell)
{
    const smp_radix_segment *segment = &slot->segments[search(slot->starts, word) - 1];
    uint64_t scaled = (uint64_t)word * segment->scale;
    uint32_t next;
    if (SMP_RARELY(__builtin_add_overflow((uint32_t)scaled, segment->scale, &next))) return false;
    *cell = &slot->cells[(uint32_t)(scaled >> 32) + segment->offset];
    return true;
}

SMP_INLINE uint32_t smp_radix_pick(const void *slots, uint32_t block, uint32_t word,
                                   smp_radix_search *search)
{
    const unsigned char *cell;
    bool found = smp_radix_find((const smp_radix_slot *)slots + block, word, search, &cell);
    return found ? block << SMP_RADIX_BITS | *cell : block | SMP_TIED;
}

/* Finds all the cells before it reads any, so that their cache misses overlap. */
SMP_INLINE bool smp_radix_descend(const smp_descent *draws, smp_radix_search *search)
{
    static const unsigned char zero;
    const smp_descent own = *draws; /* a copy, which the stores cannot alias */
    const smp_radix_slot *slots = own.slots;
    const unsigned char *cells[SMP_BATCH];
    bool tied = false;
#pragma GCC unroll 4
    for (size_t i = 0; i < own.count; i++) {
        uint32_t block = own.blocks[i];
        if (smp_radix_find(&slots[block], own.words[i], search, &cells[i])) {
            __builtin_prefetch(cells[i]);
            own.nodes[i] = block << SMP_RADIX_BITS;
        } else {
            cells[i] = &zero;
            own.nodes[i] = block | SMP_TIED;
            tied = true;
        }
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < own.count; i++) own.nodes[i] |= *cells[i];
    return tied;
}

#endif
