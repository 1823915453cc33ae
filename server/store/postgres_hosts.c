/* Choosing which host of the URL to use.
 *
 * A draw is fresh only if its version comes from the host that takes the writes. So a new
 * connection asks all hosts at the same time for their role and timeline, and keeps the best:
 *
 * - A standby may lag, and is used only by an export.
 * - Promoting a standby starts a new timeline. A primary on an earlier timeline than any that this
 *   process has seen was replaced, even if it does not know that yet, and is never used.
 * - A writable primary is used until one of the process's connections to it fails, or a thread that
 *   watches all hosts finds a later timeline. That starts a new generation, and all connections of
 *   earlier generations are closed before their next use.
 * - A read-only primary is up to date only while it has no successor, and one may be promoted at
 *   any moment. So it is used only if every other host has answered or is not running, and only for
 *   one transaction. The next one asks all hosts again. */
#include "proto/base/size.h"
#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/base/threads.h"
#include "server/store/postgres.h"

#include <errno.h>
#include <inttypes.h>
#include <netdb.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

/* A replica leaves a replaced primary within twice this time. */
#define WATCH_INTERVAL_NS (500 * NS_PER_MS)

/* How long a proxy may take to send new connections to a standby that has been promoted. */
#define PROXY_DELAY_NS (60 * NS_PER_SECOND)

/* What the sessions of one store share. */
typedef struct host_choice {
    pthread_mutex_t lock;
    _Atomic uint64_t generation;
    bool has_primary;
    host_address primary; /* the writable host of this generation, or else the last one */
    timeline primary_timeline, latest;
    bool has_had_primary;

    store *store;
    pool watcher;
} host_choice;

typedef enum probe_state {
    PROBE_CONNECTING,
    PROBE_ASKING,
    PROBE_ANSWERED,
    PROBE_NOT_RUNNING, /* nothing listens at the address */
    PROBE_REJECTED,    /* for a reason that only another URL can remove */
    PROBE_FAILED,
} probe_state;

/* The attempt to reach one host. */
typedef struct probe {
    host_address address;
    PGconn *server;
    probe_state state;
    short events; /* that it waits for */
    host_role role;
    timeline timeline;
    bool is_direct;
    char cause[200]; /* why it is not used */

    int64_t asked_ns;
    uint64_t followers;       /* the standbys that it streams to */
    int64_t lost_follower_ns; /* when their number last fell, or 0 */
} probe;

typedef struct survey {
    const store *store;
    host_choice *choice;
    bool is_watch; /* nobody waits for its outcome */
    bool prefers_standby;
    bool has_former_primary;
    size_t count;
    probe *probes;
    struct pollfd *sockets;
} survey;

/* ---- Asking one host ---- */

/* A server that does not allow one of these statements still answers those before it. */
static const char questions[] =
    "SELECT " SQL_HOST_ROLE ", pg_backend_pid();"
    "SELECT left(pg_walfile_name(pg_current_wal_lsn()), 8) AS timeline"
    " WHERE NOT pg_is_in_recovery();"
    "SELECT system_identifier FROM pg_control_system() WHERE NOT pg_is_in_recovery();"
    "SELECT count(*) AS followers FROM pg_stat_replication";

#define NEEDS_LATER_SERVER "samplerd needs PostgreSQL 13 or later"
#define LEAST_SERVER_VERSION 130000

/* libpq gives no code for a failure to connect, only text. That holds the server's SQLSTATE, if the
 * server answered. PgBouncer has one SQLSTATE for everything, so its messages are here too. */
