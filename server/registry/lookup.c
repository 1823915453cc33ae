#include "server/registry/lookup.h"

#include "server/base/clock.h"
#include "server/base/log.h"

#define MAX_CHECKED_AT_ONCE 512
#define PING_INTERVAL_NS NS_PER_SECOND
#define RECONNECT_INTERVAL_NS (200 * NS_PER_MS)

static store_job_function serve_quickly, serve_slowly;

static lookup *lookup_of(task *waiting)
{
    return OWNER_OF(waiting, lookup, job.task);
}

/* ---- Reading an entry from the store ---- */

static sync_result read_entry(registry *owner, store_session *session, entry *target, pace how,
                              problem *why)
{
    int64_t began = clock_ns();
    store_record record;
    bool ok =
        store_begin_read(session, why) && sync_read_record(session, &target->id, &record, why);
    sync_result result = ok ? sync_entry(owner, session, target, &record, how, why) : SYNC_FAILED;
    store_rollback(session);
    if (result == SYNC_DONE) registry_confirm(owner, target, began);
    return result;
}

static bool lacks_memory(sync_result result, const problem *why)
{
    return result == SYNC_FAILED && why->code == PROBLEM_OUT_OF_SPACE;
}

/* Tables that fit in memory one at a time may not fit together, so a load gets a turn alone. */
static sync_result read_slowly(registry *owner, store_session *session, entry *target, problem *why)
{
    pthread_rwlock_rdlock(&owner->loading);
    sync_result result = read_entry(owner, session, target, PACE_SLOW, why);
    if (lacks_memory(result, why)) {
        pthread_rwlock_unlock(&owner->loading);
        pthread_rwlock_wrlock(&owner->loading);
        result = read_entry(owner, session, target, PACE_SLOW, why);
    }
    pthread_rwlock_unlock(&owner->loading);
    return result;
}

static sync_result refresh(lookup *leader, registry *owner, store_session *session, pace how,
                           problem *why)
{
    if (!registry_is_reachable(owner, why)) return SYNC_FAILED;
    leader->is_editing = leader->is_editing || entry_begin_editing(leader->found);
    if (!leader->is_editing) return SYNC_TOO_SLOW;
    sync_result result = how == PACE_QUICK ? read_entry(owner, session, leader->found, how, why)
                                           : read_slowly(owner, session, leader->found, why);
    if (how == PACE_QUICK && lacks_memory(result, why)) return SYNC_TOO_SLOW;
    if (result == SYNC_FAILED) registry_report_read(owner, why);
    return result;
}

static int64_t latest_since(const lookup *leader, const task_list *lookups)
{
    int64_t latest = leader->since;
    for (task *each = lookups->first; each; each = each->next) {
        if (lookup_of(each)->since > latest) latest = lookup_of(each)->since;
    }
    return latest;
}

static void stop_editing(lookup *leader)
{
    if (leader->is_editing) entry_end_editing(leader->found);
    leader->is_editing = false;
}

/* The leader tries again, on a loader unless all that it lacked was `editing`. */
static void retry(lookup *leader, registry *owner, pace how)
{
    entry *target = leader->found;
    bool is_quick = how == PACE_QUICK && !leader->is_editing;
    if (leader->is_editing && !entry_is_held_up(target)) stop_editing(leader);
    job_pool_park(is_quick ? &owner->readers : &owner->loaders, &leader->job,
                  is_quick ? serve_quickly : serve_slowly, target,
                  leader->is_editing ? TURN_TO_CHANGE : TURN_TO_EDIT);
}

/* One lookup, the leader, goes to a thread on behalf of all that wait for its entry when that
 * thread begins. The first of those that came later leads next. */
