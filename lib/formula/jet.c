/* The two forms of a jet, its arithmetic, and the functions that have kinks or jumps. */
#include "lib/formula/jet.h"

/* Sizes beyond these are kept as logarithms. */
#define MIN_PLAIN 0x1p-900
#define MIN_PLAIN_LOG (-623.0)
#define MAX_PLAIN 0x1p1016
#define MAX_PLAIN_LOG 704.0

#define ADD smp_interval_add
#define SUBTRACT smp_interval_subtract
#define MULTIPLY smp_interval_multiply

static bool is_log(const smp_jet *a)
{
    return a->form != SMP_FORM_PLAIN;
}

static bool has_known_sign(const smp_jet *a)
{
    return is_log(a) ? a->form != SMP_FORM_LOG_UNSIGNED : a->value.low >= 0 || a->value.high <= 0;
}

/* Whether no part of the range fits well into a double. */
static bool is_extreme(const smp_jet *a)
{
    if (is_log(a)) return a->value.low > MAX_PLAIN_LOG || a->value.high < MIN_PLAIN_LOG;
    smp_interval size = smp_interval_abs(a->value);
    return size.low > MAX_PLAIN || (size.high < MIN_PLAIN && size.high > 0);
}

/* Without a bound on the operand's curvature there is none on the result's, and no work for it. */
static bool has_curvature(const smp_jet *a)
{
    return a->curvature.low > -INFINITY || a->curvature.high < INFINITY;
}

static smp_jet with_form(smp_jet a, smp_form form)
{
    a.form = (uint8_t)form;
    a.integer = a.is_shifted_variable = false;
    return a;
}

smp_jet smp_jet_chain(const smp_jet *a, smp_interval value, smp_interval first, smp_interval second)
{
    smp_jet result = {value, MULTIPLY(first, a->slope), SMP_ALL_REALS, .undefined = a->undefined};
    if (has_curvature(a))
        result.curvature =
            ADD(MULTIPLY(second, smp_interval_square(a->slope)), MULTIPLY(first, a->curvature));
    return result;
}

smp_jet smp_jet_negate(smp_jet a)
{
    static const uint8_t opposite[] = {SMP_FORM_PLAIN, SMP_FORM_LOG_NEGATIVE, SMP_FORM_LOG_POSITIVE,
                                       SMP_FORM_LOG_UNSIGNED};
    a.form = opposite[a.form];
    a.is_shifted_variable = false;
    if (is_log(&a)) return a;
    a.value = smp_interval_negate(a.value);
    a.slope = smp_interval_negate(a.slope);
    a.curvature = smp_interval_negate(a.curvature);
    return a;
}

smp_jet smp_jet_plain(smp_jet a)
{
    if (!is_log(&a)) return a;
    smp_interval size = smp_interval_exp(a.value);
    if (a.form == SMP_FORM_LOG_UNSIGNED)
        return smp_jet_within((smp_interval){-size.high, size.high}, SMP_FORM_PLAIN, a.undefined);

    smp_jet result = {size, MULTIPLY(size, a.slope), SMP_ALL_REALS, .undefined = a.undefined,
                      .integer = a.integer};
    if (has_curvature(&a) || smp_interval_is(size, 0))
        result.curvature = MULTIPLY(size, ADD(a.curvature, smp_interval_square(a.slope)));
    return a.form == SMP_FORM_LOG_NEGATIVE ? smp_jet_negate(result) : result;
}

