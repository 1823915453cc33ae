#include "proto/request/item_list.h"

typedef struct item_name {
    item_naming naming;
    uint64_t index;
    size_t label_offset, label_size;
} item_name;

item_list item_list_empty(const smp_allocator *allocator)
{
    return (item_list){.names.allocator = allocator, .text.allocator = allocator};
}

void item_list_free(item_list *self)
{
    buffer_free(&self->names);
    buffer_free(&self->text);
}

size_t item_list_count(const item_list *self)
{
    return self->names.size / sizeof(item_name);
}

bool item_list_add(item_list *self, item_naming naming, uint64_t index, span label)
{
    item_name name = {naming, index, self->text.size, label.size};
    return buffer_append(&self->names, &name, sizeof name) &&
           (naming == NAMED_BY_INDEX || buffer_append(&self->text, label.text, label.size));
}

bool item_find_index(const item_finder *among, uint64_t index, size_t *out, problem *why)
{
    *out = (size_t)index;
    if (among->size == 0)
        return FAIL(why, PROBLEM_UNKNOWN_ITEM, "there are no items yet; add some");
    return index < among->size ||
           FAIL(why, PROBLEM_UNKNOWN_ITEM, "the indices run from 0 to %zu; correct this one%s",
                among->size - 1, among->advice);
}

bool item_find_label(const item_finder *among, span label, size_t *out, problem *why)
{
    if (!among->find)
        return FAIL(
            why, PROBLEM_UNKNOWN_ITEM,
            "\"%.*s\" names no item, since these have no labels; give its index as a number",
            SPAN_QUOTED(label));
    *out = among->find(among->context, label);
    return *out != SMP_NOWHERE || among->ignores_missing ||
           FAIL(why, PROBLEM_UNKNOWN_ITEM,
                "no item has the label \"%.*s\"; correct it%s, or send \"missing\": \"ignore\"",
                SPAN_QUOTED(label), among->advice);
}

bool item_list_find(const item_list *self, size_t which, const item_finder *among, size_t *out,
                    problem *why)
{
    const item_name *name = (const item_name *)self->names.data + which;
    if (name->naming == NAMED_BY_INDEX) return item_find_index(among, name->index, out, why);
    span label = {self->text.data + name->label_offset, name->label_size};
    if (name->naming == NAMED_BY_LABEL) return item_find_label(among, label, out, why);
    *out = among->find ? among->find(among->context, label) : SMP_NOWHERE;
    return *out != SMP_NOWHERE || item_find_index(among, name->index, out, why);
}

bool item_list_find_all(const item_list *self, const item_finder *among, buffer *out, problem *why)
{
    for (size_t i = 0, index; i < item_list_count(self); i++) {
        if (!item_list_find(self, i, among, &index, why)) {
            problem_enter_index(why, i);
            return false;
        }
        uint32_t found = (uint32_t)index;
        if (index != SMP_NOWHERE && !buffer_append(out, &found, sizeof found))
            return FAIL_NO_MEMORY(why);
    }
    return true;
}
