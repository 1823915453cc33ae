/* Items in a CBOR body. What is rewritten must be JSON, and what is accepted must keep the limits.
 */
#include "proto/json/cbor.h"
#include "proto/request/patch.h"
#include "tests/fuzz/target.h"

/* No block may be much larger than the body, whatever lengths that claims. */
static void *resize(void *context, void *block, size_t old_size, size_t new_size)
{
    (void)old_size;
    REQUIRE(new_size <= 4096 + 64 * *(const size_t *)context);
    if (new_size > 0) return realloc(block, new_size);
    free(block);
    return NULL;
}

static void check_rewriting(span cbor)
{
    buffer json = {0};
    data_array attachments = data_empty(NULL);
    problem why;
    if (cbor_to_json(&json, &attachments, cbor, &tight_limits, &why)) {
        scanner reader =
            scan_begin((span){json.data, json.size}, tight_limits.max_json_depth + 1, NULL);
        REQUIRE(scan_check(&reader, &why));
        REQUIRE(utf8_valid_prefix(json.data, json.size) == json.size);
    }
    data_free(&attachments);
    buffer_free(&json);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    message request = {
        .content_type = "application/cbor",
        .body = (const char *)data,
        .body_size = size,
        .limits = &tight_limits,
        .allocator = &(smp_allocator){resize, &size},
    };
    check_rewriting((span){request.body, size});
    patch sent = {0};
    problem why;
    if (patch_decode(&sent, PATCH_ITEMS, &request, &why)) {
        REQUIRE(data_count(&sent.items.data) <= items_patch_count(&sent.items));
        REQUIRE(sent.items.data.max_size <= tight_limits.max_data);
    } else {
        require_clear_refusal(&why);
    }
    patch_free(&sent);
    return 0;
}
