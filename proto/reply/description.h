/* The bodies of replies that tell about distributions. */
#ifndef PROTO_REPLY_DESCRIPTION_H
#define PROTO_REPLY_DESCRIPTION_H

#include "proto/base/definition.h"
#include "proto/base/description.h"
#include "proto/reply/map.h"

/* Appends the description as a JSON object. `members` is empty, or holds more members of that
 * object, each with a comma before it. False means out of memory. */
bool description_write(buffer *out, const description *self, span members);

/* The member "read_as", if the definition has any options that would force its reading. */
bool map_put_read_as(const map *to, const definition *source, problem *why);

/* A page of the listing. Start from `{.out, .limit, .max_reply}`, and add up to one description
 * more than the limit: that one only shows that a next page exists. One of version 0 is listed as
 * damaged. The caller frees `damaged`, which starts empty. */
typedef struct listing_encoder {
    buffer *out;
    size_t limit, max_reply;
    size_t seen;
    ident last;
    buffer damaged; /* their ids as JSON strings, each with a comma before it */
} listing_encoder;

bool listing_encoder_add(listing_encoder *self, const description *found, problem *why);
bool listing_encoder_finish(listing_encoder *self, problem *why);

#endif
