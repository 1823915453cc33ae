/* libsampler: exact, replayable draws from tables of weights, and from mass functions and
 * densities that are given by a formula.
 *
 * Build a sampler once and draw from it many times. Functions that take a sampler as const may run
 * on any number of threads at once. Draws depend on the definition, the seed and the position
 * alone: not on the batch size, the update history or the CPU.
 *
 * A function that returns a status changes none of its inputs when it fails, and then describes the
 * cause in *error unless that is NULL. A constructor that fails sets *out to NULL. Every _free
 * function accepts NULL. The library does no I/O and has no mutable globals.
 *
 * Give every struct an initialiser, so that the fields you leave out are zero. Later versions add
 * fields at the end, and zero keeps the old behaviour. */
#ifndef SAMPLER_H
#define SAMPLER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SMP_VERSION "2.0.0"

/* Names the mapping from seeds to draws. It changes whenever any seeded output does. */
#define SMP_STREAM_VERSION 1 /* of tables and populations */
#define SMP_LAW_STREAM_VERSION 2

#ifdef __GNUC__
#define SMP_MUST_USE __attribute__((warn_unused_result))
#else
#define SMP_MUST_USE
#endif

/* ---- Errors ---- */

typedef enum smp_status {
    SMP_OK,
    SMP_ERR_NOMEM,
    SMP_ERR_ARGUMENT,           /* an option is out of range, or conflicts with another */
    SMP_ERR_WEIGHT,             /* a value that its scale does not allow */
    SMP_ERR_NO_POSITIVE_WEIGHT, /* nothing could be drawn */
    SMP_ERR_INDEX,              /* no such item */
    SMP_ERR_NOT_ENOUGH_ITEMS,   /* more distinct items asked for than have a positive weight */
    SMP_ERR_FORMULA,
    SMP_ERR_NOT_SUMMABLE,
    SMP_ERR_NOT_LOG_CONCAVE,
    SMP_ERR_UNSUPPORTED, /* not for this method, law or CPU */
    SMP_ERR_LIMIT,
    SMP_ERR_STOPPED, /* by the caller's smp_stop */
} smp_status;

#define SMP_NOWHERE SIZE_MAX

typedef struct smp_error {
    const char *argument; /* the field or parameter at fault, as this header names it, or NULL */
    size_t index;         /* the element of that argument, or SMP_NOWHERE */
    char message[256];    /* the cause, and how to correct it */
} smp_error;

/* ---- Memory ---- */

/* resize() allocates when `block` is NULL, frees when `new_size` is 0, and otherwise moves the
 * block as realloc() does. It is always told the block's present size. Blocks are aligned as by
 * malloc(). An allocator must outlive what it allocated. A NULL allocator means the C library's. */
typedef struct smp_allocator {
    void *(*resize)(void *context, void *block, size_t old_size, size_t new_size);
    void *context;
} smp_allocator;

/* ---- Stopping long work ---- */

/* Long work asks is_due() between its slices, unless that is NULL, and fails with SMP_ERR_STOPPED
 * if it says so. A slice takes from some microseconds up to a few passes over the items. Once
 * is_due() has returned true, it must go on doing so. */
typedef struct smp_stop {
    bool (*is_due)(void *context);
    void *context;
} smp_stop;

/* ---- Randomness ---- */

/* A place in a seed's Philox4x32-10 stream, which is not cryptographic. Each draw advances
 * `position` by one, modulo 2^64. Set `position` to skip to any draw in constant time. */
typedef struct smp_rng {
    uint64_t seed;
    uint64_t position;
} smp_rng;

/* The instructions that batches run on. All kernels give identical draws. */
typedef enum smp_kernel {
    SMP_KERNEL_AUTO, /* the fastest that this CPU has */
    SMP_KERNEL_PORTABLE,
    SMP_KERNEL_AVX2,
    SMP_KERNEL_AVX512,
} smp_kernel;

bool smp_kernel_available(smp_kernel kernel);

/* The kernel that SMP_KERNEL_AUTO stands for on this CPU. */
smp_kernel smp_kernel_best(void);

/* ---- Tables: finite distributions ---- */

