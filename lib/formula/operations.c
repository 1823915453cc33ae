/* Everything that a formula can do, and running it on wide numbers. */
#include "lib/base/size.h"
#include "lib/formula/program.h"

#include <assert.h>

/* ---- From one kind of number to the other ---- */

static smp_interval range_of(smp_wide plain)
{
    if (plain.error == 0 || isinf(plain.value)) return smp_interval_of(plain.value);
    return smp_interval_around(plain.value, smp_wide_doubt(plain));
}

smp_jet smp_jet_from_wide(smp_wide a)
{
    if (isnan(a.value)) return smp_jet_within(SMP_ALL_REALS, SMP_FORM_PLAIN, SMP_UNDEFINED);
    if (!(a.error < INFINITY)) return (smp_jet){.value = SMP_ALL_REALS};
    smp_wide plain = smp_wide_plain(a);
    if (a.exponent == 0 || (isnormal(plain.value) && plain.error < INFINITY))
        return plain.error == 0 ? smp_jet_of(plain.value) : (smp_jet){.value = range_of(plain)};

    smp_interval shift = smp_interval_times(smp_interval_around(SMP_LN2, 0x1p-54), a.exponent);
    return smp_jet_multiply((smp_jet){.value = range_of(a)},
                            (smp_jet){shift, .form = SMP_FORM_LOG_POSITIVE});
}

smp_wide smp_wide_from_jet(smp_jet a)
{
    if (a.undefined == SMP_UNDEFINED) return smp_wide_of(NAN);
    if (a.form != SMP_FORM_PLAIN && !smp_jet_is_zero(&a) &&
        (a.form == SMP_FORM_LOG_UNSIGNED || a.value.high - a.value.low > 1))
        return smp_wide_widen(smp_wide_of(0), smp_wide_exp(smp_wide_of(a.value.high)));

    double middle = smp_interval_middle(a.value);
    smp_wide held = {isnan(middle) ? 0 : middle, 0, 0};
    if (a.value.low < a.value.high)
        held.error =
            isfinite(middle) ? smp_max(a.value.high - middle, middle - a.value.low) : INFINITY;
    held = smp_wide_normal(held);
    if (a.form == SMP_FORM_PLAIN) return held;
    return a.form == SMP_FORM_LOG_NEGATIVE ? smp_wide_negate(smp_wide_exp(held))
                                           : smp_wide_exp(held);
}

/* The middle of the operation's bounds, with half their width as its error. */
static smp_wide by_bounds(const smp_operation *operation, smp_wide a, smp_wide b)
{
    if (isnan(a.value) || isnan(b.value)) return smp_wide_of(NAN);
    smp_jet first = smp_jet_from_wide(a);
    return smp_wide_from_jet(operation->unary_jet
                                 ? operation->unary_jet(first)
                                 : operation->binary_jet(first, smp_jet_from_wide(b)));
}

/* The same for an exact operand. Its error goes in as a slope, and comes out to the first order.
 * Next to a branch point, as of acos(), the true one is up to twice that. */
static smp_wide by_bounds_and_slope(const smp_operation *operation, smp_wide a)
{
    smp_jet operand = smp_jet_from_wide((smp_wide){a.value, 0, a.exponent});
    double error =
        operand.form == SMP_FORM_PLAIN ? smp_wide_plain(a).error : a.error / fabs(a.value);
    operand.slope = (smp_interval){-error, error};
    operand.curvature = SMP_ALL_REALS;

    smp_jet bounds = operation->unary_jet(operand);
    smp_wide result = smp_wide_from_jet(bounds);
    double change = smp_interval_abs(bounds.slope).high;
    if (bounds.form == SMP_FORM_PLAIN) return smp_wide_widen(result, smp_wide_of(2 * change));
    result.error += fabs(result.value) * change;
    return result;
}

/* The value never depends on the operands' errors. Where these are too large for the first order,
 * or may decide a step, the error comes from the bounds instead. */
static smp_wide with_error_from_bounds(const smp_operation *operation, smp_wide a, smp_wide b,
                                       smp_wide result)
{
    result = smp_wide_normal((smp_wide){result.value, 0, result.exponent});
    return smp_wide_widen(result, smp_wide_subtract(by_bounds(operation, a, b), result));
}

static inline bool has_true_error(const smp_operation *operation, const smp_wide *a,
                                  const smp_wide *b, const smp_wide *result)
{
    if (operation->bounds_its_error || isnan(result->value)) return true;
    if (operation->shape == SMP_SHAPE_STEP) return a->error == 0;
    return smp_wide_is_sharp(*a) && smp_wide_is_sharp(*b) && smp_wide_is_sharp(*result);
}

static bool is_beyond_doubles(const smp_wide *a)
{
    return a->exponent != 0 && !isnormal(smp_wide_plain(*a).value);
}

