#include "lib/table/change.h"

#include "lib/base/error.h"
#include "lib/table/transform.h"

static smp_status refuse_index(size_t index, size_t items, const char *argument, size_t position,
                               smp_error *error)
{
    if (items == 0) {
        return SMP_FAIL_AT(error, SMP_ERR_INDEX, argument, position,
                           "there is no item %zu: there are no items", index);
    }
    return SMP_FAIL_AT(error, SMP_ERR_INDEX, argument, position,
                       "there is no item %zu: the indices run from 0 to %zu", index, items - 1);
}

static smp_status check_indices(const smp_edit *edits, size_t count, size_t items,
                                const char *argument, smp_error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (edits[i].index >= items) return refuse_index(edits[i].index, items, argument, i, error);
    }
    return SMP_OK;
}

static smp_status check_removals(const uint32_t *indices, size_t count, size_t items,
                                 smp_error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (indices[i] >= items) return refuse_index(indices[i], items, "remove", i, error);
        if (i == 0 || indices[i] < indices[i - 1]) continue;
        return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "remove", i,
                           "list each index to remove once, the highest first; %u follows %u",
                           indices[i], indices[i - 1]);
    }
    return SMP_OK;
}

static smp_status check_positions(const smp_change *change, size_t count, smp_error *error)
{
    if (change->append_count > SMP_MAX_ITEMS - count) {
        return SMP_FAIL(error, SMP_ERR_LIMIT, "append", "a table holds at most %zu items",
                        SMP_MAX_ITEMS);
    }
    size_t items = count + change->append_count;
    smp_status status = check_indices(change->set, change->set_count, items, "set", error);
    if (status == SMP_OK) {
        status = check_indices(change->add, change->add_count, items, "add", error);
    }
    if (status != SMP_OK) return status;
    return check_removals(change->remove, change->remove_count, items, error);
}

smp_status smp_change_check(const smp_table_options *options, const smp_change *change,
                            size_t count, smp_error *error)
{
    smp_status status = check_positions(change, count, error);
    if (status == SMP_OK) {
        status = smp_values_check(options, change->append, change->append_count, "append", error);
    }
    smp_transform transform = smp_transform_of(options);
    for (size_t i = 0; status == SMP_OK && i < change->set_count; i++) {
        if (smp_value_allowed(&transform, change->set[i].value)) continue;
        status = smp_value_refuse(options, change->set[i].value, "set", i, error);
    }
    return status;
}

smp_status smp_edit_add(const smp_edit *edits, size_t i, double *value, smp_error *error)
{
    double sum = *value + edits[i].value;
    if (isinf(sum) && isfinite(*value) && isfinite(edits[i].value)) {
        return SMP_FAIL_AT(error, SMP_ERR_WEIGHT, "add", i,
                           "%.15g plus %.15g is beyond a double; scale the values down", *value,
                           edits[i].value);
    }
    *value = sum;
    return SMP_OK;
}
