#include "proto/json/scanner.h"

#include "proto/base/message.h"
#include "proto/base/number.h"
#include "proto/base/size.h"

#include <ctype.h>
#include <stdio.h>
#include <unistr.h>

/* An integer of this many digits fits an int64_t, whose conversion to double rounds correctly. */
#define PLAIN_DIGITS 18

scanner scan_begin(span text, size_t max_depth, const smp_allocator *allocator)
{
    return (scanner){
        .start = text.text,
        .at = text.text,
        .end = text.text + text.size,
        .max_depth = size_min(max_depth, MAX_JSON_DEPTH),
        .unescaped.allocator = allocator,
        .next_check = text.text + text.size,
    };
}

void scan_watch(scanner *self, const smp_stop *stop)
{
    self->stop = stop;
    size_t left = (size_t)(self->end - self->at);
    self->next_check = self->at + (stop ? size_min(left, BYTES_PER_CHECK) : left);
}

void scan_check_stop(scanner *self)
{
    problem ignored;
    if (!check_not_stopped(self->stop, &ignored)) self->start = self->end = self->at;
    scan_watch(self, self->stop);
}

/* ---- Syntax errors ---- */

static void describe_found(const scanner *self, char *out, size_t size)
{
    size_t shown = 0;
    while (shown < 16 && shown < (size_t)(self->end - self->at) &&
           (unsigned char)self->at[shown] >= ' ')
        shown++;
    if (self->at == self->end) {
        snprintf(out, size, "the end of the text");
    } else if (shown == 0) {
        snprintf(out, size, "the control character U+%04X", (unsigned)*self->at);
    } else {
        snprintf(out, size, "`%.*s`", (int)shown, self->at);
    }
}

/* What JavaScript, Python and shells allow or do, and JSON does not. */
static const char *likely_cause(const scanner *self)
{
    if (self->at == self->end) return "";
    const char *before = self->at;
    while (before > self->start && (unsigned char)before[-1] <= ' ') before--;
    int previous = before > self->start ? (unsigned char)before[-1] : 0;
    char c = *self->at;
    if (c == '/' || c == '#') return "; JSON has no comments, so remove this one";
    if (c == '\'' && !previous)
        return "; single quotes do not quote in Windows' cmd, so put the JSON in a file and send "
               "it with --data-binary @file";
    if (c == '\'') return "; write strings in double quotes, as json.dumps() does";
    if (previous == ',' && (c == ']' || c == '}')) return "; remove the last comma";
    if (previous == '{' && isalpha((unsigned char)c))
        return "; if the shell removed the quotes, put the JSON in a file and send it with "
               "--data-binary @file";
    return "";
}

__attribute__((cold)) static void describe_error(const scanner *self, const char *wanted,
                                                 problem *why)
{
    size_t line = 1;
    size_t column = 1;
    for (const char *c = self->start; c < self->at; c++) {
        line += *c == '\n';
        column = *c == '\n' ? 1 : column + ((*c & 0xC0) != 0x80);
    }
    char found[40];
    describe_found(self, found, sizeof found);
    problem_set(why, PROBLEM_BAD_JSON,
                "this is not JSON: line %zu, column %zu needs %s but has %s%s", line, column,
                wanted, found, likely_cause(self));
    why->line = line;
}

#define EXPECTED(self, wanted, why) (describe_error(self, wanted, why), false)

static bool take(scanner *self, const char *word)
{
    if (!span_starts_with(span_between(self->at, self->end), word)) return false;
    self->at += strlen(word);
    return true;
}

/* ---- Arrays, objects and words ---- */

bool scan_open(scanner *self, problem *why)
{
    if (self->depth == self->max_depth)
        return FAIL(why, PROBLEM_OVER_LIMIT,
                    "the JSON is nested more than %zu deep; flatten it, or raise max_json_depth",
                    self->max_depth);
    self->depth++;
    self->at++;
    return true;
}

bool scan_close(scanner *self, char closer, problem *why)
{
    if (scan_space(self) != closer)
        return EXPECTED(self, closer == ']' ? "a comma or ]" : "a comma or }", why);
    self->depth--;
    self->at++;
    return true;
}

bool scan_word(scanner *self, problem *why)
{
    return take(self, "null") || take(self, "true") || take(self, "false") ||
           EXPECTED(self, "a value", why);
}

/* ---- Numbers ---- */

static bool take_digits(scanner *self)
{
    const char *first = self->at;
    const char *at = first;
    while (at < self->end && is_digit(*at)) at++;
    self->at = at;
    return at > first;
}

