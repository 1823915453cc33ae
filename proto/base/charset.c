#include "proto/base/charset.h"

#include "proto/base/size.h"
#include "proto/base/utf8.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <string.h>

#define NAME_THE_CHARSET "save it as UTF-8, or name its charset, as in charset=%s"

static const char UTF8[] = "UTF-8";
static const char UTF16[] = "UTF-16";
static const char WINDOWS[] = "Windows-1252";

typedef struct signature {
    const char *bytes;
    size_t size;
    const char *meaning;
} signature;

/* UTF-32LE comes first, since its mark starts with UTF-16LE's. */
static const signature byte_order_marks[] = {
    {"\xEF\xBB\xBF", 3, UTF8},   {"\xFF\xFE\0\0", 4, "UTF-32LE"}, {"\0\0\xFE\xFF", 4, "UTF-32BE"},
    {"\xFF\xFE", 2, "UTF-16LE"}, {"\xFE\xFF", 2, "UTF-16BE"},
};

/* Files that people send by mistake, as if they were text. */
static const signature binary_formats[] = {
    {"PK\3\4", 4, "a ZIP archive or a workbook (.xlsx, .ods); unpack it, or save it as CSV"},
    {"\xD0\xCF\x11\xE0", 4, "an Excel workbook (.xls); save it as CSV"},
    {"\x1F\x8B", 2, "compressed with gzip; send it with Content-Encoding: gzip"},
    {"\x93NUMPY", 6, "a .npy file, which only defines a distribution; send JSON here"},
    {"PAR1\x15", 5, "a Parquet file; save it as CSV"},
    {"SQLite format 3", 16, "an SQLite database; send the output of a query"},
};

/* Spellings that iconv lacks, and charsets whose name in practice means Windows-1252. */
static const struct {
    const char *letters;
    const char *charset;
} aliases[] = {
    {"utf8", UTF8},          {"utf8sig", UTF8},       {"utf8bom", UTF8}, {"utf16", UTF16},
    {"utf16le", "UTF-16LE"}, {"utf16be", "UTF-16BE"}, {"usascii", UTF8}, {"ascii", UTF8},
    {"iso88591", WINDOWS},   {"latin1", WINDOWS},     {"ansi", WINDOWS}, {"macroman", "macintosh"},
};

static const signature *find_signature(const signature *list, size_t count, const unicode *body)
{
    for (const signature *each = list; each < list + count; each++) {
        if (body->size >= each->size && memcmp(body->text, each->bytes, each->size) == 0)
            return each;
    }
    return NULL;
}

/* Gives the problem the line that follows `size` bytes of text. Returns false. */
static bool place_after(problem *why, const char *text, size_t size)
{
    why->line = 1;
    for (size_t i = 0; i < size; i++) {
        bool lone_return = text[i] == '\r' && (i + 1 == size || text[i + 1] != '\n');
        why->line += text[i] == '\n' || lone_return;
    }
    return false;
}

static bool fail_unknown(const char *charset, problem *why)
{
    return FAIL(why, PROBLEM_UNSUPPORTED_MEDIA_TYPE,
                "the charset \"%.40s\" is unknown; use a name such as utf-8 or windows-1252",
                charset);
}

static bool fail_invalid(const char *charset, const char *before, size_t size, problem *why)
{
    problem_set(why, PROBLEM_BAD_TABLE, "the text is not valid %s; " NAME_THE_CHARSET, charset,
                "windows-1250");
    return place_after(why, before, size);
}

/* The name to give iconv, or NULL for one that could carry its suffixes, such as //IGNORE. */
static const char *resolve_name(const char *declared)
{
    char letters[32];
    size_t count = 0;
    for (const char *at = declared; *at; at++) {
        if (strchr("-_.:", *at)) continue;
        if (!isalnum((unsigned char)*at) || count + 1 == sizeof letters) return NULL;
        letters[count++] = (char)tolower((unsigned char)*at);
    }
    letters[count] = '\0';
    for (size_t i = 0; i < COUNT_OF(aliases); i++) {
        if (strcmp(letters, aliases[i].letters) == 0) return aliases[i].charset;
    }
    return count > 0 ? declared : NULL;
}

/* Digits, separators and line ends all have a zero high byte in UTF-16, whatever the script. */
static const char *sniff_utf16(const unicode *body)
{
    size_t size = size_min(body->size, 1024);
    size_t zeros[2] = {0};
    for (size_t i = 0; i < size; i++) zeros[i % 2] += body->text[i] == '\0';
    if (zeros[0] + zeros[1] <= size / 12) return NULL;
    if (zeros[1] > 2 * zeros[0]) return "UTF-16LE";
    return zeros[0] > 2 * zeros[1] ? "UTF-16BE" : NULL;
}

