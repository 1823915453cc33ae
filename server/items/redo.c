#include "server/items/redo.h"

_Static_assert(sizeof(smp_edit) == 16, "edits are stored as they lie in memory");

#define WORD sizeof(uint64_t)

typedef struct record_head {
    uint64_t type, size; /* zeros pad the `size` bytes that follow to whole words */
} record_head;

typedef struct change_head {
    uint64_t append_count, set_count, add_count;
} change_head;

typedef struct put_head {
    uint64_t index, columns, flags, label_size;
    double violation;
} put_head;

enum { PUT_IS_NEWBORN = 1, PUT_KEEPS_DATA = 2, PUT_HAS_DATA = 4 };

static size_t padding(size_t size)
{
    return -size % WORD;
}

/* ---- Writing ---- */

static span array_bytes(const void *array, size_t count, size_t size)
{
    return (span){array, count * size};
}

static bool write_pieces(buffer *entry, redo_type type, const span *pieces, size_t count)
{
    record_head head = {.type = type};
    for (size_t i = 0; i < count; i++) head.size += pieces[i].size;
    if (!buffer_reserve(entry, sizeof head + head.size + WORD)) return false;

    buffer_append(entry, &head, sizeof head);
    for (size_t i = 0; i < count; i++) buffer_append(entry, pieces[i].text, pieces[i].size);
    return buffer_append(entry, &(uint64_t){0}, padding(head.size));
}

static bool write_change(buffer *entry, const smp_change *change, span labels)
{
    change_head head = {change->append_count, change->set_count, change->add_count};
    span pieces[] = {
        array_bytes(&head, 1, sizeof head),
        array_bytes(change->append, change->append_count, sizeof(double)),
        array_bytes(change->set, change->set_count, sizeof(smp_edit)),
        array_bytes(change->add, change->add_count, sizeof(smp_edit)),
        labels,
    };
    return write_pieces(entry, REDO_CHANGE, pieces, COUNT_OF(pieces));
}

static bool write_put(redo_entry *entry, const redo_record *put)
{
    bool has_data = put->data && !put->keeps_data;
    uint64_t flags = (put->is_newborn ? PUT_IS_NEWBORN : 0) |
                     (put->keeps_data ? PUT_KEEPS_DATA : 0) | (has_data ? PUT_HAS_DATA : 0);
    put_head head = {put->index, put->columns, flags, put->text.size, put->member.violation};
    span pieces[] = {
        array_bytes(&head, 1, sizeof head),
        array_bytes(put->member.values, put->columns, sizeof(double)),
        put->text,
    };
    return write_pieces(&entry->records, REDO_PUT, pieces, COUNT_OF(pieces)) &&
           (!has_data || buffer_append(&entry->data, &put->data, sizeof(datum *)));
}

bool redo_write(redo_entry *entry, const redo_record *record)
{
    const smp_change *change = &record->change;
    if (record->type == REDO_CHANGE) return write_change(&entry->records, change, record->text);
    if (record->type == REDO_PUT) return write_put(entry, record);
    span only = record->type == REDO_REMOVE
                    ? array_bytes(change->remove, change->remove_count, sizeof(uint32_t))
                    : record->text;
    return write_pieces(&entry->records, record->type, &only, 1);
}

void redo_free(redo_entry *entry)
{
    buffer_free(&entry->records);
    buffer_free(&entry->data);
}

store_patch redo_stored(const redo_entry *entry)
{
    return (store_patch){.body = {entry->records.data, entry->records.size},
                         .data = (datum *const *)entry->data.data,
                         .data_count = entry->data.size / sizeof(datum *)};
}

/* ---- Reading ---- */

/* Steps over an array, and returns where it starts; or NULL if it is not all there. */
static const void *take(span *rest, size_t count, size_t size)
{
    if (count > rest->size / size) return NULL;
    const char *start = rest->text;
    *rest = (span){start + count * size, rest->size - count * size};
    return start;
}

static bool read_change(span payload, redo_record *out)
{
    const change_head *head = take(&payload, 1, sizeof *head);
    if (!head) return false;
    smp_change *change = &out->change;
    change->append = take(&payload, change->append_count = head->append_count, sizeof(double));
    change->set = take(&payload, change->set_count = head->set_count, sizeof(smp_edit));
    change->add = take(&payload, change->add_count = head->add_count, sizeof(smp_edit));
    out->text = payload;
    return change->append && change->set && change->add &&
           (payload.size == 0 || payload.text[payload.size - 1] == '\0');
}