#define SMP_MAX_ITEMS ((size_t)INT32_MAX)

typedef enum smp_method {
    SMP_METHOD_ALIAS, /* Walker's alias table by Vose's construction: the fastest draws */
    SMP_METHOD_RADIX, /* Marsaglia's condensed digit tables */
    SMP_METHOD_CDF,   /* a wide sum tree: the cheapest updates, and inversion */
} smp_method;

typedef enum smp_scale {
    SMP_SCALE_WEIGHTS,     /* finite and not negative */
    SMP_SCALE_LOG_WEIGHTS, /* finite, or -INFINITY for weight zero */

    /* Finite, or the infinity on the bad side for "never chosen". Under the schemes that use only
     * order, the infinity on the good side is the best. */
    SMP_SCALE_FITNESS,
} smp_scale;

typedef enum smp_scheme {
    SMP_SCHEME_ROULETTE,
    SMP_SCHEME_TOURNAMENT,
    SMP_SCHEME_RANK,
    SMP_SCHEME_EXPONENTIAL_RANK,
    SMP_SCHEME_BOLTZMANN,
    SMP_SCHEME_SIGMA,
    SMP_SCHEME_TRUNCATION,
    SMP_SCHEME_NSGA2,    /* for smp_population only */
    SMP_SCHEME_LEXICASE, /* for smp_population only */
    SMP_SCHEME_UNIFORM,  /* every evaluated individual alike */
} smp_scheme;

typedef enum smp_goal { SMP_GOAL_MAX, SMP_GOAL_MIN } smp_goal;

/* How far from the best an individual may be and still pass a column of lexicase selection. */
typedef enum smp_epsilon_rule {
    SMP_EPSILON_FIXED,   /* `epsilon`, from the best that remain */
    SMP_EPSILON_MAD,     /* the column's median absolute deviation, from the best that remain */
    SMP_EPSILON_DYNAMIC, /* the same, with the deviation taken over those that remain */
    SMP_EPSILON_STATIC,  /* the column's median absolute deviation, from everyone's best */
} smp_epsilon_rule;

/* How fitness becomes weight. A scheme reads only its own parameter; zero picks the default. */
typedef struct smp_selection {
    smp_scheme scheme;
    smp_goal goal;
    bool shift;                    /* roulette: measure from the worst fitness */
    uint64_t size;                 /* tournament: entrants (2) */
    double pressure;               /* rank: 1 to 2 (1.5) */
    double decay;                  /* exponential rank: above 0, at most 1 (0.975) */
    double temperature;            /* Boltzmann: above 0 (1) */
    uint64_t best;                 /* truncation: how many survive (half, rounded up) */
    bool distinct_entrants;        /* tournament: nobody enters twice */
    smp_epsilon_rule epsilon_rule; /* lexicase */
    double epsilon;                /* lexicase: 0 or more */
} smp_selection;

/* All zeros, or a NULL pointer, asks for an alias table over plain weights. */
typedef struct smp_table_options {
    smp_scale scale;
    smp_method method;
    unsigned base;           /* radix: 2 to 256, or 0 for the default */
    unsigned digits;         /* radix: up to 64, or 0 for an error bound of 1e-9 */
    smp_selection selection; /* for SMP_SCALE_FITNESS */
    smp_kernel kernel;
    const smp_allocator *allocator; /* also lends the scratch space of updates and draws */
    bool has_exponent; /* weights and log-weights: draw by weight^exponent. Zero stays zero. */
    double exponent;   /* 0 or more */
} smp_table_options;

typedef struct smp_table smp_table;

typedef struct smp_summary {
    size_t size;        /* items; 0 for a law from a formula */
    size_t bytes;       /* memory held */
    double error_bound; /* on the total-variation distance from the law asked for; NAN if none */
} smp_summary;

/* Builds a table over a copy of `values`, in O(count). */
SMP_MUST_USE smp_status smp_table_new(smp_table **out, const double *values, size_t count,
                                      const smp_table_options *options, smp_error *error);
void smp_table_free(smp_table *table);

smp_summary smp_table_summary(const smp_table *table);

/* The options that the table was built with. */
const smp_table_options *smp_table_options_of(const smp_table *table);

