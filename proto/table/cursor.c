#include "proto/table/cursor.h"

/* A query turns "+" into a space, and shells make ";" and tabs awkward, so each has a name. */
const named_value delimiter_names[] = {
    {"comma", ','},
    {"semicolon", ';'},
    {"tab", '\t'},
    {"pipe", '|'},
    {"space", SPLIT_AT_BLANKS},
    {"spaces", SPLIT_AT_GAPS},
    {"first_space", SPLIT_AT_FIRST_BLANK},
    {"last_space", SPLIT_AT_LAST_BLANK},
    {"last_mark", SPLIT_AT_LAST_MARK},
    {"none", SPLIT_NOWHERE},
    {"\t", '\t'},
    {"\\t", '\t'},
    {" ", SPLIT_AT_BLANKS},
    {NULL, 0},
};

const char *name_of_value(const named_value *list, int value, const char *otherwise)
{
    while (list->name && list->value != value) list++;
    return list->name ? list->name : otherwise;
}

static bool is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

/* The length of the space that starts `text`, or 0. */
static size_t space_size(const char *text, size_t size)
{
    if (size >= 1 && is_blank(*text)) return 1;
    if (size >= 2 && memcmp(text, "\u00A0", 2) == 0) return 2;
    if (size >= 3 && (memcmp(text, "\uFEFF", 3) == 0 || memcmp(text, "\u3000", 3) == 0)) return 3;
    return 0;
}

static size_t final_space_size(cell self)
{
    for (size_t size = 1; size <= 3 && size <= self.size; size++) {
        if (space_size(self.text + self.size - size, size) == size) return size;
    }
    return 0;
}

static bool is_visible_ascii(char c)
{
    return c > ' ' && c <= '~';
}

cell cell_trim(cell self)
{
    while (self.size > 0 && !is_visible_ascii(self.text[0])) {
        size_t size = space_size(self.text, self.size);
        if (size == 0) break;
        self.text += size;
        self.size -= size;
    }
    while (self.size > 0 && !is_visible_ascii(self.text[self.size - 1])) {
        size_t size = final_space_size(self);
        if (size == 0) break;
        self.size -= size;
    }
    return self;
}

size_t cell_unescape(cell self, char *out)
{
    size_t size = 0;
    for (size_t i = 0; i < self.size; i++) {
        if (self.text[i] == self.escape && i + 1 < self.size && self.text[i + 1] == '"') i++;
        out[size++] = self.text[i];
    }
    return size;
}

static inline cell between(const char *start, const char *end)
{
    cell text = {.text = start, .size = (size_t)(end - start)};
    bool is_trimmed = start < end && is_visible_ascii(*start) && is_visible_ascii(end[-1]);
    return is_trimmed ? text : cell_trim(text);
}

static const char *find_line_end(const char *at, const char *end)
{
    while (at < end && !is_line_end(*at)) at++;
    return at;
}

/* Python's csv module ends lines with CR CR LF when it writes to a text file on Windows. */
static inline const char *skip_line_end(const char *at, const char *end)
{
    if (at == end) return at;
    if (*at == '\n') return at + 1;
    if (end - at >= 3 && memcmp(at, "\r\r\n", 3) == 0) return at + 3;
    return at + (end - at >= 2 && memcmp(at, "\r\n", 2) == 0 ? 2 : 1);
}

static const char *skip_padding(const cursor *self, const char *at)
{
    while (at < self->end && is_blank(*at) && *at != self->delimiter) at++;
    return at;
}

/* Whether the text goes on with these characters. */
static bool is_at(const cursor *self, const char *at, const char *text)
{
    return (size_t)(self->end - at) >= strlen(text) && memcmp(at, text, strlen(text)) == 0;
}

static bool is_delimiter(const cursor *self, const char *at)
{
    switch (self->delimiter) {
    case SPLIT_AT_BLANKS:
    case SPLIT_AT_FIRST_BLANK: return is_blank(*at);
    case SPLIT_AT_GAPS: return is_at(self, at, "  ");
    case '|': return *at == '|' || is_at(self, at, "│");
    default: return *at == self->delimiter;
    }
}

/* Most bytes are letters or digits, and one look-up shows that those end no cell. */
static inline const char *find_cell_end(const cursor *self, const char *at)
{
    static const bool is_plain[256] = {
        ['0' ... '9'] = true, ['A' ... 'Z'] = true, ['a' ... 'z'] = true};
    while (at < self->end &&
           (is_plain[(unsigned char)*at] || (!is_line_end(*at) && !is_delimiter(self, at))))
        at++;
    return at;
}

