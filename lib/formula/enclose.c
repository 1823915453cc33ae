/* Running a compiled formula on jets. */
#include "lib/formula/program.h"

/* The compiler has made sure that the stack holds what each instruction takes, which the analyser
 * cannot see. */
/* NOLINTBEGIN(clang-analyzer-core.*) */

static bool is_unwanted(const smp_jet *a, smp_wanted_form wanted)
{
    return wanted == (a->form == SMP_FORM_PLAIN ? SMP_WANT_LOG : SMP_WANT_PLAIN);
}

static smp_jet in_other_form(smp_jet a)
{
    return a.form == SMP_FORM_PLAIN ? smp_jet_prefer_log(a) : smp_jet_prefer_plain(a);
}

static uint8_t form_of_operand(smp_wanted_form rule, uint8_t of_result)
{
    if (rule == SMP_WANT_AS_FACTOR) return of_result;
    if (rule != SMP_WANT_AS_SUMMAND) return (uint8_t)rule;
    return of_result == SMP_WANT_PLAIN ? SMP_WANT_PLAIN : SMP_WANT_EITHER;
}

/* Read backwards, the code names each operation before its operands. */
void smp_formula_choose_forms(smp_formula *formula)
{
    uint8_t stack[SMP_FORMULA_STACK], *next = stack;
    *next++ = formula->logarithmic ? SMP_WANT_PLAIN : SMP_WANT_LOG;

    for (smp_instruction *at = formula->code + formula->length; at-- > formula->code;) {
        uint8_t form = at->wanted_form = *--next;
        switch (at->opcode) {
        case SMP_OPCODE_CONSTANT:
            if (is_unwanted(&at->bounds, form)) at->bounds = in_other_form(at->bounds);
            break;
        case SMP_OPCODE_VARIABLE: break;
        case SMP_OPCODE_IF:
            *next++ = SMP_WANT_EITHER;
            *next++ = form;
            *next++ = form;
            break;
        case SMP_OPCODE_UNARY: *next++ = form_of_operand(at->operation->wants, form); break;
        case SMP_OPCODE_BINARY:
            form = form_of_operand(at->operation->wants, form);
            *next++ = form;
            *next++ = at->operation->shape == SMP_SHAPE_POWER ? SMP_WANT_PLAIN : form;
            break;
        }
    }
}

/* The result takes the place of the first operand. */
static inline void step(const smp_instruction *at, smp_jet *operands, const smp_jet *x)
{
    switch (at->opcode) {
    case SMP_OPCODE_CONSTANT: *operands = at->bounds; break;
    case SMP_OPCODE_VARIABLE: *operands = *x; break;
    case SMP_OPCODE_IF: *operands = smp_jet_if(operands[0], operands[1], operands[2]); break;
    case SMP_OPCODE_UNARY: *operands = at->operation->unary_jet(*operands); break;
    case SMP_OPCODE_BINARY: *operands = at->operation->binary_jet(operands[0], operands[1]); break;
    }
}

void smp_instruction_enclose(const smp_instruction *at, smp_jet *operands, const smp_jet *x)
{
    step(at, operands, x);
    if (is_unwanted(operands, at->wanted_form)) *operands = in_other_form(*operands);
}

static smp_jet logarithm_of(const smp_formula *formula, smp_jet result)
{
    return formula->logarithmic ? smp_jet_plain(result) : smp_jet_log(result);
}

/* A test takes a logarithm with a finite slope for that of a number that is never zero. But a
 * constant factor that may be zero does not show in the slope, which must then be hidden. */
static bool is_test(const smp_instruction *at)
{
    return at->operation ? at->operation->shape == SMP_SHAPE_TEST : at->opcode == SMP_OPCODE_IF;
}

static bool may_be_zero(smp_jet a)
{
    return a.form == SMP_FORM_PLAIN ? smp_interval_has(a.value, 0) : a.value.low == -INFINITY;
}

