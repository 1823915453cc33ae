#include "proto/request/options.h"

#include "proto/base/names.h"
#include "proto/base/size.h"
#include "proto/json/numeral.h"
#include "proto/json/print.h"
#include "proto/request/body.h"
#include "proto/request/definition.h"
#include "proto/request/lists.h"
#include "proto/request/selection.h"
#include "proto/request/series.h"

#include <float.h>

/* Thirty years. A larger value would make no difference. */
#define STALE_MS_CAP UINT64_C(1000000000000)

#define NOT_WITH(other) "does not go with " other "; remove one of the two"
#define NEEDS_DISTINCT "is for survivors, and for draws with replace=false; remove it"
#define NOT_WITH_SPREAD NOT_WITH("a systematic or stratified \"spread\"")

/* Survivors have the fields of the first line, and both other routes those of the second too. */
enum { COUNT, INCLUDE, MAX_STALE_MS, AT_MOST, SURVIVOR_COUNT };
enum { SEED = SURVIVOR_COUNT, STREAM, OFFSET, SPREAD, EXCLUDE, MISSING, SHARED_COUNT };
enum {
    REPLACE = SHARED_COUNT,
    OUTPUT,
    PROBABILITIES,
    DENSITIES,
    BETA,
    UNIFORMS,
    BITS,
    DEBIAS,
    KEY,
    SALT
};
enum { MATES = SHARED_COUNT, DISTINCT };

static const char *const output_names[] = {"draws", "counts", NULL};

/* ---- The fields. Their context is the draw_options. ---- */

static bool split_at_commas(series *out, const char *text, const series_rules *rules, problem *why)
{
    for (bool more = *text; more; text++) {
        span numeral = {text, strcspn(text, ",")};
        double value = numeral_read_real(numeral);
        if (!series_check_count(series_count(out) + 1, rules, why)) return false;
        if (!buffer_append(&out->values, &value, sizeof value)) return FAIL_NO_MEMORY(why);
        text += numeral.size;
        more = *text;
    }
    return true;
}

static bool check_uniforms(const field_input *in, const series *sent, problem *why)
{
    const double *uniforms = series_values(sent);
    for (size_t i = 0; i < series_count(sent); i++) {
        if (uniforms[i] >= 0 && uniforms[i] < 1) continue;
        input_describe(in, why);
        return FAILED_IN_ELEMENT(why, i);
    }
    return true;
}

static bool read_uniforms(const field_input *in, problem *why)
{
    if (!in->json && !in->text) return FAIL_EXPECTED(in, why);
    draw_options *out = in->context;
    const series_rules rules = {
        .bad_number = PROBLEM_BAD_FIELD,
        .max_count = in->request->limits->max_draws,
        .setting = "max_draws",
    };
    series sent = {.values = out->uniforms};
    bool read = in->json ? series_read_array(&sent, in->json, &rules, why)
                         : split_at_commas(&sent, in->text, &rules, why);
    out->uniforms = sent.values;
    return read && check_uniforms(in, &sent, why);
}

static bool read_bits(const field_input *in, problem *why)
{
    span bits;
    if (!input_string(in, &bits, why)) return false;
    for (size_t i = 0; i < bits.size; i++)
        if (bits.text[i] != '0' && bits.text[i] != '1')
            return FAIL(why, PROBLEM_BAD_FIELD,
                        "character %zu of \"bits\" is neither 0 nor 1; remove it", i + 1);
    draw_options *out = in->context;
    return buffer_append(&out->bits, bits.text, bits.size) || FAIL_NO_MEMORY(why);
}

/* Rewrites an integer such as 1e3 or 42.0 in `digits`. Plain digits may be any number. */
static bool spell_integer(span *numeral, char digits[static PRINT_INTEGER_SIZE + 1])
{
    size_t sign = *numeral->text == '-';
    span magnitude = {numeral->text + sign, numeral->size - sign};
    uint64_t value;
    if (numeral_read_integer(magnitude, &value) != INTEGER_FITS)
        return numeral_is_digits(magnitude);
    *digits = '-';
    *numeral = span_between(digits, print_unsigned(digits + (sign && value > 0), value));
    return true;
}