/* A function may take an operand beyond the doubles for zero or an infinity, and give its limit
 * there. The proof trusts a value without an error, so that limit must not pass for exact. */
static inline bool is_limit(const smp_operation *operation, const smp_wide *a, const smp_wide *b,
                            const smp_wide *result)
{
    return result->error == 0 && (result->value == 0 || isinf(result->value)) &&
           operation->roundings > 0 && !operation->bounds_its_error &&
           (is_beyond_doubles(a) || is_beyond_doubles(b));
}

/* The result takes the place of `a`. */
static inline void operate(const smp_operation *operation, smp_wide *a, const smp_wide *b)
{
    smp_wide result;
    bool is_bounded;
    if (operation->unary || operation->binary) {
        result = operation->unary ? operation->unary(*a) : operation->binary(*a, *b);
        is_bounded = has_true_error(operation, a, b, &result);
    } else if (operation->unary_jet && a->error > 0 && smp_wide_is_sharp(*a)) {
        result = by_bounds_and_slope(operation, *a);
        is_bounded = smp_wide_is_sharp(result);
    } else {
        result = by_bounds(operation, (smp_wide){a->value, 0, a->exponent},
                           (smp_wide){b->value, 0, b->exponent});
        is_bounded = a->error == 0 && b->error == 0;
    }
    is_bounded = is_bounded && !is_limit(operation, a, b, &result);
    *a = is_bounded ? result : with_error_from_bounds(operation, *a, *b, result);
}

