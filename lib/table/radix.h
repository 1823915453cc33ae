/* The layout of a radix block.
 *
 * Its nodes share base^digits quanta. Each digit place has an array in which a node stands as often
 * as its digit there says, so a cell is worth that place's unit. Laid end to end, the cells cover
 * all the quanta, and a random quantum picks one. */
#ifndef LIB_TABLE_RADIX_H
#define LIB_TABLE_RADIX_H

#include <stddef.h>
#include <stdint.h>

/* A cell is then one byte. */
#define SMP_RADIX_BITS 8

/* Bytes after the last cell, so that cells can be written a word at a time. */
#define SMP_RADIX_SLACK sizeof(uint64_t)

typedef struct smp_radix_place {
    uint64_t start; /* the quanta of the higher places, which is a multiple of `unit` */
    uint64_t unit;
    uint64_t skew; /* quantum q is in the cell at byte q / unit + skew of the block, modulo 2^64 */
} smp_radix_place;

/* A slot points to one of these, or is NULL for a block without mass. The cells follow it. */
typedef struct smp_radix_block {
    double rounding; /* the total-variation distance of its quanta from its shares */
    uint32_t size;   /* in bytes */
    uint32_t place_count;
    smp_radix_place places[]; /* those with any cells, the highest first */
} smp_radix_block;

#endif
