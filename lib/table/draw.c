/* Independent draws.
 *
 * In each tier, the draw at position p uses word p % 4 of the Philox block at position p / 4, with
 * the tier as the step. A tie uses 64 more bits, from a Philox block at position p with a purpose
 * of its own. All of this is part of stream 1. The sizes of batches are not. */
#include "lib/table/table.h"

#include <assert.h>

/* Short enough for the prefetches of one batch to be in flight during much of the next. */
#define OVERLAPPED_BATCH 256

/* For look_ahead(): the draws at a time, and the items from which cells outgrow the nearer caches.
 */
#define STRETCH 64
#define MIN_LOOK_AHEAD (1 << 18)

uint32_t smp_block_break_tie(const smp_table *table, unsigned tier, uint32_t block, uint32_t word,
                             uint64_t more)
{
    smp_block weighed;
    smp_block_weigh(table, tier, block, &weighed);
    const void *slot = smp_block_slot(table, tier, block);
    return block << table->method->bits |
           table->method->break_tie(table, &weighed, slot, word, more);
}

/* Draws on their way down, with the random words for the tier that they have reached. */
typedef struct batch {
    _Alignas(SMP_CACHE_LINE) uint32_t words[SMP_BATCH];
    uint32_t blocks[SMP_BATCH];
    smp_descent draws;
    smp_rng from;
} batch;

static uint64_t tie_bits(uint64_t seed, uint64_t position, unsigned tier)
{
    smp_philox_block more = smp_philox(seed, position, SMP_PURPOSE_TIES, tier);
    return (uint64_t)more.word[1] << 32 | more.word[0];
}

__attribute__((noinline)) static void break_ties(const smp_table *table, unsigned tier,
                                                 const batch *work)
{
    const smp_descent draws = work->draws;
    for (size_t i = 0; i < draws.count; i++) {
        if (!SMP_RARELY(draws.nodes[i] & SMP_TIED)) continue;
        draws.nodes[i] =
            smp_block_break_tie(table, tier, draws.nodes[i] & ~SMP_TIED, draws.words[i],
                                tie_bits(work->from.seed, work->from.position + i, tier));
    }
}

static inline void descend(const smp_table *table, unsigned tier, const batch *work)
{
    if (smp_table_descend(table, &work->draws)) break_ties(table, tier, work);
}

/* Takes up to `wanted` draws down to tier 0, and returns how many. They stop at the next multiple
 * of `size`, a power of two, so that no batch spans the end of the stream. */
static size_t start(const smp_table *table, smp_rng *rng, size_t wanted, size_t size, uint32_t *out,
                    batch *work)
{
    static const uint32_t at_the_root[SMP_BATCH];
    uint64_t seed = work->from.seed = rng->seed, position = work->from.position = rng->position;
    size_t count = smp_smaller(wanted, size - (position & (size - 1)));
    size_t skipped = position % SMP_PHILOX_WORDS;
    work->draws = (smp_descent){at_the_root, work->words + skipped, work->blocks, .count = count};

    for (unsigned tier = table->shape.height - 1;; tier--) {
        smp_philox_run run = {seed, position / SMP_PHILOX_WORDS, SMP_PURPOSE_WORDS, tier};
        smp_philox_fill(table->kernels->kernel, &run, smp_philox_blocks(skipped + count),
                        work->words);
        smp_descent_enter(&work->draws, table, tier);
        if (tier == 0) break;
        descend(table, tier, work);
        work->draws.blocks = work->blocks;
    }
    work->draws.nodes = out;
    rng->position += count;
    return count;
}

/* Starts each batch while the cells of the one before are on their way from memory. */
static void draw_overlapped(const smp_table *table, smp_rng *rng, size_t count, uint32_t *out)
{
    batch pair[2], *waiting = NULL;
    for (size_t done = 0; done < count;) {
        batch *work = &pair[waiting == pair];
        done += start(table, rng, count - done, OVERLAPPED_BATCH, out + done, work);
        if (waiting) descend(table, 0, waiting);
        table->method->prefetch(&work->draws);
        waiting = work;
    }
    if (waiting) descend(table, 0, waiting);
}

/* Not inlined, so that a walk does not pay for the large stack frame. */
__attribute__((noinline)) static void draw_batches(const smp_table *table, smp_rng *rng,
                                                   size_t count, uint32_t *out)
{
    if (table->count >= table->method->prefetch_from) {
        draw_overlapped(table, rng, count, out);
        return;
    }
    for (size_t done = 0; done < count;) {
        batch work;
        done += start(table, rng, count - done, SMP_BATCH, out + done, &work);
        descend(table, 0, &work);
    }
}

