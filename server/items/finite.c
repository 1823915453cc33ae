/* A distribution over a list of items: weights, log-weights or fitness, with labels and data. */
#include "server/items/finite.h"

#include "proto/request/definition.h"
#include "server/base/machine.h"

/* ---- Building ---- */

/* About 20 microseconds of work: what handing it to a worker would cost. */
#define MAX_QUICK_VALUES 1024

/* A radix table's size follows from its base and digits, and not from its items. */
static bool builds_quickly(const definition *from)
{
    return from->table.method != SMP_METHOD_RADIX &&
           from->values.size / sizeof(double) <= MAX_QUICK_VALUES;
}

generated_label label_generate(void)
{
    generated_label label;
    uint64_t bits = 0;
    for (size_t i = 0; i < sizeof label.text; i++, bits >>= 5) {
        if (i % 8 == 0) bits = entropy_next();
        label.text[i] = "abcdefghijklmnopqrstuvwxyz234567"[bits % 32];
    }
    return label;
}

static bool generate_labels(definition *from, problem *why)
{
    size_t count = definition_count(from);
    from->labels = labels_new(from->table.allocator);
    if (!from->labels) return FAIL_NO_MEMORY(why);
    if (!labels_reserve(from->labels, count, count * (sizeof(generated_label) + 1), why))
        return false;
    for (size_t i = 0; i < count; i++) {
        generated_label label = label_generate();
        if (!labels_put(from->labels, i, (span){label.text, sizeof label.text}))
            return FAIL_NO_MEMORY(why);
    }
    return true;
}

static bool build(distribution *base, definition *from, problem *why)
{
    finite_distribution *self = (finite_distribution *)base;
    smp_members members = definition_members(from);
    smp_population_options options = definition_options(from);
    smp_error error;
    smp_status status = smp_population_new(&self->population, &members, &options, &error);
    if (status == SMP_OK && !from->may_be_empty)
        status = smp_population_check(self->population, &error);
    if (status != SMP_OK) {
        definition_explain(from, status, &error, why);
        return false;
    }
    if (from->capacity > 0 && !from->labels && !generate_labels(from, why)) return false;

    if (from->labels) labels_trim(from->labels);
    buffer_trim(&from->data.pointers);
    self->labels = from->labels;
    self->data = from->data;
    from->labels = NULL;
    from->data = data_empty(from->table.allocator);
    buffer_free(&from->values);
    buffer_free(&from->violations);
    buffer_free(&from->births);
    return true;
}

static void destroy(distribution *base)
{
    finite_distribution *self = (finite_distribution *)base;
    smp_population_free(self->population);
    labels_free(self->labels);
    data_free(&self->data);
}

static smp_summary summary(const distribution *base)
{
    const finite_distribution *self = finite_of(base);
    smp_summary all = smp_population_summary(self->population);
    all.bytes += (self->labels ? labels_bytes(self->labels) : 0) + data_bytes(&self->data);
    return all;
}

item_view finite_view(const distribution *base)
{
    const finite_distribution *self = finite_of(base);
    span text = {base->stored_definition.data, base->stored_definition.size};
    return (item_view){self->population, self->labels, &self->data, text};
}

/* ---- Saving and restoring ---- */

static span array_bytes(const void *array, size_t count)
{
    return (span){array, array ? count * sizeof(uint64_t) : 0};
}

/* A lone NUL tells labelled items, of which none is left, from items without labels. */
static bool save_labels(const labels *names, buffer *scratch, span *out)
{
    *out = (span){"", names != NULL};
    return !names || labels_count(names) == 0 || strings_pack(labels_strings(names), scratch, out);
}

static bool restore_labels(finite_distribution *self, bool is_population, buffer *text,
                           problem *why)
{
    if (text->size == 0 && !is_population) return true;
    self->labels = labels_new(text->allocator);
    bool ok = self->labels
                  ? text->size == 1 || labels_add_text(self->labels, text->data, text->size, why)
                  : FAIL_NO_MEMORY(why);
    buffer_free(text);
    return ok;
}

static bool save(const distribution *base, snapshot *out, problem *why)
{
    const finite_distribution *self = finite_of(base);
    smp_members members = smp_population_members(self->population);
    size_t columns = smp_population_options_of(self->population)->columns;
    span *parts = out->contents.parts;
    parts[PART_VALUES] = array_bytes(members.values, members.count * columns);
    parts[PART_VIOLATIONS] = array_bytes(members.violations, members.count);
    parts[PART_BIRTHS] = array_bytes(members.births, members.count);
    return (save_labels(self->labels, &out->scratch[PART_LABELS], &parts[PART_LABELS]) &&
            store_refer_to_data(&out->contents, &self->data, &out->scratch[PART_DATA])) ||
           FAIL_NO_MEMORY(why);
}

static bool parts_agree(const finite_distribution *self, const definition *numbers)
{
    size_t count = definition_count(numbers);
    return numbers->values.size == count * definition_columns(numbers) * sizeof(double) &&
           numbers->violations.size == (numbers->constrained ? count * sizeof(double) : 0) &&
           numbers->births.size == (numbers->capacity > 0 ? count * sizeof(uint64_t) : 0) &&
           (!self->labels || labels_count(self->labels) == count) &&
           data_count(&self->data) <= count;
}

bool finite_restore(finite_distribution *self, definition *numbers, buffer parts[SNAPSHOT_PARTS],
                    problem *why)
{
    buffer_move(&numbers->values, &parts[PART_VALUES]);
    buffer_move(&numbers->violations, &parts[PART_VIOLATIONS]);
    buffer_move(&numbers->births, &parts[PART_BIRTHS]);
    if (!restore_labels(self, numbers->capacity > 0, &parts[PART_LABELS], why)) return false;

    const uint64_t *births = (const uint64_t *)numbers->births.data;
    for (size_t i = 0; i < numbers->births.size / sizeof *births; i++) {
        if (births[i] >= numbers->next_birth) numbers->next_birth = births[i] + 1;
    }
    return parts_agree(self, numbers) ||
           FAIL(why, PROBLEM_DAMAGED_STORE,
                "the parts of a snapshot differ in their number of items; register the "
                "distribution again, or restore a backup");
}

const kind_operations finite_kind = {
    .size = sizeof(finite_distribution),
    .builds_quickly = builds_quickly,
    .build = build,
    .destroy = destroy,
    .summary = summary,
    .draws_quickly = finite_draws_quickly,
    .draw = finite_draw,
    .view = finite_view,
    .save = save,
};
