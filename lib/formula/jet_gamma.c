/* The gamma function of jets, and what is built on it. */
#include "lib/formula/jet.h"
#include "lib/formula/special.h"
#include "lib/formula/wide.h"

/* The error of a short sum of logarithms, as a share of the sizes of its terms. */
#define SUM_ERROR 0x1p-50

/* log(gamma(x)) is least between these two, and is above the third. */
static const smp_interval lgamma_minimum_at = {1.4616, 1.4617};
#define LGAMMA_MINIMUM (-0.12148629053585)

#define ADD smp_interval_add
#define SUBTRACT smp_interval_subtract
#define MULTIPLY smp_interval_multiply

/* ---- Positive arguments ---- */

/* Steps x up to where Stirling's series holds. */
static smp_interval lgamma_at(double x)
{
    if (x == 0 || isinf(x)) return smp_interval_of(INFINITY);
    if (x == 1 || x == 2) return smp_interval_of(0);
    double first = x < 1 ? smp_log(x++) : 0, product = 1;
    while (x < SMP_STIRLING_FROM) product *= x++;

    double lead = (x - 0.5) * (smp_log(x) - 1), steps = smp_log(product);
    double rest = SMP_LOG_SQRT_2_PI - 0.5 + smp_stirling_remainder(x);
    return smp_interval_around(lead + rest - steps - first, SUM_ERROR * (lead + steps - first));
}

static smp_interval lgamma_range(smp_interval x)
{
    smp_interval range = lgamma_at(x.low);
    if (x.high > x.low) range = smp_interval_hull(range, lgamma_at(x.high));
    if (x.low < lgamma_minimum_at.high && x.high > lgamma_minimum_at.low && x.high > x.low)
        range.low = LGAMMA_MINIMUM;
    return range;
}

static smp_interval digamma_at(double x)
{
    double value = smp_digamma(fabs(x));
    return smp_interval_around(value, 4 * SUM_ERROR * (4 + fabs(value)));
}

static smp_interval digamma_range(smp_interval x)
{
    return (smp_interval){digamma_at(x.low).low, digamma_at(x.high).high};
}

/* The size of the first (order 1) or second (order 2) derivative of the digamma function. Each is
 * a sum of falling terms, which integrals bound from both sides. */
static smp_interval polygamma_size(smp_interval x, int order)
{
    smp_interval inverse = smp_interval_inverse(x);
    smp_interval lead = order == 1 ? inverse : smp_interval_square(inverse);
    smp_interval next = MULTIPLY(inverse, (smp_interval){order / 2.0, order});
    return MULTIPLY(lead, smp_interval_plus(next, 1));
}

/* `a` is plain and not negative. */
static smp_jet positive_lgamma(const smp_jet *a)
{
    smp_interval x = a->value;
    if (smp_jet_is_constant(a)) return (smp_jet){lgamma_range(x), .undefined = a->undefined};
    return smp_jet_chain(a, lgamma_range(x), digamma_range(x), polygamma_size(x, 1));
}

/* Where the logarithm would overflow, it is x (log(x) - 1) within far less than rounding. */
static smp_jet huge_lgamma(smp_jet a)
{
    smp_jet near_one = smp_jet_within((smp_interval){1 - 0x1p-52, 1 + 0x1p-52}, SMP_FORM_PLAIN, 0);
    return smp_jet_multiply(smp_jet_prefer_log(a), smp_jet_subtract(smp_jet_log(a), near_one));
}

/* ---- Any argument ---- */

static smp_jet constant_pi(void)
{
    return (smp_jet){.value = {M_PI, smp_round_up(M_PI)}};
}

/* By Euler's reflection formula, for a plain `a` that is at most 1. */
static smp_jet reflected_gamma(smp_jet a)
{
    double shift = 2 * floor(a.value.high / 2 + 0.5);
    smp_jet near_zero = isfinite(shift) ? smp_jet_subtract(a, smp_jet_of(shift)) : a;
    smp_jet sine = smp_jet_sin(smp_jet_multiply(constant_pi(), near_zero));
    smp_jet mirrored = smp_jet_subtract(smp_jet_of(1), a);
    smp_jet inverse = smp_jet_multiply(sine, smp_jet_exp(positive_lgamma(&mirrored)));

    /* A pole is positive, even at the end of a range that is otherwise negative. */
    if (inverse.form == SMP_FORM_LOG_NEGATIVE && inverse.value.low == -INFINITY)
        inverse.form = SMP_FORM_LOG_UNSIGNED;
    if (inverse.form != SMP_FORM_PLAIN || !smp_interval_has(inverse.value, 0))
        return smp_jet_divide(constant_pi(), smp_jet_prefer_log(inverse));

    smp_interval size = smp_interval_divide(constant_pi().value, smp_interval_abs(inverse.value));
    return smp_jet_within(smp_interval_log(size), SMP_FORM_LOG_UNSIGNED, a.undefined);
}

