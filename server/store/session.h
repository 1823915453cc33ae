/* Running SQL on a session, for the files of the store. */
#ifndef SERVER_STORE_SESSION_H
#define SERVER_STORE_SESSION_H

#include "server/store/driver.h"

struct store_session {
    store *store;
    connection *link; /* or NULL */
    transaction_kind transaction;
    problem failure; /* that has aborted the transaction, if any */
};

static inline sql_value sql_integer(int64_t integer)
{
    return (sql_value){.type = SQL_INTEGER, .integer = integer};
}

/* Numbers from 2^63 up, which only tags reach, are stored as negative ones. */
static inline sql_value sql_unsigned(uint64_t integer)
{
    return sql_integer((int64_t)integer);
}

static inline sql_value sql_bytes(const void *bytes, size_t size)
{
    return (sql_value){.type = SQL_BYTES, .bytes = bytes, .size = size};
}

static inline sql_value sql_ident(const ident *id)
{
    return sql_bytes(id->bytes, sizeof id->bytes);
}

static inline sql_value sql_null_unless(bool present, sql_value value)
{
    value.is_null = !present;
    return value;
}

bool session_begin(store_session *self, transaction_kind purpose, const ident *keys, size_t count,
                   problem *why);
bool session_query(store_session *self, sql_query *query, problem *why);

/* Commits if `ok`, and otherwise rolls back. Returns whether all went well. */
bool session_finish(store_session *self, bool ok, problem *why);

/* Runs a statement that gives no rows. The arguments are sql_values. */
#define SESSION_EXECUTE(self, why, sql, ...)                                                       \
    session_query(self, &(sql_query){.text = (sql), .arguments = {__VA_ARGS__}}, why)

/* The same, but inside a transaction it may share the round trip of a later statement or of the
 * commit, which then reports its failure. The arguments are copied at once. */
#define SESSION_DEFER(self, why, sql, ...)                                                         \
    session_query(self,                                                                            \
                  &(sql_query){.text = (sql), .arguments = {__VA_ARGS__}, .may_defer = true}, why)

/* Reports that `what`, as in "the record", of a distribution is not as it was written. */
void session_report_damage(const store_session *self, const ident *id, const char *what,
                           problem *why);
#define FAIL_DAMAGED(self, id, what, why) (session_report_damage(self, id, what, why), false)

#endif
