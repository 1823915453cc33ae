/* The body of a reply with a page of stored weights. */
#ifndef PROTO_ENCODE_WEIGHTS_H
#define PROTO_ENCODE_WEIGHTS_H

#include "proto/model/labels.h"
#include "proto/model/options.h"

/* How many of `size` items lie on the page. */
size_t page_length(page which, size_t size);

/* `names` may be NULL. */
bool weights_encode(buffer *out, const smp_table *table, const labels *names, uint64_t version,
                    page which, size_t max_reply, problem *why);

#endif
