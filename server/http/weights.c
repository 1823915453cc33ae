/* /v1/distributions/{id}/weights */
#include "proto/encode/weights.h"
#include "server/http/handlers.h"
#include "server/http/reading.h"
#include "server/http/writing.h"

/* Two doubles and a label each: about 100 microseconds. */
#define MAX_QUICK_PAGE 1000

static bool is_quick(const request *self, const distribution *from)
{
    return !from->table ||
           page_length(self->page, smp_table_summary(from->table).size) <= MAX_QUICK_PAGE;
}

static bool reply_with_page(request *self, const distribution *from, const description *about,
                            problem *why)
{
    if (!from->table) {
        return FAIL(why, PROBLEM_UNSUPPORTED,
                    "a distribution from a formula has no list of weights; draw from it instead");
    }
    if (!weights_encode(&self->reply.body, from->table, from->labels, about->revision.version,
                        self->page, self->message.limits->max_reply, why)) {
        return false;
    }
    reply_with_body(&self->reply, format_media_type(FORMAT_JSON));
    reply_add_etag(&self->reply, about->revision);
    return true;
}

bool handle_read_weights(request *self, problem *why)
{
    static const reader page_reader = {is_quick, reply_with_page};
    return page_decode(&self->page, &self->message, why) &&
           read_distribution(self, &page_reader, 0);
}

/* Any version will do for the lookup: it only spares the writer, whom all wait for, a cold load. */
bool handle_patch_weights(request *self, problem *why)
{
    if (!write_prepare(self, WRITE_PATCH, why) ||
        !patch_decode(&self->order.patch, &self->message, why)) {
        return false;
    }
    request_drop_body(self);
    return look_up_then(self, 0, write_and_reply);
}
