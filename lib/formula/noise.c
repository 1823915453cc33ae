/* A bound on the evaluator's rounding errors over a whole range.
 *
 * Jets bound the true formula, but a sampler draws from what the evaluator makes of it. So the code
 * is run once more, on ranges that hold both the true and the evaluated value of each
 * subexpression, with a bound on the distance between the two. An operation passes on its operands'
 * errors by the mean value theorem, and adds its own. If rounding may decide a comparison or a
 * step, the error is the whole jump. */
#include "lib/formula/program.h"
#include "lib/formula/special.h"

/* The compiler has made sure that the stack holds what each instruction takes, which the analyser
 * cannot see. */
/* NOLINTBEGIN(clang-analyzer-core.*) */

#define NARROW 1024   /* a range whose sizes differ by at most this factor */
#define LEAST_LOG 745 /* the size of the least double's logarithm */
#define BASE_GROWTH 32

/* The error at each point is at most `own` times the size there, plus `top` times the largest size.
 * The first survives products and logarithms, and the second survives zeros. */
typedef struct noisy {
    smp_jet range; /* its derivatives say nothing */
    double own, top;
    double denominator; /* it is an integer over one that is no larger than this; or 0 */
} noisy;

typedef struct share {
    double own, top;
} share;

static bool is_exact(const noisy *a)
{
    return a->own == 0 && a->top == 0;
}

static bool is_plain(const smp_jet *a)
{
    return a->form == SMP_FORM_PLAIN;
}

static smp_interval log_sizes(const smp_jet *a)
{
    return is_plain(a) ? smp_interval_log(smp_interval_abs(a->value)) : a->value;
}

static double largest(const smp_jet *a)
{
    return is_plain(a) ? smp_interval_abs(a->value).high : smp_exp(a->value.high);
}

/* A share of a's largest size, as a share of b's. */
static double rebase(double part, const smp_jet *a, const smp_jet *b)
{
    if (part == 0 || smp_jet_is_zero(a)) return 0;
    double ratio = is_plain(a) && is_plain(b) ? largest(a) / largest(b)
                                              : smp_exp(log_sizes(a).high - log_sizes(b).high);
    return isnan(ratio) ? INFINITY : part * smp_max(ratio, 0x1p-200);
}

/* The largest size over the least. */
static double spread(const smp_jet *a)
{
    smp_interval size = smp_interval_abs(a->value);
    return smp_min(is_plain(a) ? size.high / size.low : smp_exp(a->value.high - a->value.low),
                   INFINITY);
}

static double relative_error(const noisy *a)
{
    return a->top == 0 ? a->own : a->own + a->top * spread(&a->range);
}

static double absolute_error(const noisy *a)
{
    return is_exact(a) ? 0 : smp_times(a->own + a->top, largest(&a->range));
}

/* 1, -1, or 0 if it is not known. */
static int sign_of(const smp_jet *a)
{
    if (is_plain(a)) return a->value.low >= 0 ? 1 : a->value.high <= 0 ? -1 : 0;
    return a->form == SMP_FORM_LOG_POSITIVE ? 1 : a->form == SMP_FORM_LOG_NEGATIVE ? -1 : 0;
}

/* ---- The errors that the operands pass on ---- */

/* The most that a term can be, as a share of a sum of terms of its sign. */
static double weight_in(const smp_jet *term, const smp_jet *sum)
{
    return smp_min(rebase(1, term, sum) * spread(sum), 1);
}

/* `sign` is -1 for a difference. Terms of one sign keep their relative errors. */
static void pass_sum(noisy *sum, const noisy *a, const noisy *b, int sign)
{
    if (sign_of(&a->range) * sign_of(&b->range) == sign) {
        const noisy *worse = a->own > b->own ? a : b;
        double least = smp_min(a->own, b->own);
        sum->own = least + (worse->own - least) * weight_in(&worse->range, &sum->range);
        sum->top = smp_min(rebase(a->top, &a->range, &sum->range), a->top) +
                   smp_min(rebase(b->top, &b->range, &sum->range), b->top);
    } else {
        sum->top = rebase(a->own + a->top, &a->range, &sum->range) +
                   rebase(b->own + b->top, &b->range, &sum->range);
    }
}

