#include "proto/json/document.h"

static int append_piece(const char *piece, size_t size, void *out)
{
    return buffer_append(out, piece, size) ? 0 : -1;
}

bool document_append(buffer *out, const json_t *document, size_t flags)
{
    return document && json_dump_callback(document, append_piece, out, JSON_COMPACT | flags) == 0 &&
           !out->failed;
}
