#include "lib/formula/formula.h"
#include "tests/unit/support/laws.h"
#include "tests/unit/support/suite.h"

#include <stdlib.h>

static const smp_param params[] = {{"m", 2000}, {"gamma", 3}, {"long_name_2", -0.5}};

static smp_formula *compiled(const char *text)
{
    smp_law law = {.formula = text, .params = params, .param_count = COUNT_OF(params)};
    smp_formula *formula;
    smp_error error;
    smp_status status = smp_formula_compile(&formula, &law, 'x', &error);
    ck_assert_msg(status == SMP_OK, "%s: %s", text, error.message);
    return formula;
}

static smp_wide value_of(const char *text, double x)
{
    smp_formula *formula = compiled(text);
    smp_wide result = smp_formula_evaluate(formula, x);
    smp_formula_free(formula);
    return smp_wide_plain(result);
}

typedef struct example {
    const char *text;
    double x, value;
} example;

static const example exact_examples[] = {
    {"1 + 2 * x - 8 / 4 / 2", 3, 6},
    {"-x^2", 3, -9},
    {"2^x^2", 3, 512},
    {"2**-x", 3, 0.125},
    {"x^-1^2", 4, 0.25},
    {"- -+-x", 3, -3},
    {"(x - 1) - (x - 2)\n", 3, 1},
    {"1.5e1 + .5 + 2. + 25E-2 + 0e999", 0, 17.75},
    {"0.1000000000000000055511151231257827021181583404541015625", 0, 0.1},
    {"gamma * gamma(x) + long_name_2", 5, 71.5},
    {"min(x, 2, 7) + max(1, -x, x)", 3, 5},
    {"(-2)^x + (-1)^(x + 1e15)", 3, -9},
    {"0.5^x", 1000, 0x1p-1000},
    {"factorial(x)", 22, 1124000727777607680000.0},
    {"choose(x, 5)", 52, 2598960},
    {"choose(-3, x)", 3, -10},
    {"choose(10, x) + choose(10, -x) + choose(100, 10 * x)", 11, 0},
    {"bell(x)", 0, 1},
    {"bell(x)", 15, 1382958545},
    {"1 / factorial(x)", -3, 0},
    {"x * log(x) + x^x", 0, 1},
    {"exp(-exp(x))", 1000, 0},
    {"sqrt(x^2)", -1e300, 1e300},
    {"sqrt(1 - 0.1 * x - 1e-17)", 10, 0},
    {"1 / -x", 0, INFINITY},
    {"(x < 3) + 2*(x <= 3) + 4*(x > 3) + 8*(x >= 3) + 16*(x == 3) + 32*(x != 3)", 3, 26},
    {"x + 1 > 2 * x", 0.5, 1},
    {"if(x > 0, sqrt(x), 7) + if(x, 1, log(-1))", -4, 8},
    {"floor(x) + 10 * ceil(x)", -2.5, -23},
    {"floor(exp(-x)) + ceil(exp(-x))", 5000, 1},
    {"log10(x) + log2(x + 24) + ln(1)", 1000, 13},
};

START_TEST(exact_values)
{
    const example *it = &exact_examples[_i];
    double value = value_of(it->text, it->x).value;
    ck_assert_msg(value == it->value, "%s gave %.17g", it->text, value);
}
END_TEST

