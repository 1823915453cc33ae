#include "lib/discrete/terms.h"

#include "lib/base/error.h"

#include <float.h>
#include <inttypes.h>

enum {
    IRREGULAR_TURNS = 3, /* one turn is a peak, and two may be a second hump */
    FORMULA_RUN = 16,    /* short, since a formula mostly shows its waves */
    FUNCTION_RUN = 256,  /* holds two periods of up to 127 */
};

smp_terms smp_terms_open(const smp_curve *curve, const smp_law *law, smp_error *error)
{
    smp_terms terms = {.curve = curve, .error = error};
    double low = ceil(law->low), high = floor(law->high), largest = (double)SMP_MAX_DRAW;

    if (low > high) {
        terms.status =
            SMP_FAIL(error, SMP_ERR_ARGUMENT, "low",
                     "the support [%.17g, %.17g] holds no integer; widen it", law->low, law->high);
    } else if (low > largest || high < -largest) {
        terms.status = SMP_FAIL(error, SMP_ERR_NOT_SUMMABLE, "low",
                                "the whole support lies beyond +-2^53, where nothing is drawn; "
                                "shift k towards zero");
    } else {
        terms.open_low = low < -largest;
        terms.open_high = high > largest;
        terms.low = (int64_t)fmax(low, -largest);
        terms.high = (int64_t)fmin(high, largest);
    }
    return terms;
}

static bool spend(smp_terms *terms, uint64_t evaluations)
{
    terms->work += evaluations * terms->curve->cost;
    if (terms->work > SMP_BUILD_WORK)
        SMP_FAIL_ONCE(terms, smp_curve_refuse_work(terms->curve, terms->error));
    return terms->status == SMP_OK;
}

static smp_wide as_term(const smp_curve *curve, smp_wide value)
{
    if (!curve->logarithmic) return smp_wide_clamp_rounding(value);

    /* The logarithm of a zero that may be a rounding error. */
    if (value.value == -INFINITY && isinf(value.error))
        return (smp_wide){.error = 1, .exponent = -DBL_MAX};
    return smp_wide_exp(value);
}

smp_wide smp_terms_at(smp_terms *terms, double k)
{
    const smp_curve *curve = terms->curve;
    if (!spend(terms, 1)) return (smp_wide){0};

    smp_wide term = as_term(curve, smp_curve_at(curve, k, false));
    if (term.value >= 0 && term.value < INFINITY) return term;

    if (term.value == INFINITY)
        terms->status = SMP_FAIL(terms->error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(curve),
                                 "the term at k = %.17g is infinite; correct it, or leave that "
                                 "point out of the support",
                                 k);
    else
        terms->status = smp_curve_refuse_value(curve, k, terms->error);
    return (smp_wide){0};
}

static int64_t run_length(const smp_terms *terms)
{
    return terms->curve->formula ? FORMULA_RUN : FUNCTION_RUN;
}

/* The first of a run of terms that starts at `k` if the support has room for that. */
static int64_t run_start(const smp_terms *terms, int64_t k)
{
    int64_t latest = terms->high - (run_length(terms) - 1);
    return k <= latest ? k : latest > terms->low ? latest : terms->low;
}

static smp_wide periodic_envelope(smp_terms *terms, int64_t k)
{
    const smp_curve *curve = terms->curve;
    smp_wide term = smp_terms_at(terms, (double)k);
    if (!spend(terms, smp_formula_phases(curve->formula))) return term;

    smp_wide envelope =
        as_term(curve, smp_formula_envelope(curve->formula, smp_wide_of((double)k)));
    if (isnan(envelope.value)) return term;

    /* A formula may peak while its waves are halfway, and then the envelope bounds nothing. */
    smp_wide excess = smp_wide_subtract(term, smp_wide_add(envelope, envelope));
    if (isinf(envelope.value) || (excess.value > excess.error && term.error < term.value / 2))
        smp_terms_refuse_shape(terms, k);
    return terms->status == SMP_OK ? smp_wide_max(envelope, term) : (smp_wide){0};
}

smp_wide smp_terms_envelope(smp_terms *terms, int64_t k)
{
    if (terms->pattern == SMP_PATTERN_SMOOTH) return smp_terms_at(terms, (double)k);
    if (terms->pattern == SMP_PATTERN_PERIODIC) return periodic_envelope(terms, k);

    smp_wide envelope = {0};
    int64_t first = run_start(terms, k);
    for (int64_t at = first; at < first + run_length(terms) && at <= terms->high; at++)
        envelope = smp_wide_max(envelope, smp_terms_at(terms, (double)at));
    return envelope;
}

bool smp_terms_are_irregular(smp_terms *terms, int64_t k)
{
    int64_t first = run_start(terms, k);
    smp_wide last = smp_terms_at(terms, (double)first);
    double heading = 0;
    int turns = 0;

    for (int64_t at = first + 1; at < first + run_length(terms) && at <= terms->high; at++) {
        smp_wide term = smp_terms_at(terms, (double)at), step = smp_wide_subtract(term, last);
        last = term;
        if (!(fabs(step.value) > step.error)) continue;
        turns += step.value * heading < 0;
        heading = step.value;
    }
    return turns >= IRREGULAR_TURNS;
}

void smp_terms_refuse_shape(smp_terms *terms, int64_t k)
{
    SMP_FAIL_ONCE(terms,
                  SMP_FAIL(terms->error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(terms->curve),
                           "the terms near k = %" PRId64 " are too irregular to be bounded; "
                           "narrow the support, or register them as weights",
                           k));
}

smp_status smp_terms_refuse_unreached(const smp_terms *terms, double k)
{
    return SMP_FAIL(terms->error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(terms->curve),
                    "there is mass at k = %g, and nothing is drawn beyond +-2^53; narrow the "
                    "support, or rescale k",
                    k);
}
