#include "proto/reply/remarks.h"

#include "proto/json/string.h"

/* The values may quote any bytes of a request, which jansson would refuse. */
void remarks_write(buffer *out, const definition *source)
{
    const buffer *texts = &source->read_as;
    if (texts->size == 0) return;
    buffer_append_text(out, ",\"read_as\":{");
    for (size_t at = 0, i = 0; at < texts->size; i++) {
        size_t size = strlen(texts->data + at);
        char *end = buffer_reserve(out, JSON_STRING_SIZE(size) + 1);
        if (!end) return;
        if (i > 0) *end++ = i % 2 ? ':' : ',';
        out->size = (size_t)(json_string_write(end, texts->data + at, size) - out->data);
        at += size + 1;
    }
    buffer_append_text(out, "}");
}