static probe_state state_after(const char *message)
{
    static const char *const rejections[] = {
        " 28000: ", /* no such role, or none allowed from here */
        " 28P01: ", /* a wrong password */
        " 3D000: ", /* no such database */
        " 42501: ", /* no right to connect */
        " 42704: ", /* an unknown option */
        "authentication failed",
        "no password supplied",
        "no such database",
        "no such user",
        "unsupported startup parameter",
        "invalid ",
        "could not parse",
        "definition of service",
        "service file",
        "does not support SSL",
        "certificate ",
        NEEDS_LATER_SERVER,
    };
    for (size_t i = 0; i < COUNT_OF(rejections); i++) {
        if (strstr(message, rejections[i])) return PROBE_REJECTED;
    }
    return strstr(message, "Is the server running") &&
                   (strstr(message, "Connection refused") || strstr(message, "No such file"))
               ? PROBE_NOT_RUNNING
               : PROBE_FAILED;
}

#define NO_ANSWER "no answer in time"

static void set_cause(probe *self, const char *cause)
{
    snprintf(self->cause, sizeof self->cause, "%.*s", first_line_length(cause), cause);
}

static void probe_fail(probe *self, const char *message)
{
    static const char end_of_address[] = " failed: ";
    const char *cause = strstr(message, end_of_address);
    bool has_address = cause && strncmp(message, "connection to ", strlen("connection to ")) == 0;
    set_cause(self, has_address ? cause + strlen(end_of_address) : message);
    self->state = state_after(message);
}

static void ignore_notice(void *context, const char *message)
{
    (void)context, (void)message;
}

static bool probe_start(probe *self, const store_options *options, const host_address *address)
{
    self->address = *address;
    self->state = PROBE_CONNECTING;
    self->events = POLLOUT;
    self->asked_ns = clock_ns();
    set_cause(self, NO_ANSWER);
    if (address->lookup_error) {
        probe_fail(self, gai_strerror(address->lookup_error));
        return true;
    }
    self->server = url_start_connecting(options, address);
    if (!self->server) return false;
    PQsetErrorVerbosity(self->server, PQERRORS_VERBOSE);
    PQsetNoticeProcessor(self->server, ignore_notice, NULL);
    if (PQstatus(self->server) == CONNECTION_BAD) probe_fail(self, PQerrorMessage(self->server));
    return true;
}

static bool ask(probe *self)
{
    self->state = PROBE_ASKING;
    self->timeline = (timeline){0};
    set_cause(self, NO_ANSWER);
    return PQsendQuery(self->server, questions);
}

static bool continue_connecting(probe *self)
{
    PostgresPollingStatusType status = PQconnectPoll(self->server);
    self->events = status == PGRES_POLLING_WRITING ? POLLOUT : POLLIN;
    if (status != PGRES_POLLING_OK) return status != PGRES_POLLING_FAILED;
    if (PQserverVersion(self->server) >= LEAST_SERVER_VERSION) return ask(self);
    probe_fail(self, NEEDS_LATER_SERVER);
    return true;
}

static uint64_t number_in(const PGresult *row, int column, int base)
{
    return strtoull(PQgetvalue(row, 0, column), NULL, base);
}

static void take_answer(probe *self, const PGresult *row)
{
    const char *subject = PQfname(row, 0);
    if (strcmp(subject, "timeline") == 0) {
        self->timeline.number = number_in(row, 0, 16);
    } else if (strcmp(subject, "system_identifier") == 0) {
        self->timeline.system = number_in(row, 0, 10);
    } else if (strcmp(subject, "followers") == 0) {
        if (number_in(row, 0, 10) < self->followers) self->lost_follower_ns = clock_ns();
        self->followers = number_in(row, 0, 10);
    } else {
        self->role = (host_role)number_in(row, 0, 10);
        /* A pooler makes up the process id that it tells its clients. */
        self->is_direct = number_in(row, 1, 10) == (uint64_t)PQbackendPID(self->server);
        self->cause[0] = '\0';
    }
}

static bool continue_asking(probe *self)
{
    if (!PQconsumeInput(self->server)) return false;
    while (!PQisBusy(self->server)) {
        PGresult *result = PQgetResult(self->server);
        if (!result) {
            self->state = PROBE_ANSWERED;
            return self->cause[0] == '\0' && PQstatus(self->server) == CONNECTION_OK;
        }
        if (PQntuples(result) == 1) take_answer(self, result);
        PQclear(result);
    }
    return true;
}

