#include "lib/density/strips.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/laws.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"

#include <stdlib.h>

enum { DRAWS = 200000 };

static double draws[DRAWS];

static smp_density *built(smp_law law)
{
    smp_density *density;
    smp_error error;
    smp_status status = smp_density_new(&density, &law, &error);
    ck_assert_msg(status == SMP_OK, "%s", error.message);
    return density;
}

static void draw(const smp_density *density, smp_rng rng, size_t count, double *out)
{
    uint64_t end = rng.position + count;
    if (smp_density_draw(density, &rng, count, out, NULL) != SMP_OK || rng.position != end)
        ck_abort_msg("a draw failed");
}

static const struct {
    const char *log_pdf;
    double low, high;
} shapes[] = {
    {"-x^2/2", -INFINITY, INFINITY},
    {"-x^2/2", 40, INFINITY},
    {"-((x - 1e6)/1e-2)^2", -INFINITY, INFINITY},
    {"0", 2, 6},
    {"3*x", 0, 1},
    {"min(2*x, -x/3)", -INFINITY, INFINITY},
    {"0.5*log(x) + 4*log(1 - x)", 0, 1},
    {"-x^100", -INFINITY, INFINITY},
    {"log(max(0, 1 - abs(x - 50)))", -INFINITY, INFINITY},
    {"log(x^3/(exp(x) - 1))", 0, INFINITY},
};

/* The strip's roof is above the density, and its sure part below. */
static void check_strip(const smp_strip *strip, const smp_hull *hull, smp_reader *reader)
{
    for (int step = 0; step < 16; step++) {
        double along = (step + 0.5) / (strip->tail ? 2 : 16);
        double at = strip->start + strip->width * along;
        if (at < hull->low || at > hull->high) return;
        double height = smp_point_peek(reader, hull->centre + at, false).height - hull->top;
        double roof = strip->height - (strip->tail ? along : 0);
        if (!(height <= roof + 1e-7 && height >= roof + log(strip->sure) - 1e-7))
            ck_abort_msg("the strip at %g does not hold the density", hull->centre + at);
    }
}

/* These are all that rejection sampling needs in order to be exact. */
START_TEST(strips_have_equal_areas_tile_the_support_and_enclose_the_density)
{
    smp_law law = LOG_LAW(shapes[_i].log_pdf, shapes[_i].low, shapes[_i].high);
    smp_curve curve;
    ck_assert_int_eq(smp_curve_init(&curve, &law, 'x', NULL), SMP_OK);
    double hints[SMP_MAX_HINTS];
    smp_search_range range = {law.low, law.high, hints, smp_curve_hints(&curve, &law, true, hints)};
    smp_reader reader = {.curve = &curve};
    smp_hull hull;
    smp_hull_build(&hull, &reader, &range);
    smp_hull_probe(&hull, &reader, &range);
    ck_assert_int_eq(reader.status, SMP_OK);

    smp_strip strips[SMP_MAX_STRIPS];
    size_t count = smp_strips_lay(strips, &hull);
    double reached[2] = {0, 0}, sure = 0, worst = 0;
    for (const smp_strip *strip = strips; strip < strips + count; strip++) {
        double *end = &reached[strip->width > 0];
        if (strip->start != *end) ck_abort_msg("there is a gap at %g", *end);
        *end += strip->width * (strip->tail ? INFINITY : 1);
        double area = fabs(strip->width) * exp(strip->height);
        worst = fmax(worst, fabs(area / (hull.area / SMP_STRIPS) - 1));
        sure += strip->sure;
        check_strip(strip, &hull, &reader);
    }
    ck_assert_double_lt(worst, 1e-14);
    ck_assert(reached[0] <= hull.low * (1 - 1e-15) && reached[1] >= hull.high * (1 - 1e-15));
    ck_assert_double_gt(sure / (double)count, 0.94);
    smp_curve_release(&curve);
}
END_TEST

typedef struct normal {
    double mean, slope_factor, widening;
    size_t calls;
} normal;

static double normal_pdf(double x, double *slope, void *context)
{
    normal *self = context;
    double z = (x - self->mean) / (1 + self->widening), density = exp(-z * z / 2);
    self->calls++;
    if (slope) *slope = -z * density * self->slope_factor;
    return density;
}

static smp_law normal_law(normal *self)
{
    return (smp_law){.function = normal_pdf,
                     .context = self,
                     .low = -INFINITY,
                     .high = INFINITY,
                     .start = &self->mean,
                     .start_count = 1};
}