/* The largest size of a product may be far above its true sizes, so relative errors are better. */
static share as_factor(const noisy *a, const smp_jet *other)
{
    bool gains = a->top > 0 && spread(other) > NARROW && spread(&a->range) <= NARROW;
    return gains ? (share){relative_error(a), 0} : (share){a->own, a->top};
}

static void pass_product(noisy *product, share a, share b)
{
    product->own = a.own + b.own + smp_times(a.own, b.own);
    product->top = smp_times(a.top, 1 + b.own + b.top) + smp_times(b.top, 1 + a.own);
}

static void pass_quotient(noisy *quotient, const noisy *a, const noisy *b)
{
    double error = relative_error(b);
    pass_product(quotient, as_factor(a, &b->range),
                 (share){error < 1 ? error / (1 - error) : INFINITY, 0});
}

/* The operand with its error in place of its slope. The chain rule then gives the result's. */
static smp_jet seeded(const noisy *a)
{
    smp_jet jet = a->range;
    jet.slope = jet.curvature = smp_interval_of(0);
    if (is_exact(a)) return jet;

    double error = is_plain(&jet) ? INFINITY : relative_error(a);
    if (error < 0.5) {
        error *= 1 + 2 * error;
    } else {
        jet = smp_jet_plain(jet);
        error = smp_max(absolute_error(a), DBL_TRUE_MIN); /* it may have underflowed */
    }
    return (smp_jet){
        jet.value, {-error, error}, SMP_ALL_REALS, jet.form, .undefined = jet.undefined};
}

/* Runs any instruction by the chain rule. */
static noisy pass_by_slope(const smp_instruction *at, const noisy *operands)
{
    smp_jet jets[3];
    bool are_exact = true;
    for (size_t i = 0; i < smp_instruction_arity(at); i++) {
        jets[i] = seeded(&operands[i]);
        are_exact &= is_exact(&operands[i]);
    }
    smp_instruction_enclose(at, jets, NULL);
    noisy result = {.range = *jets};
    double error = are_exact || smp_jet_is_zero(jets) ? 0 : smp_interval_abs(jets->slope).high;
    if (error > 0 && is_plain(jets))
        result.top = smp_min(error / largest(jets), INFINITY) + 0x1p-200;
    else if (error > 0)
        result.own = error < 1 ? error * (1 + error) : smp_expm1(error);
    return result;
}

/* Sums and products of plain reals are the most common, and need no jets. */
static smp_jet range_of(const smp_instruction *at, const noisy *operands)
{
    const smp_jet *a = &operands[0].range, *b = &operands[at->opcode == SMP_OPCODE_BINARY].range;
    smp_shape shape = at->opcode == SMP_OPCODE_BINARY ? at->operation->shape : SMP_SHAPE_BEND;
    if (shape >= SMP_SHAPE_SUM && shape <= SMP_SHAPE_PRODUCT && at->wanted_form == SMP_WANT_PLAIN &&
        is_plain(a) && is_plain(b) && !(a->integer && b->integer)) {
        smp_interval value = shape == SMP_SHAPE_PRODUCT ? smp_interval_multiply(a->value, b->value)
                             : shape == SMP_SHAPE_SUM   ? smp_interval_add(a->value, b->value)
                                                        : smp_interval_subtract(a->value, b->value);
        double size = smp_interval_abs(value).high;
        if (size > 0x1p-900 && size < 0x1p900)
            return smp_jet_within(value, SMP_FORM_PLAIN, a->undefined | b->undefined);
    }
    smp_jet jets[3];
    for (size_t i = 0; i < smp_instruction_arity(at); i++) jets[i] = operands[i].range;
    smp_instruction_enclose(at, jets, NULL);
    return *jets;
}

static bool has_exact_sign(const noisy *a)
{
    return a->top == 0 && a->own < 1;
}

