/* Groups of mates. */
#include "lib/base/error.h"
#include "lib/base/size.h"
#include "lib/draw/mate_assignment.h"
#include "lib/draw/spread.h"
#include "lib/draw/stream.h"
#include "lib/draw/systematic.h"
#include "lib/draw/urn.h"
#include "lib/random/source.h"
#include "lib/table/tree.h"

/* A group's position times its mates could pass the end of the stream. So the groups come in laps,
 * and every lap but the first has a seed of its own. */
#define SEGMENT_GROUPS (UINT64_C(1) << 32)

static uint64_t derive_seed(uint64_t seed, uint64_t position, uint32_t purpose)
{
    return smp_source_bits(&(smp_source){seed, position, .purpose = purpose});
}

static void draw_plainly(const smp_table *table, smp_rng from, size_t mates, size_t groups,
                         uint32_t *out)
{
    while (groups > 0) {
        uint64_t lap = from.position / SEGMENT_GROUPS, place = from.position % SEGMENT_GROUPS;
        size_t run = smp_smaller(groups, SEGMENT_GROUPS - place);
        smp_rng rng = {from.seed, place * mates};
        if (lap > 0) rng.seed = derive_seed(from.seed, lap, SMP_PURPOSE_SEGMENT_SEED);
        smp_table_draw(table, &rng, run * mates, out);
        out += run * mates;
        from.position += run;
        groups -= run;
    }
}

/* Replaces the repeats among plain draws, from a stream that is each group's own. Once everybody
 * stands in a group, its other seats keep their plain draws. */
static smp_status separate(const smp_table *table, smp_rng from, size_t mates, size_t groups,
                           uint32_t *out, smp_error *error)
{
    size_t seats = smp_smaller(mates, smp_tree_support(table));
    if (seats == 1) return SMP_OK;

    smp_urn urn;
    bool drawn = smp_urn_init(&urn, table, seats);
    for (size_t group = 0; drawn && group < groups; group++, out += mates) {
        size_t kept = smp_urn_start(&urn, out, seats);
        if (kept == seats) continue;
        uint64_t seed = derive_seed(from.seed, from.position + group, SMP_PURPOSE_GROUP_SEED);
        drawn = smp_urn_finish(&urn, seed, out, kept, seats);
        if (drawn) smp_urn_refill(&urn, out, seats);
    }
    smp_urn_free(&urn);
    return drawn ? SMP_OK : SMP_FAIL_NOMEM(error);
}

static smp_status mate_independently(const smp_table *table, smp_rng from, const smp_mating *mating,
                                     size_t groups, uint32_t *out, smp_error *error)
{
    draw_plainly(table, from, mating->mates, groups, out);
    if (mating->distinct == SMP_DISTINCT_IGNORED) return SMP_OK;
    return separate(table, from, mating->mates, groups, out, error);
}

static smp_status mate_evenly(const smp_table *table, uint64_t seed, const smp_mating *mating,
                              size_t groups, uint32_t *out, smp_error *error)
{
    size_t places = groups * mating->mates;
    if (mating->distinct == SMP_DISTINCT_IGNORED) {
        return smp_table_draw_spread(table, seed, mating->spread, places, out, error);
    }
    smp_systematic_items(table, seed, mating->spread, places, out);
    return smp_assign_mates(out, groups, mating, seed, smp_table_options_of(table)->allocator,
                            error);
}

static smp_status check_options(const smp_mating *mating, uint64_t position, size_t groups,
                                smp_error *error)
{
    if (mating->mates == 0) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "mates", "mates must be at least 1");
    }
    if ((unsigned)mating->distinct > SMP_DISTINCT_IGNORED) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "distinct",
                        "distinct must be one of smp_distinct's values");
    }
    if (groups > SMP_MAX_PLACES / mating->mates) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, "count", "count times mates must be at most %zu",
                        SMP_MAX_PLACES);
    }
    if (position > 0 && mating->spread != SMP_SPREAD_INDEPENDENT) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "offset",
                        "offset needs the independent spread: the others place all groups at once");
    }
    return smp_spread_check(mating->spread, groups, error);
}

smp_status smp_table_draw_parents(const smp_table *table, smp_rng *rng, const smp_mating *mating,
                                  size_t groups, uint32_t *out, smp_error *error)
{
    smp_status status = check_options(mating, rng->position, groups, error);
    if (status != SMP_OK) return status;
    size_t candidates = smp_tree_support(table);
    if (mating->distinct == SMP_DISTINCT_REQUIRED && mating->mates > candidates) {
        return SMP_FAIL(error, SMP_ERR_NOT_ENOUGH_ITEMS, "mates",
                        "%zu distinct mates are asked for, but only %zu can be chosen; "
                        "lower mates, or leave out distinct",
                        mating->mates, candidates);
    }
    if (groups == 0) return SMP_OK;

    status = mating->spread == SMP_SPREAD_INDEPENDENT
                 ? mate_independently(table, *rng, mating, groups, out, error)
                 : mate_evenly(table, rng->seed, mating, groups, out, error);
    if (status == SMP_OK) rng->position += groups;
    return status;
}