static void probe_continue(probe *self)
{
    bool ok = self->state == PROBE_CONNECTING ? continue_connecting(self) : continue_asking(self);
    if (!ok) probe_fail(self, PQerrorMessage(self->server));
}

static bool is_pending(const probe *self)
{
    return self->state < PROBE_ANSWERED;
}

/* ---- Asking all hosts ---- */

static bool is_earlier(timeline a, timeline b)
{
    return a.system == b.system && a.number > 0 && a.number < b.number;
}

static bool is_same_name(const host_address *a, const host_address *b)
{
    return strcmp(a->name, b->name) == 0 && strcmp(a->port, b->port) == 0;
}

static bool is_same_address(const host_address *a, const host_address *b)
{
    return is_same_name(a, b) && strcmp(a->numeric, b->numeric) == 0;
}

static bool is_ipv6(const probe *host)
{
    return strchr(host->address.numeric, ':');
}

/* A name's IPv4 and IPv6 addresses lead to the same hosts, so answers by either are enough. */
static bool is_role_known(const survey *self, const probe *host)
{
    if (host->state == PROBE_ANSWERED || host->state == PROBE_NOT_RUNNING) return true;
    for (const probe *twin = self->probes; twin < self->probes + self->count; twin++) {
        if (twin->state == PROBE_ANSWERED && host->address.name[0] &&
            is_same_name(&twin->address, &host->address) && is_ipv6(twin) != is_ipv6(host))
            return true;
    }
    return false;
}

static bool are_all_roles_known(const survey *self)
{
    for (size_t i = 0; i < self->count; i++) {
        if (!is_role_known(self, &self->probes[i])) return false;
    }
    return true;
}

static bool has_found_primary(const survey *self)
{
    for (const probe *host = self->probes; host < self->probes + self->count; host++) {
        if (host->state == PROBE_ANSWERED && host->role != ROLE_STANDBY) return true;
    }
    return false;
}

/* These two need the choice's lock. */

static bool is_chosen_primary(const host_choice *choice, const probe *host)
{
    return choice->has_primary && host->role == ROLE_WRITABLE &&
           is_same_address(&choice->primary, &host->address);
}

static void start_generation(host_choice *choice)
{
    choice->generation++;
    choice->has_primary = false;
}

/* Once a host that can be used has answered, the others get a quarter of the timeout to show a
 * later timeline. If it is the primary of this generation, they have had that chance already. */
static int64_t deadline_after(const survey *self, const probe *host)
{
    const store_options *options = &self->store->options;
    if (has_found_primary(self) && are_all_roles_known(self)) return clock_ns();
    if (host->state != PROBE_ANSWERED || host->role != ROLE_WRITABLE) return NEVER;
    pthread_mutex_lock(&self->choice->lock);
    bool is_former = is_earlier(host->timeline, self->choice->latest);
    bool is_chosen = is_chosen_primary(self->choice, host) && !options->read_only;
    pthread_mutex_unlock(&self->choice->lock);
    if (is_former) return NEVER;
    return clock_ns() + (is_chosen ? 0 : options->timeout_ms * NS_PER_MS / 4);
}

/* Fills in the sockets to wait for, and returns whether there are any. */
static bool list_sockets(survey *self)
{
    bool any = false;
    for (size_t i = 0; i < self->count; i++) {
        const probe *host = &self->probes[i];
        int socket = is_pending(host) ? PQsocket(host->server) : -1;
        self->sockets[i] = (struct pollfd){.fd = socket, .events = host->events};
        any |= is_pending(host);
    }
    return any;
}

