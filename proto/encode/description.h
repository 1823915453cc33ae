/* The bodies of replies that tell about distributions. */
#ifndef PROTO_ENCODE_DESCRIPTION_H
#define PROTO_ENCODE_DESCRIPTION_H

#include "proto/base/problem.h"
#include "proto/json/string.h"
#include "proto/model/options.h"

/* The most that description_write() writes. */
#define DESCRIPTION_JSON_SIZE (JSON_STRING_SIZE(NAME_SIZE) + 512)

/* Returns the end. It allocates nothing, so a write that is stored can always be answered. */
char *description_write(char *out, const description *self);

/* A page of the listing. Start from `{.out, .limit, .max_reply}`, and add up to one description
 * more than the limit: that one only shows that a next page exists. */
typedef struct listing_encoder {
    buffer *out;
    size_t limit, max_reply;
    size_t seen;
    ident last;
} listing_encoder;

bool listing_encoder_add(listing_encoder *self, const description *found, problem *why);
bool listing_encoder_finish(listing_encoder *self, problem *why);

#endif