/* Bounds on 1/u take the sign of u even where u is zero, but 1/0 is positive. That matters if a
 * zero can have mass: on the integers, or in a step. Such a divisor is made to cross zero. */
static void cross_zero(const smp_instruction *at, smp_jet *operands, bool integers)
{
    smp_shape shape = at->operation->shape;
    if (shape != SMP_SHAPE_QUOTIENT && shape != SMP_SHAPE_POWER) return;
    smp_jet *divisor = &operands[shape == SMP_SHAPE_QUOTIENT];
    if (!(integers || divisor->integer) || !may_be_zero(*divisor) || smp_jet_is_zero(divisor) ||
        (shape == SMP_SHAPE_POWER && smp_jet_is_negative(operands[1]).value.high == 0))
        return;
    if (divisor->form == SMP_FORM_LOG_NEGATIVE) *divisor = smp_jet_plain(*divisor);
    if (divisor->form == SMP_FORM_PLAIN && divisor->value.high == 0) divisor->value.high = DBL_MIN;
}

/* Bounds on 0/u are zero, and those on 0/0 allow for a single point, which has no mass in a
 * density. On the integers, or all over a range, it is a fault. */
static void mark_zero_over_zero(smp_jet operands[2], const smp_jet *x)
{
    smp_jet divisor = operands[1];
    if (!may_be_zero(divisor) || smp_jet_is_nonzero(operands[0]).value.high > 0) return;
    if (smp_jet_is_zero(&divisor) && (x->integer || x->value.low < x->value.high))
        operands[0].undefined = SMP_UNDEFINED;
    if (x->integer || divisor.integer) operands[0].undefined |= SMP_MAYBE_UNDEFINED;
}

smp_jet smp_formula_enclose(const smp_formula *formula, smp_jet x)
{
    smp_jet stack[1 + SMP_FORMULA_STACK], *top = stack;
    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        top = top + 1 - smp_instruction_arity(at);
        if (is_test(at)) top->slope = SMP_ALL_REALS;
        if (at->opcode == SMP_OPCODE_BINARY) {
            if (at->operation->shape == SMP_SHAPE_QUOTIENT) mark_zero_over_zero(top, &x);
            cross_zero(at, top, x.integer);
        }
        smp_instruction_enclose(at, top, &x);
    }
    return logarithm_of(formula, *top);
}

/* ---- Near a pole ---- */

/* The three runs of smp_formula_enclose_approach(): in the logarithm of the distance, at the
 * origin, and over the range between. */
enum { NEAR, AT_ORIGIN, BETWEEN, RUNS };

static bool is_clear_of_zero(smp_interval a)
{
    return smp_interval_is_finite(a) && !smp_interval_has(a, 0);
}

/* If a subexpression is zero at the origin, then by Taylor's theorem it is the distance times some
 * slope that it has in between. If its slope is zero there too, it is the squared distance times
 * half of some curvature. */
static void factor_out_zero(smp_jet *const top[RUNS], smp_approach *approach)
{
    smp_jet *result = top[NEAR];
    const smp_jet *at_origin = top[AT_ORIGIN], *between = top[BETWEEN];
    bool is_exact = smp_jet_is_zero(at_origin);
    if (!is_exact && !(approach->allows_rounding && smp_interval_has(between->value, 0))) return;
    if (result->form != SMP_FORM_PLAIN && smp_interval_is_finite(result->slope)) return;

    bool is_double = is_exact && smp_interval_is(at_origin->slope, 0);
    smp_interval factor = is_double ? smp_interval_times(between->curvature, 0.5) : between->slope;
    if (!is_clear_of_zero(factor)) return;

    approach->was_rounded |= !is_exact;
    smp_jet power = is_double ? smp_jet_square(approach->distance) : approach->distance;
    *result = smp_jet_multiply(power, (smp_jet){.value = factor});
    result->slope = smp_interval_multiply(result->slope, smp_interval_divide(factor, factor));
    result->curvature = SMP_ALL_REALS;
}

