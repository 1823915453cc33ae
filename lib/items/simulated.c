/* Answering a request under NSGA-II or lexicase. Every random mode is a run of smp_groups. Each
 * seat of each group has random numbers of its own, so a group does not depend on the others, and a
 * longer group extends a shorter one.
 *
 * A row here is the number of an evaluated member among the evaluated ones. */
#include "lib/items/population.h"
#include "lib/select/lexicase.h"

/* Part of stream 1: other values change seeded draws. */
enum {
    PURPOSE_SEAT_SEED = SMP_PURPOSES_OBJECTIVES,
    PURPOSE_ENTRANTS,
    PURPOSE_COLUMN_ORDER,
    PURPOSE_LAST_PICK,
};

#define MAX_DRAWS ((size_t)INT32_MAX)

/* The work of a tournament, apart from one unit for each column. */
#define TOURNAMENT_WORK 100

#define PILOT_WORK 3e7
#define SLICE_WORK 1e6

typedef struct drawing {
    const smp_population *population;
    size_t rows;
    smp_arena arena;
    uint64_t *available;  /* a bitmap of the rows that are neither excluded nor in the group */
    size_t allowed_count; /* the rows that are not excluded */
    uint32_t *allowed;    /* a list of them, or NULL if they are all */
    smp_lexicase_run lexicase;
    uint64_t tournament_work;
    const smp_stop *stop;
    double next_review; /* the work at which to judge the request again */
    bool is_admitted;   /* by its pilot */
} drawing;

static bool is_available(const drawing *self, uint32_t row)
{
    return self->available[row / SMP_POOL_WORD_BITS] >> row % SMP_POOL_WORD_BITS & 1;
}

static void toggle(drawing *self, uint32_t row)
{
    self->available[row / SMP_POOL_WORD_BITS] ^= UINT64_C(1) << row % SMP_POOL_WORD_BITS;
}

static void exclude_member(drawing *self, uint32_t index)
{
    const uint32_t *evaluated = self->population->evaluated;
    size_t low = 0, high = self->rows;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (evaluated[middle] < index) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    bool is_evaluated = low < self->rows && evaluated[low] == index;
    if (!is_evaluated || !is_available(self, (uint32_t)low)) return;
    toggle(self, (uint32_t)low);
    self->allowed_count--;
}

/* Finds the rows that may be drawn. False if memory runs out. */
static bool allow_rows(drawing *self, const smp_request *request)
{
    size_t rows = self->allowed_count = self->rows;
    self->available = smp_arena_allocate(&self->arena, smp_bitmap_words(rows), sizeof(uint64_t));
    if (!self->available) return false;
    smp_bitmap_fill(self->available, rows);
    for (size_t i = 0; i < request->exclude_count; i++) exclude_member(self, request->exclude[i]);
    return true;
}

/* Entrants are drawn from a list until one is available. Where most rows are excluded, the list
 * leaves those out. A group of all N rows then takes O(N log N) tries. The choice of list is part
 * of stream 1. False if memory runs out. */
static bool list_entrants(drawing *self)
{
    size_t rows = self->rows, count = 0;
    if (self->allowed_count > rows / 2) return true;
    self->allowed = smp_arena_allocate(&self->arena, self->allowed_count, sizeof *self->allowed);
    if (!self->allowed) return false;
    for (uint32_t row = 0; row < rows; row++) {
        if (is_available(self, row)) self->allowed[count++] = row;
    }
    return true;
}

static uint32_t draw_entrant(const drawing *self, smp_source *source)
{
    for (;;) {
        uint32_t row = self->allowed ? self->allowed[smp_source_below(source, self->allowed_count)]
                                     : (uint32_t)smp_source_below(source, self->rows);
        if (is_available(self, row)) return row;
    }
}

/* The less crowded wins unless the other dominates it, which only one of an earlier front can. A
 * tie goes to `a`. */
static uint32_t winner_of(const smp_population *population, uint32_t a, uint32_t b)
{
    const smp_nsga2 *nsga2 = population->nsga2;
    uint32_t favoured = nsga2->crowding[a] >= nsga2->crowding[b] ? a : b, other = a ^ b ^ favoured;
    if (nsga2->sorted.fronts[other] >= nsga2->sorted.fronts[favoured]) return favoured;
    int dominance =
        smp_dominance(&population->options, smp_store_get(&population->items, other).member,
                      smp_store_get(&population->items, favoured).member);
    return dominance < 0 ? other : favoured;
}