/* Worked out with mpmath to 50 digits. */
static const example rounded_examples[] = {
    {"exp(-m) * m^x / factorial(x)", 2000, 0.00892024889598624},
    {"exp(-1e12) * 1e12^x / factorial(x)", 1000001000000, 2.419706438622688e-07},
    {"choose(1e6, x) * 0.25^x * 0.75^(1e6 - x)", 250300, 0.0007244907228369943},
    {"x^1000 / (factorial(x) * e * bell(1000))", 190, 0.07207087251235833},
    {"log(bell(x))", 1000000, 10471203.36754008},
    {"bell(x)", 30, 8.467490145118094e+23},
    {"gamma(x)", 0.5, 1.772453850905516},
    {"gamma(x)", -2.5, -0.9453087204829419},
    {"gamma(x)", 170.25, 1.540656022718819e+305},
    {"gamma(x) * x", 1e-200, 1.0},
    {"lgamma(x)", 0.1, 2.252712651734206},
    {"lgamma(x)", 10000000000, 220258509288.81058},
    {"choose(0.5, x)", 40, -0.001125669351568446},
    {"choose(-3, x)", 31, -528.0},
    {"x^-1.5", 1e+15, 3.1622776601683793e-23},
    {"1e-400 * x * 1e500", 3, 3e+100},
    {"log(exp(x) + exp(x + 1))", 100000, 100001.31326168752},
    {"log1p(x) + expm1(x)", 1e-09, 2e-09},
    {"log1p(exp(-x)) * exp(x)", 5000, 1.0},
    {"tanh(x)", 0.3, 0.2913126124515909},
    {"sin(x) + cos(x)", 1, 1.3817732906760363},
    {"erf(x)", 0.5, 0.5204998778130465},
    {"erfc(x) * exp(x^2)", 24, 0.02348754606368264},
    {"erfc(x) * exp(x^2)", 26, 0.021683584850562907},
    {"sqrt(exp(x)) / exp(x / 2)", 10001, 1.0},
    {"tan(x)", 1, 1.5574077246549023},
    {"asin(x) + 2 * acos(x) + 4 * atan(x)", 0.5, 4.472584313994718},
    {"cosh(x) + 2 * sinh(x)", 1, 3.8934830221028465},
    {"asinh(x)", -1e10, -23.7189981105004},
    {"beta(x, 2.5)", 2, 0.11428571428571428},
    {"lpoisson(x, 1e12)", 1000001000000, -15.234449424502197},
    {"lbeta(x, 1)", 1e15, -34.538776394910684},
};

START_TEST(values_are_right_within_the_error_that_they_claim)
{
    const example *it = &rounded_examples[_i];
    smp_wide result = value_of(it->text, it->x);
    double size = fabs(it->value), off = fabs(result.value - it->value);
    ck_assert_msg(off <= result.error + size * SMP_ROUNDING && result.error < 1e-12 * size,
                  "%s gave %.17g +- %g", it->text, result.value, result.error);
}
END_TEST

START_TEST(cancellation_shows_in_the_error)
{
    smp_wide noisy = value_of("(1 + x) - 1", 1e-12);
    ck_assert_double_eq(noisy.error, fabs(noisy.value - 1e-12));
    ck_assert_double_gt(noisy.error, 0);
    ck_assert_double_eq(value_of("(x - 1e15)^2 + 2 * x", 1e15 + 3).error, 0);
    ck_assert_double_infinite(value_of("log(x / (exp(x) - 1))", 1e-20).error);

    smp_wide near_branch_point = value_of("acos(erf(x))", -10);
    ck_assert_double_le(M_PI - near_branch_point.value, near_branch_point.error);

    smp_wide near_pole = value_of("lgamma(x - 1e7)", 1e-9);
    ck_assert_double_le(fabs(near_pole.value + 151180944.7643037), near_pole.error);
}
END_TEST

START_TEST(a_step_that_rounding_decides_has_its_height_as_error)
{
    static const char *const texts[] = {"1 - 0.5^x < 1", "floor(2 - exp(-x))", "ceil(1 + 0.5^x)",
                                        "if(1 + 0.5^x - 1, 2, 1)", "tanh(x) == 1"};
    ck_assert_double_ge(value_of(texts[_i], 100).error, 1);
    ck_assert_double_eq(value_of(texts[_i], 5).error, 0);
}
END_TEST

START_TEST(a_tie_is_never_decided_by_rounding)
{
    static const char *const texts[] = {"sqrt(x)^2 > x", "x / 49 * 49 < x", "1 / (1 / x) != x",
                                        "floor(sqrt(x)^2) - x",
                                        "if(x / 10 + 1 - 1 - x / 10, 1, 0)"};
    for (int x = 1; x < 500; x++) {
        smp_wide result = value_of(texts[_i], x);
        if (fabs(result.value) > result.error) ck_abort_msg("%s at %d", texts[_i], x);
    }
}
END_TEST

