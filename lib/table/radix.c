/* Marsaglia's (1963) condensed tables. radix.h describes them. */

#include "lib/base/error.h"
#include "lib/table/table.h"

#include <assert.h>
#include <float.h>

#define WIDTH (1 << SMP_RADIX_BITS)

/* A larger base has fewer places but more cells. Part of stream 1, as are the default and the
 * largest resolution: other values change seeded draws. */
#define DEFAULT_BASE 8
#define MAX_BASE 256
#define MAX_DIGITS 64

/* The lowest power of two that keeps the tallest table, of four tiers, within 1e-9. */
#define DEFAULT_RESOLUTION (UINT64_C(1) << 39)

/* Digits past a double's own would add nothing. */
#define MAX_RESOLUTION (UINT64_C(1) << DBL_MANT_DIG)

/* Places are stored until the rest have at most this part of the mass. A draw among the rest costs
 * as much as 500 others. */
#define UNSTORED_DIVISOR 8192

/* A segment's scale is at least this many times that of the one before. The stored segments then
 * leave less than 1 / 4096 of the mass, even if the base is 2. */
#define MIN_SEGMENT_RATIO 4

/* As many digits as the narrowest vectors hold. */
#define GROUP 8

#define EVERY_BYTE UINT64_C(0x0101010101010101)

static unsigned base_of(const smp_table *table)
{
    return table->options.base > 0 ? table->options.base : DEFAULT_BASE;
}

static smp_status configure(smp_table *table, smp_error *error)
{
    unsigned base = base_of(table), digits = table->options.digits;
    if (base < 2 || base > MAX_BASE) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "base", "base must be from 2 to %d, not %u",
                        MAX_BASE, base);
    }
    if (digits > MAX_DIGITS) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "digits", "digits must be from 1 to %d, not %u",
                        MAX_DIGITS, digits);
    }

    table->resolution = base;
    for (unsigned used = 1; table->resolution * base <= MAX_RESOLUTION; used++) {
        if (digits > 0 ? used == digits : table->resolution >= DEFAULT_RESOLUTION) break;
        table->resolution *= base;
    }
    return SMP_OK;
}

/* Rounds the cumulative shares, so that the quanta come to the resolution exactly, each is within
 * one of its exact value, and a weight of zero has none. Returns the total-variation distance. */
static double apportion(const smp_block *block, uint64_t resolution, uint64_t *quanta)
{
    double total = 0, sum = 0, distance = 0;
    for (size_t i = 0; i < block->count; i++) total += block->shares[i];

    double whole = (double)resolution, factor = whole / total;
    int64_t given = 0;
    for (size_t i = 0; i < block->count; i++) {
        sum += block->shares[i];
        double due = sum / total * whole;
        int64_t reached = due < SMP_QUANTIZER ? smp_quantize(due) : (int64_t)due;
        quanta[i] = (uint64_t)(reached - given);
        distance += fabs((double)(reached - given) - block->shares[i] * factor);
        given = reached;
    }
    return distance / whole / 2;
}

/* Reads the digits of a block's quanta, from the highest place down. */
typedef struct digit_reader {
    uint64_t rest[WIDTH]; /* what the places so far have left of each node's quanta */
    size_t groups; /* the nodes are padded with zeros, so that the compiler can use vectors */
    uint64_t resolution, base;

    /* The present place. Its cells cover the uniform numbers from start / scale to end / scale. */
    uint64_t scale, start, end;
    uint32_t digits[WIDTH];
} digit_reader;

/* Returns the total-variation distance of the quanta from the shares. */
static double start_reading(const smp_table *table, const smp_block *block, digit_reader *reader)
{
    *reader = (digit_reader){.groups = (block->count + GROUP - 1) / GROUP,
                             .resolution = table->resolution,
                             .base = base_of(table),
                             .scale = 1};
    return apportion(block, table->resolution, reader->rest);
}

/* Moves to the place whose scale is `factor` times the present one. The factor is the base, or a
 * power of it that takes several places as one. A node that has all the mass has the digit `factor`
 * in the first place. */
static void read_place(digit_reader *reader, uint64_t factor)
{
    reader->scale *= factor;
    assert(reader->scale <= reader->resolution);
    uint64_t unit = reader->resolution / reader->scale;
    size_t count = reader->groups * GROUP;
    if ((unit & (unit - 1)) == 0) {
        int shift = __builtin_ctzll(unit);
        for (size_t i = 0; i < count; i++) {
            reader->digits[i] = (uint32_t)(reader->rest[i] >> shift);
            reader->rest[i] &= unit - 1;
        }
    } else {
        for (size_t i = 0; i < count; i++) {
            reader->digits[i] = (uint32_t)(reader->rest[i] / unit);
            reader->rest[i] %= unit;
        }
    }

    uint32_t cells = 0;
    for (size_t i = 0; i < count; i++) cells += reader->digits[i];
    reader->start = reader->end * factor;
    reader->end = reader->start + cells;
}

/* Fills in the starts and segments of a slot, and returns how many cells they have. The first
 * segment takes all the places in which a node of average weight has the digit 0. */