static uint32_t hold_tournament(drawing *self, size_t available_count, smp_source *source)
{
    const smp_population *population = self->population;
    self->tournament_work += TOURNAMENT_WORK + population->options.columns;
    uint32_t first = draw_entrant(self, source), second = first;
    while (available_count > 1 && second == first) second = draw_entrant(self, source);
    uint32_t a = population->evaluated[first], b = population->evaluated[second];
    return winner_of(population, a, b) == a ? first : second;
}

/* Selects one of the available rows, of which there are `available_count`. */
static uint32_t select_row(drawing *self, smp_rng group, size_t seat, size_t available_count)
{
    if (seat > 0) {
        smp_philox_block block =
            smp_philox(group.seed, group.position, PURPOSE_SEAT_SEED, (uint32_t)seat);
        group.seed = (uint64_t)block.word[1] << 32 | block.word[0];
    }
    if (self->population->nsga2) {
        smp_source entrants = {group.seed, group.position, .purpose = PURPOSE_ENTRANTS};
        return hold_tournament(self, available_count, &entrants);
    }
    smp_source order = {group.seed, group.position, .purpose = PURPOSE_COLUMN_ORDER};
    smp_source pick = {group.seed, group.position, .purpose = PURPOSE_LAST_PICK};
    bool is_everyone = available_count == self->rows;
    return smp_lexicase_select(&self->lexicase, is_everyone, &order, &pick);
}

/* What a selection costs depends on the fitness, by a factor of thousands. So the first selections
 * are a pilot, from whose work the whole request is judged. One that passes is refused later only
 * if the pilot misled by a factor of 2. */
static smp_status review_work(drawing *self, size_t made, size_t wanted, smp_error *error)
{
    double work = (double)(self->lexicase.work + self->tournament_work);
    if (work < self->next_review || made == wanted) return SMP_OK;
    if (smp_must_stop(self->stop)) return SMP_FAIL_NOMEM(error);
    self->next_review = work + SLICE_WORK;
    if (work < PILOT_WORK) return SMP_OK;
    double limit = self->is_admitted ? 2 * SMP_MAX_WORK : SMP_MAX_WORK;
    self->is_admitted = true;
    if (work * (double)wanted <= limit * (double)made) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_LIMIT, "count",
                    "%zu selections from this fitness are too much work for one request; "
                    "ask for about %zu at a time",
                    wanted, smp_advised_steps(work, made));
}

/* Fills `rows` with the groups. Once every allowed row is in a group, its other seats are selected
 * independently. */
static smp_status select_groups(drawing *self, smp_groups plan, uint32_t *rows, smp_error *error)
{
    size_t wanted = plan.count * plan.size, made = 0, allowed = self->allowed_count;
    for (; made < wanted; plan.rng.position++) {
        const uint32_t *group = rows + made;
        for (size_t seat = 0; seat < plan.size; seat++) {
            size_t available_count = seat < plan.distinct ? allowed - seat : allowed;
            uint32_t row = rows[made++] = select_row(self, plan.rng, seat, available_count);
            if (seat + 1 < plan.distinct) {
                toggle(self, row);
            } else if (seat + 1 == plan.distinct) {
                for (size_t i = 0; i < seat; i++) toggle(self, group[i]);
            }
            smp_status status = review_work(self, made, wanted, error);
            if (status != SMP_OK) return status;
        }
    }
    return SMP_OK;
}

static smp_status draw_groups(drawing *self, smp_groups plan, smp_sample *out, smp_error *error)
{
    const smp_population *population = self->population;
    bool is_ready = population->nsga2 ? list_entrants(self)
                                      : smp_lexicase_run_init(&self->lexicase, population->lexicase,
                                                              self->available, &self->arena);
    if (!is_ready) return SMP_FAIL_NOMEM(error);
    smp_status status = select_groups(self, plan, out->indices, error);
    if (status != SMP_OK) return status;
    for (; out->made < plan.count * plan.size; out->made++) {
        out->indices[out->made] = population->evaluated[out->indices[out->made]];
    }
    return SMP_OK;
}