/* The tails and the strips' corners are a few percent of the draws, so this takes many. */
START_TEST(a_function_gives_its_law_far_into_the_tails_with_few_calls)
{
    enum { ROUNDS = 25, BINS = 200, PER_UNIT = 20 };
    normal self = {.mean = 1000, .slope_factor = 1};
    smp_density *density = built(normal_law(&self));

    uint64_t tallies[BINS] = {0};
    for (uint64_t round = 0; round < ROUNDS; round++) {
        draw(density, (smp_rng){1, round * DRAWS}, DRAWS, draws);
        for (size_t i = 0; i < DRAWS; i++)
            tallies[(size_t)fmin(BINS - 1, fabs(draws[i] - self.mean) * PER_UNIT)]++;
    }
    double weights[BINS];
    for (int i = 0; i < BINS; i++)
        weights[i] = erfc(i / M_SQRT2 / PER_UNIT) - erfc((i + 1) / M_SQRT2 / PER_UNIT);
    assert_fits(tallies, weights, BINS);
    ck_assert_uint_lt(self.calls, ROUNDS * DRAWS / 100);
    smp_density_free(density);
}
END_TEST

START_TEST(a_wrong_slope_is_refused)
{
    normal self = {.slope_factor = _i ? 1.5 : 0};
    smp_law law = normal_law(&self);
    smp_density *density;
    smp_error error;
    ck_assert_int_eq(smp_density_new(&density, &law, &error), SMP_ERR_NOT_LOG_CONCAVE);
    ck_assert_ptr_nonnull(strstr(error.message, "slope"));
}
END_TEST

START_TEST(a_contradiction_fails_the_draw_and_leaves_the_position)
{
    normal self = {.slope_factor = 1};
    smp_density *density = built(normal_law(&self));
    self.widening = _i ? 0.1 : -0.1;
    smp_rng rng = {3, 5};
    ck_assert_int_eq(smp_density_draw(density, &rng, DRAWS, draws, NULL), SMP_ERR_NOT_LOG_CONCAVE);
    ck_assert_uint_eq(rng.position, 5);
    smp_density_free(density);
}
END_TEST

START_TEST(draws_depend_on_the_position_alone)
{
    enum { COUNT = 3000 };
    smp_law law = LOG_LAW(_i ? "-log1p(x^2)" : "-x^4", -INFINITY, INFINITY);
    uint64_t start = UINT64_MAX - 1000;
    double *pieces = draws + COUNT;

    for (law.kernel = SMP_KERNEL_PORTABLE; law.kernel <= SMP_KERNEL_AVX512; law.kernel++) {
        if (!smp_kernel_available(law.kernel)) continue;
        smp_density *density = built(law);
        if (law.kernel == SMP_KERNEL_PORTABLE) draw(density, (smp_rng){4, start}, COUNT, draws);
        for (size_t done = 0, size = 1; done < COUNT; done += size, size = 2 * size + 1)
            draw(density, (smp_rng){4, start + done}, size, pieces + done);
        ck_assert_mem_eq(pieces, draws, COUNT * sizeof *draws);
        smp_density_free(density);
    }
}
END_TEST

/* Each with the range in which its logarithm bends upwards. */
static const struct {
    const char *pdf;
    double low, high, bend_low, bend_high;
} bends[] = {
    {"1/(1 + x^2)", -0.5, 1.1, 1, 1.1},
    {"exp(-abs(x)) + exp(-(x - 1e9)^2)", -INFINITY, INFINITY, 1e8, 2e9},
    {"exp(-x) + exp(-(log(x) - 3)^2 * 1e10)", 0, 100, 20.08, 20.09},
    {"exp(-x^2/2) * (1 + sin(50*x)/100)", -9, 9, -9, 9},
    {"max(0, 1 - abs(x)) + max(0, 1 - abs(x - 9))", -20, 20, 1, 8},
    {"exp(-abs(x)^0.999)", -INFINITY, INFINITY, -INFINITY, INFINITY},
    {"exp(-x^2) / abs(x - 5)^1e-20", -INFINITY, INFINITY, 4.999, 5.001},
    {"exp(-x^2/2) + exp(-((x - 3)/0.01)^2/2)/1000", -9, 9, 2.9, 3.1},
    {"if(x < 0.3, 1, 2)", 0, 1, 0.299, 0.301},
    {"exp(abs(x - 0.3))", 0, 1, 0.299, 0.301},
};