/* The result has the logarithmic form. Its poles are positive, as in formulas. */
smp_jet smp_jet_gamma(smp_jet a)
{
    if (a.form == SMP_FORM_LOG_POSITIVE && a.value.high < -1) {
        smp_jet next = smp_jet_add(smp_jet_plain(a), smp_jet_of(1));
        return smp_jet_divide(smp_jet_exp(positive_lgamma(&next)), a);
    }
    a = smp_jet_plain(a);
    if (a.value.low >= 0) return smp_jet_exp(positive_lgamma(&a));

    bool integer = a.integer || (a.value.low == a.value.high && smp_jet_of(a.value.low).integer);
    smp_jet below = smp_jet_within(smp_interval_of(INFINITY), SMP_FORM_LOG_POSITIVE, a.undefined);
    if (!integer) {
        smp_jet part = a;
        part.value.high = smp_min(a.value.high, 0);
        below = reflected_gamma(part);
    }
    if (a.value.high < (integer ? 1 : 0)) return below;

    smp_interval above = lgamma_range((smp_interval){integer, a.value.high});
    return smp_jet_within(smp_interval_hull(below.value, above),
                          integer ? SMP_FORM_LOG_POSITIVE : SMP_FORM_LOG_UNSIGNED, a.undefined);
}

smp_jet smp_jet_lgamma(smp_jet a)
{
    if (smp_jet_plain(a).value.low > 0x1p1006) return huge_lgamma(a);
    return smp_jet_log(smp_jet_abs(smp_jet_gamma(a)));
}

smp_jet smp_jet_factorial(smp_jet a)
{
    return smp_jet_gamma(smp_jet_add(smp_jet_plain(a), smp_jet_of(1)));
}

/* ---- The beta function ---- */

/* lgamma(large) - lgamma(large + small), with the terms that cancel taken out of Stirling's
 * series. */
static smp_interval lbeta_at(double a, double b)
{
    double small = smp_min(a, b), large = smp_max(a, b), sum = a + b;
    if (small == 0) return smp_interval_of(INFINITY);
    if (isinf(large)) return smp_interval_of(-INFINITY);
    if (large < SMP_STIRLING_FROM)
        return SUBTRACT(ADD(lgamma_at(a), lgamma_at(b)),
                        lgamma_range(smp_interval_plus(smp_interval_of(a), b)));

    double log_ratio = smp_log1p(small / large), first = (large - 0.5) * log_ratio;
    double second = small * (smp_log(large) + log_ratio - 1);
    double rest = smp_stirling_remainder(large) - smp_stirling_remainder(sum);
    return ADD(lgamma_at(small),
               smp_interval_around(rest - first - second, SUM_ERROR * (1 + first + 2 * second)));
}

/* For positive arguments it falls in both, so two corners give its range. */
static smp_interval lbeta_range(smp_interval a, smp_interval b)
{
    smp_interval range = lbeta_at(a.low, b.low);
    if (a.high > a.low || b.high > b.low) range.low = lbeta_at(a.high, b.high).low;
    return range;
}

/* Tightens the derivatives of lbeta(a, b) for a constant b. By the mean value theorem, the
 * difference of a function at a and at a + b is b times its derivative somewhere between. */
static void tighten_lbeta(smp_jet *result, const smp_jet *given, smp_interval b)
{
    smp_jet plain = smp_jet_plain(*given), *a = &plain;
    smp_interval between = {a->value.low, smp_add_up(a->value.high, b.high)};
    smp_jet other = smp_jet_chain(a, result->value,
                                  smp_interval_negate(MULTIPLY(b, polygamma_size(between, 1))),
                                  MULTIPLY(b, polygamma_size(between, 2)));
    result->slope = smp_interval_intersect(result->slope, other.slope);
    result->curvature = smp_interval_intersect(result->curvature, other.curvature);
    if (given->form != SMP_FORM_LOG_POSITIVE) return;

    /* In a tail, a times that derivative is still known: from 1 - b / a to 1 + 1 / a. */
    smp_interval near_one =
        smp_interval_plus(smp_interval_divide((smp_interval){-b.high, 1}, a->value), 1);
    result->slope = smp_interval_intersect(
        result->slope, MULTIPLY(MULTIPLY(smp_interval_negate(b), near_one), given->slope));
}

