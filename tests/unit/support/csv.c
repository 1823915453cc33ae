#include "tests/unit/support/csv.h"

#include "proto/base/number.h"
#include "tests/unit/support/requests.h"
#include "tests/unit/support/suite.h"

#include <stdio.h>
#include <string.h>

bool read_csv(definition *out, const char *text, const char *query, problem *why)
{
    static const limits small = {.max_items = 1000, .max_label = 40, .max_json_depth = 4};
    /* Without its NUL, so that the sanitizer sees a read past the end. */
    buffer exact = {0};
    ck_assert(buffer_append_text(&exact, text));
    message request = *request_of(query, NULL);
    request.content_type = "text/csv";
    request.body = exact.data;
    request.body_size = exact.size;
    request.limits = &small;
    request.allocator = NULL;
    bool read = definition_decode(out, &request, why);
    buffer_free(&exact);
    return read;
}

static void write_items(const definition *table, buffer *out)
{
    const double *values = (const double *)table->values.data;
    size_t columns = definition_columns(table);
    for (size_t i = 0; i < definition_count(table) * columns; i++) {
        char number[NUMBER_SIZE];
        if (i > 0) buffer_append_text(out, i % columns ? "," : "|");
        if (table->labels && i % columns == 0)
            buffer_printf(out, "%s=", label_at(table->labels, i / columns).text);
        buffer_append(out, number, (size_t)(number_write(number, values[i]) - number));
    }
    ck_assert(buffer_append(out, "", 1));
}

static definition read_items(const readable *table)
{
    definition result;
    problem why;
    bool read = read_csv(&result, table->text, table->query, &why);
    const char *query = table->query ? table->query : "";
    ck_assert_msg(read, "%.500s?%s: line %zu: %s", table->text, query, why.line, why.detail);
    buffer items = {0};
    write_items(&result, &items);
    ck_assert_msg(strcmp(items.data, table->items) == 0, "%.500s?%s: read as %s", table->text,
                  query, items.data);
    buffer_free(&items);
    return result;
}

static void assert_forced(const readable *table, const definition *first)
{
    buffer query = {0};
    buffer_printf(&query, "scale=%s", first->source);
    for (size_t at = 0, i = 0; at < first->read_as.size; i++) {
        buffer_printf(&query, "%c%s", "&="[i % 2], first -> read_as.data + at);
        at += strlen(first->read_as.data + at) + 1;
    }
    ck_assert(buffer_append(&query, "", 1));
    definition again = read_items(&(readable){table->text, table->items, query.data});
    definition_free(&again);
    buffer_free(&query);
}

void assert_readable(const readable *table)
{
    definition result = read_items(table);
    assert_forced(table, &result);
    definition_free(&result);
}

void assert_unreadable(const unreadable *table)
{
    definition result;
    problem why;
    ck_assert_msg(!read_csv(&result, table->text, table->query, &why), "%s: was read", table->text);
    char fault[64];
    snprintf(fault, sizeof fault, "%s %zu", problem_name(why.code), why.line);
    ck_assert_msg(strcmp(fault, table->fault) == 0 && strstr(why.detail, table->advice),
                  "%s: %s: %s", table->text, fault, why.detail);
    definition_free(&result);
}
