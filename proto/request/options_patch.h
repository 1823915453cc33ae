/* The body of PATCH /v1/distributions/{id}: changes to all but the items. */
#ifndef PROTO_REQUEST_OPTIONS_PATCH_H
#define PROTO_REQUEST_OPTIONS_PATCH_H

#include "proto/base/description.h"
#include "proto/request/form.h"

/* It points into itself, so it must not be moved. */
typedef struct options_patch {
    size_t max_items; /* a list of goals may lengthen the rows */
    form fields, selection;
    buffer goals;
    char name[NAME_SIZE];
} options_patch;

/* Whether decoding succeeds or not, the caller releases it with options_patch_free(). */
bool options_patch_decode(options_patch *out, const message *request, problem *why);
void options_patch_free(options_patch *self);

/* Changes the name and the lifetime, if the patch has them. */
void options_patch_describe(const options_patch *self, description *about);

/* Whether it has `selection` or `exponent`. */
bool options_patch_changes_law(const options_patch *self);

/* Changes those in *options, whose goals may then point into the patch. */
bool options_patch_apply(const options_patch *self, smp_population_options *options, problem *why);

#endif
