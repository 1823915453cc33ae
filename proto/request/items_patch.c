#include "proto/request/items_patch.h"

#include "proto/request/body.h"
#include "proto/request/data.h"
#include "proto/request/finite.h"
#include "proto/request/lists.h"
#include "proto/request/scalars.h"

#include <math.h>

static bool read_label(const field_input *in, problem *why)
{
    span label;
    return input_string(in, &label, why) &&
           label_check(label, in->request->limits->max_label, why) &&
           (strings_push(&((items_patch *)in->context)->labels, label) || FAIL_NO_MEMORY(why));
}

static bool read_value(const field_input *in, problem *why)
{
    series_rules rules = finite_rules(in->request->limits);
    return series_append_row(&((items_patch *)in->context)->values, in->json, &rules, why);
}

static bool read_data(const field_input *in, problem *why)
{
    return data_read(&((items_patch *)in->context)->data, in->json, in->request->limits->max_data,
                     why);
}

static bool read_violation(const field_input *in, problem *why)
{
    return series_read_value(in->json, PROBLEM_BAD_WEIGHT, &in->value->real, why) &&
           (!(in->value->real < 0) || FAIL_EXPECTED(in, why));
}

/* Only an unevaluated item may have NaN for its violation, which then counts as 0. */
static bool is_unevaluated(const series *values, size_t position)
{
    size_t columns = series_columns(values);
    return position == SMP_NOWHERE ||
           row_has_nan(series_values(values) + position * columns, columns);
}

enum { LABEL, VALUE, DATA, VIOLATION };

static const field item_fields[] = {
    [LABEL] = {"label", read_label, IN_BODY, .expects = "a string"},
    [VALUE] = {"value", read_value, IN_BODY},
    [DATA] = {"data", read_data, IN_BODY},
    [VIOLATION] = {"violation", read_violation, IN_BODY, .expects = "a number from 0 up"},
};

static bool read_item(const field_input *in, problem *why)
{
    items_patch *self = in->context;
    if (scan_peek(in->json) != TOKEN_OBJECT) return FAIL_EXPECTED(in, why);
    form fields = FORM(item_fields, self);
    if (!form_read_nested(&fields, in, why)) return false;

    sent_item item = {
        .value = form_has(&fields, VALUE) ? series_count(&self->values) - 1 : SMP_NOWHERE,
        .has_null_value = fields.in_body & ~fields.given & FIELD_BIT(VALUE),
        .violation = fields.values[VIOLATION].real,
    };
    if (isnan(item.violation) && !is_unevaluated(&self->values, item.value))
        return FAIL_AT(why, "violation", PROBLEM_BAD_FIELD,
                       "a violation must be a number from 0 up; write 0 for a feasible individual");
    if (isnan(item.violation)) item.violation = 0;
    self->has_violations |= item.violation > 0;
    return ((form_has(&fields, LABEL) || strings_push(&self->labels, span_of(""))) &&
            (form_has(&fields, DATA) || strings_push(&self->data, span_of(""))) &&
            buffer_append(&self->items, &item, sizeof item)) ||
           FAIL_NO_MEMORY(why);
}

static bool read_items(const field_input *in, problem *why)
{
    return read_each(in, read_item, why);
}

bool items_patch_decode(items_patch *out, const message *request, problem *why)
{
    enum { ITEMS, IF };
    static const char *const conditions[] = {[false] = "always", [true] = "better", NULL};
    static const field patch_fields[] = {
        [ITEMS] = {"items", read_items, IN_BODY,
                   .expects =
                       "objects, as in [{\"label\": \"a\", \"value\": 2.5, \"data\": [0, 1]}]"},
        [IF] = {"if", read_choice, .choices = conditions},
    };
    const smp_allocator *allocator = request->allocator;
    *out = (items_patch){
        .max_items = request->limits->max_items,
        .items.allocator = allocator,
        .values.values.allocator = allocator,
        .labels = strings_empty(allocator),
        .data = strings_empty(allocator),
    };
    form fields = FORM(patch_fields, out);
    if (!body_read_fields(&fields, request, why)) return false;
    out->only_if_better = fields.values[IF].integer;
    return form_has(&fields, ITEMS) ||
           FAIL_AT(why, "items", PROBLEM_BAD_FIELD,
                   "send \"items\", as in {\"items\": [{\"value\": 2.5}]}");
}

void items_patch_free(items_patch *self)
{
    buffer_free(&self->items);
    series_free(&self->values);
    strings_free(&self->labels);
    strings_free(&self->data);
}
