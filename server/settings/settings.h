/* The settings. Each is a key in the config file, a variable and a flag; the later one wins. */
#ifndef SERVER_SETTINGS_SETTINGS_H
#define SERVER_SETTINGS_SETTINGS_H

#include "proto/base/message.h"
#include "proto/base/problem.h"
#include "proto/base/span.h"
#include "server/base/log.h"

#include <netinet/in.h>
#include <stdio.h>

/* A text that is not set is NULL. */
typedef struct settings {
    char **arguments; /* the command line after the program's name, to load them again */

    char *listen;
    char *store;
    size_t threads;
    size_t memory_limit;
    smp_kernel kernel;
    bool access_log;
    log_format log_format;

    char *tokens, *read_tokens; /* each followed by a line end */
    bool allow_anonymous;
    char *allow_origins, *allow_hosts; /* lists of names */
    char *tls_cert, *tls_key;          /* the files' contents */

    char *trusted_proxies; /* a list of networks */
    char *path_prefix;

    limits limits;
    size_t max_connections;
    size_t max_pending;

    int64_t idle_timeout_ns;
    int64_t request_timeout_ns;
    int64_t store_timeout_ns;
    int64_t drain_delay_ns;
    int64_t drain_timeout_ns;
} settings;

/* What the command line holds besides settings. */
typedef struct invocation {
    bool help, version;
    const char *command; /* NULL to serve */
    const char *file;    /* the command's operand, or NULL */
    const char *only;    /* the one id to import, or NULL */
    bool skips_existing;
} invocation;

/* `arguments` ends with NULL. `asked` is NULL for a reload, which reads the same sources as they
 * are now. The caller calls settings_free() whether this succeeds or not. */
bool settings_load(settings *out, invocation *asked, char **arguments, problem *why);

void settings_free(settings *self);

void settings_print_help(FILE *out);

/* ---- Lists ----
 *
 * The settings that are lists: of tokens, of names and of networks. Each is kept as one text, and
 * NULL is the empty list. */

/* Its time depends on lengths alone, and not on where `given` differs from a token. */
bool tokens_contain(const char *tokens, span given);

bool tokens_overlap(const char *tokens, const char *others);

/* Names are separated by commas, and their case does not matter. "*" matches any. */
bool names_contain(const char *names, const char *name);

/* Reads an IPv6 address, or an IPv4 address as ::ffff:a.b.c.d (RFC 4291, section 2.5.5.2). */
bool address_parse(struct in6_addr *out, span text);

/* Networks are separated by commas. Each is an address, or a range such as 10.0.0.0/8. */
bool networks_contain(const char *networks, const struct in6_addr *address);

#endif
