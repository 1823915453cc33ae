/* ETags, and the headers that make a request conditional on them. */
#ifndef PROTO_REPLY_CONDITION_H
#define PROTO_REPLY_CONDITION_H

#include "proto/base/description.h"
#include "proto/base/problem.h"

#define ETAG_SIZE 40 /* with its NUL */

/* Writes "VERSION-TAG", quotes included. */
void etag_write(char out[static ETAG_SIZE], revision current);

/* Whether a header's list of ETags, which may be NULL, has the current one or `*`. Version 0
 * matches nothing. */
bool etag_list_matches(const char *list, revision current);

/* The headers as sent, or NULL. */
typedef struct condition {
    const char *if_match;
    const char *if_none_match;
} condition;

/* Whether the request may go ahead. */
bool condition_holds(const condition *self, revision current, problem *why);

#endif