/* Runs an instruction, as if it did not round itself. */
static inline noisy pass(const smp_instruction *at, const noisy *operands)
{
    size_t arity = smp_instruction_arity(at);
    const noisy *a = operands, *b = operands + arity - 1;
    smp_shape shape = at->operation ? at->operation->shape : SMP_SHAPE_TEST;
    bool is_decided = (shape == SMP_SHAPE_TEST && has_exact_sign(a)) ||
                      (shape == SMP_SHAPE_STEP && a->denominator > 0) ||
                      (shape == SMP_SHAPE_EXTREMUM && a->top == 0 && b->top == 0);
    bool is_arithmetic = shape >= SMP_SHAPE_SUM && shape <= SMP_SHAPE_SIZE;
    if (!is_decided && !is_arithmetic) return pass_by_slope(at, operands);

    noisy result = {.range = range_of(at, operands)};
    if (at->opcode == SMP_OPCODE_IF) {
        smp_interval taken = smp_jet_is_nonzero(a->range).value;
        for (const noisy *branch = b - (taken.high > 0); branch <= b - (taken.low > 0); branch++) {
            result.own = smp_max(result.own, branch->own);
            result.top = smp_max(result.top, branch->top);
        }
    } else if (shape == SMP_SHAPE_SUM || shape == SMP_SHAPE_DIFFERENCE) {
        pass_sum(&result, a, b, shape == SMP_SHAPE_SUM ? 1 : -1);
    } else if (shape == SMP_SHAPE_PRODUCT || shape == SMP_SHAPE_SQUARE) {
        pass_product(&result, as_factor(a, &b->range), as_factor(b, &a->range));
    } else if (shape == SMP_SHAPE_QUOTIENT) {
        pass_quotient(&result, a, b);
    } else if (shape == SMP_SHAPE_EXTREMUM) {
        result.own = smp_max(a->own, b->own);
    } else if (!is_decided) {
        result.own = a->own;
        result.top = a->top;
    }
    return result;
}

/* ---- An operation's own error ---- */

static bool is_exact_integer(const noisy *a, double limit)
{
    return a->range.integer && is_exact(a) && largest(&a->range) <= limit;
}

static bool is_power_of_two(const noisy *a)
{
    smp_interval value = a->range.value;
    return is_exact(a) && is_plain(&a->range) && value.low == value.high &&
           smp_bits_of(value.low) << (64 - SMP_FRACTION_BITS) == 0;
}

static bool is_free_of_rounding(smp_shape shape, const noisy *a, const noisy *b,
                                const noisy *result)
{
    if (shape == SMP_SHAPE_QUOTIENT) return is_power_of_two(b);
    if (shape == SMP_SHAPE_PRODUCT && (is_power_of_two(a) || is_power_of_two(b))) return true;
    return shape >= SMP_SHAPE_SUM && shape <= SMP_SHAPE_SQUARE && is_exact_integer(result, 0x1p53);
}

static double size_of_logarithm(const smp_jet *a)
{
    smp_interval logs = log_sizes(a);
    return smp_jet_is_zero(a)
               ? 0
               : smp_max(fabs(logs.high), logs.low == -INFINITY ? LEAST_LOG : fabs(logs.low));
}

static double growth_as_gamma(const noisy *a, const noisy *b)
{
    if (is_exact_integer(a, 0x1p52) && is_exact_integer(b, 0x1p52)) return 0;
    double size = largest(&a->range) + largest(&b->range) + 1;
    return size * smp_log(size);
}

static void add_rounding(const smp_operation *operation, const noisy *a, const noisy *b,
                         noisy *result)
{
    double own = operation->roundings * SMP_ROUNDING, absolute = 0;
    smp_jet *range = &result->range;
    switch (operation->grows) {
    case SMP_GROWS_NOT: break;
    case SMP_GROWS_WITH_BASE: own *= BASE_GROWTH + size_of_logarithm(&a->range); break;
    case SMP_GROWS_WITH_RESULT: own *= BASE_GROWTH + size_of_logarithm(range); break;
    case SMP_GROWS_AS_GAMMA: own *= BASE_GROWTH + growth_as_gamma(a, b); break;
    case SMP_GROWS_AS_LOGARITHM: absolute = own * BASE_GROWTH; break;
    }
    /* With a negative operand, the beta function is a ratio of gamma functions. */
    bool is_beta = operation->binary_jet == smp_jet_beta || operation->binary_jet == smp_jet_lbeta;
    if (is_beta && (sign_of(&a->range) < 1 || sign_of(&b->range) < 1)) {
        double size = largest(&a->range) + largest(&b->range) + 1;
        *(absolute > 0 ? &absolute : &own) += 16 * SMP_ROUNDING * size * smp_log(size);
    }
    /* Taking whole turns from an angle errs by a share of the angle. */
    if (operation->shape == SMP_SHAPE_PERIODIC) {
        double angle = largest(&a->range), size = 1 + largest(range);
        absolute = angle <= SMP_MAX_ANGLE ? angle * 0x1p-102 * size * size : size;
    }
    /* A wide number's exponent is itself rounded from 2^53 on. */
    if (!is_plain(range) && isfinite(range->value.high) && fabs(range->value.high) > 0x1p52)
        own = 2;

    if (absolute > 0 && (is_plain(range) || largest(range) > DBL_MIN)) {
        *range = smp_jet_plain(*range);
        range->value = smp_interval_add(range->value, (smp_interval){-absolute, absolute});
        result->top += smp_min(absolute / largest(range), 1);
    }
    result->own += own * (1 + result->own);
    result->top *= 1 + own;
    if (is_plain(range))
        range->value =
            (smp_interval){range->value.low * (range->value.low < 0 ? 1 + 2 * own : 1 - 2 * own),
                           range->value.high * (range->value.high < 0 ? 1 - 2 * own : 1 + 2 * own)};
    else
        range->value =
            smp_interval_add(range->value, (smp_interval){own < 0.5 ? -2 * own : -INFINITY, own});
    range->integer = range->is_shifted_variable = false;
}

