/* The decoders of every route. An input is a byte that picks the route, a byte that picks the
 * content type and encoding, a query up to the first line end, and then the body. */
#include "proto/reply/definition.h"
#include "proto/request/definition.h"
#include "proto/request/options.h"
#include "proto/request/patch.h"
#include "tests/fuzz/target.h"
#include "tests/unit/support/patches.h"

#include <math.h>
#include <string.h>

#define MAX_PARAMETERS 16

/* A stored definition, read back, must give the same stored definition. */
static void require_stable_stored_form(const definition *sent)
{
    buffer first = {0};
    buffer second = {0};
    definition stored;
    problem why;
    REQUIRE(definition_write_stored(sent, &first, &why));
    REQUIRE(definition_read_stored(&stored, first.data, first.size, NULL, &why));
    REQUIRE(definition_write_stored(&stored, &second, &why));
    REQUIRE(stored.kind == sent->kind && first.size == second.size);
    REQUIRE(memcmp(first.data, second.data, first.size) == 0);
    definition_free(&stored);
    buffer_free(&first);
    buffer_free(&second);
}

static bool try_definition(const message *request, problem *why)
{
    definition sent;
    bool decoded = definition_decode(&sent, request, why);
    if (decoded) {
        size_t count = definition_count(&sent);
        REQUIRE(count <= tight_limits.max_items);
        REQUIRE(sent.values.size == count * definition_columns(&sent) * sizeof(double));
        REQUIRE(!sent.labels || labels_count(sent.labels) == count);
        require_stable_stored_form(&sent);
    }
    definition_free(&sent);
    return decoded;
}

static void require_edits_within(const smp_edit *edits, size_t count, size_t size)
{
    for (size_t i = 0; i < count; i++) REQUIRE(edits[i].index < size && !isnan(edits[i].value));
}

static bool try_patch_on(labels *names, smp_scale scale, const message *request, problem *why)
{
    weights_patch sent;
    smp_change change;
    bool resolved = weights_patch_decode(&sent, NULL, request, why) &&
                    weights_patch_resolve(&sent, &(smp_table_options){.scale = scale},
                                          finder_of(names, 2), &change, why);
    if (resolved) {
        size_t size = 2 + change.append_count;
        REQUIRE(size <= tight_limits.max_items);
        require_edits_within(change.set, change.set_count, size);
        require_edits_within(change.add, change.add_count, size);
    }
    weights_patch_free(&sent);
    return resolved;
}

static bool try_patch(const message *request, problem *why)
{
    return try_patch_on(NULL, SMP_SCALE_WEIGHTS, request, why);
}

static bool try_labelled_patch(const message *request, problem *why)
{
    labels *names = labels_new(NULL);
    REQUIRE(names && labels_add_text(names, "a\0b", 4, why));
    bool resolved = try_patch_on(names, SMP_SCALE_FITNESS, request, why);
    labels_free(names);
    return resolved;
}

static bool try_draws(const message *request, problem *why)
{
    draw_options options;
    bool decoded = draw_options_decode(&options, NULL, request, why);
    REQUIRE(!decoded || options.mode == SMP_MODE_COUNTS || options.count <= tight_limits.max_draws);
    REQUIRE(!decoded || options.mode == SMP_MODE_INDEPENDENT || options.offset == 0);
    draw_options_free(&options);
    return decoded;
}

static bool try_one_shot_parents(const message *request, problem *why)
{
    draw_options options;
    definition sent;
    bool decoded = parent_options_decode(&options, &sent, request, why);
    REQUIRE(!decoded || options.count <= tight_limits.max_draws / options.mates);
    definition_free(&sent);
    draw_options_free(&options);
    return decoded;
}

static bool try_patch_of(patch_type type, const message *request, problem *why)
{
    patch sent;
    bool decoded = patch_decode(&sent, type, request, why);
    if (decoded && type == PATCH_ITEMS) {
        REQUIRE(strings_count(&sent.items.labels) == items_patch_count(&sent.items));
        REQUIRE(data_count(&sent.items.data) <= items_patch_count(&sent.items));
    }
    patch_free(&sent);
    return decoded;
}

static bool try_items(const message *request, problem *why)
{
    return try_patch_of(PATCH_ITEMS, request, why);
}

static bool try_take(const message *request, problem *why)
{
    return try_patch_of(PATCH_TAKE, request, why);
}

static bool try_options(const message *request, problem *why)
{
    return try_patch_of(PATCH_OPTIONS, request, why);
}

static bool try_listing(const message *request, problem *why)
{
    listing which;
    return listing_decode(&which, request, why);
}

static size_t split_query(char *text, parameter *out)
{
    size_t count = 0;
    for (char *pair; count < MAX_PARAMETERS && (pair = strsep(&text, "&")); count++) {
        out[count].key = strsep(&pair, "=");
        out[count].value = pair;
    }
    return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bool (*const routes[])(const message *, problem *) = {
        try_definition, try_patch, try_labelled_patch, try_draws, try_one_shot_parents,
        try_listing,    try_items, try_options,        try_take,
    };
    static const char *const types[] = {
        NULL,
        "application/json",
        "text/csv; charset=\"latin1\"",
        "application/octet-stream",
        "application/jsonl",
    };
    const char *text = (const char *)data;
    const char *line_end = size > 2 ? memchr(text + 2, '\n', size - 2) : NULL;
    if (!line_end) return 0;

    char *query = strndup(text + 2, (size_t)(line_end - text - 2));
    parameter parameters[MAX_PARAMETERS];
    const message request = {
        .query = parameters,
        .query_count = split_query(query, parameters),
        .content_type = types[data[1] % 8 % COUNT_OF(types)],
        .gzipped = data[1] & 8,
        .body = line_end + 1,
        .body_size = (size_t)(text + size - line_end - 1),
        .limits = &tight_limits,
    };
    problem why = {0};
    if (!routes[data[0] % COUNT_OF(routes)](&request, &why)) require_clear_refusal(&why);
    free(query);
    return 0;
}
