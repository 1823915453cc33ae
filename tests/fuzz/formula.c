/* The formula compiler, and the evaluation of whatever it accepts. */
#include "lib/formula/formula.h"
#include "tests/fuzz/target.h"

#include <string.h>

#define LANDMARKS 8

static const smp_param params[] = {{"m", 2000}, {"n", 15}, {"p", 0.25}, {"tiny", 5e-324}};
static const double points[] = {0, 1, -1, 0.5, 7, -171.5, 1e-300, 0x1p53, 1e308, -INFINITY};

static void evaluate(const smp_formula *formula, double x)
{
    smp_wide y = smp_formula_evaluate(formula, x);
    REQUIRE(smp_is_integer(y.exponent));
    REQUIRE(y.exponent == 0 || (isfinite(y.value) && (y.value != 0 || y.error > 0)));
    REQUIRE(isnan(y.value) || y.error >= 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    const smp_law law = {
        .formula = text,
        .params = params,
        .param_count = COUNT_OF(params),
        .max_length = tight_limits.max_formula,
        .max_depth = tight_limits.max_formula_depth,
    };
    smp_formula *formula;
    smp_error error;
    smp_status status = smp_formula_compile(&formula, &law, 'x', &error);
    if (status == SMP_OK) {
        double landmarks[LANDMARKS];
        REQUIRE(smp_formula_cost(formula) >= 1);
        REQUIRE(smp_formula_landmarks(formula, SMP_ALL_REALS, landmarks, LANDMARKS) <= LANDMARKS);
        for (size_t i = 0; i < COUNT_OF(points); i++) evaluate(formula, points[i]);
    } else {
        problem why;
        REQUIRE(!formula && (status == SMP_ERR_FORMULA || status == SMP_ERR_LIMIT));
        problem_from_library(&why, status, &error);
        require_clear_refusal(&why);
    }
    smp_formula_free(formula);
    free(text);
    return 0;
}
