/* Everything that a formula can do. */
#include "lib/base/size.h"
#include "lib/formula/program.h"

#include <assert.h>

/* ---- From one kind of number to the other ---- */

smp_jet smp_jet_from_wide(smp_wide a)
{
    if (isnan(a.value)) return smp_jet_within(SMP_ALL_REALS, SMP_FORM_PLAIN, SMP_UNDEFINED);
    smp_wide held = smp_wide_plain(a);
    smp_form form = SMP_FORM_PLAIN;
    if (a.exponent != 0 && a.value != 0 && !isnormal(held.value)) {
        form = a.value > 0 ? SMP_FORM_LOG_POSITIVE : SMP_FORM_LOG_NEGATIVE;
        held = smp_wide_plain(smp_wide_log(smp_wide_abs(a)));
    }
    smp_jet jet = smp_jet_of(held.value);
    if (!(held.error == 0) && isfinite(held.value))
        jet = (smp_jet){.value = smp_interval_around(held.value, smp_min(held.error, INFINITY))};
    jet.slope = isnan(held.slope) ? SMP_ALL_REALS : smp_interval_of(held.slope);
    jet.form = (uint8_t)form;
    return jet;
}

static smp_wide wide_from_jet(smp_jet a)
{
    if (a.undefined == SMP_UNDEFINED) return smp_wide_of(NAN);
    double middle = smp_interval_middle(a.value), slope = smp_interval_middle(a.slope);
    double error = a.value.low == a.value.high ? 0 : a.value.high / 2 - a.value.low / 2;
    smp_wide held = {isnan(middle) ? 0 : middle, isnan(slope) ? 0 : slope, error, 0};
    if (a.form == SMP_FORM_PLAIN) return smp_wide_normal(held);
    if (a.form == SMP_FORM_LOG_UNSIGNED) return (smp_wide){.error = smp_exp(a.value.high)};
    smp_wide size = smp_wide_exp(held);
    return a.form == SMP_FORM_LOG_NEGATIVE ? smp_wide_negate(size) : size;
}

smp_wide smp_operation_value(const smp_operation *operation, smp_wide a, smp_wide b)
{
    if (operation->unary) return operation->unary(a);
    if (operation->binary) return operation->binary(a, b);
    assert(operation->unary_jet || operation->binary_jet);
    if (isnan(a.value) || (operation->binary_jet && isnan(b.value))) return smp_wide_of(NAN);
    smp_jet first = smp_jet_from_wide(a);
    return wide_from_jet(operation->unary_jet ? operation->unary_jet(first)
                                              : operation->binary_jet(first, smp_jet_from_wide(b)));
}

/* ---- Comparisons with zero ---- */

static smp_wide truth(smp_wide a, bool holds)
{
    return smp_wide_of(isnan(a.value) ? a.value : holds);
}

static smp_jet opposite(smp_jet test)
{
    return smp_jet_subtract(smp_jet_of(1), test);
}

#define COMPARISON(name, relation, bounds)                                                         \
    static smp_wide wide_##name(smp_wide a)                                                        \
    {                                                                                              \
        return truth(a, a.value relation 0);                                                       \
    }                                                                                              \
    static smp_jet jet_##name(smp_jet a)                                                           \
    {                                                                                              \
        return bounds;                                                                             \
    }

COMPARISON(below, <, smp_jet_is_negative(a))
COMPARISON(above, >, smp_jet_is_positive(a))
COMPARISON(unequal, !=, smp_jet_is_nonzero(a))
COMPARISON(at_most, <=, opposite(smp_jet_is_positive(a)))
COMPARISON(at_least, >=, opposite(smp_jet_is_negative(a)))
COMPARISON(equal, ==, opposite(smp_jet_is_nonzero(a)))

/* ---- Bell numbers ---- */

