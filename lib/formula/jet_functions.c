/* The elementary functions of jets, and the error function. */
#include "lib/formula/jet.h"
#include "lib/formula/special.h"

/* Twice the errors that lib/formula/special.h states. */
#define ATAN_ERROR 0x1p-49
#define ERF_ERROR 0x1p-48
#define ERFCX_ERROR 0x1p-44

#define TINY_LOG (-40.0) /* so small a number vanishes beside 1 */

#define ADD smp_interval_add
#define MULTIPLY smp_interval_multiply

static const smp_interval one = {1, 1}, within_one = {-1, 1};

/* A constant that was rounded to a double. */
static smp_interval rounded(double constant)
{
    return smp_interval_around(constant, constant * 0x1p-53);
}

/* Applies a function of plain jets that is zero at zero, and rises there. A tiny operand stays in
 * the logarithmic form, since by the mean value theorem it is only multiplied by some slope. */
static smp_jet through_origin(smp_jet (*function)(smp_jet), smp_jet a)
{
    if (a.form == SMP_FORM_PLAIN || !(a.value.high < TINY_LOG)) return function(smp_jet_plain(a));
    smp_interval slope = function(smp_jet_variable((smp_interval){-0x1p-57, 0x1p-57}, 1, 0)).slope;
    a.value = ADD(a.value, smp_interval_log(slope));
    a.slope = MULTIPLY(a.slope, smp_interval_divide(slope, slope));
    a.curvature = SMP_ALL_REALS;
    a.integer = false;
    return a;
}

/* ---- Exponentials and logarithms ---- */

static smp_jet plain_expm1(smp_jet a)
{
    if (a.value.low > 1) return smp_jet_subtract(smp_jet_exp(a), smp_jet_of(1));
    smp_interval slope = smp_interval_exp(a.value);
    return smp_jet_chain(&a, smp_interval_expm1(a.value), slope, slope);
}

smp_jet smp_jet_expm1(smp_jet a)
{
    return through_origin(plain_expm1, a);
}

static smp_jet log_of_one_plus(smp_jet a)
{
    if (a.form == SMP_FORM_PLAIN && a.value.low > -1 && a.value.high < 0x1p500) {
        smp_interval first = smp_interval_inverse(smp_interval_plus(a.value, 1));
        return smp_jet_chain(&a, smp_interval_log1p(a.value), first,
                             smp_interval_negate(smp_interval_square(first)));
    }
    smp_jet result = smp_jet_log(smp_jet_add(smp_jet_of(1), a));
    if (a.form == SMP_FORM_PLAIN) result.value = smp_interval_log1p(a.value);
    return result;
}

smp_jet smp_jet_log1p(smp_jet a)
{
    bool tiny = a.form != SMP_FORM_PLAIN && a.value.high < TINY_LOG;
    return tiny ? through_origin(log_of_one_plus, a) : log_of_one_plus(a);
}

smp_jet smp_jet_log2(smp_jet a)
{
    return smp_jet_multiply(smp_jet_log(a), (smp_jet){.value = rounded(M_LOG2E)});
}

smp_jet smp_jet_log10(smp_jet a)
{
    return smp_jet_multiply(smp_jet_log(a), (smp_jet){.value = rounded(M_LOG10E)});
}

/* ---- Trigonometry ---- */

static smp_jet plain_sin(smp_jet a)
{
    smp_interval sine, cosine;
    smp_interval_sin_cos(a.value, &sine, &cosine);
    return smp_jet_chain(&a, sine, cosine, smp_interval_negate(sine));
}

smp_jet smp_jet_sin(smp_jet a)
{
    return through_origin(plain_sin, a);
}

smp_jet smp_jet_cos(smp_jet a)
{
    a = smp_jet_plain(a);
    smp_interval sine, cosine;
    smp_interval_sin_cos(a.value, &sine, &cosine);
    return smp_jet_chain(&a, cosine, smp_interval_negate(sine), smp_interval_negate(cosine));
}

smp_jet smp_jet_tan(smp_jet a)
{
    return smp_jet_divide(smp_jet_sin(a), smp_jet_cos(a));
}

static smp_interval atan_range(smp_interval a)
{
    smp_interval finite = smp_interval_intersect(a, (smp_interval){-DBL_MAX, DBL_MAX});
    if (finite.low > finite.high) finite = smp_interval_of(copysign(DBL_MAX, a.low));
    return smp_interval_rising(smp_atan, ATAN_ERROR, finite);
}

