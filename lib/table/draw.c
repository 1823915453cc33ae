/* Independent draws, in batches that go down a tier at a time so that their cache misses overlap.
 *
 * In each tier, the draw at position p takes word p % 4 of the Philox block at p / 4. A tie takes
 * 64 more bits from a block of its own. */
#include "lib/random/fill.h"
#include "lib/table/table.h"

#define WORDS_A_BLOCK 4

/* The Philox step is the tier. */
enum { PURPOSE_WORDS = SMP_PURPOSES_TABLE, PURPOSE_TIES };

uint32_t smp_block_settle(const smp_table *table, unsigned tier, uint32_t block, uint32_t word,
                          uint64_t more)
{
    smp_block weighed;
    smp_block_weigh(table, tier, block, smp_block_nodes(table, tier, block), &weighed);
    const void *slot = smp_block_slot(table, tier, block);
    return block << table->method->bits | table->method->settle(table, &weighed, slot, word, more);
}

__attribute__((cold)) static void settle_ties(const smp_table *table, unsigned tier, smp_rng from,
                                              const smp_descent *draws)
{
    for (size_t i = 0; i < draws->count; i++) {
        if (!(draws->nodes[i] & SMP_TIED)) continue;
        smp_philox_block more = smp_philox(from.seed, from.position + i, PURPOSE_TIES, tier);
        draws->nodes[i] =
            smp_block_settle(table, tier, draws->nodes[i] & ~SMP_TIED, draws->words[i],
                             (uint64_t)more.word[1] << 32 | more.word[0]);
    }
}

/* The positions lie between two multiples of SMP_BATCH. */
static void draw_batch(const smp_table *table, smp_rng from, size_t count, uint32_t *out)
{
    static const uint32_t at_the_root[SMP_BATCH];
    _Alignas(SMP_CACHE_LINE) uint32_t words[SMP_BATCH], passed[SMP_BATCH];
    size_t skipped = from.position % WORDS_A_BLOCK;
    size_t blocks = (skipped + count + WORDS_A_BLOCK - 1) / WORDS_A_BLOCK;
    smp_descent draws = {at_the_root, words + skipped, passed, count};

    for (unsigned tier = table->height; tier-- > 0; draws.blocks = passed) {
        draws.nodes = tier > 0 ? passed : out;
        smp_philox_run run = {from.seed, from.position / WORDS_A_BLOCK, PURPOSE_WORDS, tier};
        smp_philox_fill(table->kernels->kernel, &run, blocks, words);
        if (table->method->descend(table, &table->tiers[tier], &draws)) {
            settle_ties(table, tier, from, &draws);
        }
    }
}

void smp_table_draw(const smp_table *table, smp_rng *rng, size_t count, uint32_t *out)
{
    for (size_t done = 0; done < count;) {
        size_t batch = SMP_BATCH - rng->position % SMP_BATCH;
        if (batch > count - done) batch = count - done;
        draw_batch(table, *rng, batch, out + done);
        rng->position += batch;
        done += batch;
    }
}
