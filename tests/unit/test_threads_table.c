/* Threads draw from a table while its updates are staged, built and freed. Only the commit takes
 * the lock for writing. */
#include "tests/unit/support/populations.h"
#include "tests/unit/support/suite.h"
#include "tests/unit/support/tables.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#define READERS 2
#define ITEMS 3000
#define VERSIONS 60
#define DRAWS 100

/* Only the item `favourite` has a weight. */
typedef struct shared {
    pthread_rwlock_t lock;
    smp_population *population;
    uint32_t favourite;
    atomic_bool finished;
    atomic_uint batches, strays;
} shared;

static void *keep_drawing(void *context)
{
    shared *state = context;
    smp_rng rng = {0};
    while (!state->finished) {
        uint32_t draws[DRAWS], strays = 0;
        pthread_rwlock_rdlock(&state->lock);
        population_draw(state->population, (smp_request){.count = DRAWS, rng},
                        (smp_sample){.indices = draws});
        rng.position += DRAWS;
        for (size_t i = 0; i < DRAWS; i++) strays += draws[i] != state->favourite;
        pthread_rwlock_unlock(&state->lock);

        /* Relaxed, so that the counters hide no race from the sanitizer. */
        atomic_fetch_add_explicit(&state->strays, strays, memory_order_relaxed);
        atomic_fetch_add_explicit(&state->batches, 1, memory_order_relaxed);
        sched_yield();
    }
    return NULL;
}

static void wait_for_a_batch(shared *state)
{
    unsigned before = atomic_load_explicit(&state->batches, memory_order_relaxed);
    while (atomic_load_explicit(&state->batches, memory_order_relaxed) == before) sched_yield();
}

/* The appends now and then outgrow the storage, so that both kinds of commit happen. */
static void move_favourite(shared *state, uint32_t to)
{
    static const double zeros[50];
    smp_edit edits[] = {{state->favourite, 0}, {to, 1}};
    smp_change change = {zeros, COUNT_OF(zeros), edits, .set_count = COUNT_OF(edits)};
    smp_population_update *update;
    ck_assert_int_eq(smp_population_update_new(&update, state->population, NULL), SMP_OK);
    ck_assert_int_eq(smp_population_update_change(update, &change, NULL), SMP_OK);
    ck_assert_int_eq(smp_population_update_build(update, NULL), SMP_OK);
    wait_for_a_batch(state);

    pthread_rwlock_wrlock(&state->lock);
    smp_population_update_commit(update);
    state->favourite = to;
    pthread_rwlock_unlock(&state->lock);
    smp_population_update_free(update);
}

START_TEST(draws_see_one_version_at_a_time)
{
    static const double weights[ITEMS] = {1};
    shared state = {.lock = PTHREAD_RWLOCK_INITIALIZER};
    state.population = population_from((smp_members){ITEMS, .values = weights},
                                       (smp_population_options){.table.method = (smp_method)_i});

    pthread_t readers[READERS];
    for (size_t i = 0; i < READERS; i++) {
        ck_assert_int_eq(pthread_create(&readers[i], NULL, keep_drawing, &state), 0);
    }
    for (uint32_t version = 1; version <= VERSIONS; version++) {
        move_favourite(&state, version * 997 % ITEMS);
    }
    state.finished = true;
    for (size_t i = 0; i < READERS; i++) pthread_join(readers[i], NULL);

    ck_assert_uint_eq(state.strays, 0);
    smp_population_free(state.population);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, draws_see_one_version_at_a_time, 0, METHOD_COUNT);
}
