#include "proto/request/options.h"

#include "proto/base/names.h"
#include "proto/base/size.h"
#include "proto/request/body.h"
#include "proto/request/definition.h"
#include "proto/request/lists.h"
#include "proto/request/randomness.h"
#include "proto/request/scalars.h"

#include <float.h>
#include <inttypes.h>

/* Thirty years. A larger value would make no difference. */
#define STALE_MS_CAP UINT64_C(1000000000000)

#define NOT_WITH(other) "does not go with " other "; remove one of the two"
#define NOT_WITH_SPREAD NOT_WITH("a systematic or stratified \"spread\"")

/* Survivors have the first three, and both other routes the first nine. */
enum { COUNT, INCLUDE, MAX_STALE_MS, SEED, STREAM, OFFSET, SPREAD, EXCLUDE, MISSING, SHARED_COUNT };
enum { REPLACE = SHARED_COUNT, OUTPUT, PROBABILITIES, DENSITIES, BETA, UNIFORMS, BITS, DEBIAS };
enum { MATES = SHARED_COUNT, DISTINCT };

static const char *const output_names[] = {"draws", "counts", NULL};

static bool read_exclude(const field_input *in, problem *why)
{
    return read_item_list(in, &((draw_options *)in->context)->exclude, why);
}

/* clang-format off */
#define SURVIVOR_FIELDS                                                         \
    [COUNT] = {"count", read_integer, .least = 0},                              \
    [INCLUDE] = {"include", read_choice_set, A_LIST, .choices = include_names}, \
    [MAX_STALE_MS] = {"max_stale_ms", read_integer, .least = 0}

#define SHARED_FIELDS                                                           \
    SURVIVOR_FIELDS,                                                            \
    [SEED] = {"seed", read_seed, .most = UINT64_MAX},                           \
    [STREAM] = {"stream", read_integer, .least = 0},                            \
    [OFFSET] = {"offset", read_wide_integer, .most = UINT64_MAX},               \
    [SPREAD] = {"spread", read_choice, .choices = spread_names},                \
    [EXCLUDE] = {"exclude", read_exclude, A_LIST, .expects = "indices or labels"}, \
    [MISSING] = {"missing", read_choice, .choices = missing_names}
/* clang-format on */

static const field survivor_fields[] = {SURVIVOR_FIELDS};

static const field draw_fields[] = {
    SHARED_FIELDS,
    [REPLACE] = {.name = "replace", read_flag},
    [OUTPUT] = {"output", read_choice, .choices = output_names},
    [PROBABILITIES] = {.name = "probabilities", read_flag},
    [DENSITIES] = {.name = "densities", read_flag},
    [BETA] = {"beta", read_real, .high = DBL_MAX, .expects = "a number from 0 up"},
    [UNIFORMS] = {"uniforms", read_uniforms, A_LIST,
                  .expects = "a list of numbers, each at least 0 and below 1"},
    [BITS] = {"bits", read_bits, .expects = "a string of 0 and 1"},
    [DEBIAS] = {.name = "debias", read_flag},
};

static const field parent_fields[] = {
    SHARED_FIELDS,
    [MATES] = {"mates", read_integer, .least = 1},
    [DISTINCT] = {.name = "distinct", read_flag},
};

_Static_assert(COUNT_OF(draw_fields) <= FORM_MAX_FIELDS, "the longest form must fit");

/* ---- What the routes share ---- */

static bool check_stream(uint64_t stream, problem *why)
{
    return stream == SMP_STREAM_VERSION ||
           FAIL_AT(why, "stream", PROBLEM_UNSUPPORTED,
                   "this release has stream %d only; leave \"stream\" out, or ask a release that "
                   "has stream %" PRIu64,
                   SMP_STREAM_VERSION, stream);
}