static size_t plan_segments(digit_reader reader, size_t nodes, smp_radix_slot *slot)
{
    uint64_t cells = 0;
    for (size_t i = 0; i < SMP_RADIX_SEGMENTS; i++) {
        uint64_t start = ((reader.end << 32) + reader.scale - 1) / reader.scale;
        slot->starts[i] = start < UINT32_MAX ? (uint32_t)start : UINT32_MAX;
        slot->segments[i] = (smp_radix_segment){SMP_RADIX_NOT_STORED, 0};
        bool is_enough = reader.scale - reader.end <= reader.scale / UNSTORED_DIVISOR;
        if (is_enough || i + 1 == SMP_RADIX_SEGMENTS) continue;

        uint64_t factor = reader.base, least = i == 0 ? nodes : MIN_SEGMENT_RATIO;
        while (factor < least && reader.scale * factor < reader.resolution) factor *= reader.base;
        read_place(&reader, factor);
        assert(reader.scale < SMP_RADIX_NOT_STORED);
        slot->segments[i] =
            (smp_radix_segment){(uint32_t)reader.scale, (uint32_t)(cells - reader.start)};
        cells += reader.end - reader.start;
    }
    return cells;
}

/* Writes each cell of the present place `copies` times, and returns where they end. It writes eight
 * at a time, and so up to eight bytes past that end. */
static unsigned char *write_place(const digit_reader *reader, size_t copies, unsigned char *cells)
{
    if (reader->end == reader->start) return cells;
    uint64_t run = 0;
    for (size_t node = 0, count = reader->groups * GROUP; node < count; node++, run += EVERY_BYTE) {
        size_t length = reader->digits[node] * copies;
        memcpy(cells, &run, sizeof run);
        if (length > sizeof run) memset(cells, (int)node, length);
        cells += length;
    }
    return cells;
}

static bool build(const smp_table *table, const smp_block *block, void *slot)
{
    digit_reader reader;
    smp_radix_slot built = {.rounding = start_reading(table, block, &reader)};
    built.size = plan_segments(reader, block->count, &built) + SMP_RADIX_SLACK;
    unsigned char *cells = built.cells = smp_allocate(table->options.allocator, built.size, 1);
    if (!cells) return false;

    for (size_t i = 0; built.segments[i].scale != SMP_RADIX_NOT_STORED; i++) {
        while (reader.scale < built.segments[i].scale) {
            read_place(&reader, reader.base);
            cells = write_place(&reader, built.segments[i].scale / reader.scale, cells);
        }
    }
    assert(cells + SMP_RADIX_SLACK == built.cells + built.size);
    *(smp_radix_slot *)slot = built;
    return true;
}

static void prefetch(const smp_descent *draws)
{
    const smp_radix_slot *slots = draws->slots;
    for (size_t i = 0; i < draws->count; i++) __builtin_prefetch(&slots[draws->blocks[i]]);
}

/* Computes the cell from the weights. The segments before the word's own are read as one place, in
 * which the word cannot lie. */
static uint32_t break_tie(const smp_table *table, const smp_block *block, const void *slot,
                          uint32_t word, uint64_t more)
{
    digit_reader reader;
    start_reading(table, block, &reader);

    const smp_radix_slot *built = slot;
    uint64_t factor = reader.base;
    for (size_t i = 0; built->segments[i].scale != SMP_RADIX_NOT_STORED; i++) {
        if (built->starts[i + 1] <= word && word < UINT32_MAX) factor = built->segments[i].scale;
    }
    for (;; factor = reader.base) {
        read_place(&reader, factor);
        __uint128_t scale = reader.scale;
        uint64_t cell = (uint64_t)((word * scale + (more * scale >> 64)) >> 32);
        if (cell >= reader.end) continue;

        uint32_t node = 0;
        for (cell -= reader.start; cell >= reader.digits[node]; node++) cell -= reader.digits[node];
        return node;
    }
}

/* The top block's distance is as measured. In the blocks below, each node is off by at most one
 * quantum and the rounding of two cumulative sums. */
static double rounding(const smp_table *table, const void *root_slot)
{
    double each = WIDTH * (1 / (double)table->resolution + 4 * DBL_EPSILON) / 2;
    return ((const smp_radix_slot *)root_slot)->rounding + (table->shape.height - 1) * each;
}

static size_t held(const void *slot)
{
    return ((const smp_radix_slot *)slot)->size;
}

static void release(const smp_table *table, void *slot)
{
    smp_release(table->options.allocator, ((smp_radix_slot *)slot)->cells, held(slot), 1);
}

const smp_table_method smp_method_radix = {
    .bits = SMP_RADIX_BITS,
    .min_bits = 3,
    .fixed_size = sizeof(smp_radix_slot),
    .configure = configure,
    .build = build,
    .prefetch = prefetch,
    .prefetch_from = 1 << 19, /* slots and cells then far exceed the second-level cache */
    .break_tie = break_tie,
    .rounding = rounding,
    .held = held,
    .release = release,
};