static smp_jet plain_atan(smp_jet a)
{
    smp_interval first = smp_interval_inverse(smp_interval_plus(smp_interval_square(a.value), 1));
    smp_interval second = MULTIPLY(smp_interval_times(a.value, -2), smp_interval_square(first));
    return smp_jet_chain(&a, atan_range(a.value), first, second);
}

smp_jet smp_jet_atan(smp_jet a)
{
    return through_origin(plain_atan, a);
}

/* The cosine of asin(x). */
static smp_interval complement(smp_interval x)
{
    smp_interval size = smp_interval_abs(x);
    return smp_interval_sqrt(
        MULTIPLY(smp_interval_subtract(one, size), smp_interval_plus(size, 1)));
}

/* asin() if `sign` is 1, and acos() if it is -1. */
static smp_jet arc(smp_jet a, double sign)
{
    smp_interval x = smp_interval_intersect(a.value, within_one);
    if (x.low > x.high) return smp_jet_within(within_one, SMP_FORM_PLAIN, SMP_UNDEFINED);

    smp_interval cosine = complement(x), value = atan_range(smp_interval_divide(x, cosine));
    if (sign < 0) {
        smp_interval ratio =
            smp_interval_divide(smp_interval_subtract(one, x), smp_interval_plus(x, 1));
        value = smp_interval_times(atan_range(smp_interval_sqrt(ratio)), 2);
    }
    if (a.value.low < -1 || a.value.high > 1)
        return smp_jet_within(value, SMP_FORM_PLAIN, a.undefined | SMP_MAYBE_UNDEFINED);
    smp_interval first = smp_interval_divide(smp_interval_of(sign), cosine);
    return smp_jet_chain(&a, value, first,
                         MULTIPLY(MULTIPLY(x, first), smp_interval_square(first)));
}

static smp_jet plain_asin(smp_jet a)
{
    return arc(a, 1);
}

smp_jet smp_jet_asin(smp_jet a)
{
    return through_origin(plain_asin, a);
}

smp_jet smp_jet_acos(smp_jet a)
{
    return arc(smp_jet_plain(a), -1);
}

/* ---- Hyperbolic functions ---- */

/* tanh(x) is u / (u + 2) with u = expm1(2 |x|), for x >= 0. */
static smp_interval tanh_at(double x)
{
    smp_interval u = smp_interval_expm1(smp_interval_times(smp_interval_of(fabs(x)), 2));
    smp_interval size = fabs(x) < 1 ? smp_interval_divide(u, smp_interval_plus(u, 2))
                                    : smp_interval_inverse(smp_interval_plus(
                                          smp_interval_divide(smp_interval_of(2), u), 1));
    return x < 0 ? smp_interval_negate(size) : size;
}

static smp_interval tanh_range(smp_interval a)
{
    return (smp_interval){tanh_at(a.low).low, tanh_at(a.high).high};
}

static smp_interval log_cosh_at(double size)
{
    smp_interval x = smp_interval_of(size);
    if (size == 0) return x;
    smp_interval rest = smp_interval_log1p(smp_interval_exp(smp_interval_times(x, -2)));
    return ADD(x, smp_interval_subtract(rest, rounded(SMP_LN2)));
}

static smp_interval log_cosh_range(smp_interval a)
{
    smp_interval size = smp_interval_abs(a);
    return (smp_interval){smp_max(log_cosh_at(size.low).low, 0), log_cosh_at(size.high).high};
}

static smp_interval sech_squared(smp_interval log_cosh)
{
    return smp_interval_exp(smp_interval_times(log_cosh, -2));
}

smp_jet smp_jet_cosh(smp_jet a)
{
    a = smp_jet_plain(a);
    smp_interval log_cosh = log_cosh_range(a.value);
    return smp_jet_exp(smp_jet_chain(&a, log_cosh, tanh_range(a.value), sech_squared(log_cosh)));
}

/* Near 1 or -1 it keeps the logarithmic form, in which 1 - tanh(x) loses no digits. */
static smp_jet plain_tanh(smp_jet a)
{
    if (smp_interval_abs(a.value).low > 1) {
        smp_jet small = smp_jet_exp(smp_jet_multiply(smp_jet_abs(a), smp_jet_of(-2)));
        smp_jet size = smp_jet_divide(smp_jet_subtract(smp_jet_of(1), small),
                                      smp_jet_add(smp_jet_of(1), small));
        return a.value.low > 0 ? size : smp_jet_negate(size);
    }
    smp_interval value = tanh_range(a.value), first = sech_squared(log_cosh_range(a.value));
    return smp_jet_chain(&a, value, first, MULTIPLY(smp_interval_times(value, -2), first));
}