static smp_jet logarithmic(smp_jet a)
{
    if (is_log(&a)) return a;
    smp_interval log_size = smp_interval_log(smp_interval_abs(a.value));
    if (!has_known_sign(&a) && smp_jet_is_constant(&a))
        return (smp_jet){log_size, .form = SMP_FORM_LOG_UNSIGNED, .undefined = a.undefined};
    if (!has_known_sign(&a)) return smp_jet_within(log_size, SMP_FORM_LOG_UNSIGNED, a.undefined);

    smp_jet result = {log_size, .undefined = a.undefined, .integer = a.integer,
                      .form = a.value.low >= 0 ? SMP_FORM_LOG_POSITIVE : SMP_FORM_LOG_NEGATIVE};
    if (smp_jet_is_zero(&a)) return result;
    result.slope = smp_interval_divide(a.slope, a.value);
    result.curvature = a.curvature;
    if (has_curvature(&a))
        result.curvature =
            SUBTRACT(smp_interval_divide(a.curvature, a.value), smp_interval_square(result.slope));
    return result;
}

smp_jet smp_jet_prefer_plain(smp_jet a)
{
    return !is_log(&a) || (is_extreme(&a) && !smp_jet_is_zero(&a)) ? a : smp_jet_plain(a);
}

smp_jet smp_jet_prefer_log(smp_jet a)
{
    return has_known_sign(&a) ? logarithmic(a) : a;
}

smp_jet smp_jet_exp(smp_jet a)
{
    return with_form(smp_jet_plain(a), SMP_FORM_LOG_POSITIVE);
}

smp_jet smp_jet_log(smp_jet a)
{
    if (!is_log(&a) && !has_known_sign(&a))
        return smp_jet_within(smp_interval_log(a.value), SMP_FORM_PLAIN,
                              a.undefined | SMP_MAYBE_UNDEFINED);
    a = logarithmic(a);
    if (a.form == SMP_FORM_LOG_POSITIVE || smp_jet_is_zero(&a)) return with_form(a, SMP_FORM_PLAIN);

    bool negative = a.form == SMP_FORM_LOG_NEGATIVE, nonzero = a.value.low > -INFINITY;
    return smp_jet_within(
        (smp_interval){-INFINITY, negative ? -INFINITY : a.value.high}, SMP_FORM_PLAIN,
        a.undefined | (negative && nonzero ? SMP_UNDEFINED : SMP_MAYBE_UNDEFINED));
}

/* ---- Sums ---- */

/* Adds the fields, whatever they stand for. */
static smp_jet add_fields(const smp_jet *a, const smp_jet *b)
{
    return (smp_jet){ADD(a->value, b->value), ADD(a->slope, b->slope),
                     ADD(a->curvature, b->curvature), .undefined = a->undefined | b->undefined};
}

static smp_jet subtract_fields(const smp_jet *a, const smp_jet *b)
{
    smp_jet negated = smp_jet_negate(with_form(*b, SMP_FORM_PLAIN));
    return add_fields(a, &negated);
}

/* log(exp(a) + exp(b)). The last term errs by the rounding of d, and of exp() and log1p(). */
static smp_interval log_sum(double a, double b)
{
    double larger = smp_max(a, b), d = smp_min(a, b) - larger;
    if (isinf(larger) || smp_min(a, b) == -INFINITY) return smp_interval_of(larger);
    double term = smp_log1p(smp_exp(d)),
           error = term * smp_min(8 - d, 800) * 0x1p-52 + 4 * DBL_TRUE_MIN;
    return (smp_interval){smp_add_down(larger, smp_max(term - error, 0)),
                          smp_add_up(larger, term + error)};
}

/* log(exp(a) + exp(b)) is a + log(1 + exp(d)), with d = b - a. The derivative of the last term by d
 * is b's share of the sum. */
static smp_jet add_like_signs(const smp_jet *a, const smp_jet *b)
{
    smp_jet d = subtract_fields(b, a);
    smp_interval odds = smp_interval_exp(smp_interval_negate(d.value));
    smp_interval share = smp_interval_inverse(smp_interval_plus(odds, 1));
    smp_interval rest = SUBTRACT(smp_interval_of(1), share);
    smp_interval variance = smp_interval_intersect(MULTIPLY(share, rest), (smp_interval){0, 0.25});

    smp_jet term = smp_jet_chain(&d, smp_interval_of(0), share, variance);
    smp_jet sum = add_fields(a, &term);
    sum.value = log_sum(a->value.low, b->value.low);
    if (a->value.low != a->value.high || b->value.low != b->value.high)
        sum.value.high = log_sum(a->value.high, b->value.high).high;
    sum.slope = smp_interval_intersect(sum.slope, smp_interval_hull(a->slope, b->slope));
    return with_form(sum, a->form);
}

