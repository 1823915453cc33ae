/* Decoding the body of a batch. */
#include "proto/request/batch.h"
#include "proto/json/scanner.h"
#include "tests/fuzz/target.h"

static void require_one_line(const request_list *list, size_t offset)
{
    REQUIRE(offset < list->texts.size);
    for (const char *c = request_list_text(list, offset); c && *c; c++)
        REQUIRE((unsigned char)*c >= ' ');
}

/* A body must be one JSON value, spelled as it was sent. */
static void require_body(const request_list *list, const listed_request *listed, span sent)
{
    REQUIRE((listed->body == 0) == (listed->body_size == 0));
    if (listed->body == 0) return;
    span text = {request_list_text(list, listed->body), listed->body_size};
    scanner json = scan_begin(text, MAX_JSON_DEPTH, NULL);
    REQUIRE(scan_check(&json, &(problem){0}));
    REQUIRE(text.text && memmem(sent.text, sent.size, text.text, text.size));
}

static void require_well_formed(const request_list *list, span sent)
{
    REQUIRE(list->requests.size == list->count * sizeof(listed_request));
    for (size_t i = 0; i < list->count; i++) {
        const listed_request *listed = request_list_at(list, i);
        REQUIRE(listed->path > 0);
        require_one_line(list, listed->path);
        require_one_line(list, listed->method);
        for (listed_header which = 0; which < LISTED_HEADER_COUNT; which++)
            require_one_line(list, listed->headers[which]);
        require_body(list, listed, sent);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    limits bounds = tight_limits;
    bounds.max_batch = 4;
    const message sent = {.content_type = "application/json; charset=utf-8",
                          .body = (const char *)data,
                          .body_size = size,
                          .limits = &bounds};
    request_list list;
    problem why;
    if (request_list_decode(&list, &sent, &why)) {
        REQUIRE(list.count <= bounds.max_batch);
        require_well_formed(&list, (span){sent.body, size});
    } else {
        require_clear_refusal(&why);
    }
    request_list_free(&list);
    return 0;
}
