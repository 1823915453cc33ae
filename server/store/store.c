/* Opening a store: the choice of its driver, and the check of its format. */
#include "proto/base/size.h"
#include "proto/json/print.h"
#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/store/tables.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* ---- The format ---- */

/* Of replicas that start together, the first to lock this key creates or migrates the tables. */
static const ident schema_key;

/* Sets the store's format, to 0 if it has no tables. */
static bool read_format(store_session *session, problem *why)
{
    store *self = session->store;
    self->format = 0;
    sql_query tables = {.text = self->driver->list_tables};
    sql_query version = {.text = "SELECT max(version) FROM samplerd_format",
                         .visit = sql_take_integer,
                         .context = &self->format};
    if (!session_query(session, &tables, why)) return false;
    if (tables.rows == 0) return true;
    if (!session_query(session, &version, why)) return false;
    if (self->format > FORMAT_VERSION) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "%s has format %" PRId64 ", which is newer than this samplerd's %d; "
                    "run a newer samplerd",
                    self->name, self->format, FORMAT_VERSION);
    }
    return self->format > 0 ||
           FAIL(why, PROBLEM_DAMAGED_STORE,
                "%s is damaged: it has no format version; " DAMAGE_ADVICE, self->name);
}

/* One transaction, so that whatever ends it early leaves the store as it was. */
static bool bring_up_to_date(store_session *session, problem *why)
{
    store *self = session->store;
    bool ok = session_begin(session, TRANSACTION_IMPORT, &schema_key, 1, NULL, why) &&
              read_format(session, why);
    bool migrates = ok && self->format > 0 && self->format < FORMAT_VERSION;
    if (ok && self->format == 0) ok = schema_create(session, why);
    if (migrates) {
        log_info("migrating %s from format %" PRId64 " to format %d", self->name, self->format,
                 FORMAT_VERSION);
        ok = migrate_tables(session, why);
    }
    ok = session_finish(session, ok, why);
    if (migrates && ok) log_info("migrated %s to format %d", self->name, FORMAT_VERSION);
    if (migrates && !ok) log_warning("the migration has stopped; the next start tries again");
    self->format = FORMAT_VERSION;
    return ok;
}

static bool prepare(store_session *session, problem *why)
{
    const store *self = session->store;
    if (!read_format(session, why)) return false;
    /* An export checks all that it reads, and may rescue the data from around some damage. */
    if (self->options.read_only) {
        return self->format > 0 ||
               FAIL(why, PROBLEM_BAD_FIELD, "%s has never been used; check the setting store",
                    self->name);
    }
    sql_query every_table = {.text = "SELECT 1 FROM samplerd_distributions, samplerd_chunks,"
                                     " samplerd_receipts, samplerd_garbage LIMIT 0"};
    return (!self->driver->inspect || self->driver->inspect(session->link, why)) &&
           (self->format == FORMAT_VERSION || bring_up_to_date(session, why)) &&
           session_query(session, &every_table, why);
}

static bool examine(store *self, problem *why)
{
    store_session *session = store_session_new(self);
    if (!session) return FAIL_NO_MEMORY(why);
    self->accepted = prepare(session, why);
    store_session_free(session);
    return self->accepted;
}

/* ---- Opening ---- */

/* Taking a mistyped URL for a folder would start an empty store, named after a password. */
static bool choose_driver(store *self, problem *why)
{
    span location = span_of(self->location);
    if (span_starts_with(location, "postgresql://") || span_starts_with(location, "postgres://")) {
        self->driver = &postgres_driver;
        return true;
    }
    static const char *const signs[] = {
        "://", "postgresql:", "postgres:", "host=", "dbname=", "password=",
    };
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        if (!strcasestr(self->location, signs[i])) continue;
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
    *self = (store){.options = *options, .location = strdup(options->location)};
    self->options.location = self->location;
    self->opened_ms = clock_wall_ms();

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
    if (self->driver_state) self->driver->release(self);
    free(self->driver_state);
    free(self->location);
    free(self);
}

bool store_is_shared(const store *self)
{
    return self->driver->shared;
}

uint64_t store_failovers(const store *self)
{
    return self->failovers;
}

int64_t store_fault_time(const store *self)
{
    return self->fault_time;
}

unsigned store_timeout_ms(const store *self)
{
    return self->options.timeout_ms;
}

/* ---- Backups, of any format ---- */

bool store_export(store_session *session, FILE *out, size_t *count, problem *why)
{
    bool is_current = session->store->format == FORMAT_VERSION;
    bool ok = store_begin_read(session, why) &&
              (is_current ? backup_write : migration_export)(session, out, count, why);
    store_rollback(session);
    return ok;
}

static bool check_found(const import_request *request, problem *why)
{
    return !request->only || request->imported + request->skipped > 0 ||
           FAIL(why, PROBLEM_NOT_FOUND,
                "the backup has no distribution %s, so nothing was imported",
                text_of_ident(request->only).text);
}

bool store_import(store_session *session, FILE *in, import_request *request, problem *why)
{
    request->imported = request->skipped = 0;
    importer into = {session, request, .skipped = session_buffer(session)};
    buffer scratch = session_buffer(session);
    uint64_t format;
    bool ok = frames_start_reading(&into.in, in, &format, why) &&
              session_begin(session, TRANSACTION_IMPORT, NULL, 0, NULL, why) &&
              (format == FORMAT_VERSION ? frames_visit(&into.in, &scratch, import_frame, &into, why)
                                        : migration_import(&into, &scratch, why)) &&
              check_found(request, why);
    ok = session_finish(session, ok, why);
    if (ok && format < FORMAT_VERSION)
        log_info("migrated the backup from format %" PRIu64 " to format %d", format,
                 FORMAT_VERSION);
    buffer_free(&scratch);
    buffer_free(&into.skipped);
    return ok;
}
