/* A member's front is one more than the last front of a member that dominates it. In lexicographic
 * order every member comes after those that dominate it, so one pass in that order finds all
 * fronts. That order also settles the first column, and puts clones next to each other. Clones
 * share a front, so the pass sees only one of each.
 *
 * A step that returns false has run out of memory, or has been stopped. */
#include "lib/base/error.h"
#include "lib/base/kernel.h"
#include "lib/base/math.h"
#include "lib/base/size.h"
#include "lib/base/sort.h"
#include "lib/select/nsga2.h"

#include <string.h>

/* ---- Ranks ----
 *
 * A member's rank in a column is the number of members that are strictly better there, by violation
 * first and by cost second. One with a smaller violation is then better in every column, so plain
 * dominance of ranks is constrained dominance, and no later step knows of violations or goals. */

typedef struct ranking {
    const smp_members *members;
    const smp_population_options *options;
    smp_arena arena;
    size_t rows, columns; /* the rows are the evaluated members */
    uint32_t *ranks;      /* for each column, of each member */
    size_t tied_columns;  /* how many have ties before the first that has none */
    uint32_t *order;      /* the rows from best to worst in that column, or else in the last */
    bool is_one_front;    /* two columns conflict for every pair, so no ranks are needed */

    double *violations; /* none negative; NULL if all are 0 */
    uint32_t *violation_ranks;

    uint32_t *evaluated;
    double *values; /* of the column at hand */
    smp_sort_item *scratch;
    uint32_t *counters, *reversed, *spare;
} ranking;

static uint32_t *ranks_of(const ranking *self, size_t column)
{
    return self->ranks + column * self->members->count;
}

/* Stable. A rank is also the place where its rows start, so nothing needs to be counted first. */
static void sort_by_rank(const ranking *self, const uint32_t *from, const uint32_t *ranks,
                         uint32_t *to)
{
    for (uint32_t rank = 0; rank < self->rows; rank++) self->counters[rank] = rank;
    for (size_t i = 0; i < self->rows; i++) to[self->counters[ranks[from[i]]]++] = from[i];
}

/* Ranks the rows of a sorted column, and says whether any are tied. `violations` may be NULL. */
static bool assign_ranks(const uint32_t *order, size_t rows, const double *values,
                         const double *violations, uint32_t *ranks)
{
    bool has_ties = false;
    double previous = NAN;
    for (uint32_t place = 0, rank = 0; place < rows; place++) {
        uint32_t row = order[place];
        bool is_tied = values[row] == previous &&
                       (!violations || violations[row] == violations[order[place - 1]]);
        previous = values[row];
        if (!is_tied) rank = place;
        ranks[row] = rank;
        has_ties |= is_tied;
    }
    return has_ties;
}

static bool sort_rows(const ranking *self, const double *values, uint32_t *order)
{
    return smp_sort_indices(values, SMP_GOAL_MAX, self->evaluated, self->rows, self->scratch,
                            &self->options->stop, order);
}

static bool rank_violations(ranking *self)
{
    size_t count = self->members->count, feasible = 0;
    const double *given = self->members->violations;
    while (given && feasible < count && given[feasible] <= 0) feasible++;
    if (!given || feasible == count) return true;

    self->violations = smp_arena_allocate(&self->arena, count, sizeof(double));
    self->violation_ranks = smp_arena_allocate(&self->arena, count, sizeof(uint32_t));
    if (self->arena.has_failed) return false;
    for (size_t i = 0; i < count; i++) self->violations[i] = smp_excess(given[i]);
    if (!sort_rows(self, self->violations, self->order)) return false;
    assign_ranks(self->order, self->rows, self->violations, NULL, self->violation_ranks);
    return true;
}

static uint32_t *copy_order(const uint32_t *from, size_t rows, bool reverses, uint32_t *to)
{
    if (!reverses) return memcpy(to, from, rows * sizeof *to);
    for (size_t i = 0; i < rows; i++) to[i] = from[rows - 1 - i];
    return to;
}