static bool read_options(form *fields, definition *one_shot, const message *request, problem *why)
{
    draw_options *out = fields->context;
    *out = (draw_options){
        .uniforms.allocator = request->allocator,
        .bits.allocator = request->allocator,
        .exclude = item_list_empty(request->allocator),
    };
    if (one_shot ? !definition_decode_with(one_shot, fields, request, why)
                 : !body_read_fields(fields, request, why))
        return false;

    out->has_count = form_has(fields, COUNT);
    out->count = form_integer_or(fields, COUNT, 1);
    out->include = (unsigned)fields->values[INCLUDE].integer;
    out->ignores_missing = fields->values[MISSING].integer;
    out->has_seed = form_has(fields, SEED);
    out->seed = fields->values[SEED].integer;
    out->offset = fields->values[OFFSET].integer;
    out->spread = (smp_spread)fields->values[SPREAD].integer;
    out->max_stale_ms = size_min(fields->values[MAX_STALE_MS].integer, STALE_MS_CAP);
    if (one_shot && out->max_stale_ms > 0)
        return form_refuse(fields, FIELD_BIT(MAX_STALE_MS),
                           "is for a registered distribution; remove it", why);
    return check_stream(form_integer_or(fields, STREAM, SMP_STREAM_VERSION), why);
}

void draw_options_free(draw_options *self)
{
    buffer_free(&self->uniforms);
    buffer_free(&self->bits);
    item_list_free(&self->exclude);
}

/* ---- Draws ---- */

/* The first row whose option is in force sets the mode. */
static const struct {
    size_t option;
    const char *reason;
    smp_mode mode;
    uint32_t excluded;
} modes[] = {
    {UNIFORMS, NOT_WITH("\"uniforms\""), SMP_MODE_UNIFORMS,
     FIELD_BIT(BITS) | FIELD_BIT(SEED) | FIELD_BIT(OFFSET) | FIELD_BIT(SPREAD) |
         FIELD_BIT(REPLACE) | FIELD_BIT(OUTPUT)},
    {BITS, NOT_WITH("\"bits\""), SMP_MODE_FLIPS,
     FIELD_BIT(SEED) | FIELD_BIT(OFFSET) | FIELD_BIT(SPREAD) | FIELD_BIT(REPLACE) |
         FIELD_BIT(OUTPUT)},
    {OUTPUT, NOT_WITH("output=counts"), SMP_MODE_COUNTS,
     FIELD_BIT(OFFSET) | FIELD_BIT(REPLACE) | FIELD_BIT(PROBABILITIES) | FIELD_BIT(BETA)},
    {REPLACE, NOT_WITH("replace=false"), SMP_MODE_DISTINCT, FIELD_BIT(OFFSET) | FIELD_BIT(SPREAD)},
    {SPREAD, NOT_WITH_SPREAD, SMP_MODE_SPREAD, FIELD_BIT(OFFSET)},
};

/* An option that is given its default value asks for nothing, and so goes with any other. */
static uint32_t options_in_force(const form *fields)
{
    uint32_t in_force =
        fields->given & (FIELD_BIT(SEED) | FIELD_BIT(UNIFORMS) | FIELD_BIT(BITS) | FIELD_BIT(BETA));
    for (size_t i = 0; i < fields->count; i++) {
        uint64_t preset = i == REPLACE;
        if (form_integer_or(fields, i, preset) != preset) in_force |= FIELD_BIT(i);
    }
    return in_force;
}

static bool choose_mode(const form *fields, smp_mode *out, problem *why)
{
    uint32_t in_force = options_in_force(fields);
    if (!form_has(fields, BITS) &&
        !form_refuse(fields, in_force & FIELD_BIT(DEBIAS), "needs \"bits\"; send some", why))
        return false;

    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        if (!(in_force & FIELD_BIT(modes[i].option))) continue;
        *out = modes[i].mode;
        if (*out == SMP_MODE_DISTINCT && fields->values[SPREAD].integer == SMP_SPREAD_SYSTEMATIC) {
            *out = SMP_MODE_INCLUSION;
            in_force &= ~FIELD_BIT(SPREAD);
        }
        return form_refuse(fields, in_force & modes[i].excluded, modes[i].reason, why);
    }
    *out = SMP_MODE_INDEPENDENT;
    return true;
}