smp_wide smp_operation_value(const smp_operation *operation, smp_wide a, smp_wide b)
{
    operate(operation, &a, &b);
    return a;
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

/* ---- The table ---- */

#define UNARY(name) .unary_jet = smp_jet_##name, .unary = smp_wide_##name
#define BINARY(name) .binary_jet = smp_jet_##name, .binary = smp_wide_##name
#define TEST(name) .unary_jet = jet_##name, .unary = wide_##name, .shape = SMP_SHAPE_TEST, EITHER
#define FACTORS .wants = SMP_WANT_AS_FACTOR
#define SUMMANDS .wants = SMP_WANT_AS_SUMMAND
#define EITHER .wants = SMP_WANT_EITHER
#define SHAPE(name) .shape = SMP_SHAPE_##name, .bounds_its_error = true
#define ROUNDS(count, growth) .roundings = (count), .grows = SMP_GROWS_##growth

static const smp_operation operations[] = {
    {"+", BINARY(add), .cost = 1, ROUNDS(1, NOT), SHAPE(SUM), SUMMANDS},
    {"-", BINARY(subtract), .cost = 1, ROUNDS(1, NOT), SHAPE(DIFFERENCE), SUMMANDS},
    {"*", BINARY(multiply), .cost = 1, ROUNDS(1, NOT), SHAPE(PRODUCT), FACTORS},
    {"/", BINARY(divide), .cost = 1, ROUNDS(1, NOT), SHAPE(QUOTIENT), FACTORS},
    {"~", UNARY(negate), .cost = 1, SHAPE(NEGATION), FACTORS},
    {"^2", UNARY(square), .cost = 1, ROUNDS(1, NOT), SHAPE(SQUARE), FACTORS},
    {"pow", BINARY(pow), .cost = 20, ROUNDS(2, WITH_BASE), .shape = SMP_SHAPE_POWER, FACTORS},
    {"exp", UNARY(exp), .cost = 2, ROUNDS(2, NOT), SHAPE(BEND)},
    {"log", UNARY(log), .cost = 2, ROUNDS(4, NOT), .wants = SMP_WANT_LOG},
    {"ln", UNARY(log), .cost = 2, ROUNDS(4, NOT), .wants = SMP_WANT_LOG},
    {"log2", UNARY(log2), .cost = 4, ROUNDS(8, NOT), .wants = SMP_WANT_LOG},
    {"log10", UNARY(log10), .cost = 4, ROUNDS(8, NOT), .wants = SMP_WANT_LOG},
    {"log1p", UNARY(log1p), .cost = 3, ROUNDS(6, NOT), EITHER},
    {"expm1", UNARY(expm1), .cost = 3, ROUNDS(6, NOT)},
    {"sqrt", UNARY(sqrt), .cost = 2, ROUNDS(1, NOT), FACTORS},
    {"abs", UNARY(abs), .cost = 1, SHAPE(SIZE), FACTORS},
    {"min", BINARY(min), .cost = 2, SHAPE(EXTREMUM), SUMMANDS},
    {"max", BINARY(max), .cost = 2, SHAPE(EXTREMUM), SUMMANDS},
    {"<", TEST(below), .cost = 1},
    {"<=", TEST(at_most), .cost = 1},
    {">", TEST(above), .cost = 1},
    {">=", TEST(at_least), .cost = 1},
    {"==", TEST(equal), .cost = 1},
    {"!=", TEST(unequal), .cost = 1},
    {"floor", UNARY(floor), .cost = 4, .shape = SMP_SHAPE_STEP},
    {"ceil", UNARY(ceil), .cost = 4, .shape = SMP_SHAPE_STEP},
    {"sin", UNARY(sin), .cost = 8, ROUNDS(2, NOT), SHAPE(PERIODIC)},
    {"cos", UNARY(cos), .cost = 8, ROUNDS(2, NOT), SHAPE(PERIODIC)},
    {"tan", smp_jet_tan, .cost = 40, ROUNDS(1, WITH_RESULT), .shape = SMP_SHAPE_PERIODIC},
    {"asin", smp_jet_asin, .cost = 30, ROUNDS(1, WITH_RESULT)},
    {"acos", smp_jet_acos, .cost = 30, ROUNDS(1, WITH_RESULT)},
    {"atan", smp_jet_atan, .cost = 20, ROUNDS(1, WITH_RESULT)},
    {"sinh", smp_jet_sinh, .cost = 60, ROUNDS(4, WITH_RESULT)},
    {"cosh", smp_jet_cosh, .cost = 30, ROUNDS(4, WITH_RESULT)},
    {"tanh", UNARY(tanh), .cost = 3, ROUNDS(4, NOT)},
    {"asinh", smp_jet_asinh, .cost = 30, ROUNDS(1, WITH_RESULT)},
    {"erf", smp_jet_erf, .cost = 60, ROUNDS(1, WITH_RESULT)},
    {"erfc", smp_jet_erfc, .cost = 60, ROUNDS(8, WITH_RESULT)},
    {"gamma", UNARY(gamma), .cost = 30, ROUNDS(4, AS_GAMMA)},
    {"factorial", UNARY(factorial), .cost = 30, ROUNDS(4, AS_GAMMA)},
    {"choose", BINARY(choose), .cost = 90, ROUNDS(12, AS_GAMMA)},
    {"bell", UNARY(bell), .cost = 3000, ROUNDS(128, AS_GAMMA)},
    {"beta", .binary_jet = smp_jet_beta, .cost = 90, ROUNDS(256, WITH_RESULT)},
    {"lgamma", UNARY(lgamma), .cost = 15, ROUNDS(4, AS_LOGARITHM)},
    {"lbeta", .binary_jet = smp_jet_lbeta, .cost = 90, ROUNDS(256, AS_LOGARITHM)},
    {"lpoisson", BINARY(lpoisson), .cost = 20, ROUNDS(16, AS_LOGARITHM)},
};

const smp_operation *smp_operation_named(const char *name, size_t length)
{
    for (size_t i = 0; i < SMP_COUNT_OF(operations); i++) {
        const char *known = operations[i].name;
        if (*known == *name && (length == 1 || strncmp(known, name, length) == 0) &&
            known[length] == '\0')
            return &operations[i];
    }
    return NULL;
}

/* ---- Running a formula ---- */

static inline void run_binary(const smp_operation *operation, smp_wide operands[2])
{
    smp_wide a = operands[0], b = operands[1];
    switch (operation->shape) {
    case SMP_SHAPE_SUM: *operands = smp_wide_add(a, b); break;
    case SMP_SHAPE_DIFFERENCE: *operands = smp_wide_subtract(a, b); break;
    case SMP_SHAPE_PRODUCT: *operands = smp_wide_multiply(a, b); break;
    default: operate(operation, operands, operands + 1);
    }
}

/* The compiler has made sure that the stack holds what each instruction takes, which the analyser
 * cannot see. */
/* NOLINTBEGIN(clang-analyzer-core.*) */
smp_wide smp_formula_evaluate(const smp_formula *formula, double x)
{
    smp_wide stack[1 + SMP_FORMULA_STACK], *top = stack, variable = smp_wide_of(x);
    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        const smp_operation *operation = at->operation;
        switch (at->opcode) {
        case SMP_OPCODE_CONSTANT: *++top = at->constant; break;
        case SMP_OPCODE_VARIABLE: *++top = variable; break;
        case SMP_OPCODE_IF:
            assert(top > stack + 2);
            top -= 2;
            *top = smp_wide_if(top[0], top[1], top[2]);
            break;
        case SMP_OPCODE_UNARY:
            assert(top > stack);
            operate(operation, top, top);
            break;
        case SMP_OPCODE_BINARY:
            assert(top > stack + 1);
            top--;
            run_binary(operation, top);
            break;
        }
    }
    return *top;
}
/* NOLINTEND(clang-analyzer-core.*) */