/* Runs an instruction in all three runs. At its pole, log1p() is taken apart to show the zero. */
static void step_in_all_runs(const smp_instruction *at, smp_jet *top[RUNS], const smp_jet x[RUNS],
                             smp_approach *approach)
{
    if (at->opcode == SMP_OPCODE_UNARY && at->operation->unary_jet == smp_jet_log1p &&
        top[BETWEEN]->value.low <= -1) {
        for (int run = 0; run < RUNS; run++) *top[run] = smp_jet_add(*top[run], smp_jet_of(1));
        factor_out_zero(top, approach);
        for (int run = 0; run < RUNS; run++) *top[run] = smp_jet_log(*top[run]);
        return;
    }
    for (int run = 0; run < RUNS; run++) top[run] = top[run] + 1 - smp_instruction_arity(at);
    if (is_test(at) && approach->distance.value.low > -INFINITY)
        approach->tests_a_zero |=
            may_be_zero(*top[NEAR]) && smp_jet_is_nonzero(*top[NEAR]).value.high > 0;
    if (is_test(at) && approach->tests_a_zero) top[NEAR]->slope = SMP_ALL_REALS;

    for (int run = 0; run < RUNS; run++) {
        step(at, top[run], &x[run]);
        if (run != NEAR) *top[run] = smp_jet_plain(*top[run]);
    }
    factor_out_zero(top, approach);
}

smp_jet smp_formula_enclose_approach(const smp_formula *formula, smp_approach *approach)
{
    smp_jet distance =
        approach->origin == 0 ? approach->distance : smp_jet_plain(approach->distance);
    const smp_jet x[RUNS] = {
        smp_jet_add(smp_jet_of(approach->origin), distance),
        smp_jet_variable(smp_interval_of(approach->origin), 1, false),
        smp_jet_variable(approach->range, 1, false),
    };
    smp_jet stack[RUNS][1 + SMP_FORMULA_STACK], *top[RUNS] = {stack[0], stack[1], stack[2]};

    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        step_in_all_runs(at, top, x, approach);
        if (at->wanted_form == SMP_WANT_LOG) *top[NEAR] = smp_jet_prefer_log(*top[NEAR]);
    }
    return logarithm_of(formula, *top[NEAR]);
}

/* ---- In a tail ----
 *
 * The value at the tail's start and the slope over the rest bound each subexpression, even where
 * its range is infinite. Slopes by log(x) suit powers, and slopes by x suit exponentials that
 * cancel, so three runs go side by side.
 *
 * A part that has no bound on its slope, such as sin(x), is replaced by an unknown constant within
 * its range. Bounds that hold for every such constant hold for the formula, since at each x it is
 * one of them. */

/* A slope by x, as logs * log(x) + rest. */
typedef struct growth {
    smp_interval logs, rest;
} growth;

typedef struct tail {
    smp_jet start, by_log, by_x;
    double from; /* the least size of x, or 0 in a constant */
    growth of_value, of_log;
} tail;

static bool is_lost(const tail *a)
{
    return a->by_log.slope.low == -INFINITY && a->by_log.slope.high == INFINITY;
}

static tail unknown(double low, double high)
{
    smp_jet constant = {.value = {low, high}};
    return (tail){constant, constant, constant, .from = 0};
}

static smp_interval range_of(const tail *a)
{
    return smp_jet_plain(a->by_log).value;
}

static smp_jet in_form_of(smp_jet a, const smp_jet *model)
{
    return model->form == SMP_FORM_PLAIN ? smp_jet_plain(a) : smp_jet_prefer_log(a);
}

/* What rises is nowhere below its start, and what falls is nowhere above it. */
static void anchor(smp_jet *whole, const smp_jet *start)
{
    smp_jet from = in_form_of(*start, whole);
    if (from.form != whole->form || whole->undefined) return;
    if (whole->slope.low >= 0) whole->value.low = smp_max(whole->value.low, from.value.low);
    if (whole->slope.high <= 0) whole->value.high = smp_min(whole->value.high, from.value.high);
}