/* ---- Running the code ---- */

static noisy of_constant(const smp_instruction *at)
{
    smp_wide value = at->constant;
    if (value.error == 0) return (noisy){.range = at->bounds};
    smp_jet range = smp_jet_from_wide(value);
    if (at->wanted_form == SMP_WANT_LOG) range = smp_jet_prefer_log(range);
    double part = value.error / fabs(value.value);
    return part < 0.5 ? (noisy){range, .own = part / (1 - part)} : (noisy){range, .top = 2};
}

/* A fraction of moderate integers is an integer, or further from one than it is rounded, so floor()
 * and ceil() of it are exact. */
static double denominator_of(smp_shape shape, const noisy *a, const noisy *b)
{
    if (shape == SMP_SHAPE_QUOTIENT)
        return is_exact_integer(a, 0x1p52) && is_exact_integer(b, 0x1p52) ? largest(&b->range) : 0;
    if (shape != SMP_SHAPE_SUM && shape != SMP_SHAPE_DIFFERENCE) return 0;
    double denominator = a->denominator + b->denominator;
    bool has_integer = is_exact_integer(a->denominator > 0 ? b : a, 0x1p52);
    double numerator =
        denominator > 0 ? (largest(&a->range) + largest(&b->range)) * denominator : 0;
    return has_integer &&
                   numerator * (1 + (a->own + a->top + b->own + b->top) / SMP_ROUNDING) < 0x1p50
               ? denominator
               : 0;
}

static noisy run(const smp_instruction *at, const noisy *operands)
{
    const noisy *a = operands, *b = operands + smp_instruction_arity(at) - 1;
    const smp_operation *operation = at->operation;
    noisy result = pass(at, operands);
    if (operation && operation->roundings > 0 &&
        !is_free_of_rounding(operation->shape, a, b, &result))
        add_rounding(operation, a, b, &result);

    result.denominator = operation ? denominator_of(operation->shape, a, b) : 0;

    /* Both values are within the range, whatever else is known. */
    if (!(result.own + result.top < 1)) {
        smp_interval value = result.range.value;
        result.own = 0;
        result.top = value.low == value.high && sign_of(&result.range) ? 0 : 2;
    }
    result.range.slope = result.range.curvature = SMP_ALL_REALS;
    return result;
}

smp_noise smp_formula_noise(const smp_formula *formula, smp_interval range, bool integers)
{
    smp_jet x = smp_jet_variable(range, 1, integers);
    x.slope = x.curvature = SMP_ALL_REALS;
    noisy stack[1 + SMP_FORMULA_STACK], *top = stack;
    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        top = top + 1 - smp_instruction_arity(at);
        if (at->opcode == SMP_OPCODE_CONSTANT)
            *top = of_constant(at);
        else if (at->opcode == SMP_OPCODE_VARIABLE)
            *top = (noisy){.range = x};
        else
            *top = run(at, top);
    }
    if (formula->logarithmic) return (smp_noise){smp_expm1(absolute_error(top)), -INFINITY};
    share law = as_factor(top, &(smp_jet){.value = {0, 1}});
    return (smp_noise){law.own,
                       law.top > 0 ? smp_log(law.top) + log_sizes(&top->range).high : -INFINITY};
}

/* NOLINTEND(clang-analyzer-core.*) */
