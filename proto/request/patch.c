#include "proto/request/patch.h"

#include "proto/base/names.h"
#include "proto/json/print.h"
#include "proto/request/body.h"
#include "proto/request/data.h"
#include "proto/request/definition.h"
#include "proto/request/options.h"
#include "proto/request/selection.h"

#include <float.h>
#include <stdio.h>

/* ---- Items ---- */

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
    items_patch *self = in->context;
    return data_read_field(&self->data, items_patch_count(self), in, why);
}

static bool add_constraint(const field_input *in, problem *why)
{
    double constraint;
    if (!series_read_value(in->json, PROBLEM_BAD_WEIGHT, &constraint, why)) return false;
    in->value->real += violation_of(&constraint, 1);
    return true;
}

static bool read_violation(const field_input *in, problem *why)
{
    return read_each(in, add_constraint, why);
}

static bool read_item(const field_input *in, problem *why)
{
    enum { LABEL, VALUE, DATA, VIOLATION };
    static const field item_fields[] = {
        [LABEL] = {"label", read_label, IN_BODY, .expects = "a string"},
        [VALUE] = {"value", read_value, IN_BODY},
        [DATA] = {"data", read_data, IN_BODY},
        [VIOLATION] = {"violation", read_violation, IN_BODY},
    };
    items_patch *self = in->context;
    if (scan_peek(in->json) != TOKEN_OBJECT) return FAIL_EXPECTED(in, why);
    form fields = FORM(item_fields, self);
    if (!form_read_nested(&fields, in, why)) return false;

    sent_item item = {
        .value = form_has(&fields, VALUE) ? series_count(&self->values) - 1 : SMP_NOWHERE,
        .has_null_value = fields.in_body & ~fields.given & FIELD_BIT(VALUE),
        .has_violation = form_has(&fields, VIOLATION),
        .has_data = fields.in_body & FIELD_BIT(DATA),
        .violation = fields.values[VIOLATION].real,
    };
    self->has_violations |= item.violation > 0;
    return ((form_has(&fields, LABEL) || strings_push(&self->labels, span_of(""))) &&
            buffer_append(&self->items, &item, sizeof item)) ||
           FAIL_NO_MEMORY(why);
}

static bool read_items(const field_input *in, problem *why)
{
    return read_each(in, read_item, why);
}

static bool decode_items(patch *self, const message *request, problem *why)
{
    enum { ITEMS, IF };
    static const char *const conditions[] = {
        [IF_ALWAYS] = "always", [IF_BETTER] = "better", [IF_ABSENT] = "absent", NULL};
    static const field table[] = {
        [ITEMS] = {"items", read_items, IN_BODY,
                   .expects =
                       "objects, as in [{\"label\": \"a\", \"value\": 2.5, \"data\": [0, 1]}]"},
        [IF] = {"if", read_choice, .choices = conditions},
    };
    const smp_allocator *allocator = request->allocator;
    self->items = (items_patch){
        .items.allocator = allocator,
        .values.values.allocator = allocator,
        .labels = strings_empty(allocator),
        .data = data_empty(allocator),
    };
    form fields = FORM(table, &self->items);
    fields.next = &self->conditions;
    if (!body_read_fields_or_cbor(&fields, request, why)) return false;
    self->items.condition = (item_condition)fields.values[IF].integer;
    return form_has(&fields, ITEMS) ||
           FAIL_AT(why, "items", PROBLEM_BAD_FIELD,
                   "send \"items\", as in {\"items\": [{\"value\": 2.5}]}");
}

/* ---- Options ---- */

enum { NAME, TTL_SECONDS, SELECTION, EXPONENT, METHOD, CAPACITY, EVICT };

static bool decode_options(patch *self, const message *request, problem *why)
{
    static const field table[] = {
        [NAME] = {"name", read_name, INTO(options_patch, name), .expects = "a string"},
        [TTL_SECONDS] = {"ttl_seconds", read_real, .high = CENTURY_SECONDS,
                         .expects = "a number of seconds, at most a century; or 0 for never"},
        [SELECTION] = {"selection", read_selection, IN_BODY},
        [EXPONENT] = {"exponent", read_real, .high = DBL_MAX, .expects = "a number from 0 up"},
        [METHOD] = {"method", read_choice, .choices = method_names},
        [CAPACITY] = {"capacity", read_integer, .least = 1, .most = SMP_MAX_ITEMS},
        [EVICT] = {"evict", read_choice, .choices = eviction_names},
    };
    options_patch *out = &self->options;
    *out = (options_patch){
        .fields = FORM(table, out),
        .selection = selection_form(&out->goals),
        .goals.allocator = request->allocator,
    };
    out->fields.next = &out->selection;
    out->selection.next = &self->conditions;
    return body_read_fields(&out->fields, request, why) &&
           capacity_check(out->fields.values[CAPACITY].integer, request->limits, why) &&
           (out->fields.given || out->selection.given ||
            FAIL(why, PROBLEM_BAD_FIELD,
                 "send \"name\", \"ttl_seconds\", \"selection\", \"exponent\", \"method\", "
                 "\"capacity\" or \"evict\"; to change items, PATCH .../weights"));
}

void options_patch_describe(const options_patch *self, description *about)
{
    if (form_has(&self->fields, NAME)) memcpy(about->name, self->name, sizeof about->name);
    if (form_has(&self->fields, TTL_SECONDS))
        about->ttl_ms = ttl_in_ms(self->fields.values[TTL_SECONDS].real);
}

bool options_patch_changes_sampler(const options_patch *self)
{
    return self->selection.given ||
           self->fields.given & ~(FIELD_BIT(NAME) | FIELD_BIT(TTL_SECONDS));
}

