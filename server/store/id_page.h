/* A bounded list of ids, for work that needs other queries for each of them. */
#ifndef SERVER_STORE_ID_PAGE_H
#define SERVER_STORE_ID_PAGE_H

#include "server/store/session.h"

#define ID_PAGE_SIZE 256

typedef struct id_page {
    size_t count;
    ident ids[ID_PAGE_SIZE];
} id_page;

/* `text` selects ids, given `bound` as $1 and the most that it may give as $2. */
bool id_page_read(id_page *out, store_session *session, const char *text, sql_value bound,
                  problem *why);

#endif