static void await_answers(survey *self, int64_t deadline)
{
    for (int ms; list_sockets(self) && (ms = clock_ms_until(deadline)) > 0;) {
        if (poll(self->sockets, self->count, ms) < 0 && errno != EINTR) return;
        for (size_t i = 0; i < self->count; i++) {
            if (!self->sockets[i].revents) continue;
            probe_continue(&self->probes[i]);
            int64_t sooner = self->is_watch ? NEVER : deadline_after(self, &self->probes[i]);
            if (sooner < deadline) deadline = sooner;
        }
    }
}

/* ---- Choosing ---- */

static bool is_replaced(const survey *self, const probe *host)
{
    for (size_t i = 0; i < self->count; i++) {
        if (is_earlier(host->timeline, self->probes[i].timeline)) return true;
    }
    return is_earlier(host->timeline, self->choice->latest);
}

/* For a host that has answered: why it cannot be used, or NULL. */
static const char *objection_to(const survey *self, const probe *host)
{
    if (is_replaced(self, host)) return "a former primary, on an earlier timeline";
    if (host->role == ROLE_WRITABLE || self->store->options.read_only) return NULL;
    if (host->role == ROLE_STANDBY) return "a standby";
    return are_all_roles_known(self) ? NULL : "read-only, and another host may have replaced it";
}

static int rank_of(const survey *self, const probe *host)
{
    if (self->prefers_standby && host->role == ROLE_STANDBY) return ROLE_WRITABLE + 2;
    return (int)host->role + is_chosen_primary(self->choice, host);
}

/* Of equally good hosts, returns the first. NULL if none can be used. */
static probe *find_best(survey *self)
{
    probe *best = NULL;
    for (probe *host = self->probes; host < self->probes + self->count; host++) {
        if (host->state != PROBE_ANSWERED) continue;
        self->has_former_primary |= is_replaced(self, host);
        const char *objection = objection_to(self, host);
        if (objection) {
            set_cause(host, objection);
        } else if (!best || rank_of(self, host) > rank_of(self, best)) {
            best = host;
        }
    }
    return best;
}

static const char *name_of(const host_address *address)
{
    if (address->name[0]) return address->name;
    return address->numeric[0] ? address->numeric : "the local socket";
}

/* Without timelines, only the address tells one primary from another. */
static bool is_other_primary(const host_choice *choice, const probe *best)
{
    timeline was = choice->primary_timeline, is = best->timeline;
    if (was.number != is.number || was.system != is.system) return true;
    return !(is.number ? is_same_name : is_same_address)(&choice->primary, &best->address);
}

static void record_choice(const survey *self, const probe *best)
{
    host_choice *choice = self->choice;
    bool has_changed = choice->has_had_primary && is_other_primary(choice, best);
    if (choice->has_primary && (has_changed || !is_chosen_primary(choice, best)))
        start_generation(choice);
    if (has_changed && !self->store->options.read_only) {
        choice->store->failovers++;
        log_info("the store's primary is now %s port %s on timeline %" PRIu64
                 "; it was %s port %s on timeline %" PRIu64,
                 name_of(&best->address), best->address.port, best->timeline.number,
                 name_of(&choice->primary), choice->primary.port, choice->primary_timeline.number);
    }
    if (!choice->has_had_primary && best->role != ROLE_STANDBY && best->timeline.number == 0)
        log_warning("the store's primary does not tell its timeline, so a promotion will go "
                    "unnoticed; grant EXECUTE on pg_current_wal_lsn and pg_walfile_name");
    choice->has_had_primary = true;
    choice->has_primary = best->role == ROLE_WRITABLE;
    choice->primary = best->address;
    choice->primary_timeline = best->timeline;
    if (best->timeline.number > 0) choice->latest = best->timeline;
}

static bool adopt_best(survey *self, postgres_connection *out)
{
    pthread_mutex_lock(&self->choice->lock);
    probe *best = find_best(self);
    if (best) record_choice(self, best);
    out->generation = self->choice->generation;
    pthread_mutex_unlock(&self->choice->lock);
    if (!best) return false;

    out->server = best->server;
    out->role = best->role;
    out->timeline = best->timeline;
    out->is_direct = best->is_direct;
    best->server = NULL;
    return true;
}