/* log(exp(a) - exp(b)) is a + log(1 - exp(-d)), with d = a - b not negative. */
static smp_jet add_unlike_signs(const smp_jet *a, const smp_jet *d)
{
    smp_interval minus_d = smp_interval_negate(d->value);
    smp_interval value = d->value.low > 1
                             ? smp_interval_log1p(smp_interval_negate(smp_interval_exp(minus_d)))
                             : smp_interval_log(smp_interval_negate(smp_interval_expm1(minus_d)));
    smp_interval first = smp_interval_inverse(smp_interval_expm1(d->value));
    smp_interval second = smp_interval_negate(MULTIPLY(first, smp_interval_plus(first, 1)));
    smp_jet term = smp_jet_chain(d, value, first, second);
    return with_form(add_fields(a, &term), a->form);
}

static smp_jet add_logs(smp_jet one, smp_jet other)
{
    bool in_order = one.value.low > other.value.low ||
                    (one.value.low == other.value.low && one.value.high >= other.value.high);
    const smp_jet *a = in_order ? &one : &other, *b = in_order ? &other : &one;
    if (has_known_sign(a) && a->form == b->form) return add_like_signs(a, b);

    smp_jet d = subtract_fields(a, b);
    if (has_known_sign(a) && d.value.low >= 0) {
        smp_jet least = add_unlike_signs(a, &d);
        if (has_known_sign(b)) return least;
        smp_interval size = {least.value.low, log_sum(a->value.high, b->value.high).high};
        return smp_jet_within(size, a->form, d.undefined);
    }
    smp_interval size = {-INFINITY, log_sum(a->value.high, b->value.high).high};
    return smp_jet_within(size, SMP_FORM_LOG_UNSIGNED, d.undefined);
}

static smp_interval shift_of(const smp_jet *a)
{
    return (smp_interval){a->shift, smp_add_up(a->shift, a->shift_width)};
}

static smp_jet add_plain(const smp_jet *a, const smp_jet *b)
{
    smp_jet sum = add_fields(a, b);
    const smp_jet *line = a->is_shifted_variable ? a : b, *shift = line == a ? b : a;
    if (line->is_shifted_variable && !shift->is_shifted_variable && smp_jet_is_constant(shift) &&
        shift->value.low == shift->value.high) {
        smp_interval total = line->shift == 0 && line->shift_width == 0
                                 ? shift->value
                                 : ADD(shift_of(line), shift->value);
        sum.is_shifted_variable = true;
        sum.shift = total.low;
        if (total.high > total.low)
            sum.shift_width = nextafterf((float)(total.high - total.low), INFINITY);
    }
    return sum;
}

/* As in log(x) - x near zero. The logarithm of such a sum would lose its slope. */
static bool is_unbounded_beside(const smp_jet *plain, const smp_jet *other)
{
    return !is_log(plain) && !smp_interval_is_finite(plain->value) &&
           other->value.high < MAX_PLAIN_LOG;
}

static smp_jet add_nonzero(smp_jet a, smp_jet b)
{
    if (is_unbounded_beside(&a, &b)) b = smp_jet_plain(b);
    if (is_unbounded_beside(&b, &a)) a = smp_jet_plain(a);
    if (is_log(&a) || is_log(&b)) {
        smp_jet sum = add_logs(logarithmic(a), logarithmic(b));
        bool both_signed = has_known_sign(&a) && has_known_sign(&b);
        if ((has_known_sign(&sum) && both_signed) || is_extreme(&a) || is_extreme(&b)) return sum;
        a = smp_jet_plain(a);
        b = smp_jet_plain(b);
    }
    return add_plain(&a, &b);
}

