/* Groups of mates. */
#include "lib/draw/modes.h"

#include <assert.h>

/* ---- Assigning a fixed sample to groups ----
 *
 * Fills one group after another. An item that has a place for every remaining group is forced: it
 * goes into each of them. The other positions in a group are filled with places picked at random
 * from a pool. A pick is repeated if its item is in the group already.
 *
 * So no item in the pool ever has more places than there are groups left, and the assignment always
 * completes. With j of m positions filled, a pick succeeds with probability (m - j) / m or more. */

#define END_OF_LIST UINT32_MAX

/* An item that has places in the pool. */
typedef struct holder {
    uint32_t item;
    uint32_t places;     /* still in the pool; 0 once it is forced */
    uint32_t last_group; /* that it was put in */
    uint32_t next_due;
} holder;

/* Groups are numbered by how many are left, down to 1. */
typedef struct assignment {
    holder *holders;
    uint32_t *pool; /* a holder for each place; those of forced items are dropped when picked */
    uint32_t *due;  /* for each group, a list of the holders that could become forced there */
    uint32_t *forced;
    uint32_t holder_count, pool_count, forced_count;
    smp_source source;
} assignment;

static size_t run_length(const uint32_t *places, size_t start, size_t count)
{
    size_t end = start + 1;
    while (end < count && places[end] == places[start]) end++;
    return end - start;
}

static void mark_due(assignment *self, uint32_t index)
{
    holder *own = &self->holders[index];
    own->next_due = self->due[own->places];
    self->due[own->places] = index;
}

static void add_item(assignment *self, uint32_t item, size_t places, size_t groups)
{
    for (; places >= groups; places -= groups) self->forced[self->forced_count++] = item;
    if (places == 0) return;

    uint32_t index = self->holder_count++;
    self->holders[index] = (holder){.item = item, .places = (uint32_t)places};
    mark_due(self, index);
    for (size_t i = 0; i < places; i++) self->pool[self->pool_count++] = index;
}

/* A holder that has used places since it was listed moves to the list of a later group. */
static void force_due(assignment *self, uint32_t group)
{
    for (uint32_t index = self->due[group], next; index != END_OF_LIST; index = next) {
        holder *own = &self->holders[index];
        next = own->next_due;
        if (own->places == group) {
            self->forced[self->forced_count++] = own->item;
            own->places = 0;
        } else {
            mark_due(self, index);
        }
    }
}

static uint32_t pick(assignment *self, uint32_t group)
{
    for (;;) {
        assert(self->pool_count > 0);
        uint32_t *place = &self->pool[smp_source_below(&self->source, self->pool_count)];
        holder *own = &self->holders[*place];
        if (own->last_group == group) continue;
        *place = self->pool[--self->pool_count];
        if (own->places == 0) continue;
        own->places--;
        own->last_group = group;
        return own->item;
    }
}

/* False if it is stopped. */
static bool assign(assignment *self, uint32_t *places, size_t groups, size_t mates,
                   const smp_stop *stop)
{
    for (size_t group = 0; group <= groups; group++) self->due[group] = END_OF_LIST;
    for (size_t start = 0, length; start < groups * mates; start += length) {
        length = run_length(places, start, groups * mates);
        add_item(self, places[start], length, groups);
    }

    for (uint32_t group = (uint32_t)groups; group > 0; group--) {
        force_due(self, group);
        uint32_t *members = places + (group - 1) * mates;
        for (size_t member = 0; member < mates; member++) {
            if (smp_must_stop_at(stop, (group - 1) * mates + member)) return false;
            members[member] =
                member < self->forced_count ? self->forced[member] : pick(self, group);
        }
        if (!smp_shuffle(&self->source, members, mates, 1, stop)) return false;
    }
    return smp_shuffle(&self->source, places, groups, mates, stop);
}

/* Rearranges `places` into the request's groups, at random. There are `count` times `mates` places,
 * at least one, sorted by item. An item's numbers of places in any two groups differ by one at
 * most. So it is twice in a group only if it has more places than there are groups, and
 * SMP_DISTINCT_REQUIRED refuses that. Takes O(log mates) expected time for each place. */
static smp_status assign_mates(uint32_t *places, const smp_request *request, smp_arena *arena,
                               smp_error *error)
{
    size_t groups = request->count, count = groups * request->mates, items = 0;
    for (size_t start = 0, length; start < count; start += length, items++) {
        length = run_length(places, start, count);
        if (length > groups && request->distinct == SMP_DISTINCT_REQUIRED) {
            return SMP_FAIL(error, SMP_ERR_NOT_ENOUGH_ITEMS, "distinct",
                            "item %u gets %zu places in %zu groups, so it must be twice in one; "
                            "leave out distinct, or use the independent spread",
                            places[start], length, groups);
        }
    }

    assignment self = {.source = {.seed = request->rng.seed, .purpose = SMP_PURPOSE_MATES}};
    self.holders = smp_arena_allocate(arena, items, sizeof *self.holders);
    self.pool = smp_arena_allocate(arena, count, sizeof *self.pool);
    self.due = smp_arena_allocate(arena, groups + 1, sizeof *self.due);
    self.forced = smp_arena_allocate(arena, request->mates, sizeof *self.forced);
    bool ok = !arena->has_failed && assign(&self, places, groups, request->mates, &request->stop);
    return ok ? SMP_OK : SMP_ERR_NOMEM;
}

/* ---- Drawing groups ---- */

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
        ok = !smp_must_stop_at(&candidates->request->stop, repaired) &&
             smp_urn_finish(&urn, seed, out, kept, distinct);
        if (ok) smp_urn_refill(&urn, out, distinct);
    }
    return ok;
}

smp_status smp_draw_parents(smp_candidates *candidates, smp_sample *out, smp_error *error)
{
    const smp_request *request = candidates->request;
    size_t mates = request->mates, groups = request->count;
    if (groups == 0) return SMP_OK;
    bool ok, allows_repeats = request->distinct == SMP_DISTINCT_IGNORED;
    if (request->spread == SMP_SPREAD_INDEPENDENT) {
        ok = draw_with_repeats(candidates, request->rng, mates, groups, out->indices) &&
             (allows_repeats ||
              replace_repeats(candidates, request->rng, mates, groups, out->indices));
    } else if (allows_repeats) {
        ok = smp_draw_systematic(candidates, out);
    } else {
        ok = smp_systematic_items(candidates, request->spread, out->made, out->indices);
        if (ok) return assign_mates(out->indices, request, candidates->arena, error);
    }
    return ok ? SMP_OK : SMP_ERR_NOMEM;
}