static bool apply_law(const options_patch *self, smp_population_options *options, problem *why)
{
    if (options->table.scale == SMP_SCALE_FITNESS) {
        return form_refuse(&self->fields, FIELD_BIT(EXPONENT), EXPONENT_NEEDS_WEIGHTS, why) &&
               selection_apply(&self->selection, options, why);
    }
    if (form_has(&self->fields, EXPONENT)) {
        options->table.has_exponent = true;
        options->table.exponent = self->fields.values[EXPONENT].real;
    }
    return !self->selection.given ||
           FAIL_AT(why, "selection", PROBLEM_BAD_FIELD,
                   "\"selection\" is for fitness, and these are weights; remove it");
}

bool options_patch_apply(const options_patch *self, smp_population_options *options, problem *why)
{
    const form *fields = &self->fields;
    smp_table_options *table = &options->table;
    table->method = (smp_method)form_integer_or(fields, METHOD, table->method);
    if (table->method != SMP_METHOD_RADIX) table->base = table->digits = 0;
    options->capacity = (size_t)form_integer_or(fields, CAPACITY, options->capacity);
    options->eviction = (smp_eviction)form_integer_or(fields, EVICT, options->eviction);
    return (options->capacity > 0 ||
            form_refuse(fields, FIELD_BIT(EVICT), EVICT_NEEDS_CAPACITY, why)) &&
           apply_law(self, options, why);
}

/* ---- Takes ---- */

static bool decode_take(patch *self, const message *request, problem *why)
{
    enum { BY, COUNT, AT_MOST, SEED, INCLUDE, EXCLUDE, MISSING };
    static const char *const ways[] = {[BY_REMOVE] = "remove", [BY_DECREMENT] = "decrement", NULL};
    static const field table[] = {
        [BY] = {"by", read_choice, .choices = ways},
        [COUNT] = {"count", read_integer, .least = 0},
        [AT_MOST] = {.name = "at_most", read_flag},
        [SEED] = {"seed", read_seed, .most = UINT64_MAX},
        [INCLUDE] = {"include", read_choice_set, A_LIST, .choices = include_names},
        [EXCLUDE] = {"exclude", read_item_list, A_LIST, .expects = "indices or labels"},
        [MISSING] = {"missing", read_choice, .choices = missing_names},
    };
    take_patch *out = &self->take;
    *out = (take_patch){.exclude = item_list_empty(request->allocator)};
    form fields = FORM(table, &out->exclude);
    fields.next = &self->conditions;
    if (!body_read_fields(&fields, request, why)) return false;
    out->by = (take_kind)fields.values[BY].integer;
    out->at_most = fields.values[AT_MOST].integer;
    out->count = count_to_draw(form_integer_or(&fields, COUNT, 1), out->at_most, request->limits);
    out->has_seed = form_has(&fields, SEED);
    out->seed = fields.values[SEED].integer;
    out->include = (unsigned)fields.values[INCLUDE].integer;
    out->ignores_missing = fields.values[MISSING].integer;
    return out->at_most ||
           check_draw_count(out->count, request->limits, "take fewer at a time", why);
}

/* ---- Any patch ---- */

static bool read_epoch(const field_input *in, problem *why)
{
    patch *self = in->context;
    span epoch;
    if (!input_string(in, &epoch, why)) return false;
    snprintf(self->if_epoch, sizeof self->if_epoch, "%.*s", SPAN_QUOTED(epoch));
    return true;
}

bool patch_check_epoch(const patch *self, uint64_t epoch, problem *why)
{
    char text[PRINT_HEX_SIZE];
    return !self->conditions.given ||
           span_is(span_between(text, print_hex(text, epoch)), self->if_epoch) ||
           FAIL_AT(why, "if_epoch", PROBLEM_VERSION_MISMATCH,
                   "\"if_epoch\" is not the current epoch, so the distribution has been replaced "
                   "since; nothing was changed");
}

bool patch_decode(patch *out, patch_type type, const message *request, problem *why)
{
    static const field conditions[] = {
        {"if_epoch", read_epoch, .expects = "a string, the \"epoch\" of an earlier reply"}};
    out->type = type;
    out->limits = *request->limits;
    out->conditions = FORM(conditions, out);
    switch (type) {
    case PATCH_WEIGHTS: return weights_patch_decode(&out->weights, &out->conditions, request, why);
    case PATCH_ITEMS: return decode_items(out, request, why);
    case PATCH_OPTIONS: return decode_options(out, request, why);
    default: return decode_take(out, request, why);
    }
}

void patch_free(patch *self)
{
    switch (self->type) {
    case PATCH_WEIGHTS: weights_patch_free(&self->weights); break;
    case PATCH_ITEMS:
        buffer_free(&self->items.items);
        series_free(&self->items.values);
        strings_free(&self->items.labels);
        data_free(&self->items.data);
        break;
    case PATCH_OPTIONS: buffer_free(&self->options.goals); break;
    case PATCH_TAKE: item_list_free(&self->take.exclude); break;
    }
}

size_t patch_item_count(const patch *self)
{
    const weights_patch *sent = &self->weights;
    switch (self->type) {
    case PATCH_ITEMS: return items_patch_count(&self->items);
    case PATCH_OPTIONS: return 0;
    case PATCH_TAKE: return self->take.count + item_list_count(&self->take.exclude);
    default:
        return series_count(&sent->append) + series_count(&sent->set.sent) +
               series_count(&sent->add.sent) + item_list_count(&sent->remove);
    }
}
