#include "proto/encode/definition.h"

#include "proto/model/names.h"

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

static bool put_selection(json_t *stored, const smp_selection *selection)
{
    json_t *fields = json_object();
    return put(stored, "selection", fields) &&
           put(fields, "scheme", json_string(scheme_names[selection->scheme])) &&
           put(fields, "goal", json_string(goal_names[selection->goal])) &&
           (!selection->shift || put(fields, "shift", json_true())) &&
           put_integer(fields, "size", selection->size) &&
           put_real(fields, "pressure", selection->pressure) &&
           put_real(fields, "decay", selection->decay) &&
           put_real(fields, "temperature", selection->temperature) &&
           put_integer(fields, "best", selection->best);
}

static bool put_table(json_t *stored, const smp_table_options *table)
{
    return put(stored, scale_names[table->scale], json_array()) &&
           put(stored, "method", json_string(method_names[table->method])) &&
           put_integer(stored, "base", table->base) &&
           put_integer(stored, "digits", table->digits) &&
           (table->scale != SMP_SCALE_FITNESS || put_selection(stored, &table->selection));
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
           put_points(stored, "support", (const double[]){law->low, law->high}, 2) &&
           put_points(stored, "start", law->start, law->start_count);
}

static int append_piece(const char *piece, size_t size, void *out)
{
    return buffer_append(out, piece, size) ? 0 : -1;
}

bool definition_write_stored(const definition *self, buffer *out, problem *why)
{
    json_t *stored = json_object();
    bool written = (self->kind == KIND_FINITE ? put_table(stored, &self->table)
                                              : put_law(stored, self->source, &self->law)) &&
                   json_dump_callback(stored, append_piece, out, JSON_COMPACT) == 0;
    json_decref(stored);
    return (written && !out->failed) || FAIL_NO_MEMORY(why);
}
