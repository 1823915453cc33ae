/* A distribution over a list of items: weights, log-weights or fitness, with labels and data. */
#include "server/items/finite.h"

#include "proto/request/definition.h"
#include "server/base/machine.h"
#include "server/items/replay.h"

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

static bool needs_format_2(const smp_population_options *options)
{
    const smp_table_options *table = &options->table;
    return options->capacity > 0 || options->columns > 1 || options->constrained ||
           options->goals || (table->has_exponent && table->exponent != 1) ||
           table->selection.scheme > SMP_SCHEME_TRUNCATION || table->selection.distinct_entrants;
}

static bool build(distribution *base, definition *from, problem *why)
{
    finite_distribution *self = (finite_distribution *)base;
    replay_trim(from);
    smp_members members = definition_members(from);
    smp_population_options options = definition_options(from);
    smp_error error;
    smp_status status = smp_population_new(&self->population, &members, &options, &error);
    if (status != SMP_OK) {
        definition_explain(from, status, &error, why);
        return false;
    }
    if (from->capacity > 0 && !from->labels && !generate_labels(from, why)) return false;

    base->needs_format_2 = needs_format_2(&options);
    self->labels = from->labels;
    self->data = from->data;
    from->labels = NULL;
    from->data = strings_empty(from->table.allocator);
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
    strings_free(&self->data);
}

static smp_summary summary(const distribution *base)
{
    const finite_distribution *self = finite_of(base);
    smp_summary all = smp_population_summary(self->population);
    all.bytes += (self->labels ? labels_bytes(self->labels) : 0) + strings_bytes(&self->data);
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

static bool save(const distribution *base, snapshot *out, problem *why)
{
    const finite_distribution *self = finite_of(base);
    smp_members members = smp_population_members(self->population);
    size_t columns = smp_population_options_of(self->population)->columns;
    span *parts = out->contents.parts;
    parts[PART_VALUES] = array_bytes(members.values, members.count * columns);
    parts[PART_VIOLATIONS] = array_bytes(members.violations, members.count);
    parts[PART_BIRTHS] = array_bytes(members.births, members.count);
    return ((!self->labels || strings_pack(labels_strings(self->labels), &out->scratch[PART_LABELS],
                                           &parts[PART_LABELS])) &&
            strings_pack(&self->data, &out->scratch[PART_DATA], &parts[PART_DATA])) ||
           FAIL_NO_MEMORY(why);
}

static bool restore_labels(definition *out, buffer *text, problem *why)
{
    if (text->size == 0 && out->capacity == 0) return true;
    out->labels = labels_new(text->allocator);
    bool ok = out->labels ? labels_add_text(out->labels, text->data, text->size, why)
                          : FAIL_NO_MEMORY(why);
    buffer_free(text);
    return ok;
}

static bool parts_agree(const definition *self)
{
    size_t count = definition_count(self);
    return self->values.size == count * definition_columns(self) * sizeof(double) &&
           self->violations.size == (self->constrained ? count * sizeof(double) : 0) &&
           self->births.size == (self->capacity > 0 ? count * sizeof(uint64_t) : 0) &&
           (!self->labels || labels_count(self->labels) == count) &&
           strings_count(&self->data) <= count;
}

static bool restore(definition *out, buffer parts[SNAPSHOT_PARTS], problem *why)
{
    buffer_move(&out->values, &parts[PART_VALUES]);
    buffer_move(&out->violations, &parts[PART_VIOLATIONS]);
    buffer_move(&out->births, &parts[PART_BIRTHS]);
    if (!restore_labels(out, &parts[PART_LABELS], why)) return false;
    if (!strings_unpack(&out->data, &parts[PART_DATA])) return FAIL_NO_MEMORY(why);

    const uint64_t *births = (const uint64_t *)out->births.data;
    for (size_t i = 0; i < out->births.size / sizeof *births; i++) {
        if (births[i] >= out->next_birth) out->next_birth = births[i] + 1;
    }
    return parts_agree(out) || FAIL(why, PROBLEM_DAMAGED_STORE,
                                    "the parts of a snapshot differ in their number of items; "
                                    "register the distribution again, or restore a backup");
}

static const item_operations operations_on_items = {
    .view = finite_view,
    .save = save,
    .restore = restore,
    .replay = replay_entry,
    .stages_quickly = finite_stages_quickly,
    .stages_logged_quickly = finite_stages_logged_quickly,
    .stage = finite_stage,
    .stage_logged = finite_stage_logged,
    .build_update = finite_build_update,
    .commit = finite_commit,
    .end_update = finite_end_update,
};

const kind_operations finite_kind = {
    .size = sizeof(finite_distribution),
    .builds_quickly = builds_quickly,
    .build = build,
    .destroy = destroy,
    .summary = summary,
    .draws_quickly = finite_draws_quickly,
    .draw = finite_draw,
    .items = &operations_on_items,
};