static bool read_put(store_patch *rest, span payload, redo_record *out)
{
    const put_head *head = take(&payload, 1, sizeof *head);
    if (!head) return false;
    out->index = head->index;
    out->columns = head->columns;
    out->is_newborn = head->flags & PUT_IS_NEWBORN;
    out->keeps_data = head->flags & PUT_KEEPS_DATA;
    out->member = (smp_member){take(&payload, head->columns, sizeof(double)), head->violation};
    out->text = (span){take(&payload, head->label_size, 1), head->label_size};
    if (head->flags & PUT_HAS_DATA) {
        if (rest->data_count-- == 0) return false;
        out->data = *rest->data++;
    }
    return out->member.values && out->text.text && head->flags < 2 * (uint64_t)PUT_HAS_DATA;
}

static bool read_record(store_patch *rest, uint64_t type, span payload, redo_record *out)
{
    *out = (redo_record){.type = (redo_type)type, .text = payload};
    if (type == REDO_CHANGE) return read_change(payload, out);
    if (type == REDO_PUT) return read_put(rest, payload, out);
    if (type != REDO_REMOVE) return type == REDO_DEFINE;
    out->change = (smp_change){.remove = (const uint32_t *)payload.text,
                               .remove_count = payload.size / sizeof(uint32_t)};
    return true;
}

bool redo_next(redo_reader *self, redo_record *out)
{
    span *body = &self->rest.body;
    if (body->size == 0 || self->is_damaged) return false;
    const record_head *head = take(body, 1, sizeof *head);
    const char *payload = head ? take(body, head->size, 1) : NULL;
    self->is_damaged = !payload ||
                       !read_record(&self->rest, head->type, (span){payload, head->size}, out) ||
                       !take(body, padding(head->size), 1);
    return !self->is_damaged;
}

/* ---- Checking ---- */

bool redo_refuse(problem *why)
{
    return FAIL(why, PROBLEM_DAMAGED_STORE,
                "a logged patch does not fit the items before it; register the distribution again, "
                "or restore a backup");
}

static bool edits_fit(const smp_edit *edits, size_t count, size_t size)
{
    for (size_t i = 0; i < count; i++) {
        if (edits[i].index >= size) return false;
    }
    return true;
}

static bool change_fits(const redo_record *record, size_t size, bool has_labels)
{
    const smp_change *change = &record->change;
    size_t label_count = 0, items = size + change->append_count;
    for (size_t i = 0; i < record->text.size; i++) label_count += record->text.text[i] == '\0';
    return label_count == (has_labels ? change->append_count : 0) &&
           edits_fit(change->set, change->set_count, items) &&
           edits_fit(change->add, change->add_count, items);
}

static bool removals_fit(const smp_change *change, size_t size)
{
    for (size_t i = 0; i < change->remove_count; i++) {
        if (change->remove[i] >= (i > 0 ? change->remove[i - 1] : size)) return false;
    }
    return true;
}

static bool put_fits(const redo_record *put, size_t size, size_t columns, bool has_labels)
{
    bool label_fits = put->text.size > 0 ? has_labels : !has_labels || put->index < size;
    return put->index <= size && put->columns == columns && label_fits;
}

bool redo_fits(const redo_record *record, size_t size, const smp_population_options *options,
               bool has_labels)
{
    switch (record->type) {
    case REDO_CHANGE:
        return options->columns == 1 &&
               (options->capacity == 0 || record->change.append_count == 0) &&
               change_fits(record, size, has_labels);
    case REDO_REMOVE: return removals_fit(&record->change, size);
    case REDO_PUT: return put_fits(record, size, options->columns, has_labels);
    default: return true;
    }
}

redo_extent redo_measure(const store_patch *stored)
{
    redo_extent all = {.bytes = stored->body.size};
    for (size_t i = 0; i < stored->data_count; i++) all.bytes += stored->data[i]->size;
    redo_reader entry = {.rest = *stored};
    for (redo_record record; redo_next(&entry, &record);) {
        const smp_change *change = &record.change;
        all.redefines |= record.type == REDO_DEFINE;
        all.may_resize |= record.type != REDO_CHANGE || change->append_count > 0;
        all.changes += (record.type == REDO_PUT) + change->append_count + change->set_count +
                       change->add_count + change->remove_count;
    }
    return all;
}
