#include "proto/base/memory.h"
#include "proto/reply/definition.h"
#include "proto/request/definition.h"
#include "server/items/kind.h"
#include "server/items/redo.h"

static const kind_operations *const kinds[] = {
    [KIND_FINITE] = &finite_kind,
    [KIND_DISCRETE] = &discrete_kind,
    [KIND_CONTINUOUS] = &continuous_kind,
};

bool distribution_builds_quickly(const definition *from)
{
    return kinds[from->kind]->builds_quickly && kinds[from->kind]->builds_quickly(from);
}

static bool build(distribution **out, definition *from, smp_kernel kernel, bool is_stored,
                  problem *why)
{
    const kind_operations *operations = kinds[from->kind];
    const smp_allocator *allocator = from->table.allocator;
    distribution *self = *out = memory_allocate(allocator, 1, operations->size);
    if (!self) return FAIL_NO_MEMORY(why);
    memset(self, 0, operations->size);
    *self = (distribution){operations, .stored_definition.allocator = allocator};

    from->table.kernel = from->law.kernel = kernel;
    if (operations->build(self, from, why) &&
        (!is_stored || definition_write_stored(from, &self->stored_definition, why)))
        return true;
    distribution_free(self);
    *out = NULL;
    return false;
}

bool distribution_build(distribution **out, definition *from, smp_kernel kernel, problem *why)
{
    return build(out, from, kernel, false, why);
}

bool distribution_build_stored(distribution **out, definition *from, smp_kernel kernel,
                               problem *why)
{
    return build(out, from, kernel, true, why);
}

void distribution_free(distribution *self)
{
    if (!self) return;
    self->kind->destroy(self);
    buffer_free(&self->stored_definition);
    memory_release(self->stored_definition.allocator, self, 1, self->kind->size);
}

smp_summary distribution_summary(const distribution *self)
{
    return self->kind->summary(self);
}

bool distribution_draws_quickly(const distribution *self, const draw_options *asked)
{
    return self->kind->draws_quickly(self, asked);
}

bool distribution_draw(const distribution *self, drawn *out, const limits *bounds, problem *why)
{
    return self->kind->draw(self, out, bounds, why);
}

bool distribution_items(const distribution *self, item_view *out, problem *why)
{
    if (!self->kind->items)
        return FAIL(why, PROBLEM_UNSUPPORTED,
                    "a distribution from a formula has no list of weights; draw from it instead");
    *out = self->kind->items->view(self);
    return true;
}

/* ---- Saving and loading ---- */

bool distribution_save(const distribution *self, snapshot *out, problem *why)
{
    const buffer *text = &self->stored_definition;
    for (part which = 0; which < SNAPSHOT_PARTS; which++)
        out->scratch[which].allocator = text->allocator;
    out->contents.needs_format_2 = self->needs_format_2;
    out->contents.parts[PART_DEFINITION] = (span){text->data, text->size};
    return !self->kind->items || self->kind->items->save(self, out, why);
}

void snapshot_free(snapshot *self)
{
    for (part which = 0; which < SNAPSHOT_PARTS; which++) buffer_free(&self->scratch[which]);
}

bool distribution_restore(definition *out, buffer parts[SNAPSHOT_PARTS], problem *why)
{
    const buffer *text = &parts[PART_DEFINITION];
    if (!definition_read_stored(out, text->data, text->size, text->allocator, why)) return false;
    const item_operations *items = kinds[out->kind]->items;
    return !items || items->restore(out, parts, why);
}

static bool refuse_logged(problem *why)
{
    return FAIL(why, PROBLEM_DAMAGED_STORE, "a formula has patches");
}

bool distribution_replay(definition *self, span logged, problem *why)
{
    const item_operations *items = kinds[self->kind]->items;
    return redo_is_empty(logged) || (items ? items->replay(self, logged, why) : refuse_logged(why));
}

/* ---- Changing ---- */

static bool changes_contents(const patch *asked)
{
    return asked->type != PATCH_OPTIONS || options_patch_changes_law(&asked->options);
}

bool update_stages_quickly(const distribution *target, const patch *asked)
{
    const item_operations *items = target->kind->items;
    return !items || !changes_contents(asked) || items->stages_quickly(target, asked);
}

bool update_stages_logged_quickly(const distribution *target, span logged)
{
    const item_operations *items = target->kind->items;
    return !items || items->stages_logged_quickly(target, logged);
}

bool update_stage(staged_update *self, patch *asked, staged_patch *out, problem *why)
{
    const item_operations *items = self->target->kind->items;
    buffer_free(out->reply);
    out->logged = redo_empty();
    if (changes_contents(asked)) {
        if (!items)
            return FAIL(why, PROBLEM_UNSUPPORTED,
                        "a distribution from a formula has no weights; replace it with PUT");
        if (!items->stage(self, asked, out, why)) return false;
    }
    out->needs_format_2 = !items || !redo_begin(out->logged).is_format_1;
    if (asked->type == PATCH_OPTIONS) options_patch_describe(&asked->options, out->about);
    return true;
}

bool update_stage_logged(staged_update *self, span logged, problem *why)
{
    const item_operations *items = self->target->kind->items;
    return redo_is_empty(logged) ||
           (items ? items->stage_logged(self, logged, why) : refuse_logged(why));
}

bool update_build(staged_update *self, smp_summary *summary, problem *why)
{
    if (self->state) return self->target->kind->items->build_update(self, summary, why);
    *summary = distribution_summary(self->target);
    return true;
}

void update_commit(staged_update *self)
{
    if (self->state) self->target->kind->items->commit(self);
}

void update_end(staged_update *self)
{
    if (self->state) self->target->kind->items->end_update(self);
    self->state = NULL;
}
