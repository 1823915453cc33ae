/* The points that dominate a target are the intersection, over all columns, of the points with a
 * smaller key. Merge non-dominated sorting (Moreno et al. 2021) keeps these sets as bits. Here it
 * runs on one block of 512 sources at a time, so that a set is one cache line and memory is linear.
 *
 * Within a block and a column there are only 513 sets: the first k sources by key. They are put in
 * a table, and a target finds its k by counting bits in a bitmap of the sources' keys.
 *
 * Each block is used twice. First it is its own target, which makes its fronts final. Then its bits
 * are reordered by rising front, so that the last bit in the set of a later point is the one
 * dominator that matters. A target leaves as soon as its set is empty, so that with many columns
 * most are never read. */
#include "lib/base/error.h"
#include "lib/base/kernel.h"
#include "lib/base/size.h"
#include "lib/select/nsga2.h"

#include <string.h>

#ifdef SMP_X86
#include <immintrin.h>
#endif

enum {
    WORD_BITS = 64,
    SET_WORDS = 8,
    BLOCK = SET_WORDS * WORD_BITS,
    LANES = 16,       /* the 32-bit numbers in the widest vector */
    PASS_COLUMNS = 4, /* intersected in one pass over the targets */
};

typedef struct bit_set {
    uint64_t words[SET_WORDS];
} bit_set;

/* 64 keys of one column: which of them belong to sources, and how many sources come before. */
typedef struct key_word {
    uint64_t bits, before;
} key_word;

typedef struct column_index {
    bit_set smallest[BLOCK + 1]; /* element k holds the k sources with the smallest keys */
    key_word *bitmap;
    const uint32_t *keys;
} column_index;

typedef struct search {
    const smp_points *points;
    uint32_t *fronts; /* final up to the block, and lower bounds after it */
    column_index *indexes[PASS_COLUMNS];
    uint32_t sources[BLOCK]; /* the point that each bit stands for */
    size_t source_count;
    bool is_by_front;  /* the sources are in order of rising front */
    uint32_t *targets; /* those that may still have a dominator among the sources */
    bit_set *sets;     /* for each of them, the sources that are smaller in the columns so far */
    size_t target_count;
} search;

/* Returns a bit for each word of the set that is not zero. */
typedef unsigned word_test(const bit_set *set);

SMP_INLINE size_t sources_below(const column_index *index, uint32_t key)
{
    key_word word = index->bitmap[key / WORD_BITS];
    uint64_t lower = word.bits & ((UINT64_C(1) << key % WORD_BITS) - 1);
    return word.before + (size_t)__builtin_popcountll(lower);
}

SMP_INLINE void index_column(const search *self, size_t column, column_index *index)
{
    const uint32_t *keys = index->keys = self->points->keys + column * self->points->count;
    size_t words = self->points->key_bound / WORD_BITS + 1, count = self->source_count;
    memset(index->bitmap, 0, words * sizeof *index->bitmap);
    for (size_t bit = 0; bit < count; bit++) {
        uint32_t key = keys[self->sources[bit]];
        index->bitmap[key / WORD_BITS].bits |= UINT64_C(1) << key % WORD_BITS;
    }
    for (size_t i = 0, before = 0; i < words; i++) {
        index->bitmap[i].before = before;
        before += (size_t)__builtin_popcountll(index->bitmap[i].bits);
    }

    memset(index->smallest, 0, (count + 1) * sizeof(bit_set));
    for (size_t bit = 0; bit < count; bit++) {
        size_t place = sources_below(index, keys[self->sources[bit]]);
        index->smallest[place + 1].words[bit / WORD_BITS] = UINT64_C(1) << bit % WORD_BITS;
    }
    bit_set so_far = {0};
    for (bit_set *set = index->smallest + 1; set <= index->smallest + count; set++) {
#pragma GCC unroll 8
        for (size_t i = 0; i < SET_WORDS; i++) set->words[i] = so_far.words[i] |= set->words[i];
    }
}

/* `words` is what a word_test says of the set, which is not empty. */
SMP_INLINE void raise_front(const search *self, uint32_t target, const bit_set *set, unsigned words)
{
    unsigned word = 31 - (unsigned)__builtin_clz(words);
    size_t bit = word * WORD_BITS + 63 - (unsigned)__builtin_clzll(set->words[word]);
    uint32_t front = self->fronts[self->sources[bit]] + 1, known = self->fronts[target];
    self->fronts[target] = front > known ? front : known;
}

/* Narrows the sets of the targets by the columns from `first` on, as many as a pass takes. */
SMP_INLINE void run_pass(search *self, size_t first, word_test *nonzero_words)
{
    size_t columns = smp_smaller(PASS_COLUMNS, self->points->columns - first);
    bool is_last = self->is_by_front && first + columns == self->points->columns;
    for (size_t i = 0; i < columns; i++) index_column(self, first + i, self->indexes[i]);

    const bit_set *all_sources = &self->indexes[0]->smallest[self->source_count];
    size_t count = self->target_count, kept = 0;
    for (size_t at = 0; at < count; at++) {
        uint32_t target = self->targets[at];
        bit_set set = *(first == 0 ? all_sources : &self->sets[at]);
#pragma GCC unroll 4
        for (size_t i = 0; i < PASS_COLUMNS; i++) {
            const column_index *index = self->indexes[i];
            const bit_set *smaller = all_sources;
            if (i < columns) smaller = &index->smallest[sources_below(index, index->keys[target])];
            for (size_t word = 0; word < SET_WORDS; word++) set.words[word] &= smaller->words[word];
        }
        unsigned words = nonzero_words(&set);
        if (!is_last) {
            self->targets[kept] = target;
            self->sets[kept] = set;
            kept += words != 0;
        } else if (words != 0) {
            raise_front(self, target, &set, words);
        }
    }
    self->target_count = kept;
}

