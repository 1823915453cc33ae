/* A row's front is one more than the last front of a row that dominates it. In lexicographic order
 * every row comes after those that dominate it, so one pass in that order finds all fronts. That
 * order also settles the first column, and puts clones next to each other. Clones share a front, so
 * the pass sees only one of each. */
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

/* Makes the ranks of all columns but the first into keys without ties. Of two tied rows the earlier
 * gets the smaller key, since only the earlier can dominate the other. */
static bool sort_by_bit_sets(const uint32_t *distinct, size_t count, const smp_ranked_costs *ranks,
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

    if (ranks->columns <= SMP_MAX_SWEEP_COLUMNS) {
        const uint32_t *last_column = ranks->ranks + (ranks->columns - 1) * rows;
        sweep(distinct, count, last_column, counters, distinct_fronts);
    } else if (!sort_by_bit_sets(distinct, count, ranks, kernel, counters, scratch,
                                 distinct_fronts)) {
        return false;
    }

    for (size_t place = 0, seen = 0; place < rows; place++) {
        seen += seen < count && order[place] == distinct[seen];
        fronts[order[place]] = distinct_fronts[seen - 1];
    }
    return true;
}
