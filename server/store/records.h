/* The row that each distribution has. */
#ifndef SERVER_STORE_RECORDS_H
#define SERVER_STORE_RECORDS_H

#include "server/store/format.h"

/* Adds the row, or replaces it. */
bool records_put(store_session *session, const store_record *record, const manifest *snapshot,
                 problem *why);

/* Adds the row unless the id has one, and says which in *added. */
bool records_add(store_session *session, const store_record *record, const manifest *snapshot,
                 bool *added, problem *why);

/* Stores a later state of the record, with the same snapshot. */
bool records_update(store_session *session, const store_record *record, problem *why);

bool records_delete(store_session *session, const ident *id, problem *why);

/* The id must exist. */
bool records_read_manifest(store_session *session, const ident *id, manifest *out, problem *why);

#endif
