#include "lib/formula/interval.h"

#include "lib/formula/special.h"

/* Twice the errors that lib/base/math.h states. */
#define ONE_PLACE 0x1p-51
#define TWO_PLACES 0x1p-50

/* `size` is not negative. */
static inline smp_interval scale(smp_interval size, smp_interval b)
{
    return (smp_interval){smp_multiply_down(b.low >= 0 ? size.low : size.high, b.low),
                          smp_multiply_up(b.high >= 0 ? size.high : size.low, b.high)};
}

smp_interval smp_interval_multiply(smp_interval a, smp_interval b)
{
    if (b.low == b.high) return smp_interval_times(a, b.low);
    if (a.low == a.high) return smp_interval_times(b, a.low);
    if (a.low >= 0) return scale(a, b);
    if (a.high <= 0) return scale(smp_interval_negate(a), smp_interval_negate(b));
    if (a.low == -INFINITY && a.high == INFINITY) return a;
    return smp_interval_hull(scale((smp_interval){0, a.high}, b),
                             scale((smp_interval){0, -a.low}, smp_interval_negate(b)));
}

smp_interval smp_interval_square(smp_interval a)
{
    smp_interval size = smp_interval_abs(a);
    return (smp_interval){smp_multiply_down(size.low, size.low),
                          smp_multiply_up(size.high, size.high)};
}

/* `b` is not negative. */
static double divide_up(double a, double b)
{
    double quotient = a / b;
    if (isnormal(quotient)) {
        bool exact = fabs(a) > DBL_MIN && quotient * b == a && smp_product_is_exact(quotient, b);
        return exact ? quotient : smp_round_up(quotient);
    }
    if (a == 0) return 0;
    if (isinf(b)) return a == INFINITY ? a : 0;
    return isinf(a) || b == 0 ? copysign(INFINITY, a) : smp_round_up(quotient);
}

smp_interval smp_interval_divide(smp_interval a, smp_interval b)
{
    if (smp_interval_is(a, 0) || (a.low == -INFINITY && a.high == INFINITY)) return a;
    if (b.low < 0 && b.high > 0) return SMP_ALL_REALS;
    if (b.low < 0) {
        a = smp_interval_negate(a);
        b = smp_interval_negate(b);
    }
    return (smp_interval){-divide_up(-a.low, a.low >= 0 ? b.high : b.low),
                          divide_up(a.high, a.high >= 0 ? b.low : b.high)};
}

smp_interval smp_interval_around(double value, double error)
{
    if (isnan(value)) return SMP_ALL_REALS;
    if (value == INFINITY) return (smp_interval){DBL_MAX / 2, INFINITY};
    if (value == -INFINITY) return (smp_interval){-INFINITY, -DBL_MAX / 2};
    return (smp_interval){smp_add_down(value, -error), smp_add_up(value, error)};
}

/* Moves a computed value up by the share `error` of it. It stays on its side of zero. */
static inline double raise_by(double value, double error)
{
    double raised = smp_max(value, -DBL_MAX) * (value < 0 ? 1 - error : 1 + error);
    if (fabs(raised) > DBL_MIN) return raised;
    return signbit(value) ? smp_min(raised + 8 * DBL_TRUE_MIN, -0.0) : raised + 8 * DBL_TRUE_MIN;
}

/* The function is exact at `exact_at`, at zero and at the infinities. */
static inline smp_interval rising(double (*function)(double), double error, double exact_at,
                                  smp_interval a)
{
    double low = function(a.low), high = a.low == a.high ? low : function(a.high);
    bool exact_low = a.low == exact_at || a.low == 0 || isinf(a.low);
    bool exact_high = a.high == exact_at || a.high == 0 || isinf(a.high);
    return (smp_interval){exact_low ? low : -raise_by(-low, error),
                          exact_high ? high : raise_by(high, error)};
}

smp_interval smp_interval_rising(double (*function)(double), double error, smp_interval a)
{
    return rising(function, error, 0, a);
}

static smp_interval at_least(smp_interval a, double least)
{
    return (smp_interval){smp_max(a.low, least), smp_max(a.high, least)};
}

smp_interval smp_interval_exp(smp_interval a)
{
    smp_interval result = rising(smp_exp, ONE_PLACE, 0, a);
    if (a.low >= 0) result.low = smp_max(result.low, 1);
    if (a.high <= 0) result.high = smp_min(result.high, 1);
    return result;
}

smp_interval smp_interval_expm1(smp_interval a)
{
    return at_least(rising(smp_expm1, TWO_PLACES, 0, a), -1);
}

smp_interval smp_interval_log(smp_interval a)
{
    return rising(smp_log, ONE_PLACE, 1, at_least(a, 0));
}

smp_interval smp_interval_log1p(smp_interval a)
{
    return rising(smp_log1p, ONE_PLACE, -1, at_least(a, -1));
}

static bool is_exact_root(double root, double square)
{
    return isinf(square) || square == 0 ||
           (square > DBL_MIN && root * root == square && smp_product_is_exact(root, root));
}

smp_interval smp_interval_sqrt(smp_interval a)
{
    a = at_least(a, 0);
    double low = sqrt(a.low), high = sqrt(a.high);
    return (smp_interval){is_exact_root(low, a.low) ? low : -smp_round_up(-low),
                          is_exact_root(high, a.high) ? high : smp_round_up(high)};
}

static void sin_cos_at(double x, smp_interval *sine, smp_interval *cosine)
{
    double s, c, reduction = fabs(x) * 0x1p-103;
    smp_sin_cos(x, &s, &c);
    *sine = smp_interval_around(s, x == 0 ? 0 : fabs(s) * TWO_PLACES + reduction + DBL_TRUE_MIN);
    *cosine = smp_interval_around(c, x == 0 ? 0 : fabs(c) * TWO_PLACES + reduction);
}

/* The range of a sine wave over less than half a period, from its values and slopes at the ends.
 * It has a peak if it may rise at the start and fall at the end. */
static smp_interval wave_range(const smp_interval value[2], const smp_interval slope[2])
{
    smp_interval range = smp_interval_hull(value[0], value[1]);
    if (slope[0].high > 0 && slope[1].low < 0 && range.high > 0) range.high = 1;
    if (slope[0].low < 0 && slope[1].high > 0 && range.low < 0) range.low = -1;
    return smp_interval_intersect(range, (smp_interval){-1, 1});
}

void smp_interval_sin_cos(smp_interval a, smp_interval *sine, smp_interval *cosine)
{
    *sine = *cosine = (smp_interval){-1, 1};
    if (!(a.high - a.low < 3 && smp_interval_abs(a).high <= SMP_MAX_ANGLE)) return;

    smp_interval s[2], c[2];
    sin_cos_at(a.low, &s[0], &c[0]);
    s[1] = s[0], c[1] = c[0];
    if (a.high > a.low) sin_cos_at(a.high, &s[1], &c[1]);
    *sine = wave_range(s, c);
    *cosine = wave_range(c, (smp_interval[]){smp_interval_negate(s[0]), smp_interval_negate(s[1])});
}
