/* Drawing from a finite distribution: a client's options become a request to the library. */
#include "proto/json/pointer.h"
#include "server/items/finite.h"

/* Nanoseconds to print one cell of a reply. */
enum { INDEX_NS = 5, STRING_NS = 20, REAL_NS = 50, DATA_BYTES_PER_NS = 4 };

/* How many cells the reply has; for coin flips, at most. */
static size_t cell_count(const finite_distribution *self, const draw_options *asked)
{
    if (asked->mode == SMP_MODE_COUNTS) return smp_population_members(self->population).count;
    return asked->mode == SMP_MODE_PARENTS ? asked->count * asked->mates : asked->count;
}

/* The extra arrays that the reply has, as bits. */
static unsigned extras_of(const finite_distribution *self, const draw_options *asked)
{
    bool has_fronts =
        asked->mode == SMP_MODE_SURVIVORS &&
        smp_population_options_of(self->population)->table.selection.scheme == SMP_SCHEME_NSGA2;
    return (unsigned)(asked->probabilities << EXTRA_PROBABILITIES |
                      asked->has_beta << EXTRA_IMPORTANCE |
                      (asked->mode == SMP_MODE_INCLUSION) << EXTRA_INCLUSION |
                      has_fronts << EXTRA_FRONTS | has_fronts << EXTRA_CROWDING);
}

static smp_request request_of(const draw_options *asked, smp_flips *flips)
{
    *flips = (smp_flips){asked->bits.data, asked->bits.size, .debias = asked->debias};
    return (smp_request){
        .mode = asked->mode,
        .count = asked->count,
        .rng = {asked->seed, asked->offset},
        .spread = asked->spread,
        .mates = asked->mates,
        .distinct = asked->distinct,
        .uniforms = (const double *)asked->uniforms.data,
        .flips = flips,
        .exclude_count = item_list_count(&asked->exclude),
        .beta = asked->beta,
    };
}

static smp_sample sample_of(smp_mode mode, void *cells, void *const extras[EXTRA_COUNT])
{
    return (smp_sample){
        .indices = mode == SMP_MODE_COUNTS ? NULL : cells,
        .counts = mode == SMP_MODE_COUNTS ? cells : NULL,
        .probabilities = extras[EXTRA_PROBABILITIES],
        .importance = extras[EXTRA_IMPORTANCE],
        .inclusion = extras[EXTRA_INCLUSION],
        .fronts = extras[EXTRA_FRONTS],
        .crowding = extras[EXTRA_CROWDING],
    };
}

static double printing_cost(const finite_distribution *self, const draw_options *asked,
                            unsigned extras)
{
    size_t reals = (size_t)__builtin_popcount(extras);
    if (asked->include & INCLUDE_VALUES)
        reals += smp_population_options_of(self->population)->columns;
    size_t cell_ns = INDEX_NS + REAL_NS * reals + (self->labels ? STRING_NS : 0);
    if (asked->include & INCLUDE_DATA)
        cell_ns += STRING_NS + self->data.max_size / DATA_BYTES_PER_NS;
    return (double)cell_count(self, asked) * (double)cell_ns;
}

bool finite_draws_quickly(const distribution *base, const draw_options *asked)
{
    const finite_distribution *self = finite_of(base);
    unsigned wanted = extras_of(self, asked);
    smp_flips flips;
    void *extras[EXTRA_COUNT]; /* any pointer stands for "wanted" */
    for (draw_extra which = 0; which < EXTRA_COUNT; which++)
        extras[which] = wanted >> which & 1 ? &flips : NULL;
    smp_request request = request_of(asked, &flips);
    smp_sample sample = sample_of(asked->mode, &flips, extras);
    double finding_ns = (double)request.exclude_count * STRING_NS;
    return smp_population_cost(self->population, &request, &sample) + finding_ns +
               printing_cost(self, asked, wanted) <=
           MAX_QUICK_NS;
}

static size_t find_label(const void *names, span label)
{
    return labels_find(names, label.text, label.size);
}

static bool find_excluded(const finite_distribution *self, const draw_options *asked, buffer *out,
                          problem *why)
{
    if (item_list_count(&asked->exclude) == 0) return true;
    item_finder among = {
        .size = smp_population_members(self->population).count,
        .find = self->labels ? find_label : NULL,
        .context = self->labels,
        .ignores_missing = asked->ignores_missing,
        .advice = "",
    };
    return item_list_find_all(&asked->exclude, &among, out, why) ||
           FAILED_IN(why, span_of("exclude"));
}

/* `spare` draws are made besides those asked for. */
static bool run_request(const finite_distribution *self, drawn *out, const buffer *excluded,
                        size_t spare, problem *why)
{
    const draw_options *asked = out->asked;
    cell_type type = asked->mode == SMP_MODE_COUNTS ? CELL_COUNT : CELL_INDEX;
    void *cells = drawn_reserve_cells(out, type, cell_count(self, asked) + spare);
    if (!cells) return FAIL_NO_MEMORY(why);
    void *extras[EXTRA_COUNT] = {0};
    for (unsigned wanted = extras_of(self, asked); wanted; wanted &= wanted - 1) {
        draw_extra which = (draw_extra)__builtin_ctz(wanted);
        extras[which] = drawn_reserve_extra(out, which);
        if (!extras[which]) return FAIL_NO_MEMORY(why);
    }

    smp_flips flips;
    smp_request request = request_of(asked, &flips);
    request.count += spare;
    request.stop = out->stop;
    request.exclude = (const uint32_t *)excluded->data;
    request.exclude_count = excluded->size / sizeof(uint32_t);
    smp_sample sample = sample_of(asked->mode, cells, extras);
    smp_error error;
    if (!library_ok(smp_population_draw(self->population, &request, &sample, &error), &error, why))
        return false;
    out->count = sample.made;
    out->bits_used = flips.used;
    return true;
}

/* Coin flips without a count are given room for one draw too many, which shows either fault. */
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

bool finite_draw(const distribution *base, drawn *out, const limits *bounds, problem *why)
{
    const draw_options *asked = out->asked;
    if (asked->densities) return refuse_densities(why);
    bool has_open_count = asked->mode == SMP_MODE_FLIPS && !asked->has_count;
    buffer excluded = {.allocator = out->cells.allocator};
    out->items = finite_view(base);
    bool ok = find_excluded(finite_of(base), asked, &excluded, why) &&
              run_request(finite_of(base), out, &excluded, has_open_count, why) &&
              (!has_open_count || check_open_count(out, bounds->max_draws, why));
    buffer_free(&excluded);
    return ok;
}