/* The slope by log(x) is x times the slope by x. */
static tail reconcile(tail a)
{
    anchor(&a.by_x, &a.start);
    smp_jet other = in_form_of(a.by_x, &a.by_log);
    other.slope = smp_interval_multiply(other.slope, (smp_interval){a.from, INFINITY});
    if (!other.undefined && (a.by_log.undefined || is_lost(&a))) {
        a.by_log = a.by_x;
        a.by_log.slope = smp_interval_multiply(a.by_x.slope, (smp_interval){a.from, INFINITY});
        a.by_log.is_shifted_variable = false;
    } else if (!other.undefined && other.form == a.by_log.form) {
        a.by_log.slope = smp_interval_intersect(a.by_log.slope, other.slope);
    }
    anchor(&a.by_log, &a.start);
    return a;
}

static tail apply(smp_jet (*operation)(smp_jet, smp_jet), tail a, tail b)
{
    return reconcile((tail){operation(a.start, b.start), operation(a.by_log, b.by_log),
                            operation(a.by_x, b.by_x), .from = smp_max(a.from, b.from)});
}

static tail apply_unary(smp_jet (*operation)(smp_jet), tail a)
{
    return (tail){operation(a.start), operation(a.by_log), operation(a.by_x), .from = a.from};
}

static tail size_of(tail a)
{
    return apply_unary(smp_jet_abs, apply_unary(smp_jet_prefer_log, a));
}

/* A bounded part becomes a constant if its slope is lost, or if it levels off, as 1 - exp(-x) does.
 */
static tail settle(tail a)
{
    if (smp_interval_is_finite(a.by_log.slope) || a.by_log.undefined) return a;
    smp_interval range = range_of(&a);
    bool levels_off = smp_interval_abs(range).low > smp_interval_abs(range).high / 2;
    return smp_interval_is_finite(range) && (levels_off || is_lost(&a))
               ? unknown(range.low, range.high)
               : a;
}

/* a + b as a (1 + b / a), where a is the larger at the start: two infinities then need not meet. */
static tail sum_by_ratio(tail a, tail b)
{
    bool in_order = size_of(a).start.value.low >= size_of(b).start.value.low;
    tail lead = apply_unary(smp_jet_prefer_log, in_order ? a : b);
    tail ratio = apply(smp_jet_divide, in_order ? b : a, lead);
    tail factor = apply(smp_jet_add, unknown(1, 1), ratio);
    if (!smp_interval_has(range_of(&factor), 0)) factor = settle(factor);
    return apply(smp_jet_multiply, lead, factor);
}

static bool may_be_negative(const tail *a)
{
    return smp_jet_is_negative(a->by_log).value.high > 0;
}

/* For a sum of `a` and `b`, or a choice between them: some share of |a| + |b|. */
static tail majorant(tail a, tail b)
{
    tail share = unknown(may_be_negative(&a) || may_be_negative(&b) ? -1 : 0, 1);
    return apply(smp_jet_multiply, apply(smp_jet_add, size_of(a), size_of(b)), share);
}

/* Another form of an instruction whose `result` has lost its slope, or else that result. */
static tail rewrite(const smp_instruction *at, const tail *operands, tail result)
{
    if (at->opcode == SMP_OPCODE_IF) return majorant(operands[1], operands[2]);
    smp_shape shape = at->operation->shape;
    tail a = operands[0], b = operands[at->opcode == SMP_OPCODE_BINARY];
    if (shape == SMP_SHAPE_DIFFERENCE) b = apply_unary(smp_jet_negate, b);

    if (shape == SMP_SHAPE_SUM || shape == SMP_SHAPE_DIFFERENCE) {
        result = sum_by_ratio(a, b);
        return is_lost(&result) ? majorant(a, b) : result;
    }
    if (shape == SMP_SHAPE_EXTREMUM) return majorant(a, b);
    if (shape == SMP_SHAPE_STEP && !smp_interval_is_finite(range_of(&a))) {
        result = apply(smp_jet_add, a, unknown(-1, 1));
        return is_lost(&result) ? sum_by_ratio(a, unknown(-1, 1)) : result;
    }
    if (shape == SMP_SHAPE_POWER && may_be_negative(&a))
        return apply(smp_jet_multiply, apply(smp_jet_pow, size_of(a), b), unknown(-1, 1));
    return result;
}

