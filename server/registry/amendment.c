#include "server/registry/amendment.h"

static bool succeeded(smp_status status, const smp_error *error, problem *why)
{
    if (status != SMP_OK) problem_from_library(why, status, error);
    return status == SMP_OK;
}

size_t amendment_size(const amendment *self)
{
    return smp_table_summary(self->target->contents.table).size + self->appended;
}

static void forget_unstaged_labels(const amendment *self)
{
    labels *names = self->target->contents.labels;
    if (names) labels_truncate(names, amendment_size(self));
}

/* Opens the update, and makes room for labels. Only that moves them under their readers. */
static bool prepare(amendment *self, size_t label_count, size_t label_size, problem *why)
{
    distribution *contents = &self->target->contents;
    smp_error error;
    if (!self->update &&
        !succeeded(smp_update_new(&self->update, contents->table, &error), &error, why)) {
        return false;
    }
    if (!contents->labels || labels_have_room(contents->labels, label_count, label_size)) {
        return true;
    }
    entry_begin_change(self->target);
    bool ok = labels_reserve(contents->labels, label_count, label_size, why);
    entry_end_change(self->target);
    return ok;
}

static bool resolve_and_stage(amendment *self, patch *asked, smp_change *change, problem *why)
{
    distribution *contents = &self->target->contents;
    size_t size = amendment_size(self);
    const smp_table_options *options = smp_table_options_of(contents->table);
    if (!patch_resolve(asked, options, size, contents->labels, change, why)) return false;
    smp_error error;
    smp_status status = smp_update_stage(self->update, change, &error);
    if (status != SMP_OK) patch_explain(asked, status, &error, why);
    return status == SMP_OK;
}

bool amendment_stage_patch(amendment *self, patch *asked, store_patch *logged, problem *why)
{
    size_t label_count, label_size;
    patch_label_room(asked, &label_count, &label_size);
    if (!prepare(self, label_count, label_size, why)) return false;

    *logged = (store_patch){0};
    if (!resolve_and_stage(self, asked, &logged->change, why)) {
        forget_unstaged_labels(self);
        return false;
    }
    const labels *names = self->target->contents.labels;
    if (names) labels_text(names, amendment_size(self), &logged->labels_size);
    self->appended += logged->change.append_count;
    return true;
}

bool amendment_stage_logged(amendment *self, const store_patch *logged, problem *why)
{
    labels *names = self->target->contents.labels;
    smp_error error;
    if (!prepare(self, logged->change.append_count, logged->labels_size, why) ||
        (names && !labels_add_text(names, logged->labels, logged->labels_size, why)) ||
        !succeeded(smp_update_stage(self->update, &logged->change, &error), &error, why)) {
        return false;
    }
    self->appended += logged->change.append_count;
    return true;
}

bool amendment_build(amendment *self, smp_summary *summary, problem *why)
{
    smp_error error;
    if (!succeeded(smp_update_build(self->update, &error), &error, why)) return false;
    const labels *names = self->target->contents.labels;
    *summary = smp_update_summary(self->update);
    if (names) summary->bytes += labels_bytes(names);
    return true;
}

void amendment_commit(amendment *self, const description *about)
{
    entry_begin_change(self->target);
    smp_update_commit(self->update);
    self->target->about = *about;
    entry_end_change(self->target);
    self->appended = 0;
}

void amendment_end(amendment *self)
{
    if (!self->update) return;
    smp_update_free(self->update);
    *self = (amendment){.target = self->target};
    forget_unstaged_labels(self);
}
