#include "proto/decode/patch.h"

#include "proto/base/memory.h"
#include "proto/base/size.h"
#include "proto/decode/body.h"
#include "proto/decode/edits.h"
#include "proto/decode/finite.h"
#include "proto/json/pointer.h"

struct patch {
    const smp_allocator *allocator;
    size_t max_items;
    series append;
    buffer appended; /* the same values, with each null resolved */
    edits set, add;
};

static bool read_append(const field_input *in, problem *why)
{
    series_rules rules = finite_rules(in->request->limits);
    return series_read(&((patch *)in->context)->append, in->json, &rules, why);
}

static bool read_set(const field_input *in, problem *why)
{
    return edits_read(&((patch *)in->context)->set, in->json, why);
}

static bool read_add(const field_input *in, problem *why)
{
    return edits_read(&((patch *)in->context)->add, in->json, why);
}

static const field patch_fields[] = {
    {"append", read_append, IN_BODY},
    {"set", read_set, IN_BODY},
    {"add", read_add, IN_BODY},
};

static bool read_patch(patch *self, const message *request, problem *why)
{
    form fields = FORM(patch_fields, self);
    if (!body_read_fields(&fields, request, why)) return false;
    return fields.given ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "an update needs \"append\", \"set\" or \"add\", as in {\"set\": [[0, 2.5]]}");
}

bool patch_decode(patch **out, const message *request, problem *why)
{
    const smp_allocator *allocator = request->allocator;
    patch *self = *out = memory_allocate(allocator, 1, sizeof *self);
    if (!self) return FAIL_NO_MEMORY(why);
    *self = (patch){
        .allocator = allocator,
        .max_items = request->limits->max_items,
        .append.values.allocator = allocator,
        .appended.allocator = allocator,
        .set = edits_begin(allocator),
        .add = edits_begin(allocator),
    };
    if (read_patch(self, request, why)) return true;
    patch_free(self);
    *out = NULL;
    return false;
}

void patch_free(patch *self)
{
    if (!self) return;
    series_free(&self->append);
    buffer_free(&self->appended);
    edits_free(&self->set);
    edits_free(&self->add);
    memory_release(self->allocator, self, 1, sizeof *self);
}

void patch_label_room(const patch *self, size_t *count, size_t *size)
{
    *count = *size = 0;
    if (!self->append.keys) return;
    *count = labels_count(self->append.keys);
    labels_text(self->append.keys, 0, size);
}

static bool check_append(const patch *self, size_t size, bool labelled, problem *why)
{
    size_t total = size + series_count(&self->append);
    if (labelled && !self->append.keys)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "these items have labels, so append an object from label to number");
    if (!labelled && self->append.keys)
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "these items have no labels, so append an array of numbers");
    return total <= self->max_items ||
           FAIL(why, PROBLEM_OVER_LIMIT,
                "that would make %zu items, and the limit is %zu; append fewer, or raise max_items",
                total, self->max_items);
}

static bool append_labels(const labels *keys, labels *names, problem *why)
{
    size_t first = labels_count(names);
    for (size_t i = 0; i < labels_count(keys); i++) {
        span key = series_key(keys, i);
        if (!labels_push(names, key.text, key.size, key.size, why)) return FAILED_IN(why, key);
    }
    size_t repeat;
    return labels_index(names, &repeat, why) ||
           (repeat != SMP_NOWHERE && FAILED_IN_SERIES(why, keys, repeat - first));
}

static bool resolve_append(patch *self, const smp_table_options *options, size_t size,
                           labels *names, problem *why)
{
    const series *sent = &self->append;
    if (series_count(sent) == 0) return true;
    if (!check_append(self, size, names != NULL, why)) return false;
    self->appended.size = 0;
    if (!buffer_append(&self->appended, sent->values.data, sent->values.size))
        return FAIL_NO_MEMORY(why);
    return series_resolve_nulls(&self->appended, sent->keys, options, why) &&
           (!names || append_labels(sent->keys, names, why));
}

bool patch_resolve(patch *self, const smp_table_options *options, size_t size, labels *names,
                   smp_change *out, problem *why)
{
    if (!resolve_append(self, options, size, names, why)) return FAILED_IN(why, span_of("append"));
    *out = (smp_change){
        .append = (const double *)self->appended.data,
        .append_count = series_count(&self->append),
        .set_count = series_count(&self->set.sent),
        .add_count = series_count(&self->add.sent),
    };
    const edited_table table = {options, size + out->append_count, names};
    if (!edits_resolve(&self->set, &table, &out->set, why)) return FAILED_IN(why, span_of("set"));
    return edits_resolve(&self->add, &table, &out->add, why) || FAILED_IN(why, span_of("add"));
}

void patch_explain(const patch *self, smp_status status, const smp_error *error, problem *why)
{
    problem_from_library(why, status, error);
    if (status == SMP_ERR_NOMEM || !error->argument) return;

    why->pointer[0] = '\0';
    const series *parts[] = {&self->append, &self->set.sent, &self->add.sent};
    for (size_t i = 0; i < COUNT_OF(patch_fields); i++) {
        if (strcmp(error->argument, patch_fields[i].name) != 0) continue;
        if (error->index != SMP_NOWHERE) series_point_at(why, parts[i]->keys, error->index);
        pointer_prepend(why, span_of(error->argument));
    }
}