static bool take_decimal(scanner *self)
{
    if (!take(self, "0") && !take_digits(self)) return false;
    if (take(self, ".") && !take_digits(self)) return false;
    if (!take(self, "e") && !take(self, "E")) return true;
    if (!take(self, "-")) take(self, "+");
    return take_digits(self);
}

bool scan_numeral(scanner *self, span *out, problem *why)
{
    const char *first = self->at;
    bool negative = take(self, "-");
    if (!take(self, "Infinity") && (negative || !take(self, "NaN")) && !take_decimal(self))
        return EXPECTED(self, self->at > first ? "a digit" : "a value", why);
    *out = span_between(first, self->at);
    return true;
}

/* Reads a simple number in one pass, and leaves any other to scan_numeral(). Once the
 * digits around the point are known to be JSON's, number_read() accepts nothing that JSON does not.
 * Counts are the commonest weights, and need no conversion at all. */
static bool take_simple_number(scanner *self, double *out)
{
    if (self->end - self->at < PLAIN_DIGITS + 3) return false;
    bool negative = *self->at == '-';
    const char *first = self->at + negative;
    const char *at = first;
    int64_t integer = 0;
    while (at < first + PLAIN_DIGITS && is_digit(*at)) integer = integer * 10 + (*at++ - '0');
    if (at == first || is_digit(*at) || (*first == '0' && at > first + 1)) return false;

    if (*at != '.' && *at != 'e' && *at != 'E') {
        *out = negative ? -(double)integer : (double)integer;
        self->at = at;
        return true;
    }
    if (*at == '.' && !is_digit(at[1])) return false;
    self->at = number_read(self->at, self->end, out);
    return true;
}

bool scan_number(scanner *self, double *out, problem *why)
{
    if (take_simple_number(self, out)) return true;
    span numeral;
    if (!scan_numeral(self, &numeral, why)) return false;
    number_read(numeral.text, self->at, out);
    return true;
}

size_t scan_count_ahead(const scanner *self)
{
    enum { RUN = 128 }; /* a fixed length that fits a byte, which compilers turn into vector code */
    const char *at = self->at;
    const char *stop = memchr(at, ']', (size_t)(self->end - at));
    if (!stop) return 0;
    size_t count = 1;
    for (; stop - at >= RUN; at += RUN) {
        unsigned char commas = 0;
        for (int i = 0; i < RUN; i++) commas = (unsigned char)(commas + (at[i] == ','));
        count += commas;
    }
    for (; at < stop; at++) count += *at == ',';
    return count;
}

/* ---- Strings ---- */

static bool take_code_unit(scanner *self, uint32_t *unit)
{
    if (!take(self, "\\u") || self->end - self->at < 4) return false;
    *unit = 0;
    for (int i = 0; i < 4; i++) {
        char c = *self->at++;
        int letter = (c | 0x20) - 'a';
        if (!is_digit(c) && (letter < 0 || letter > 5)) return false;
        *unit = *unit << 4 | (uint32_t)(is_digit(c) ? c - '0' : letter + 10);
    }
    return true;
}

static bool take_escape(scanner *self, uint32_t *code)
{
    static const char letters[] = "\"\\/bfnrt";
    static const unsigned char meanings[] = "\"\\/\b\f\n\r\t";
    if (self->end - self->at < 2) return false;
    const char *letter = memchr(letters, self->at[1], sizeof letters - 1);
    if (letter) {
        *code = meanings[letter - letters];
        self->at += 2;
        return true;
    }
    if (!take_code_unit(self, code)) return false;
    if (*code < 0xD800 || *code > 0xDFFF) return true;

    uint32_t low;
    if (*code >= 0xDC00 || !take_code_unit(self, &low) || low < 0xDC00 || low > 0xDFFF)
        return false;
    *code = 0x10000 + ((*code - 0xD800) << 10) + (low - 0xDC00);
    return true;
}

/* Checks a string, and gives what stands between its quotes. */
static bool pass_string(scanner *self, span *raw, bool *escaped, problem *why)
{
    const char *first = ++self->at;
    for (*escaped = false;; *escaped = true) {
        const char *at = self->at;
        while (at < self->end && *at != '"' && *at != '\\' && (unsigned char)*at >= ' ') at++;
        self->at = at;
        *raw = span_between(first, at);
        if (take(self, "\"")) return true;
        if (at == self->end || *at != '\\') return EXPECTED(self, "a closing quote", why);

        uint32_t code;
        if (take_escape(self, &code)) continue;
        self->at = at;
        return EXPECTED(self, "an escape such as \\\\, \\u00e9 or a complete surrogate pair", why);
    }
}

