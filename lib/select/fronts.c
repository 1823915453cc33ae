/* A row's front is one more than the last front of a row that dominates it. In lexicographic order
 * every row comes after those that dominate it, so one pass in that order finds all fronts. That
 * order also settles the first column, and puts clones next to each other. Clones share a front, so
 * the pass sees only one of each. */
#include "lib/base/error.h"
#include "lib/base/hash.h"
#include "lib/base/size.h"
#include "lib/select/nsga2.h"

/* Sorts by the last column that matters, then stably by each earlier one. Returns one of the two
 * buffers, or the order of the first column. */
static const uint32_t *sort_lexicographically(const smp_ranked_costs *ranks, uint32_t *counters,
                                              uint32_t *const buffers[2])
{
    size_t rows = ranks->rows, column = smp_smaller(ranks->tied_columns, ranks->columns - 1);
    const uint32_t *order = ranks->order + column * rows;
    while (column-- > 0) {
        smp_sort_by_rank(order, rows, ranks->ranks + column * rows, counters, buffers[column % 2]);
        order = buffers[column % 2];
    }
    return order;
}

static bool is_clone_of_previous(const smp_ranked_costs *ranks, const uint32_t *order, size_t place)
{
    if (place == 0 || ranks->tied_columns < ranks->columns) return false;
    for (size_t column = 0; column < ranks->columns; column++) {
        const uint32_t *own = ranks->ranks + column * ranks->rows;
        if (own[order[place]] != own[order[place - 1]]) return false;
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
        for (size_t span = searched + 1; span > 1; span -= span / 2) {
            front += least[front + span / 2 - 1] <= rank ? span / 2 : 0;
        }
        if (front == searched) {
            size_t end = smp_smaller(2 * searched + 1, count);
            while (searched < end) least[searched++] = UINT32_MAX;
        }
        least[front] = rank;
        fronts[i] = (uint32_t)front;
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
    enum { POINTS_BETWEEN_STOPS = 1 << 16 };
    size_t count = points->count;
    uint32_t front_count = 0;
    step *steps = smp_arena_allocate(scratch, count + 1, sizeof *steps);
    uint32_t *roots = smp_arena_allocate_zeroed(scratch, count, sizeof *roots);
    if (scratch->has_failed) return false;

    steps[0] = (step){.keys = {UINT32_MAX, UINT32_MAX}};
    for (uint32_t i = 0, used = 0; i < count; i++) {
        if (i % POINTS_BETWEEN_STOPS == 0 && smp_must_stop(points->stop)) return false;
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
static bool sort_by_keys(const uint32_t *distinct, size_t count, const smp_ranked_costs *ranks,
                         smp_kernel kernel, uint32_t *counters, smp_arena *scratch,
                         uint32_t *fronts)
{
    uint32_t *keys = smp_arena_allocate(scratch, count * (ranks->columns - 1), sizeof *keys);
    if (!keys) return false;
    for (size_t column = 1; column < ranks->columns; column++) {
        const uint32_t *own = ranks->ranks + column * ranks->rows;
        uint32_t *out = keys + (column - 1) * count;
        for (uint32_t rank = 0; rank < ranks->rows; rank++) counters[rank] = rank;
        for (size_t i = 0; i < count; i++) out[i] = counters[own[distinct[i]]]++;
    }
    smp_points points = {count, ranks->columns - 1, keys, ranks->rows, ranks->stop};
    if (ranks->columns == SMP_MAX_SWEEP_COLUMNS) return sweep_staircases(&points, scratch, fronts);
    return smp_fronts_of_points(&points, kernel, scratch, fronts);
}

bool smp_find_fronts(const smp_ranked_costs *ranks, smp_kernel kernel, smp_arena *scratch,
                     uint32_t *fronts)
{
    size_t rows = ranks->rows, count = 0;
    uint32_t *counters = smp_arena_allocate(scratch, rows, sizeof(uint32_t));
    uint32_t *sorted = smp_arena_allocate(scratch, rows, sizeof(uint32_t));
    uint32_t *distinct = smp_arena_allocate(scratch, rows, sizeof(uint32_t));
    uint32_t *distinct_fronts = smp_arena_allocate(scratch, rows, sizeof(uint32_t));
    if (scratch->has_failed) return false;

    const uint32_t *order =
        sort_lexicographically(ranks, counters, (uint32_t *[]){sorted, distinct});
    for (size_t place = 0; place < rows; place++) {
        if (!is_clone_of_previous(ranks, order, place)) distinct[count++] = order[place];
    }

    if (ranks->columns <= 2) {
        const uint32_t *last_column = ranks->ranks + (ranks->columns - 1) * rows;
        sweep(distinct, count, last_column, counters, distinct_fronts);
    } else if (!sort_by_keys(distinct, count, ranks, kernel, counters, scratch, distinct_fronts)) {
        return false;
    }

    for (size_t i = 0; i < count; i++) fronts[distinct[i]] = distinct_fronts[i];
    for (size_t place = 1; count < rows && place < rows; place++) {
        if (is_clone_of_previous(ranks, order, place))
            fronts[order[place]] = fronts[order[place - 1]];
    }
    return true;
}
