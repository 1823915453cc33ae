#include "proto/base/utf8.h"

#include <errno.h>
#include <iconv.h>
#include <unistr.h>

#define BYTE_ORDER_MARK "\uFEFF"

size_t utf8_character_size(const char *text, size_t size)
{
    ucs4_t code;
    if (!(*text & 0x80)) return 1;
    int length = u8_mbtoucr(&code, (const uint8_t *)text, size);
    return length > 0 ? (size_t)length : 0;
}

static bool eight_are_ascii(const char *text)
{
    uint64_t word;
    memcpy(&word, text, sizeof word);
    return (word & UINT64_C(0x8080808080808080)) == 0;
}

size_t utf8_valid_prefix(const char *text, size_t size)
{
    size_t valid = 0;
    while (valid < size) {
        size_t left = size - valid;
        size_t step = left >= 8 && eight_are_ascii(text + valid)
                          ? 8
                          : utf8_character_size(text + valid, left);
        if (step == 0) break;
        valid += step;
    }
    return valid;
}

static bool is_space(span piece)
{
    if (piece.size == 1) return *piece.text == ' ' || *piece.text == '\t';
    return span_is(piece, "\u00A0") || span_is(piece, "\u3000") || span_is(piece, BYTE_ORDER_MARK);
}

span utf8_trim(span text)
{
    for (size_t size = 1; size <= size_min(3, text.size); size++) {
        if (is_space((span){text.text, size}))
            text.text += size;
        else if (!is_space((span){text.text + text.size - size, size}))
            continue;
        text.size -= size;
        size = 0;
    }
    return text;
}

/* The fault follows the text `before`. */
static bool fail_invalid(const char *charset, span before, problem *why)
{
    problem_set(why, PROBLEM_BAD_TABLE, "the text is not valid %.40s", charset);
    why->line = 1;
    for (const char *at = before.text, *end = at + before.size; at < end; at++)
        why->line += *at == '\n' || (*at == '\r' && (at + 1 == end || at[1] != '\n'));
    return false;
}

static bool run_iconv(iconv_t converter, span text, const char *charset, buffer *out, problem *why)
{
    /* iconv() asks for a mutable pointer, but does not write through it. */
    union {
        const char *given;
        char *asked;
    } input = {text.text};
    for (bool is_last = false; !is_last;) {
        char *output = buffer_reserve(out, text.size / 2 + 16);
        if (!output) return FAIL_NO_MEMORY(why);
        size_t room = out->capacity - out->size;
        /* With the input used up, the last round flushes what the converter holds back. */
        is_last = text.size == 0;
        size_t result = iconv(converter, is_last ? NULL : &input.asked, &text.size, &output, &room);
        out->size = out->capacity - room;
        if (result == (size_t)-1 && errno != E2BIG)
            return fail_invalid(charset, (span){out->data, out->size}, why);
    }
    return true;
}

static bool convert(span *text, const char *charset, buffer *copy, problem *why)
{
    /* To iconv, an empty name is the locale's, and a slash starts a suffix such as //IGNORE. */
    bool is_name = *charset && !strchr(charset, '/');
    iconv_t converter = iconv_open("UTF-8", is_name ? charset : "unknown");
    if ((intptr_t)converter == -1)
        return errno != EINVAL ? FAIL_NO_MEMORY(why)
                               : FAIL(why, PROBLEM_UNSUPPORTED_MEDIA_TYPE,
                                      "the charset \"%.40s\" is unknown; use a name that iconv "
                                      "knows, such as utf-8 or windows-1252",
                                      charset);
    bool converted = run_iconv(converter, *text, charset, copy, why);
    iconv_close(converter);
    *text = (span){copy->data, copy->size};
    return converted;
}

bool utf8_decode(span *text, const char *charset, buffer *copy, problem *why)
{
    if (text->size == 0) text->text = "";
    if (span_take(text, BYTE_ORDER_MARK) || !charset || strcasecmp(charset, "UTF-8") == 0) {
        charset = "UTF-8";
    } else {
        if (!convert(text, charset, copy, why)) return false;
        span_take(text, BYTE_ORDER_MARK);
    }
    /* From UCS-4, iconv passes on code points beyond Unicode. */
    size_t valid = utf8_valid_prefix(text->text, text->size);
    return valid == text->size || fail_invalid(charset, (span){text->text, valid}, why);
}
