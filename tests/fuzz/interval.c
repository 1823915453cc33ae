/* The bounds of a formula over a range. They must hold its value at points of that range, as the
 * independent arithmetic of wide numbers gives it, and the rise between two such points. The first
 * three bytes pick the range, and the rest is the formula. */
#include "lib/formula/program.h"
#include "tests/fuzz/target.h"

#include <string.h>

enum { HEADER = 3, POINTS = 5 };

/* The errors of wide numbers are estimates to first order, which hold while they are small. */
#define MAX_ERROR 0x1p-30
#define ERROR_MARGIN 16

static smp_interval range_of(const uint8_t *header)
{
    int octave = header[1] - (header[1] < 128 ? 0 : 256);
    double low = ldexp((int8_t)header[0] / 10.0, abs(octave) < 96 ? octave / 16 : octave * 7);
    return (smp_interval){low, low + ldexp(low == 0 ? 1 : fabs(low), 4 - header[2] / 4)};
}

static bool overlap(smp_interval a, smp_interval b)
{
    return a.low <= b.high && b.low <= a.high;
}

static smp_jet enclose(const smp_formula *formula, smp_interval x)
{
    smp_jet y = smp_formula_enclose(formula, smp_jet_variable(x, 1, false));
    REQUIRE(y.value.low <= y.value.high);
    REQUIRE(!isnan(y.slope.low) && !isnan(y.slope.high));
    REQUIRE(!isnan(y.curvature.low) && !isnan(y.curvature.high));
    return y;
}

/* Whether every subexpression is finite and precise at `x`, and so means the same in both kinds of
 * arithmetic. The code up to any instruction is a formula whose value is that instruction's. */
static bool is_regular_at(const smp_formula *formula, double x)
{
    for (smp_formula part = *formula; part.length > 0; part.length--) {
        smp_wide y = smp_formula_evaluate(&part, x);
        if (!(isfinite(y.value) && y.error <= MAX_ERROR * fabs(y.value) && fabs(y.exponent) < 1e6))
            return false;
        if (y.exponent == 0 && y.error > MAX_ERROR * 0x1p10) return false;
    }
    return true;
}

static void check_range(const smp_formula *formula, smp_interval range)
{
    smp_jet whole = enclose(formula, range);
    smp_interval last_height = SMP_ALL_REALS;
    double last = range.low;

    for (int i = 0; i < POINTS; i++) {
        double x = smp_min(range.low + (range.high - range.low) * i / (POINTS - 1), range.high);
        if (!is_regular_at(formula, x)) continue;
        smp_jet point = enclose(formula, smp_interval_of(x));
        smp_wide y = smp_wide_plain(smp_formula_evaluate(formula, x));
        smp_interval value = smp_interval_around(y.value, ERROR_MARGIN * y.error + DBL_MIN);
        REQUIRE(overlap(point.value, value) && overlap(whole.value, value));
        REQUIRE(whole.undefined != SMP_UNDEFINED);

        smp_interval run = smp_interval_plus(smp_interval_of(x), -last);
        smp_interval rise = smp_interval_subtract(point.value, last_height);
        if (!whole.undefined && smp_interval_is_finite(whole.value))
            REQUIRE(overlap(rise, smp_interval_multiply(whole.slope, run)));
        last = x;
        last_height = point.value;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < HEADER) return 0;
    char *text = strndup((const char *)data + HEADER, size - HEADER);
    const smp_law law = {.formula = text, .logarithmic = true, .max_length = 80};
    smp_formula *formula;
    if (smp_formula_compile(&formula, &law, 'x', NULL) == SMP_OK)
        check_range(formula, range_of(data));
    smp_formula_free(formula);
    free(text);
    return 0;
}
