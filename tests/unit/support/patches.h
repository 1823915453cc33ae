/* Resolving a patch of weights against plain labels. */
#ifndef TESTS_UNIT_SUPPORT_PATCHES_H
#define TESTS_UNIT_SUPPORT_PATCHES_H

#include "proto/request/patch.h"

static inline size_t find_among_labels(const void *names, span label)
{
    return labels_find(names, label);
}

/* `names` may be NULL. */
static inline item_finder finder_of(const labels *names, size_t size)
{
    return (item_finder){size, names ? find_among_labels : NULL, names, .advice = ""};
}

#endif
