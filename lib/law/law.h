/* A law's formula or function, read in one way by both kinds of sampler. */
#ifndef LIB_LAW_LAW_H
#define LIB_LAW_LAW_H

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/base/philox.h"
#include "lib/base/size.h"
#include "lib/formula/formula.h"

/* Part of stream 2. */
enum {
    SMP_PURPOSE_DISCRETE = SMP_PURPOSES_FORMULA,
    SMP_PURPOSE_DISCRETE_REST,
    SMP_PURPOSE_HULL,
    SMP_PURPOSE_TILES,
    SMP_PURPOSE_TILES_REST,
};

enum {
    SMP_MAX_STARTS = 1024,
    SMP_MAX_HINTS = 2 * SMP_MAX_STARTS,
};

/* What a build may spend on evaluations, in additions: a second or two. It is counted rather than
 * timed, so that every machine comes to the same verdict. */
#define SMP_BUILD_WORK (UINT64_C(1) << 27)

/* What a draw may spend on average: some microseconds. */
#define SMP_DRAW_WORK 1024

typedef struct smp_curve {
    smp_formula *formula; /* or NULL */
    const char *remedy;   /* for the cancellation that it most likely has */
    smp_function *function;
    void *context;
    bool logarithmic, integers;
    double low, high;
    uint64_t cost;     /* of one evaluation, in additions */
    uint64_t max_work; /* of a build */
    smp_stop stop;     /* likewise */
    smp_kernel kernel;
    const smp_allocator *allocator;
} smp_curve;

void smp_curve_release(smp_curve *curve);
size_t smp_curve_bytes(const smp_curve *curve);

/* The law at `x`. It is negative only if rounding cannot have made it so. */
smp_wide smp_curve_at(const smp_curve *curve, double x);

/* The same, but from the formula's bounds where rounding has spoilt its value and they are closer.
 */
smp_wide smp_curve_closely_at(const smp_curve *curve, double x);

/* Its logarithm, in plain doubles. That is NaN where the law is negative or NaN. */
smp_wide smp_curve_height(const smp_curve *curve, double x);

/* Stores the law's starting points and the formula's landmarks, as far as they lie within the
 * support, and returns how many. */
size_t smp_curve_hints(const smp_curve *curve, const smp_law *law, double out[SMP_MAX_HINTS]);

/* ---- Refusals ---- */

static inline char smp_curve_variable(const smp_curve *curve)
{
    return curve->integers ? 'k' : 'x';
}

/* The name that errors give to the curve. */
static inline const char *smp_curve_argument(const smp_curve *curve)
{
    return curve->formula ? "formula" : "function";
}

/* For being negative, or else NaN, at `x`. */
SMP_MUST_USE smp_status smp_curve_refuse_value(const smp_curve *curve, double x, smp_error *error);

/* For being zero everywhere. */
SMP_MUST_USE smp_status smp_curve_refuse_zero(const smp_curve *curve, smp_error *error);

/* For the rounding error that it has at `x`. */
SMP_MUST_USE smp_status smp_curve_refuse_noise(const smp_curve *curve, double x, smp_error *error);

/* For having no useful bounds at `x`. */
SMP_MUST_USE smp_status smp_curve_refuse_bounds(const smp_curve *curve, double x, smp_error *error);

/* For being only a few doubles wide at `x`. */
SMP_MUST_USE smp_status smp_curve_refuse_width(const smp_curve *curve, double x, smp_error *error);

/* For taking more than its work, or because the build is to stop. */
SMP_MUST_USE smp_status smp_curve_refuse_work(const smp_curve *curve, smp_error *error);

/* Sets reader->status to `failure`, unless there has been one already. Then it is not evaluated,
 * and so leaves the first failure's description in place. */
#define SMP_FAIL_ONCE(reader, failure)                                                             \
    do {                                                                                           \
        if ((reader)->status == SMP_OK) (reader)->status = (failure);                              \
    } while (0)

/* ---- From a definition to a sampler ---- */

/* A draw x from a law becomes loc + scale * x, and is then kept from `low` to `high`. */
typedef struct smp_placement {
    double loc, scale, low, high;
} smp_placement;

enum { SMP_MAX_SHAPES = 3 };

/* A definition with its default support, and with a formula in place of a family. A family's
 * density is drawn in its standard form and placed afterwards, so that neither a tiny scale nor a
 * far location costs digits. A mass function has its location in its formula. */
typedef struct smp_resolved {
    smp_law law; /* may point to `params` */
    smp_param params[SMP_MAX_SHAPES + 1];
    smp_placement placement;

    /* At each end of the standard form, a range that placing may get wrong: by the rounding of a
     * bound, or by overflow. It may be empty. */
    smp_interval doubts[2];
} smp_resolved;

/* Checks the law and compiles its formula. The curve can be released even if this fails. */
SMP_MUST_USE smp_status smp_law_open(smp_resolved *out, smp_curve *curve, const smp_law *law,
                                     bool integers, smp_error *error);

/* Checks out->law's family and its parameters, and replaces them by its formula. */
SMP_MUST_USE smp_status smp_family_resolve(smp_resolved *out, bool integers, smp_error *error);

/* Whether a sampler can be built. */
typedef bool smp_trial(const smp_curve *curve, const smp_law *law);

/* Completes the description of a failed build, and returns its status. A formula is told of a
 * support on which the trial succeeds, and a family of its parameters. */
smp_status smp_law_advise(const smp_curve *curve, const smp_law *law, smp_trial *trial,
                          smp_status status, smp_error *error);

/* ---- Random words in bulk ----
 *
 * A batch has the first words of consecutive draws. A draw that needs more takes them from a source
 * of its own, so nothing depends on how the draws are batched. */

enum {
    SMP_BATCH_BLOCKS = 128, /* 2 KB, which leaves the first-level cache to the sampler */
};

typedef struct smp_batch {
    const uint32_t *words; /* of the first draw */
    uint32_t buffer[SMP_BATCH_BLOCKS * SMP_PHILOX_WORDS];
} smp_batch;

/* Makes one or two words each for up to `wanted` draws from `rng` on, and returns for how many.
 * A batch never crosses a multiple of its full size, and so never the end of the stream. */
static inline size_t smp_batch_fill(smp_batch *batch, smp_kernel kernel, smp_rng rng,
                                    uint32_t purpose, size_t words_per_draw, size_t wanted)
{
    size_t per_block = SMP_PHILOX_WORDS / words_per_draw, full = SMP_BATCH_BLOCKS * per_block;
    size_t count = smp_smaller(wanted, full - rng.position % full);
    size_t skipped = rng.position % per_block;

    smp_philox_run run = {rng.seed, rng.position / per_block, purpose, 0};
    smp_philox_fill(kernel, &run, (skipped + count + per_block - 1) / per_block, batch->buffer);
    batch->words = batch->buffer + skipped * words_per_draw;
    return count;
}

#endif