static bool run_iconv(iconv_t converter, unicode *body, const char *charset, problem *why)
{
    /* iconv() asks for a mutable pointer, but does not write through it. */
    union {
        const char *given;
        char *asked;
    } input = {body->text};
    size_t left = body->size;
    do {
        char *output = buffer_reserve(&body->copy, left / 2 + 16);
        if (!output) return FAIL_NO_MEMORY(why);
        size_t room = body->copy.capacity - body->copy.size;
        /* With the input used up, the last round flushes what the converter holds back. */
        bool last = left == 0;
        size_t result = iconv(converter, last ? NULL : &input.asked, &left, &output, &room);
        body->copy.size = body->copy.capacity - room;
        if (result == (size_t)-1 && errno != E2BIG)
            return fail_invalid(charset, body->copy.data, body->copy.size, why);
        if (last) return true;
    } while (true);
}

static bool check_utf8(const unicode *body, const char *charset, problem *why)
{
    size_t valid = utf8_valid_prefix(body->text, body->size);
    return valid == body->size || fail_invalid(charset, body->text, valid, why);
}

static bool convert(unicode *body, const char *charset, problem *why)
{
    if (charset == UTF8) return check_utf8(body, charset, why);

    iconv_t converter = iconv_open(UTF8, charset);
    if ((intptr_t)converter == -1)
        return errno == EINVAL ? fail_unknown(charset, why) : FAIL_NO_MEMORY(why);
    bool converted = run_iconv(converter, body, charset, why);
    iconv_close(converter);
    if (!converted) return false;
    body->text = body->copy.data;
    body->size = body->copy.size;
    /* From UCS-4, iconv passes on code points beyond Unicode. */
    return check_utf8(body, charset, why);
}

/* Any bytes are valid Windows-1252, so look for signs that they are something else: UTF-8 in part,
 * whole words of high bytes (Cyrillic, Greek, Asian code pages), or a sign or capital after a small
 * letter just where DOS and the Macintosh keep their accented letters. */
static bool check_western(const unicode *body, size_t first_invalid, problem *why)
{
    const unsigned char *bytes = (const unsigned char *)body->text;
    size_t run = 0;
    for (size_t i = 0; i < body->size; i++) {
        run = bytes[i] < 0x80 ? 0 : run + 1;
        if (run == 0) continue;
        if (utf8_character_size(body->text + i, body->size - i) > 0) {
            problem_set(why, PROBLEM_BAD_TABLE, "the text is UTF-8 only in part; " NAME_THE_CHARSET,
                        "windows-1252");
            return place_after(why, body->text, first_invalid);
        }
        bool misplaced =
            i > 0 && islower(bytes[i - 1]) && strchr("\x82\x84\x87\x88\x8A\x8E\x9F", bytes[i]);
        if (run > 3 || misplaced) {
            problem_set(why, PROBLEM_BAD_TABLE,
                        "the text is not UTF-8, and does not look like Windows-1252 "
                        "either; " NAME_THE_CHARSET,
                        "windows-1251");
            return place_after(why, body->text, i);
        }
    }
    return true;
}

static bool decode_declared(unicode *body, const char *declared, problem *why)
{
    const char *charset = resolve_name(declared);
    if (!charset) return fail_unknown(declared, why);
    if (charset == UTF16) charset = sniff_utf16(body);
    return convert(body, charset ? charset : "UTF-16LE", why);
}

/* A tenth of random bytes are control characters that text does not have. */
static bool is_binary(const unicode *body)
{
    size_t size = size_min(body->size, 1024), controls = 0;
    for (size_t i = 0; i < size; i++)
        controls += (unsigned char)body->text[i] < ' ' && !isspace((unsigned char)body->text[i]);
    return controls > 2 + size / 25;
}

static bool decode_undeclared(unicode *body, problem *why)
{
    const char *utf16 = sniff_utf16(body);
    if (utf16) return convert(body, utf16, why);
    if (is_binary(body))
        return FAIL(why, PROBLEM_BAD_TABLE,
                    "the body is not text; if it holds binary numbers, send Content-Type: "
                    "application/octet-stream");

    size_t valid = utf8_valid_prefix(body->text, body->size);
    if (valid == body->size) return true;
    body->guessed = true;
    return check_western(body, valid, why) && convert(body, WINDOWS, why);
}

bool unicode_decode(unicode *out, const char *bytes, size_t size, const char *declared,
                    const smp_allocator *allocator, problem *why)
{
    *out = (unicode){.text = size ? bytes : "", .size = size, .copy = {.allocator = allocator}};

    const signature *format = find_signature(binary_formats, COUNT_OF(binary_formats), out);
    if (format) return FAIL(why, PROBLEM_BAD_TABLE, "the body is not text but %s", format->meaning);

    const signature *mark = find_signature(byte_order_marks, COUNT_OF(byte_order_marks), out);
    if (!mark) return declared ? decode_declared(out, declared, why) : decode_undeclared(out, why);
    out->text += mark->size;
    out->size -= mark->size;
    return convert(out, mark->meaning, why);
}

void unicode_free(unicode *self)
{
    buffer_free(&self->copy);
}
