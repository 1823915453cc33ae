/* JSON records as the rows of a table, whose columns are their keys or their positions. */
#include "proto/table/reader.h"

#define MAX_KEY_SIZE 1024

static bool find_column(scanner *json, labels *keys, size_t *column, problem *why)
{
    span key;
    if (!scan_key(json, &key, why)) return false;
    if (key.size == 0) key = span_of(" ");
    *column = labels_find(keys, key);
    if (*column != SMP_NOWHERE) return true;
    *column = labels_count(keys);
    size_t repeat;
    return labels_push(keys, key, MAX_KEY_SIZE, why) && labels_index(keys, &repeat, why);
}

static bool take_value(scanner *json, cell *out, problem *why)
{
    token type = scan_peek_scalar(json);
    const char *start = json->at;
    bool is_nested = type == TOKEN_ARRAY || type == TOKEN_OBJECT;
    span text = {0};
    if (!(is_nested ? scan_skip(json, why) : scan_scalar(json, &text, why))) return false;
    bool is_escaped = !is_nested && text.text == json->unescaped.data;
    if (is_nested || is_escaped) text = span_between(start, json->at);
    *out = (cell){
        .text = text.text,
        .size = type == TOKEN_NULL ? 0 : text.size,
        .is_quoted = type == TOKEN_STRING,
        .is_null = type == TOKEN_NULL,
        .is_opaque = is_nested || type == TOKEN_BOOLEAN,
        .escape = is_escaped ? ESCAPED_AS_JSON : 0,
    };
    return true;
}

/* Makes the row that starts at cell `first` at least `count` cells long. */
static cell *widen(buffer *cells, size_t first, size_t count)
{
    while (cells->size < (first + count) * sizeof(cell)) {
        if (!buffer_append(cells, &EMPTY_CELL, sizeof(cell))) return NULL;
    }
    return (cell *)cells->data + first;
}

static bool take_cell(scanner *json, buffer *cells, size_t first, size_t column, problem *why)
{
    if (column >= MAX_COLUMNS)
        return FAIL(why, PROBLEM_OVER_LIMIT, "records have at most %d fields; leave some out",
                    MAX_COLUMNS);
    cell *taken = widen(cells, first, column + 1);
    if (!taken) return FAIL_NO_MEMORY(why);
    if (taken[column].size > 0 || taken[column].is_null || taken[column].is_quoted)
        return FAIL(why, PROBLEM_BAD_JSON, "a key is repeated; give it once");
    return take_value(json, &taken[column], why);
}

/* The kind of the next record: an object, an array, or else a single value. */
static token peek_record(scanner *json)
{
    token next = scan_peek(json);
    return next == TOKEN_OBJECT || next == TOKEN_ARRAY ? next : TOKEN_OTHER;
}

static bool take_record(scanner *json, labels *keys, buffer *cells, problem *why)
{
    size_t first = cells->size / sizeof(cell);
    token type = peek_record(json);
    if (type == TOKEN_OTHER) return take_cell(json, cells, first, 0, why);

    char closer = type == TOKEN_OBJECT ? '}' : ']';
    if (!scan_open(json, why)) return false;
    for (size_t i = 0; scan_more(json, closer, i); i++) {
        size_t column = i;
        if (type == TOKEN_OBJECT && !find_column(json, keys, &column, why)) return false;
        if (!take_cell(json, cells, first, column, why)) return false;
    }
    return scan_close(json, closer, why) &&
           (widen(cells, first, size_max(labels_count(keys), 1)) || FAIL_NO_MEMORY(why));
}

/* survey() has passed the record, so only memory can fail. */
void record_take(cursor *from, buffer *cells)
{
    scanner *json = &from->records->json;
    json->at = from->at;
    problem why;
    cells->failed |= !take_record(json, from->records->keys, cells, &why);
    scan_more(json, ']', 1);
    from->at = cells->failed ? from->end : json->at;
    from->line++;
}

/* Checks the records, collects their keys, and sets place->end behind the last. On failure,
 * place->line is the record at fault. */
static bool survey(cursor *place, scanner *json, bool in_lines, const limits *bounds, problem *why)
{
    labels *keys = place->records->keys;
    buffer cells = {.allocator = json->unescaped.allocator};
    token type = peek_record(json);
    size_t count = 0;
    bool ok = true;
    while (ok &&
           (in_lines ? scan_space(json) || json->at < json->end : scan_more(json, ']', count))) {
        cells.size = 0;
        place->line = ++count;
        ok = (peek_record(json) == type ||
              FAIL(why, PROBLEM_BAD_FIELD,
                   "this record is not like the first; write all in one form")) &&
             take_record(json, keys, &cells, why) &&
             (count * labels_count(keys) <= bounds->max_body ||
              FAIL(why, PROBLEM_OVER_LIMIT,
                   "as a table, the records have more cells than max_body; leave out the keys "
                   "that few of them have"));
        place->end = json->at;
    }
    buffer_free(&cells);
    return ok;
}

static bool read_records(definition *out, const csv_options *given, records *source, scanner *json,
                         bool in_lines, const limits *bounds, problem *why)
{
    cursor start = {json->at, json->at, 0, CUT_RECORDS, source};
    if (!survey(&start, json, in_lines, bounds, why)) {
        if (!in_lines) return FAILED_IN_ELEMENT(why, start.line - 1);
        if (!why->line && why->code != PROBLEM_OUT_OF_SPACE) why->line = start.line;
        return false;
    }
    start.line = 1;
    if (in_lines) return table_read(out, given, start, bounds, why);
    if (!scan_close(json, ']', why)) return false;
    if (table_read(out, given, start, bounds, why)) return true;
    why->pointer[0] = '\0';
    if (why->line > 0) pointer_prepend_index(why, why->line - 1);
    why->line = 0;
    return false;
}

bool csv_read_records(definition *out, const csv_options *given, scanner *json, bool in_lines,
                      const limits *bounds, problem *why)
{
    if (!in_lines && !scan_open(json, why)) return false;
    records source = {*json, labels_new(out->values.allocator)};
    source.json.unescaped = (buffer){.allocator = out->values.allocator};
    scan_watch(&source.json, NULL); /* the rows are watched as a table's are */
    bool read = source.keys ? read_records(out, given, &source, json, in_lines, bounds, why)
                            : FAIL_NO_MEMORY(why);
    buffer_free(&source.json.unescaped);
    labels_free(source.keys);
    return read;
}