/* Whether the values times `sign` rise all along `order`. */
static bool rises_along(const double *values, double sign, const uint32_t *order, size_t rows)
{
    for (size_t i = 1; i < rows; i++) {
        if (sign * values[order[i]] <= sign * values[order[i - 1]]) return false;
    }
    return true;
}

/* Whether the column at hand gets strictly worse all the way as the first one gets better, as in
 * one front of two columns. Then it needs no sort. */
static bool mirror_first_column(const ranking *self, size_t column, const smp_sorted *sorted)
{
    double sign = -smp_cost_sign(self->options, 0) * smp_cost_sign(self->options, column);
    if (column == 0 || !rises_along(self->values, sign, sorted->orders, self->rows)) return false;
    copy_order(sorted->orders, self->rows, sign < 0, smp_order_of(sorted, column));
    return true;
}

static void rank_column(ranking *self, size_t column, const uint32_t *order)
{
    uint32_t *ranks = ranks_of(self, column);
    if (smp_cost_sign(self->options, column) < 0) {
        order = copy_order(order, self->rows, true, self->reversed);
    }
    if (self->violations) {
        sort_by_rank(self, order, self->violation_ranks, self->spare);
        order = self->spare;
    }
    bool has_ties = assign_ranks(order, self->rows, self->values, self->violations, ranks);
    if (column != self->tied_columns) return;
    copy_order(order, self->rows, false, self->order);
    self->tied_columns += has_ties;
}

/* Sorts and ranks every column. */
static bool rank_members(ranking *self, smp_sorted *sorted)
{
    const smp_members *members = self->members;
    size_t count = members->count, columns = self->columns;
    smp_arena *arena = &self->arena;
    self->ranks = smp_arena_allocate(arena, count * columns, sizeof(uint32_t));
    self->order = smp_arena_allocate(arena, count, sizeof(uint32_t));
    self->evaluated = smp_arena_allocate(arena, count, sizeof(uint32_t));
    self->counters = smp_arena_allocate(arena, count, sizeof(uint32_t));
    self->reversed = smp_arena_allocate(arena, count, sizeof(uint32_t));
    self->spare = smp_arena_allocate(arena, count, sizeof(uint32_t));
    self->values = smp_arena_allocate(arena, count, sizeof(double));
    self->scratch = smp_arena_allocate(arena, count, 2 * sizeof(smp_sort_item));
    if (arena->has_failed) return false;

    self->rows = sorted->rows = smp_list_evaluated(members, self->options, self->evaluated);
    if (!rank_violations(self)) return false;
    for (size_t column = 0; column < columns; column++) {
        smp_copy_column(members, columns, column, self->values);
        uint32_t *order = smp_order_of(sorted, column);
        if (mirror_first_column(self, column, sorted)) {
            self->is_one_front |= self->tied_columns == 0 && !self->violations;
        } else if (!sort_rows(self, self->values, order)) {
            return false;
        }
        if (!self->is_one_front) rank_column(self, column, order);
    }
    return true;
}

/* From the order of the last column that matters, stably by each earlier one. */
static void sort_lexicographically(ranking *self)
{
    for (size_t column = smp_smaller(self->tied_columns, self->columns - 1); column-- > 0;) {
        uint32_t *from = self->order;
        sort_by_rank(self, from, ranks_of(self, column), self->spare);
        self->order = self->spare;
        self->spare = from;
    }
}

static bool are_clones(const ranking *self, uint32_t a, uint32_t b)
{
    for (size_t column = 0; column < self->columns; column++) {
        if (ranks_of(self, column)[a] != ranks_of(self, column)[b]) return false;
    }
    return true;
}

/* ---- Two columns ---- */

/* The sweep of Jensen (2003), in O(N log N). The least rank of each front so far rises with the
 * front, so a binary search finds the first front that does not dominate a row. The search covers
 * some empty fronts too. Its length then seldom changes, and the CPU can start the next search
 * before this one has ended. */
