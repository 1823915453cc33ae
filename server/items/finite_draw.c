/* Drawing from a finite distribution: a client's options become a request to the library. */
#include "proto/json/print.h"
#include "proto/request/selection.h"
#include "server/items/finite.h"

/* A quick reply has at most so many draws, and so many reals, labels and data beside them. */
#define MAX_QUICK_CELLS 16384
#define MAX_QUICK_FIELDS 2048

/* A request to the library, and what it points to. */
typedef struct plan {
    smp_request request;
    smp_flips flips;
    smp_keys keys;
    smp_population_options options; /* with the request's own selection */
    size_t cells;                   /* in the reply, at most */
    unsigned extras;                /* the extra arrays that it has, as bits */
} plan;

static size_t cell_count(const draw_options *asked, size_t size)
{
    switch (asked->mode) {
    case SMP_MODE_COUNTS: return size;
    case SMP_MODE_PARENTS: return asked->count * asked->mates;
    case SMP_MODE_KEYS: return size_min(asked->count, size) * key_count(asked);
    default: return asked->at_most ? size_min(asked->count, size) : asked->count;
    }
}

static unsigned extras_of(const draw_options *asked, smp_scheme scheme)
{
    bool has_fronts = asked->mode == SMP_MODE_SURVIVORS && scheme == SMP_SCHEME_NSGA2;
    return (unsigned)(asked->probabilities << EXTRA_PROBABILITIES |
                      asked->has_beta << EXTRA_IMPORTANCE |
                      (asked->mode == SMP_MODE_INCLUSION) << EXTRA_INCLUSION |
                      has_fronts << EXTRA_FRONTS | has_fronts << EXTRA_CROWDING);
}

static uint64_t hash_of_label(const void *names, size_t index)
{
    span label = strings_get(labels_strings(names), index);
    return smp_key_hash(label.text, label.size);
}

static bool plan_selection(plan *out, const draw_options *asked, problem *why)
{
    if (!asked->selection.given) return true;
    if (!selection_apply_once(&asked->selection, &out->options, why)) return false;
    smp_selection *own = &out->options.table.selection;
    /* Only the order counts for survivors, so the roulette gives way to a scheme for any sign. */
    if (asked->mode == SMP_MODE_SURVIVORS && own->scheme == SMP_SCHEME_ROULETTE)
        *own = (smp_selection){SMP_SCHEME_TOURNAMENT, .goal = own->goal};
    out->request.selection = own;
    out->request.goals = out->options.goals;
    return true;
}

/* All but the excluded items and the default salt. */
static bool make_plan(plan *out, const finite_distribution *self, const draw_options *asked,
                      problem *why)
{
    out->flips = (smp_flips){asked->bits.data, asked->bits.size, .debias = asked->debias};
    out->keys = (smp_keys){asked->salt, (const uint64_t *)asked->keys.data, key_count(asked),
                           self->labels ? hash_of_label : NULL, self->labels};
    out->options = *smp_population_options_of(self->population);
    out->request = (smp_request){
        .mode = asked->mode,
        .count = asked->count,
        .rng = {asked->seed, asked->offset},
        .spread = asked->spread,
        .mates = asked->mates,
        .distinct = asked->distinct,
        .uniforms = (const double *)asked->uniforms.data,
        .flips = &out->flips,
        .exclude_count = item_list_count(&asked->exclude) + asked->exclude.commas,
        .beta = asked->beta,
        .at_most = asked->at_most,
        .keys = &out->keys,
    };
    if (!plan_selection(out, asked, why)) return false;
    out->cells = cell_count(asked, smp_population_members(self->population).count);
    out->extras = extras_of(asked, out->options.table.selection.scheme);
    return true;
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

/* Finding an excluded item counts as a field. */
static bool prints_quickly(const finite_distribution *self, const draw_options *asked,
                           const plan *how)
{
    bool has_data = asked->include & INCLUDE_DATA;
    size_t fields = (size_t)__builtin_popcount(how->extras) + (self->labels != NULL) + has_data +
                    (asked->include & INCLUDE_VALUES ? how->options.columns : 0);
    return how->cells <= MAX_QUICK_CELLS &&
           how->cells * fields + how->request.exclude_count <= MAX_QUICK_FIELDS &&
           (!has_data || how->cells * self->data.max_size <= MAX_QUICK_DATA_BYTES);
}

bool finite_draws_quickly(const distribution *base, const draw_options *asked)
{
    const finite_distribution *self = finite_of(base);
    plan how;
    problem ignored;
    if (!make_plan(&how, self, asked, &ignored)) return true;
    void *extras[EXTRA_COUNT]; /* any pointer stands for "wanted" */
    for (draw_extra which = 0; which < EXTRA_COUNT; which++)
        extras[which] = how.extras >> which & 1 ? &how : NULL;
    smp_sample sample = sample_of(asked->mode, &how, extras);
    return prints_quickly(self, asked, &how) &&
           smp_population_draws_quickly(self->population, &how.request, &sample);
}

static size_t find_label(const void *names, span label)
{
    return labels_find(names, label);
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
    plan how;
    if (!make_plan(&how, self, asked, why)) return false;
    cell_type type = asked->mode == SMP_MODE_COUNTS ? CELL_COUNT : CELL_INDEX;
    void *cells = drawn_reserve_cells(out, type, how.cells + spare);
    if (!cells) return FAIL_NO_MEMORY(why);
    void *extras[EXTRA_COUNT] = {0};
    for (unsigned wanted = how.extras; wanted; wanted &= wanted - 1) {
        draw_extra which = (draw_extra)__builtin_ctz(wanted);
        extras[which] = drawn_reserve_extra(out, which);
        if (!extras[which]) return FAIL_NO_MEMORY(why);
    }

    how.request.stop = out->stop;
    how.request.count += spare;
    how.request.exclude = (const uint32_t *)excluded->data;
    how.request.exclude_count = excluded->size / sizeof(uint32_t);
    if (asked->mode == SMP_MODE_KEYS && !asked->has_salt)
        how.keys.salt = smp_key_hash(text_of_ident(&out->source->id).text, PRINT_IDENT_SIZE - 1);
    smp_sample sample = sample_of(asked->mode, cells, extras);
    smp_error error;
    if (!library_ok(smp_population_draw(self->population, &how.request, &sample, &error), &error,
                    why))
        return false;
    out->count = sample.made;
    out->bits_used = how.flips.used;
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
              (!has_open_count || check_open_count(out, bounds->max_draws, why)) &&
              (!asked->at_most || check_draw_count(out->count, bounds, "ask for fewer", why));
    buffer_free(&excluded);
    return ok;
}