/* The values exactly as given. The pointer holds until the table is next changed. */
const double *smp_table_values(const smp_table *table);

/* The probability asked for item `index`, which must exist. */
double smp_table_probability(const smp_table *table, size_t index);

/* Independent draws with replacement. Allocates nothing. A zero weight is never drawn. */
void smp_table_draw(const smp_table *table, smp_rng *rng, size_t count, uint32_t *out);

/* The same draws one at a time, at nearly the speed of a batch. A reader draws ahead into a buffer,
 * so it belongs to one thread, and must be started again after the table has changed. It owns no
 * memory. Its fields are private. */
#define SMP_TABLE_READER_SIZE 256

typedef struct smp_table_reader {
    const smp_table *table;
    smp_rng rng; /* of the first draw after the buffer */
    size_t next;
    uint32_t buffer[SMP_TABLE_READER_SIZE];
} smp_table_reader;

void smp_table_reader_start(smp_table_reader *reader, const smp_table *table, smp_rng from);

/* The seed and position of the reader's next draw. */
smp_rng smp_table_reader_rng(const smp_table_reader *reader);

/* Only for smp_table_reader_next(). */
void smp_table_reader_refill(smp_table_reader *reader);

static inline uint32_t smp_table_reader_next(smp_table_reader *reader)
{
    size_t next = reader->next; /* a copy, which the caller's loop can keep in a register */
    if (next == SMP_TABLE_READER_SIZE) {
        smp_table_reader_refill(reader);
        next = 0;
    }
    reader->next = next + 1;
    return reader->buffer[next];
}

/* ---- Updates ---- */

typedef struct smp_edit {
    size_t index;
    double value;
} smp_edit;

/* Applied in the order append, set, add, remove, on the table's own scale, all or nothing. */
typedef struct smp_change {
    const double *append;
    size_t append_count;
    const smp_edit *set;
    size_t set_count;
    const smp_edit *add;
    size_t add_count;
    const uint32_t *remove; /* in strictly falling order; the last item moves into each gap */
    size_t remove_count;
} smp_change;

/* Rebuilds the touched blocks and their ancestors. The table then equals one built afresh from the
 * same values. No other thread may use it meanwhile; an smp_population can be drawn from while it
 * is updated. */
SMP_MUST_USE smp_status smp_table_update(smp_table *table, const smp_change *change,
                                         smp_error *error);

/* ---- Other ways to draw from a table ---- */

typedef enum smp_spread {
    SMP_SPREAD_INDEPENDENT,
    SMP_SPREAD_SYSTEMATIC, /* stochastic universal sampling */
    SMP_SPREAD_STRATIFIED,
} smp_spread;

/* Successive draws without replacement, in draw order. A larger count extends a smaller one. */
SMP_MUST_USE smp_status smp_table_draw_distinct(const smp_table *table, uint64_t seed, size_t count,
                                                uint32_t *out, smp_error *error);

/* Draws with replacement that are spread over the items as asked, then shuffled. A systematic or
 * stratified spread takes one draw from each of `count` equal parts of the total weight. */
SMP_MUST_USE smp_status smp_table_draw_spread(const smp_table *table, uint64_t seed,
                                              smp_spread spread, size_t count, uint32_t *out,
                                              smp_error *error);

#define SMP_MAX_COUNT (UINT64_C(1) << 53)

/* How often each item comes up in `count` draws, at a cost that does not grow with `count`.
 * `counts` has one element an item. */
SMP_MUST_USE smp_status smp_table_draw_counts(const smp_table *table, uint64_t seed,
                                              smp_spread spread, uint64_t count, uint64_t *counts,
                                              smp_error *error);

/* For each uniform in [0, 1), the first item whose cumulative probability exceeds it.
 * Needs SMP_METHOD_CDF. A call takes O(size) more time and memory if a uniform is within rounding
 * error of a boundary between items. */
SMP_MUST_USE smp_status smp_table_invert(const smp_table *table, const double *uniforms,
                                         size_t count, uint32_t *out, smp_error *error);

typedef struct smp_flips {
    const char *bits; /* the characters '0' and '1' */
    size_t length;
    bool debias; /* first apply von Neumann's trick */
    size_t used; /* advanced past the bits that completed draws took */
} smp_flips;

