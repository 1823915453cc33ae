/* Marsaglia's (1963) condensed tables. */
#include "lib/table/radix.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/table/table.h"

#include <float.h>

#define WIDTH (1 << SMP_RADIX_BITS)

/* A larger base has fewer places to search but more cells. This one takes about 40 bytes an item,
 * and a digit's cells are written by a single store. */
#define DEFAULT_BASE 8
#define MAX_BASE 256
#define MAX_DIGITS 64

/* The least that keeps four tiers, the most there can be, within 1e-9. */
#define DEFAULT_RESOLUTION (UINT64_C(1) << 39)

/* Digits past a double's own would add nothing. */
#define MAX_PLACES DBL_MANT_DIG
#define MAX_RESOLUTION (UINT64_C(1) << MAX_PLACES)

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
 * one of its due, and a weight of zero has none. Returns the total-variation distance. */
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

/* A block's quanta written out in the base, without the places that have only zeros. */
typedef struct numerals {
    uint16_t digits[MAX_PLACES][WIDTH]; /* the first is the base itself for a node that has all */
    struct {
        uint64_t scale;
        size_t cells;
    } places[MAX_PLACES];
    size_t place_count, cell_count;
} numerals;

/* Moves each node's digit for `unit` out of its quanta, and returns the sum of the digits. There
 * are whole groups of nodes, which lets the compiler use vectors. */
static size_t take_digits(uint64_t *quanta, size_t groups, uint64_t unit, uint16_t *digits)
{
    size_t count = groups * GROUP;
    if ((unit & (unit - 1)) == 0) {
        int shift = __builtin_ctzll(unit);
        for (size_t i = 0; i < count; i++) {
            digits[i] = (uint16_t)(quanta[i] >> shift);
            quanta[i] &= unit - 1;
        }
    } else {
        for (size_t i = 0; i < count; i++) {
            digits[i] = (uint16_t)(quanta[i] / unit);
            quanta[i] %= unit;
        }
    }

    uint16_t sum = 0; /* at most WIDTH * (MAX_BASE - 1) */
    for (size_t i = 0; i < count; i++) sum += digits[i];
    return sum;
}

static void write_out(const smp_table *table, uint64_t *quanta, size_t count, numerals *out)
{
    while (count % GROUP != 0) quanta[count++] = 0;
    out->place_count = out->cell_count = 0;
    for (uint64_t scale = base_of(table); scale <= table->resolution; scale *= base_of(table)) {
        size_t cells = take_digits(quanta, count / GROUP, table->resolution / scale,
                                   out->digits[out->place_count]);
        out->places[out->place_count].scale = scale;
        out->places[out->place_count].cells = cells;
        out->place_count += cells > 0;
        out->cell_count += cells;
    }
}

/* Writes a word at a time, and so up to a word past the last cell. */
static void fill_cells(const uint16_t *digits, size_t count, unsigned char *cells)
{
    uint64_t run = 0;
    for (size_t node = 0; node < count; node++, run += EVERY_BYTE) {
        size_t digit = digits[node];
        memcpy(cells, &run, sizeof run);
        if (__builtin_expect(digit > sizeof run, 0)) memset(cells, (int)node, digit);
        cells += digit;
    }
}

static void fill_guide(smp_radix_block *built)
{
    uint8_t place = 0;
    for (uint64_t lead = 0; lead < sizeof built->guide; lead++) {
        while (lead * built->places[place].scale >> SMP_RADIX_GUIDE_BITS >=
               built->places[place].end)
            place++;
        built->guide[lead] = place;
    }
}

