/* Cuts text into rows and cells: RFC 4180, and the ways in which writers depart from it. */
#include "proto/table/reader.h"

#include "proto/base/utf8.h"

#include <ctype.h>

#define BULLETS "- * + • ◦ ▪ ● · – — -- -> => → = : × ... "
#define BOX_BAR "│"
#define WIDE_MARK_SIZE 3 /* in UTF-8: a dash, an arrow, or a full-width colon or comma */

/* Most bytes are letters or digits, and one look-up shows that those have no other meaning. */
static const bool is_plain[256] = {['0' ... '9'] = 1, ['A' ... 'Z'] = 1, ['a' ... 'z'] = 1};

/* ---- Cells ---- */

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static bool is_at(const char *at, const char *end, const char *text)
{
    return span_starts_with(span_between(at, end), text);
}

cell cell_trim(cell self)
{
    span text = utf8_trim(cell_text(self));
    self.text = text.text;
    self.size = text.size;
    return self;
}

static inline cell between(const char *start, const char *end)
{
    cell text = {.text = start, .size = (size_t)(end - start)};
    bool is_trimmed = start < end && (int8_t)*start > ' ' && (int8_t)end[-1] > ' '; /* and ASCII */
    return is_trimmed ? text : cell_trim(text);
}

cell cell_unescape(cell self, buffer *scratch)
{
    if (!self.escape) return self;
    span text = cell_text(self);
    if (self.escape == ESCAPED_AS_JSON) {
        scanner json = scan_begin(text, 1, NULL);
        json.unescaped = *scratch;
        bool read = scan_scalar(&json, &text, &(problem){0});
        *scratch = json.unescaped;
        return read ? (cell){.text = text.text, .size = text.size} : EMPTY_CELL;
    }
    scratch->size = 0;
    char *out = buffer_reserve(scratch, text.size);
    if (!out) return EMPTY_CELL;
    char quote = (char)(self.escape == '\\' ? '"' : self.escape);
    for (size_t i = 0; i < text.size; i++) {
        i += text.text[i] == self.escape && i + 1 < text.size && text.text[i + 1] == quote;
        out[scratch->size++] = text.text[i];
    }
    return (cell){.text = out, .size = scratch->size};
}

static bool ends_with_any(cell self, const char *wide_marks)
{
    return self.size > WIDE_MARK_SIZE && self.text[self.size - 1] & 0x80 &&
           cell_is((cell){.text = self.text + self.size - WIDE_MARK_SIZE, .size = WIDE_MARK_SIZE},
                   wide_marks);
}

cell cell_without_mark(cell label)
{
    cell rest = label;
    while (cell_ends_with(rest, "-=>.")) rest.size--;
    if (ends_with_any(rest, "– — → ")) rest.size -= WIDE_MARK_SIZE;
    if (!cell_ends_with(rest, " \t"))
        rest.size = label.size - (ends_with_any(label, "： ， ") ? WIDE_MARK_SIZE
                                                                 : cell_ends_with(label, ":=,;"));
    return label.is_quoted ? label : cell_trim(rest);
}

cell cell_unwrap(cell label)
{
    static const char *const pairs[][2] = {{"**", ":**"}, {"**", "**"}, {"`", "`"},
                                           {"'", "'"},    {"\"", "\""}, {"‘", "’"},
                                           {"“", "”"},    {"„", "“"},   {"«", "»"}};
    if (label.is_quoted) return label;
    const char *end = label.text + label.size, *at = label.text;
    while (at < end && !is_blank(*at)) at++;
    if (at < end && cell_is(between(label.text, at), BULLETS)) label = between(at, end);
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        span text = cell_text(label), closer = span_of(pairs[i][1]);
        if (!span_take(&text, pairs[i][0]) || text.size <= closer.size) continue;
        if (is_at(end - closer.size, end, closer.text))
            return (cell){text.text, text.size - closer.size,
                          .escape = (char)(closer.size > 1 ? 0 : end[-1])};
    }
    return label;
}

bool cell_is(cell self, const char *words)
{
    for (const char *end; (end = strchr(words, ' ')); words = end + 1) {
        if (self.size == (size_t)(end - words) && strncasecmp(self.text, words, self.size) == 0)
            return true;
    }
    return false;
}

