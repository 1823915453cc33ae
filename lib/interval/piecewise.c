/* The functions of jets that have kinks or jumps. One at an end of the range counts too, so that
 * concavity on two neighbouring ranges proves it on their union. */
#include "lib/interval/jet.h"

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
