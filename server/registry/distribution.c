#include "server/registry/distribution.h"
#include "proto/decode/definition.h"

/* About 20 microseconds of work: what handing it to a worker would cost. */
#define QUICK_BUILD_ITEMS 1024

static size_t value_count(const definition *from)
{
    return from->values.size / sizeof(double);
}

/* A radix table's size follows from its base and digits, and a formula's work from its shape. */
bool distribution_builds_quickly(const definition *from)
{
    return from->kind == KIND_FINITE && from->table.method != SMP_METHOD_RADIX &&
           value_count(from) <= QUICK_BUILD_ITEMS;
}

static smp_status build_sampler(distribution *out, const definition *from, smp_kernel kernel,
                                smp_error *error)
{
    smp_table_options options = from->table;
    smp_law law = from->law;
    options.kernel = law.kernel = kernel;
    if (from->kind == KIND_DISCRETE) return smp_discrete_new(&out->discrete, &law, error);
    if (from->kind == KIND_CONTINUOUS) return smp_density_new(&out->density, &law, error);
    const double *values = (const void *)from->values.data;
    return smp_table_new(&out->table, values, value_count(from), &options, error);
}

bool distribution_build(distribution *out, definition *from, smp_kernel kernel, problem *why)
{
    *out = (distribution){0};
    smp_error error;
    smp_status status = build_sampler(out, from, kernel, &error);
    if (status != SMP_OK) {
        definition_explain(from, status, &error, why);
        return false;
    }
    out->labels = from->labels;
    from->labels = NULL;
    buffer_free(&from->values);
    return true;
}

void distribution_free(distribution *self)
{
    smp_table_free(self->table);
    smp_discrete_free(self->discrete);
    smp_density_free(self->density);
    labels_free(self->labels);
    *self = (distribution){0};
}

smp_summary distribution_summary(const distribution *self)
{
    if (self->discrete) return smp_discrete_summary(self->discrete);
    if (self->density) return smp_density_summary(self->density);
    smp_summary summary = smp_table_summary(self->table);
    if (self->labels) summary.bytes += labels_bytes(self->labels);
    return summary;
}

store_contents distribution_contents(const distribution *self)
{
    store_contents contents = {0};
    if (!self->table) return contents;
    contents.values = smp_table_values(self->table);
    contents.count = smp_table_summary(self->table).size;
    if (self->labels) contents.labels = labels_text(self->labels, 0, &contents.labels_size);
    return contents;
}