bool word_take(cell *text, cell *word)
{
    const char *at = text->text, *end = at + text->size;
    while (at < end && !(*at & 0x80) && !isalnum(*at)) at++;
    const char *start = at;
    while (at < end && ((*at & 0x80) || isalnum(*at))) at++;
    *word = (cell){.text = start, .size = (size_t)(at - start)};
    *text = (cell){.text = at, .size = (size_t)(end - at)};
    return at > start;
}

bool cell_mentions(cell self, const char *words)
{
    for (cell word; word_take(&self, &word);) {
        if (cell_is(word, words)) return true;
    }
    return false;
}

size_t row_search(const row *self, cell name, buffer *scratch, size_t *column)
{
    size_t found = 0;
    name = cell_trim(name);
    for (size_t i = 0; i < self->count; i++) {
        cell each = cell_trim(cell_unescape(self->cells[i], scratch));
        if (each.size != name.size || strncasecmp(each.text, name.text, name.size) != 0) continue;
        *column = i;
        found++;
    }
    return found;
}

/* ---- Lines ---- */

static bool is_line_end(char c)
{
    return c == '\n' || c == '\r';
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
    return at + (is_at(at, end, "\r\r\n") ? 3 : is_at(at, end, "\r\n") ? 2 : 1);
}

cell line_take(cursor *from)
{
    const char *start = from->at, *end = find_line_end(start, from->end);
    from->at = skip_line_end(end, from->end);
    from->line++;
    return between(start, end);
}

/* Three or more strokes, in ASCII or in Unicode's box drawing, and nothing but their joints. */
static bool is_rule(const char *at, const char *end)
{
    if (is_at(at, end, "```")) return true;
    size_t strokes = 0;
    for (; at < end && !is_line_end(*at); at++) {
        bool is_box = end - at > 2 && (is_at(at, end, "\xE2\x94") || is_at(at, end, "\xE2\x95"));
        if (!is_box && (!*at || !strchr("-=+|: \t", *at))) return false;
        strokes += *at == '-' || *at == '=' || (is_box && !is_at(at, end, BOX_BAR));
        if (is_box) at += 2;
    }
    return strokes >= 3;
}

/* "#" may name a column, and a spreadsheet writes its errors as #N/A or #DIV/0!. */
static line_kind kind_of_comment(cell line)
{
    cell rest = {.text = line.text + 1, .size = line.size - 1};
    const char *at = rest.text, *end = at + rest.size;
    while (at < end && (isupper((unsigned char)*at) || *at == '/' || *at == '0')) at++;
    if (is_at(rest.text, end, "N/A")) return LINE_ROW;
    if (at < end && strchr(at > rest.text ? "!?" : ",;|\t", *at)) return LINE_ROW;
    for (at = rest.text; at < end && *at == '#';) at++;
    bool is_spaced = at < end ? *at == ' ' : rest.size == 0;
    return is_spaced && !cell_is_number(cell_trim(rest)) ? LINE_NOTE : LINE_HASHED;
}

line_kind line_kind_at(const cursor *place, answer comments)
{
    const char *at = place->at;
    while (at < place->end && is_blank(*at)) at++;
    if (at == place->end || is_plain[(unsigned char)*at] || place->records) return LINE_ROW;
    if (*at != '#') return is_rule(at, place->end) ? LINE_RULE : LINE_ROW;
    if (comments) return comments == YES ? LINE_NOTE : LINE_ROW;
    return kind_of_comment(between(at, find_line_end(at, place->end)));
}

/* ---- Rows ---- */

static inline const char *skip_padding(const cursor *self, const char *at)
{
    while (at < self->end && is_blank(*at) && *at != self->delimiter) at++;
    return at;
}

static inline bool is_delimiter(const cursor *self, const char *at)
{
    switch (self->delimiter) {
    case CUT_AT_BLANKS:
    case CUT_AT_FIRST_BLANK: return is_blank(*at);
    case CUT_AT_GAPS: return is_at(at, self->end, "  ");
    case '|': return *at == '|' || is_at(at, self->end, BOX_BAR);
    default: return *at == self->delimiter;
    }
}

static inline const char *find_cell_end(const cursor *self, const char *at)
{
    while (at < self->end &&
           (is_plain[(unsigned char)*at] || (!is_line_end(*at) && !is_delimiter(self, at))))
        at++;
    return at;
}