/* log(bell(x)) and its slope. The sum is good to far more than the margin of 2^-30. */
static smp_jet log_bell_at(double x)
{
    if (x > 0x1p50) return smp_jet_log(smp_jet_factorial(smp_jet_of(x)));
    smp_wide at = smp_wide_normal((smp_wide){.value = x, .slope = 1});
    smp_wide height = smp_wide_plain(smp_wide_log(smp_wide_bell(at)));
    return (smp_jet){.value = smp_interval_around(height.value, 4 * height.error + 0x1p-45),
                     .slope = smp_interval_around(height.slope, 0x1p-30)};
}

/* Above zero, bell(x) is a sum of rising exponentials, so it rises and its logarithm is convex.
 * It is 1 - 1/e just above zero, and 1 at zero. Beyond 2^50, x! bounds it from above. */
static smp_jet jet_bell(smp_jet a)
{
    a = smp_jet_plain(a);
    smp_interval x = a.value, value = {-0.5, 0};
    if (x.high < 0) return smp_jet_within(value, SMP_FORM_LOG_POSITIVE, SMP_UNDEFINED);
    smp_jet high = log_bell_at(x.high), low = high;
    if (x.low < x.high || x.low > 0x1p50) low = log_bell_at(smp_min(smp_max(x.low, 0), 0x1p50));

    if (x.low > 0) value.low = low.value.low;
    value.high = x.low > 0 ? high.value.high : smp_max(high.value.high, 0);
    if (x.low <= 0 || x.high > 0x1p50)
        return smp_jet_within(value, SMP_FORM_LOG_POSITIVE,
                              a.undefined | (x.low < 0 ? SMP_MAYBE_UNDEFINED : SMP_DEFINED));
    return smp_jet_exp(smp_jet_chain(&a, value, smp_interval_hull(low.slope, high.slope),
                                     (smp_interval){0, INFINITY}));
}

/* ---- The table ---- */

#define UNARY(name) .unary_jet = smp_jet_##name, .unary = smp_wide_##name
#define BINARY(name) .binary_jet = smp_jet_##name, .binary = smp_wide_##name
#define TEST(name) .unary_jet = jet_##name, .unary = wide_##name, .wants = SMP_WANT_EITHER
#define FACTORS .wants = SMP_WANT_AS_FACTOR
#define SUMMANDS .wants = SMP_WANT_AS_SUMMAND
#define EITHER .wants = SMP_WANT_EITHER
#define LOGARITHM .shape = SMP_SHAPE_LOGARITHM, .wants = SMP_WANT_LOG
#define EXTENSION .is_extension = true

static const smp_operation portable_sin = {"sin", smp_jet_sin, .cost = 20,
                                           .shape = SMP_SHAPE_PERIODIC},
                           portable_cos = {"cos", smp_jet_cos, .cost = 20,
                                           .shape = SMP_SHAPE_PERIODIC},
                           portable_erf = {"erf", smp_jet_erf, .cost = 60},
                           portable_erfc = {"erfc", smp_jet_erfc, .cost = 60,
                                            .shape = SMP_SHAPE_STEEP};

