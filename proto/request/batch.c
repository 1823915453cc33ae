#include "proto/request/batch.h"

#include "proto/request/body.h"

#include <ctype.h>

#define HEADER_NAMES "If-Match, If-None-Match and Idempotency-Key"

typedef struct list_reader {
    request_list *list;
    listed_request current;
} list_reader;

/* Each text stands between two NULs, so no offset is 0. */
static bool keep_text(request_list *list, span text, size_t *offset, problem *why)
{
    char *room = buffer_reserve(&list->texts, text.size + 2);
    if (!room) return FAIL_NO_MEMORY(why);
    *room = '\0';
    *(char *)mempcpy(room + 1, text.text, text.size) = '\0';
    *offset = list->texts.size + 1;
    list->texts.size += text.size + 2;
    return true;
}

/* Reads what would stand in a request line or a header, where blanks around it do not count. */
static bool read_line(const field_input *in, size_t *offset, problem *why)
{
    span text;
    if (!input_string(in, &text, why)) return false;
    while (text.size > 0 && isblank((unsigned char)text.text[text.size - 1])) text.size--;
    while (text.size > 0 && isblank((unsigned char)*text.text)) text.text++, text.size--;
    for (size_t i = 0; i < text.size; i++) {
        if ((unsigned char)text.text[i] < ' ')
            return FAIL(why, PROBLEM_BAD_FIELD, "HTTP allows no control character here");
    }
    return keep_text(((list_reader *)in->context)->list, text, offset, why);
}

static listed_request *current_of(const field_input *in)
{
    return &((list_reader *)in->context)->current;
}

static bool read_method(const field_input *in, problem *why)
{
    return read_line(in, &current_of(in)->method, why);
}

static bool read_path(const field_input *in, problem *why)
{
    return read_line(in, &current_of(in)->path, why);
}

static bool read_header(const field_input *in, problem *why)
{
    static const char *const names[] = {"If-Match", "If-None-Match", "Idempotency-Key"};
    span name;
    if (!scan_key(in->json, &name, why)) return false;
    size_t which = 0;
    while (which < LISTED_HEADER_COUNT && !span_is_any_case(name, names[which])) which++;
    if (which == LISTED_HEADER_COUNT) {
        return FAIL(why, PROBLEM_BAD_FIELD, "a request in a batch takes only " HEADER_NAMES) ||
               FAILED_IN(why, name);
    }
    size_t *offset = &current_of(in)->headers[which];
    bool ok = *offset == 0 ? read_line(in, offset, why)
                           : FAIL(why, PROBLEM_BAD_FIELD, "%s may come only once", names[which]);
    return ok || FAILED_IN(why, span_of(names[which]));
}

static bool read_headers(const field_input *in, problem *why)
{
    if (scan_peek(in->json) != TOKEN_OBJECT) return FAIL_EXPECTED(in, why);
    if (!scan_open(in->json, why)) return false;
    for (size_t i = 0; scan_more(in->json, '}', i); i++) {
        if (!read_header(in, why)) return false;
    }
    return scan_close(in->json, '}', why);
}

static bool read_body(const field_input *in, problem *why)
{
    list_reader *self = in->context;
    const char *start = in->json->at;
    if (!scan_skip(in->json, why)) return false;
    span text = span_between(start, in->json->at);
    self->current.body_size = text.size;
    return keep_text(self->list, text, &self->current.body, why);
}

static bool read_request(const field_input *in, problem *why)
{
    static const field fields[] = {
        {"path", read_path, .expects = "a string such as \"/v1/distributions/die/draws\""},
        {"method", read_method, .expects = "a string such as \"POST\""},
        {"headers", read_headers, IN_BODY, .expects = "an object of strings, for " HEADER_NAMES},
        {"body", read_body, IN_BODY},
    };
    list_reader *self = in->context;
    self->current = (listed_request){0};
    form one = FORM(fields, self);
    if (scan_peek(in->json) != TOKEN_OBJECT) return FAIL_EXPECTED(in, why);
    if (!form_read_nested(&one, in, why)) return false;
    if (self->current.path == 0)
        return FAIL_AT(why, "path", PROBLEM_BAD_FIELD, "each request needs a \"path\"");
    return buffer_append(&self->list->requests, &self->current, sizeof self->current) ||
           FAIL_NO_MEMORY(why);
}

static bool read_requests(const field_input *in, problem *why)
{
    request_list *list = ((list_reader *)in->context)->list;
    if (scan_peek(in->json) != TOKEN_ARRAY) return FAIL_EXPECTED(in, why);
    if (!scan_open(in->json, why)) return false;
    for (; scan_more(in->json, ']', list->count); list->count++) {
        if (list->count == in->request->limits->max_batch) {
            return FAIL(why, PROBLEM_OVER_LIMIT,
                        "a batch holds at most %zu requests; split it, or raise max_batch",
                        list->count);
        }
        if (!read_request(in, why)) return FAILED_IN_ELEMENT(why, list->count);
    }
    return scan_close(in->json, ']', why);
}

bool request_list_decode(request_list *out, const message *sent, problem *why)
{
    static const field fields[] = {
        {"requests", read_requests, IN_BODY,
         .expects = "an array of objects, each with a \"path\""},
    };
    *out =
        (request_list){.requests.allocator = sent->allocator, .texts.allocator = sent->allocator};

    /* max_json_depth applies to each body by itself, when its request is decoded. */
    limits deeper = *sent->limits;
    deeper.max_json_depth = MAX_JSON_DEPTH;
    message whole = *sent;
    whole.limits = &deeper;

    list_reader reader = {.list = out};
    form top = FORM(fields, &reader);
    return body_read_fields(&top, &whole, why) &&
           (top.given || FAIL_AT(why, "requests", PROBLEM_BAD_FIELD,
                                 "send {\"requests\": [{\"path\": \"/v1/...\"}, ...]}"));
}

void request_list_free(request_list *self)
{
    buffer_free(&self->requests);
    buffer_free(&self->texts);
}