/* As in log(x) + sqrt(x), whose logarithm has a slope that may be zero. */
static bool is_plain_sum(const smp_instruction *at, const smp_jet *operands)
{
    if (at->opcode != SMP_OPCODE_BINARY || at->wanted_form != SMP_WANT_PLAIN) return false;
    smp_shape shape = at->operation->shape;
    return (shape == SMP_SHAPE_SUM || shape == SMP_SHAPE_DIFFERENCE) &&
           (operands[0].form == SMP_FORM_PLAIN) != (operands[1].form == SMP_FORM_PLAIN) &&
           !smp_interval_is_finite(operands[operands[0].form != SMP_FORM_PLAIN].value);
}

/* The slope of lgamma(x) grows as log(x), so in gamma(x + 3) / gamma(x) two infinities meet. The
 * multiples of log(x) are therefore counted apart, where they cancel exactly. */

static growth plus(growth a, growth b)
{
    return (growth){smp_interval_add(a.logs, b.logs), smp_interval_add(a.rest, b.rest)};
}

static growth minus(growth a, growth b)
{
    return plus(a, (growth){smp_interval_negate(b.logs), smp_interval_negate(b.rest)});
}

static growth times(growth a, smp_interval factor)
{
    return (growth){smp_interval_multiply(a.logs, factor), smp_interval_multiply(a.rest, factor)};
}

static bool has_logs(growth a)
{
    return !smp_interval_is(a.logs, 0);
}

/* A subexpression by its value at the start, and its slopes by x from there on. */
typedef struct ramp {
    smp_interval start, slope;
    double from;
} ramp;

static ramp ramp_of(const tail *a)
{
    return (ramp){smp_jet_plain(a->start).value,
                  has_logs(a->of_value) ? SMP_ALL_REALS : a->of_value.rest, a->from};
}

/* Bounds on a / x, which is a weighted mean of its value at the start and of a's slopes. */
static smp_interval per_x(ramp a)
{
    return smp_interval_hull(smp_interval_divide(a.start, smp_interval_of(a.from)), a.slope);
}

/* log(a) itself, written as a growth. */
static growth logarithm(ramp a)
{
    return (growth){{1, 1}, per_x(a).low > 0 ? smp_interval_log(per_x(a)) : SMP_ALL_REALS};
}

/* Of lgamma(a) and lgamma(a + 1), whose derivatives are within 1 / a of log(a). */
static growth of_lgamma(ramp a)
{
    double error = smp_interval_abs(smp_interval_inverse(a.start)).high;
    return times(plus(logarithm(a), (growth){.rest = {-error, error}}), a.slope);
}

static growth of_choose(ramp n, ramp k)
{
    ramp rest = {smp_interval_subtract(n.start, k.start), smp_interval_subtract(n.slope, k.slope),
                 n.from};
    return minus(of_lgamma(n), plus(of_lgamma(k), of_lgamma(rest)));
}

/* Of b log(a). */
static growth of_power(ramp a, ramp b)
{
    smp_interval ratio = smp_interval_divide(per_x(b), per_x(a));
    return plus(times(logarithm(a), b.slope),
                (growth){.rest = smp_interval_multiply(ratio, a.slope)});
}

static const growth any_growth = {.rest = {-INFINITY, INFINITY}};

/* These two give the growth of a result and of its logarithm, where a rule applies. A unary
 * operation gets its operand twice. */
