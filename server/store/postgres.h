/* Reaching a PostgreSQL server through libpq, never waiting longer than the timeout. */
#ifndef SERVER_STORE_POSTGRES_H
#define SERVER_STORE_POSTGRES_H

#include "server/store/driver.h"

#include <libpq-fe.h>

typedef struct postgres_link {
    connection base;
    PGconn *server;
} postgres_link;

/* Checks the URL, and names the store without its password. */
bool link_check_url(store *self, problem *why);

/* Whether it succeeds or not, the caller ends with PQfinish(). */
bool link_connect(postgres_link *self, problem *why);

/* Follows a PQsend function that returned `sent`: waits for all its results, and hands their rows
 * to `query`. */
bool link_await(postgres_link *self, int sent, sql_query *query, problem *why);

/* The numbers by which the server knows these types. */
enum { BYTEA_OID = 17, BIGINT_OID = 20, INTEGER_OID = 23 };

#endif