/* Draws by Han and Hoshi's interval algorithm from flips->bits, starting at flips->used, until
 * they run out or `count` draws are made; *made says how many. Needs SMP_METHOD_CDF. */
SMP_MUST_USE smp_status smp_table_draw_flips(const smp_table *table, smp_flips *flips, size_t count,
                                             uint32_t *out, size_t *made, smp_error *error);

typedef enum smp_distinct {
    SMP_DISTINCT_PREFERRED, /* no item is twice in a group, unless that cannot be avoided */
    SMP_DISTINCT_REQUIRED,  /* SMP_ERR_NOT_ENOUGH_ITEMS if it cannot */
    SMP_DISTINCT_IGNORED,
} smp_distinct;

typedef struct smp_mating {
    size_t mates; /* in a group; at least 1 */
    smp_distinct distinct;
    smp_spread spread;
} smp_mating;

/* Fills `out` with `groups` rows of mating->mates parents. The position counts groups, and must be
 * 0 unless the spread is independent. */
SMP_MUST_USE smp_status smp_table_draw_parents(const smp_table *table, smp_rng *rng,
                                               const smp_mating *mating, size_t groups,
                                               uint32_t *out, smp_error *error);

/* ---- Populations: items that come and go, and fitness in rows ----
 *
 * A population holds values on any scale, picks the data structure that suits its scheme, and
 * answers every kind of request. With one column, no violations and no capacity, it draws exactly
 * as a table of the same values does. Unlike a table it may have nothing to draw: no members, or
 * none with a positive weight. A draw is then SMP_ERR_NOT_ENOUGH_ITEMS. */

typedef struct smp_population smp_population;

typedef enum smp_eviction { SMP_EVICT_OLDEST, SMP_EVICT_WORST } smp_eviction;

typedef struct smp_population_options {
    smp_table_options table;
    size_t columns;        /* values in each member's row, or 0 for 1. Several need fitness. */
    const smp_goal *goals; /* one a column, copied; or NULL for table.selection.goal in all */
    bool constrained;      /* members have violations, and the smaller wins before fitness counts */

    size_t capacity; /* the most members, or 0 for no limit. With one, members have births. */
    smp_eviction eviction;
    smp_stop stop; /* for the call that takes these options; a population does not keep it */
} smp_population_options;

/* All members, as arrays. One column takes the values that a table does, so the infinity on the bad
 * side is an unevaluated fitness. In longer rows infinities are ordinary values, and a row that
 * holds a NaN is unevaluated. */
typedef struct smp_members {
    size_t count;
    const double *values;     /* row after row */
    const double *violations; /* a negative one counts as 0; NULL for all 0 */
    const uint64_t *births;   /* distinct, and the smaller is older; NULL for the order of index */
} smp_members;

/* Builds a population over a copy of `members`. */
SMP_MUST_USE smp_status smp_population_new(smp_population **out, const smp_members *members,
                                           const smp_population_options *options, smp_error *error);
void smp_population_free(smp_population *population);

smp_summary smp_population_summary(const smp_population *population);

/* SMP_ERR_NO_POSITIVE_WEIGHT if the population has no capacity and nothing to draw, which is a
 * mistake unless its members were taken. */
SMP_MUST_USE smp_status smp_population_check(const smp_population *population, smp_error *error);

/* The options that it was built with, and `columns` at least 1. */
const smp_population_options *smp_population_options_of(const smp_population *population);

/* The members as given, but with 0 for a negative violation. It has violations only if it is
 * constrained, and births only if it has a capacity. The pointers hold until it is next changed. */
smp_members smp_population_members(const smp_population *population);

/* The probabilities of `count` members from `first` on, which must exist. They are all 0 if none
 * can be drawn. SMP_ERR_UNSUPPORTED under NSGA-II and lexicase. */
SMP_MUST_USE smp_status smp_population_probabilities(const smp_population *population, size_t first,
                                                     size_t count, double *out, smp_error *error);

