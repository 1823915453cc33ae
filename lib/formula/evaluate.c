/* Running a compiled formula on wide numbers. */
#include "lib/formula/program.h"

/* The compiler has made sure that the stack holds what each instruction takes, which the analyser
 * cannot see. */
/* NOLINTBEGIN(clang-analyzer-core.*) */

enum {
    LEVELS = 3,              /* an oscillation is held at 1, -1 or 0 */
    MAX_PHASES = 81,         /* four oscillations take every combination; more reuse them */
    TRUE_PHASE = MAX_PHASES, /* holds nothing */
};

size_t smp_formula_bytes(const smp_formula *formula)
{
    return sizeof *formula + formula->capacity * sizeof *formula->code;
}

bool smp_formula_is_classic(const smp_formula *formula)
{
    return !formula->has_extension;
}

bool smp_formula_uses_libm(const smp_formula *formula)
{
    return formula->uses_libm;
}

uint64_t smp_formula_cost(const smp_formula *formula)
{
    uint64_t cost = 1;
    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++)
        if (at->opcode >= SMP_OPCODE_UNARY) cost += at->operation->cost;
    return cost;
}

unsigned smp_formula_phases(const smp_formula *formula)
{
    unsigned phases = 1;
    for (size_t i = 0; i < formula->length && phases < MAX_PHASES; i++)
        if (formula->code[i].oscillates) phases *= LEVELS;
    return phases > 1 ? phases : 0;
}

/* A phase has a ternary digit for each oscillation. Takes the lowest and rotates it to the top. */
static double next_level(unsigned *phase)
{
    static const double levels[LEVELS] = {1, -1, 0};
    unsigned digit = *phase % LEVELS;
    *phase = *phase / LEVELS + digit * (MAX_PHASES / LEVELS);
    return levels[digit];
}

/* Within its first period a wave is a shape rather than an oscillation, as in sin(1 / k). */
static smp_wide fixed_oscillation(smp_wide angle, smp_wide result, double level)
{
    return fabs(smp_wide_plain(angle).value) > 2 * M_PI ? smp_wide_of(level) : result;
}

static smp_wide fixed_sign(smp_wide result, double level)
{
    return level < 0 ? smp_wide_negate(smp_wide_abs(result)) : smp_wide_abs(result);
}

static inline smp_wide run(const smp_formula *formula, smp_wide x, unsigned phase)
{
    smp_wide stack[SMP_FORMULA_STACK], *next = stack;
    bool holding = phase != TRUE_PHASE;

    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        switch (at->opcode) {
        case SMP_OPCODE_CONSTANT: *next++ = at->constant; break;
        case SMP_OPCODE_VARIABLE: *next++ = x; break;
        case SMP_OPCODE_IF:
            next -= 2;
            next[-1] = smp_wide_if(next[-1], next[0], next[1]);
            break;
        case SMP_OPCODE_UNARY: {
            smp_wide operand = next[-1];
            next[-1] = at->operation->unary ? at->operation->unary(operand)
                                            : smp_operation_value(at->operation, operand, operand);
            if (holding && at->oscillates)
                next[-1] = fixed_oscillation(operand, next[-1], next_level(&phase));
            break;
        }
        case SMP_OPCODE_BINARY:
            next--;
            next[-1] = at->operation->binary
                           ? at->operation->binary(next[-1], next[0])
                           : smp_operation_value(at->operation, next[-1], next[0]);
            if (holding && at->oscillates) next[-1] = fixed_sign(next[-1], next_level(&phase));
            break;
        }
    }
    return next[-1];
}

smp_wide smp_formula_evaluate(const smp_formula *formula, smp_wide x)
{
    return run(formula, x, TRUE_PHASE);
}

smp_wide smp_formula_envelope(const smp_formula *formula, smp_wide x)
{
    smp_wide envelope = smp_wide_of(NAN);
    for (unsigned phase = smp_formula_phases(formula); phase-- > 0;) {
        smp_wide height = run(formula, x, phase);
        if (isnan(height.value)) continue;
        envelope = isnan(envelope.value) ? height : smp_wide_max(envelope, height);
    }
    return envelope;
}

/* NOLINTEND(clang-analyzer-core.*) */