/* Compares the sources with the points from `start` to before `end`. */
SMP_INLINE void compare(search *self, size_t start, size_t end, word_test *nonzero_words)
{
    self->target_count = end - start;
    for (size_t i = 0; i < end - start; i++) self->targets[i] = (uint32_t)(start + i);
    for (size_t first = 0; first < self->points->columns && self->target_count > 0;
         first += PASS_COLUMNS) {
        run_pass(self, first, nonzero_words);
    }
}

/* The largest of `least` and of the `numbers` whose bits are in the set. Bits from `end` on need
 * not be read. It has no branches, so that compilers turn the inner loop into vector instructions.
 */
SMP_INLINE int32_t max_in_set(const bit_set *set, const int32_t *numbers, size_t end, int32_t least)
{
    static const int32_t lane_bits[LANES] = {1,   2,   4,    8,    16,   32,   64,    128,
                                             256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
    int32_t maxima[LANES] = {0};
    for (size_t bit = 0; bit < end; bit += LANES) {
        int32_t bits = (uint16_t)(set->words[bit / WORD_BITS] >> bit % WORD_BITS);
        for (size_t lane = 0; lane < LANES; lane++) {
            int32_t number = numbers[bit + lane] & -((bits & lane_bits[lane]) != 0);
            maxima[lane] = number > maxima[lane] ? number : maxima[lane];
        }
    }
    for (size_t lane = 0; lane < LANES; lane++) least = maxima[lane] > least ? maxima[lane] : least;
    return least;
}

/* Makes the fronts of the block at `start` final, from the sets that comparing it with itself left.
 * A set may also hold later points, which dominate nothing here. */
SMP_INLINE void finish_block(const search *self, size_t start)
{
    uint32_t *fronts = self->fronts + start;
    int32_t next_fronts[BLOCK] = {0}; /* one more than the front, for the points that are done */
    for (size_t own = 0, at = 0; own < self->source_count; own++) {
        int32_t front = (int32_t)fronts[own];
        if (at < self->target_count && self->targets[at] == start + own) {
            front = max_in_set(&self->sets[at++], next_fronts, own, front);
        }
        fronts[own] = (uint32_t)front;
        next_fronts[own] = front + 1;
    }
}

SMP_INLINE void search_blocks(search *self, word_test *nonzero_words)
{
    size_t count = self->points->count;
    for (size_t start = 0; start < count && !smp_must_stop(self->points->stop); start += BLOCK) {
        size_t end = smp_smaller(start + BLOCK, count);
        self->source_count = end - start;
        for (size_t i = start; i < end; i++) self->sources[i - start] = (uint32_t)i;
        self->is_by_front = false;
        compare(self, start, end, nonzero_words);
        finish_block(self, start);

        /* No front reaches `end`, so the targets can serve as counters. */
        uint32_t block[BLOCK];
        memcpy(block, self->sources, sizeof block);
        smp_group_by_front(block, end - start, self->fronts, end, self->targets, self->sources);
        self->is_by_front = true;
        compare(self, end, count, nonzero_words);
    }
}

/* The kernels are the same search, compiled for other instructions. */

SMP_INLINE unsigned nonzero_words_portable(const bit_set *set)
{
    unsigned words = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < SET_WORDS; i++) words |= (unsigned)(set->words[i] != 0) << i;
    return words;
}

#ifdef SMP_X86
SMP_AVX2 static void search_avx2(search *self)
{
    search_blocks(self, nonzero_words_portable);
}

SMP_AVX512 static inline unsigned nonzero_words_avx512(const bit_set *set)
{
    __m512i words = _mm512_loadu_si512(set->words);
    return _mm512_test_epi64_mask(words, words);
}

SMP_AVX512 static void search_avx512(search *self)
{
    search_blocks(self, nonzero_words_avx512);
}
#endif

bool smp_fronts_of_points(const smp_points *points, smp_kernel kernel, smp_arena *scratch,
                          uint32_t *fronts)
{
    size_t count = points->count;
    size_t set_count = points->columns > PASS_COLUMNS ? count : smp_smaller(count, BLOCK);
    search self = {.points = points, .fronts = fronts};
    self.targets = smp_arena_allocate(scratch, count, sizeof *self.targets);
    self.sets = smp_arena_allocate(scratch, set_count, sizeof *self.sets);
    for (size_t i = 0; i < smp_smaller(PASS_COLUMNS, points->columns); i++) {
        key_word *bitmap =
            smp_arena_allocate(scratch, points->key_bound / WORD_BITS + 1, sizeof *bitmap);
        self.indexes[i] = smp_arena_allocate(scratch, 1, sizeof(column_index));
        if (scratch->has_failed) return false;
        self.indexes[i]->bitmap = bitmap;
    }

    memset(fronts, 0, count * sizeof *fronts);
    switch (kernel) {
#ifdef SMP_X86
    case SMP_KERNEL_AVX2: search_avx2(&self); break;
    case SMP_KERNEL_AVX512: search_avx512(&self); break;
#endif
    default: search_blocks(&self, nonzero_words_portable);
    }
    return !smp_must_stop(points->stop);
}
