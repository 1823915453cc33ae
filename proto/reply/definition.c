#include "proto/reply/definition.h"

#include "proto/base/names.h"
#include "proto/json/print.h"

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
static bool put_integer(json_t *object, const char *key, uint64_t value)
{
    return value == 0 || put(object, key, json_integer((json_int_t)value));
}

static bool put_real(json_t *object, const char *key, double value)
{
    return value == 0 || put(object, key, json_real(value));
}

static bool put_choice(json_t *object, const char *key, const char *const *names, unsigned choice)
{
    return choice == 0 || put(object, key, json_string(names[choice]));
}

static bool put_goal(json_t *fields, const smp_population_options *options)
{
    if (!options->goals)
        return put(fields, "goal", json_string(goal_names[options->table.selection.goal]));
    json_t *list = json_array();
    bool ok = put(fields, "goal", list);
    for (size_t i = 0; ok && i < options->columns; i++)
        ok = push(list, json_string(goal_names[options->goals[i]]));
    return ok;
}

static bool put_selection(json_t *stored, const smp_population_options *options)
{
    const smp_selection *selection = &options->table.selection;
    json_t *fields = json_object();
    return put(stored, "selection", fields) &&
           put(fields, "scheme", json_string(scheme_names[selection->scheme])) &&
           put_goal(fields, options) && (!selection->shift || put(fields, "shift", json_true())) &&
           put_integer(fields, "size", selection->size) &&
           put_real(fields, "pressure", selection->pressure) &&
           put_real(fields, "decay", selection->decay) &&
           put_real(fields, "temperature", selection->temperature) &&
           put_integer(fields, "best", selection->best) &&
           put_choice(fields, "entrants", entrants_names, selection->distinct_entrants) &&
           put_choice(fields, "epsilon", epsilon_rule_names, selection->epsilon_rule) &&
           put_real(fields, "epsilon", selection->epsilon);
}

static bool put_finite(json_t *stored, const smp_population_options *options)
{
    const smp_table_options *table = &options->table;
    bool has_exponent = table->has_exponent && table->exponent != 1;
    return put(stored, scale_names[table->scale], json_array()) &&
           put(stored, "method", json_string(method_names[table->method])) &&
           put_integer(stored, "base", table->base) &&
           put_integer(stored, "digits", table->digits) &&
           (table->scale != SMP_SCALE_FITNESS || put_selection(stored, options)) &&
           (!has_exponent || put(stored, "exponent", json_real(table->exponent))) &&
           put_integer(stored, "columns", options->columns > 1 ? options->columns : 0) &&
           (!options->constrained || put(stored, "violations", json_array())) &&
           put_integer(stored, "capacity", options->capacity) &&
           put_choice(stored, "evict", eviction_names, options->eviction);
}

static bool put_params(json_t *stored, const smp_law *law)
{
    json_t *params = json_object();
    bool ok = put(stored, "params", params);
    for (size_t i = 0; ok && i < law->param_count; i++)
        ok = put(params, law->params[i].name, json_real(law->params[i].value));
    return ok;
}

static bool put_points(json_t *stored, const char *key, const double *points, size_t count)
{
    json_t *list = json_array();
    bool ok = put(stored, key, list);
    for (size_t i = 0; ok && i < count; i++)
        ok = push(list, isinf(points[i]) ? json_null() : json_real(points[i]));
    return ok;
}

static bool put_law(json_t *stored, const char *source, const smp_law *law)
{
    return put(stored, source, json_string(law->family ? law->family : law->formula)) &&
           (!law->log_concave || put(stored, "log_concave", json_true())) &&
           put_params(stored, law) &&
           put_points(stored, "support", (const double[]){law->low + 0, law->high}, 2) &&
           put_points(stored, "start", law->start, law->start_count);
}

static bool finish(json_t *stored, bool is_complete, buffer *out, problem *why)
{
    bool ok = is_complete && document_append(out, stored, 0);
    json_decref(stored);
    buffer_trim(out);
    return ok || FAIL_NO_MEMORY(why);
}

bool definition_write_options(const smp_population_options *options, buffer *out, problem *why)
{
    json_t *stored = json_object();
    return finish(stored, put_finite(stored, options), out, why);
}

bool definition_write_stored(const definition *self, buffer *out, problem *why)
{
    smp_population_options options = definition_options(self);
    if (self->kind == KIND_FINITE) return definition_write_options(&options, out, why);
    json_t *stored = json_object();
    return finish(stored, put_law(stored, self->source, &self->law), out, why);
}
