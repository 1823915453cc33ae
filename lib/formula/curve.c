#include "lib/formula/curve.h"

#include "lib/base/error.h"
#include "lib/base/kernel.h"

#include <float.h>

/* Nothing is known of a caller's function, so these are guesses. */
enum { FUNCTION_COST = 8 };
#define FUNCTION_ROUNDING 0x1p-44

static smp_status check_law(const smp_law *law, smp_error *error)
{
    if (!law->formula == !law->function)
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "formula",
                        "give a formula, a function or a family");
    if (!(law->low <= law->high) || law->low == INFINITY || law->high == -INFINITY)
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "low",
                        "the support [%g, %g] is empty; give the lower bound first", law->low,
                        law->high);
    if (law->start_count > SMP_MAX_STARTS)
        return SMP_FAIL(error, SMP_ERR_LIMIT, "start",
                        "there are %zu starting points and the limit is %d; one a hump is enough",
                        law->start_count, SMP_MAX_STARTS);
    for (size_t i = 0; i < law->start_count; i++)
        if (!isfinite(law->start[i]))
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "start", i,
                               "a starting point must be a finite number");
    return SMP_OK;
}

smp_status smp_curve_init(smp_curve *curve, const smp_law *law, char variable, smp_error *error)
{
    *curve = (smp_curve){
        .function = law->function,
        .context = law->context,
        .logarithmic = law->logarithmic,
        .variable = variable,
        .cost = FUNCTION_COST,
    };
    smp_status status = check_law(law, error);
    if (status == SMP_OK) status = smp_kernel_choose(law->kernel, &curve->kernel, error);
    if (status != SMP_OK || !law->formula) return status;

    status = smp_formula_compile(&curve->formula, law, variable, error);
    if (status == SMP_OK) curve->cost = smp_formula_cost(curve->formula);
    return status;
}

void smp_curve_release(smp_curve *curve)
{
    smp_formula_free(curve->formula);
}

size_t smp_curve_bytes(const smp_curve *curve)
{
    return curve->formula ? smp_formula_bytes(curve->formula) : 0;
}

smp_wide smp_curve_at(const smp_curve *curve, double x, bool with_slope)
{
    if (curve->formula)
        return smp_formula_evaluate(curve->formula,
                                    smp_wide_normal((smp_wide){.value = x, .slope = with_slope}));

    smp_wide result = {0};
    result.value = curve->function(x, with_slope ? &result.slope : NULL, curve->context);
    if (isfinite(result.value) && result.value != 0) {
        /* Near underflow, a product has lost digits in one factor or another. */
        double least = curve->logarithmic ? FUNCTION_ROUNDING : DBL_MIN;
        result.error = fabs(result.value) * FUNCTION_ROUNDING + least;
    }
    return smp_wide_normal(result);
}

double smp_curve_height(const smp_curve *curve, double x)
{
    double height;
    if (curve->formula && smp_formula_uses_libm(curve->formula)) {
        smp_jet bounds = smp_formula_enclose(curve->formula, smp_jet_of(x));
        height = bounds.undefined == SMP_UNDEFINED ? NAN : smp_interval_middle(bounds.value);
    } else {
        smp_wide value = smp_curve_at(curve, x, false);
        height = smp_wide_plain(curve->logarithmic ? value : smp_wide_log(value)).value;
    }
    return isnan(height) ? -INFINITY : height;
}

size_t smp_curve_hints(const smp_curve *curve, const smp_law *law, bool with_peaks,
                       double out[SMP_MAX_HINTS])
{
    size_t count = 0;
    for (size_t i = 0; i < law->start_count; i++)
        if (law->start[i] >= law->low && law->start[i] <= law->high) out[count++] = law->start[i];
    if (!curve->formula) return count;

    smp_domain domain = {law->low, law->high, .integers = curve->variable == 'k',
                         .skips_peaks = !with_peaks};
    return count +
           smp_formula_landmarks(curve->formula, &domain, out + count, SMP_MAX_HINTS - count);
}

smp_status smp_curve_refuse_value(const smp_curve *curve, double x, smp_error *error)
{
    const char *argument = smp_curve_argument(curve);
    bool negative = smp_curve_at(curve, x, false).value < 0;
    return SMP_FAIL(
        error, SMP_ERR_FORMULA, argument,
        "the %s is %s at %c = %.17g; correct it, or leave that point out of the support", argument,
        negative ? "negative" : "NaN (not a number)", curve->variable, x);
}

smp_status smp_curve_refuse_zero(const smp_curve *curve, smp_error *error)
{
    return SMP_FAIL(error, SMP_ERR_NO_POSITIVE_WEIGHT, smp_curve_argument(curve),
                    "no %c with any mass was found; if there is one, name it in start",
                    curve->variable);
}

smp_status smp_curve_refuse_noise(const smp_curve *curve, double x, smp_error *error)
{
    const char *argument = smp_curve_argument(curve);
    return SMP_FAIL(error, SMP_ERR_FORMULA, argument,
                    "near %c = %.17g the %s is lost in its own rounding errors; rewrite it so that "
                    "no huge terms cancel, and drop constant factors",
                    curve->variable, x, argument);
}

smp_status smp_curve_refuse_width(const smp_curve *curve, double x, smp_error *error)
{
    return SMP_FAIL(
        error, SMP_ERR_UNSUPPORTED, smp_curve_argument(curve),
        "the density is too narrow for the doubles near x = %.17g; draw x less that number", x);
}

smp_status smp_curve_refuse_work(const smp_curve *curve, smp_error *error)
{
    const char *argument = smp_curve_argument(curve);
    return SMP_FAIL(error, SMP_ERR_LIMIT, argument,
                    "the %s takes too much work to explore; simplify it, or narrow the support",
                    argument);
}

smp_status smp_curve_check_draw_work(const smp_curve *curve, double evaluations, smp_error *error)
{
    if (evaluations * (double)curve->cost <= SMP_DRAW_WORK) return SMP_OK;
    const char *argument = smp_curve_argument(curve);
    return SMP_FAIL(error, SMP_ERR_LIMIT, argument,
                    "draws would be too slow, with %.2g evaluations of the %s each; simplify it, "
                    "or change the variable so that it is less often zero",
                    evaluations, argument);
}