smp_jet smp_jet_tanh(smp_jet a)
{
    return through_origin(plain_tanh, a);
}

smp_jet smp_jet_sinh(smp_jet a)
{
    return smp_jet_multiply(smp_jet_tanh(a), smp_jet_cosh(a));
}

/* asinh(x) is log1p(x + x / (1 / x + sqrt(1 / x^2 + 1))), for x >= 0. */
static smp_interval asinh_at(double x)
{
    smp_interval size = smp_interval_of(fabs(x)), inverse = smp_interval_inverse(size);
    smp_interval root = smp_interval_sqrt(smp_interval_plus(smp_interval_square(inverse), 1));
    size = smp_interval_log1p(ADD(size, smp_interval_divide(size, ADD(inverse, root))));
    return x < 0 ? smp_interval_negate(size) : size;
}

static smp_jet plain_asinh(smp_jet a)
{
    smp_interval first =
        smp_interval_inverse(smp_interval_sqrt(smp_interval_plus(smp_interval_square(a.value), 1)));
    smp_interval second = MULTIPLY(MULTIPLY(a.value, first), smp_interval_square(first));
    return smp_jet_chain(&a, (smp_interval){asinh_at(a.value.low).low, asinh_at(a.value.high).high},
                         first, smp_interval_negate(second));
}

/* Far from zero, the size is log(|x|) + log(1 + sqrt(1 + 1 / x^2)), which cannot overflow. */
smp_jet smp_jet_asinh(smp_jet a)
{
    smp_interval x = smp_jet_plain(a).value;
    if (!(smp_interval_abs(x).low > 0x1p10)) return through_origin(plain_asinh, a);

    smp_jet size = smp_jet_abs(smp_jet_prefer_log(a)), unit = smp_jet_of(1);
    smp_jet root = smp_jet_sqrt(smp_jet_add(unit, smp_jet_divide(unit, smp_jet_square(size))));
    size = smp_jet_add(smp_jet_log(size), smp_jet_log1p(root));
    return x.low > 0 ? size : smp_jet_negate(size);
}

/* ---- The error function ---- */

static smp_interval erf_slope(smp_interval x)
{
    return MULTIPLY(rounded(M_2_SQRTPI),
                    smp_interval_exp(smp_interval_negate(smp_interval_square(x))));
}

static smp_jet plain_erf(smp_jet a)
{
    smp_interval value = smp_interval_rising(smp_erf, ERF_ERROR, a.value);
    smp_interval first = erf_slope(a.value);
    return smp_jet_chain(&a, smp_interval_intersect(value, within_one), first,
                         MULTIPLY(smp_interval_times(a.value, -2), first));
}

smp_jet smp_jet_erf(smp_jet a)
{
    return through_origin(plain_erf, a);
}

/* log(erfc(x)), and in *fall how fast that falls. */
static smp_interval log_erfc_at(double x, smp_interval *fall)
{
    smp_interval at = smp_interval_of(x);
    if (x < 0) {
        smp_interval value =
            smp_interval_plus(smp_interval_rising(smp_erf, ERF_ERROR, smp_interval_of(-x)), 1);
        *fall = smp_interval_divide(erf_slope(at), value);
        return smp_interval_log(value);
    }
    double estimate = smp_erfcx(x);
    smp_interval scaled = smp_interval_around(estimate, estimate * ERFCX_ERROR);
    *fall = smp_interval_divide(rounded(M_2_SQRTPI), scaled);
    return smp_interval_subtract(smp_interval_log(scaled), smp_interval_square(at));
}

/* The logarithm is concave, and its curvature is above -2 (Sampford 1953). */
smp_jet smp_jet_erfc(smp_jet a)
{
    a = smp_jet_plain(a);
    smp_interval least, value = log_erfc_at(a.value.low, &least), most = least;
    if (a.value.high > a.value.low)
        value = smp_interval_hull(value, log_erfc_at(a.value.high, &most));
    smp_interval fall = smp_interval_hull(least, most);
    smp_interval second =
        MULTIPLY(fall, smp_interval_subtract(smp_interval_times(a.value, 2), fall));
    if (a.value.high == INFINITY) second = SMP_ALL_REALS;
    return smp_jet_exp(smp_jet_chain(&a, value, smp_interval_negate(fall),
                                     smp_interval_intersect(second, (smp_interval){-2, 0})));
}