START_TEST(what_is_undefined_is_nan)
{
    static const char *const texts[] = {
        "log(x)",     "sqrt(x)",        "x^0.5",          "bell(x)",           "(x + 2) / (x + 2)",
        "0 * log(x)", "max(log(x), 1)", "min(1, log(x))", "choose(log(x), 0)", "1^log(x)",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        ck_assert_msg(isnan(value_of(texts[i], -2).value), "%s is a number", texts[i]);
}
END_TEST

START_TEST(landmarks_are_roots_and_constants)
{
    smp_formula *formula = compiled("abs(3 * x - 12) + x^600 * exp(-x * 8)");
    double points[8];
    size_t count = smp_formula_landmarks(formula, (smp_interval){0, 100}, points, COUNT_OF(points));

    static const double expected[] = {3, 12, 4, 0, 8};
    ck_assert_uint_eq(count, COUNT_OF(expected));
    for (size_t i = 0; i < count; i++) ck_assert_double_eq(points[i], expected[i]);
    smp_formula_free(formula);
}
END_TEST

static const struct {
    const char *text, *message;
} mistakes[] = {
    {"", "column 1: expected a number, a name or '(', but the formula ends"},
    {"exp(-x^2", "column 9: expected ')'"},
    {"exp(-y^2)", "column 6: unknown name 'y'; the variable is x"},
    {"system(x)", "column 1: 'system' is not a function"},
    {"2x", "column 2: expected an operator, but found 'x'; a product needs *"},
    {"x!", "column 2: expected an operator, but found '!'; use factorial()"},
    {"x + * 2", "column 5: expected a number"},
    {"x)", "column 2: expected an operator"},
    {"1.2.3", "column 4: expected an operator"},
    {"exp x", "column 5: expected '('"},
    {"log(x, 2)", "column 6: log takes one argument"},
    {"pow(x)", "column 6: expected ','"},
    {"pow(x, 1, 2)", "column 9: pow takes two arguments"},
    {"x \xE2\x88\x92 1", "column 3: expected an operator, but found '\xE2\x88\x92'; write '-'"},
    {"x \xE2\x99\xA5 1", "column 3: expected an operator, but found the byte 0xE2"},
    {"x\xC2\xB2", "column 2: expected an operator, but found '\xC2\xB2'; write '^2'"},
    {"np.exp(x)", "column 1: unknown name 'np.exp'; write 'exp'"},
    {"1 + Math.exp(x)", "column 5: unknown name 'Math.exp'; write 'exp'"},
    {"scipy.special.gammaln(x)", "write 'lgamma'"},
    {"x * PI", "column 5: unknown name 'PI'; write 'pi'"},
    {"exp(-X)", "column 6: unknown name 'X'; write 'x'"},
    {"x = 1", "column 3: expected an operator, but found '='; write '=='"},
    {"0 < x < 1", "column 7: comparisons cannot be chained"},
    {"if(x, 1)", "column 8: expected ','"},
    {"if(x, 1, 2, 3)", "column 11: if takes three arguments"},
};

START_TEST(mistakes_name_their_column)
{
    smp_formula *formula;
    smp_error error;
    smp_status status = smp_formula_compile(&formula, &LAW(mistakes[_i].text, 0, 0), 'x', &error);
    refusal expected = {mistakes[_i].text, 0, 0, SMP_ERR_FORMULA, mistakes[_i].message};
    assert_refused_as(&expected, status, &error);
    ck_assert_ptr_null(formula);
}
END_TEST

/* Compiles `times` openings, an x, and as many closings. */
static smp_status compile_nested(const char *opening, const char *closing, size_t times,
                                 smp_law law)
{
    char *text = malloc(times * (strlen(opening) + strlen(closing)) + 2), *end = text;
    for (size_t i = 0; i < times; i++) end = stpcpy(end, opening);
    end = stpcpy(end, "x");
    for (size_t i = 0; i < times; i++) end = stpcpy(end, closing);

    smp_formula *formula;
    law.formula = text;
    smp_status status = smp_formula_compile(&formula, &law, 'x', NULL);
    if (formula) smp_formula_evaluate(formula, 0.5);
    smp_formula_free(formula);
    free(text);
    return status;
}

START_TEST(size_is_bounded)
{
    smp_law usual = {0}, generous = {.max_length = SIZE_MAX, .max_depth = SIZE_MAX};
    ck_assert_int_eq(compile_nested("x+x*x^max(x,", ")", 64, usual), SMP_OK);
    ck_assert_int_eq(compile_nested("(", ")", 65, usual), SMP_ERR_LIMIT);
    ck_assert_int_eq(compile_nested("-", "", 4095, usual), SMP_OK);
    ck_assert_int_eq(compile_nested("-", "", 4096, usual), SMP_ERR_LIMIT);
    ck_assert_int_eq(compile_nested("x^", "", 511, usual), SMP_OK);
    ck_assert_int_eq(compile_nested("x^", "", 100000, generous), SMP_ERR_LIMIT);
    ck_assert_int_eq(compile_nested("(", ")", 100000, generous), SMP_ERR_LIMIT);
}
END_TEST

START_TEST(params_are_checked)
{
    static const smp_param bad[] = {{"x", 1},  {"", 1},   {"a b", 1},
                                    {" a", 1}, {"2a", 1}, {"a", NAN}};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        smp_law law = {.formula = "1", .params = (smp_param[]){{"b", 1}, bad[i]}, .param_count = 2};
        smp_formula *formula;
        smp_error error;
        ck_assert_int_eq(smp_formula_compile(&formula, &law, 'x', &error), SMP_ERR_ARGUMENT);
        ck_assert_str_eq(error.argument, "params");
        ck_assert_uint_eq(error.index, 1);
    }
}
END_TEST

