/* Opening a store, and the choice of its driver. */
#include "proto/base/size.h"
#include "server/base/clock.h"
#include "server/store/schema.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool examine(store *self, problem *why)
{
    store_session *session = store_session_new(self);
    if (!session) return FAIL_NO_MEMORY(why);
    /* An export checks all that it reads, and may rescue the data from around some damage. */
    bool inspects = self->driver->inspect && !self->options.read_only;
    self->accepted =
        schema_open(session, why) && (!inspects || self->driver->inspect(session->link, why));
    /* A full disk or a read-only database must not stop the start. The sweep tries again. */
    if (self->accepted) schema_extend(session, &(problem){0});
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
    if (self->driver && self->driver->release) self->driver->release(self);
    if (self->lock >= 0) close(self->lock);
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
    return self->driver->failovers ? self->driver->failovers(self) : 0;
}

unsigned store_timeout_ms(const store *self)
{
    return self->options.timeout_ms;
}
