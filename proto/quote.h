/* Quoting a client's text in a problem. */
#ifndef PROTO_QUOTE_H
#define PROTO_QUOTE_H

#include <stddef.h>

/* The precision for "%.*s" that leaves room for the rest of the sentence. */
static inline int quote_size(size_t size)
{
    return size < 80 ? (int)size : 80;
}

#endif