static void sweep(const uint32_t *distinct, size_t count, const uint32_t *last_column,
                  uint32_t *least, uint32_t *fronts)
{
    size_t searched = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t rank = last_column[distinct[i]];
        size_t front = 0;
        bool is_first = i == 0 || rank < least[0]; /* as nearly all are, once a run converges */
        for (size_t span = is_first ? 1 : searched + 1; span > 1; span -= span / 2) {
            front += least[front + span / 2 - 1] <= rank ? span / 2 : 0;
        }
        if (front == searched) {
            size_t end = smp_smaller(2 * searched + 1, count);
            while (searched < end) least[searched++] = UINT32_MAX;
        }
        least[front] = rank;
        fronts[distinct[i]] = (uint32_t)front;
    }
}

/* ---- Three columns ----
 *
 * The same sweep, after Kung, Luccio and Preparata (1975), in O(N log N log F) for F fronts. Of
 * each front so far, only the points that are minimal in the last two columns matter. They form a
 * staircase, on which one key rises as the other falls, so one search tree serves both keys. The
 * tree is a treap. Step 0 stands for an empty tree, and every point is below it. */

typedef struct step {
    uint32_t keys[2];
    uint32_t sides[2]; /* sides[k] has the steps with a smaller keys[k] */
} step;

/* One multiplication would not do: points on a golden-ratio lattice would follow it. */
static uint32_t priority_of(uint32_t index)
{
    uint32_t hash = smp_hash(index, 32);
    return smp_hash(hash ^ hash >> 16, 32);
}

static bool is_below(step a, step b, int key)
{
    return a.keys[key] < b.keys[key];
}

static bool is_beside(step a, step b)
{
    return is_below(a, b, 0) != is_below(a, b, 1);
}

/* The first step on the way to the point that dominates it, or that it dominates; or 0. No step
 * dominates another, so that one speaks for the whole staircase. */
static uint32_t find_comparable(const step *steps, uint32_t at, step point)
{
    for (step here; is_beside(here = steps[at], point);) {
        /* With both sides read first, the next step does not wait for two reads in a row. */
        uint32_t is_right = -(uint32_t)is_below(here, point, 0);
        at = (here.sides[1] & is_right) | (here.sides[0] & ~is_right);
    }
    return at;
}

/* Puts the point in the place of the topmost step that it dominates, and drops the others. */
static void replace_steps(step *steps, uint32_t top, step point)
{
    for (int side = 0; side < 2; side++) {
        steps[top].keys[side] = point.keys[side];
        for (uint32_t *link = &steps[top].sides[side]; *link;) {
            if (is_below(steps[*link], point, side)) {
                link = &steps[*link].sides[!side];
            } else {
                *link = steps[*link].sides[side];
            }
        }
    }
}

/* Enters a step that is beside all others, and splits the tree below it into its two sides. */
static void insert_step(step *steps, uint32_t *link, uint32_t added)
{
    step point = steps[added];
    while (*link && priority_of(*link) > priority_of(added)) {
        link = &steps[*link].sides[is_below(steps[*link], point, 0)];
    }
    uint32_t *ends[2] = {&steps[added].sides[0], &steps[added].sides[1]};
    for (uint32_t at = *link; at;) {
        int side = is_below(steps[at], point, 1);
        *ends[side] = at;
        ends[side] = &steps[at].sides[!side];
        at = *ends[side];
    }
    *ends[0] = *ends[1] = 0;
    *link = added;
}

