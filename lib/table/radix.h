/* The layout of a radix block.
 *
 * Each node's probability is written with the table's digits in its base. Each place has an array
 * in which a node stands as often as its digit there says. Laid end to end, the arrays' cells cover
 * the unit interval, and a uniform picks one. */
#ifndef LIB_TABLE_RADIX_H
#define LIB_TABLE_RADIX_H

#include <stddef.h>
#include <stdint.h>

/* A cell is then one byte. */
#define SMP_RADIX_BITS 8

/* Bytes after the last cell, so that cells can be written a word at a time. */
#define SMP_RADIX_SLACK sizeof(uint64_t)

/* The leading bits of a random word that say at which place to start looking. */
#define SMP_RADIX_GUIDE_BITS 6

/* A uniform u lies in the first place where floor(u * scale) is below `end`, and its cell is that
 * number plus `skew` bytes into the block, modulo 2^64. */
typedef struct smp_radix_place {
    uint64_t scale; /* a power of the base: a cell here has the probability 1 / scale */
    uint64_t end;
    uint64_t skew;
} smp_radix_place;

/* A slot points to one of these, or is NULL for a block without mass. The cells follow it. */
typedef struct smp_radix_block {
    double rounding; /* the total-variation distance of its quanta from its shares */
    uint32_t size;   /* in bytes */
    uint32_t place_count;
    uint8_t guide[1 << SMP_RADIX_GUIDE_BITS];
    smp_radix_place places[]; /* those with any cells, the highest first */
} smp_radix_block;

#endif
