/* Opening a store: the choice of driver, the schema and its format version. */
#include "proto/base/size.h"
#include "server/store/format.h"
#include "server/store/session.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The columns beside `record` and `receipt` repeat what the database has to search by. */
static const char *const schema[] = {
    "CREATE TABLE samplerd_format (version bigint NOT NULL)",

    "CREATE TABLE samplerd_distributions (id bytea NOT NULL PRIMARY KEY,"
    " version bigint NOT NULL, tag bigint NOT NULL, name bytea, expires_ms bigint,"
    " record bytea NOT NULL, manifest bytea NOT NULL)",

    "CREATE INDEX samplerd_distributions_by_name ON samplerd_distributions (name, id)"
    " WHERE name IS NOT NULL",

    "CREATE INDEX samplerd_distributions_by_expiry ON samplerd_distributions (expires_ms)"
    " WHERE expires_ms IS NOT NULL",

    "CREATE TABLE samplerd_chunks (id bytea NOT NULL, part bigint NOT NULL,"
    " version bigint NOT NULL, number bigint NOT NULL, data bytea NOT NULL,"
    " PRIMARY KEY (id, part, version, number))",

    "CREATE TABLE samplerd_receipts (id bytea NOT NULL PRIMARY KEY,"
    " expires_ms bigint NOT NULL, receipt bytea NOT NULL)",

    "CREATE INDEX samplerd_receipts_by_expiry ON samplerd_receipts (expires_ms)",
};

static bool run(store_session *session, const char *text, problem *why)
{
    return session_query(session, &(sql_query){.text = text}, why);
}

static bool find_schema(store_session *session, bool *exists, problem *why)
{
    sql_query tables = {.text = session->store->driver->list_tables};
    if (!session_query(session, &tables, why)) return false;
    *exists = tables.rows > 0;
    return true;
}

static bool create_tables(store_session *session, problem *why)
{
    for (size_t i = 0; i < COUNT_OF(schema); i++) {
        if (!run(session, schema[i], why)) return false;
    }
    const char *last = session->store->driver->after_create;
    return (!last || run(session, last, why)) &&
           SESSION_EXECUTE(session, why, "INSERT INTO samplerd_format VALUES ($1)",
                           sql_integer(FORMAT_VERSION));
}

static bool ensure_schema(store_session *session, problem *why)
{
    bool exists;
    if (!find_schema(session, &exists, why)) return false;
    if (exists) return true;
    if (session->store->options.read_only) {
        return FAIL(why, PROBLEM_BAD_FIELD, "%s has never been used; check the setting store",
                    session->store->name);
    }
    /* Of replicas that start together, the first to hold this lock does the work. */
    static const ident schema_key;
    if (!store_begin_write(session, &schema_key, 1, why)) return false;
    bool ok = find_schema(session, &exists, why) && (exists || create_tables(session, why));
    return session_finish(session, ok, why);
}

static bool check_format(store_session *session, problem *why)
{
    int64_t version = 0;
    sql_query query = {
        .text = "SELECT max(version) FROM samplerd_format",
        .visit = sql_take_integer,
        .context = &version,
    };
    if (!session_query(session, &query, why)) return false;
    if (version > FORMAT_VERSION) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "%s has format %" PRId64 ", which is newer than this samplerd's %d; "
                    "run a newer samplerd",
                    session->store->name, version, FORMAT_VERSION);
    }
    if (version < 1) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "%s is damaged: it has no format version; " DAMAGE_ADVICE,
                    session->store->name);
    }
    return run(session,
               "SELECT 1 FROM samplerd_distributions, samplerd_chunks, samplerd_receipts LIMIT 0",
               why);
}

static bool examine(store *self, problem *why)
{
    store_session *session = store_session_new(self);
    if (!session) return FAIL_NO_MEMORY(why);
    /* An export checks all that it reads, and may rescue the data from around some damage. */
    bool inspects = self->driver->inspect && !self->options.read_only;
    self->accepted = ensure_schema(session, why) && check_format(session, why) &&
                     (!inspects || self->driver->inspect(session->link, why));
    store_session_free(session);
    return self->accepted;
}

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Taking a mistyped URL for a folder would start an empty store, named after a password. */
static bool choose_driver(store *self, problem *why)
{
    const char *location = self->location;
    if (starts_with(location, "postgresql://") || starts_with(location, "postgres://")) {
        self->driver = &postgres_driver;
        return true;
    }
    static const char *const signs[] = {
        "://", "postgresql:", "postgres:", "host=", "dbname=", "password=",
    };
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        if (!strcasestr(location, signs[i])) continue;
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "store names a database in a form that samplerd does not read; give a folder, "
                    "or postgresql://USER:PASSWORD@HOST/DATABASE");
    }
    self->driver = &sqlite_driver;
    return true;
}

bool store_open(store **out, const store_options *options, problem *why)
{
    *out = NULL;
    store *self = malloc(sizeof *self);
    if (!self) return FAIL_NO_MEMORY(why);
    *self = (store){.options = *options, .location = strdup(options->location), .lock = -1};
    self->options.location = self->location;

    bool ok = (self->location || FAIL_NO_MEMORY(why)) && choose_driver(self, why) &&
              self->driver->claim(self, why) && examine(self, why);
    if (!ok) {
        store_close(self);
        return false;
    }
    *out = self;
    return true;
}

void store_close(store *self)
{
    if (!self) return;
    if (self->lock >= 0) close(self->lock);
    free(self->driver_state);
    free(self->location);
    free(self);
}

bool store_is_shared(const store *self)
{
    return self->driver->shared;
}
