/* The charset decoder and the table reader. The first byte picks an option, and the rest is the
 * file. */
#include "proto/csv/csv.h"
#include "proto/base/charset.h"
#include "tests/fuzz/target.h"

#include <math.h>
#include <string.h>

static const parameter choices[] = {
    {"weight_column", "2"},       {"weight_column", "weight"},
    {"label_column", "1"},        {"label_column", "none"},
    {"delimiter", "semicolon"},   {"delimiter", "space"},
    {"delimiter", "first_space"}, {"delimiter", "last_space"},
    {"delimiter", "none"},        {"decimal", "comma"},
    {"decimal", "point"},         {"header", "true"},
    {"header", "false"},          {"skip", "1"},
    {"comments", "true"},         {"comments", "false"},
    {"totals", "drop"},           {"totals", "keep"},
    {"charset", "utf-16be"},      {"charset", "iso-8859-15"},
};

static csv_options pick_options(uint8_t byte)
{
    csv_options options = {.scale = SMP_SCALE_WEIGHTS, .null_value = NAN};
    if (byte & 0x80) options = (csv_options){.scale = SMP_SCALE_FITNESS, .null_value = -INFINITY};
    size_t choice = byte & 0x1F;
    if (choice < COUNT_OF(choices))
        *csv_option(&options, choices[choice].key) = choices[choice].value;
    return options;
}

static void require_sound(const csv_file *rows, size_t text_size)
{
    size_t count = rows->values.size / sizeof(double);
    REQUIRE(count >= 1 && count <= tight_limits.max_items);
    REQUIRE(!rows->labels || labels_count(rows->labels) == count);
    for (size_t i = 0; i < count; i++) {
        REQUIRE(line_map_find(&rows.lines, i) >= (i > 0 ? line_map_find(&rows.lines, i - 1) : 1));
        REQUIRE(line_map_find(&rows.lines, i) <= text_size);
        if (!rows->labels) continue;
        size_t size;
        const char *label = labels_get(rows->labels, i, &size);
        REQUIRE(size <= tight_limits.max_label && labels_find(rows->labels, label, size) == i);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0) return 0;
    csv_options options = pick_options(data[0]);
    unicode text;
    sheet rows = {0};
    problem why;
    if (unicode_decode(&text, (const char *)data + 1, size - 1, options.charset, NULL, &why) &&
        csv_read(&rows, text.text, text.size, &options, &tight_limits, NULL, &why)) {
        REQUIRE(utf8_valid_prefix(text.text, text.size) == text.size);
        require_sound(&rows, text.size);
    } else {
        require_clear_refusal(&why);
    }
    csv_free(&rows);
    unicode_free(&text);
    return 0;
}
