/* A take is a draw from the staged items, so it sees every write before it, and many share a
 * commit. It is logged as the removals or sets that it came to.
 *
 * Its reply is written here, before anything is stored: a reply that is too large then refuses the
 * take, and a receipt holds all that a retry needs. */
#include "proto/request/options.h"
#include "server/base/machine.h"
#include "server/items/staging.h"

#include <math.h>

/* The items that were drawn, in the order of the draws and as they were before the take. */
typedef struct taken {
    const take_patch *asked;
    uint64_t seed;
    size_t count;
    buffer indices; /* uint32_t */
    buffer values;
    strings labels;
    data_array data;
} taken;

/* A large count that only means "all" must not take memory for draws beyond the stock. */
static size_t count_within_stock(const staging *self, const take_patch *asked)
{
    if (!asked->at_most || asked->by == BY_REMOVE || asked->count <= self->items.size)
        return asked->count;
    double stock = 0;
    for (size_t i = 0; i < self->items.size; i++)
        stock += ceil(*smp_population_update_member(self->members, i).values);
    return (size_t)fmin(stock, (double)asked->count);
}

static bool draw(staging *self, const buffer *excluded, taken *out, problem *why)
{
    const take_patch *asked = out->asked;
    size_t count = count_within_stock(self, asked);
    size_t most = asked->by == BY_REMOVE ? self->items.size : SIZE_MAX;
    smp_sample sample = {.indices = (uint32_t *)buffer_reserve(
                             &out->indices, size_min(count, most) * sizeof(uint32_t))};
    if (!sample.indices) return FAIL_NO_MEMORY(why);
    smp_request request = {
        .mode = asked->by == BY_REMOVE ? SMP_MODE_DISTINCT : SMP_MODE_DECREMENT,
        .count = count,
        .rng = {.seed = out->seed},
        .exclude = (const uint32_t *)excluded->data,
        .exclude_count = excluded->size / sizeof(uint32_t),
        .at_most = asked->at_most,
    };
    self->status = smp_population_update_draw(self->members, &request, &sample, &self->error);
    out->count = sample.made;
    return library_ok(self->status, &self->error, why);
}

static bool choose(staging *self, taken *out, problem *why)
{
    if (out->asked->by == BY_DECREMENT && staging_options(self)->table.scale != SMP_SCALE_WEIGHTS)
        return FAIL_AT(why, "by", PROBLEM_UNSUPPORTED,
                       "\"decrement\" counts stock, so it needs the scale \"weights\"; register "
                       "those, or take by \"remove\"");
    item_finder among = staging_finder(self);
    among.ignores_missing = out->asked->ignores_missing;
    buffer excluded = {.allocator = self->allocator};
    bool ok = (item_list_find_all(&out->asked->exclude, &among, &excluded, why) ||
               FAILED_IN(why, span_of("exclude"))) &&
              draw(self, &excluded, out, why);
    buffer_free(&excluded);
    return ok;
}

static bool copy_items(const staging *self, taken *out)
{
    size_t row_size = staging_options(self)->columns * sizeof(double);
    unsigned include = out->asked->include;
    bool ok = true;
    for (size_t i = 0; ok && i < out->count; i++) {
        size_t index = ((const uint32_t *)out->indices.data)[i];
        const double *row = smp_population_update_member(self->members, index).values;
        ok = (!self->target->labels ||
              strings_push(&out->labels, overlay_label(&self->items, index))) &&
             (!(include & INCLUDE_VALUES) || buffer_append(&out->values, row, row_size)) &&
             (!(include & INCLUDE_DATA) ||
              data_put(&out->data, i, overlay_data(&self->items, index)));
    }
    return ok;
}

static bool write_reply(const staging *self, const taken *items, const map *to,
                        const description *about, problem *why)
{
    size_t count = items->count;
    unsigned include = items->asked->include;
    column draws = {CELL_INDEX, items->indices.data, .count = count};
    column names = {CELL_STRING, .count = count, .texts = &items->labels};
    column values = {CELL_VALUE, .count = count, .values = (const double *)items->values.data,
                     .options = staging_options(self)};
    column data = column_of_data((column){.count = count}, &items->data);

    map_open(to);
    map_put_source(to, about);
    map_put_integer(to, "size", self->items.size - (items->asked->by == BY_REMOVE ? count : 0));
    map_put_seed(to, items->seed, SMP_STREAM_VERSION);
    return map_put_column(to, "draws", &draws, why) &&
           (!self->target->labels || map_put_column(to, "labels", &names, why)) &&
           (!(include & INCLUDE_VALUES) || map_put_column(to, "values", &values, why)) &&
           (!(include & INCLUDE_DATA) || map_put_column(to, "data", &data, why)) &&
           map_close(to, why);
}

/* `indices` are sorted, so the draws of one item are one set. */
static bool decrement(staging *self, const uint32_t *indices, size_t count, problem *why)
{
    buffer edits = {.allocator = self->allocator};
    for (size_t i = 0; i < count;) {
        smp_edit edit = {indices[i],
                         *smp_population_update_member(self->members, indices[i]).values};
        for (; i < count && indices[i] == edit.index; i++) edit.value = fmax(edit.value - 1, 0);
        buffer_append(&edits, &edit, sizeof edit);
    }
    redo_record sets = {REDO_CHANGE, .change = {.set = (const smp_edit *)edits.data,
                                                .set_count = edits.size / sizeof(smp_edit)}};
    bool ok = edits.failed ? FAIL_NO_MEMORY(why) : staging_add(self, &sets, why);
    buffer_free(&edits);
    return ok;
}

static bool use_up(staging *self, taken *items, problem *why)
{
    if (items->count == 0) return true;
    uint32_t *indices = (uint32_t *)items->indices.data;
    indices_sort_falling(indices, items->count);
    if (items->asked->by == BY_DECREMENT) return decrement(self, indices, items->count, why);
    redo_record removal = {REDO_REMOVE,
                           .change = {.remove = indices, .remove_count = items->count}};
    return staging_add(self, &removal, why);
}

bool take_decide(staging *self, const patch *asked, staged_patch *out, problem *why)
{
    taken items = {
        .asked = &asked->take,
        .seed = asked->take.has_seed ? asked->take.seed : entropy_next(),
        .indices.allocator = self->allocator,
        .values.allocator = self->allocator,
        .labels = strings_empty(self->allocator),
        .data = data_empty(self->allocator),
    };
    const map reply = {out->reply, out->format, asked->limits.max_reply};
    bool ok = choose(self, &items, why) &&
              check_draw_count(items.count, &asked->limits, "take fewer at a time", why) &&
              (copy_items(self, &items) || FAIL_NO_MEMORY(why)) &&
              write_reply(self, &items, &reply, out->about, why) && use_up(self, &items, why);
    out->draw_count = items.count;
    buffer_free(&items.indices);
    buffer_free(&items.values);
    strings_free(&items.labels);
    data_free(&items.data);
    return ok;
}