static smp_jet add_any(smp_jet a, smp_jet b)
{
    bool a_is_zero = smp_jet_is_zero(&a) && smp_jet_is_constant(&a) && !a.is_shifted_variable;
    bool b_is_zero = smp_jet_is_zero(&b) && smp_jet_is_constant(&b) && !b.is_shifted_variable;
    return a_is_zero ? b : b_is_zero ? a : add_nonzero(a, b);
}

smp_jet smp_jet_add(smp_jet a, smp_jet b)
{
    smp_jet sum = is_log(&a) || is_log(&b) ? add_any(a, b) : add_plain(&a, &b);
    sum.undefined = a.undefined | b.undefined;
    sum.integer = a.integer && b.integer;
    return sum;
}

smp_jet smp_jet_subtract(smp_jet a, smp_jet b)
{
    if (!a.is_shifted_variable || !b.is_shifted_variable) return smp_jet_add(a, smp_jet_negate(b));
    return (smp_jet){SUBTRACT(shift_of(&a), shift_of(&b)), .undefined = a.undefined | b.undefined,
                     .integer = a.integer && b.integer};
}

/* ---- Products ---- */

static smp_form form_of_product(const smp_jet *a, const smp_jet *b)
{
    if (!has_known_sign(a) || !has_known_sign(b)) return SMP_FORM_LOG_UNSIGNED;
    return a->form == b->form ? SMP_FORM_LOG_POSITIVE : SMP_FORM_LOG_NEGATIVE;
}

static smp_jet multiply_plain(const smp_jet *a, const smp_jet *b)
{
    smp_interval value = MULTIPLY(a->value, b->value);
    unsigned undefined = a->undefined | b->undefined;
    if (a->value.low == INFINITY || a->value.high == -INFINITY || b->value.low == INFINITY ||
        b->value.high == -INFINITY)
        return smp_jet_within(value, SMP_FORM_PLAIN, undefined);

    if (smp_jet_is_constant(a) || smp_jet_is_constant(b)) {
        const smp_jet *varying = smp_jet_is_constant(a) ? b : a, *factor = varying == a ? b : a;
        return (smp_jet){value, MULTIPLY(factor->value, varying->slope),
                         MULTIPLY(factor->value, varying->curvature),
                         .undefined = (uint8_t)undefined};
    }
    smp_interval cross = smp_interval_times(MULTIPLY(a->slope, b->slope), 2);
    return (smp_jet){
        .value = value,
        .slope = ADD(MULTIPLY(a->slope, b->value), MULTIPLY(a->value, b->slope)),
        .curvature =
            ADD(ADD(MULTIPLY(a->curvature, b->value), MULTIPLY(a->value, b->curvature)), cross),
        .undefined = (uint8_t)undefined,
    };
}

static smp_jet divide_plain(const smp_jet *a, const smp_jet *b)
{
    smp_jet q = {smp_interval_divide(a->value, b->value), .undefined = a->undefined | b->undefined};
    if (smp_interval_has(b->value, 0)) return smp_jet_within(q.value, SMP_FORM_PLAIN, q.undefined);
    if (smp_jet_is_constant(b)) {
        q.slope = smp_interval_divide(a->slope, b->value);
        q.curvature = smp_interval_divide(a->curvature, b->value);
        return q;
    }
    q.slope = smp_interval_divide(SUBTRACT(a->slope, MULTIPLY(q.value, b->slope)), b->value);
    smp_interval known =
        ADD(smp_interval_times(MULTIPLY(q.slope, b->slope), 2), MULTIPLY(q.value, b->curvature));
    q.curvature = smp_interval_divide(SUBTRACT(a->curvature, known), b->value);
    return q;
}

