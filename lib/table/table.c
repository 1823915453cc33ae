/* Checking a table's options, creating it and releasing it. */
#include "lib/table/table.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/base/size.h"

static const smp_table_method *const methods[] = {
    [SMP_METHOD_ALIAS] = &smp_method_alias,
    [SMP_METHOD_RADIX] = &smp_method_radix,
    [SMP_METHOD_CDF] = &smp_method_cdf,
};

static const smp_table_kernels *const kernels[SMP_KERNEL_COUNT] = {
    [SMP_KERNEL_PORTABLE] = &smp_kernels_portable,
#ifdef SMP_X86
    [SMP_KERNEL_AVX2] = &smp_kernels_avx2,
    [SMP_KERNEL_AVX512] = &smp_kernels_avx512,
#endif
};

static smp_status choose_method(smp_table *table, smp_error *error)
{
    const smp_table_options *options = &table->options;
    if ((unsigned)options->method >= SMP_COUNT_OF(methods)) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "method",
                        "method must be one of smp_method's values");
    }
    table->method = methods[options->method];
    if (table->method->configure) return table->method->configure(table, error);
    if (options->base == 0 && options->digits == 0) return SMP_OK;

    const char *stray = options->base != 0 ? "base" : "digits";
    return SMP_FAIL(error, SMP_ERR_ARGUMENT, stray,
                    "%s goes with method radix only; leave it out or choose that method", stray);
}

static smp_status configure(smp_table *table, smp_error *error)
{
    smp_kernel kernel;
    smp_status status = smp_kernel_choose(table->options.kernel, &kernel, error);
    if (status != SMP_OK) return status;
    table->kernels = kernels[kernel];

    status = smp_transform_check(&table->options, error);
    return status == SMP_OK ? choose_method(table, error) : status;
}

static smp_status check_count(size_t count, smp_error *error)
{
    if (count == 0) {
        return SMP_FAIL(error, SMP_ERR_NO_POSITIVE_WEIGHT, "values",
                        "nothing could be drawn: give at least one item");
    }
    if (count <= SMP_MAX_ITEMS) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_LIMIT, "values", "a table holds at most %zu items, not %zu",
                    SMP_MAX_ITEMS, count);
}

static smp_status fill(smp_table *table, const double *values, smp_error *error)
{
    if (!smp_table_reserve(table, table->count)) return SMP_FAIL_NOMEM(error);
    memcpy(table->values, values, table->count * sizeof *values);
    return smp_table_build(table, error);
}

smp_status smp_table_new(smp_table **out, const double *values, size_t count,
                         const smp_table_options *options, smp_error *error)
{
    *out = NULL;
    smp_table draft = {.count = count};
    if (options) draft.options = *options;
    smp_status status = configure(&draft, error);
    if (status == SMP_OK) status = check_count(count, error);
    if (status == SMP_OK) status = smp_values_check(&draft.options, values, count, "values", error);
    if (status != SMP_OK) return status;

    smp_table *table = smp_allocate(draft.options.allocator, 1, sizeof *table);
    if (!table) return SMP_FAIL_NOMEM(error);
    *table = draft;
    status = fill(table, values, error);
    if (status != SMP_OK) {
        smp_table_free(table);
        return status;
    }
    *out = table;
    return SMP_OK;
}

void smp_table_free(smp_table *table)
{
    if (!table) return;
    smp_table_release_storage(table);
    smp_release(table->options.allocator, table, 1, sizeof *table);
}

smp_summary smp_table_summary(const smp_table *table)
{
    size_t bytes = sizeof *table + table->storage_size + table->held;
    return (smp_summary){table->count, bytes, table->error_bound};
}

const smp_table_options *smp_table_options_of(const smp_table *table)
{
    return &table->options;
}

const double *smp_table_values(const smp_table *table)
{
    return table->values;
}
