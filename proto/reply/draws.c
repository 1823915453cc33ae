#include "proto/reply/draws.h"

#include "proto/json/print.h"
#include "proto/reply/remarks.h"

/* Holds the members before the arrays, and the whole of a reply with a few draws. */
#define ENVELOPE_SIZE 512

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

static size_t cell_size(cell_type type)
{
    return type == CELL_INDEX ? sizeof(uint32_t) : sizeof(uint64_t);
}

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

bool draws_suit_format(const draw_options *asked, format form, problem *why)
{
    const char *option = asked->probabilities ? "probabilities"
                         : asked->densities   ? "densities"
                         : asked->has_beta    ? "beta"
                         : asked->include     ? "include"
                                              : NULL;
    return form == FORMAT_JSON || !option ||
           FAIL_AT(why, option, PROBLEM_BAD_FIELD,
                   "the answer to \"%s\" comes only in JSON; drop the option, or accept "
                   "application/json",
                   option);
}

static column numbers_of(const drawn *self)
{
    size_t mates = self->asked->mode == SMP_MODE_PARENTS ? self->asked->mates : 0;
    return (column){self->type, self->cells.data, self->count, .row_length = mates};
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

static void write_envelope(buffer *out, const drawn *self)
{
    char *end = buffer_reserve(out, ENVELOPE_SIZE);
    if (!end) return;
    if (self->source) {
        end = print_ident(stpcpy(end, "{\"id\":\""), &self->source->id);
        end = print_unsigned(stpcpy(end, "\",\"version\":"), self->source->revision.version);
    } else {
        end = stpcpy(end, "{\"id\":null,\"version\":null");
    }
    if (self->asked->mode != SMP_MODE_SURVIVORS) {
        end = print_unsigned(stpcpy(end, ",\"seed\":\""), self->asked->seed);
        end = print_unsigned(stpcpy(end, "\",\"stream\":"), SMP_STREAM_VERSION);
    }
    if (self->asked->mode == SMP_MODE_FLIPS) {
        end = print_unsigned(stpcpy(end, ",\"bits_used\":"), self->bits_used);
    }
    out->size = (size_t)(end - out->data);
}

static bool write_json(buffer *out, const drawn *self, size_t max_reply, problem *why)
{
    column cells = numbers_of(self);
    write_envelope(out, self);
    if (!column_write_member(out, name_of(self->asked->mode), &cells, max_reply, why)) return false;

    if (self->asked->mode == SMP_MODE_COUNTS) cells.cells = NULL;
    if (!column_write_items(out, cells, &self->items, self->asked->include, max_reply, why))
        return false;
    for (draw_extra which = 0; which < EXTRA_COUNT; which++) {
        cells.type = extras[which].type;
        cells.cells = self->extras[which].data;
        if (cells.cells && !column_write_member(out, extras[which].name, &cells, max_reply, why))
            return false;
    }
    if (self->one_shot) remarks_write(out, self->one_shot);
    buffer_append_text(out, "}\n");
    return true;
}

static bool write_text(buffer *out, const drawn *self, size_t max_reply, problem *why)
{
    column cells = numbers_of(self);
    cells.labels = self->items.labels;
    if (cells.labels && self->asked->mode != SMP_MODE_COUNTS) cells.type = CELL_LABEL;
    return column_write_lines(out, &cells, max_reply, why);
}

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "binary replies are the cells as they lie in memory");

bool draws_encode(buffer *out, drawn *self, format form, size_t max_reply, problem *why)
{
    if (form == FORMAT_BINARY) {
        *out = self->cells;
        out->size = self->count * cell_size(self->type);
        self->cells = (buffer){0};
    } else if (!(form == FORMAT_JSON ? write_json : write_text)(out, self, max_reply, why)) {
        return false;
    }
    return reply_fits(out, 0, max_reply, why);
}