/* ---- Failing ---- */

static void describe_host(const probe *host, char *out, size_t size)
{
    const host_address *address = &host->address;
    if (snprintf(out, size, "%s port %s: %s; ", name_of(address), address->port, host->cause) >=
        (int)size) {
        memcpy(out + size - sizeof "; ", "; ", sizeof "; ");
    }
}

static bool repeats_previous(const survey *self, size_t i)
{
    const probe *a = &self->probes[i - 1], *b = &self->probes[i];
    return a->address.name[0] && is_same_name(&a->address, &b->address) &&
           strcmp(a->cause, b->cause) == 0;
}

/* The message has a fixed size. Each host may use an equal share of the space that is left. */
static bool fail_on_all_hosts(const survey *self, problem *why)
{
    enum { MIN_SHARE = 16, SIZE = sizeof why->detail - 100 };
    char causes[SIZE + MIN_SHARE] = "";
    bool is_rejected = false;
    for (size_t i = 0; i < self->count; i++) {
        is_rejected |= self->probes[i].state == PROBE_REJECTED;
        size_t used = strlen(causes);
        if (used >= SIZE || (i > 0 && repeats_previous(self, i))) continue;
        size_t share = size_max((SIZE - used) / (self->count - i), MIN_SHARE);
        describe_host(&self->probes[i], causes + used, share);
    }
    return FAIL(why, is_rejected ? PROBLEM_BAD_FIELD : PROBLEM_UNAVAILABLE, "cannot reach %s: %s%s",
                self->store->name, causes, is_rejected ? "check the setting store" : "try again");
}

/* ---- Surveys ---- */

/* Moves the probe of that address, if there is one, out of an earlier survey. */
static probe take_probe(survey *earlier, const host_address *address)
{
    for (probe *host = earlier->probes; host < earlier->probes + earlier->count; host++) {
        if (!is_same_address(&host->address, address)) continue;
        probe taken = *host;
        host->server = NULL;
        return taken;
    }
    return (probe){0};
}

/* A promoted standby stops following its primary. A proxy at the primary's address may then send
 * new connections to that standby and leave the old ones, so only a new one shows the change. */
static bool can_ask_again(const probe *self)
{
    return self->state == PROBE_ANSWERED &&
           (!self->lost_follower_ns || clock_ns() - self->lost_follower_ns > PROXY_DELAY_NS);
}

/* Keeps the probe's connection if that is of any use. False when out of memory. */
static bool probe_renew(probe *self, const store_options *options, const host_address *address)
{
    bool is_overdue = clock_ns() - self->asked_ns > options->timeout_ms * NS_PER_MS;
    if (self->server && is_pending(self) && !is_overdue) return true;
    self->asked_ns = clock_ns();
    if (self->server && can_ask_again(self) && ask(self)) return true;
    PQfinish(self->server);
    self->server = NULL;
    return probe_start(self, options, address);
}

static void end_survey(survey *self)
{
    for (size_t i = 0; i < self->count; i++) PQfinish(self->probes[i].server);
    free(self->probes);
    free(self->sockets);
}

/* Looks the hosts up, and starts to ask each. `self` has no probes, or those of an earlier call. */
static bool start_survey(survey *self, problem *why)
{
    const store_options *options = &self->store->options;
    buffer addresses = {0};
    survey earlier = *self;
    bool ok = url_list_addresses(options, &addresses, &self->prefers_standby, why);
    size_t count = size_max(addresses.size / sizeof(host_address), 1);
    self->prefers_standby &= options->read_only;
    self->probes = calloc(count, sizeof *self->probes);
    self->sockets = calloc(count, sizeof *self->sockets);
    ok = ok && ((self->probes && self->sockets) || FAIL_NO_MEMORY(why));
    for (self->count = 0; ok && self->count < count; self->count++) {
        const host_address *address = (const host_address *)addresses.data + self->count;
        self->probes[self->count] = take_probe(&earlier, address);
        ok = probe_renew(&self->probes[self->count], options, address) || FAIL_NO_MEMORY(why);
    }
    end_survey(&earlier);
    buffer_free(&addresses);
    return ok;
}