static void serve_waiting(lookup *leader, registry *owner, store_session *session, pace how)
{
    entry *target = leader->found;
    pthread_mutex_lock(&owner->queues_lock);
    task_list served = target->waiting;
    target->waiting = (task_list){0};
    pthread_mutex_unlock(&owner->queues_lock);

    problem why;
    sync_result result = entry_is_current(target, latest_since(leader, &served))
                             ? SYNC_DONE
                             : refresh(leader, owner, session, how, &why);
    if (result == SYNC_TOO_SLOW) {
        pthread_mutex_lock(&owner->queues_lock);
        task_list_join(&target->waiting, served);
        pthread_mutex_unlock(&owner->queues_lock);
        retry(leader, owner, how);
        return;
    }
    stop_editing(leader);

    pthread_mutex_lock(&owner->queues_lock);
    task *next = task_list_pop(&target->waiting);
    target->refresh_is_due = next;
    pthread_mutex_unlock(&owner->queues_lock);
    if (next) job_pool_push(&owner->readers, &lookup_of(next)->job, serve_quickly);

    task_list_push(&served, &leader->job.task);
    for (task *each; (each = task_list_pop(&served));)
        outcome_deliver_result(lookup_of(each)->outcome, result == SYNC_DONE ? NULL : &why);
}

static void serve_quickly(store_job *job, registry *owner, store_session *session)
{
    serve_waiting(lookup_of(&job->task), owner, session, PACE_QUICK);
}

static void serve_slowly(store_job *job, registry *owner, store_session *session)
{
    serve_waiting(lookup_of(&job->task), owner, session, PACE_SLOW);
}

static void wait_for_reading(lookup *self, registry *owner)
{
    pthread_mutex_lock(&owner->queues_lock);
    bool is_first = !self->found->refresh_is_due;
    self->found->refresh_is_due = true;
    if (!is_first) task_list_push(&self->found->waiting, &self->job.task);
    pthread_mutex_unlock(&owner->queues_lock);
    if (is_first) job_pool_push(&owner->readers, &self->job, serve_quickly);
}

/* ---- Checking revisions ---- */

typedef struct check {
    task_list lookups;
    size_t count;
    entry *entries[MAX_CHECKED_AT_ONCE]; /* in use until the check ends */
    store_head heads[MAX_CHECKED_AT_ONCE];
} check;

/* Lists the id, unless it is listed already or not in memory. */
static void add_id(check *self, registry *owner, const ident *id)
{
    for (size_t i = 0; i < self->count; i++) {
        if (ident_equals(&self->heads[i].id, id)) return;
    }
    self->entries[self->count] = cache_find(&owner->cache, id);
    if (self->entries[self->count]) self->heads[self->count++].id = *id;
}

/* Takes lookups from the backlog, and lists the ids that they want. */
static void gather(check *self, registry *owner, task_list *backlog)
{
    self->count = 0;
    for (task *each; self->count < MAX_CHECKED_AT_ONCE && (each = task_list_pop(backlog));) {
        task_list_push(&self->lookups, each);
        const lookup *wanted = lookup_of(each);
        add_id(self, owner, &wanted->id);
        for (size_t i = 0; i < wanted->upcoming.count && self->count < MAX_CHECKED_AT_ONCE; i++)
            add_id(self, owner, &wanted->upcoming.ids[i]);
    }
}

static bool ask_store(check *self, registry *owner, store_session *session, problem *why)
{
    int64_t began = clock_ns();
    bool ok = store_read_heads(session, self->heads, self->count, why);
    if (!ok) registry_report(owner, why);
    bool is_cut_off = !ok && why->code == PROBLEM_UNAVAILABLE;
    if (atomic_exchange(&owner->is_cut_off, is_cut_off) && ok) log_info("the store answers again");

    for (size_t i = 0; ok && i < self->count; i++) {
        entry_confirm(self->entries[i], self->heads[i].revision, began);
    }
    counter_add(&owner->counters->version_checks, ok && self->count > 0);
    return ok;
}

