#include "proto/base/memory.h"
#include "proto/reply/definition.h"
#include "server/items/kind.h"

static const kind_operations *const kinds[] = {
    [KIND_FINITE] = &finite_kind,
    [KIND_DISCRETE] = &law_kind,
    [KIND_CONTINUOUS] = &law_kind,
};

bool distribution_builds_quickly(const definition *from)
{
    return kinds[from->kind]->builds_quickly(from);
}

distribution *distribution_new(kind which, const smp_allocator *allocator)
{
    distribution *self = memory_allocate(allocator, 1, kinds[which]->size);
    if (!self) return NULL;
    memset(self, 0, kinds[which]->size);
    *self = (distribution){kinds[which], .stored_definition.allocator = allocator};
    return self;
}

bool distribution_build(distribution **out, definition *from, smp_kernel kernel, problem *why)
{
    distribution *self = *out = distribution_new(from->kind, from->table.allocator);
    if (!self) return FAIL_NO_MEMORY(why);
    from->table.kernel = from->law.kernel = kernel;
    return self->kind->build(self, from, why) &&
           (from->is_one_shot || definition_write_stored(from, &self->stored_definition, why));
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
    if (!self->kind->view)
        return FAIL(why, PROBLEM_UNSUPPORTED,
                    "a distribution from a formula has no list of weights; draw from it instead");
    *out = self->kind->view(self);
    return true;
}

/* ---- Saving ---- */

bool distribution_save(const distribution *self, snapshot *out, problem *why)
{
    const buffer *text = &self->stored_definition;
    for (part which = 0; which < SNAPSHOT_PARTS; which++)
        out->scratch[which].allocator = text->allocator;
    out->contents.parts[PART_DEFINITION] = (span){text->data, text->size};
    return !self->kind->save || self->kind->save(self, out, why);
}

void snapshot_free(snapshot *self)
{
    for (part which = 0; which < SNAPSHOT_PARTS; which++) buffer_free(&self->scratch[which]);
}
