#include "proto/request/options_patch.h"

#include "proto/request/body.h"
#include "proto/request/definition.h"
#include "proto/request/finite.h"
#include "proto/request/scalars.h"
#include "proto/request/selection.h"

enum { NAME, TTL_SECONDS, SELECTION, EXPONENT };

static bool read_name(const field_input *in, problem *why)
{
    return input_name(in, ((options_patch *)in->context)->name, why);
}

static const field patch_fields[] = {
    [NAME] = {"name", read_name, .expects = "a string"},
    [TTL_SECONDS] = {"ttl_seconds", read_real, .high = CENTURY_SECONDS,
                     .expects = "a number of seconds, at most a century; or 0 for never"},
    [SELECTION] = {"selection", read_selection, IN_BODY},
    [EXPONENT] = EXPONENT_FIELD,
};

bool options_patch_decode(options_patch *out, const message *request, problem *why)
{
    *out = (options_patch){
        .max_items = request->limits->max_items,
        .fields = FORM(patch_fields, out),
        .selection = selection_form(&out->goals),
        .goals.allocator = request->allocator,
    };
    out->fields.next = &out->selection;
    return body_read_fields(&out->fields, request, why) &&
           (out->fields.given || out->selection.given ||
            FAIL(why, PROBLEM_BAD_FIELD,
                 "send \"name\", \"ttl_seconds\", \"selection\" or \"exponent\"; to change items, "
                 "PATCH .../weights"));
}

void options_patch_free(options_patch *self)
{
    buffer_free(&self->goals);
}

void options_patch_describe(const options_patch *self, description *about)
{
    if (form_has(&self->fields, NAME)) memcpy(about->name, self->name, sizeof about->name);
    if (form_has(&self->fields, TTL_SECONDS))
        about->ttl_ms = ttl_in_ms(self->fields.values[TTL_SECONDS].real);
}

bool options_patch_changes_law(const options_patch *self)
{
    return self->selection.given || form_has(&self->fields, EXPONENT);
}

static bool apply_selection(const options_patch *self, smp_population_options *options,
                            problem *why)
{
    size_t goals = self->goals.size / sizeof(smp_goal);
    if (goals > 0 && options->columns > 1 && goals != options->columns) {
        problem_set(why, PROBLEM_BAD_FIELD, "\"goal\" has %zu words, but a row of fitness has %zu",
                    goals, options->columns);
        strcpy(why->pointer, "/selection/goal");
        return false;
    }
    if (goals > 0) options->columns = goals;
    if (selection_has_goal(&self->selection)) options->goals = (const smp_goal *)self->goals.data;
    return selection_finish(&self->selection, &options->table.selection, why);
}

bool options_patch_apply(const options_patch *self, smp_population_options *options, problem *why)
{
    if (options->table.scale == SMP_SCALE_FITNESS) {
        return form_refuse(&self->fields, FIELD_BIT(EXPONENT), EXPONENT_NEEDS_WEIGHTS, why) &&
               apply_selection(self, options, why);
    }
    if (self->selection.given)
        return FAIL_AT(why, "selection", PROBLEM_BAD_FIELD,
                       "\"selection\" is for fitness, and these are weights; remove it");
    options->table.has_exponent = true;
    options->table.exponent = self->fields.values[EXPONENT].real;
    return true;
}