START_TEST(log_concave_refuses_at_a_bend_what_is_otherwise_drawn)
{
    smp_law law = LAW(bends[_i].pdf, bends[_i].low, bends[_i].high);
    smp_density *density = built(law);
    ck_assert_double_lt(smp_density_summary(density).error_bound, 1e-5);
    smp_density_free(density);

    law.log_concave = true;
    smp_error error;
    ck_assert_int_eq(smp_density_new(&density, &law, &error), SMP_ERR_NOT_LOG_CONCAVE);
    double x = strtod(strstr(error.message, "x = ") + 4, NULL);
    ck_assert_msg(x >= bends[_i].bend_low && x <= bends[_i].bend_high, "%s", error.message);
}
END_TEST

START_TEST(log_concave_accepts_what_is)
{
    smp_law law = LOG_LAW(shapes[_i].log_pdf, shapes[_i].low, shapes[_i].high);
    law.log_concave = true;
    smp_density_free(built(law));
}
END_TEST

static const refusal refusals[] = {
    {"1/x", 0, 1, SMP_ERR_NOT_SUMMABLE, "pole at x = 0"},
    {"exp(x)/x", 0, 1, SMP_ERR_NOT_SUMMABLE, "pole at x = 0"},
    {"1/sin(x)", 1, 3.1415926535897931, SMP_ERR_UNSUPPORTED, "x = 3.14159"},
    {"x/(1 - x^3)", 0, 1, SMP_ERR_NOT_SUMMABLE, "pole at x = "},
    {"1/abs(x^2 - 2)", 0, 2, SMP_ERR_NOT_SUMMABLE, "pole at x = 1.41421"},
    {"1/(x - 0.5)^2", 0, 1, SMP_ERR_NOT_SUMMABLE, "pole at x = 0.5"},
    {"1/(1 + abs(x))", -INFINITY, INFINITY, SMP_ERR_NOT_SUMMABLE, "diverges"},
    {"x^-1.01", 1, INFINITY, SMP_ERR_NOT_SUMMABLE, "0.00083 of the mass"},
    {"exp(-x^2) + 1e-300", 0, INFINITY, SMP_ERR_NOT_SUMMABLE, "an upper bound"},
    {"log(1 + 1/x^2)", 1, INFINITY, SMP_ERR_FORMULA, "log1p(u) for log(1+u)"},
    {"(1 - erf(x))/sqrt(x)", 0, INFINITY, SMP_ERR_FORMULA, "erfc(u) for 1-erf(u)"},
    {"exp(-1e30)", -1e308, 1e308, SMP_ERR_FORMULA, "rounding"},
    {"1 + max(0, -1/x)", -1, 1, SMP_ERR_NOT_SUMMABLE, "pole at x = "},
    {"1 + max(0, 1/(2 - x^2))", 0, 2, SMP_ERR_NOT_SUMMABLE, "pole at x = 1.41421"},
    {"1 + max(0, 1/(x^2 - 2))", 0, 2, SMP_ERR_NOT_SUMMABLE, "pole at x = 1.41421"},
    {"x - floor(x)", 0, 1e6, SMP_ERR_FORMULA, "narrow the support"},
    {"exp(-x^2)*(30 - x)", -INFINITY, INFINITY, SMP_ERR_FORMULA, "negative"},
    {"exp(-x^2)*(x^2 - 1e-12)", -INFINITY, INFINITY, SMP_ERR_FORMULA, "negative"},
    {"1", 0, INFINITY, SMP_ERR_NOT_SUMMABLE, "an upper bound"},
    {"1/(1 + exp(x))", -INFINITY, INFINITY, SMP_ERR_NOT_SUMMABLE, "a lower bound"},
    {"x*exp(-x)", -INFINITY, INFINITY, SMP_ERR_FORMULA, "negative at x = -"},
    {"sqrt(x)*exp(-x)", -INFINITY, INFINITY, SMP_ERR_FORMULA, "NaN"},
    {"-1", 0, 1, SMP_ERR_FORMULA, "negative"},
    {"exp(-(x^2 - 2e8*x + 1e16))", -INFINITY, INFINITY, SMP_ERR_FORMULA, "rounding"},
    {"0", -INFINITY, INFINITY, SMP_ERR_NO_POSITIVE_WEIGHT, "start"},
    {"exp(-(x - 1e18)^2)", -INFINITY, INFINITY, SMP_ERR_UNSUPPORTED, "too narrow"},
    {"1", 2, 2, SMP_ERR_ARGUMENT, "no width"},
};

