#include "tests/unit/support/csv.h"

#include "proto/base/number.h"
#include "tests/unit/support/suite.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static csv_options parse_query(char *query)
{
    csv_options options = {.null_value = -INFINITY};
    for (char *value; (value = strsep(&query, "&")) && *value;) {
        const char *key = strsep(&value, "=");
        if (strcmp(key, "scale") == 0) {
            options.scale = strcmp(value, "fitness") ? SMP_SCALE_LOG_WEIGHTS : SMP_SCALE_FITNESS;
        } else {
            *csv_option(&options, key) = value;
        }
    }
    return options;
}

bool read_csv(csv_file *out, const char *text, const char *query, const smp_allocator *allocator,
              problem *why)
{
    static const limits small = {.max_items = 1000, .max_label = 40};
    char pairs[128];
    snprintf(pairs, sizeof pairs, "%s", query ? query : "");
    csv_options options = parse_query(pairs);

    /* Without its NUL, so that the sanitizer sees a read past the end. */
    buffer exact = {0};
    ck_assert(buffer_append_text(&exact, text));
    bool read = csv_read(out, exact.data, exact.size, &options, &small, allocator, why);
    buffer_free(&exact);
    return read;
}

static void write_items(const csv_file *table, buffer *out)
{
    const double *values = (const double *)table->values.data;
    for (size_t i = 0; i < table->values.size / sizeof *values; i++) {
        char number[NUMBER_SIZE];
        size_t size;
        if (i > 0) buffer_append_text(out, "|");
        if (table->labels) buffer_printf(out, "%s=", labels_get(table->labels, i, &size));
        buffer_append(out, number, (size_t)(number_write(number, values[i]) - number));
    }
    ck_assert(buffer_append(out, "", 1));
}

void assert_readable(const readable *table)
{
    csv_file result;
    problem why;
    bool read = read_csv(&result, table->text, table->query, NULL, &why);
    ck_assert_msg(read, "%s: line %zu: %s", table->text, why.line, why.detail);
    buffer items = {0};
    write_items(&result, &items);
    ck_assert_msg(strcmp(items.data, table->items) == 0, "%s: read as %s", table->text, items.data);
    buffer_free(&items);
    csv_free(&result);
}

void assert_unreadable(const unreadable *table)
{
    csv_file result;
    problem why;
    ck_assert_msg(!read_csv(&result, table->text, table->query, NULL, &why), "%s: was read",
                  table->text);
    char fault[64];
    snprintf(fault, sizeof fault, "%s %zu", problem_name(why.code), why.line);
    ck_assert_msg(strcmp(fault, table->fault) == 0 && strstr(why.detail, table->advice),
                  "%s: %s: %s", table->text, fault, why.detail);
    csv_free(&result);
}
