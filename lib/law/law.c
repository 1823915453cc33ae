#include "lib/law/law.h"

#include "lib/base/kernel.h"

#include <stdio.h>

/* Nothing is known of a caller's function, so these are guesses. */
enum { FUNCTION_COST = 8 };
#define FUNCTION_ROUNDING 0x1p-44

static smp_status check_law(const smp_law *law, smp_error *error)
{
    if (!law->formula == !law->function)
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "formula",
                        "give a formula, a function or a family");
    if (!(law->low <= law->high) || law->low == INFINITY || law->high == -INFINITY)
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "low",
                        "the support [%g, %g] is empty; give the lower bound first", law->low,
                        law->high);
    if (law->start_count > SMP_MAX_STARTS)
        return SMP_FAIL(error, SMP_ERR_LIMIT, "start",
                        "there are %zu starting points and the limit is %d; one a hump is enough",
                        law->start_count, SMP_MAX_STARTS);
    for (size_t i = 0; i < law->start_count; i++)
        if (!isfinite(law->start[i]))
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "start", i,
                               "a starting point must be a finite number");
    return SMP_OK;
}

smp_status smp_law_open(smp_resolved *out, smp_curve *curve, const smp_law *law, bool integers,
                        smp_error *error)
{
    *curve = (smp_curve){
        .function = law->function,
        .context = law->context,
        .integers = integers,
        .cost = FUNCTION_COST,
        .max_work = SMP_BUILD_WORK,
        .stop = law->stop,
        .allocator = law->allocator,
    };
    *out = (smp_resolved){*law, .placement = {0, 1, -INFINITY, INFINITY}};
    if ((smp_bits_of(law->low) | smp_bits_of(law->high)) == 0) {
        out->law.low = integers && !law->family ? 0 : -INFINITY;
        out->law.high = INFINITY;
    }
    smp_status status = law->family ? smp_family_resolve(out, integers, error) : SMP_OK;
    law = &out->law;
    if (status == SMP_OK) status = check_law(law, error);
    if (status == SMP_OK) status = smp_kernel_choose(law->kernel, &curve->kernel, error);
    curve->logarithmic = law->logarithmic;
    curve->low = law->low + 0;
    curve->high = law->high + 0;
    if (status != SMP_OK || !law->formula) return status;

    status = smp_formula_compile(&curve->formula, law, smp_curve_variable(curve), error);
    if (status == SMP_OK) curve->cost = smp_formula_cost(curve->formula);
    return status;
}

void smp_curve_release(smp_curve *curve)
{
    smp_formula_free(curve->formula);
}

size_t smp_curve_bytes(const smp_curve *curve)
{
    return curve->formula ? smp_formula_bytes(curve->formula) : 0;
}

/* What the formula or function gives, be that a logarithm or not. */
static smp_wide evaluate(const smp_curve *curve, double x)
{
    if (curve->formula) return smp_formula_evaluate(curve->formula, x);
    smp_wide result = {.value = curve->function(x, NULL, curve->context)};
    if (isfinite(result.value) && result.value != 0) {
        /* Near underflow, a product has lost digits in one factor or another. */
        double least = curve->logarithmic ? FUNCTION_ROUNDING : DBL_TRUE_MIN;
        result.error = fabs(result.value) * FUNCTION_ROUNDING + least;
    }
    return smp_wide_normal(result);
}

smp_wide smp_curve_at(const smp_curve *curve, double x)
{
    smp_wide value = evaluate(curve, x);
    return curve->logarithmic ? smp_wide_exp(value) : smp_wide_clamp_rounding(value);
}

smp_wide smp_curve_height(const smp_curve *curve, double x)
{
    smp_wide value = evaluate(curve, x);
    if (curve->logarithmic) return smp_wide_plain(value);
    smp_wide height = smp_wide_plain(smp_wide_log(value));
    if (!smp_wide_is_sharp(value)) height.error = height.error < 0.5 ? 2 * height.error : INFINITY;
    return height;
}

size_t smp_curve_hints(const smp_curve *curve, const smp_law *law, double out[SMP_MAX_HINTS])
{
    smp_interval support = {curve->low, curve->high};
    size_t count = 0;
    for (size_t i = 0; i < law->start_count; i++)
        if (smp_interval_has(support, law->start[i])) out[count++] = law->start[i];
    return count +
           smp_formula_landmarks(curve->formula, support, out + count, SMP_MAX_HINTS - count);
}

/* ---- Refusals ---- */

smp_status smp_curve_refuse_value(const smp_curve *curve, double x, smp_error *error)
{
    const char *argument = smp_curve_argument(curve);
    bool negative = !curve->logarithmic && evaluate(curve, x).value < 0;
    return SMP_FAIL(
        error, SMP_ERR_FORMULA, argument,
        "the %s is %s at %c = %.17g; correct it, or leave that point out of the support", argument,
        negative ? "negative" : "NaN (not a number)", smp_curve_variable(curve), x);
}