smp_jet smp_jet_beta(smp_jet first, smp_jet second)
{
    smp_jet a = smp_jet_plain(first), b = smp_jet_plain(second);
    if (smp_jet_is_constant(&a) && smp_jet_is_constant(&b) && a.value.low > 0 && b.value.low > 0)
        return (smp_jet){lbeta_range(a.value, b.value), .form = SMP_FORM_LOG_POSITIVE,
                         .undefined = a.undefined | b.undefined};

    smp_jet result = smp_jet_divide(smp_jet_multiply(smp_jet_gamma(a), smp_jet_gamma(b)),
                                    smp_jet_gamma(smp_jet_add(a, b)));
    if (a.value.low < 0 || b.value.low < 0) return result;

    result.value = lbeta_range(a.value, b.value);
    if (smp_jet_is_constant(&b)) tighten_lbeta(&result, &first, b.value);
    if (smp_jet_is_constant(&a)) tighten_lbeta(&result, &second, a.value);
    return result;
}

smp_jet smp_jet_lbeta(smp_jet a, smp_jet b)
{
    return smp_jet_log(smp_jet_abs(smp_jet_beta(a, b)));
}

/* n! / (k! rest!), where n = k + rest. */
static smp_jet multinomial(smp_jet n, smp_jet k, smp_jet rest)
{
    smp_jet one = smp_jet_of(1);
    if (!(n.value.low > -1 && k.value.low > -1 && rest.value.low > -1))
        return smp_jet_divide(smp_jet_factorial(n),
                              smp_jet_multiply(smp_jet_factorial(k), smp_jet_factorial(rest)));
    smp_jet beta = smp_jet_beta(smp_jet_add(k, one), smp_jet_add(rest, one));
    return smp_jet_divide(one, smp_jet_multiply(smp_jet_add(n, one), beta));
}

smp_jet smp_jet_choose(smp_jet n, smp_jet k)
{
    n = smp_jet_plain(n);
    k = smp_jet_plain(k);
    k.integer |=
        smp_jet_is_constant(&k) && k.value.low == k.value.high && smp_is_integer(k.value.low);

    /* Where both may be integers, poles may cancel, and their ratio has either sign. */
    if (!k.integer && floor(k.value.high) >= k.value.low &&
        floor(smp_min(n.value.high, -1)) >= n.value.low)
        return smp_jet_within(SMP_ALL_REALS, SMP_FORM_PLAIN, n.undefined | k.undefined);
    if (n.value.low >= 0 || !k.integer) return multinomial(n, k, smp_jet_subtract(n, k));

    /* Below zero, n! has poles, but choose(n, k) = (-1)^k choose(k - n - 1, k). */
    smp_jet negative = n, positive = n;
    negative.value.high = smp_min(n.value.high, n.integer ? -1 : 0);
    smp_jet rest = smp_jet_subtract(smp_jet_of(-1), negative);
    smp_jet mirrored = smp_jet_multiply(smp_jet_pow(smp_jet_of(-1), k),
                                        multinomial(smp_jet_add(k, rest), k, rest));
    if (n.value.high < 0) return mirrored;

    positive.value.low = 0;
    smp_jet unknown = smp_jet_within((smp_interval){0, 1}, SMP_FORM_PLAIN, SMP_DEFINED);
    return smp_jet_if(unknown, mirrored, multinomial(positive, k, smp_jet_subtract(positive, k)));
}

/* ---- The logarithm of Poisson's probabilities ---- */

static smp_interval lpoisson_at(double k, double m)
{
    smp_wide value = smp_wide_plain(smp_wide_lpoisson(smp_wide_of(k), smp_wide_of(m)));
    return isinf(k) ? smp_interval_of(value.value) : smp_interval_around(value.value, value.error);
}

static smp_interval lpoisson_slope(smp_interval k, smp_interval m)
{
    return SUBTRACT(smp_interval_log(m), digamma_range(smp_interval_plus(k, 1)));
}

/* It is concave in k, so it lies above the lower end and under the tangent at either. */
static smp_interval lpoisson_range(smp_interval k, double m)
{
    smp_interval first = lpoisson_at(k.low, m);
    if (k.low == k.high) return first;
    smp_interval range = smp_interval_hull(first, lpoisson_at(k.high, m));
    smp_interval slope = lpoisson_slope(k, smp_interval_of(m));
    if (slope.low < 0 && slope.high > 0)
        range.high =
            smp_add_up(first.high, smp_multiply_up(slope.high, smp_add_up(k.high, -k.low)));
    return range;
}

