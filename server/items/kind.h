/* What a kind of distribution provides. Each kind is a file with a constant table of these, and a
 * row in distribution.c. Other code calls them through distribution.h, which has their contracts.
 */
#ifndef SERVER_ITEMS_KIND_H
#define SERVER_ITEMS_KIND_H

#include "server/items/distribution.h"

struct kind_operations {
    /* The size of the kind's struct, whose first member is a `distribution`. It is given to
     * build() with all else zero, and to destroy() even if that failed. */
    size_t size;

    bool (*builds_quickly)(const definition *from);
    bool (*build)(distribution *self, definition *from, problem *why);
    void (*destroy)(distribution *self);
    smp_summary (*summary)(const distribution *self);

    bool (*draws_quickly)(const distribution *self, const draw_options *asked);
    bool (*draw)(const distribution *self, drawn *out, const limits *bounds, problem *why);

    /* NULL for a kind without a list of items. Saving adds to the stored definition. */
    item_view (*view)(const distribution *self);
    bool (*save)(const distribution *self, snapshot *out, problem *why);
};

/* All zeros but for its kind and allocator. NULL means out of memory. */
distribution *distribution_new(kind which, const smp_allocator *allocator);

extern const kind_operations finite_kind, law_kind;

/* For the kinds that are not continuous. Always false. */
static inline bool refuse_densities(problem *why)
{
    return FAIL_AT(why, "densities", PROBLEM_UNSUPPORTED,
                   "only a continuous draw has a density; ask for \"probabilities\"");
}

#endif
