#include "lib/items/members.h"

#include "lib/base/error.h"
#include "lib/base/hash.h"
#include "lib/base/memory.h"
#include "lib/base/size.h"
#include "lib/table/transform.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* Leaves room for more births than can ever happen. */
#define MAX_BIRTH ((uint64_t)INT64_MAX)

#define BUCKETS_PER_COPY 2

bool smp_row_is_ranked(const smp_population_options *options, const double *row)
{
    if (options->table.scale == SMP_SCALE_WEIGHTS) return *row > 0;
    if (options->table.scale == SMP_SCALE_LOG_WEIGHTS) return *row > -INFINITY;
    return smp_is_evaluated(options, row);
}

int smp_member_compare(const smp_population_options *options, smp_member a, smp_member b)
{
    bool a_is_ranked = smp_row_is_ranked(options, a.values);
    bool b_is_ranked = smp_row_is_ranked(options, b.values);
    if (!a_is_ranked || !b_is_ranked) return b_is_ranked - a_is_ranked;
    double a_excess = smp_excess(a.violation), b_excess = smp_excess(b.violation);
    if (a_excess != b_excess) return a_excess < b_excess ? -1 : 1;

    for (size_t column = 0; column < options->columns; column++) {
        if (a.values[column] == b.values[column]) continue;
        double sign = smp_column_sign(options, column);
        return sign * a.values[column] > sign * b.values[column] ? -1 : 1;
    }
    return 0;
}

static smp_status check_violation(const smp_population_options *options, double violation,
                                  size_t index, smp_error *error)
{
    if (isnan(violation)) {
        return SMP_FAIL_AT(error, SMP_ERR_WEIGHT, "violations", index,
                           "a violation must be a number; this one is nan");
    }
    if (violation <= 0 || options->constrained) return SMP_OK;
    return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "violations", index,
                       "this population is not constrained, so a violation must be 0; make it "
                       "with violations");
}

smp_status smp_members_check(const smp_population_options *options, const smp_members *members,
                             smp_error *error)
{
    smp_status status = SMP_OK;
    if (options->columns == 1) {
        status =
            smp_values_check(&options->table, members->values, members->count, "values", error);
    }
    for (size_t i = 0; status == SMP_OK && members->violations && i < members->count; i++) {
        status = check_violation(options, members->violations[i], i, error);
    }
    for (size_t i = 0; status == SMP_OK && members->births && i < members->count; i++) {
        if (members->births[i] <= MAX_BIRTH) continue;
        status =
            SMP_FAIL_AT(error, SMP_ERR_LIMIT, "births", i, "a birth number must be below 2^63");
    }
    return status;
}

/* ---- Arrays ---- */

static size_t member_bytes(const smp_population_options *options)
{
    size_t doubles = options->columns + options->constrained;
    return doubles * sizeof(double) + (options->capacity > 0 ? sizeof(uint64_t) : 0);
}

size_t smp_member_arrays_bytes(const smp_member_arrays *arrays,
                               const smp_population_options *options)
{
    return arrays->room * member_bytes(options);
}

void smp_member_arrays_free(smp_member_arrays *arrays, const smp_population_options *options)
{
    smp_release(options->table.allocator, arrays->values, arrays->room, member_bytes(options));
    *arrays = (smp_member_arrays){0};
}

static smp_record read_record(const smp_members *members, size_t columns, size_t index)
{
    double violation = members->violations ? smp_excess(members->violations[index]) : 0;
    uint64_t birth = members->births ? members->births[index] : index;
    return (smp_record){{members->values + index * columns, violation}, birth};
}

static void write_record(smp_member_arrays *arrays, size_t columns, size_t index, smp_record record)
{
    memmove(arrays->values + index * columns, record.member.values, columns * sizeof(double));
    if (arrays->violations) arrays->violations[index] = smp_excess(record.member.violation);
    if (arrays->births) arrays->births[index] = record.birth;
}

/* Makes arrays with `room`, and copies `members` into them. */
static bool copy_members(const smp_population_options *options, const smp_members *members,
                         size_t room, smp_member_arrays *out)
{
    assert(members->count <= room);
    double *block = smp_allocate(options->table.allocator, room, member_bytes(options));
    if (!block) return false;
    double *after_values = block + room * options->columns;
    *out = (smp_member_arrays){.room = room, .values = block};
    if (options->constrained) out->violations = after_values;
    if (options->capacity > 0) out->births = (void *)(after_values + options->constrained * room);

    for (size_t i = 0; i < members->count; i++) {
        write_record(out, options->columns, i, read_record(members, options->columns, i));
    }
    return true;
}