static bool sweep_staircases(const smp_points *points, smp_arena *scratch, uint32_t *fronts)
{
    size_t count = points->count;
    uint32_t front_count = 0;
    step *steps = smp_arena_allocate(scratch, count + 1, sizeof *steps);
    uint32_t *roots = smp_arena_allocate_zeroed(scratch, count, sizeof *roots);
    if (scratch->has_failed) return false;

    steps[0] = (step){.keys = {UINT32_MAX, UINT32_MAX}};
    for (uint32_t i = 0, used = 0; i < count; i++) {
        if (smp_must_stop_at(points->stop, i)) return false;
        step point = {.keys = {points->keys[i], points->keys[count + i]}};
        uint32_t front = 0, dominated = 0;
        for (uint32_t end = front_count; front < end;) {
            uint32_t middle = (front + end) / 2, met = find_comparable(steps, roots[middle], point);
            if (is_below(steps[met], point, 0)) {
                front = middle + 1;
            } else {
                end = middle, dominated = met;
            }
        }
        if (dominated) {
            replace_steps(steps, dominated, point);
        } else {
            steps[++used] = point;
            insert_step(steps, &roots[front], used);
        }
        front_count += front == front_count;
        fronts[i] = front;
    }
    return true;
}

/* ---- Any number of columns ---- */

/* Makes the ranks of all columns but the first into keys without ties. Of two tied rows the earlier
 * gets the smaller key, since only the earlier can dominate the other. */
static bool sort_by_keys(ranking *self, const uint32_t *distinct, size_t count, smp_kernel kernel,
                         uint32_t *fronts)
{
    uint32_t *keys = smp_arena_allocate(&self->arena, count * (self->columns - 1), sizeof *keys);
    uint32_t *found = smp_arena_allocate(&self->arena, count, sizeof *found);
    if (self->arena.has_failed) return false;
    for (size_t column = 1; column < self->columns; column++) {
        const uint32_t *ranks = ranks_of(self, column);
        uint32_t *out = keys + (column - 1) * count;
        for (uint32_t rank = 0; rank < self->rows; rank++) self->counters[rank] = rank;
        for (size_t i = 0; i < count; i++) out[i] = self->counters[ranks[distinct[i]]]++;
    }
    smp_points points = {count, self->columns - 1, keys, self->rows, &self->options->stop};
    bool is_sorted = self->columns == SMP_MAX_SWEEP_COLUMNS
                         ? sweep_staircases(&points, &self->arena, found)
                         : smp_fronts_of_points(&points, kernel, &self->arena, found);
    for (size_t i = 0; is_sorted && i < count; i++) fronts[distinct[i]] = found[i];
    return is_sorted;
}

static bool find_fronts(ranking *self, smp_kernel kernel, uint32_t *fronts)
{
    for (size_t i = 0; i < self->members->count; i++) fronts[i] = SMP_NO_FRONT;
    if (self->is_one_front) {
        for (size_t i = 0; i < self->rows; i++) fronts[self->evaluated[i]] = 0;
        return true;
    }
    sort_lexicographically(self);
    const uint32_t *order = self->order, *distinct = order;
    size_t rows = self->rows, count = rows;
    if (self->tied_columns == self->columns) {
        distinct = self->spare;
        count = 0;
        for (size_t i = 0; i < rows; i++) {
            if (i == 0 || !are_clones(self, order[i - 1], order[i])) {
                self->spare[count++] = order[i];
            }
        }
    }

    if (self->columns <= 2) {
        sweep(distinct, count, ranks_of(self, self->columns - 1), self->counters, fronts);
    } else if (!sort_by_keys(self, distinct, count, kernel, fronts)) {
        return false;
    }
    for (size_t i = 1; count < rows && i < rows; i++) {
        if (fronts[order[i]] == SMP_NO_FRONT) fronts[order[i]] = fronts[order[i - 1]]; /* a clone */
    }
    return true;
}

smp_status smp_sort_members(const smp_members *members, const smp_population_options *options,
                            smp_sorted *out, smp_error *error)
{
    smp_kernel kernel;
    smp_status status = smp_kernel_choose(options->table.kernel, &kernel, error);
    if (status != SMP_OK) return status;

    ranking self = {
        members, options, {.allocator = options->table.allocator}, .columns = options->columns};
    bool is_sorted = rank_members(&self, out) && find_fronts(&self, kernel, out->fronts);
    smp_arena_free(&self.arena);
    return is_sorted ? SMP_OK : SMP_FAIL_NOMEM(error);
}