/* Of a string, or of an integer's decimal text. */
static bool input_hash(const field_input *in, uint64_t *out, problem *why)
{
    char digits[PRINT_INTEGER_SIZE + 1];
    span text;
    bool is_number = in->json && scan_peek_scalar(in->json) == TOKEN_NUMBER;
    if (!(is_number ? scan_scalar(in->json, &text, why) : input_string(in, &text, why)))
        return false;
    if (is_number && !spell_integer(&text, digits)) return FAIL_EXPECTED(in, why);
    *out = smp_key_hash(text.text, text.size);
    return true;
}

static bool add_key(const field_input *in, problem *why)
{
    draw_options *out = in->context;
    size_t max_draws = in->request->limits->max_draws;
    if (key_count(out) == max_draws)
        return FAIL(why, PROBLEM_OVER_LIMIT,
                    "a request has at most %zu keys; send fewer, or raise max_draws", max_draws);
    uint64_t hash;
    return input_hash(in, &hash, why) &&
           (buffer_append(&out->keys, &hash, sizeof hash) || FAIL_NO_MEMORY(why));
}

/* A key may hold commas, so in a query each value is one. */
static bool read_keys(const field_input *in, problem *why)
{
    return in->json ? read_each(in, add_key, why) : add_key(in, why);
}

static bool read_salt(const field_input *in, problem *why)
{
    return input_hash(in, &in->value->integer, why);
}

static bool read_own_selection(const field_input *in, problem *why)
{
    return form_read_nested(&((draw_options *)in->context)->selection, in, why);
}

/* clang-format off */
#define SURVIVOR_FIELDS                                                         \
    [COUNT] = {"count", read_integer, .least = 0},                              \
    [INCLUDE] = {"include", read_choice_set, A_LIST, .choices = include_names}, \
    [MAX_STALE_MS] = {"max_stale_ms", read_integer, .least = 0},                \
    [AT_MOST] = {.name = "at_most", read_flag}

#define SHARED_FIELDS                                                           \
    SURVIVOR_FIELDS,                                                            \
    [SEED] = {"seed", read_seed, .most = UINT64_MAX},                           \
    [STREAM] = {"stream", read_integer, .least = 0},                            \
    [OFFSET] = {"offset", read_wide_integer, .most = UINT64_MAX},               \
    [SPREAD] = {"spread", read_choice, .choices = spread_names},                \
    [EXCLUDE] = {"exclude", read_item_list, A_LIST, INTO(draw_options, exclude),\
                 .expects = "indices or labels"}, \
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
    [KEY] = {"key", read_keys, A_LIST, .expects = "a string or an integer, or a list of them"},
    [SALT] = {"salt", read_salt, .expects = "a string"},
};

static const field parent_fields[] = {
    SHARED_FIELDS,
    [MATES] = {"mates", read_integer, .least = 1},
    [DISTINCT] = {.name = "distinct", read_flag},
};

_Static_assert(COUNT_OF(draw_fields) <= FORM_MAX_FIELDS, "the longest form must fit");

/* ---- What the routes share ---- */

/* In one shot, "selection" is the definition's. */
static bool read_for_registered(form *fields, const message *request, problem *why)
{
    static const field selection_field[] = {{"selection", read_own_selection, IN_BODY}};
    form more = FORM(selection_field, fields->context);
    fields->next = &more;
    bool ok = body_read_fields(fields, request, why);
    fields->next = NULL;
    return ok;
}

static bool read_options(form *fields, definition *one_shot, const message *request, problem *why)
{
    draw_options *out = fields->context;
    *out = (draw_options){
        .uniforms.allocator = request->allocator,
        .bits.allocator = request->allocator,
        .exclude = item_list_empty(request->allocator),
        .keys.allocator = request->allocator,
        .selection = selection_form(&out->goals),
        .goals.allocator = request->allocator,
    };
    if (one_shot ? !definition_decode_with(one_shot, fields, request, why)
                 : !read_for_registered(fields, request, why))
        return false;

    out->has_count = form_has(fields, COUNT);
    out->at_most = fields->values[AT_MOST].integer;
    out->count = count_to_draw(form_integer_or(fields, COUNT, 1), out->at_most, request->limits);
    out->include = (unsigned)fields->values[INCLUDE].integer;
    out->ignores_missing = fields->values[MISSING].integer;
    out->has_seed = form_has(fields, SEED);
    out->seed = fields->values[SEED].integer;
    out->has_stream = form_has(fields, STREAM);
    out->stream = fields->values[STREAM].integer;
    out->offset = fields->values[OFFSET].integer;
    out->spread = (smp_spread)fields->values[SPREAD].integer;
    out->max_stale_ms = size_min(fields->values[MAX_STALE_MS].integer, STALE_MS_CAP);
    if (one_shot && out->max_stale_ms > 0)
        return form_refuse(fields, FIELD_BIT(MAX_STALE_MS),
                           "is for a registered distribution; remove it", why);
    return true;
}