static bool count_uniforms(draw_options *self, problem *why)
{
    size_t count = self->uniforms.size / sizeof(double);
    if (self->has_count && self->count != count)
        return FAIL_AT(why, "count", PROBLEM_BAD_FIELD,
                       "\"count\" differs from the number of \"uniforms\", which is %zu; remove it",
                       count);
    self->count = count;
    return true;
}

static bool settle_count(draw_options *self, size_t max_draws, problem *why)
{
    if (self->mode == SMP_MODE_UNIFORMS) return count_uniforms(self, why);
    if (self->mode == SMP_MODE_FLIPS && !self->has_count)
        self->count = size_min(self->bits.size, max_draws);
    if (self->mode == SMP_MODE_COUNTS)
        return self->count <= SMP_MAX_COUNT ||
               FAIL_AT(why, "count", PROBLEM_OVER_LIMIT,
                       "counts reach 2^53 draws in all; ask for fewer");
    return self->count <= max_draws ||
           FAIL_AT(why, "count", PROBLEM_OVER_LIMIT,
                   "a reply holds at most %zu draws; fetch them in parts with \"seed\" and "
                   "\"offset\", ask for output=counts, or raise max_draws",
                   max_draws);
}

bool draw_options_decode(draw_options *out, definition *one_shot, const message *request,
                         problem *why)
{
    form fields = FORM(draw_fields, out);
    if (!read_options(&fields, one_shot, request, why)) return false;
    out->probabilities = fields.values[PROBABILITIES].integer;
    out->densities = fields.values[DENSITIES].integer;
    out->has_beta = form_has(&fields, BETA);
    out->beta = fields.values[BETA].real;
    out->debias = fields.values[DEBIAS].integer;
    return choose_mode(&fields, &out->mode, why) &&
           settle_count(out, request->limits->max_draws, why);
}

/* ---- Parents ---- */

static bool check_places(uint64_t groups, uint64_t mates, size_t max_draws, problem *why)
{
    if (mates <= max_draws && groups <= max_draws / mates) return true;
    return FAIL_AT(
        why, mates > max_draws ? "mates" : "count", PROBLEM_OVER_LIMIT,
        "\"count\" times \"mates\" may be at most %zu; ask for fewer, or raise max_draws",
        max_draws);
}

bool parent_options_decode(draw_options *out, definition *one_shot, const message *request,
                           problem *why)
{
    form fields = FORM(parent_fields, out);
    if (!read_options(&fields, one_shot, request, why)) return false;
    if (out->offset > 0 && out->spread != SMP_SPREAD_INDEPENDENT)
        return form_refuse(&fields, FIELD_BIT(OFFSET), NOT_WITH_SPREAD, why);

    uint64_t mates = form_integer_or(&fields, MATES, 2);
    out->mode = SMP_MODE_PARENTS;
    out->mates = (size_t)mates;
    if (form_has(&fields, DISTINCT))
        out->distinct =
            fields.values[DISTINCT].integer ? SMP_DISTINCT_REQUIRED : SMP_DISTINCT_IGNORED;
    return check_places(out->count, mates, request->limits->max_draws, why);
}

/* ---- Survivors ---- */

bool survivor_options_decode(draw_options *out, definition *one_shot, const message *request,
                             problem *why)
{
    form fields = FORM(survivor_fields, out);
    if (!read_options(&fields, one_shot, request, why)) return false;
    out->mode = SMP_MODE_SURVIVORS;

    /* Only the order counts, so fitness without a scheme gets one that takes any sign, and rows. */
    if (one_shot && one_shot->table.scale == SMP_SCALE_FITNESS && !one_shot->has_scheme) {
        one_shot->table.selection.scheme = SMP_SCHEME_TOURNAMENT;
    }
    return out->count <= request->limits->max_draws ||
           FAIL_AT(why, "count", PROBLEM_OVER_LIMIT,
                   "a reply holds at most %zu survivors; ask for fewer, or raise max_draws",
                   request->limits->max_draws);
}
