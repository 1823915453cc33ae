/* A law's formula or function, read in one way by both kinds of sampler. */
#ifndef LIB_FORMULA_CURVE_H
#define LIB_FORMULA_CURVE_H

#include "lib/base/philox.h"
#include "lib/formula/formula.h"

/* Part of stream 1. */
enum {
    SMP_PURPOSE_DISCRETE = SMP_PURPOSES_FORMULA,
    SMP_PURPOSE_DISCRETE_REST,
    SMP_PURPOSE_DENSITY,
    SMP_PURPOSE_DENSITY_REST,
    SMP_PURPOSE_TILES,
    SMP_PURPOSE_TILES_REST,
};

enum {
    SMP_MAX_STARTS = 1024,
    SMP_MAX_HINTS = 2 * SMP_MAX_STARTS,
};

typedef struct smp_curve {
    smp_formula *formula; /* or NULL */
    smp_function *function;
    void *context;
    bool logarithmic;
    char variable;
    uint64_t cost; /* of one evaluation, in additions */
    smp_kernel kernel;
} smp_curve;

/* Checks the law and compiles its formula. A curve can be released even if this fails. */
SMP_MUST_USE smp_status smp_curve_init(smp_curve *curve, const smp_law *law, char variable,
                                       smp_error *error);
void smp_curve_release(smp_curve *curve);

size_t smp_curve_bytes(const smp_curve *curve);

/* What the formula or function gives, be that a logarithm or not. */
smp_wide smp_curve_at(const smp_curve *curve, double x, bool with_slope);

/* The logarithm of the law at `x`, or -INFINITY where it is undefined. For a formula it is the
 * same on every CPU. */
double smp_curve_height(const smp_curve *curve, double x);

/* Stores the law's starting points and the formula's landmarks, as far as they lie within the
 * support, and returns how many. The peaks among the landmarks take a search. */
size_t smp_curve_hints(const smp_curve *curve, const smp_law *law, bool with_peaks,
                       double out[SMP_MAX_HINTS]);

/* The name that errors give to the curve. */
static inline const char *smp_curve_argument(const smp_curve *curve)
{
    return curve->formula ? "formula" : "function";
}

/* Refuses the curve for being negative, or else NaN, at `x`. */
SMP_MUST_USE smp_status smp_curve_refuse_value(const smp_curve *curve, double x, smp_error *error);

/* Refuses the curve for being zero wherever it was tried. */
SMP_MUST_USE smp_status smp_curve_refuse_zero(const smp_curve *curve, smp_error *error);

/* Refuses the curve for the rounding error that it has at `x`. */
SMP_MUST_USE smp_status smp_curve_refuse_noise(const smp_curve *curve, double x, smp_error *error);

/* Refuses the curve for being only a few doubles wide at `x`. */
SMP_MUST_USE smp_status smp_curve_refuse_width(const smp_curve *curve, double x, smp_error *error);

/* Refuses the curve for taking more than SMP_BUILD_WORK. */
SMP_MUST_USE smp_status smp_curve_refuse_work(const smp_curve *curve, smp_error *error);

/* Sets reader->status to `failure`, unless there has been one already. Then it is not evaluated,
 * and so leaves the first failure's description in place. */
#define SMP_FAIL_ONCE(reader, failure)                                                             \
    do {                                                                                           \
        if ((reader)->status == SMP_OK) (reader)->status = (failure);                              \
    } while (0)

/* What a build may spend on evaluations, in additions: a second or two. It is counted rather than
 * timed, so that every machine comes to the same verdict. */
#define SMP_BUILD_WORK (UINT64_C(1) << 27)

/* What a draw may spend on average: some microseconds. */
#define SMP_DRAW_WORK 1024

/* Refuses the curve if so many evaluations a draw come to more than that. */
SMP_MUST_USE smp_status smp_curve_check_draw_work(const smp_curve *curve, double evaluations,
                                                  smp_error *error);

#endif