void draw_options_free(draw_options *self)
{
    buffer_free(&self->uniforms);
    buffer_free(&self->bits);
    buffer_free(&self->keys);
    buffer_free(&self->goals);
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
    {KEY, NOT_WITH("\"key\""), SMP_MODE_KEYS,
     FIELD_BIT(SEED) | FIELD_BIT(OFFSET) | FIELD_BIT(SPREAD) | FIELD_BIT(OUTPUT) |
         FIELD_BIT(UNIFORMS) | FIELD_BIT(BITS)},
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
    uint32_t in_force = fields->given & (FIELD_BIT(SEED) | FIELD_BIT(UNIFORMS) | FIELD_BIT(BITS) |
                                         FIELD_BIT(BETA) | FIELD_BIT(KEY));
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
    if (!form_has(fields, KEY) &&
        !form_refuse(fields, FIELD_BIT(SALT), "needs a \"key\"; send one", why))
        return false;
    if (!(in_force & FIELD_BIT(REPLACE)) &&
        !form_refuse(fields, in_force & FIELD_BIT(AT_MOST), NEEDS_DISTINCT, why))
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

/* Leaves `count` as the number of choices for each key. */
static bool check_keys(const form *fields, bool is_one_shot, problem *why)
{
    draw_options *self = fields->context;
    size_t keys = key_count(self);
    if (is_one_shot && !self->has_salt)
        return FAIL_AT(why, "salt", PROBLEM_BAD_FIELD,
                       "in one shot \"key\" needs a \"salt\", such as the experiment's name, since "
                       "there is no id to stand for it");
    if (!form_integer_or(fields, REPLACE, true))
        return keys == 1 ||
               form_refuse(fields, FIELD_BIT(REPLACE),
                           "gives the first choices of one key; send one, or remove it", why);
    if (self->has_count && self->count != keys && self->count != 0)
        return form_refuse(fields, FIELD_BIT(COUNT),
                           "differs from the number of keys, and each has one draw; remove it, or "
                           "add replace=false for one key's first choices",
                           why);
    self->count = keys > 0 && self->count > 0;
    return true;
}

bool check_draw_count(uint64_t count, const limits *bounds, const char *way_out, problem *why)
{
    return count <= bounds->max_draws ||
           FAIL_AT(why, "count", PROBLEM_OVER_LIMIT,
                   "a reply holds at most %zu draws; %s, or raise max_draws", bounds->max_draws,
                   way_out);
}

static bool settle_count(draw_options *self, const limits *bounds, problem *why)
{
    if (self->mode == SMP_MODE_UNIFORMS) return count_uniforms(self, why);
    if (self->mode == SMP_MODE_FLIPS && !self->has_count)
        self->count = size_min(self->bits.size, bounds->max_draws);
    if (self->mode == SMP_MODE_COUNTS)
        return self->count <= SMP_MAX_COUNT ||
               FAIL_AT(why, "count", PROBLEM_OVER_LIMIT,
                       "counts reach 2^53 draws in all; ask for fewer");
    const char *way_out = self->mode == SMP_MODE_INDEPENDENT
                              ? "fetch them in parts with \"seed\" and \"offset\""
                              : "ask for fewer";
    return self->at_most || check_draw_count(self->count, bounds, way_out, why);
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
    out->has_salt = form_has(&fields, SALT);
    out->salt = fields.values[SALT].integer;
    return choose_mode(&fields, &out->mode, why) &&
           (out->mode != SMP_MODE_KEYS || check_keys(&fields, one_shot, why)) &&
           settle_count(out, request->limits, why);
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
    if (out->at_most) return form_refuse(&fields, FIELD_BIT(AT_MOST), NEEDS_DISTINCT, why);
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
    return out->at_most || check_draw_count(out->count, request->limits, "ask for fewer", why);
}