static const smp_operation operations[] = {
    {"+", BINARY(add), .cost = 1, .shape = SMP_SHAPE_SUM, SUMMANDS},
    {"-", BINARY(subtract), .cost = 1, .shape = SMP_SHAPE_DIFFERENCE, SUMMANDS},
    {"~", UNARY(negate), .cost = 1, .shape = SMP_SHAPE_DIFFERENCE, FACTORS},
    {"*", BINARY(multiply), .cost = 1, .shape = SMP_SHAPE_PRODUCT, FACTORS},
    {"/", BINARY(divide), .cost = 1, .shape = SMP_SHAPE_QUOTIENT, FACTORS},
    {"pow", BINARY(pow), .cost = 20, .shape = SMP_SHAPE_POWER, FACTORS},
    {"^2", UNARY(square), .cost = 1, FACTORS},
    {"exp", UNARY(exp), .cost = 2, .shape = SMP_SHAPE_STEEP},
    {"log", UNARY(log), .cost = 2, LOGARITHM},
    {"log1p", UNARY(log1p), .cost = 3, .shape = SMP_SHAPE_LOGARITHM, EITHER},
    {"expm1", UNARY(expm1), .cost = 3, .shape = SMP_SHAPE_STEEP},
    {"sqrt", UNARY(sqrt), .cost = 2, FACTORS},
    {"abs", UNARY(abs), .cost = 1, FACTORS},
    {"min", BINARY(min), .cost = 1, .folds = true, SUMMANDS},
    {"max", BINARY(max), .cost = 1, .shape = SMP_SHAPE_MAXIMUM, .folds = true, SUMMANDS},
    {"sin", UNARY(sin), .cost = 8, .shape = SMP_SHAPE_PERIODIC, .uses_libm = true,
     .portable = &portable_sin},
    {"cos", UNARY(cos), .cost = 8, .shape = SMP_SHAPE_PERIODIC, .uses_libm = true,
     .portable = &portable_cos},
    {"tanh", UNARY(tanh), .cost = 3},
    {"erf", UNARY(erf), .cost = 5, .uses_libm = true, .portable = &portable_erf},
    {"erfc", UNARY(erfc), .cost = 20, .shape = SMP_SHAPE_STEEP, .uses_libm = true,
     .portable = &portable_erfc},
    {"gamma", UNARY(gamma), .cost = 30, .shape = SMP_SHAPE_STEEP, .uses_libm = true},
    {"lgamma", UNARY(lgamma), .cost = 15, .shape = SMP_SHAPE_LOGARITHM, .uses_libm = true},
    {"factorial", UNARY(factorial), .cost = 30, .shape = SMP_SHAPE_STEEP, .uses_libm = true},
    {"choose", BINARY(choose), .cost = 90, .shape = SMP_SHAPE_STEEP, .uses_libm = true},
    {"bell", .unary_jet = jet_bell, .unary = smp_wide_bell, .cost = 3000, .shape = SMP_SHAPE_STEEP},

    {"<", TEST(below), .cost = 1, EXTENSION},
    {"<=", TEST(at_most), .cost = 1, EXTENSION},
    {">", TEST(above), .cost = 1, EXTENSION},
    {">=", TEST(at_least), .cost = 1, EXTENSION},
    {"==", TEST(equal), .cost = 1, EXTENSION},
    {"!=", TEST(unequal), .cost = 1, EXTENSION},
    {"floor", UNARY(floor), .cost = 1, EXTENSION},
    {"ceil", UNARY(ceil), .cost = 1, EXTENSION},
    {"ln", UNARY(log), .cost = 2, LOGARITHM, EXTENSION},
    {"log2", UNARY(log2), .cost = 4, LOGARITHM, EXTENSION},
    {"log10", UNARY(log10), .cost = 4, LOGARITHM, EXTENSION},
    {"tan", .unary_jet = smp_jet_tan, .cost = 40, EXTENSION},
    {"asin", .unary_jet = smp_jet_asin, .cost = 30, EXTENSION},
    {"acos", .unary_jet = smp_jet_acos, .cost = 30, EXTENSION},
    {"atan", .unary_jet = smp_jet_atan, .cost = 20, EXTENSION},
    {"sinh", .unary_jet = smp_jet_sinh, .cost = 60, .shape = SMP_SHAPE_STEEP, EXTENSION},
    {"cosh", .unary_jet = smp_jet_cosh, .cost = 30, .shape = SMP_SHAPE_STEEP, EXTENSION},
    {"asinh", .unary_jet = smp_jet_asinh, .cost = 30, .shape = SMP_SHAPE_LOGARITHM, EXTENSION},
    {"beta", .binary_jet = smp_jet_beta, .cost = 90, .shape = SMP_SHAPE_STEEP, EXTENSION},
    {"lbeta", .binary_jet = smp_jet_lbeta, .cost = 90, .shape = SMP_SHAPE_LOGARITHM, EXTENSION},
};

const smp_operation *smp_operation_named(const char *name, size_t length)
{
    for (size_t i = 0; i < SMP_COUNT_OF(operations); i++) {
        const char *known = operations[i].name;
        if (*known == *name && strncmp(known, name, length) == 0 && known[length] == '\0')
            return &operations[i];
    }
    return NULL;
}
