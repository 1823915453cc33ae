/* Small JSON documents, which are built with jansson. */
#ifndef PROTO_JSON_DOCUMENT_H
#define PROTO_JSON_DOCUMENT_H

#include "proto/base/buffer.h"

#include <jansson.h>

/* Appends the document without white space, with jansson's further `flags`. False if memory runs
 * out, or `document` is NULL since it ran out before. */
bool document_append(buffer *out, const json_t *document, size_t flags);

#endif