static growth growth_of_value(const smp_operation *operation, const tail *a, const tail *b)
{
    smp_shape shape = operation->shape;
    if (shape == SMP_SHAPE_SUM) return plus(a->of_value, b->of_value);
    if (shape == SMP_SHAPE_DIFFERENCE) return minus(a->of_value, b->of_value);
    if (shape == SMP_SHAPE_NEGATION) return minus((growth){0}, a->of_value);
    if (shape == SMP_SHAPE_PRODUCT && smp_jet_is_constant(&a->by_x))
        return times(b->of_value, range_of(a));
    if (shape == SMP_SHAPE_PRODUCT && smp_jet_is_constant(&b->by_x))
        return times(a->of_value, range_of(b));
    if (shape == SMP_SHAPE_QUOTIENT && smp_jet_is_constant(&b->by_x))
        return times(a->of_value, smp_interval_inverse(range_of(b)));
    if (operation->unary_jet == smp_jet_log) return a->of_log;
    return operation->unary_jet == smp_jet_lgamma ? of_lgamma(ramp_of(a)) : any_growth;
}

static growth growth_of_log(const smp_operation *operation, const tail *a, const tail *b)
{
    smp_shape shape = operation->shape;
    if (shape == SMP_SHAPE_PRODUCT || shape == SMP_SHAPE_SQUARE) return plus(a->of_log, b->of_log);
    if (shape == SMP_SHAPE_QUOTIENT) return minus(a->of_log, b->of_log);
    if (shape == SMP_SHAPE_POWER)
        return smp_jet_is_constant(&b->by_x) ? times(a->of_log, range_of(b))
                                             : of_power(ramp_of(a), ramp_of(b));
    if (operation->unary_jet == smp_jet_exp) return a->of_value;
    if (operation->binary_jet == smp_jet_choose) return of_choose(ramp_of(a), ramp_of(b));
    bool is_gamma =
        operation->unary_jet == smp_jet_gamma || operation->unary_jet == smp_jet_factorial;
    return is_gamma ? of_lgamma(ramp_of(a)) : any_growth;
}

static growth better_of(smp_interval slope, growth derived)
{
    bool gains = !smp_interval_is_finite(slope) && smp_interval_is_finite(derived.rest);
    return gains ? derived : (growth){.rest = slope};
}

/* Gives the result its growths, and narrows its slope by x with them. */
static void count_logs(const smp_instruction *at, const tail *operands, tail *result)
{
    smp_jet *whole = &result->by_x, in_logs = smp_jet_prefer_log(*whole);
    growth of_value = any_growth, of_log = any_growth;
    if (at->operation && !whole->undefined) {
        const tail *last = operands + smp_instruction_arity(at) - 1;
        of_value = growth_of_value(at->operation, operands, last);
        of_log = growth_of_log(at->operation, operands, last);
    }
    result->of_value = better_of(smp_jet_plain(*whole).slope, of_value);
    result->of_log =
        better_of(in_logs.form == SMP_FORM_PLAIN ? SMP_ALL_REALS : in_logs.slope, of_log);

    growth own = whole->form == SMP_FORM_PLAIN ? result->of_value : result->of_log;
    smp_interval logs = smp_interval_log((smp_interval){result->from, INFINITY});
    whole->slope = smp_interval_intersect(
        whole->slope, smp_interval_add(smp_interval_multiply(own.logs, logs), own.rest));
}

static bool has_gamma(const smp_formula *formula)
{
    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++)
        if (at->operation && at->operation->grows >= SMP_GROWS_AS_GAMMA) return true;
    return false;
}

/* Another way to bound a result whose slope is lost, or else that result settled. */
static tail recover(const smp_instruction *at, const tail *operands, tail result)
{
    bool has_cancelled = has_logs(operands->of_value) && smp_interval_is_finite(result.by_x.slope);
    if (is_lost(&result) && !has_cancelled) {
        tail other = rewrite(at, operands, result);
        if (!is_lost(&other)) return other;
    }
    return settle(result);
}

