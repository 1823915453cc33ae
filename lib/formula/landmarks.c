/* Reading off a formula where it might do something sudden. The searches for a hull and a memo
 * start from these points, so all of this is part of stream 1. No proof rests on them. */
#include "lib/formula/program.h"

#include <stdlib.h>

/* The compiler has made sure that the stack holds what each instruction takes, which the analyser
 * cannot see. */
/* NOLINTBEGIN(clang-analyzer-core.*) */

enum {
    /* The search for a summand's peak steps out from the origin by factors of four. */
    FIRST_OCTAVE = -20,
    LAST_OCTAVE = 60,
    GRID_STEPS = (LAST_OCTAVE - FIRST_OCTAVE) / 2 + 1,
    CLIMBING_STEPS = 80, /* enough to narrow a bracket to neighbouring doubles */
    SEARCH_READINGS = 2 * GRID_STEPS + 1 + CLIMBING_STEPS,
    SEARCH_WORK = 1 << 24, /* for all summands together, in additions */
};

typedef enum form {
    FORM_CONSTANT,
    FORM_LINE,
    FORM_GENTLE, /* curved */
    FORM_STEEP,  /* curved by an exponential or the like, and not yet searched for a peak */
} form;

/* A subexpression. */
typedef struct part {
    form form;
    smp_instruction *code; /* its first instruction */
    smp_wide at_zero;      /* of a constant or a line */
} part;

typedef struct finder {
    const smp_domain *domain;
    double *points;
    size_t count, capacity;
    uint64_t work;
} finder;

static void collect(finder *self, double point)
{
    if (!isfinite(point) || point < self->domain->low || point > self->domain->high) return;
    for (size_t i = 0; i < self->count; i++)
        if (self->points[i] == point) return;
    if (self->count < self->capacity) self->points[self->count++] = point;
}

static void collect_root(finder *self, const part *line)
{
    if (line->form == FORM_LINE) collect(self, 0 - line->at_zero.value / line->at_zero.slope);
}

/* Index 0 is the point of the domain nearest to zero. */
static double grid_point(const smp_domain *domain, int index)
{
    double origin = fmax(domain->low, fmin(0, domain->high));
    double out = index == 0 ? 0 : smp_power_of_two(FIRST_OCTAVE + 2 * (abs(index) - 1));
    return fmax(domain->low, fmin(index < 0 ? origin - out : origin + out, domain->high));
}

static double height_at(const smp_formula *summand, const smp_domain *domain, double x)
{
    smp_wide value = smp_formula_evaluate(summand, smp_wide_of(domain->integers ? round(x) : x));
    smp_wide height = smp_wide_plain(smp_wide_log(value));
    return isnan(height.value - height.error) ? -INFINITY : height.value - height.error;
}

/* The peak of a summand with one hump, by Kiefer's golden-section search around the best index. */
static double find_peak(const smp_formula *summand, const smp_domain *domain)
{
    double best = NAN, top = -INFINITY, low = NAN, high = NAN, last = NAN;
    for (int index = -GRID_STEPS; index <= GRID_STEPS; index++) {
        double x = grid_point(domain, index);
        if (x == last) continue;
        double height = height_at(summand, domain, x);
        if (height > top) {
            top = height;
            best = high = x;
            low = isnan(last) ? x : last;
        } else if (last == best) {
            high = x;
        }
        last = x;
    }
    for (int step = 0; step < CLIMBING_STEPS && high - low > (domain->integers ? 1 : 0); step++) {
        double x =
            best + SMP_GOLDEN_SECTION * (high - best > best - low ? high - best : low - best);
        double height = height_at(summand, domain, x), lower = height > top ? best : x;
        if (height > top) {
            top = height;
            best = x;
        }
        *(lower < best ? &low : &high) = lower;
    }
    return best;
}

static void collect_peak(finder *self, const part *summand, const smp_instruction *end)
{
    if (summand->form != FORM_STEEP || self->domain->skips_peaks) return;
    smp_formula alone = {.code = summand->code, .length = (size_t)(end - summand->code)};
    self->work += SEARCH_READINGS * smp_formula_cost(&alone);
    if (self->work <= SEARCH_WORK) collect(self, find_peak(&alone, self->domain));
}

static bool stays_straight(smp_shape shape, form first, form second)
{
    if (first > FORM_LINE || second > FORM_LINE) return false;
    switch (shape) {
    case SMP_SHAPE_SUM:
    case SMP_SHAPE_DIFFERENCE: return true;
    case SMP_SHAPE_PRODUCT: return first == FORM_CONSTANT || second == FORM_CONSTANT;
    case SMP_SHAPE_QUOTIENT: return second == FORM_CONSTANT;
    default: return false;
    }
}

/* Applies the instruction `at` to *first, which is also *second if the operation is unary. */
static void combine(finder *self, const smp_instruction *at, part *first, const part *second)
{
    const smp_operation *operation = at->operation;
    smp_shape shape = operation->shape;
    if (stays_straight(shape, first->form, second->form)) {
        first->form = FORM_LINE;
        first->at_zero = smp_operation_value(operation, first->at_zero, second->at_zero);
        return;
    }
    collect_root(self, first);
    collect_root(self, second);

    bool steep = shape == SMP_SHAPE_STEEP || shape == SMP_SHAPE_POWER ||
                 first->form == FORM_STEEP || second->form == FORM_STEEP;
    if (shape == SMP_SHAPE_SUM || shape == SMP_SHAPE_MAXIMUM) {
        collect_peak(self, first, second->code);
        collect_peak(self, second, at);
        steep = false;
    }
    first->form = steep && shape != SMP_SHAPE_LOGARITHM ? FORM_STEEP : FORM_GENTLE;
}

static void collect_from_parts(finder *self, const smp_formula *formula)
{
    part stack[SMP_FORMULA_STACK], *next = stack;

    for (smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        switch (at->opcode) {
        case SMP_OPCODE_CONSTANT: *next++ = (part){FORM_CONSTANT, at, at->constant}; break;
        case SMP_OPCODE_VARIABLE: *next++ = (part){FORM_LINE, at, {.slope = 1}}; break;
        case SMP_OPCODE_IF:
            next -= 2;
            collect_peak(self, next, next[1].code);
            collect_peak(self, next + 1, at);
            next[-1].form = FORM_GENTLE;
            break;
        case SMP_OPCODE_UNARY: combine(self, at, next - 1, next - 1); break;
        case SMP_OPCODE_BINARY:
            next--;
            combine(self, at, next - 1, next);
            break;
        }
    }
    collect_root(self, next - 1);
}

size_t smp_formula_landmarks(const smp_formula *formula, const smp_domain *domain, double *out,
                             size_t capacity)
{
    finder self = {.domain = domain, .capacity = capacity};
    self.points = out;
    collect_from_parts(&self, formula);

    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        if (at->opcode != SMP_OPCODE_CONSTANT) continue;
        double constant = smp_wide_plain(at->constant).value;
        collect(&self, constant);
        collect(&self, -constant);
    }
    return self.count;
}

/* NOLINTEND(clang-analyzer-core.*) */
