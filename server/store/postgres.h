/* What the files of the PostgreSQL driver share.
 *
 *   postgres_url.c       from the URL to a list of addresses
 *   postgres_hosts.c     which of those hosts to use
 *   postgres_pipeline.c  sending statements and reading their results
 *   postgres.c           transactions and locks */
#ifndef SERVER_STORE_POSTGRES_H
#define SERVER_STORE_POSTGRES_H

#include "server/store/driver.h"

#include <libpq-fe.h>
#include <netinet/in.h>
#include <string.h>

/* ---- The URL ---- */

typedef struct host_address {
    char name[256]; /* a host's name, a socket's folder, or empty for the default */
    char numeric[INET6_ADDRSTRLEN + 16]; /* one address of that name, with its zone; or empty */
    char port[8];
    int lookup_error; /* of getaddrinfo() */
} host_address;

/* Checks the URL, and names the store without its password. */
bool url_check(store *self, problem *why);

/* Appends a host_address for each address of each host, in the URL's order. *prefers_standby says
 * whether the URL's target_session_attrs asks for a standby. */
bool url_list_addresses(const store_options *options, buffer *addresses, bool *prefers_standby,
                        problem *why);

/* Starts to connect to one address. NULL when out of memory. */
PGconn *url_start_connecting(const store_options *options, const host_address *address);

/* ---- Connections ---- */

typedef enum host_role { ROLE_STANDBY, ROLE_READ_ONLY, ROLE_WRITABLE } host_role;

/* The host_role of the server, in SQL. */
#define SQL_HOST_ROLE                                                                              \
    "CASE WHEN pg_is_in_recovery() THEN 0"                                                         \
    " WHEN current_setting('default_transaction_read_only')::boolean THEN 1 ELSE 2 END"

/* Timelines can be compared only between copies of one database system. Zeros if unknown. */
typedef struct timeline {
    uint64_t system, number;
} timeline;

#define MAX_PIPELINED 128

typedef struct postgres_connection {
    connection base;
    PGconn *server;

    host_role role;      /* when the connection was made */
    timeline timeline;   /* the same */
    uint64_t generation; /* of the choice of host; see postgres_hosts.c */
    bool is_direct;      /* not through a pooler, so the server's session keeps its state */
    bool was_used;
    bool has_seen_replication_work;
    transaction_kind transaction;

    const char *prepared[SQL_MAX_STATEMENTS];
    sql_query *pipelined[MAX_PIPELINED]; /* where the rows of each statement go, or NULL */
    size_t pipelined_count, pipelined_bytes;
    sql_query role_check;

    /* What the server has reported. Whoever needs to know clears these first. */
    bool lock_timed_out, replication_was_cancelled;
} postgres_connection;

/* ---- Choosing a host ---- */

/* Checks the URL, and sets up the state that the functions below share. */
bool hosts_claim(store *self, problem *why);
void hosts_release(store *self);

/* Sets the connection's server, role, timeline, generation and is_direct. */
bool hosts_connect(postgres_connection *self, problem *why);

/* Whether the choice of host still holds for one more transaction or single statement. */
bool hosts_choice_holds(const postgres_connection *self);

/* Whether a successor has been seen since the connection was made. */
bool hosts_is_replaced(const postgres_connection *self);

/* After the connection has failed: makes every session of the process choose its host again. */
void hosts_withdraw_choice(const postgres_connection *self);

/* ---- Statements. No wait for the server is longer than the timeout. ---- */

bool pipeline_set_up(postgres_connection *self, problem *why);

/* Queues a statement, and copies its arguments. If it has a visitor, `query` must stay valid until
 * pipeline_run(). A failure may be that of an earlier statement, and empties the pipeline. */
bool pipeline_add(postgres_connection *self, sql_query *query, problem *why);

/* Runs the queued statements and then `last`, if that is not NULL, in one round trip. It stops at
 * the first that fails. */
bool pipeline_run(postgres_connection *self, sql_query *last, problem *why);

/* Runs the queued statements, and then a script without arguments in a round trip of its own. */
bool pipeline_run_script(postgres_connection *self, const char *script, problem *why);

static inline int first_line_length(const char *text)
{
    return (int)strcspn(text, "\n");
}

#endif
