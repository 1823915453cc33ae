/* Which member leaves a full population.
 *
 * The fronts are updated for a newcomer instead of being sorted anew (Li, Deb, Zhang and Zhang
 * 2017). The newcomer joins the front after its last dominator. It pushes the members there that it
 * dominates into the next front, they do the same in turn, and so on. The member that leaves is in
 * the last front, so it dominates nobody, and no other front changes when it goes. Only the last
 * front needs crowding distances, and each column is kept sorted for them. */
#include "lib/base/error.h"
#include "lib/select/nsga2.h"

#include <string.h>

/* Past this many comparisons for each member, sorting anew is faster than pushing. */
#define MAX_PUSH_COMPARISONS 32

/* In the units of SMP_MAX_WORK: for each value in a search and in a sort, and for each of a sort's
 * smp_comparisons_of(). */
#define PASS_WORK 10.0
#define SORT_WORK 100.0
#define COMPARISON_WORK 0.005

/* A sort among a request's first searches says little about the rest, so these are not counted. */
#define FORGIVEN_SORTS 2

/* All members are evaluated. Each array has one more place, at `count`, for the newcomer. */
typedef struct smp_member_copy {
    const smp_population_options *options;
    size_t count, columns;
    double *values, *violations;
    smp_sorted sorted;

    /* What the last search found. The fronts include the newcomer. */
    size_t answer;
    uint32_t *next_fronts;

    uint32_t *list, *grouped, *ends; /* scratch space */
    double *crowding;
} member_copy;

static smp_member member_at(const member_copy *self, size_t index)
{
    return (smp_member){self->values + index * self->columns, self->violations[index]};
}

static void set_member(member_copy *self, size_t index, smp_member member)
{
    memcpy(self->values + index * self->columns, member.values, self->columns * sizeof(double));
    self->violations[index] = member.violation;
}