/* The start of the line's last word, or the line's end if it has only one. */
static const char *find_last_word(const cursor *self, const char *start)
{
    const char *line_end = find_line_end(start, self->end);
    const char *at = line_end;
    while (at > start && is_blank(at[-1])) at--;
    while (at > start && !is_blank(at[-1])) at--;
    return at > start ? at : line_end;
}

static bool ends_cell(const cursor *self, const char *at)
{
    if (self->delimiter < SPLIT_AT_BLANKS) at = skip_padding(self, at);
    return find_cell_end(self, at) == at;
}

/* Reads the quoted cell that opens at self->at, if that is one under the given escape. */
static bool take_quoted(cursor *self, char escape, cell *out)
{
    *out = (cell){.text = self->at + 1, .quoted = true};
    size_t lines = 0;
    const char *at = out->text;
    while (at < self->end) {
        if (*at == escape && at + 1 < self->end && at[1] == '"') {
            out->escape = escape;
            at += 2;
        } else if (*at == '"') {
            break;
        } else if (is_line_end(*at)) {
            at = skip_line_end(at, self->end);
            lines++;
        } else {
            at++;
        }
    }
    if (at == self->end || !ends_cell(self, at + 1)) return false;
    out->size = (size_t)(at - out->text);
    self->at = at + 1;
    self->line += lines;
    return true;
}

static inline void take_plain(cursor *self, const char *end, cell *out)
{
    *out = between(self->at, end);
    self->at = end;
}

static void take_one_of_two(cursor *self, cell *out)
{
    if (self->cells > 0) {
        take_plain(self, find_line_end(self->at, self->end), out);
        return;
    }
    bool first = self->delimiter == SPLIT_AT_FIRST_BLANK;
    take_plain(self, first ? find_cell_end(self, self->at) : find_last_word(self, self->at), out);
    if (self->delimiter == SPLIT_AT_LAST_MARK && cell_ends_with(*out, LABEL_ENDINGS))
        *out = between(out->text, out->text + out->size - 1);
}

static void take_cell(cursor *self, cell *out)
{
    bool opens = self->at < self->end && *self->at == '"';
    if (opens && take_quoted(self, '"', out)) return;
    /* R's write.table() escapes a quote with a backslash. If that were the delimiter too, the
     * search for one cell's end could pass all the others, in quadratic time. */
    if (opens && self->delimiter != '\\' && take_quoted(self, '\\', out)) return;

    take_plain(self, find_cell_end(self, self->at), out);
    /* In `"Weird Al" Yankovic` the quotes are part of the text. */
    if (opens && !memchr(out->text + 1, '"', out->size - 1)) self->open_quote = true;
}

static void next_line(cursor *self)
{
    self->at = skip_line_end(self->at, self->end);
    self->line++;
    self->cells = 0;
    self->row_ended = false;
}

bool cursor_next(cursor *self, cell *out)
{
    if (self->row_ended) {
        next_line(self);
        return false;
    }
    if (self->cells == 0) self->open_quote = false;
    self->at = skip_padding(self, self->at);
    if (self->delimiter >= SPLIT_AT_FIRST_BLANK) {
        take_one_of_two(self, out);
    } else {
        take_cell(self, out);
    }
    self->cells++;

    /* `uniq -c` counts empty lines too: after the count's blank comes an empty cell. */
    if (self->delimiter != SPLIT_AT_FIRST_BLANK) self->at = skip_padding(self, self->at);
    self->row_ended = self->at == self->end || is_line_end(*self->at);
    if (!self->row_ended && self->delimiter < SPLIT_NOWHERE)
        self->at += *self->at == self->delimiter ? 1 : strlen("│");
    return true;
}

size_t cursor_skip_row(cursor *self)
{
    size_t count = 0;
    for (cell ignored; cursor_next(self, &ignored);) count++;
    return count;
}

cell cursor_cell(cursor row, size_t column)
{
    cell found;
    while (cursor_next(&row, &found)) {
        if (row.cells > column) return found;
    }
    return (cell){.text = ""};
}

cell cursor_take_line(cursor *self)
{
    cell line;
    take_plain(self, find_line_end(self->at, self->end), &line);
    next_line(self);
    return line;
}
