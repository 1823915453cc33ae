/* Fills one group after another. An item with a place for every group that is left is a regular,
 * and stands in each of them. The other seats go to places picked at random from a pool, passing
 * over those whose holder is in the group already.
 *
 * No holder then ever has more places than there are groups left, so the deal cannot get stuck, and
 * with j of m seats taken a pick succeeds with probability (m - j) / m or more. */
#include "lib/draw/mate_assignment.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/draw/shuffle.h"
#include "lib/draw/stream.h"

#define NOBODY UINT32_MAX

typedef struct holder {
    uint32_t item;
    uint32_t places;     /* still to deal from the pool; none once it is a regular */
    uint32_t last_group; /* that it was seated in */
    uint32_t next_due;
} holder;

/* Groups are numbered by how many are left, down to 1. */
typedef struct dealer {
    holder *holders;
    uint32_t *pool; /* a holder for each place; those of regulars leave when they are picked */
    uint32_t *due;  /* for each group, a list of the holders that could become regulars there */
    uint32_t *regulars;
    uint32_t holder_count, pool_count, regular_count;
    smp_source source;
} dealer;

static size_t run_length(const uint32_t *places, size_t start, size_t count)
{
    size_t end = start + 1;
    while (end < count && places[end] == places[start]) end++;
    return end - start;
}

static void mark_due(dealer *self, uint32_t who)
{
    holder *own = &self->holders[who];
    own->next_due = self->due[own->places];
    self->due[own->places] = who;
}

static void enrol(dealer *self, uint32_t item, size_t places, size_t groups)
{
    for (; places >= groups; places -= groups) self->regulars[self->regular_count++] = item;
    if (places == 0) return;

    uint32_t who = self->holder_count++;
    self->holders[who] = (holder){.item = item, .places = (uint32_t)places};
    mark_due(self, who);
    for (size_t i = 0; i < places; i++) self->pool[self->pool_count++] = who;
}

/* A holder that was dealt places since it was marked is due later instead. */
static void promote_due(dealer *self, uint32_t group)
{
    for (uint32_t who = self->due[group], next; who != NOBODY; who = next) {
        holder *own = &self->holders[who];
        next = own->next_due;
        if (own->places == group) {
            self->regulars[self->regular_count++] = own->item;
            own->places = 0;
        } else {
            mark_due(self, who);
        }
    }
}

static uint32_t pick(dealer *self, uint32_t group)
{
    for (;;) {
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

static void deal(dealer *self, uint32_t *places, size_t groups, size_t mates)
{
    for (size_t group = 0; group <= groups; group++) self->due[group] = NOBODY;
    for (size_t start = 0, length; start < groups * mates; start += length) {
        length = run_length(places, start, groups * mates);
        enrol(self, places[start], length, groups);
    }

    for (uint32_t group = (uint32_t)groups; group > 0; group--) {
        promote_due(self, group);
        uint32_t *seats = places + (group - 1) * mates;
        for (size_t seat = 0; seat < mates; seat++) {
            seats[seat] = seat < self->regular_count ? self->regulars[seat] : pick(self, group);
        }
        smp_shuffle(&self->source, seats, mates, 1);
    }
    smp_shuffle(&self->source, places, groups, mates);
}

smp_status smp_assign_mates(uint32_t *places, size_t groups, const smp_mating *mating,
                            uint64_t seed, const smp_allocator *allocator, smp_error *error)
{
    size_t count = groups * mating->mates, items = 0;
    for (size_t start = 0, length; start < count; start += length, items++) {
        length = run_length(places, start, count);
        if (length > groups && mating->distinct == SMP_DISTINCT_REQUIRED) {
            return SMP_FAIL(error, SMP_ERR_NOT_ENOUGH_ITEMS, "distinct",
                            "item %u gets %zu places in %zu groups, so it must stand twice in one; "
                            "leave out distinct, or use the independent spread",
                            places[start], length, groups);
        }
    }

    size_t words = count + (groups + 1) + mating->mates;
    dealer self = {
        .holders = smp_allocate(allocator, items, sizeof *self.holders),
        .pool = smp_allocate(allocator, words, sizeof *self.pool),
        .source = {.seed = seed, .purpose = SMP_PURPOSE_MATES},
    };
    bool allocated = self.holders && self.pool;
    if (allocated) {
        self.due = self.pool + count;
        self.regulars = self.due + groups + 1;
        deal(&self, places, groups, mating->mates);
    }
    smp_release(allocator, self.holders, items, sizeof *self.holders);
    smp_release(allocator, self.pool, words, sizeof *self.pool);
    return allocated ? SMP_OK : SMP_FAIL_NOMEM(error);
}