START_TEST(refusals_name_their_cause)
{
    const refusal *it = &refusals[_i];
    smp_density *density;
    smp_error error;
    smp_status status = smp_density_new(&density, &LAW(it->formula, it->low, it->high), &error);
    assert_refused_as(it, status, &error);
    ck_assert_ptr_null(density);
}
END_TEST

/* Version 1.0.0 missed the negative window, and may have stored the formula. */
START_TEST(a_stored_formula_loads_although_it_is_faulty)
{
    smp_law law = LAW("exp(-x^2/2) - 1e7*max(0, (x^3 - 2)*(2.001 - x^3))", -INFINITY, INFINITY);
    smp_density *density;
    ck_assert_int_eq(smp_density_new(&density, &law, NULL), SMP_ERR_FORMULA);
    law.lenient = true;
    density = built(law);
    ck_assert(isnan(smp_density_summary(density).error_bound) && smp_density_is_classic(density));
    smp_density_free(density);
}
END_TEST

START_TEST(only_a_hull_in_the_first_language_is_classic)
{
    static const char *const formulas[] = {"exp(-x)", "exp(-x)*(x >= 0)", "1/(1 + x^2)"};
    smp_density *density = built(LAW(formulas[_i], 0, INFINITY));
    ck_assert(smp_density_is_classic(density) == (_i == 0));
    smp_density_free(density);
}
END_TEST

START_TEST(the_longest_formula_is_drawn_or_refused)
{
    char *cheap = longest_sum_of("exp(-x^2)"), *costly = longest_sum_of("1/bell(x)");
    smp_density *density = built(LAW(cheap, -INFINITY, INFINITY));
    draw(density, (smp_rng){5, 0}, 1000, draws);
    smp_density_free(density);

    ck_assert_int_eq(smp_density_new(&density, &LAW(costly, 1, 2), NULL), SMP_ERR_LIMIT);
    free(cheap);
    free(costly);
}
END_TEST

START_TEST(every_allocation_can_fail)
{
    const smp_law laws[] = {
        LAW("x*exp(-x)", 0, INFINITY),
        LAW("x^3/(exp(x) - 1)", 0, INFINITY),
        LAW("exp(-x) + max(0, (x - 2.5)*(2.501 - x))*1e8", 0, INFINITY),
        {.family = "beta",
         .params = (smp_param[]){{"a", 0.5}, {"b", 2}},
         .param_count = 2,
         .high = 1},
    };
    faults memory;
    faults_init(&memory);
    smp_law law = laws[_i];
    law.allocator = &memory.allocator;

    smp_density *density;
    for (size_t nth = 1;; nth++) {
        faults_arm(&memory, nth);
        smp_status status = smp_density_new(&density, &law, NULL);
        ck_assert_int_eq(status, memory.fired ? SMP_ERR_NOMEM : SMP_OK);
        if (!memory.fired) break;
        ck_assert(!density && memory.live_bytes == 0);
    }
    ck_assert_uint_eq(smp_density_summary(density).bytes, memory.live_bytes);
    smp_density_free(density);
    ck_assert_uint_eq(memory.live_bytes, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, strips_have_equal_areas_tile_the_support_and_enclose_the_density, 0,
                        COUNT_OF(shapes));
    tcase_add_test(tests, a_function_gives_its_law_far_into_the_tails_with_few_calls);
    tcase_add_loop_test(tests, a_wrong_slope_is_refused, 0, 2);
    tcase_add_loop_test(tests, a_contradiction_fails_the_draw_and_leaves_the_position, 0, 2);
    tcase_add_loop_test(tests, draws_depend_on_the_position_alone, 0, 2);
    tcase_add_loop_test(tests, log_concave_refuses_at_a_bend_what_is_otherwise_drawn, 0,
                        COUNT_OF(bends));
    tcase_add_loop_test(tests, log_concave_accepts_what_is, 0, COUNT_OF(shapes));
    tcase_add_loop_test(tests, refusals_name_their_cause, 0, COUNT_OF(refusals));
    tcase_add_test(tests, a_stored_formula_loads_although_it_is_faulty);
    tcase_add_loop_test(tests, only_a_hull_in_the_first_language_is_classic, 0, 3);
    tcase_add_test(tests, the_longest_formula_is_drawn_or_refused);
    tcase_add_loop_test(tests, every_allocation_can_fail, 0, 4);
}
