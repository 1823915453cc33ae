#include "proto/reply/draws.h"

#include "proto/base/names.h"
#include "proto/json/print.h"
#include "proto/reply/description.h"

static const struct {
    const char *name;
    cell_type type;
} extras[EXTRA_COUNT] = {
    [EXTRA_PROBABILITIES] = {"probabilities", CELL_REAL},
    [EXTRA_DENSITIES] = {"densities", CELL_REAL},
    [EXTRA_IMPORTANCE] = {"importance", CELL_REAL},
    [EXTRA_INCLUSION] = {"inclusion", CELL_REAL},
    [EXTRA_FRONTS] = {"fronts", CELL_INDEX},
    [EXTRA_CROWDING] = {"crowding", CELL_REAL},
};

void *drawn_reserve_cells(drawn *self, cell_type type, size_t count)
{
    self->type = type;
    self->count = count;
    return buffer_reserve(&self->cells, count * cell_size(type));
}

void *drawn_reserve_extra(drawn *self, draw_extra which)
{
    self->extras[which].allocator = self->cells.allocator;
    return buffer_reserve(&self->extras[which], self->count * cell_size(extras[which].type));
}

void drawn_free(drawn *self)
{
    buffer_free(&self->cells);
    for (draw_extra which = 0; which < EXTRA_COUNT; which++) {
        if (self->extras[which].data) buffer_free(&self->extras[which]);
    }
}

unsigned drawn_stream(const drawn *self)
{
    kind from = self->source ? self->source->kind : self->one_shot->kind;
    return from == KIND_FINITE ? SMP_STREAM_VERSION : SMP_LAW_STREAM_VERSION;
}

bool draws_suit_format(const draw_options *asked, format wanted, problem *why)
{
    const char *option = asked->probabilities ? "probabilities"
                         : asked->densities   ? "densities"
                         : asked->has_beta    ? "beta"
                         : asked->include     ? "include"
                                              : NULL;
    return wanted <= FORMAT_CBOR || !option ||
           FAIL_AT(why, option, PROBLEM_BAD_FIELD,
                   "the answer to \"%s\" comes only in JSON or CBOR; drop the option, or accept "
                   "application/json",
                   option);
}

static column numbers_of(const drawn *self)
{
    size_t mates = self->asked->mode == SMP_MODE_PARENTS ? self->asked->mates : 0;
    return (column){self->type, self->cells.data, self->count, .row_length = mates,
                    .stop = self->stop};
}

static const char *name_of(smp_mode mode)
{
    switch (mode) {
    case SMP_MODE_PARENTS: return "parents";
    case SMP_MODE_COUNTS: return "counts";
    case SMP_MODE_SURVIVORS: return "survivors";
    default: return "draws";
    }
}

void map_put_source(const map *to, const description *source)
{
    if (!source) {
        map_put_null(to, "id");
        map_put_null(to, "version");
        return;
    }
    char id[PRINT_IDENT_SIZE], epoch[PRINT_HEX_SIZE];
    map_put_text(to, "id", span_between(id, print_ident(id, &source->id)));
    map_put_integer(to, "version", source->revision.version);
    if (source->capacity > 0)
        map_put_text(to, "epoch", span_between(epoch, print_hex(epoch, source->epoch)));
}

void map_put_seed(const map *to, uint64_t seed, unsigned stream)
{
    char digits[PRINT_INTEGER_SIZE];
    map_put_text(to, "seed", span_between(digits, print_unsigned(digits, seed)));
    map_put_integer(to, "stream", stream);
}

static bool put_columns(const map *to, const drawn *self, problem *why)
{
    column cells = numbers_of(self);
    if (!map_put_column(to, name_of(self->asked->mode), &cells, why)) return false;
    if (self->asked->mode == SMP_MODE_COUNTS) cells.cells = NULL;
    if (!map_put_items(to, cells, &self->items, self->asked->include, why)) return false;
    for (draw_extra which = 0; which < EXTRA_COUNT; which++) {
        cells.type = extras[which].type;
        cells.cells = self->extras[which].data;
        if (cells.cells && !map_put_column(to, extras[which].name, &cells, why)) return false;
    }
    return true;
}

