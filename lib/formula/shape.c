/* What can be read off a formula's code: where it may do something sudden, and whether its terms
 * are concave. */
#include "lib/formula/program.h"

#include <assert.h>

/* The compiler has made sure that the stack holds what each instruction takes, which the analyser
 * cannot see. */
/* NOLINTBEGIN(clang-analyzer-core.*) */

/* ---- Landmarks. They guide the proof's splits, and so are part of stream 2. ---- */

/* A subexpression. If it is straight, it is at_zero + slope * x. */
typedef struct part {
    bool is_straight;
    double at_zero, slope;
} part;

typedef struct finder {
    smp_interval range;
    double *points;
    size_t count, capacity;
} finder;

static void collect(finder *self, double point)
{
    if (!isfinite(point) || !smp_interval_has(self->range, point)) return;
    for (size_t i = 0; i < self->count; i++)
        if (self->points[i] == point) return;
    if (self->count < self->capacity) self->points[self->count++] = point;
}

static void collect_root(finder *self, part line)
{
    if (line.is_straight) collect(self, 0 - line.at_zero / line.slope);
}

/* A unary operation gets its operand twice. */
static part combine(finder *self, smp_shape shape, part a, part b)
{
    if (a.is_straight && b.is_straight) {
        if (shape == SMP_SHAPE_SUM) return (part){true, a.at_zero + b.at_zero, a.slope + b.slope};
        if (shape == SMP_SHAPE_DIFFERENCE)
            return (part){true, a.at_zero - b.at_zero, a.slope - b.slope};
        if (shape == SMP_SHAPE_NEGATION) return (part){true, -a.at_zero, -a.slope};
        if (shape == SMP_SHAPE_PRODUCT && (a.slope == 0 || b.slope == 0))
            return (part){true, a.at_zero * b.at_zero, a.slope * b.at_zero + a.at_zero * b.slope};
        if (shape == SMP_SHAPE_QUOTIENT && b.slope == 0)
            return (part){true, a.at_zero / b.at_zero, a.slope / b.at_zero};
    }
    collect_root(self, a);
    collect_root(self, b);
    return (part){.is_straight = false};
}

size_t smp_formula_landmarks(const smp_formula *formula, smp_interval range, double *out,
                             size_t capacity)
{
    finder self = {.range = range, .capacity = capacity};
    self.points = out;
    part stack[1 + SMP_FORMULA_STACK], *top = stack;
    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        part *last = top;
        top = top + 1 - smp_instruction_arity(at);
        if (at->opcode == SMP_OPCODE_CONSTANT) {
            *top = (part){true, smp_wide_plain(at->constant).value, 0};
            collect(&self, top->at_zero);
            collect(&self, -top->at_zero);
        } else if (at->opcode == SMP_OPCODE_VARIABLE) {
            *top = (part){true, 0, 1};
        } else {
            *top =
                combine(&self, at->operation ? at->operation->shape : SMP_SHAPE_BEND, *top, *last);
        }
    }
    collect_root(&self, *top);
    return self.count;
}

/* ---- Concavity where lgamma(x) cancels against x log(x) ----
 *
 * The conditional of a gamma shape is n x log(x) - n lgamma(x) + ..., whose two curvatures agree
 * ever more closely as x grows. Intervals cannot show that their difference is negative. But by
 * Stirling's formula, lgamma(u) is (u - 1/2) log(u) plus a convex function (Binet's, and a line).
 * So the formula is multiplied out into a few kinds of term, and their coefficients cancel exactly.
 */

/* REST is any other function. Its entry bounds that function's curvature. */
typedef enum term { ONE, X, X_SQUARED, LOG_X, X_LOG_X, REST, TERMS } term;

typedef struct expansion {
    smp_interval of[TERMS]; /* each term's coefficient */
} expansion;

static bool has(const expansion *a, term which)
{
    return !smp_interval_is(a->of[which], 0);
}