static bool has_slope_in_logs(const smp_jet *a)
{
    return is_log(a) || has_known_sign(a) || smp_jet_is_constant(a);
}

typedef smp_jet combination(const smp_jet *a, const smp_jet *b);

/* A product or a quotient: in the logarithmic form if an operand has it and no derivative is lost
 * by that, or if the plain form is too narrow. */
__attribute__((always_inline)) static inline smp_jet
combine(smp_jet a, smp_jet b, combination *of_plain, combination *of_logs)
{
    if (!is_log(&a) && !is_log(&b)) {
        smp_jet result = of_plain(&a, &b);
        if (!is_extreme(&result)) return result;
    } else if (!(has_slope_in_logs(&a) && has_slope_in_logs(&b)) &&
               !(is_log(&a) && is_extreme(&a)) && !(is_log(&b) && is_extreme(&b))) {
        smp_jet first = smp_jet_plain(a), second = smp_jet_plain(b);
        smp_jet result = of_plain(&first, &second);
        if (!is_extreme(&result)) return result;
    }
    a = logarithmic(a);
    b = logarithmic(b);
    return with_form(of_logs(&a, &b), form_of_product(&a, &b));
}

smp_jet smp_jet_multiply(smp_jet a, smp_jet b)
{
    smp_jet product = combine(a, b, multiply_plain, add_fields);
    product.integer = a.integer && b.integer;
    return product;
}

smp_jet smp_jet_divide(smp_jet a, smp_jet b)
{
    if (smp_jet_is_zero(&a) && smp_jet_is_zero(&b))
        return smp_jet_within(SMP_ALL_REALS, SMP_FORM_PLAIN, a.undefined | SMP_MAYBE_UNDEFINED);
    return combine(a, b, divide_plain, subtract_fields);
}

/* ---- Powers ---- */

/* |base|^power in the logarithmic form, for a plain power. */
static smp_jet power_by_logs(smp_jet base, const smp_jet *power)
{
    base = logarithmic(base);
    return with_form(multiply_plain(&base, power), SMP_FORM_LOG_POSITIVE);
}

smp_jet smp_jet_square(smp_jet a)
{
    smp_jet square = a, two = smp_jet_of(2);
    if (!is_log(&a))
        square = smp_jet_chain(&a, smp_interval_square(a.value), smp_interval_times(a.value, 2),
                               two.value);
    if (is_log(&a) || is_extreme(&square)) square = power_by_logs(a, &two);
    square.integer = a.integer;
    return square;
}

/* Drops the negative part of a base whose power is no integer. */
static smp_jet without_negatives(smp_jet a)
{
    bool is_positive = is_log(&a) ? a.form == SMP_FORM_LOG_POSITIVE : a.value.low >= 0;
    return is_positive ? a : smp_jet_exp(smp_jet_log(a));
}

smp_jet smp_jet_sqrt(smp_jet a)
{
    a = without_negatives(a);
    smp_jet half = smp_jet_of(0.5);
    if (is_log(&a)) return power_by_logs(a, &half);
    smp_interval root = smp_interval_sqrt(a.value), first = smp_interval_divide(half.value, root);
    return smp_jet_chain(&a, root, first,
                         smp_interval_divide(smp_interval_times(first, -0.5), a.value));
}

/* The range of |x|^power, times the sign of x if `odd`. */
static smp_interval power_range(smp_interval x, smp_interval log_size, smp_interval power, bool odd)
{
    smp_interval size = smp_interval_exp(MULTIPLY(log_size, power));
    if (!odd || x.low >= 0) return size;
    return (smp_interval){-size.high, x.high <= 0 ? -size.low : size.high};
}

