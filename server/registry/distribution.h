/* A sampler of any kind, with its labels. */
#ifndef SERVER_REGISTRY_DISTRIBUTION_H
#define SERVER_REGISTRY_DISTRIBUTION_H

#include "proto/model/definition.h"
#include "server/store/store.h"

/* At most one of the three samplers is set. All zeros is empty. */
typedef struct distribution {
    smp_table *table;
    smp_discrete *discrete;
    smp_density *density;
    labels *labels; /* of the table's items, or NULL */
} distribution;

static inline bool distribution_is_empty(const distribution *self)
{
    return !self->table && !self->discrete && !self->density;
}

/* Whether building it takes so little time that an HTTP thread may do it. */
bool distribution_builds_quickly(const definition *from);

/* On success it has taken the definition's labels and freed its values. */
bool distribution_build(distribution *out, definition *from, smp_kernel kernel, problem *why);

/* Leaves it empty. */
void distribution_free(distribution *self);

/* Labels count towards the bytes. */
smp_summary distribution_summary(const distribution *self);

/* What the store keeps of it. The pointers hold until it is next changed. */
store_contents distribution_contents(const distribution *self);

#endif