/* ---- The overlay ---- */

/* The member's bucket, or the empty one where it belongs. The number of buckets is a power of 2. */
static uint32_t *bucket_of(const smp_member_overlay *overlay, size_t index)
{
    size_t buckets = BUCKETS_PER_COPY * overlay->copies.room;
    size_t at = smp_hash((uint32_t)index, (unsigned)__builtin_ctzll(buckets));
    while (overlay->buckets[at] != 0 && overlay->indices[overlay->buckets[at] - 1] != index) {
        at = (at + 1) & (buckets - 1);
    }
    return &overlay->buckets[at];
}

static smp_record read_copy(const smp_member_overlay *overlay, size_t number)
{
    smp_members copies = smp_members_in(&overlay->copies, overlay->copy_count);
    return read_record(&copies, overlay->options->columns, number);
}

smp_record smp_member_overlay_read(const smp_member_overlay *overlay, size_t index)
{
    assert(index < overlay->count);
    uint32_t bucket = overlay->copy_count > 0 ? *bucket_of(overlay, index) : 0;
    if (bucket != 0) return read_copy(overlay, bucket - 1);
    assert(index < overlay->base.count);
    return read_record(&overlay->base, overlay->options->columns, index);
}

void smp_member_overlay_free(smp_member_overlay *overlay)
{
    smp_release(overlay->options->table.allocator, overlay->indices, overlay->copies.room,
                (1 + BUCKETS_PER_COPY) * sizeof(uint32_t));
    smp_member_arrays_free(&overlay->copies, overlay->options);
}

/* Makes *out an overlay of the same changes, with twice the room. */
static bool grow(const smp_member_overlay *overlay, smp_member_overlay *out)
{
    *out = *overlay;
    size_t room = smp_larger(2 * overlay->copies.room, 2);
    smp_members copies = smp_members_in(&overlay->copies, overlay->copy_count);
    if (!copy_members(overlay->options, &copies, room, &out->copies)) return false;
    out->indices = smp_allocate_zeroed(overlay->options->table.allocator, room,
                                       (1 + BUCKETS_PER_COPY) * sizeof(uint32_t));
    if (!out->indices) {
        smp_member_overlay_free(out);
        return false;
    }
    out->buckets = out->indices + room;
    for (uint32_t number = 0; number < overlay->copy_count; number++) {
        out->indices[number] = overlay->indices[number];
        *bucket_of(out, out->indices[number]) = number + 1;
    }
    return true;
}

static void write_copy(smp_member_overlay *overlay, size_t index, smp_record record)
{
    uint32_t *bucket = bucket_of(overlay, index);
    if (*bucket == 0) {
        overlay->indices[overlay->copy_count] = (uint32_t)index;
        *bucket = (uint32_t)++overlay->copy_count;
    }
    write_record(&overlay->copies, overlay->options->columns, *bucket - 1, record);
}

bool smp_member_overlay_write(smp_member_overlay *overlay, size_t index, smp_record record)
{
    if (overlay->copy_count < overlay->copies.room) {
        write_copy(overlay, index, record);
        return true;
    }
    smp_member_overlay grown;
    if (!grow(overlay, &grown)) return false;
    write_copy(&grown, index, record); /* before the old copies go, as it may be one of them */
    smp_member_overlay_free(overlay);
    *overlay = grown;
    return true;
}

void smp_member_overlay_apply(const smp_member_overlay *overlay, smp_member_arrays *arrays)
{
    assert(overlay->count <= arrays->room);
    for (size_t number = 0; number < overlay->copy_count; number++) {
        size_t index = overlay->indices[number];
        if (index >= overlay->count) continue;
        write_record(arrays, overlay->options->columns, index, read_copy(overlay, number));
    }
}

bool smp_member_overlay_copy(const smp_member_overlay *overlay, size_t room, smp_member_arrays *out)
{
    smp_members kept = overlay->base;
    kept.count = smp_smaller(kept.count, overlay->count);
    if (!copy_members(overlay->options, &kept, room, out)) return false;
    smp_member_overlay_apply(overlay, out);
    return true;
}
