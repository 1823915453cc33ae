/* The tables, and the version of their format. */
#ifndef SERVER_STORE_SCHEMA_H
#define SERVER_STORE_SCHEMA_H

#include "server/store/session.h"

/* Creates the tables if there are none, and otherwise checks them without writing. */
bool schema_open(store_session *session, problem *why);

/* Adds the tables that a store made by release 1.0.0 lacks, in a transaction of its own. The format
 * stays as it is, so that release can still use the store. */
bool schema_extend(store_session *session, problem *why);

/* Fails until that has succeeded. */
bool schema_require_extension(const store_session *session, problem *why);

/* For a transaction that writes what release 1.0.0 cannot read. That release then no longer starts
 * on this store. */
bool schema_require_format_2(store_session *session, problem *why);

#endif
