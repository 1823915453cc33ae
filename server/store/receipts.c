/* The outcomes of writes that carried an Idempotency-Key. */
#include "server/store/format.h"
#include "server/store/session.h"

static bool take_receipt(void *context, const sql_value *row, problem *why)
{
    store_receipt *out = context;
    if (!format_decode_receipt(out, row[0].bytes, row[0].size)) out->status = 0;
    return !out->reply.failed || FAIL_NO_MEMORY(why);
}

bool store_read_receipt(store_session *session, const ident *key, store_receipt *out, problem *why)
{
    *out = (store_receipt){.key = *key, .reply.allocator = session->store->options.allocator};
    sql_query query = {
        .text = "SELECT receipt FROM samplerd_receipts WHERE id = $1",
        .arguments = {sql_ident(key)},
        .visit = take_receipt,
        .context = out,
    };
    if (!session_query(session, &query, why)) return false;
    if (query.rows == 0 || (out->status && ident_equals(&out->key, key))) return true;
    return FAIL(why, PROBLEM_DAMAGED_STORE,
                "%s is damaged: the receipt for an Idempotency-Key cannot be read as written; "
                "use another key, and the receipt will expire within a day",
                session->store->name);
}

bool store_put_receipt(store_session *session, const store_receipt *receipt, problem *why)
{
    buffer body = {.allocator = session->store->options.allocator};
    bool ok = (format_encode_receipt(&body, receipt) || FAIL_NO_MEMORY(why)) &&
              SESSION_DEFER(session, why,
                            "INSERT INTO samplerd_receipts (id, expires_ms, receipt)"
                            " VALUES ($1, $2, $3)"
                            " ON CONFLICT (id) DO UPDATE SET expires_ms = $2, receipt = $3",
                            sql_ident(&receipt->key), sql_integer(receipt->expires_ms),
                            sql_bytes(body.data, body.size));
    buffer_free(&body);
    return ok;
}
