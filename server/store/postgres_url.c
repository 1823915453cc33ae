/* From the store's URL to a list of addresses. libpq would try them one after another with no
 * deadline for each, so the driver makes a connection of its own to every address. */
#include "server/store/postgres.h"

#include <assert.h>
#include <netdb.h>

#ifndef LIBPQ_HAS_PIPELINING
#error "samplerd needs libpq 14 or later"
#endif

#define URL_FORM "postgresql://USER:PASSWORD@HOST:PORT/DATABASE"
#define DEFAULT_PORT "5432"
#define LEAST_LIBPQ_VERSION 140000
#define MAX_PARAMETERS 128 /* libpq knows about 40 keywords */

static const char *option_of(const PQconninfoOption *options, const char *keyword)
{
    for (; options->keyword; options++) {
        if (options->val && strcmp(options->keyword, keyword) == 0) return options->val;
    }
    return "";
}

/* Only the name of an abstract socket has an @, as its first character. */
static bool has_stray_at_sign(const char *hosts)
{
    for (const char *at = hosts; (at = strchr(at, '@')); at++) {
        if (at > hosts && at[-1] != ',') return true;
    }
    return false;
}

/* After a bare @ or / in a password, libpq reads the rest of it as fields that messages quote. */
static bool may_hold_password(const PQconninfoOption *options)
{
    const char *port = option_of(options, "port");
    return has_stray_at_sign(option_of(options, "host")) ||
           strchr(option_of(options, "dbname"), '@') || port[strspn(port, "0123456789,")] != '\0';
}

bool url_check(store *self, problem *why)
{
    if (PQlibVersion() < LEAST_LIBPQ_VERSION) {
        return FAIL(why, PROBLEM_BAD_FIELD, "a store in PostgreSQL needs libpq 14 or later, not %d",
                    PQlibVersion() / 10000);
    }
    /* libpq's own message for a bad URL quotes it, password included. */
    PQconninfoOption *options = PQconninfoParse(self->location, NULL);
    bool ok = options && !may_hold_password(options);
    if (ok) {
        const char *database = option_of(options, "dbname");
        snprintf(self->name, sizeof self->name, "the store in PostgreSQL%s%s",
                 database[0] ? " database " : "", database);
    }
    PQconninfoFree(options);
    return ok ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "store is not a URL that libpq reads; write " URL_FORM ", with only libpq's "
                "parameters after a ?, and with %%40 for @, %%2F for / and %%25 for %% in the "
                "password");
}

/* ---- Addresses ---- */

/* Returns the URL's options, completed from PGHOST, a service file and the like. libpq completes
 * them only as it starts to connect, so this starts an attempt that an invalid option ends before
 * it opens a socket. */
static PQconninfoOption *complete_options(const char *url)
{
    PGconn *attempt = PQconnectStartParams((const char *[]){"dbname", "sslmode", NULL},
                                           (const char *[]){url, "invalid", NULL}, true);
    PQconninfoOption *options = PQconninfo(attempt);
    PQfinish(attempt);
    return options;
}

static size_t count_items(const char *list)
{
    size_t count = list[0] != '\0';
    for (; *list; list++) count += *list == ',';
    return count;
}

/* Copies the first item of a comma-separated list, and steps over it unless it is the last. So a
 * single port serves all hosts. */
static void take_item(const char **list, char *out, size_t size)
{
    size_t length = strcspn(*list, ",");
    snprintf(out, size, "%.*s", (int)length, *list);
    if ((*list)[length] == ',') *list += length + 1;
}

static bool is_unix_socket(const char *name)
{
    return name[0] == '\0' || name[0] == '/' || name[0] == '@';
}

/* One name may stand for a primary and its standbys. */
static void append_resolved(buffer *addresses, host_address host)
{
    struct addrinfo *found = NULL;
    if (!host.numeric[0] && !is_unix_socket(host.name)) {
        struct addrinfo hints = {.ai_socktype = SOCK_STREAM};
        host.lookup_error = getaddrinfo(host.name, NULL, &hints, &found);
    }
    if (!found) {
        buffer_append(addresses, &host, sizeof host);
        return;
    }
    for (const struct addrinfo *each = found; each; each = each->ai_next) {
        host.lookup_error = getnameinfo(each->ai_addr, each->ai_addrlen, host.numeric,
                                        sizeof host.numeric, NULL, 0, NI_NUMERICHOST);
        buffer_append(addresses, &host, sizeof host);
    }
    freeaddrinfo(found);
}

static bool list_addresses(const PQconninfoOption *options, buffer *addresses, problem *why)
{
    const char *names = option_of(options, "host"), *numerics = option_of(options, "hostaddr");
    const char *ports = option_of(options, "port");
    size_t count = count_items(numerics[0] ? numerics : names);
    if ((names[0] && count_items(names) != count) ||
        (count_items(ports) > 1 && count_items(ports) != count)) {
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "the lists host, hostaddr and port differ in length; check the setting store");
    }
    for (size_t i = 0; i == 0 || i < count; i++) {
        host_address host = {0};
        take_item(&names, host.name, sizeof host.name);
        take_item(&numerics, host.numeric, sizeof host.numeric);
        take_item(&ports, host.port, sizeof host.port);
        if (!host.port[0]) memcpy(host.port, DEFAULT_PORT, sizeof DEFAULT_PORT);
        append_resolved(addresses, host);
    }
    return !addresses->failed || FAIL_NO_MEMORY(why);
}

bool url_list_addresses(const store_options *options, buffer *addresses, bool *prefers_standby,
                        problem *why)
{
    PQconninfoOption *complete = complete_options(options->location);
    if (!complete) return FAIL_NO_MEMORY(why);
    const char *wanted = option_of(complete, "target_session_attrs");
    *prefers_standby = strstr(wanted, "standby") || strcmp(wanted, "read-only") == 0;
    bool ok = list_addresses(complete, addresses, why);
    PQconninfoFree(complete);
    return ok;
}

/* ---- Connecting ---- */

typedef struct parameters {
    size_t count;
    const char *keywords[MAX_PARAMETERS + 1], *values[MAX_PARAMETERS + 1];
} parameters;

/* The first value that is given for a keyword holds. */
static void add_parameter(parameters *self, const char *keyword, const char *value)
{
    for (size_t i = 0; i < self->count; i++) {
        if (strcmp(self->keywords[i], keyword) == 0) return;
    }
    assert(self->count < MAX_PARAMETERS);
    self->keywords[self->count] = keyword;
    self->values[self->count++] = value;
}

PGconn *url_start_connecting(const store_options *options, const host_address *address)
{
    PQconninfoOption *given = PQconninfoParse(options->location, NULL);
    if (!given) return NULL;
    char timeout[16];
    snprintf(timeout, sizeof timeout, "%u", options->timeout_ms);

    parameters all = {0};
    add_parameter(&all, "host", address->name);
    add_parameter(&all, "hostaddr", address->numeric);
    add_parameter(&all, "port", address->port);
    add_parameter(&all, "target_session_attrs", "any");
    for (const PQconninfoOption *each = given; each->keyword; each++) {
        if (each->val) add_parameter(&all, each->keyword, each->val);
    }
    add_parameter(&all, "fallback_application_name", "samplerd");
    add_parameter(&all, "tcp_user_timeout", timeout);
    add_parameter(&all, "keepalives_idle", "30");

    PGconn *server = PQconnectStartParams(all.keywords, all.values, false);
    PQconninfoFree(given);
    return server;
}
