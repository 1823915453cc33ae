/* The charset decoder and the table reader. The first two bytes each pick an option, and the rest
 * is the file. */
#include "proto/request/definition.h"
#include "tests/fuzz/target.h"

#include <string.h>

/* clang-format off */
static const parameter choices[] = {
    {"weight_column", "2"},       {"weight_column", "weight"},  {"weight_column", "none"},
    {"weight_column", "3,2"},     {"label_column", "1"},        {"label_column", "none"},
    {"delimiter", "semicolon"},   {"delimiter", "space"},       {"delimiter", "spaces"},
    {"delimiter", "first_space"}, {"delimiter", "last_space"},  {"delimiter", "none"},
    {"decimal", "comma"},         {"decimal", "point"},         {"header", "true"},
    {"header", "false"},          {"skip", "1"},                {"footer", "1"},
    {"comments", "true"},         {"comments", "false"},        {"totals", "drop"},
    {"totals", "keep"},           {"charset", "utf-16be"},      {"charset", "iso-8859-15"},
    {"duplicates", "sum"},        {"blanks", "missing"},        {"layout", "row"},
    {"scale", "fitness"},         {"scale", "log_weights"},   {"violation_column", "2"},
};
/* clang-format on */

static void require_sound(const definition *rows, size_t text_size)
{
    size_t count = definition_count(rows);
    REQUIRE(count >= 1 && count <= tight_limits.max_items && rows->read_as.size > 0);
    REQUIRE(!rows->labels || labels_count(rows->labels) == count);
    for (size_t i = 0; i < count; i++) {
        size_t line = definition_line(rows, i);
        REQUIRE(line >= (i > 0 ? definition_line(rows, i - 1) : 1) && line <= text_size);
        if (!rows->labels) continue;
        span label = label_at(rows->labels, i);
        REQUIRE(label.size <= tight_limits.max_label && labels_find(rows->labels, label) == i);
        REQUIRE(utf8_valid_prefix(label.text, label.size) == label.size);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2) return 0;
    parameter query[2];
    message request = {
        .query = query,
        .content_type = "text/csv",
        .body = (const char *)data + 2,
        .body_size = size - 2,
        .limits = &tight_limits,
    };
    for (size_t i = 0; i < COUNT_OF(query); i++) {
        if (data[i] < COUNT_OF(choices)) query[request.query_count++] = choices[data[i]];
    }
    definition rows;
    problem why;
    if (!definition_decode(&rows, &request, &why)) {
        require_clear_refusal(&why);
    } else if (rows.origin == FROM_LINES) {
        require_sound(&rows, size);
    }
    definition_free(&rows);
    return 0;
}
