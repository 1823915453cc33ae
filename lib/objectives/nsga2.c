#include "lib/objectives/nsga2.h"

#include "lib/objectives/crowding.h"
#include "lib/objectives/fronts.h"

bool smp_nsga2_init(smp_nsga2 *self, const smp_costs *costs, const smp_population_options *options,
                    smp_kernel kernel, bool wants_crowding, smp_arena *arena)
{
    *self = (smp_nsga2){.rows = costs->rows, .columns = costs->columns};
    self->fronts = smp_arena_allocate(arena, costs->rows, sizeof *self->fronts);
    if (wants_crowding) self->crowding = smp_arena_allocate(arena, costs->rows, sizeof(double));

    smp_arena scratch = {.allocator = arena->allocator};
    smp_ranked_costs ranks;
    bool is_done = smp_ranked_costs_init(&ranks, costs, options, arena, &scratch) &&
                   smp_find_fronts(&ranks, kernel, &scratch, self->fronts) &&
                   (!wants_crowding ||
                    smp_find_crowding(costs, &ranks, self->fronts, &scratch, self->crowding));
    self->ranks = ranks.ranks;
    smp_arena_free(&scratch);
    return is_done;
}

const uint32_t *smp_nsga2_survivors(const smp_nsga2 *self, smp_arena *arena)
{
    smp_sorter sorter = smp_sorter_in(arena, self->rows);
    uint32_t *by_crowding = smp_arena_allocate(arena, self->rows, sizeof(uint32_t));
    uint32_t *ends = smp_arena_allocate(arena, self->rows, sizeof(uint32_t));
    uint32_t *order = smp_arena_allocate(arena, self->rows, sizeof(uint32_t));
    if (arena->has_failed) return NULL;

    smp_sort_indices(&sorter, self->crowding, true, by_crowding);
    smp_group_by_front(by_crowding, self->rows, self->fronts, self->rows, ends, order);
    return order;
}

/* A row in an earlier front is no clone, so it dominates unless it is worse somewhere. */
static bool dominates(const smp_nsga2 *self, uint32_t a, uint32_t b)
{
    if (self->fronts[a] >= self->fronts[b]) return false;
    for (size_t column = 0; column < self->columns; column++) {
        const uint32_t *ranks = self->ranks + column * self->rows;
        if (ranks[a] > ranks[b]) return false;
    }
    return true;
}

uint32_t smp_nsga2_winner(const smp_nsga2 *self, uint32_t a, uint32_t b)
{
    if (self->crowding[a] >= self->crowding[b]) return dominates(self, b, a) ? b : a;
    return dominates(self, a, b) ? a : b;
}
