/* Everything that a formula can do. */
#include "lib/base/size.h"
#include "lib/formula/program.h"

static const smp_operation operations[] = {
    {"+", .binary = smp_wide_add, .cost = 1, .shape = SMP_SHAPE_SUM},
    {"-", .binary = smp_wide_subtract, .cost = 1, .shape = SMP_SHAPE_DIFFERENCE},
    {"~", .unary = smp_wide_negate, .cost = 1, .shape = SMP_SHAPE_DIFFERENCE},
    {"*", .binary = smp_wide_multiply, .cost = 1, .shape = SMP_SHAPE_PRODUCT},
    {"/", .binary = smp_wide_divide, .cost = 1, .shape = SMP_SHAPE_QUOTIENT},
    {"pow", .binary = smp_wide_pow, .cost = 20, .shape = SMP_SHAPE_POWER},
    {"^2", .unary = smp_wide_square, .cost = 1},
    {"exp", .unary = smp_wide_exp, .cost = 2, .shape = SMP_SHAPE_STEEP},
    {"log", .unary = smp_wide_log, .cost = 2, .shape = SMP_SHAPE_LOGARITHM},
    {"log1p", .unary = smp_wide_log1p, .cost = 3, .shape = SMP_SHAPE_LOGARITHM},
    {"expm1", .unary = smp_wide_expm1, .cost = 3, .shape = SMP_SHAPE_STEEP},
    {"sqrt", .unary = smp_wide_sqrt, .cost = 2},
    {"abs", .unary = smp_wide_abs, .cost = 1},
    {"min", .binary = smp_wide_min, .cost = 1, .folds = true},
    {"max", .binary = smp_wide_max, .cost = 1, .shape = SMP_SHAPE_MAXIMUM, .folds = true},
    {"sin", .unary = smp_wide_sin, .cost = 8, .shape = SMP_SHAPE_PERIODIC},
    {"cos", .unary = smp_wide_cos, .cost = 8, .shape = SMP_SHAPE_PERIODIC},
    {"tanh", .unary = smp_wide_tanh, .cost = 3},
    {"erf", .unary = smp_wide_erf, .cost = 5},
    {"erfc", .unary = smp_wide_erfc, .cost = 20, .shape = SMP_SHAPE_STEEP},
    {"gamma", .unary = smp_wide_gamma, .cost = 30, .shape = SMP_SHAPE_STEEP},
    {"lgamma", .unary = smp_wide_lgamma, .cost = 15, .shape = SMP_SHAPE_LOGARITHM},
    {"factorial", .unary = smp_wide_factorial, .cost = 30, .shape = SMP_SHAPE_STEEP},
    {"choose", .binary = smp_wide_choose, .cost = 90, .shape = SMP_SHAPE_STEEP},
    {"bell", .unary = smp_wide_bell, .cost = 3000, .shape = SMP_SHAPE_STEEP},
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
