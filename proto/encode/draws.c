#include "proto/encode/draws.h"

#include "proto/json/print.h"

/* Holds the members before the arrays, and the whole of a reply with a few draws. */
#define ENVELOPE_SIZE 512

bool draws_suit_format(const draw_options *asked, format form, problem *why)
{
    return form == FORMAT_JSON || !asked->probabilities ||
           FAIL_AT(why, "probabilities", PROBLEM_BAD_FIELD,
                   "probabilities come only in JSON; drop the option, or accept application/json");
}

static column numbers_of(const drawn *self)
{
    size_t mates = self->asked->mode == DRAW_PARENTS ? self->asked->mates : 0;
    return (column){self->type, self->cells.data, self->count, .row_length = mates};
}

static column labels_of(const drawn *self)
{
    column names = numbers_of(self);
    names.type = CELL_LABEL;
    names.labels = self->labels;
    if (self->asked->mode == DRAW_COUNTS) names.cells = NULL;
    return names;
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
    end = print_unsigned(stpcpy(end, ",\"seed\":\""), self->asked->seed);
    end = print_unsigned(stpcpy(end, "\",\"stream\":"), SMP_STREAM_VERSION);
    if (self->asked->mode == DRAW_BITS) {
        end = print_unsigned(stpcpy(end, ",\"bits_used\":"), self->bits_used);
    }
    out->size = (size_t)(end - out->data);
}

static bool write_json(buffer *out, const drawn *self, size_t max_reply, problem *why)
{
    draw_mode mode = self->asked->mode;
    const char *name = mode == DRAW_PARENTS ? "parents" : mode == DRAW_COUNTS ? "counts" : "draws";
    column numbers = numbers_of(self), names = labels_of(self);
    column chances = {.type = CELL_REAL, .cells = self->probabilities.data, .count = self->count};

    write_envelope(out, self);
    if (!column_write_member(out, name, &numbers, max_reply, why)) return false;
    if (self->labels && !column_write_member(out, "labels", &names, max_reply, why)) return false;
    if (self->asked->probabilities &&
        !column_write_member(out, "probabilities", &chances, max_reply, why)) {
        return false;
    }
    buffer_append_text(out, "}\n");
    return true;
}

static bool write_text(buffer *out, const drawn *self, size_t max_reply, problem *why)
{
    bool by_label = self->labels && self->asked->mode != DRAW_COUNTS;
    column cells = by_label ? labels_of(self) : numbers_of(self);
    return column_write_lines(out, &cells, max_reply, why);
}

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "binary replies are the cells as they lie");

bool draws_encode(buffer *out, drawn *self, format form, size_t max_reply, problem *why)
{
    if (form == FORMAT_BINARY) {
        *out = self->cells;
        self->cells = (buffer){0};
    } else if (!(form == FORMAT_JSON ? write_json : write_text)(out, self, max_reply, why)) {
        return false;
    }
    return reply_fits(out, 0, max_reply, why);
}