static bool is_infinite(const smp_jet *a)
{
    return a->value.low == INFINITY || (a->form == SMP_FORM_PLAIN && a->value.high == -INFINITY);
}

static tail step_in_tail(const smp_instruction *at, const tail *operands, const tail *x,
                         bool counts_logs)
{
    smp_jet start[3], by_log[3], by_x[3];
    for (size_t i = 0; i < smp_instruction_arity(at); i++) {
        start[i] = operands[i].start;
        by_log[i] = operands[i].by_log;
        by_x[i] = operands[i].by_x;
    }
    if (is_test(at) && may_be_zero(*start)) by_log->slope = by_x->slope = SMP_ALL_REALS;
    smp_instruction_enclose(at, start, &x->start);
    smp_instruction_enclose(at, by_x, &x->by_x);

    /* A pole at the start has the sign of 1 / 0, which may not be its sign in the tail. */
    if (is_infinite(start) && !is_infinite(by_x))
        *start = smp_jet_within(SMP_ALL_REALS, SMP_FORM_PLAIN, start->undefined);
    if (is_plain_sum(at, by_log)) {
        by_log[0] = smp_jet_plain(by_log[0]);
        by_log[1] = smp_jet_plain(by_log[1]);
    }
    step(at, by_log, &x->by_log);
    if (at->wanted_form == SMP_WANT_LOG) *by_log = smp_jet_prefer_log(*by_log);
    tail result = {*start, *by_log, *by_x, .from = x->from};
    if (counts_logs) count_logs(at, operands, &result);
    if (at->opcode == SMP_OPCODE_VARIABLE) result.of_value.rest = x->by_x.slope;
    if (smp_instruction_arity(at) == 0 || smp_jet_is_zero(by_log)) return result;

    tail best = recover(at, operands, reconcile(result));
    best.of_value = result.of_value;
    best.of_log = result.of_log;
    return best;
}

smp_jet smp_formula_enclose_tail(const smp_formula *formula, double start, bool integers)
{
    smp_interval sizes = {fabs(start), INFINITY};
    smp_interval range = start > 0 ? sizes : smp_interval_negate(sizes);
    tail x = {
        .start = smp_jet_variable(smp_interval_of(start), 0, integers),
        .by_log = {smp_interval_log(sizes),
                   {1, 1},
                   .integer = integers,
                   .form = start > 0 ? SMP_FORM_LOG_POSITIVE : SMP_FORM_LOG_NEGATIVE},
        .by_x = smp_jet_variable(range, copysign(1, start), integers),
        .from = sizes.low,
    };
    x.by_log.curvature = x.by_x.curvature = SMP_ALL_REALS; /* which is not needed */

    bool counts_logs = has_gamma(formula);
    tail stack[1 + SMP_FORMULA_STACK], *top = stack;
    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        top = top + 1 - smp_instruction_arity(at);
        *top = step_in_tail(at, top, &x, counts_logs);
    }
    *top = reconcile(apply_unary(formula->logarithmic ? smp_jet_plain : smp_jet_prefer_log, *top));
    smp_jet whole = logarithm_of(formula, top->by_log), bounds = logarithm_of(formula, top->start);
    if (whole.value.high == -INFINITY) return whole;

    /* A part that may be negative counts as zero, so the law is still at most the size. */
    bounds.undefined = whole.undefined;
    if (whole.undefined && !formula->logarithmic) {
        whole = smp_jet_log(size_of(*top).by_log);
        bounds.value = (smp_interval){-INFINITY, smp_jet_log(size_of(*top).start).value.high};
    }
    bounds.slope = whole.undefined ? SMP_ALL_REALS : whole.slope;

    /* A zero at the start says nothing of the rest, unless the slope is bounded. */
    if (bounds.value.high == -INFINITY && bounds.slope.high == INFINITY)
        bounds.value.high = INFINITY;
    return bounds;
}

/* NOLINTEND(clang-analyzer-core.*) */
