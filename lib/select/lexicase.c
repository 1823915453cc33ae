#include "lib/select/lexicase.h"

#include "lib/base/math.h"
#include "lib/base/size.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* ---- The median absolute deviation ----
 *
 * Medians come from Hoare's quickselect, with a three-way partition that has no branches. */

/* Sampled pivots are the faster, but an input can be made to defeat them. After this many rounds
 * every pivot halves the range of doubles that remains, which ends within 64 more. */
#define SAMPLED_ROUNDS 16

smp_deviation_space smp_deviation_space_in(smp_arena *arena, size_t rows,
                                           const smp_lexicase_kernels *kernels)
{
    size_t length = rows + SMP_KERNEL_OVERRUN;
    double *lists = smp_arena_allocate(arena, 3 * length, sizeof *lists);
    if (!lists) return (smp_deviation_space){0};
    return (smp_deviation_space){kernels, lists, lists + length, lists + 2 * length};
}

static double sampled_pivot(const double *values, size_t count)
{
    double a = values[count / 6], b = values[count / 2], c = values[count - 1 - count / 6];
    return smp_max(smp_min(a, b), smp_min(smp_max(a, b), c));
}

/* The least value in the upper half of the doubles that the values span. */
static double halving_pivot(const double *values, size_t count)
{
    double min = INFINITY, max = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        min = smp_min(min, values[i]);
        max = smp_max(max, values[i]);
    }
    int64_t middle = smp_ordinal_of(min) / 2 + smp_ordinal_of(max) / 2;
    double pivot = max;
    for (size_t i = 0; i < count; i++) {
        if (smp_ordinal_of(values[i]) >= middle) pivot = smp_min(pivot, values[i]);
    }
    return pivot;
}

static double mean(double a, double b)
{
    if (a == -b) return 0;
    return isfinite(a + b) ? (a + b) / 2 : a / 2 + b / 2;
}

static double median(const smp_deviation_space *space, size_t count)
{
    const double *values = space->values;
    bool is_odd = count % 2 == 1;
    size_t wanted = (count - 1) / 2; /* the place of the lower middle among those that remain */
    double next = INFINITY;          /* the least of the values dropped for being too large */
    for (unsigned round = 0;; round++) {
        double pivot =
            round < SAMPLED_ROUNDS ? sampled_pivot(values, count) : halving_pivot(values, count);
        smp_part_sizes sizes =
            space->kernels->partition(values, count, pivot, space->less, space->greater);
        size_t at_most = count - sizes.greater;
        if (wanted < sizes.less) {
            values = space->less;
            count = sizes.less;
            next = pivot;
        } else if (wanted >= at_most) {
            values = space->greater;
            count = sizes.greater;
            wanted -= at_most;
        } else {
            if (is_odd || wanted + 1 < at_most) return pivot;
            for (size_t i = 0; i < sizes.greater; i++) next = smp_min(next, space->greater[i]);
            return mean(pivot, next);
        }
    }
}

double smp_deviation(const smp_deviation_space *space, size_t count)
{
    double middle = median(space, count), *values = space->values;
    if (isinf(middle)) {
        for (size_t i = 0; i < count; i++) values[i] = values[i] == middle ? 0 : INFINITY;
    } else {
        for (size_t i = 0; i < count; i++) values[i] = fabs(values[i] - middle);
    }
    return median(space, count);
}

/* ---- Clones: rows with the same costs ---- */

#define MAX_PROBES 16
#define HASH_FACTOR UINT64_C(0x9E3779B97F4A7C15) /* 2^64 over the golden ratio */

static void hash_rows(const smp_costs *costs, uint64_t *hashes)
{
    size_t rows = costs->rows;
    for (size_t column = 0; column < costs->columns; column++) {
        const double *values = costs->values + column * rows;
        for (size_t row = 0; row < rows; row++) {
            uint64_t mixed = hashes[row] ^ smp_bits_of(values[row]);
            hashes[row] = (mixed << 32 | mixed >> 32) * HASH_FACTOR;
        }
    }
}

static bool are_equal(const smp_costs *costs, size_t a, size_t b)
{
    for (size_t column = 0; column < costs->columns; column++) {
        const double *values = costs->values + column * costs->rows;
        if (values[a] != values[b]) return false;
    }
    return true;
}