/* A caller that takes a few draws at a time from a large table would wait for memory in every call.
 * So the call that ends a stretch of the stream starts to load the cells of a coming one. */
__attribute__((noinline)) static void look_ahead(const smp_table *table, smp_rng from)
{
    batch work;
    from.position = (from.position / STRETCH + 1) * STRETCH;
    start(table, &from, STRETCH, STRETCH, NULL, &work);
    table->method->prefetch(&work.draws);
}

/* Makes a few draws, with the random words of all tiers computed at once. Returns false if there
 * are too many draws, or if they span the end of the stream or meet a tie. */
static bool try_walk(const smp_table *table, const smp_rng *from, size_t count, uint32_t *out)
{
    size_t skipped = from->position % SMP_PHILOX_WORDS;
    if (count > SMP_MAX_WALK - skipped || count > UINT64_MAX - from->position) return false;
    smp_walk draws = {table->tiers, table->shape, from, out, count};
    return !table->kernels->walk[table->options.method](&draws);
}

/* The node that `word` picks in one block, wherever its slot is; or else SMP_TIED. */
static uint32_t pick(const smp_table *table, unsigned tier, uint32_t block, uint32_t word)
{
    uint32_t child;
    smp_descent draw = {&(uint32_t){0}, &word, &child, .count = 1};
    smp_descent_enter(&draw, table, tier);
    draw.slots = smp_block_slot(table, tier, block);
    return smp_table_descend(table, &draw) ? SMP_TIED : block << table->method->bits | child;
}

/* The kernels need a tier's slots side by side, which a draft's are not. */
__attribute__((noinline)) static void draw_from_draft(const smp_table *table, smp_rng *rng,
                                                      size_t count, uint32_t *out)
{
    for (size_t i = 0; i < count; i++, rng->position++) {
        uint32_t node = 0;
        for (unsigned tier = table->shape.height; tier-- > 0;) {
            smp_philox_block words =
                smp_philox(rng->seed, rng->position / SMP_PHILOX_WORDS, SMP_PURPOSE_WORDS, tier);
            uint32_t word = words.word[rng->position % SMP_PHILOX_WORDS], block = node;
            node = pick(table, tier, block, word);
            if (node != SMP_TIED) continue;
            node = smp_block_break_tie(table, tier, block, word,
                                       tie_bits(rng->seed, rng->position, tier));
        }
        out[i] = node;
    }
}

void smp_table_draw(const smp_table *table, smp_rng *rng, size_t count, uint32_t *out)
{
    if (SMP_RARELY(table->draft)) {
        draw_from_draft(table, rng, count, out);
    } else if (try_walk(table, rng, count, out)) {
        rng->position += count;
        if (rng->position % STRETCH < count && table->count >= MIN_LOOK_AHEAD) {
            look_ahead(table, *rng);
        }
    } else {
        draw_batches(table, rng, count, out);
    }
}

size_t smp_tree_draw_child(const smp_table *table, unsigned height, size_t node, smp_source *source)
{
    uint32_t block = (uint32_t)node, word = (uint32_t)smp_source_bits(source);
    uint32_t child = pick(table, height - 1, block, word);
    bool tied = child == SMP_TIED;

    /* A radix draw always takes the extra bits. Whether it ties depends on which places are stored,
     * and that must not move the later draws within the stream. */
    if (!tied && table->options.method != SMP_METHOD_RADIX) return child;
    uint64_t more = smp_source_bits(source);
    return tied ? smp_block_break_tie(table, height - 1, block, word, more) : child;
}

/* ---- Readers ----
 *
 * Independent draws one at a time, from a buffer that is filled in batches. */

void smp_table_reader_start(smp_table_reader *reader, const smp_table *table, smp_rng from)
{
    reader->table = table;
    reader->rng = from;
    reader->next = SMP_TABLE_READER_SIZE;
}

smp_rng smp_table_reader_rng(const smp_table_reader *reader)
{
    return (smp_rng){reader->rng.seed,
                     reader->rng.position - (SMP_TABLE_READER_SIZE - reader->next)};
}

void smp_table_reader_refill(smp_table_reader *reader)
{
    assert(reader->next == SMP_TABLE_READER_SIZE);
    smp_table_draw(reader->table, &reader->rng, SMP_TABLE_READER_SIZE, reader->buffer);
    reader->next = 0;
}
