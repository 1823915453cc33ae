/* Reading off a formula where it might do something sudden. */
#include "lib/formula/program.h"

typedef enum degree { DEGREE_CONSTANT, DEGREE_LINEAR, DEGREE_OTHER } degree;

/* A subexpression, with its value and slope at zero unless it is curved. */
typedef struct part {
    degree degree;
    smp_wide at_zero;
} part;

typedef struct collection {
    double *points;
    size_t count, capacity;
} collection;

static void collect(collection *found, double point)
{
    if (!isfinite(point) || found->count == found->capacity) return;
    for (size_t i = 0; i < found->count; i++)
        if (found->points[i] == point) return;
    found->points[found->count++] = point;
}

static void collect_root(collection *found, part line)
{
    if (line.degree == DEGREE_LINEAR) collect(found, 0 - line.at_zero.value / line.at_zero.slope);
}

static bool stays_straight(smp_shape shape, degree first, degree second)
{
    if (first == DEGREE_OTHER || second == DEGREE_OTHER) return false;
    switch (shape) {
    case SMP_SHAPE_SUM: return true;
    case SMP_SHAPE_PRODUCT: return first == DEGREE_CONSTANT || second == DEGREE_CONSTANT;
    case SMP_SHAPE_QUOTIENT: return second == DEGREE_CONSTANT;
    default: return false;
    }
}

/* A line ends where something bends it. A unary operation ignores its second operand. */
static part combine(collection *found, const smp_operation *operation, part first, part second)
{
    if (stays_straight(operation->shape, first.degree, second.degree))
        return (part){DEGREE_LINEAR, operation->unary
                                         ? operation->unary(first.at_zero)
                                         : operation->binary(first.at_zero, second.at_zero)};
    collect_root(found, first);
    collect_root(found, second);
    return (part){.degree = DEGREE_OTHER};
}

/* The compiler has made sure that the stack holds what each instruction takes. */
/* NOLINTBEGIN(clang-analyzer-core.*) */
static void collect_roots(collection *found, const smp_formula *formula)
{
    part stack[SMP_FORMULA_STACK], *next = stack;

    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        switch (at->opcode) {
        case SMP_OPCODE_CONSTANT: *next++ = (part){DEGREE_CONSTANT, at->constant}; break;
        case SMP_OPCODE_VARIABLE: *next++ = (part){DEGREE_LINEAR, {.slope = 1}}; break;
        case SMP_OPCODE_UNARY: next[-1] = combine(found, at->operation, next[-1], next[-1]); break;
        case SMP_OPCODE_BINARY:
            next--;
            next[-1] = combine(found, at->operation, next[-1], next[0]);
            break;
        }
    }
    collect_root(found, next[-1]);
}
/* NOLINTEND(clang-analyzer-core.*) */

size_t smp_formula_landmarks(const smp_formula *formula, double *out, size_t capacity)
{
    collection found = {.capacity = capacity};
    found.points = out;
    collect_roots(&found, formula);

    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++) {
        if (at->opcode != SMP_OPCODE_CONSTANT) continue;
        double constant = smp_wide_plain(at->constant).value;
        collect(&found, constant);
        collect(&found, -constant);
    }
    return found.count;
}