/* For each row, stores the first row with the same costs, in O(rows * columns). To keep that bound
 * on any input it may miss a clone, and then stores the row itself. False if memory runs out. */
static bool find_clones(const smp_costs *costs, smp_arena *scratch, uint32_t *clones)
{
    size_t starts = 4 * costs->rows;
    uint64_t *hashes = smp_arena_allocate_zeroed(scratch, costs->rows, sizeof *hashes);
    uint32_t *slots = smp_arena_allocate_zeroed(scratch, starts + MAX_PROBES, sizeof *slots);
    if (scratch->has_failed) return false;

    hash_rows(costs, hashes);
    for (uint32_t row = 0; row < costs->rows; row++) {
        /* A slot holds a row plus one, or 0 if it is free. */
        uint32_t *slot = slots + (size_t)((__uint128_t)hashes[row] * starts >> 64);
        const uint32_t *last = slot + MAX_PROBES - 1;
        while (slot < last && *slot != 0 && hashes[*slot - 1] != hashes[row]) slot++;
        if (*slot == 0 || !are_equal(costs, *slot - 1, row)) *slot = row + 1;
        clones[row] = *slot - 1;
    }
    return true;
}

/* ---- Selection ----
 *
 * The rows that remain are a sparse bitmap. While it holds one of a column's best rows, the column
 * keeps exactly those that would pass it first, so the step is an AND with a stored bitmap. That
 * covers the first step of every selection, and nearly all steps on pass/fail errors. Any other
 * step reads the costs.
 *
 * The columns are shuffled only as far as they are used. A selection ends early when one row or
 * only clones remain. The last pick has random numbers of its own, so ending early changes no draw.
 */

/* The work of a step, of each word of its pool, and of each cost in a deviation. */
enum { STEP_WORK = 16, BITMAP_WORK = 1, COSTS_WORK = 12, DEVIATION_WORK = 4 };

void smp_bitmap_fill(uint64_t *bitmap, size_t rows)
{
    size_t full = rows / SMP_POOL_WORD_BITS, rest = rows % SMP_POOL_WORD_BITS;
    memset(bitmap, 0xFF, full * sizeof *bitmap);
    if (rest > 0) bitmap[full] = (UINT64_C(1) << rest) - 1;
}

/* The largest cost that passes. No epsilon reaches from a finite cost to an infinite one. */
static double limit_of(double best, double epsilon)
{
    if (isinf(best)) return best;
    return best + epsilon < DBL_MAX ? best + epsilon : DBL_MAX;
}

static const double *column_of(const smp_lexicase *self, size_t column)
{
    return self->costs.values + column * self->costs.rows;
}

static smp_pool pool_in(smp_arena *arena, size_t words)
{
    uint32_t *places = smp_arena_allocate(arena, words, sizeof *places);
    return (smp_pool){0, places, smp_arena_allocate(arena, words, sizeof(uint64_t))};
}

/* Makes a pool of all words of a bitmap. False if memory runs out. */
static bool view_bitmap(smp_pool *pool, uint64_t *bitmap, size_t words, smp_arena *arena)
{
    *pool = (smp_pool){words, smp_arena_allocate(arena, words, sizeof *pool->places), bitmap};
    if (arena->has_failed) return false;
    for (uint32_t place = 0; place < words; place++) pool->places[place] = place;
    return true;
}

static void add_to_bitmap(uint64_t *bitmap, const smp_pool *pool)
{
    for (size_t at = 0; at < pool->length; at++) bitmap[pool->places[at]] = pool->words[at];
}

/* Finds what each column does to a pool of all rows. */
static bool filter_everyone(smp_lexicase *self, double fixed_epsilon, smp_arena *scratch)
{
    const smp_lexicase_kernels *kernels = self->kernels;
    size_t rows = self->costs.rows, words = self->words;
    bool is_fixed = self->rule == SMP_EPSILON_FIXED;
    smp_deviation_space space = smp_deviation_space_in(scratch, is_fixed ? 0 : rows, kernels);
    smp_pool everyone, kept = pool_in(scratch, words);
    uint64_t *bitmap = smp_arena_allocate(scratch, words, sizeof *bitmap);
    if (!space.values || !view_bitmap(&everyone, bitmap, words, scratch)) return false;
    smp_bitmap_fill(bitmap, rows);

    for (size_t column = 0; column < self->costs.columns; column++) {
        const double *costs = column_of(self, column);
        if (!is_fixed) memcpy(space.values, costs, rows * sizeof *costs);
        double epsilon = is_fixed ? fixed_epsilon : smp_deviation(&space, rows);
        double best = kernels->least(costs, &everyone);
        self->epsilons[column] = epsilon;
        kernels->keep(costs, &everyone, limit_of(best, epsilon), &kept);
        add_to_bitmap(self->passed + column * words, &kept);
        if (epsilon > 0) kernels->keep(costs, &everyone, best, &kept);
        add_to_bitmap(self->best + column * words, &kept);
    }
    return true;
}

