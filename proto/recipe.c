/* Recipes are written by jansson, and read back by the code that reads requests. */
#include "proto/definition.h"

#include "proto/names.h"

#include <jansson.h>
#include <math.h>

/* Each takes over `value`, which is NULL if there was no memory for it. */
static bool put(json_t *object, const char *key, json_t *value)
{
    return json_object_set_new(object, key, value) == 0;
}

static bool push(json_t *array, json_t *value)
{
    return json_array_append_new(array, value) == 0;
}

/* Zero stands for the default, and is left out. */
static bool put_whole(json_t *object, const char *key, uint64_t value)
{
    return value == 0 || put(object, key, json_integer((json_int_t)value));
}

static bool put_real(json_t *object, const char *key, double value)
{
    return value == 0 || put(object, key, json_real(value));
}

static bool put_selection(json_t *recipe, const smp_selection *selection)
{
    json_t *fields = json_object();
    return put(recipe, "selection", fields) &&
           put(fields, "scheme", json_string(scheme_names[selection->scheme])) &&
           put(fields, "goal", json_string(goal_names[selection->goal])) &&
           (!selection->shift || put(fields, "shift", json_true())) &&
           put_whole(fields, "size", selection->size) &&
           put_real(fields, "pressure", selection->pressure) &&
           put_real(fields, "decay", selection->decay) &&
           put_real(fields, "temperature", selection->temperature) &&
           put_whole(fields, "best", selection->best);
}

static bool put_table(json_t *recipe, const smp_table_options *table)
{
    return put(recipe, scale_names[table->scale], json_array()) &&
           put(recipe, "method", json_string(method_names[table->method])) &&
           put_whole(recipe, "base", table->base) && put_whole(recipe, "digits", table->digits) &&
           (table->scale != SMP_SCALE_FITNESS || put_selection(recipe, &table->selection));
}

static bool put_params(json_t *recipe, const smp_law *law)
{
    json_t *params = json_object();
    bool whole = put(recipe, "params", params);
    for (size_t i = 0; whole && i < law->param_count; i++)
        whole = put(params, law->params[i].name, json_real(law->params[i].value));
    return whole;
}

static bool put_points(json_t *recipe, const char *key, const double *points, size_t count)
{
    json_t *list = json_array();
    bool whole = put(recipe, key, list);
    for (size_t i = 0; whole && i < count; i++)
        whole = push(list, isinf(points[i]) ? json_null() : json_real(points[i]));
    return whole;
}

static bool put_law(json_t *recipe, const char *source, const smp_law *law)
{
    return put(recipe, source, json_string(law->formula)) && put_params(recipe, law) &&
           put_points(recipe, "support", (const double[]){law->low, law->high}, 2) &&
           put_points(recipe, "start", law->start, law->start_count);
}

static int append_piece(const char *piece, size_t size, void *out)
{
    return buffer_append(out, piece, size) ? 0 : -1;
}

bool definition_write_recipe(const definition *self, buffer *out, problem *why)
{
    json_t *recipe = json_object();
    bool written = (self->kind == KIND_FINITE ? put_table(recipe, &self->table)
                                              : put_law(recipe, self->source, &self->law)) &&
                   json_dump_callback(recipe, append_piece, out, JSON_COMPACT) == 0;
    json_decref(recipe);
    return (written && !out->failed) || FAIL_NO_MEMORY(why);
}

bool definition_read_recipe(definition *out, const char *text, size_t size,
                            const smp_allocator *allocator, problem *why)
{
    const limits none = {
        .max_items = size,
        .max_json_depth = MOST_JSON_DEPTH,
        .max_formula = size,
        .max_formula_depth = MOST_FORMULA_DEPTH,
    };
    const message stored = {
        .content_type = "application/json",
        .body = text,
        .body_size = size,
        .limits = &none,
        .allocator = allocator,
    };
    if (definition_decode(out, &stored, why)) return true;
    if (why->code == PROBLEM_OUT_OF_SPACE) return false;
    return FAIL(why, PROBLEM_DAMAGED_STORE,
                "a stored definition is unreadable (%s); register it again", why->detail);
}