typedef enum smp_mode {
    SMP_MODE_INDEPENDENT, /* as smp_table_draw() */
    SMP_MODE_DISTINCT,    /* as smp_table_draw_distinct() */
    SMP_MODE_SPREAD,      /* as smp_table_draw_spread() */
    SMP_MODE_COUNTS,      /* as smp_table_draw_counts() */
    SMP_MODE_UNIFORMS,    /* as smp_table_invert() */
    SMP_MODE_FLIPS,       /* as smp_table_draw_flips() */
    SMP_MODE_PARENTS,     /* as smp_table_draw_parents() */

    /* Distinct members, each present with probability min(1, c * weight), where c makes these
     * probabilities sum to `count`. */
    SMP_MODE_INCLUSION,
    SMP_MODE_SURVIVORS, /* the best members, best first, ties by lower index; not random */

    /* The weights are stock: each draw lowers its member's by 1, to no less than 0, for the draws
     * after it. The population does not change. Takes `count` and the seed. */
    SMP_MODE_DECREMENT,

    /* For each of `keys` in turn, its first `count` choices, which are distinct. They depend only
     * on the key, the salt, and the members' labels and weights. Over many keys they follow the law
     * of SMP_MODE_DISTINCT. Takes O(members) a key, and fills `count` elements for each. */
    SMP_MODE_KEYS,
} smp_mode;

/* Draws by key are weighted rendezvous hashing. With mix() the output function of SplitMix64, a
 * member's bits are mix(mix(mix(salt) ^ key) ^ label), where those three are hashes. It scores
 * -ln(u) / weight for u = ((bits >> 12) + 0.5) / 2^52, and the choices are by rising score. So when
 * one member is added, removed or reweighted, keys move only to it or from it. */

/* The most keys times members in one request. */
#define SMP_MAX_KEY_WORK 100000000

/* The hash of a salt, a key or a label: mix(size), and then mix(hash ^ word) for every 8 bytes,
 * read as little-endian. It is the same everywhere, and is not cryptographic. */
uint64_t smp_key_hash(const char *text, size_t size);

typedef struct smp_keys {
    uint64_t salt;          /* different salts give independent draws */
    const uint64_t *hashes; /* of the keys */
    size_t count;
    uint64_t (*hash_of_label)(const void *labels, size_t index); /* NULL: the index, in decimal */
    const void *labels;                                          /* passed to that function */
} smp_keys;

/* What to draw. A mode reads the fields that its smp_table function takes, `exclude` and `beta`;
 * SMP_MODE_INCLUSION takes `count` and the seed. Drawing does not advance `rng`: to continue a run
 * of independent draws or parents, add `count` to its position. */
typedef struct smp_request {
    smp_mode mode;
    uint64_t count; /* draws, or groups of parents */
    smp_rng rng;
    size_t mates;
    smp_spread spread;
    smp_distinct distinct;
    const double *uniforms;
    smp_flips *flips;
    const uint32_t *exclude; /* members that weigh zero this time; any order, repeats allowed */
    size_t exclude_count;
    double beta; /* for smp_sample's `importance` */

    /* In the modes that use members up (distinct, inclusion, survivors, decrement and keys): if
     * there are fewer than `count`, gives those. */
    bool at_most;

    /* Unless `selection` is NULL, these stand for the options' `table.selection` and `goals` in
     * this request. A scheme that uses only order takes O(log N) a draw if the population has a
     * capacity and the same goals, and is not under NSGA-II or lexicase. Anything else takes one
     * build. */
    const smp_selection *selection;
    const smp_goal *goals;
    smp_stop stop;
    const smp_keys *keys; /* for SMP_MODE_KEYS */
} smp_request;

/* The caller's arrays for the answer. Each has an element for every draw, and may be NULL if it is
 * not wanted; but `counts` is needed in its mode, and `indices` in all others. */
typedef struct smp_sample {
    uint32_t *indices;
    uint64_t *counts;      /* SMP_MODE_COUNTS: an element for every member instead */
    double *probabilities; /* in one independent draw, among those not excluded */
    double *importance;    /* (probability / least positive probability)^-beta */
    double *inclusion;     /* SMP_MODE_INCLUSION: the probability of being in the sample */
    uint32_t *fronts;      /* SMP_MODE_SURVIVORS under NSGA-II */
    double *crowding;      /* the same */
    size_t made;           /* set to the number of elements filled */
} smp_sample;

