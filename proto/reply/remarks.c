#include "proto/reply/remarks.h"

#include "proto/json/string.h"

/* Prints texts that each end in a NUL, with the two `separators` between them in turn. The texts
 * may quote any bytes of a request, which jansson would refuse. */
static void write_texts(buffer *out, const buffer *texts, const char *opening,
                        const char separators[2], const char *closing)
{
    if (texts->size == 0) return;
    buffer_append_text(out, opening);
    for (size_t at = 0, i = 0; at < texts->size; i++) {
        size_t size = strlen(texts->data + at);
        char *end = buffer_reserve(out, JSON_STRING_SIZE(size) + 1);
        if (!end) return;
        if (i > 0) *end++ = separators[i % 2];
        out->size = (size_t)(json_string_write(end, texts->data + at, size) - out->data);
        at += size + 1;
    }
    buffer_append_text(out, closing);
}

void remarks_write(buffer *out, const definition *source)
{
    write_texts(out, &source->read_as, ",\"read_as\":{", ",:", "}");
    write_texts(out, &source->warnings, ",\"warnings\":[", ",,", "]");
}
