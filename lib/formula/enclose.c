/* Running a compiled formula on jets. */
#include "lib/formula/program.h"

/* The compiler has made sure that the stack holds what each instruction takes, which the analyser
 * cannot see. */
/* NOLINTBEGIN(clang-analyzer-core.*) */

static smp_jet in_form(smp_jet a, smp_wanted_form wanted)
{
    if (wanted == SMP_WANT_PLAIN && a.form != SMP_FORM_PLAIN) return smp_jet_prefer_plain(a);
    if (wanted == SMP_WANT_LOG && a.form == SMP_FORM_PLAIN) return smp_jet_prefer_log(a);
    return a;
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
        case SMP_OPCODE_CONSTANT: at->bounds = in_form(at->bounds, form); break;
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

/* Runs one instruction on the stack whose top is `top`, and returns the new top. */
static inline smp_jet *step(const smp_instruction *at, smp_jet *top, const smp_jet *x)
{
    switch (at->opcode) {
    case SMP_OPCODE_CONSTANT: *++top = at->bounds; break;
    case SMP_OPCODE_VARIABLE: *++top = *x; break;
    case SMP_OPCODE_IF:
        top -= 2;
        *top = smp_jet_if(top[0], top[1], top[2]);
        break;
    case SMP_OPCODE_UNARY: *top = at->operation->unary_jet(*top); break;
    case SMP_OPCODE_BINARY:
        top--;
        *top = at->operation->binary_jet(top[0], top[1]);
        break;
    }
    return top;
}

static smp_jet logarithm_of(const smp_formula *formula, smp_jet result)
{
    return formula->logarithmic ? smp_jet_plain(result) : smp_jet_log(result);
}

smp_jet smp_formula_enclose(const smp_formula *formula, smp_jet x)
{
    smp_jet stack[1 + SMP_FORMULA_STACK], *top = stack;
    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        top = step(at, top, &x);
        bool is_plain = top->form == SMP_FORM_PLAIN;
        if (at->wanted_form == (is_plain ? SMP_WANT_LOG : SMP_WANT_PLAIN))
            *top = in_form(*top, at->wanted_form);
    }
    return logarithm_of(formula, *top);
}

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
    for (int run = 0; run < RUNS; run++) {
        top[run] = step(at, top[run], &x[run]);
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
        if (smp_interval_is_finite(approach->range))
            step_in_all_runs(at, top, x, approach);
        else
            top[NEAR] = step(at, top[NEAR], &x[NEAR]);
        if (at->wanted_form == SMP_WANT_LOG) *top[NEAR] = smp_jet_prefer_log(*top[NEAR]);
    }
    return logarithm_of(formula, *top[NEAR]);
}

/* NOLINTEND(clang-analyzer-core.*) */