/* ---- Watching for a promotion ---- */

static void note_timelines(const survey *self)
{
    host_choice *choice = self->choice;
    pthread_mutex_lock(&choice->lock);
    for (const probe *host = self->probes; host < self->probes + self->count; host++) {
        if (host->state != PROBE_ANSWERED || !is_earlier(choice->latest, host->timeline)) continue;
        choice->latest = host->timeline;
        start_generation(choice);
    }
    pthread_mutex_unlock(&choice->lock);
}

/* A replaced primary may go on answering, and then no failure makes a session look elsewhere. */
static void watch(pool *self)
{
    host_choice *choice = OWNER_OF(self, host_choice, watcher);
    survey all = {.store = choice->store, .choice = choice, .is_watch = true};
    int64_t due = clock_ns() + WATCH_INTERVAL_NS;
    while (queue_take_all(&self->queue, due, &(task_list){0})) {
        due = clock_ns() + WATCH_INTERVAL_NS;
        if (!start_survey(&all, &(problem){0})) continue;
        await_answers(&all, due);
        note_timelines(&all);
    }
    end_survey(&all);
}

/* ---- The interface ---- */

/* A standby may be promoted just after it has answered. Its primary can then be known as replaced
 * before the choice is made, so that no host seems usable. That sets *may_be_outdated. */
static bool ask_all_hosts(postgres_connection *self, bool *may_be_outdated, problem *why)
{
    const store *owner = self->base.store;
    survey all = {.store = owner, .choice = owner->driver_state};
    bool ok = start_survey(&all, why);
    if (ok) {
        await_answers(&all, clock_ns() + owner->options.timeout_ms * NS_PER_MS);
        ok = adopt_best(&all, self) || fail_on_all_hosts(&all, why);
    }
    *may_be_outdated = all.has_former_primary && are_all_roles_known(&all);
    end_survey(&all);
    return ok;
}

bool hosts_connect(postgres_connection *self, problem *why)
{
    bool may_be_outdated;
    return ask_all_hosts(self, &may_be_outdated, why) ||
           (may_be_outdated && ask_all_hosts(self, &may_be_outdated, why));
}

bool hosts_claim(store *self, problem *why)
{
    host_choice *choice = self->driver_state = malloc(sizeof *choice);
    if (!choice) return FAIL_NO_MEMORY(why);
    *choice = (host_choice){.lock = PTHREAD_MUTEX_INITIALIZER, .store = self};
    return url_check(self, why) &&
           (self->options.read_only || pool_start(&choice->watcher, "host watcher", 1, watch, why));
}

void hosts_release(store *self)
{
    host_choice *choice = self->driver_state;
    pool_stop(&choice->watcher);
}

bool hosts_choice_holds(const postgres_connection *self)
{
    if (!self->was_used || self->base.store->options.read_only) return true;
    const host_choice *choice = self->base.store->driver_state;
    return self->role == ROLE_WRITABLE && self->generation == choice->generation;
}

bool hosts_is_replaced(const postgres_connection *self)
{
    host_choice *choice = self->base.store->driver_state;
    pthread_mutex_lock(&choice->lock);
    bool is_replaced = is_earlier(self->timeline, choice->latest);
    pthread_mutex_unlock(&choice->lock);
    return is_replaced;
}

void hosts_withdraw_choice(const postgres_connection *self)
{
    host_choice *choice = self->base.store->driver_state;
    pthread_mutex_lock(&choice->lock);
    if (self->role == ROLE_WRITABLE && self->generation == choice->generation) {
        start_generation(choice);
    }
    pthread_mutex_unlock(&choice->lock);
}