static void check_some(registry *owner, store_session *session, task_list *backlog)
{
    check round;
    round.lookups = (task_list){0};
    gather(&round, owner, backlog);
    problem why;
    bool ok = (round.count == 0 || registry_is_reachable(owner, &why)) &&
              ask_store(&round, owner, session, &why);
    for (size_t i = 0; i < round.count; i++) cache_release(&owner->cache, round.entries[i]);

    for (task *each; (each = task_list_pop(&round.lookups));) {
        lookup *waiting = lookup_of(each);
        if (ok && !entry_is_current(waiting->found, waiting->since)) {
            wait_for_reading(waiting, owner);
        } else {
            outcome_deliver_result(waiting->outcome, ok ? NULL : &why);
        }
    }
}

static void checker_main(pool *self)
{
    registry *owner = OWNER_OF(self, registry, checker);
    store_session *session = registry_take_session(owner);
    task_list backlog = {0};
    for (int64_t due = 0; queue_take_all(&self->queue, due, &backlog);) {
        do {
            check_some(owner, session, &backlog);
        } while (backlog.first);
        due = clock_ns() +
              (atomic_load(&owner->is_cut_off) ? RECONNECT_INTERVAL_NS : PING_INTERVAL_NS);
    }
}

bool checker_start(registry *owner, problem *why)
{
    return !owner->is_shared || pool_start(&owner->checker, "checker", 1, checker_main, why);
}

/* ---- The caller's side ---- */

bool lookup_try(lookup *self, registry *owner)
{
    if (!self->found) self->found = cache_find(&owner->cache, &self->id);
    return self->found && entry_is_current(self->found, self->since);
}

static bool prepare_to_wait(lookup *self, registry *owner, problem *why)
{
    if (!registry_is_reachable(owner, why)) return false;
    if (!self->found) self->found = cache_acquire(&owner->cache, &self->id);
    return self->found || FAIL_NO_MEMORY(why);
}

void lookup_start(lookup *self, registry *owner)
{
    if (!prepare_to_wait(self, owner, &self->outcome->why)) {
        outcome_deliver(self->outcome, false);
    } else if (owner->is_shared && entry_is_current(self->found, INT64_MIN)) {
        queue_push(&owner->checker.queue, &self->job.task);
    } else {
        wait_for_reading(self, owner);
    }
}

void lookup_end(lookup *self, registry *owner)
{
    cache_release(&owner->cache, self->found);
    self->found = NULL;
}

/* ---- Queries ---- */

static void run_query(store_job *job, registry *owner, store_session *session)
{
    record_query *self = OWNER_OF(job, record_query, job);
    problem *why = &self->outcome->why;
    bool is_reachable = registry_is_reachable(owner, why);
    bool ok = is_reachable && self->answer(self, session, why);
    if (is_reachable && !ok) registry_report_read(owner, why);
    outcome_deliver(self->outcome, ok);
}

static void start_query(record_query *self, registry *owner)
{
    if (registry_is_reachable(owner, &self->outcome->why)) {
        job_pool_push(&owner->readers, &self->job, run_query);
    } else {
        outcome_deliver(self->outcome, false);
    }
}

bool query_try_describe(record_query *self, registry *owner, int64_t since)
{
    entry *held = cache_find(&owner->cache, &self->id);
    if (held && entry_is_current(held, since)) {
        entry_begin_reading(held);
        self->found = held->about;
        entry_end_reading(held);
    }
    cache_release(&owner->cache, held);
    return self->found.revision.version > 0;
}

static bool describe(record_query *self, store_session *session, problem *why)
{
    store_record record;
    if (!sync_read_record(session, &self->id, &record, why)) return false;
    self->found = record.description;
    return self->found.revision.version > 0 || fail_not_found(&self->id, why);
}

void query_describe(record_query *self, registry *owner)
{
    self->answer = describe;
    start_query(self, owner);
}

static bool list(record_query *self, store_session *session, problem *why)
{
    return store_list(session, &self->which, clock_wall_ms(), self->visit, self->context, why);
}

void query_list(record_query *self, registry *owner)
{
    self->answer = list;
    start_query(self, owner);
}
