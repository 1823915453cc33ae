#include "server/registry/drawing.h"

/* Both stand for about 100 microseconds of work. A plain draw is an independent one with no
 * label or probability. */
#define QUICK_PLAIN_DRAWS 8192
#define QUICK_STEPS 1024

/* In a heavy tail, or for its probability, every draw evaluates the formula. */
#define QUICK_FORMULA_DRAWS 32

static size_t size_of(const distribution *from)
{
    return from->table ? smp_table_summary(from->table).size : 0;
}

/* How many cells the reply has; for coin flips, at most. */
static size_t cell_count(const distribution *from, const draw_options *asked)
{
    if (asked->mode == DRAW_COUNTS) return size_of(from);
    if (asked->mode == DRAW_PARENTS) return asked->count * asked->mates;
    return asked->count;
}

bool drawing_is_quick(const distribution *from, const draw_options *asked)
{
    size_t cells = cell_count(from, asked);
    if (!from->table) return cells <= QUICK_FORMULA_DRAWS;
    if (asked->mode != DRAW_INDEPENDENT) {
        return cells + size_of(from) + asked->bits.size <= QUICK_STEPS;
    }
    bool plain = !from->labels && !asked->probabilities;
    return cells <= (plain ? QUICK_PLAIN_DRAWS : QUICK_STEPS);
}

/* The option that asks for each mode, and where it lies in the request. */
static const struct {
    const char *wording, *field;
} modes[] = {
    [DRAW_DISTINCT] = {"replace=false", "replace"},
    [DRAW_SPREAD] = {"a spread", "spread"},
    [DRAW_COUNTS] = {"output=counts", "output"},
    [DRAW_UNIFORMS] = {"uniforms", "uniforms"},
    [DRAW_BITS] = {"bits", "bits"},
    [DRAW_PARENTS] = {"drawing parents", NULL},
};

static bool check_supported(const distribution *from, const draw_options *asked, problem *why)
{
    draw_mode mode = asked->mode;
    if (from->density && asked->probabilities) {
        return FAIL_AT(why, "probabilities", PROBLEM_UNSUPPORTED,
                       "a continuous draw has no probability; drop the option");
    }
    if (from->table || mode == DRAW_INDEPENDENT) return true;
    if (from->discrete && mode == DRAW_UNIFORMS) return true;
    problem_set(why, PROBLEM_UNSUPPORTED, "%s does not work on a %s distribution; use a finite one",
                modes[mode].wording, from->discrete ? "discrete" : "continuous");
    if (modes[mode].field) problem_enter(why, modes[mode].field);
    return false;
}

static smp_status draw_flips(const smp_table *table, drawn *out, smp_error *error)
{
    const draw_options *asked = out->asked;
    smp_flips flips = {asked->bits.data, asked->bits.size, .debias = asked->debias};
    smp_status status = smp_table_draw_flips(table, &flips, out->count, (void *)out->cells.data,
                                             &out->count, error);
    out->bits_used = flips.used;
    return status;
}

static smp_status call_library(const distribution *from, drawn *out, smp_error *error)
{
    const draw_options *asked = out->asked;
    const smp_table *table = from->table;
    const double *uniforms = (const void *)asked->uniforms.data;
    smp_rng rng = {asked->seed, asked->offset};
    smp_mating mating = {asked->mates, asked->distinct, asked->spread};
    size_t count = asked->count;
    void *cells = out->cells.data;

    switch (asked->mode) {
    case DRAW_INDEPENDENT: break;
    case DRAW_DISTINCT: return smp_table_draw_distinct(table, rng.seed, count, cells, error);
    case DRAW_SPREAD:
        return smp_table_draw_spread(table, rng.seed, asked->spread, count, cells, error);
    case DRAW_COUNTS:
        return smp_table_draw_counts(table, rng.seed, asked->spread, asked->count, cells, error);
    case DRAW_UNIFORMS:
        return table ? smp_table_invert(table, uniforms, count, cells, error)
                     : smp_discrete_invert(from->discrete, uniforms, count, cells, error);
    case DRAW_BITS: return draw_flips(table, out, error);
    case DRAW_PARENTS: return smp_table_draw_parents(table, &rng, &mating, count, cells, error);
    }
    if (from->discrete) return smp_discrete_draw(from->discrete, &rng, count, cells, error);
    if (from->density) return smp_density_draw(from->density, &rng, count, cells, error);
    smp_table_draw(table, &rng, count, cells);
    return SMP_OK;
}

/* Without a count, coin flips are given room for one draw too many, which shows either fault. */
static bool check_open_count(const drawn *out, size_t max_draws, problem *why)
{
    if (out->count > 0 && out->bits_used == 0) {
        return FAIL_AT(why, "count", PROBLEM_BAD_FIELD,
                       "only one outcome is possible, so a draw takes no bits; give a count");
    }
    return out->count <= max_draws ||
           FAIL_AT(why, "bits", PROBLEM_OVER_LIMIT,
                   "these bits give more than max_draws, %zu draws; send fewer, or give a count",
                   max_draws);
}

static bool add_probabilities(const distribution *from, drawn *out, problem *why)
{
    double *chances = (void *)buffer_reserve(&out->probabilities, out->count * sizeof *chances);
    if (!chances) return FAIL_NO_MEMORY(why);
    const uint32_t *indices = (const void *)out->cells.data;
    const int64_t *integers = (const void *)out->cells.data;
    for (size_t i = 0; i < out->count; i++) {
        chances[i] = from->discrete ? smp_discrete_probability(from->discrete, integers[i])
                                    : smp_table_probability(from->table, indices[i]);
    }
    return true;
}

static cell_type type_of(const distribution *from, const draw_options *asked)
{
    if (from->density) return CELL_REAL;
    return from->discrete || asked->mode == DRAW_COUNTS ? CELL_INTEGER : CELL_INDEX;
}

bool drawing_run(const distribution *from, drawn *out, size_t max_draws, problem *why)
{
    const draw_options *asked = out->asked;
    if (!check_supported(from, asked, why)) return false;
    bool open_count = asked->mode == DRAW_BITS && !asked->has_count;
    out->labels = from->labels;
    out->type = type_of(from, asked);
    out->count = cell_count(from, asked) + open_count;

    size_t width = out->type == CELL_INDEX ? sizeof(uint32_t) : sizeof(uint64_t);
    if (!buffer_reserve(&out->cells, out->count * width)) return FAIL_NO_MEMORY(why);
    smp_error error;
    smp_status status = call_library(from, out, &error);
    if (status != SMP_OK) {
        problem_from_library(why, status, &error);
        return false;
    }
    out->cells.size = out->count * width;
    if (open_count && !check_open_count(out, max_draws, why)) return false;
    return !asked->probabilities || add_probabilities(from, out, why);
}