/* Term by term, for a mean that is tiny or has a wide range. Its logarithm must then be kept, and
 * what cancels no longer matters. */
static smp_jet lpoisson_by_terms(smp_jet k, smp_jet mean)
{
    smp_jet lead = smp_jet_plain(smp_jet_multiply(k, smp_jet_log(mean)));
    smp_jet rest = smp_jet_add(smp_jet_plain(mean), smp_jet_log(smp_jet_factorial(k)));
    smp_jet result = smp_jet_subtract(lead, rest);
    result.value.high = smp_min(result.value.high, 0);
    return result;
}

smp_jet smp_jet_lpoisson(smp_jet k, smp_jet given_mean)
{
    k = smp_jet_plain(k);
    smp_jet mean = smp_jet_plain(given_mean);
    smp_interval m = mean.value, value = {-INFINITY, 0};
    k.undefined |= mean.undefined;
    if (k.value.high < 0 || m.high < 0) k.undefined = SMP_UNDEFINED;
    if (k.value.low < 0 || m.low < 0) k.undefined |= SMP_MAYBE_UNDEFINED;
    if (k.undefined) return smp_jet_within(value, SMP_FORM_PLAIN, k.undefined);
    if (!(m.low > m.high / 2 && m.low > 0x1p-900)) return lpoisson_by_terms(k, given_mean);

    double middle = smp_interval_middle(m);
    smp_interval by_mean = smp_interval_plus(smp_interval_divide(k.value, m), -1);
    smp_interval change = MULTIPLY(by_mean, smp_interval_plus(m, -middle));
    smp_jet result = {smp_interval_intersect(ADD(lpoisson_range(k.value, middle), change), value),
                      .form = SMP_FORM_PLAIN};
    if (!smp_jet_is_constant(&k))
        result =
            smp_jet_chain(&k, result.value, lpoisson_slope(k.value, m),
                          smp_interval_negate(polygamma_size(smp_interval_plus(k.value, 1), 1)));
    if (smp_jet_is_constant(&mean)) return result;
    result.slope = ADD(result.slope, MULTIPLY(by_mean, mean.slope));
    result.curvature = SMP_ALL_REALS;
    return result;
}

/* ---- Bell numbers ---- */

static smp_interval log_bell_at(double x)
{
    if (x > 0x1p50) return smp_jet_log(smp_jet_factorial(smp_jet_of(x))).value;
    smp_wide height = smp_wide_plain(smp_wide_log(smp_wide_bell(smp_wide_of(x))));
    return smp_interval_around(height.value, 4 * height.error + 0x1p-45);
}

/* Above zero, bell(x) is a sum of rising exponentials, so it rises and its logarithm is convex:
 * a chord just outside the range bounds its slope. It is 1 - 1/e just above zero, and 1 at zero.
 * Beyond 2^50, x! bounds it from above. */
smp_jet smp_jet_bell(smp_jet a)
{
    a = smp_jet_plain(a);
    smp_interval x = a.value, value = {-0.5, 0};
    if (x.high < 0) return smp_jet_within(value, SMP_FORM_LOG_POSITIVE, SMP_UNDEFINED);
    smp_interval high = log_bell_at(x.high), low = high;
    if (x.low < x.high || x.low > 0x1p50) low = log_bell_at(smp_min(smp_max(x.low, 0), 0x1p50));

    if (x.low > 0) value.low = low.low;
    value.high = x.low > 0 ? high.high : smp_max(high.high, 0);
    if (x.low <= 0 || x.high > 0x1p49)
        return smp_jet_within(value, SMP_FORM_LOG_POSITIVE,
                              a.undefined | (x.low < 0 ? SMP_MAYBE_UNDEFINED : SMP_DEFINED));
    if (smp_jet_is_constant(&a))
        return (smp_jet){value, .form = SMP_FORM_LOG_POSITIVE, .undefined = a.undefined};

    double before = x.low * (1 - 0x1p-16), after = x.high * (1 + 0x1p-16);
    smp_interval slope = smp_interval_hull(
        smp_interval_divide(SUBTRACT(low, log_bell_at(before)), smp_interval_of(x.low - before)),
        smp_interval_divide(SUBTRACT(log_bell_at(after), high), smp_interval_of(after - x.high)));
    return smp_jet_exp(smp_jet_chain(&a, value, slope, (smp_interval){0, INFINITY}));
}