static bool write_map(const map *to, const drawn *self, problem *why)
{
    const draw_options *asked = self->asked;
    map_open(to);
    map_put_source(to, self->source);
    if (is_seeded(asked)) map_put_seed(to, asked->seed, drawn_stream(self));
    if (asked->mode == SMP_MODE_FLIPS) map_put_integer(to, "bits_used", self->bits_used);
    return put_columns(to, self, why) &&
           (!self->one_shot || map_put_read_as(to, self->one_shot, why)) && map_close(to, why);
}

static bool write_lines(const map *to, const drawn *self, problem *why)
{
    column cells = numbers_of(self);
    if (self->items.labels && self->asked->mode != SMP_MODE_COUNTS)
        cells = column_of_labels(cells, self->items.labels);
    return column_write(to, &cells, why);
}

bool draws_encode(const map *to, drawn *self, problem *why)
{
    if (to->format == FORMAT_TEXT) return write_lines(to, self, why);
    if (to->format != FORMAT_BINARY) return write_map(to, self, why);
    *to->out = self->cells;
    to->out->size = self->count * cell_size(self->type);
    self->cells = (buffer){0};
    return reply_fits(to->out, 0, to->max_reply, why);
}

/* ---- Reading items back ---- */

size_t page_length(page which, size_t size)
{
    return size_min(which.limit, which.offset < size ? size - which.offset : 0);
}

/* They are left out under the schemes that have none. */
static bool put_probabilities(const map *to, const smp_population *population, column shape,
                              problem *why)
{
    buffer scratch = {.allocator = to->out->allocator};
    double *chances = (void *)buffer_reserve(&scratch, shape.count * sizeof *chances);
    if (!chances) return FAIL_NO_MEMORY(why);

    smp_error error;
    smp_status status =
        smp_population_probabilities(population, shape.first, shape.count, chances, &error);
    column cells = {CELL_REAL, chances, .count = shape.count, .stop = shape.stop};
    bool ok = status == SMP_ERR_UNSUPPORTED ||
              (library_ok(status, &error, why) && map_put_column(to, "probabilities", &cells, why));
    buffer_free(&scratch);
    return ok;
}

/* Its cells are NULL if the items have no violations. */
static column column_of_violations(column shape, const smp_population *population)
{
    const double *all = smp_population_members(population).violations;
    return (column){CELL_EXTENDED_REAL, all ? all + shape.first : NULL, .count = shape.count,
                    .stop = shape.stop};
}

static void put_paging(const map *to, page which, size_t size)
{
    size_t end = which.offset + page_length(which, size);
    map_put_integer(to, "size", size);
    map_put_integer(to, "offset", which.offset);
    if (end < size) {
        map_put_integer(to, "next", end);
    } else {
        map_put_null(to, "next");
    }
}

bool page_encode(const map *to, const item_view *items, uint64_t version, page which, smp_stop stop,
                 problem *why)
{
    const smp_population *population = items->population;
    size_t size = smp_population_members(population).count;
    column shape = {
        .count = page_length(which, size), .first = size_min(which.offset, size), .stop = stop};
    column values = column_of_values(shape, population);
    column violations = column_of_violations(shape, population);

    map_open(to);
    map_put_integer(to, "version", version);
    map_put_text(to, "scale", span_of(scale_names[values.options->table.scale]));
    put_paging(to, which, size);
    return (!(which.include & INCLUDE_DEFINITION) ||
            map_put_document(to, "definition", items->definition, why)) &&
           map_put_column(to, "weights", &values, why) &&
           (!violations.cells || map_put_column(to, "violations", &violations, why)) &&
           put_probabilities(to, population, shape, why) &&
           map_put_items(to, shape, items, which.include, why) && map_close(to, why);
}

bool item_encode(const map *to, const item_view *items, uint64_t version, size_t index,
                 problem *why)
{
    column shape = {.count = 1, .first = index};
    column label = column_of_labels(shape, items->labels);
    column value = column_of_values(shape, items->population);
    column violation = column_of_violations(shape, items->population);
    column data = column_of_data(shape, items->data);

    map_open(to);
    map_put_integer(to, "version", version);
    map_put_integer(to, "index", index);
    return map_put_cell(to, "label", &label, why) && map_put_cell(to, "value", &value, why) &&
           (!violation.cells || map_put_cell(to, "violation", &violation, why)) &&
           map_put_cell(to, "data", &data, why) && map_close(to, why);
}