static const struct {
    const char *text;
    bool is_proved;
} concavities[] = {
    {"30*x*log(x) - 30*lgamma(x) - 35*x", true},
    {"m*(x/2*log(x/2) - lgamma(x/2)) - 2100*x + log(x)", true},
    {"-(x - 3)^2/2 - lgamma(3*x) - log(x)/2", true},
    /* None of these is concave for all positive x. */
    {"30.000001*x*log(x) - 30*lgamma(x) - 35*x", false},
    {"30*x*log(x) - 30*lgamma(x) - 31*log(x)", false},
    {"lgamma(x) - x*log(x) + 0.75*log(x)", false},
    {"x*log(x) - lgamma(x/2)", false},
    {"-x*lgamma(x) + 3*x^2", false},
    {"lgamma(x)/-2 + x*log(x)", false},
    {"-lgamma(x)^2", false},
    {"log(x)*log(x)", false},
    {"1e-9*x^2 - x", false},
};

START_TEST(terms_prove_concavity_where_lgamma_cancels)
{
    smp_law law = {.formula = concavities[_i].text, .params = params, .param_count = 1};
    for (int logarithmic = 0; logarithmic < 2; logarithmic++) {
        smp_formula *formula;
        law.logarithmic = logarithmic;
        ck_assert_int_eq(smp_formula_compile(&formula, &law, 'x', NULL), SMP_OK);
        ck_assert_int_eq(smp_formula_is_concave_by_terms(formula),
                         logarithmic && concavities[_i].is_proved);
        smp_formula_free(formula);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, terms_prove_concavity_where_lgamma_cancels, 0,
                        COUNT_OF(concavities));
    tcase_add_loop_test(tests, exact_values, 0, COUNT_OF(exact_examples));
    tcase_add_loop_test(tests, values_are_right_within_the_error_that_they_claim, 0,
                        COUNT_OF(rounded_examples));
    tcase_add_test(tests, cancellation_shows_in_the_error);
    tcase_add_test(tests, what_is_undefined_is_nan);
    tcase_add_test(tests, landmarks_are_roots_and_constants);
    tcase_add_loop_test(tests, mistakes_name_their_column, 0, COUNT_OF(mistakes));
    tcase_add_test(tests, size_is_bounded);
    tcase_add_test(tests, params_are_checked);
    tcase_add_loop_test(tests, a_step_that_rounding_decides_has_its_height_as_error, 0, 5);
    tcase_add_loop_test(tests, a_tie_is_never_decided_by_rounding, 0, 5);
}
