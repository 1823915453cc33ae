/* The bodies of replies that read back items: a page of them, or one. */
#ifndef PROTO_REPLY_WEIGHTS_H
#define PROTO_REPLY_WEIGHTS_H

#include "proto/reply/item_view.h"
#include "proto/request/read_options.h"

/* How many of `size` items lie on the page. */
size_t page_length(page which, size_t size);

bool weights_encode(buffer *out, const item_view *items, uint64_t version, page which,
                    size_t max_reply, problem *why);

/* The items must have labels. */
bool item_encode(buffer *out, const item_view *items, uint64_t version, size_t index,
                 size_t max_reply, problem *why);

#endif