/* A plain base to a constant power. Going by logarithms would hide that x^4 is convex. */
static smp_jet constant_power(const smp_jet *base, smp_interval y, bool odd)
{
    smp_interval x = base->value, log_size = smp_interval_log(smp_interval_abs(x));
    smp_interval less_1 = smp_interval_plus(y, -1), less_2 = smp_interval_plus(y, -2);
    smp_interval value = power_range(x, log_size, y, odd);
    if (y.low < 0 && x.low < 0 && x.high >= 0)
        return smp_jet_within(value, SMP_FORM_PLAIN, base->undefined);
    return smp_jet_chain(base, value, MULTIPLY(y, power_range(x, log_size, less_1, !odd)),
                         MULTIPLY(MULTIPLY(y, less_1), power_range(x, log_size, less_2, odd)));
}

/* The sign of a power, given that of its base, when the exponent is one integer. */
static smp_form form_of_power(smp_jet base, bool odd)
{
    return odd ? logarithmic(base).form : SMP_FORM_LOG_POSITIVE;
}

smp_jet smp_jet_pow(smp_jet base, smp_jet power)
{
    power = smp_jet_plain(power);
    base.undefined |= power.undefined;
    smp_interval y = power.value;
    bool is_constant = smp_jet_is_constant(&power);
    bool is_one_integer = y.low == y.high && smp_is_integer(y.low);
    bool has_integer = is_one_integer || (y.low < y.high && floor(y.high) >= y.low);
    bool odd = is_one_integer && smp_is_odd(y.low);

    if (!has_integer) base = without_negatives(base);
    smp_form sign = form_of_power(base, odd || (has_integer && !is_one_integer));
    if (!is_one_integer && sign != SMP_FORM_LOG_POSITIVE) {
        smp_jet size = power_by_logs(base, &power);
        return smp_jet_within(size.value, SMP_FORM_LOG_UNSIGNED,
                              size.undefined | (power.integer ? 0 : SMP_MAYBE_UNDEFINED));
    }
    if (is_constant && !is_log(&base) && isfinite(y.low)) {
        smp_jet result = constant_power(&base, y, odd);
        if (!is_extreme(&result)) return result;
    }
    return with_form(power_by_logs(base, &power), sign);
}

/* ---- Kinks and jumps ----
 *
 * One at an end of the range counts too, so that concavity on two neighbouring ranges proves it on
 * their union. */

/* Which signs a jet can take. */
typedef struct signs {
    bool negative, zero, positive;
} signs;

static signs signs_of(const smp_jet *a)
{
    if (a->form == SMP_FORM_PLAIN)
        return (signs){a->value.low<0, smp_interval_has(a->value, 0), a->value.high> 0};
    if (smp_jet_is_zero(a)) return (signs){.zero = true};

    /* A logarithm with a finite slope other than zero reaches -INFINITY only in the limit. */
    bool is_limit = smp_interval_is_finite(a->slope) && !smp_interval_has(a->slope, 0);
    return (signs){a->form != SMP_FORM_LOG_POSITIVE, a->value.low == -INFINITY && !is_limit,
                   a->form != SMP_FORM_LOG_NEGATIVE};
}

static smp_jet undefined_as(smp_jet a, unsigned undefined)
{
    a.undefined |= (uint8_t)undefined;
    return a;
}

/* An integer from `low` to `high`. */
static smp_jet step(double low, double high, unsigned undefined)
{
    smp_jet result = smp_jet_within((smp_interval){low, high}, SMP_FORM_PLAIN, undefined);
    if (low == high) result.slope = result.curvature = smp_interval_of(0);
    result.integer = true;
    return result;
}

smp_jet smp_jet_is_positive(smp_jet a)
{
    signs can = signs_of(&a);
    return step(!can.negative && !can.zero, can.positive, a.undefined);
}

smp_jet smp_jet_is_negative(smp_jet a)
{
    return smp_jet_is_positive(smp_jet_negate(a));
}

smp_jet smp_jet_is_nonzero(smp_jet a)
{
    signs can = signs_of(&a);
    return step(!can.zero, can.negative || can.positive, a.undefined);
}