/* Where a member is, or belongs, among the first `length` of a column's order. */
static size_t place_of(const member_copy *self, size_t column, size_t length, size_t index)
{
    const uint32_t *order = smp_order_of(&self->sorted, column);
    double own = member_at(self, index).values[column];
    size_t low = 0, high = length;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        double other = member_at(self, order[middle]).values[column];
        if (other < own || (other == own && order[middle] < index)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Enters a member in the orders, which hold `length` others; or takes it out, leaving that many. */
static void set_listed(member_copy *self, size_t index, size_t length, bool is_listed)
{
    for (size_t column = 0; column < self->columns; column++) {
        size_t place = place_of(self, column, length, index);
        uint32_t *at = smp_order_of(&self->sorted, column) + place;
        memmove(at + is_listed, at + !is_listed, (length - place) * sizeof *at);
        if (is_listed) *at = (uint32_t)index;
    }
}

void smp_evictor_clear(smp_evictor *evictor)
{
    smp_arena_free(&evictor->arena);
    evictor->copy = NULL;
}

/* NULL if memory runs out. */
static member_copy *allocate(smp_arena *arena, const smp_population_options *options, size_t count)
{
    member_copy self = {options, count, options->columns, .answer = SMP_NOWHERE};
    *arena = (smp_arena){.allocator = options->table.allocator};
    size_t room = count + 1;
    self.values = smp_arena_allocate(arena, room * self.columns, sizeof(double));
    self.violations = smp_arena_allocate_zeroed(arena, room, sizeof(double));
    self.sorted = smp_sorted_in(arena, room, self.columns);
    self.next_fronts = smp_arena_allocate(arena, room, sizeof(uint32_t));
    self.list = smp_arena_allocate(arena, room, sizeof(uint32_t));
    self.grouped = smp_arena_allocate(arena, room, sizeof(uint32_t));
    self.ends = smp_arena_allocate(arena, room, sizeof(uint32_t));
    self.crowding = smp_arena_allocate(arena, room, sizeof(double));
    member_copy *out = smp_arena_allocate(arena, 1, sizeof *out);
    return out ? memcpy(out, &self, sizeof self) : NULL;
}

static double work_of_sort(size_t count, size_t columns)
{
    return SORT_WORK * (double)(count * columns) +
           COMPARISON_WORK * smp_comparisons_of(count, columns);
}

/* Sorts the first `count` members from the start, into the orders and `fronts`. */
static smp_status sort_anew(smp_evictor *evictor, size_t count, uint32_t *fronts, smp_error *error)
{
    const member_copy *self = evictor->copy;
    evictor->work += work_of_sort(count, self->columns);
    smp_members members = {count, self->values, .violations = self->violations};
    smp_sorted sorted = {0, self->sorted.room, self->sorted.orders, fronts};
    return smp_sort_members(&members, self->options, &sorted, error);
}

static smp_status start(smp_evictor *evictor, const smp_population_options *options,
                        const smp_members *members, const smp_sorted *known, smp_error *error)
{
    size_t count = members->count;
    member_copy *self = evictor->copy = allocate(&evictor->arena, options, count);
    if (!self) return SMP_FAIL_NOMEM(error);
    memcpy(self->values, members->values, count * self->columns * sizeof(double));
    if (members->violations) memcpy(self->violations, members->violations, count * sizeof(double));
    self->sorted.rows = count;
    if (!known) return sort_anew(evictor, count, self->sorted.fronts, error);
    smp_sorted_copy(&self->sorted, known, self->columns);
    return SMP_OK;
}

/* Lets the last newcomer replace the member that it was told to, and then says whether these
 * are the same members as the caller has. */
static bool catch_up(member_copy *self, const smp_members *members)
{
    size_t count = self->count;
    if (self->answer != SMP_NOWHERE) {
        set_listed(self, self->answer, count - 1, false);
        set_member(self, self->answer, member_at(self, count));
        set_listed(self, self->answer, count - 1, true);
        memcpy(self->sorted.fronts, self->next_fronts, count * sizeof *self->sorted.fronts);
        self->sorted.fronts[self->answer] = self->next_fronts[count];
        self->answer = SMP_NOWHERE;
    }
    return members->count == count &&
           memcmp(members->values, self->values, count * self->columns * sizeof(double)) == 0 &&
           (!members->violations ||
            memcmp(members->violations, self->violations, count * sizeof(double)) == 0);
}

const smp_sorted *smp_evictor_sorted(smp_evictor *evictor, const smp_members *members)
{
    return evictor->copy && catch_up(evictor->copy, members) ? &evictor->copy->sorted : NULL;
}

/* Finds the newcomer's front. Lists the members that it dominates, and returns their number. */
static size_t place_newcomer(member_copy *self)
{
    smp_member newcomer = member_at(self, self->count);
    uint32_t front = 0;
    size_t dominated = 0;
    for (uint32_t i = 0; i < self->count; i++) {
        int relation = smp_dominance(self->options, newcomer, member_at(self, i));
        uint32_t least = (self->sorted.fronts[i] + 1) * (relation > 0);
        front = least > front ? least : front;
        self->list[dominated] = i;
        dominated += relation < 0;
    }
    memcpy(self->next_fronts, self->sorted.fronts, self->count * sizeof *self->sorted.fronts);
    self->next_fronts[self->count] = front;
    return dominated;
}

/* Moves the listed members that must make way into their next front. False if it gave up. */
static bool push_fronts(member_copy *self, size_t dominated)
{
    size_t front_count = smp_group_by_front(self->list, dominated, self->sorted.fronts, self->count,
                                            self->ends, self->grouped);
    size_t comparisons = 0, front = self->next_fronts[self->count];

    /* The list becomes a queue. Its part from `first` to `end` has just entered `front`. */
    uint32_t *moved = self->list;
    size_t first = 0, end = 1, length = 1;
    moved[0] = (uint32_t)self->count;
    for (size_t at = 0; front < front_count && first < end; front++, first = end, end = length) {
        for (; at < self->ends[front]; at++) {
            uint32_t index = self->grouped[at];
            smp_member member = member_at(self, index);
            size_t i = first;
            while (i < end &&
                   smp_dominance(self->options, member_at(self, moved[i]), member) >= 0) {
                i++;
            }
            comparisons += i - first;
            if (comparisons > MAX_PUSH_COMPARISONS * self->count) return false;
            if (i == end) continue;
            self->next_fronts[index]++;
            moved[length++] = index;
        }
    }
    return true;
}

/* Lists the last front and finds its crowding, with the newcomer in the orders. Returns its size.
 */
static size_t measure_last_front(member_copy *self)
{
    uint32_t last = 0;
    for (size_t i = 0; i <= self->count; i++) {
        last = self->next_fronts[i] > last ? self->next_fronts[i] : last;
        self->crowding[i] = 0;
    }
    size_t size = 0;
    for (size_t column = 0; column < self->columns; column++) {
        const uint32_t *order = smp_order_of(&self->sorted, column);
        size = 0;
        for (size_t place = 0; place <= self->count; place++) {
            self->list[size] = order[place];
            size += self->next_fronts[order[place]] == last;
        }
        smp_add_crowding(self->list, size, self->values + column, self->columns, self->columns,
                         self->crowding);
    }
    return size;
}

/* Of two equally bad members, whether `a` leaves before `b`. The newcomer's index is the count. */
static bool leaves_first(const smp_members *members, size_t a, size_t b)
{
    if (a == members->count || b == members->count) return a == members->count;
    return members->births ? members->births[a] < members->births[b] : a < b;
}

static smp_status search(smp_evictor *evictor, const smp_members *members, smp_member newcomer,
                         smp_error *error)
{
    member_copy *self = evictor->copy;
    set_member(self, self->count, newcomer);
    if (push_fronts(self, place_newcomer(self))) {
        set_listed(self, self->count, self->count, true);
    } else {
        smp_status status = sort_anew(evictor, self->count + 1, self->next_fronts, error);
        if (status != SMP_OK) return status;
    }
    size_t size = measure_last_front(self), worst = self->list[0];
    set_listed(self, self->count, self->count, false);
    for (size_t i = 1; i < size; i++) {
        double own = self->crowding[self->list[i]], least = self->crowding[worst];
        if (own < least || (own == least && leaves_first(members, self->list[i], worst))) {
            worst = self->list[i];
        }
    }
    self->answer = worst < self->count ? worst : SMP_NOWHERE;
    return SMP_OK;
}

/* SMP_NOWHERE if all are evaluated. */
static size_t worst_unevaluated(const smp_population_options *options, const smp_members *members)
{
    size_t worst = SMP_NOWHERE;
    for (size_t i = 0; i < members->count; i++) {
        if (smp_is_evaluated(options, members->values + i * options->columns)) continue;
        if (worst == SMP_NOWHERE || leaves_first(members, i, worst)) worst = i;
    }
    return worst;
}

smp_status smp_evictor_find_worst(smp_evictor *evictor, const smp_population_options *options,
                                  const smp_members *members, const smp_sorted *known,
                                  const smp_member *newcomer, size_t *index, smp_error *error)
{
    *index = SMP_NOWHERE;
    evictor->work += PASS_WORK * (double)members->count * (double)options->columns;
    if (members->count == 0 || !smp_is_evaluated(options, newcomer->values)) return SMP_OK;

    smp_status status = SMP_OK;
    if (!evictor->copy || !catch_up(evictor->copy, members)) {
        smp_evictor_clear(evictor);
        if (!known || known->rows < members->count) *index = worst_unevaluated(options, members);
        if (*index != SMP_NOWHERE) return SMP_OK;
        status = start(evictor, options, members, known, error);
    }
    if (status == SMP_OK) status = search(evictor, members, *newcomer, error);
    if (status == SMP_OK) {
        *index = evictor->copy->answer;
    } else {
        smp_evictor_clear(evictor);
    }
    return status;
}

smp_status smp_evictor_pace(smp_evictor *evictor, const smp_population_options *options,
                            size_t done, size_t total, smp_error *error)
{
    if (done == 0) evictor->work = 0;
    double forgiven = FORGIVEN_SORTS * work_of_sort(options->capacity, options->columns);
    if (!smp_is_too_much_work(evictor->work - forgiven, done, total)) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_LIMIT, NULL,
                    "finding the worst member for each of %zu items is too much work for one "
                    "request; send about %zu at a time, or cut a whole generation with survivors",
                    total, smp_advised_steps(evictor->work, done));
}
