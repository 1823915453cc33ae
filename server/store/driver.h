/* What the store needs from a database. The store sends the same SQL to every driver: it uses
 * $1, $2 and so on for arguments, and only the types bigint and bytea. */
#ifndef SERVER_STORE_DRIVER_H
#define SERVER_STORE_DRIVER_H

#include "server/store/store.h"

#define SQL_MAX_VALUES 8      /* arguments of a query, or columns of a row */
#define SQL_MAX_STATEMENTS 96 /* different texts in the program */

typedef enum sql_type { SQL_END, SQL_INTEGER, SQL_BYTES } sql_type;

typedef struct sql_value {
    sql_type type;
    bool is_null;
    int64_t integer;
    const void *bytes;
    size_t size;
} sql_value;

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

/* The row is valid until the visitor returns. A visitor must not start another query. */
typedef bool sql_visitor(void *context, const sql_value *row, problem *why);

typedef struct sql_query {
    const char *text; /* one statement; a constant, since its address names its prepared form */
    sql_value arguments[SQL_MAX_VALUES + 1];
    sql_visitor *visit; /* or NULL, to count the rows only */
    void *context;
    bool may_defer; /* no row is needed, so in a transaction it may be sent with later statements */

    size_t rows;  /* delivered so far */
    bool refused; /* the visitor failed; the statement itself did not */
} sql_query;

/* Hands a row to the visitor, unless that has refused an earlier one. */
static inline void sql_deliver(sql_query *query, const sql_value *row, problem *why)
{
    query->rows++;
    if (query->visit && !query->refused) query->refused = !query->visit(query->context, row, why);
}

/* A visitor that stores the first column in the int64_t at `context`. */
sql_visitor sql_take_integer;

/* The place of `text` among a connection's prepared statements, or the first free one. */
size_t sql_statement_slot(const char *const texts[static SQL_MAX_STATEMENTS], const char *text);

typedef enum transaction_kind {
    TRANSACTION_NONE,
    TRANSACTION_READ,
    TRANSACTION_WRITE,
    TRANSACTION_IMPORT, /* a write that may be idle for any time */
} transaction_kind;

/* For store_try_begin_write(): longer than most commits, so that writers to one id keep their
 * order. */
#define BRIEF_WAIT_MS 20

typedef enum connection_health {
    CONNECTION_USABLE,
    CONNECTION_CLOSED, /* by the other side, so a new one may work at once */
    CONNECTION_SILENT, /* for longer than the timeout */
} connection_health;

/* Each driver's own connection starts with this. */
typedef struct connection {
    store *store;
    connection_health health;
} connection;

/* A failure that only another setting can correct is PROBLEM_BAD_FIELD. */
typedef struct driver {
    bool shared;
    const char *list_tables;  /* gives a row for each table of ours that exists */
    const char *after_create; /* ends the creation of the schema; or NULL */

    /* Checks the location, names the store and sets up what all its connections share. */
    bool (*claim)(store *self, problem *why);
    void (*release)(store *self); /* follows even a failed claim, if that has set driver_state */

    bool (*connect)(connection **out, store *owner, problem *why);
    void (*disconnect)(connection *link);

    /* Looks for damage to the database's own structures; or NULL. */
    bool (*inspect)(connection *link, problem *why);

    /* If `busy` is not NULL it is all false, and this does as store_try_begin_write(). Otherwise it
     * waits for the keys, which only keep out other processes. */
    bool (*begin)(connection *link, transaction_kind purpose, const ident *keys, size_t count,
                  bool *busy, problem *why);

    bool (*query)(connection *link, sql_query *query, problem *why);
    bool (*commit)(connection *link, problem *why);

    /* Also follows a failed begin or commit. */
    void (*rollback)(connection *link);

    /* For a database with one writer at a time, or else NULL. Commits what has been written and
     * lets others write, but keeps the keys locked and the transaction open. */
    bool (*yield)(connection *link, problem *why);

    void (*tidy)(connection *link); /* or NULL */
} driver;

extern const driver sqlite_driver, postgres_driver;

struct store {
    const driver *driver;
    store_options options; /* with its own copy of the location */
    char *location;
    char name[160];     /* for messages, as in "the store in /var/lib/samplerd" */
    void *driver_state; /* to free() at the end, or NULL */
    bool accepted;      /* it has passed the checks of store_open() */
    int64_t opened_ms;
    int64_t format; /* earlier than the current one only if the store is read-only */
    _Atomic int64_t fault_time;
    _Atomic uint64_t failovers;
};

#define DAMAGE_ADVICE "restore a backup into a new store"

#endif
