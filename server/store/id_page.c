#include "server/store/id_page.h"

#include <string.h>

static bool take_id(void *context, const sql_value *row, problem *why)
{
    (void)why;
    id_page *found = context;
    if (row[0].size == sizeof(ident))
        memcpy(&found->ids[found->count++], row[0].bytes, row[0].size);
    return true;
}

bool id_page_read(id_page *out, store_session *session, const char *text, sql_value bound,
                  problem *why)
{
    out->count = 0;
    sql_query query = {
        .text = text,
        .arguments = {bound, sql_integer(ID_PAGE_SIZE)},
        .visit = take_id,
        .context = out,
    };
    if (!session_query(session, &query, why)) return false;
    return out->count == query.rows ||
           FAIL(why, PROBLEM_DAMAGED_STORE, "%s is damaged: an id is malformed; " DAMAGE_ADVICE,
                session->store->name);
}
