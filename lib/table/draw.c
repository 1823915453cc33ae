/* Independent draws, in batches that go down a tier at a time so that their cache misses overlap.
 *
 * In each tier, the draw at position p takes word p % 4 of the Philox block at p / 4. A tie takes
 * 64 more bits from a block of its own. */
#include "lib/base/size.h"
#include "lib/random/fill.h"
#include "lib/table/table.h"

/* Short enough for the prefetches of one batch to be in flight during much of the next. */
#define OVERLAPPED_BATCH 256

/* The Philox step is the tier. */
enum { PURPOSE_WORDS = SMP_PURPOSES_TABLE, PURPOSE_TIES };

uint32_t smp_block_break_tie(const smp_table *table, unsigned tier, uint32_t block, uint32_t word,
                             uint64_t more)
{
    smp_block weighed;
    smp_block_weigh(table, tier, block, smp_block_nodes(table, tier, block), &weighed);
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

__attribute__((cold)) static void break_ties(const smp_table *table, unsigned tier,
                                             const batch *work)
{
    const smp_descent *draws = &work->draws;
    for (size_t i = 0; i < draws->count; i++) {
        if (!(draws->nodes[i] & SMP_TIED)) continue;
        smp_philox_block more =
            smp_philox(work->from.seed, work->from.position + i, PURPOSE_TIES, tier);
        draws->nodes[i] =
            smp_block_break_tie(table, tier, draws->nodes[i] & ~SMP_TIED, draws->words[i],
                                (uint64_t)more.word[1] << 32 | more.word[0]);
    }
}

static inline void descend(const smp_table *table, unsigned tier, const batch *work)
{
    if (table->method->descend(table, &work->draws)) break_ties(table, tier, work);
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
    size_t blocks = (skipped + count + SMP_PHILOX_WORDS - 1) / SMP_PHILOX_WORDS;
    work->draws = (smp_descent){at_the_root, work->words + skipped, work->blocks, .count = count};

    for (unsigned tier = table->shape.height - 1;; tier--) {
        smp_philox_run run = {seed, position / SMP_PHILOX_WORDS, PURPOSE_WORDS, tier};
        smp_philox_fill(table->kernels->kernel, &run, blocks, work->words);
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

void smp_table_draw(const smp_table *table, smp_rng *rng, size_t count, uint32_t *out)
{
    if (table->method->prefetch && table->count >= table->method->prefetch_from) {
        draw_overlapped(table, rng, count, out);
        return;
    }
    for (size_t done = 0; done < count;) {
        batch work;
        done += start(table, rng, count - done, SMP_BATCH, out + done, &work);
        descend(table, 0, &work);
    }
}

size_t smp_tree_draw_child(const smp_table *table, unsigned height, size_t node, smp_source *source)
{
    uint32_t block = (uint32_t)node, word = (uint32_t)smp_source_bits(source), child;
    smp_descent draw = {&block, &word, &child, .count = 1};
    smp_descent_enter(&draw, table, height - 1);
    if (!table->method->descend(table, &draw)) return child;
    return smp_block_break_tie(table, height - 1, block, word, smp_source_bits(source));
}
