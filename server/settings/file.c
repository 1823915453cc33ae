/* Reading the config file, and the files that settings name. */
#include "server/settings/types.h"

#include "proto/base/utf8.h"

#include <ctype.h>
#include <errno.h>
#include <ini.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#define MAX_FILE_MIB 1
#define MAX_FILE_SIZE ((size_t)MAX_FILE_MIB << 20)

/* ---- Any text file ---- */

static bool read_bytes(buffer *out, const char *path, problem *why)
{
    if (!buffer_reserve(out, MAX_FILE_SIZE + 1)) return FAIL_NO_MEMORY(why);
    FILE *file = fopen(path, "re");
    if (!file) return REFUSE(why, "cannot open %s: %s", path, strerror(errno));
    out->size = fread(out->data, 1, MAX_FILE_SIZE + 1, file);
    bool ok = !ferror(file) || REFUSE(why, "cannot read %s: %s", path, strerror(errno));
    fclose(file);
    return ok && (out->size <= MAX_FILE_SIZE ||
                  REFUSE(why, "%s is larger than %d MiB", path, MAX_FILE_MIB));
}

/* A NUL or a lone CR would hide the rest of the file or of a line, which is then not obeyed. */
static bool decode(buffer *out, span text, const char *path, problem *why)
{
    if (!utf8_decode(&text, NULL, NULL, why))
        return REFUSE(why, "%s, line %zu: %s; save it as UTF-8", path, why->line, why->detail);
    size_t line = 1;
    for (const char *at = text.text, *end = at + text.size; at < end; at++) {
        if (*at == '\r' && at + 1 < end && at[1] == '\n') continue;
        if (*at == '\0' || *at == '\r')
            return REFUSE(why, "%s, line %zu: there is a %s; save it as UTF-8, with LF or CRLF",
                          path, line, *at ? "CR without an LF" : "NUL byte");
        line += *at == '\n';
        buffer_append(out, at, 1);
    }
    return buffer_append(out, "", 1) || FAIL_NO_MEMORY(why);
}

bool text_file_read(buffer *out, const char *path, bool is_reload, problem *why)
{
    *out = (buffer){0};
    struct stat about;
    if (is_reload && stat(path, &about) == 0 && S_ISFIFO(about.st_mode))
        return REFUSE(why, "%s is a pipe, which cannot be read again; use a regular file", path);
    buffer bytes = {0};
    bool ok =
        read_bytes(&bytes, path, why) && decode(out, (span){bytes.data, bytes.size}, path, why);
    buffer_free(&bytes);
    return ok;
}

/* ---- The config file ---- */

typedef struct parser {
    char *rest;       /* the lines that inih has not read yet, or NULL */
    const char *line; /* the latest one, whole */
    config_visitor *visit;
    void *context;
    problem *why;
} parser;

static char *next_line(char *out, int size, void *context)
{
    parser *self = context;
    self->line = strsep(&self->rest, "\n");
    if (!self->line) return NULL;
    snprintf(out, (size_t)size, "%s\n", self->line);
    return out;
}

static bool is_end_or_comment(const char *text)
{
    size_t blanks = strspn(text, " \t");
    return !text[blanks] || (blanks > 0 && strchr("#;", text[blanks]));
}

/* inih knows no quotes, and ends a value at " ;". So a quoted value is taken from the whole line.
 * There are no escapes: it ends at the first matching quote that only a comment can follow. */
static bool find_quoted(span *value, const char *line, char quote)
{
    if (quote != '"' && quote != '\'') return true;
    const char *start = strchr(line, quote) + 1, *end = strchr(start, quote);
    while (end && !is_end_or_comment(end + 1)) end = strchr(end + 1, quote);
    if (end) *value = span_between(start, end);
    return end;
}

/* A token may start with #, and a path may hold one. So a comment's # has a space on both sides. */
static span without_comment(const char *value)
{
    for (const char *hash = value; (hash = strchr(hash, '#')); hash++) {
        if (hash > value && isblank((unsigned char)hash[-1]) && strchr(" \t", hash[1]))
            return span_between(value, hash);
    }
    return span_of(value);
}

static int on_entry(void *context, const char *section, const char *key, const char *literal)
{
    const parser *self = context;
    if (*section) return REFUSE(self->why, "remove [%s]: there are no sections", section);
    span meant = utf8_trim(without_comment(literal));
    if (!find_quoted(&meant, self->line, meant.text[0]))
        return REFUSE(self->why, "%.40s: a quote opens the value, and must close at its end", key);
    char *value = strndup(meant.text, meant.size);
    bool ok = value ? self->visit(self->context, utf8_trim(span_of(key)), value, self->why)
                    : FAIL_NO_MEMORY(self->why);
    free(value);
    return ok;
}

static bool parse(parser *self, size_t size, const char *path)
{
    ini_use_stack = false;
    ini_initial_alloc = ini_max_line = (int)size + 2; /* room for any line */
    ini_allow_multiline = false;
    ini_stop_on_first_error = true;

    problem *why = self->why;
    problem_set(why, PROBLEM_BAD_FIELD, "expected \"key = value\"");
    int line = ini_parse_stream(next_line, self, on_entry, self);
    if (line < 0) return FAIL_NO_MEMORY(why);
    return line == 0 || REFUSE(why, "%s, line %d: %s", path, line, why->detail);
}

bool config_file_read(const char *path, bool is_reload, config_visitor *visit, void *context,
                      problem *why)
{
    buffer text;
    bool ok = text_file_read(&text, path, is_reload, why)
                  ? parse(&(parser){text.data, NULL, visit, context, why}, text.size, path)
                  : REFUSE(why, "config: %s", why->detail);
    buffer_free(&text);
    return ok;
}
