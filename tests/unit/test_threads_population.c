/* Threads draw from a population while its updates are staged, built and freed. Only the commit
 * takes the lock for writing. */
#include "tests/unit/support/populations.h"
#include "tests/unit/support/suite.h"

#include <pthread.h>
#include <stdatomic.h>

enum { READERS = 2, CAPACITY = 1500, VERSIONS = 60, BIRTHS = 50 };

/* Each newcomer is so much better than all before it that no other member is drawn. */
static const smp_population_options cases[] = {
    {FITNESS(SMP_SCHEME_TRUNCATION, .best = 1), .capacity = CAPACITY, SMP_EVICT_WORST},
    {FITNESS(SMP_SCHEME_BOLTZMANN, .temperature = 1e-3), .capacity = CAPACITY},
    {FITNESS(.scheme = SMP_SCHEME_LEXICASE), .capacity = CAPACITY},
    {.table = FITNESS(SMP_SCHEME_BOLTZMANN, .temperature = 1e-3)},
};

typedef struct shared {
    pthread_rwlock_t lock;
    smp_population *population;
    double best;
    atomic_bool is_finished;
    atomic_uint requests, mistakes;
} shared;

static bool draws_the_best(shared *state, uint64_t seed)
{
    uint32_t index;
    smp_request request = {.count = 1, .rng = {.seed = seed}};
    pthread_rwlock_rdlock(&state->lock);
    smp_status status =
        smp_population_draw(state->population, &request, &(smp_sample){.indices = &index}, NULL);
    const double *values = smp_population_members(state->population).values;
    bool is_best = status == SMP_OK && values[index] == state->best;
    pthread_rwlock_unlock(&state->lock);
    return is_best;
}

/* The counters are relaxed, so that they hide no race from the sanitizer. */
static void *read_until_finished(void *context)
{
    shared *state = context;
    for (uint64_t seed = 0; !state->is_finished; seed++) {
        atomic_fetch_add_explicit(&state->mistakes, !draws_the_best(state, seed),
                                  memory_order_relaxed);
        atomic_fetch_add_explicit(&state->requests, 1, memory_order_relaxed);
        sched_yield();
    }
    return NULL;
}

static void let_readers_run(shared *state)
{
    unsigned goal = atomic_load_explicit(&state->requests, memory_order_relaxed) + READERS + 1;
    while (atomic_load_explicit(&state->requests, memory_order_relaxed) < goal) sched_yield();
}

static void breed(shared *state, bool commits)
{
    smp_population_update *update = population_begin(state->population);
    double best = state->best;
    for (size_t i = 0; i < BIRTHS; i++) population_insert(update, &(double){++best});
    ck_assert_int_eq(smp_population_update_build(update, NULL), SMP_OK);
    let_readers_run(state);
    if (commits) {
        pthread_rwlock_wrlock(&state->lock);
        smp_population_update_commit(update);
        state->best = best;
        pthread_rwlock_unlock(&state->lock);
    }
    smp_population_update_free(update);
}

START_TEST(readers_see_only_committed_members)
{
    shared state = {.lock = PTHREAD_RWLOCK_INITIALIZER};
    state.population = population_from((smp_members){1, .values = &state.best}, cases[_i]);
    pthread_t readers[READERS];
    for (size_t i = 0; i < READERS; i++) {
        ck_assert_int_eq(pthread_create(&readers[i], NULL, read_until_finished, &state), 0);
    }
    for (size_t version = 0; version < VERSIONS; version++) breed(&state, version % 5 > 0);
    state.is_finished = true;
    for (size_t i = 0; i < READERS; i++) pthread_join(readers[i], NULL);
    ck_assert_uint_eq(state.mistakes, 0);
    smp_population_free(state.population);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, readers_see_only_committed_members, 0, COUNT_OF(cases));
}
