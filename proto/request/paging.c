/* The options of the routes that read back what is stored. */
#include "proto/base/size.h"
#include "proto/request/options.h"

#include "proto/request/body.h"
#include "proto/request/lists.h"
#include "proto/request/scalars.h"

#include <uuid.h>

#define DEFAULT_LISTING 100
#define MAX_LISTING 10000
#define DEFAULT_PAGE 1000

static bool read_after(const field_input *in, problem *why)
{
    span id;
    if (!input_string(in, &id, why)) return false;
    listing *out = in->context;
    return uuid_parse_range(id.text, id.text + id.size, out->after.bytes) == 0 ||
           FAIL_EXPECTED(in, why);
}

static bool read_name(const field_input *in, problem *why)
{
    return input_name(in, ((listing *)in->context)->name, why);
}

static bool read_prefix(const field_input *in, problem *why)
{
    span text;
    return input_string(in, &text, why) &&
           (text.size == 0 || input_name(in, ((listing *)in->context)->prefix, why));
}

bool listing_decode(listing *out, const message *request, problem *why)
{
    enum { LIMIT, AFTER, NAME, PREFIX };
    static const field listing_fields[] = {
        [LIMIT] = {"limit", read_integer, .least = 1},
        [AFTER] = {"after", read_after, .expects = "a UUID, as \"next\" gives it"},
        [NAME] = {"name", read_name, .expects = "a string"},
        [PREFIX] = {"prefix", read_prefix, .expects = "a string"},
    };
    *out = (listing){0};
    form fields = FORM(listing_fields, out);
    if (!body_read_fields(&fields, request, why)) return false;
    out->limit = size_min(form_integer_or(&fields, LIMIT, DEFAULT_LISTING), MAX_LISTING);
    out->has_after = form_has(&fields, AFTER);
    out->has_name = form_has(&fields, NAME);
    return true;
}

bool description_options_decode(bool *wants_definition, const message *request, problem *why)
{
    static const char *const parts[] = {"definition", NULL};
    static const field include_field[] = {{"include", read_choice_set, A_LIST, .choices = parts}};
    form fields = FORM(include_field, NULL);
    if (!body_read_fields(&fields, request, why)) return false;
    *wants_definition = fields.values[0].integer != 0;
    return true;
}

bool page_decode(page *out, const message *request, problem *why)
{
    enum { OFFSET, LIMIT, INCLUDE };
    static const char *const page_parts[] = {"values", "data", "definition", NULL};
    static const field page_fields[] = {
        [OFFSET] = {"offset", read_integer, .most = SMP_MAX_ITEMS},
        [LIMIT] = {"limit", read_integer, .least = 0},
        [INCLUDE] = {"include", read_choice_set, A_LIST, .choices = page_parts},
    };
    form fields = FORM(page_fields, NULL);
    if (!body_read_fields(&fields, request, why)) return false;
    out->include = (unsigned)fields.values[INCLUDE].integer;
    out->offset = (size_t)fields.values[OFFSET].integer;
    out->limit = size_min(form_integer_or(&fields, LIMIT, DEFAULT_PAGE), SMP_MAX_ITEMS);
    return true;
}

static bool read_label(const field_input *in, problem *why)
{
    span label;
    return input_string(in, &label, why) && ((buffer_append(in->context, label.text, label.size) &&
                                              buffer_append(in->context, "", 1)) ||
                                             FAIL_NO_MEMORY(why));
}

bool label_option_decode(buffer *out, const message *request, problem *why)
{
    static const field label_field[] = {{"label", read_label, .expects = "a string"}};
    form fields = FORM(label_field, out);
    return body_read_fields(&fields, request, why) &&
           (fields.given || FAIL_AT(why, "label", PROBLEM_BAD_FIELD,
                                    "name the item, as in ?label=tea; to list all items, read "
                                    ".../weights?include=data"));
}

bool no_options_decode(const message *request, problem *why)
{
    form none = {0};
    return body_read_fields(&none, request, why);
}