/* A few rows at a time, which fill whole cache lines in each column. */
static void transpose(const smp_members *members, const uint32_t *evaluated,
                      const smp_population_options *options, const smp_costs *costs)
{
    enum { TILE_ROWS = 8 };
    size_t rows = costs->rows, columns = costs->columns;
    for (size_t first = 0; first < rows; first += TILE_ROWS) {
        const double *tile[TILE_ROWS];
        size_t size = smp_smaller(TILE_ROWS, rows - first);
        for (size_t i = 0; i < size; i++) {
            tile[i] = members->values + evaluated[first + i] * columns;
        }
        for (size_t column = 0; column < columns; column++) {
            double sign = smp_cost_sign(options, column);
            double *out = costs->values + column * rows + first;
#pragma GCC unroll 8
            for (size_t i = 0; i < TILE_ROWS; i++) {
                if (i < size) out[i] = sign * tile[i][column];
            }
        }
    }
    memset(costs->values + rows * columns, 0, SMP_POOL_WORD_BITS * sizeof(double));
}

bool smp_lexicase_init(smp_lexicase *self, const smp_members *members, const uint32_t *evaluated,
                       size_t rows, const smp_population_options *options, smp_kernel kernel,
                       smp_arena *arena)
{
    const smp_selection *selection = &options->table.selection;
    size_t columns = options->columns, words = smp_bitmap_words(rows);
    *self = (smp_lexicase){{rows, columns, NULL},
                           selection->epsilon_rule,
                           smp_lexicase_kernels_for(kernel),
                           .words = words};
    if (rows == 0) return true;
    self->costs.values =
        smp_arena_allocate(arena, rows * columns + SMP_POOL_WORD_BITS, sizeof(double));
    self->epsilons = smp_arena_allocate(arena, columns, sizeof(double));
    self->best = smp_arena_allocate_zeroed(arena, columns * words, sizeof(uint64_t));
    self->passed = smp_arena_allocate_zeroed(arena, columns * words, sizeof(uint64_t));
    self->clones = smp_arena_allocate(arena, rows, sizeof(uint32_t));
    if (arena->has_failed) return false;

    transpose(members, evaluated, options, &self->costs);
    smp_arena scratch = {.allocator = arena->allocator};
    bool is_done = filter_everyone(self, selection->epsilon, &scratch) &&
                   find_clones(&self->costs, &scratch, self->clones);
    smp_arena_free(&scratch);
    return is_done;
}

bool smp_lexicase_run_init(smp_lexicase_run *run, const smp_lexicase *lexicase,
                           uint64_t *candidates, smp_arena *arena)
{
    size_t columns = lexicase->costs.columns;
    *run = (smp_lexicase_run){.lexicase = lexicase};
    for (size_t i = 0; i < 2; i++) run->pools[i] = pool_in(arena, lexicase->words);
    run->columns = smp_arena_allocate(arena, columns, sizeof *run->columns);
    run->swaps = smp_arena_allocate(arena, columns, sizeof *run->swaps);
    if (lexicase->rule == SMP_EPSILON_DYNAMIC) {
        run->space = smp_deviation_space_in(arena, lexicase->costs.rows, lexicase->kernels);
    }
    if (!view_bitmap(&run->candidates, candidates, lexicase->words, arena)) return false;
    for (uint32_t column = 0; column < columns; column++) run->columns[column] = column;
    return true;
}

/* Sets `to` to the rows of `from` that are in `passed`, and says whether any is in `best`. */
static bool intersect(const smp_pool *from, const uint64_t *passed, const uint64_t *best,
                      smp_pool *to)
{
    uint64_t best_present = 0;
    size_t length = 0, count = from->length;
    for (size_t at = 0; at < count; at++) {
        uint32_t place = from->places[at];
        uint64_t word = from->words[at];
        best_present |= word & best[place];
        length = smp_pool_append(to, length, place, word & passed[place]);
    }
    to->length = length;
    return best_present != 0;
}