/* Reads the quoted cell that opens at self->at, if that is one under the given escape. */
static bool take_quoted(cursor *self, char escape, cell *out)
{
    *out = (cell){.text = self->at + 1, .is_quoted = true};
    size_t lines = 0;
    const char *at = out->text;
    while (at < self->end) {
        if (*at == escape && at + 1 < self->end && at[1] == '"') {
            out->escape = escape;
            at += 2;
        } else if (*at == '"') {
            break;
        } else {
            lines += is_line_end(*at);
            at = is_line_end(*at) ? skip_line_end(at, self->end) : at + 1;
        }
    }
    if (at == self->end) return false;
    const char *next = self->delimiter < CUT_AT_BLANKS ? skip_padding(self, at + 1) : at + 1;
    if (find_cell_end(self, next) != next) return false;
    out->size = (size_t)(at - out->text);
    self->at = next;
    self->line += lines;
    return true;
}

/* Returns false if a quote opens the cell and does not close. */
static inline bool take_cell(cursor *self, cell *out)
{
    bool opens = self->at < self->end && *self->at == '"';
    if (opens && take_quoted(self, '"', out)) return true;
    /* R's write.table() escapes a quote with a backslash. If that were the delimiter too, the
     * search for one cell's end could pass all the others, in quadratic time. */
    if (opens && self->delimiter != '\\' && take_quoted(self, '\\', out)) return true;

    const char *start = self->at;
    self->at = find_cell_end(self, start);
    *out = between(start, self->at);
    /* In `"Weird Al" Yankovic` the quotes are part of the text. */
    return !opens || memchr(out->text + 1, '"', out->size - 1);
}

static inline cell *add_cell(buffer *cells, cell *otherwise)
{
    if (cells->capacity - cells->size < sizeof(cell) && !buffer_reserve(cells, 8 * sizeof(cell)))
        return otherwise;
    cells->size += sizeof(cell);
    return (cell *)(cells->data + cells->size) - 1;
}

static bool take_cells(cursor *from, buffer *cells)
{
    cursor self = *from;
    bool are_closed = true;
    for (cell lost;;) {
        self.at = skip_padding(&self, self.at);
        are_closed &= take_cell(&self, add_cell(cells, &lost));
        self.at = skip_padding(&self, self.at);
        if (self.at == self.end || is_line_end(*self.at)) break;
        if (self.delimiter < CUT_NOWHERE)
            self.at += *self.at == self.delimiter ? 1 : strlen(BOX_BAR);
    }
    from->at = skip_line_end(self.at, self.end);
    from->line = self.line + 1;
    return are_closed;
}

static void take_two_cells(cursor *from, buffer *cells)
{
    bool at_first = from->delimiter == CUT_AT_FIRST_BLANK;
    const char *line_end = find_line_end(from->at, from->end);
    cell line = line_take(from), lost;
    const char *start = line.text, *end = start + line.size, *cut = at_first ? start : end;
    while (at_first && cut < end && !is_blank(*cut)) cut++;
    while (!at_first && cut > start && !is_blank(cut[-1])) cut--;
    /* `uniq -c` counts empty lines too: after the count's blank comes an empty cell. */
    bool is_cut = cut > start && cut < line_end;
    cell first = is_cut ? between(start, cut) : line;
    if (is_cut && from->delimiter == CUT_AT_LAST_MARK) first = cell_without_mark(first);
    *add_cell(cells, &lost) = first;
    if (is_cut) *add_cell(cells, &lost) = between(cut, end);
}

void row_take(row *out, cursor *from, buffer *cells)
{
    size_t before = cells->size;
    out->start = *from;
    out->has_open_quote = false;
    if (from->records)
        record_take(from, cells);
    else if (from->delimiter >= CUT_AT_FIRST_BLANK)
        take_two_cells(from, cells);
    else
        out->has_open_quote = !take_cells(from, cells);

    out->count = out->extent = (cells->size - before) / sizeof(cell);
    out->cells = out->count ? (cell *)(cells->data + before) : NULL;
    /* In a single column, Python writes a missing value as "" to tell it from a blank row. */
    if (from->delimiter == CUT_NOWHERE && row_cell(out, 0).is_quoted) return;
    while (out->extent > 0 && out->cells[out->extent - 1].size == 0) out->extent--;
}

bool row_next(row *out, cursor *from, answer comments, buffer *cells)
{
    for (out->extent = 0; out->extent == 0 && from->at < from->end;) {
        cells->size = 0;
        if (line_kind_at(from, comments) == LINE_ROW)
            row_take(out, from, cells);
        else
            line_take(from);
    }
    return out->extent > 0;
}
