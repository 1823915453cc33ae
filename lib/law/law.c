#include "lib/law/law.h"

#include "lib/base/kernel.h"

#include <stdio.h>
#include <stdlib.h>

/* Nothing is known of a caller's function, so these are guesses. */
enum { FUNCTION_COST = 8 };
#define FUNCTION_ROUNDING 0x1p-44

#define SPOILT 0x1p-20 /* a relative error; part of stream 2 */

/* The first row whose two parts are both in a formula gives its remedy. */
static const struct {
    const char *part, *other_part, *remedy;
} remedies[] = {
    {"tanh(", "-", "write 2/(1+exp(2*u)) for 1-tanh(u), and 1/cosh(u)^2 for 1-tanh(u)^2"},
    {"erf(", "", "write erfc(u) for 1-erf(u), and erfc(-u) for 1+erf(u)"},
    {"<", "", "cancel what a comparison's sides share, as in 0.5^k > 0 for 1-0.5^k < 1"},
    {">", "", "cancel what a comparison's sides share, as in 0.5^k > 0 for 1+0.5^k > 1"},
    {"floor(", "/log(", "keep integers exact, as in floor(log10(k)) for floor(log(k)/log(10))"},
    {"floor(", "", "keep integers exact, as in floor(k/10) for floor(k*0.1)"},
    {"ceil(", "", "keep integers exact, as in ceil(k/10) for ceil(k*0.1)"},
    {"cos(", "-", "write 2*sin(u/2)^2 for 1-cos(u)"},
    {"gamma(", "", "write beta(k,a) for gamma(k)/gamma(k+a), or lpoisson(k,m) for Poisson's terms"},
    {"log", "", "write log1p(u) for log(1+u), and expm1(u) for exp(u)-1"},
    {"exp(", "", "write expm1(u) for exp(u)-1, and take out large terms that cancel"},
    {"", "", "let no large terms cancel: write 1/(k*(k+1)) for 1/k-1/(k+1)"},
};

static const char *remedy_for(const char *text)
{
    size_t i = 0;
    while (!strstr(text, remedies[i].part) || !strstr(text, remedies[i].other_part)) i++;
    return remedies[i].remedy;
}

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
    *out = (smp_resolved){*law, .placement = {0, 1, law->low, law->high}};
    if ((smp_bits_of(law->low) | smp_bits_of(law->high)) == 0) {
        out->law.low = integers && !law->family ? 0 : -INFINITY;
        out->law.high = INFINITY;
    }
    smp_status status = law->family ? smp_family_resolve(out, integers, error) : SMP_OK;
    law = &out->law;
    if (status == SMP_OK) status = check_law(law, error);
    if (status == SMP_OK) status = smp_kernel_choose(law->kernel, &curve->kernel, error);
    curve->remedy = remedy_for(law->formula ? law->formula : "");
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

static smp_wide call_function(const smp_curve *curve, double x)
{
    smp_wide result = {.value = curve->function(x, NULL, curve->context)};
    if (isfinite(result.value) && result.value != 0) {
        /* Near underflow, a product has lost digits in one factor or another. */
        double least = curve->logarithmic ? FUNCTION_ROUNDING : DBL_TRUE_MIN;
        result.error = fabs(result.value) * FUNCTION_ROUNDING + least;
    }
    return smp_wide_normal(result);
}

/* What the formula or function gives, be that a logarithm or not. */
static inline smp_wide evaluate(const smp_curve *curve, double x)
{
    return curve->formula ? smp_formula_evaluate(curve->formula, x) : call_function(curve, x);
}

smp_wide smp_curve_at(const smp_curve *curve, double x)
{
    smp_wide value = evaluate(curve, x);
    return curve->logarithmic ? smp_wide_exp(value) : smp_wide_clamp_rounding(value);
}