static bool is_positive_multiple(const expansion *a, term which)
{
    for (term other = ONE; other < TERMS; other++)
        if (other != which && has(a, other)) return false;
    return a->of[which].low > 0;
}

/* Returns TERMS if the product is none of them. */
static term product_of(term a, term b)
{
    if (a == ONE || b == ONE) return a == ONE ? b : a;
    if (a == X && b == X) return X_SQUARED;
    return (a == X && b == LOG_X) || (a == LOG_X && b == X) ? X_LOG_X : TERMS;
}

/* This and the next two put their result into *a, or return false if it has no expansion. */
static bool multiply(expansion *a, const expansion *b)
{
    expansion product = {0};
    for (term i = ONE; i < TERMS; i++) {
        for (term j = ONE; j < TERMS && has(a, i); j++) {
            if (!has(b, j)) continue;
            term to = product_of(i, j);
            if (to == TERMS) return false;
            product.of[to] =
                smp_interval_add(product.of[to], smp_interval_multiply(a->of[i], b->of[j]));
        }
    }
    *a = product;
    return true;
}

static bool apply_unary(const smp_operation *operation, expansion *a)
{
    if (operation->unary_jet == smp_jet_negate) return multiply(a, &(expansion){{{-1, -1}}});
    if (operation->unary_jet == smp_jet_square) return multiply(a, a);
    if (!is_positive_multiple(a, X)) return false;

    smp_interval factor = a->of[X];
    if (operation->unary_jet == smp_jet_log)
        *a = (expansion){{[ONE] = smp_interval_log(factor), [LOG_X] = {1, 1}}};
    else if (operation->unary_jet == smp_jet_lgamma)
        *a = (expansion){{[LOG_X] = {-0.5, -0.5}, [X_LOG_X] = factor, [REST] = {0, INFINITY}}};
    else
        return false;
    return true;
}

static bool apply_binary(const smp_operation *operation, expansion *a, const expansion *b)
{
    if (operation->shape == SMP_SHAPE_PRODUCT) return multiply(a, b);
    for (term i = ONE; i < TERMS; i++) {
        if (operation->shape == SMP_SHAPE_SUM)
            a->of[i] = smp_interval_add(a->of[i], b->of[i]);
        else if (operation->shape == SMP_SHAPE_DIFFERENCE)
            a->of[i] = smp_interval_subtract(a->of[i], b->of[i]);
        else if (operation->shape == SMP_SHAPE_QUOTIENT && is_positive_multiple(b, ONE))
            a->of[i] = smp_interval_divide(a->of[i], b->of[ONE]);
        else
            return false;
    }
    return true;
}

static bool expand(const smp_formula *formula, expansion *out)
{
    expansion stack[1 + SMP_FORMULA_STACK], *top = stack;
    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        switch (at->opcode) {
        case SMP_OPCODE_CONSTANT:
            *++top = (expansion){{[ONE] = smp_jet_plain(at->bounds).value}};
            if (at->bounds.undefined || !smp_interval_is_finite(top->of[ONE])) return false;
            break;
        case SMP_OPCODE_VARIABLE: *++top = (expansion){{[X] = {1, 1}}}; break;
        case SMP_OPCODE_IF: return false;
        case SMP_OPCODE_UNARY:
            assert(top > stack);
            if (!apply_unary(at->operation, top)) return false;
            break;
        case SMP_OPCODE_BINARY:
            assert(top > stack + 1);
            top--;
            if (!apply_binary(at->operation, top, top + 1)) return false;
            break;
        }
    }
    *out = *top;
    return true;
}

bool smp_formula_is_concave_by_terms(const smp_formula *formula)
{
    expansion sum;
    return formula->logarithmic && expand(formula, &sum) && sum.of[X_SQUARED].high <= 0 &&
           sum.of[LOG_X].low >= 0 && sum.of[X_LOG_X].high <= 0 && sum.of[REST].high <= 0;
}

/* NOLINTEND(clang-analyzer-core.*) */
