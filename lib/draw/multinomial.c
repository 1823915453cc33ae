/* The counts of independent draws, without making the draws.
 *
 * The trials are split down a binary sum tree of the weights, with one binomial variate at each
 * node. Both sides of a split are sums, not differences, so a weight keeps its odds even if it is
 * too small to change its neighbours' total. To save memory the tree has two parts: one over the
 * chunks, and one within the chunk at hand. */
#include "lib/base/memory.h"
#include "lib/base/size.h"
#include "lib/draw/binomial.h"
#include "lib/draw/modes.h"
#include "lib/draw/stream.h"

#include <string.h>

/* Sums in heap order: the root is 1, and the leaves start at `width`, a power of two. */
typedef struct sum_tree {
    double *sums;
    size_t width;
    size_t used; /* leaves; the others are padding */
} sum_tree;

static double add_up(sum_tree tree)
{
    for (size_t leaf = tree.used; leaf < tree.width; leaf++) tree.sums[tree.width + leaf] = 0;
    for (size_t node = tree.width - 1; node > 0; node--) {
        tree.sums[node] = tree.sums[2 * node] + tree.sums[2 * node + 1];
    }
    return tree.sums[1];
}

/* Until a node's trials are split, they are kept in the count of its first leaf. */
static void split(smp_source *source, sum_tree tree, uint64_t trials, uint64_t *counts)
{
    counts[0] = trials;
    for (size_t half = tree.width / 2, level = 1; half > 0; half /= 2, level *= 2) {
        for (size_t first = 0, node = level; first + half < tree.used; first += 2 * half, node++) {
            double left = tree.sums[2 * node], right = tree.sums[2 * node + 1];
            uint64_t both = counts[first], rarer = 0;
            if (both > 0) {
                rarer = smp_binomial(source, both, (left < right ? left : right) / (left + right));
            }
            counts[first] = left < right ? rarer : both - rarer;
            counts[first + half] = both - counts[first];
        }
    }
}

static sum_tree read_chunk(const smp_residual *residual, size_t chunk, double sums[2 * SMP_CHUNK])
{
    size_t used = smp_residual_chunk(residual, chunk * SMP_CHUNK, sums + SMP_CHUNK);
    size_t width = (size_t)1 << smp_index_bits(used);
    return (sum_tree){sums + SMP_CHUNK - width, width, used};
}

static void split_by_chunk(const smp_residual *residual, uint64_t seed, uint64_t trials,
                           sum_tree chunks, uint64_t *chunk_trials, uint64_t *counts)
{
    double sums[2 * SMP_CHUNK];
    for (size_t chunk = 0; chunk < chunks.used; chunk++) {
        chunks.sums[chunks.width + chunk] = add_up(read_chunk(residual, chunk, sums));
    }
    add_up(chunks);

    smp_source source = {.seed = seed, .purpose = SMP_PURPOSE_SPLIT};
    split(&source, chunks, trials, chunk_trials);
    for (size_t chunk = 0; chunk < chunks.used; chunk++) {
        if (chunk_trials[chunk] == 0) continue;
        sum_tree items = read_chunk(residual, chunk, sums);
        add_up(items);
        source = (smp_source){.seed = seed, .position = chunk + 1, .purpose = SMP_PURPOSE_SPLIT};
        split(&source, items, chunk_trials[chunk], counts + chunk * SMP_CHUNK);
    }
}

smp_status smp_draw_multinomial(smp_candidates *candidates, const smp_request *request,
                                smp_sample *out, smp_error *error)
{
    (void)error;
    const smp_residual *residual = smp_candidates_residual(candidates);
    if (!residual) return SMP_ERR_NOMEM;
    const smp_allocator *allocator = smp_table_options_of(residual->table)->allocator;
    size_t size = smp_tree_width(residual->table, 0);
    sum_tree chunks = {.used = (size + SMP_CHUNK - 1) / SMP_CHUNK};
    chunks.width = (size_t)1 << smp_index_bits(chunks.used);

    chunks.sums = smp_allocate(allocator, 2 * chunks.width, sizeof *chunks.sums);
    uint64_t *chunk_trials = smp_allocate(allocator, chunks.used, sizeof *chunk_trials);
    bool allocated = chunks.sums && chunk_trials;
    if (allocated) {
        memset(out->counts, 0, size * sizeof *out->counts);
        split_by_chunk(residual, request->rng.seed, request->count, chunks, chunk_trials,
                       out->counts);
    }
    smp_release(allocator, chunks.sums, 2 * chunks.width, sizeof *chunks.sums);
    smp_release(allocator, chunk_trials, chunks.used, sizeof *chunk_trials);
    return allocated ? SMP_OK : SMP_ERR_NOMEM;
}