static bool build(const smp_table *table, const smp_block *block, void *slot)
{
    uint64_t quanta[WIDTH];
    numerals written;
    double distance = apportion(block, table->resolution, quanta);
    write_out(table, quanta, block->count, &written);

    size_t cell = sizeof(smp_radix_block) + written.place_count * sizeof(smp_radix_place);
    size_t size = cell + written.cell_count + SMP_RADIX_SLACK;
    smp_radix_block *built = smp_allocate(table->options.allocator, size, 1);
    if (!built) return false;
    *built = (smp_radix_block){distance, (uint32_t)size, (uint32_t)written.place_count, {0}};

    smp_radix_place last = {.scale = 1};
    for (size_t place = 0; place < written.place_count; place++) {
        uint64_t scale = written.places[place].scale, start = last.end * (scale / last.scale);
        last = (smp_radix_place){scale, start + written.places[place].cells, cell - start};
        built->places[place] = last;
        fill_cells(written.digits[place], block->count, (unsigned char *)built + cell);
        cell += written.places[place].cells;
    }
    fill_guide(built);
    *(smp_radix_block **)slot = built;
    return true;
}

/* The cell for the uniform that starts with `word`, or NULL if its further bits matter. */
static inline const unsigned char *cell_of(const smp_radix_block *block, uint32_t word)
{
    const smp_radix_place *place =
        &block->places[block->guide[word >> (32 - SMP_RADIX_GUIDE_BITS)]];
    for (; place->scale <= UINT32_MAX; place++) {
        uint64_t scaled = word * place->scale;
        if (__builtin_expect(scaled >> 32 >= place->end, 0)) continue;
        if (((scaled + place->scale - 1) ^ scaled) >> 32) break;
        return (const unsigned char *)block + ((scaled >> 32) + place->skew);
    }
    return NULL;
}

/* Finds all the cells before it reads any, so that their cache misses overlap. */
static bool descend(const smp_table *table, const smp_descent *draws)
{
    (void)table;
    const smp_radix_block *const *slots = draws->slots;
    const unsigned char *cells[SMP_BATCH];
    for (size_t i = 0; i < draws->count; i++) {
        cells[i] = cell_of(slots[draws->blocks[i]], draws->words[i]);
        __builtin_prefetch(cells[i]);
    }

    uint32_t marks = 0;
    for (size_t i = 0; i < draws->count; i++) {
        uint32_t block = draws->blocks[i];
        marks |= draws->nodes[i] =
            cells[i] ? block << SMP_RADIX_BITS | *cells[i] : block | SMP_TIED;
    }
    return marks & SMP_TIED;
}

static uint32_t break_tie(const smp_table *table, const smp_block *block, const void *slot,
                          uint32_t word, uint64_t more)
{
    (void)table, (void)block;
    const smp_radix_block *built = *(const smp_radix_block *const *)slot;
    for (const smp_radix_place *place = built->places;; place++) {
        __uint128_t scale = place->scale;
        uint64_t cell = (uint64_t)((word * scale + (more * scale >> 64)) >> 32);
        if (cell < place->end) return ((const unsigned char *)built)[cell + place->skew];
    }
}

/* The top block's distance is as measured. In the blocks below, each node is off by at most one
 * quantum and the rounding of two cumulative sums. */
static double rounding(const smp_table *table, const void *root_slot)
{
    double each = WIDTH * (1 / (double)table->resolution + 4 * DBL_EPSILON) / 2;
    return (*(const smp_radix_block *const *)root_slot)->rounding +
           (table->shape.height - 1) * each;
}

static size_t held(const void *slot)
{
    const smp_radix_block *built = *(const smp_radix_block *const *)slot;
    return built ? built->size : 0;
}

static void release(const smp_table *table, void *slot)
{
    smp_release(table->options.allocator, *(smp_radix_block **)slot, held(slot), 1);
}

const smp_table_method smp_method_radix = {
    .bits = SMP_RADIX_BITS,
    .min_bits = 3,
    .fixed_size = sizeof(smp_radix_block *),
    .configure = configure,
    .build = build,
    .descend = descend,
    .break_tie = break_tie,
    .rounding = rounding,
    .held = held,
    .release = release,
};