smp_wide smp_curve_closely_at(const smp_curve *curve, double x)
{
    smp_wide value = smp_curve_at(curve, x);
    if (!curve->formula || value.error <= SPOILT * value.value) return value;
    smp_jet point = smp_jet_variable(smp_interval_of(x), 0, curve->integers);
    smp_wide other = smp_wide_from_jet(smp_jet_exp(smp_formula_enclose(curve->formula, point)));
    bool is_closer = !(smp_wide_in_units(other, value.exponent).error >= value.error);
    return is_closer && !isnan(other.value) ? other : value;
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
                    "near %c = %.9g the %s is lost in rounding; %s", smp_curve_variable(curve), x,
                    argument, curve->remedy);
}

smp_status smp_curve_refuse_bounds(const smp_curve *curve, double x, smp_error *error)
{
    return SMP_FAIL(error, SMP_ERR_FORMULA, "formula",
                    "the formula cannot be bounded near %c = %.9g; narrow the support, or %s",
                    smp_curve_variable(curve), x, curve->remedy);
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

/* Whether the law is undefined, or still rises, far out in a direction. */
static bool fails_towards(const smp_curve *curve, double direction)
{
    return !(smp_curve_height(curve, direction * 0x1p40).value <=
             smp_curve_height(curve, direction * 0x1p20).value);
}

/* The support without what is often left in by oversight: one side of zero, or a first term that
 * divides by zero. */
static smp_interval likely_support(const smp_curve *curve)
{
    smp_interval support = {curve->low, curve->high};
    if (isinf(support.low) && isinf(support.high) &&
        fails_towards(curve, -1) != fails_towards(curve, 1))
        *(fails_towards(curve, 1) ? &support.high : &support.low) = 0;
    if (curve->integers && support.low == 0 && support.high >= 1 &&
        !(smp_curve_height(curve, 0).value < INFINITY))
        support.low = 1;
    return support;
}

/* Tries the likely support, and then ever wider ones around the centre. Returns the widest that is
 * accepted, or NaNs. */
static smp_interval find_support(smp_curve curve, const smp_law *law, smp_trial *trial)
{
    static const double widths[] = {1e-3, 0.1, 1, 10, 30, 100, 1e3, 1e4, 1e6, 1e9, 1e12, 1e15};
    smp_interval whole = likely_support(&curve), accepted = {NAN, NAN};
    bool is_narrower = whole.low > curve.low || whole.high < curve.high;
    curve.low = whole.low;
    curve.high = whole.high;
    curve.max_work /= TRIAL_WORK_SHARE;
    if (is_narrower && trial(&curve, law)) return whole;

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

    /* The fault may lie on one side only. */
    for (int side = 0; side < 2 && accepted.low > whole.low && accepted.high < whole.high; side++) {
        curve.low = side ? whole.low : accepted.low;
        curve.high = side ? accepted.high : whole.high;
        if (trial(&curve, law)) return (smp_interval){curve.low, curve.high};
    }
    return accepted;
}

typedef struct bound_text {
    char text[32];
} bound_text;

/* As JSON has it, with enough digits to be read back. */
static bound_text text_of(double bound)
{
    bound_text it = {"null"};
    for (int digits = DBL_DIG; isfinite(bound) && digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(it.text, sizeof it.text, "%.*g", digits, bound);
        if (strtod(it.text, NULL) == bound) break;
    }
    return it;
}

static smp_status refuse_family(const smp_law *law, smp_status status, smp_error *error)
{
    if (status == SMP_ERR_NOT_SUMMABLE)
        return SMP_FAIL(error, status, "params",
                        "with these parameters, too much of %s lies where nothing can be drawn: "
                        "beyond 2^53 for integers, beyond 1e308, or within a rounding of an end; "
                        "give the support nearer bounds, or make the parameters less extreme",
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
    smp_curve advised = *curve;
    advised.low = support.low;
    advised.high = support.high;

    /* With all its work, the proof looks closer than a trial, and may come to another verdict. */
    if (isnan(support.low) || !trial(&advised, law)) return status;
    char advice[100];
    size_t length = (size_t)snprintf(advice, sizeof advice, "; the support [%s, %s] is accepted",
                                     text_of(support.low).text, text_of(support.high).text);
    size_t kept = smp_smaller(strlen(error->message), sizeof error->message - 1 - length);
    memcpy(error->message + kept, advice, length + 1);
    return status;
}