smp_jet smp_jet_floor(smp_jet a)
{
    if (a.integer) return a;
    smp_interval range = smp_jet_plain(a).value;
    if (range.low >= 0x1p53 || range.high <= -0x1p53) {
        smp_jet fraction = smp_jet_within((smp_interval){0, 1}, SMP_FORM_PLAIN, SMP_DEFINED);
        return smp_jet_subtract(a, fraction);
    }
    return step(floor(range.low), floor(range.high), a.undefined);
}

smp_jet smp_jet_ceil(smp_jet a)
{
    return smp_jet_negate(smp_jet_floor(smp_jet_negate(a)));
}

/* Gives both the same form: the logarithmic one if either has it and neither can be negative. */
static void match_forms(smp_jet *a, smp_jet *b)
{
    bool by_logs = (a->form != SMP_FORM_PLAIN || b->form != SMP_FORM_PLAIN) &&
                   !signs_of(a).negative && !signs_of(b).negative;
    smp_jet (*convert)(smp_jet) = by_logs ? smp_jet_prefer_log : smp_jet_plain;
    *a = convert(*a);
    *b = convert(*b);
    if (by_logs) a->form = b->form = SMP_FORM_LOG_POSITIVE;
}

/* The larger of the two if `upper`, and otherwise the smaller. */
static smp_jet extremum(smp_jet first, smp_jet second, bool upper)
{
    smp_jet a = first, b = second;
    match_forms(&a, &b);
    unsigned undefined = a.undefined | b.undefined;
    bool a_above = a.value.low > b.value.high ||
                   (smp_jet_is_zero(&b) && !signs_of(&a).zero && !signs_of(&a).negative);
    bool b_above = b.value.low > a.value.high ||
                   (smp_jet_is_zero(&a) && !signs_of(&b).zero && !signs_of(&b).negative);
    if (a_above || b_above) return undefined_as(a_above == upper ? first : second, undefined);

    double (*pick)(double, double) = upper ? smp_max : smp_min;
    smp_jet kink = {
        .value = {pick(a.value.low, b.value.low), pick(a.value.high, b.value.high)},
        .slope = smp_interval_hull(a.slope, b.slope),
        .curvature = smp_interval_hull(a.curvature, b.curvature),
        .form = a.form,
        .integer = first.integer && second.integer,
    };
    kink.curvature =
        smp_interval_hull(kink.curvature, smp_interval_of(upper ? INFINITY : -INFINITY));
    return undefined_as(kink, undefined);
}

smp_jet smp_jet_max(smp_jet a, smp_jet b)
{
    return extremum(a, b, true);
}

smp_jet smp_jet_min(smp_jet a, smp_jet b)
{
    return extremum(a, b, false);
}

smp_jet smp_jet_abs(smp_jet a)
{
    if (a.form != SMP_FORM_PLAIN) {
        a.form = SMP_FORM_LOG_POSITIVE;
        return a;
    }
    smp_jet size = smp_jet_max(a, smp_jet_negate(a));
    size.value = smp_interval_abs(a.value);
    return size;
}

smp_jet smp_jet_if(smp_jet condition, smp_jet then, smp_jet otherwise)
{
    smp_interval chosen = smp_jet_is_nonzero(condition).value;
    if (chosen.low == chosen.high)
        return undefined_as(chosen.low > 0 ? then : otherwise, condition.undefined);

    unsigned undefined = condition.undefined | (then.undefined & otherwise.undefined) |
                         ((then.undefined | otherwise.undefined) & SMP_MAYBE_UNDEFINED);
    if (then.undefined == SMP_UNDEFINED) then = otherwise;
    if (otherwise.undefined == SMP_UNDEFINED) otherwise = then;
    bool integer = then.integer && otherwise.integer;
    match_forms(&then, &otherwise);
    smp_jet either =
        smp_jet_within(smp_interval_hull(then.value, otherwise.value), then.form, undefined);
    either.integer = integer;
    return either;
}
