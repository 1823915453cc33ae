#include "proto/base/definition.h"

#include <math.h>

void definition_free(definition *self)
{
    buffer_free(&self->values);
    buffer_free(&self->goals);
    buffer_free(&self->violations);
    buffer_free(&self->births);
    data_free(&self->data);
    buffer_free(&self->formula);
    buffer_free(&self->params);
    buffer_free(&self->start);
    labels_free(self->labels);
    labels_free(self->param_names);
    buffer_free(&self->lines);
    buffer_free(&self->read_as);
    *self = (definition){0};
}

size_t definition_line(const definition *self, size_t index)
{
    const line_run *runs = (const line_run *)self->lines.data;
    for (size_t run = self->lines.size / sizeof *runs; run-- > 0;) {
        if (runs[run].index <= index) return runs[run].line + (index - runs[run].index);
    }
    return 0;
}

void definition_note_option(definition *self, const char *name, const char *value)
{
    buffer_append(&self->read_as, name, strlen(name) + 1);
    buffer_append(&self->read_as, value, strlen(value) + 1);
}

static const void *unless_empty(const buffer *array)
{
    return array->size > 0 ? array->data : NULL;
}

smp_members definition_members(const definition *self)
{
    return (smp_members){
        .count = definition_count(self),
        .values = (const double *)self->values.data,
        .violations = unless_empty(&self->violations),
        .births = unless_empty(&self->births),
    };
}

smp_population_options definition_options(const definition *self)
{
    return (smp_population_options){
        .table = self->table,
        .columns = definition_columns(self),
        .goals = unless_empty(&self->goals),
        .constrained = self->constrained,
        .capacity = self->capacity,
        .eviction = self->eviction,
        .stop = self->stop,
    };
}

double null_value(const smp_table_options *options)
{
    if (options->scale == SMP_SCALE_WEIGHTS) return NAN;
    bool least_is_best =
        options->scale == SMP_SCALE_FITNESS && options->selection.goal == SMP_GOAL_MIN;
    return least_is_best ? INFINITY : -INFINITY;
}

bool row_has_nan(const double *row, size_t columns)
{
    for (size_t i = 0; i < columns; i++) {
        if (isnan(row[i])) return true;
    }
    return false;
}

double violation_of(const double *constraints, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++) sum += constraints[i] < 0 ? 0 : constraints[i];
    return sum;
}

bool violation_settle(double *violation, const double *row, size_t columns,
                      const smp_table_options *options, problem *why)
{
    if (!isnan(*violation)) return true;
    *violation = 0;
    return row_has_nan(row, columns) || (columns == 1 && *row == null_value(options)) ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "an evaluated individual needs a number for its violation; write 0 for a feasible "
                "one, or \"Infinity\" for one that failed");
}

bool definition_holds_only_nulls(const definition *self)
{
    const double *values = (const double *)self->values.data;
    double null = definition_columns(self) == 1 ? null_value(&self->table) : NAN;
    for (size_t i = 0; i < self->values.size / sizeof *values; i++) {
        if (!isnan(values[i]) && values[i] != null) return false;
    }
    return true;
}

bool definition_set_columns(definition *self, size_t columns, problem *why)
{
    size_t count = definition_count(self), held = definition_columns(self);
    if (columns == held) return true;
    if (self->table.scale != SMP_SCALE_FITNESS)
        return FAIL(why, PROBLEM_BAD_FIELD, "only fitness comes in rows; a weight is one number");
    if (columns == 1 || !definition_holds_only_nulls(self))
        return FAIL(why, PROBLEM_BAD_FIELD, "each item here has %zu value%s, not %zu", held,
                    held == 1 ? "" : "s", columns);

    self->columns = columns;
    self->values.size = 0;
    double *values = (double *)buffer_reserve(&self->values, count * columns * sizeof *values);
    if (!values) return FAIL_NO_MEMORY(why);
    for (size_t i = 0; i < count * columns; i++) values[i] = NAN;
    self->values.size = count * columns * sizeof *values;
    return true;
}
