#include "proto/reply/weights.h"

#include "proto/base/names.h"
#include "proto/base/size.h"
#include "proto/reply/column.h"

#include <inttypes.h>

size_t page_length(page which, size_t size)
{
    size_t rest = which.offset < size ? size - which.offset : 0;
    return size_min(which.limit, rest);
}

/* They are left out under the schemes that have none. */
static bool write_probabilities(buffer *out, const column *shape, size_t max_reply, problem *why)
{
    buffer scratch = {.allocator = out->allocator};
    double *chances = (void *)buffer_reserve(&scratch, shape->count * sizeof *chances);
    if (!chances) return FAIL_NO_MEMORY(why);

    smp_error error;
    smp_status status = smp_population_probabilities(shape->population, shape->first, shape->count,
                                                     chances, &error);
    column cells = {.type = CELL_REAL, .cells = chances, .count = shape->count};
    bool ok = status == SMP_ERR_UNSUPPORTED ||
              (library_ok(status, &error, why) &&
               column_write_member(out, "probabilities", &cells, max_reply, why));
    buffer_free(&scratch);
    return ok;
}

/* The violations of the items that `shape` covers. Its cells are NULL if there are none. */
static column violations_of(const column *shape)
{
    const double *all = smp_population_members(shape->population).violations;
    return (column){.type = CELL_EXTENDED_REAL,
                    .cells = all ? all + shape->first : NULL,
                    .count = shape->count};
}

static bool finish(buffer *out, size_t max_reply, problem *why)
{
    buffer_append_text(out, "}\n");
    return reply_fits(out, 0, max_reply, why);
}

bool weights_encode(buffer *out, const item_view *items, uint64_t version, page which,
                    size_t max_reply, problem *why)
{
    size_t count = page_length(which, smp_population_summary(items->population).size);
    column values = {CELL_VALUE, .count = count, .population = items->population,
                     .first = count > 0 ? which.offset : 0};
    column violations = violations_of(&values);

    buffer_printf(out, "{\"version\":%" PRIu64 ",\"scale\":\"%s\",\"offset\":%zu", version,
                  scale_names[smp_population_options_of(items->population)->table.scale],
                  which.offset);
    if (which.include & INCLUDE_DEFINITION) {
        buffer_append_text(out, ",\"definition\":");
        buffer_append(out, items->definition.text, items->definition.size);
    }
    return column_write_member(out, "weights", &values, max_reply, why) &&
           (!violations.cells ||
            column_write_member(out, "violations", &violations, max_reply, why)) &&
           write_probabilities(out, &values, max_reply, why) &&
           column_write_items(out, values, items, which.include, max_reply, why) &&
           finish(out, max_reply, why);
}

bool item_encode(buffer *out, const item_view *items, uint64_t version, size_t index,
                 size_t max_reply, problem *why)
{
    column value = {CELL_VALUE, .count = 1, .population = items->population, .first = index};
    column label = {CELL_LABEL, .count = 1, .labels = items->labels, .first = index};
    column data = {CELL_JSON, .count = 1, .texts = items->data, .first = index};
    column violation = violations_of(&value);

    buffer_printf(out, "{\"version\":%" PRIu64 ",\"index\":%zu", version, index);
    return column_write_single(out, "label", &label, max_reply, why) &&
           column_write_single(out, "value", &value, max_reply, why) &&
           (!violation.cells ||
            column_write_single(out, "violation", &violation, max_reply, why)) &&
           column_write_single(out, "data", &data, max_reply, why) && finish(out, max_reply, why);
}