smp_status smp_curve_refuse_zero(const smp_curve *curve, smp_error *error)
{
    return SMP_FAIL(error, SMP_ERR_NO_POSITIVE_WEIGHT, smp_curve_argument(curve), "%s",
                    curve->formula || curve->integers
                        ? "the law is zero on the whole support; correct it, or move the support"
                        : "no x with any mass was found; if there is one, name it in start");
}

smp_status smp_curve_refuse_noise(const smp_curve *curve, double x, smp_error *error)
{
    const char *argument = smp_curve_argument(curve);
    return SMP_FAIL(error, SMP_ERR_FORMULA, argument,
                    "near %c = %.9g the %s is lost in rounding; let no terms cancel or tie: "
                    "write " SMP_SPELLINGS,
                    smp_curve_variable(curve), x, argument);
}

smp_status smp_curve_refuse_width(const smp_curve *curve, double x, smp_error *error)
{
    return SMP_FAIL(
        error, SMP_ERR_UNSUPPORTED, smp_curve_argument(curve),
        "the density is too narrow for the doubles near x = %.17g; draw x less that number", x);
}

smp_status smp_curve_refuse_work(const smp_curve *curve, smp_error *error)
{
    if (smp_must_stop(&curve->stop)) return smp_explain_stop(SMP_ERR_NOMEM, &curve->stop, error);
    const char *argument = smp_curve_argument(curve);
    return SMP_FAIL(error, SMP_ERR_LIMIT, argument,
                    "the %s takes too much work to explore; simplify it, or narrow the support",
                    argument);
}

/* ---- Advice ---- */

enum { TRIAL_WORK_SHARE = 64 }; /* a trial gets one part in so many of a build's work */

/* The likely point at which the law is surely highest. */
static double find_centre(const smp_curve *curve, const smp_law *law)
{
    double points[SMP_MAX_HINTS + 2], origin = smp_max(curve->low, smp_min(0, curve->high));
    size_t count = smp_curve_hints(curve, law, points);
    points[count++] = origin;
    points[count++] = smp_min(origin + 1, curve->high);

    double centre = origin, top = -INFINITY;
    for (size_t i = 0; i < count && i * curve->cost < curve->max_work; i++) {
        smp_wide height = smp_curve_height(curve, curve->integers ? round(points[i]) : points[i]);
        if (!(height.error < 0x1p-20 && height.value > top && height.value < INFINITY)) continue;
        top = height.value;
        centre = points[i];
    }
    return centre;
}

/* Tries ever wider supports around the centre. Returns the last that is accepted, or NaNs. */
static smp_interval find_support(smp_curve curve, const smp_law *law, smp_trial *trial)
{
    static const double widths[] = {1e-3, 0.1, 1, 10, 30, 100, 1e3, 1e4, 1e6, 1e9, 1e12, 1e15};
    smp_interval whole = {curve.low, curve.high}, accepted = {NAN, NAN};
    curve.max_work /= TRIAL_WORK_SHARE;
    double centre = find_centre(&curve, law);
    for (size_t i = curve.integers ? 2 : 0; i < SMP_COUNT_OF(widths); i++) {
        double near = round(centre / widths[i]);
        curve.low = smp_max((near - 1) * widths[i], whole.low);
        curve.high = smp_min((near + 1) * widths[i], whole.high);
        if (curve.low == whole.low && curve.high == whole.high) break;
        if (curve.low < curve.high && trial(&curve, law))
            accepted = (smp_interval){curve.low, curve.high};
        else if (!isnan(accepted.low))
            break;
    }
    return accepted;
}

static smp_status refuse_family(const smp_law *law, smp_status status, smp_error *error)
{
    if (status == SMP_ERR_NOT_SUMMABLE)
        return SMP_FAIL(error, status, "params",
                        "with these parameters, too much of %s lies where nothing can be drawn: "
                        "beyond 2^53 for integers, or 1e308; give the support nearer bounds",
                        law->family);
    return SMP_FAIL(
        error, SMP_ERR_UNSUPPORTED, "params",
        "with these parameters and this support, %s is too narrow or too steep for "
        "the digits of a double; make them less extreme, or draw its limit, such as norm",
        law->family);
}

smp_status smp_law_advise(const smp_curve *curve, const smp_law *law, smp_trial *trial,
                          smp_status status, smp_error *error)
{
    if (status == SMP_OK || status == SMP_ERR_NOMEM || status == SMP_ERR_ARGUMENT ||
        status == SMP_ERR_NOT_LOG_CONCAVE || status == SMP_ERR_STOPPED || !curve->formula)
        return status;
    if (law->family) return refuse_family(law, status, error);
    if (!error || status == SMP_ERR_NO_POSITIVE_WEIGHT) return status;

    smp_interval support = find_support(*curve, law, trial);
    if (isnan(support.low)) return status;
    char advice[96];
    size_t length = (size_t)snprintf(advice, sizeof advice, "; the support [%.16g, %.16g] works",
                                     support.low, support.high);
    size_t kept = smp_smaller(strlen(error->message), sizeof error->message - 1 - length);
    memcpy(error->message + kept, advice, length + 1);
    return status;
}