/* A count of 0 succeeds even if there is nothing to draw. */
SMP_MUST_USE smp_status smp_population_draw(const smp_population *population,
                                            const smp_request *request, smp_sample *out,
                                            smp_error *error);

#define SMP_NO_FRONT UINT32_MAX

/* Non-dominated sorting, without building a population. Stores each member's front, counted from 0,
 * and its crowding distance unless `crowding` is NULL. An unevaluated member gets SMP_NO_FRONT and
 * NAN. Of the options it reads the columns, goals, kernel, allocator and stop. */
SMP_MUST_USE smp_status smp_sort_into_fronts(const smp_members *members,
                                             const smp_population_options *options,
                                             uint32_t *fronts, double *crowding, smp_error *error);

/* Changes to a population: stage any number of them, build, then commit. Each call sees the members
 * as the calls before it leave them. After a failure, the update can only be freed. Only one update
 * of a population may exist at a time, and other threads may draw until the commit. */
typedef struct smp_population_update smp_population_update;

typedef struct smp_member {
    const double *values; /* one a column */
    double violation;
} smp_member;

SMP_MUST_USE smp_status smp_population_update_new(smp_population_update **out,
                                                  smp_population *population, smp_error *error);
size_t smp_population_update_size(const smp_population_update *update);

/* A member and its birth number. The pointer holds until a call that takes the update as non-const
 * returns. */
smp_member smp_population_update_member(const smp_population_update *update, size_t index);
uint64_t smp_population_update_birth(const smp_population_update *update, size_t index);

/* The largest value on the scale of weights or log-weights; weight 1 if none is positive. */
SMP_MUST_USE smp_status smp_population_update_heaviest(smp_population_update *update, double *out,
                                                       smp_error *error);

/* Sets *index to the place for a newcomer: the size if there is room, else the member to evict, or
 * SMP_NOWHERE if the newcomer is the one to leave. Of equally bad members the oldest leaves. */
SMP_MUST_USE smp_status smp_population_update_place(smp_population_update *update,
                                                    const smp_member *newcomer, size_t *index,
                                                    smp_error *error);

/* Decides a take: SMP_MODE_DISTINCT or SMP_MODE_DECREMENT, with no `selection` or `importance`. It
 * draws what smp_population_draw() would if the update were committed, and stages nothing. To
 * complete the take, stage the removal of each member drawn, or set its lowered weight. A later
 * take in the same update then sees that, so many takes can share one commit. After a failure other
 * than SMP_ERR_NOMEM, the update can still be used. */
SMP_MUST_USE smp_status smp_population_update_draw(smp_population_update *update,
                                                   const smp_request *request, smp_sample *out,
                                                   smp_error *error);

/* Sets *is_better to whether `rival` is strictly heavier or fitter than member `index`, or under
 * NSGA-II dominates it. */
SMP_MUST_USE smp_status smp_population_update_compare(const smp_population_update *update,
                                                      const smp_member *rival, size_t index,
                                                      bool *is_better, smp_error *error);

/* Writes member `index`, or appends one if that is the size. An appended member, or one that
 * `is_newborn`, gets a birth number one above the largest now held; any other keeps its own. */
SMP_MUST_USE smp_status smp_population_update_put(smp_population_update *update, size_t index,
                                                  const smp_member *member, bool is_newborn,
                                                  smp_error *error);

/* Stages many changes at once. All but `remove` need one column, and leave violations alone. */
SMP_MUST_USE smp_status smp_population_update_change(smp_population_update *update,
                                                     const smp_change *change, smp_error *error);

/* As smp_population_check(), of the members as they are staged. */
SMP_MUST_USE smp_status smp_population_update_check(const smp_population_update *update,
                                                    smp_error *error);

/* Does all the work that can fail or take long, which is none if nothing is staged. Nothing may be
 * staged afterwards. */
SMP_MUST_USE smp_status smp_population_update_build(smp_population_update *update,
                                                    smp_error *error);