/* The option that needs a probability for each member, or NULL if there is none. */
static const char *option_needing_probabilities(const smp_request *request, const smp_sample *out)
{
    if (request->mode == SMP_MODE_COUNTS) return "output";
    if (request->mode == SMP_MODE_UNIFORMS) return "uniforms";
    if (request->mode == SMP_MODE_FLIPS) return "bits";
    if (request->mode == SMP_MODE_KEYS) return "key";
    if (request->mode == SMP_MODE_SPREAD || !smp_is_drawn_one_by_one(request)) return "spread";
    if (out->importance) return "beta";
    return out->probabilities ? "probabilities" : NULL;
}

static smp_status check_mode(const smp_population *population, const smp_request *request,
                             const smp_sample *out, smp_error *error)
{
    const char *option = option_needing_probabilities(request, out);
    if (option) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, option,
                        "%s needs a probability for each individual, which %s does not compute; "
                        "leave it out, or use another scheme",
                        request->mode == SMP_MODE_COUNTS ? "counting" : option,
                        population->lexicase ? "lexicase" : "nsga2");
    }
    if (request->count <= MAX_DRAWS || request->mode != SMP_MODE_INDEPENDENT) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_LIMIT, "count", "a request makes at most %zu selections",
                    MAX_DRAWS);
}

static smp_status answer(drawing *self, const smp_request *request, smp_sample *out,
                         smp_error *error)
{
    if (!allow_rows(self, request)) return SMP_FAIL_NOMEM(error);
    smp_request fitted = *request;
    smp_status status = smp_request_fit(&fitted, self->allowed_count, error);
    if (status != SMP_OK && self->allowed_count == 0) {
        return SMP_FAIL(error, status, NULL,
                        "nobody can be selected: no individual is evaluated and not excluded");
    }
    if (status != SMP_OK || fitted.count == 0) return status;
    return draw_groups(self, smp_groups_of(&fitted, self->allowed_count), out, error);
}

static smp_status draw(const smp_population *population, const smp_request *request,
                       smp_sample *out, smp_error *error)
{
    if (request->mode == SMP_MODE_SURVIVORS) {
        return population->lexicase ? smp_refuse_order(NULL, error)
                                    : smp_survivors(population, request, out, error);
    }
    smp_status status = check_mode(population, request, out, error);
    if (status != SMP_OK) return status;

    drawing self = {population, population->items.ranked_count,
                    .arena = {.allocator = population->options.table.allocator},
                    .stop = &request->stop, .next_review = SLICE_WORK};
    status = answer(&self, request, out, error);
    smp_arena_free(&self.arena);
    return status;
}

/* Any member can change every front or every column's best, so each update starts anew. */
static smp_status build(smp_population *population, smp_error *error)
{
    const smp_population_options *options = &population->options;
    smp_members members = smp_store_members(&population->items);
    smp_arena *arena = &population->arena;
    uint32_t *evaluated = smp_arena_allocate(arena, members.count, sizeof *evaluated);
    if (!evaluated) return SMP_FAIL_NOMEM(error);
    size_t rows = smp_list_evaluated(&members, options, evaluated);
    population->evaluated = evaluated;

    if (options->table.selection.scheme == SMP_SCHEME_NSGA2) {
        smp_nsga2 *nsga2 = smp_arena_allocate(arena, 1, sizeof *nsga2);
        population->nsga2 = nsga2;
        if (!nsga2) return SMP_FAIL_NOMEM(error);
        return smp_nsga2_init(nsga2, &members, population->known, options, arena, error);
    }
    smp_lexicase *lexicase = smp_arena_allocate(arena, 1, sizeof *lexicase);
    population->lexicase = lexicase;
    bool is_built = lexicase && smp_lexicase_init(lexicase, &members, evaluated, rows, options,
                                                  population->table.kernels->kernel, arena);
    return is_built ? SMP_OK : SMP_FAIL_NOMEM(error);
}

static smp_status probabilities(const smp_population *population, size_t first, size_t count,
                                double *out, smp_error *error)
{
    (void)population, (void)first, (void)count, (void)out;
    return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "probabilities",
                    "nsga2 and lexicase simulate each draw, and have no probability for an item");
}

const smp_sampler smp_simulated = {build, probabilities, draw, .error_bound = 0};
