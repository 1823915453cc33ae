/* Groups of mates. */
#include "lib/draw/mate_assignment.h"
#include "lib/draw/modes.h"
#include "lib/draw/stream.h"
#include "lib/draw/systematic.h"
#include "lib/draw/urn.h"

/* A group's position times its mates could pass the end of the stream. So the groups are cut into
 * segments of this many, and every segment but the first has a seed of its own.
 * Part of stream 1: another value changes seeded draws. */
#define SEGMENT_GROUPS (UINT64_C(1) << 32)

static uint64_t derive_seed(uint64_t seed, uint64_t position, uint32_t purpose)
{
    return smp_source_bits(&(smp_source){seed, position, .purpose = purpose});
}

static bool draw_with_repeats(smp_candidates *candidates, smp_rng from, size_t mates, size_t groups,
                              uint32_t *out)
{
    while (groups > 0) {
        uint64_t segment = from.position / SEGMENT_GROUPS, place = from.position % SEGMENT_GROUPS;
        size_t run = smp_smaller(groups, SEGMENT_GROUPS - place);
        smp_rng rng = {from.seed, place * mates};
        if (segment > 0) rng.seed = derive_seed(from.seed, segment, SMP_PURPOSE_SEGMENT_SEED);
        if (!smp_candidates_draw(candidates, rng, run * mates, out)) return false;
        out += run * mates;
        from.position += run;
        groups -= run;
    }
    return true;
}

/* Replaces the repeats within each group, by draws from a seed of that group's own. If there are
 * fewer candidates than mates, the places beyond them keep their independent draws. */
static bool replace_repeats(smp_candidates *candidates, smp_rng from, size_t mates, size_t groups,
                            uint32_t *out)
{
    size_t distinct = smp_smaller(mates, candidates->count);
    if (distinct == 1) return true;

    smp_urn urn;
    bool ok = smp_urn_init(&urn, candidates, distinct);
    for (size_t group = 0, repaired = 0; ok && group < groups; group++, out += mates) {
        size_t kept = smp_urn_start(&urn, out, distinct);
        if (kept == distinct) continue;
        repaired++;
        uint64_t seed = derive_seed(from.seed, from.position + group, SMP_PURPOSE_GROUP_SEED);
        ok = !smp_must_stop_at(candidates->stop, repaired) &&
             smp_urn_finish(&urn, seed, out, kept, distinct);
        if (ok) smp_urn_refill(&urn, out, distinct);
    }
    smp_urn_free(&urn);
    return ok;
}

static smp_status mate_with_spread(smp_candidates *candidates, const smp_request *request,
                                   uint32_t *out, smp_error *error)
{
    const smp_residual *residual = smp_candidates_residual(candidates);
    if (!residual) return SMP_ERR_NOMEM;
    uint64_t seed = request->rng.seed;
    size_t places = request->count * request->mates;
    smp_systematic_items(residual, seed, request->spread, places, out);
    if (request->distinct == SMP_DISTINCT_IGNORED) {
        smp_shuffle_sample(seed, out, places);
        return SMP_OK;
    }
    return smp_assign_mates(out, request, smp_table_options_of(residual->table)->allocator, error);
}

smp_status smp_draw_parents(smp_candidates *candidates, const smp_request *request, smp_sample *out,
                            smp_error *error)
{
    size_t mates = request->mates, groups = request->count;
    if (groups == 0) return SMP_OK;
    if (request->spread != SMP_SPREAD_INDEPENDENT) {
        return mate_with_spread(candidates, request, out->indices, error);
    }
    bool ok = draw_with_repeats(candidates, request->rng, mates, groups, out->indices) &&
              (request->distinct == SMP_DISTINCT_IGNORED ||
               replace_repeats(candidates, request->rng, mates, groups, out->indices));
    return ok ? SMP_OK : SMP_ERR_NOMEM;
}
