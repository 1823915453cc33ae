#include "proto/encode/weights.h"

#include "proto/base/size.h"
#include "proto/encode/column.h"
#include "proto/model/names.h"

#include <inttypes.h>

size_t page_length(page which, size_t size)
{
    size_t rest = which.offset < size ? size - which.offset : 0;
    return size_min(which.limit, rest);
}

static bool write_probabilities(buffer *out, const smp_table *table, size_t first, size_t count,
                                size_t max_reply, problem *why)
{
    buffer scratch = {.allocator = out->allocator};
    double *chances = (void *)buffer_reserve(&scratch, count * sizeof *chances);
    if (!chances) return FAIL_NO_MEMORY(why);
    for (size_t i = 0; i < count; i++) chances[i] = smp_table_probability(table, first + i);

    column cells = {.type = CELL_REAL, .cells = chances, .count = count};
    bool ok = column_write_member(out, "probabilities", &cells, max_reply, why);
    buffer_free(&scratch);
    return ok;
}

bool weights_encode(buffer *out, const smp_table *table, const labels *names, uint64_t version,
                    page which, size_t max_reply, problem *why)
{
    size_t count = page_length(which, smp_table_summary(table).size);
    size_t first = count > 0 ? which.offset : 0;
    column values = {.type = CELL_REAL, .cells = smp_table_values(table) + first, .count = count};
    column texts = {.type = CELL_LABEL, .count = count, .labels = names, .first = first};

    buffer_printf(out, "{\"version\":%" PRIu64 ",\"scale\":\"%s\",\"offset\":%zu", version,
                  scale_names[smp_table_options_of(table)->scale], which.offset);
    if (!column_write_member(out, "weights", &values, max_reply, why) ||
        !write_probabilities(out, table, first, count, max_reply, why) ||
        (names && !column_write_member(out, "labels", &texts, max_reply, why))) {
        return false;
    }
    buffer_append_text(out, "}\n");
    return reply_fits(out, 0, max_reply, why);
}