/* What smp_population_summary() will say once the built update is committed. */
smp_summary smp_population_update_summary(const smp_population_update *update);

/* Installs a built update by a short copy or a swap of pointers. It neither allocates nor frees. */
void smp_population_update_commit(smp_population_update *update);

/* Releases the update, committed or not, and whatever its commit displaced. Call it before the
 * population is freed. */
void smp_population_update_free(smp_population_update *update);

/* ---- Laws from a formula or a function ---- */

typedef struct smp_param {
    const char *name;
    double value;
} smp_param;

/* A pure, thread-safe function of `x`. It need not compute its derivative: `slope` is NULL. */
typedef double smp_function(double x, double *slope, void *context);

/* A mass function in `k`, or a density in `x`. It need not be normalised. */
typedef struct smp_law {
    const char *formula; /* compiled at once; or NULL, to call `function` */
    const smp_param *params;
    size_t param_count;
    smp_function *function; /* kept with its context, and called by later draws too */
    void *context;
    bool logarithmic; /* the formula or function gives the logarithm */

    /* The support, inclusive; -INFINITY and INFINITY for unbounded. If both are left zero, it is a
     * family's own, all of x, or k from 0 up. For k = 0 alone, set `low` to -0.0. */
    double low, high;
    const double *start; /* hints at where the mass is */
    size_t start_count;
    size_t max_length; /* of the formula, or 0 for 4096 */
    size_t max_depth;  /* of its nesting, or 0 for 64 */
    smp_kernel kernel;
    const smp_allocator *allocator;

    /* In place of a formula or function: a SciPy name such as "gamma", with its parameters in
     * `params`. `low` and `high` truncate it. */
    const char *family;
    bool log_concave; /* a density: SMP_ERR_NOT_LOG_CONCAVE where its logarithm bends upwards */
    smp_stop stop;    /* for the build */
} smp_law;

/* Sets *is_discrete to whether the family is for smp_discrete_new(). Fails if there is none. */
SMP_MUST_USE smp_status smp_family_kind(const char *family, bool *is_discrete, smp_error *error);

/* A law on the integers within +-2^53. A function is read in full, on at most 2^24 of them. */
typedef struct smp_discrete smp_discrete;

SMP_MUST_USE smp_status smp_discrete_new(smp_discrete **out, const smp_law *law, smp_error *error);
void smp_discrete_free(smp_discrete *discrete);
smp_summary smp_discrete_summary(const smp_discrete *discrete);
double smp_discrete_probability(const smp_discrete *discrete, int64_t k);

/* Independent draws. Always returns SMP_OK. */
SMP_MUST_USE smp_status smp_discrete_draw(const smp_discrete *discrete, smp_rng *rng, size_t count,
                                          int64_t *out, smp_error *error);

/* As smp_table_invert(), for a support with a lower bound and as far as the memo reaches. */
SMP_MUST_USE smp_status smp_discrete_invert(const smp_discrete *discrete, const double *uniforms,
                                            size_t count, int64_t *out, smp_error *error);

/* A density: any integrable one from a formula, or a log-concave one from a function. */
typedef struct smp_density smp_density;

SMP_MUST_USE smp_status smp_density_new(smp_density **out, const smp_law *law, smp_error *error);
void smp_density_free(smp_density *density);
smp_summary smp_density_summary(const smp_density *density);

/* The normalised density at each of `count` points. A call integrates the density first, which
 * takes up to about as long as the build, so pass all points at once. `out` may be `points`. */
void smp_density_pdf(const smp_density *density, const double *points, size_t count, double *out);

/* Independent draws. Fails only for a function, at a point that contradicts log-concavity. */
SMP_MUST_USE smp_status smp_density_draw(const smp_density *density, smp_rng *rng, size_t count,
                                         double *out, smp_error *error);

/* The draws that smp_density_new() and smp_density_draw() would give, building only what they need.
 * For a Gibbs step, use a new seed and a position below 4: a log-concave density then needs little
 * more than its compilation. */
SMP_MUST_USE smp_status smp_density_draw_once(const smp_law *law, smp_rng *rng, size_t count,
                                              double *out, smp_error *error);

#ifdef __cplusplus
}
#endif

#endif