/* Applies one column to `from`. Returns the rows that remain: `to`, or `from` itself. */
static const smp_pool *filter(smp_lexicase_run *run, size_t column, const smp_pool *from,
                              bool is_everyone, smp_pool *to)
{
    const smp_lexicase *self = run->lexicase;
    bool has_own_epsilon = self->rule == SMP_EPSILON_DYNAMIC && !is_everyone;
    size_t start = column * self->words;
    run->work += STEP_WORK + BITMAP_WORK * from->length;
    if (!has_own_epsilon) {
        if (intersect(from, self->passed + start, self->best + start, to)) return to;
        if (self->rule == SMP_EPSILON_STATIC) return to->length > 0 ? to : from;
    }

    /* Once many words are empty, the others hold few rows, and reading only those is faster. */
    bool is_sparse = from->length * 4 < self->words * 3;
    const smp_lexicase_kernels *kernels = is_sparse ? &smp_lexicase_portable : self->kernels;
    const double *costs = column_of(self, column);
    double epsilon = self->epsilons[column];
    if (has_own_epsilon) {
        size_t count = kernels->gather(costs, from, run->space.values);
        epsilon = smp_deviation(&run->space, count);
        run->work += DEVIATION_WORK * (STEP_WORK + count);
    }
    kernels->keep(costs, from, limit_of(kernels->least(costs, from), epsilon), to);
    run->work += COSTS_WORK * from->length;
    return to;
}

static uint32_t first_row(const smp_pool *pool, size_t at, uint64_t bits)
{
    return pool->places[at] * SMP_POOL_WORD_BITS + (uint32_t)__builtin_ctzll(bits);
}

/* Whether all rows of the pool are known to have the same costs. The pool is not empty. */
static bool has_only_clones(const smp_lexicase *self, const smp_pool *pool)
{
    size_t at = 0;
    while (pool->words[at] == 0) at++;
    uint32_t clone = self->clones[first_row(pool, at, pool->words[at])];
    for (; at < pool->length; at++) {
        for (uint64_t bits = pool->words[at]; bits != 0; bits &= bits - 1) {
            if (self->clones[first_row(pool, at, bits)] != clone) return false;
        }
    }
    return true;
}

static uint32_t pick_row(const smp_pool *pool, smp_source *pick)
{
    uint64_t count = 0;
    for (size_t at = 0; at < pool->length; at++) {
        count += (uint64_t)__builtin_popcountll(pool->words[at]);
    }
    uint64_t skipped = count > 1 ? smp_source_below(pick, count) : 0;
    for (size_t at = 0;; at++) {
        uint64_t bits = pool->words[at], present = (uint64_t)__builtin_popcountll(bits);
        if (skipped < present) {
            for (; skipped > 0; skipped--) bits &= bits - 1;
            return first_row(pool, at, bits);
        }
        skipped -= present;
    }
}

static void swap_columns(uint32_t *columns, size_t a, size_t b)
{
    uint32_t column = columns[a];
    columns[a] = columns[b];
    columns[b] = column;
}

/* How the random numbers become an order of columns is part of stream 1. */
uint32_t smp_lexicase_select(smp_lexicase_run *run, bool is_everyone, smp_source *order,
                             smp_source *pick)
{
    size_t columns = run->lexicase->costs.columns, used = 0;
    const smp_pool *pool = &run->candidates;
    while (used < columns) {
        run->swaps[used] = (uint32_t)(used + smp_source_below(order, columns - used));
        swap_columns(run->columns, used, run->swaps[used]);
        smp_pool *spare = &run->pools[pool == &run->pools[0]];
        pool = filter(run, run->columns[used], pool, is_everyone && used == 0, spare);
        used++;
        if (pool->length == 1 && (pool->words[0] & (pool->words[0] - 1)) == 0) break;

        /* Looking for clones may read the whole pool, so it is done ever more rarely. */
        bool is_power_of_two = (used & (used - 1)) == 0;
        if (is_power_of_two && has_only_clones(run->lexicase, pool)) break;
    }
    while (used-- > 0) swap_columns(run->columns, used, run->swaps[used]);
    return pick_row(pool, pick);
}