/* No escape is shorter than the character that it stands for. */
static bool unescape(scanner *self, span *string, problem *why)
{
    char *first = buffer_reserve(&self->unescaped, string->size);
    if (!first) return FAIL_NO_MEMORY(why);
    char *out = first;
    for (scanner raw = scan_begin(*string, 0, NULL); raw.at < raw.end;) {
        uint32_t code;
        if (*raw.at == '\\' && take_escape(&raw, &code)) {
            out += u8_uctomb((uint8_t *)out, code, 4);
        } else {
            *out++ = *raw.at++;
        }
    }
    *string = span_between(first, out);
    return true;
}

bool scan_string(scanner *self, span *out, problem *why)
{
    bool escaped;
    return pass_string(self, out, &escaped, why) && (!escaped || unescape(self, out, why));
}

static bool pass_key(scanner *self, span *raw, bool *escaped, problem *why)
{
    if (scan_space(self) != '"') return EXPECTED(self, "a key in double quotes", why);
    if (!pass_string(self, raw, escaped, why)) return false;
    scan_space(self);
    return take(self, ":") || EXPECTED(self, "a colon", why);
}

bool scan_key(scanner *self, span *out, problem *why)
{
    bool escaped;
    return pass_key(self, out, &escaped, why) && (!escaped || unescape(self, out, why));
}

/* ---- Values of any kind ---- */

static bool pass_scalar(scanner *self, problem *why)
{
    span ignored;
    bool escaped;
    token next = scan_peek(self);
    if (next == TOKEN_STRING) return pass_string(self, &ignored, &escaped, why);
    return next == TOKEN_NUMBER ? scan_numeral(self, &ignored, why) : scan_word(self, why);
}

/* Passes a scalar, or opens an array or object and notes what will close it. */
static bool pass_token(scanner *self, char *closers, problem *why)
{
    token next = scan_peek(self);
    if (next != TOKEN_ARRAY && next != TOKEN_OBJECT) return pass_scalar(self, why);
    if (!scan_open(self, why)) return false;
    closers[self->depth] = next == TOKEN_ARRAY ? ']' : '}';
    return true;
}

bool scan_skip(scanner *self, problem *why)
{
    char closers[MAX_JSON_DEPTH + 1];
    const size_t outer = self->depth;
    for (;;) {
        size_t depth = self->depth;
        if (!pass_token(self, closers, why)) return false;
        size_t members = self->depth > depth ? 0 : 1;
        for (; self->depth > outer && !scan_more(self, closers[self->depth], members); members = 1)
            if (!scan_close(self, closers[self->depth], why)) return false;
        if (self->depth == outer) return true;

        span key;
        bool escaped;
        if (closers[self->depth] == '}' && !pass_key(self, &key, &escaped, why)) return false;
    }
}

token scan_peek_scalar(scanner *self)
{
    token next = scan_peek(self);
    if (next != TOKEN_ARRAY) return next;
    scanner inside = *self;
    inside.at++;
    next = scan_peek(&inside);
    problem ignored;
    bool single = next != TOKEN_ARRAY && next != TOKEN_OBJECT && pass_scalar(&inside, &ignored) &&
                  scan_space(&inside) == ']';
    return single ? next : TOKEN_ARRAY;
}

bool scan_scalar(scanner *self, span *out, problem *why)
{
    bool boxed = scan_peek(self) == TOKEN_ARRAY;
    self->at += boxed;
    if (scan_peek(self) == TOKEN_STRING) {
        if (!scan_string(self, out, why)) return false;
    } else {
        const char *first = self->at;
        if (!pass_scalar(self, why)) return false;
        *out = span_between(first, self->at);
    }
    self->depth += boxed;
    return !boxed || scan_close(self, ']', why);
}

static bool pass_end(scanner *self, problem *why)
{
    scan_space(self);
    return self->at == self->end || EXPECTED(self, "nothing more after the first value", why);
}

bool scan_check(scanner *self, problem *why)
{
    self->at = self->start;
    self->depth = 0;
    scan_watch(self, self->stop);
    return scan_skip(self, why) && pass_end(self, why);
}

bool scan_finish(scanner *self, bool read, problem *why)
{
    buffer_free(&self->unescaped);
    if (read) return pass_end(self, why);
    if (why->code != PROBLEM_OUT_OF_SPACE && why->code != PROBLEM_OVER_LIMIT) scan_check(self, why);
    return false;
}
