/* Reading the options of the routes that change nothing, from the query or a JSON body. */
#ifndef PROTO_REQUEST_OPTIONS_H
#define PROTO_REQUEST_OPTIONS_H

#include "proto/base/definition.h"
#include "proto/base/message.h"
#include "proto/request/form.h"
#include "proto/request/lists.h"
#include "proto/request/read_options.h"

/* Whether decoding succeeds or not, the caller releases it with draw_options_free(). */
typedef struct draw_options {
    smp_mode mode; /* decoding refuses options that do not go together, which leaves one mode */
    bool has_count, has_seed, has_stream, has_salt;
    /* As count_to_draw() gives it, and in groups for parents, or for each key. If none was given:
     * the number of `uniforms`, or the most draws that `bits` could give at a bit or more each. */
    uint64_t count;
    uint64_t seed;
    uint64_t stream; /* to be checked once the kind is known */
    uint64_t offset;
    uint64_t max_stale_ms; /* small enough to hold in nanoseconds */
    smp_spread spread;
    bool probabilities, densities;
    bool has_beta;
    double beta;
    unsigned include;
    item_list exclude;
    bool ignores_missing; /* labels in `exclude` */
    buffer uniforms;      /* doubles */
    buffer bits;          /* '0' and '1' */
    bool debias;
    size_t mates;
    smp_distinct distinct;
    bool at_most;
    buffer keys;    /* the smp_key_hash() of each */
    uint64_t salt;  /* the same */
    form selection; /* a selection_form(), for this request alone */
    buffer goals;   /* its list of goals */
} draw_options;

static inline size_t key_count(const draw_options *self)
{
    return self->keys.size / sizeof(uint64_t);
}

/* Whether the draws come from a seed, which the reply then names. */
static inline bool is_seeded(const draw_options *self)
{
    return self->mode != SMP_MODE_SURVIVORS && self->mode != SMP_MODE_KEYS;
}

/* With `one_shot`, the same request also holds a definition, which the caller then frees. */
bool draw_options_decode(draw_options *out, definition *one_shot, const message *request,
                         problem *why);
bool parent_options_decode(draw_options *out, definition *one_shot, const message *request,
                           problem *why);
bool survivor_options_decode(draw_options *out, definition *one_shot, const message *request,
                             problem *why);
void draw_options_free(draw_options *self);

/* The count to draw by. Under `at_most` only the draws that are made count against max_draws, and
 * one more than that is enough to show that there are too many. */
static inline uint64_t count_to_draw(uint64_t asked, bool at_most, const limits *bounds)
{
    return at_most ? size_min(asked, bounds->max_draws + 1) : asked;
}

/* Refuses a count, asked for or made, that is past max_draws. */
bool check_draw_count(uint64_t count, const limits *bounds, const char *way_out, problem *why);

/* ---- In lookup.c ---- */

/* An id is a UUID, or a name that stands for one. Sets *name to `text` if that is a name, and
 * otherwise to empty. */
bool id_decode(ident *out, span *name, span text, problem *why);

bool listing_decode(listing *out, const message *request, problem *why);
bool description_options_decode(bool *wants_definition, const message *request, problem *why);
bool page_decode(page *out, const message *request, problem *why);

/* Appends the field `label`, and a NUL, to `out`. */
bool label_option_decode(buffer *out, const message *request, problem *why);

/* For a route without options: refuses any. */
bool no_options_decode(const message *request, problem *why);

#endif
