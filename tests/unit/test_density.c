#include "lib/law/density.h"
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

/* The density lies within the column's bounds, and these between its two tiles. */
static void check_column(const smp_density *density, size_t i)
{
    const smp_column *column = &density->tiles.columns[i];
    const smp_upper_tile *tile = &density->tiles.uppers[i];
    for (int step = 0; step < 16; step++) {
        double along = (step + 0.5) / 16, x = column->start + column->width * along;
        double height = smp_curve_height(&density->curve, x).value - tile->top;
        double lower = tile->lower[0] * (1 - along) + tile->lower[1] * along;
        double upper = tile->upper[0] * (1 - along) + tile->upper[1] * along;
        const double rising[] = {log(tile->floor), lower, height, upper, log(tile->ceiling)};
        for (size_t j = 1; j < COUNT_OF(rising); j++)
            if (!(rising[j - 1] <= rising[j] + 1e-6))
                ck_abort_msg("the column at %.17g does not hold the density", x);
    }
}

/* These are all that rejection sampling needs in order to be exact. */
START_TEST(tiles_enclose_the_density_and_cover_its_mass)
{
    smp_density *density = built(LOG_LAW(shapes[_i].log_pdf, shapes[_i].low, shapes[_i].high));
    const smp_tiles *tiles = &density->tiles;
    double sure = 0, all = 0;
    for (size_t i = 0; i < tiles->column_count; i++) {
        check_column(density, i);
        const smp_column *column = &tiles->columns[i];
        const smp_upper_tile *tile = &tiles->uppers[i];
        double unit = column->width * exp(tile->top - tiles->total);
        sure += tile->floor * unit;
        all += tile->ceiling * unit;
        if (i == 0) continue;
        double end = column[-1].start + column[-1].width, gap = fabs(column->start - end);
        double height = smp_curve_height(&density->curve, end + gap / 2).value - tiles->total;
        if (gap > 1e-15 * fabs(end) && gap * exp(height) > 1e-15)
            ck_abort_msg("there is a gap at %.17g", end);
    }
    ck_assert_double_gt(sure / all, 0.94);
    smp_density_free(density);
}
END_TEST

typedef struct normal {
    double mean, widening;
    size_t calls;
} normal;

static double normal_pdf(double x, double *slope, void *context)
{
    (void)slope;
    normal *self = context;
    double z = (x - self->mean) / (1 + self->widening);
    self->calls++;
    return exp(-z * z / 2);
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

/* The tails and the upper tiles are a few percent of the draws, so this takes many. */
START_TEST(a_function_gives_its_law_far_into_the_tails_with_few_calls)
{
    enum { ROUNDS = 25, BINS = 200, PER_UNIT = 20 };
    normal self = {.mean = 1000};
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

START_TEST(a_contradiction_fails_the_draw_and_leaves_the_position)
{
    normal self = {0};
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
    {"exp(-x)", -INFINITY, INFINITY, SMP_ERR_NOT_SUMMABLE, "the support [0, null] is accepted"},
    {"1/x^2", 0, INFINITY, SMP_ERR_NOT_SUMMABLE, "the support [0.9, null] is accepted"},
    {"-x*exp(x)", -INFINITY, INFINITY, SMP_ERR_FORMULA, "the support [null, 0] is accepted"},
    {"-1", 0, 1, SMP_ERR_FORMULA, "negative"},
    {"exp(-(x^2 - 2e8*x + 1e16))", -INFINITY, INFINITY, SMP_ERR_FORMULA, "rounding"},
    {"0", -INFINITY, INFINITY, SMP_ERR_NO_POSITIVE_WEIGHT, "zero on the whole support"},
    {"exp(-x^2/2) - 1e7*max(0, (x^3 - 2)*(2.001 - x^3))", -9, 9, SMP_ERR_FORMULA, "negative"},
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

static const struct {
    const char *log_pdf;
    double low, high;
} gibbs_steps[] = {
    {"2*log(x) - x", 0, INFINITY},
    {"-abs(x - 100)", -INFINITY, INFINITY},
    {"-((x + 1e3)/1e-2)^2/2", -INFINITY, INFINITY},
    {"-3*x", 1, 2},
};

static double gibbs_cdf(int step, double x)
{
    switch (step) {
    case 0: return 1 - exp(-x) * (1 + x + x * x / 2);
    case 1: return x < 100 ? exp(x - 100) / 2 : 1 - exp(100 - x) / 2;
    case 2: return erfc(-(x + 1e3) / 1e-2 / M_SQRT2) / 2;
    default: return expm1(-3 * (x - 1)) / expm1(-3);
    }
}

/* These come from the rough hull, and not from tiles. */
START_TEST(the_first_draws_of_many_seeds_follow_the_law)
{
    enum { SEEDS = 25000, EACH = 4, BINS = 200 };
    smp_density *density =
        built(LOG_LAW(gibbs_steps[_i].log_pdf, gibbs_steps[_i].low, gibbs_steps[_i].high));
    ck_assert(density->has_hull);
    uint64_t tallies[BINS] = {0};
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        draw(density, (smp_rng){seed, 0}, EACH, draws);
        for (int i = 0; i < EACH; i++) tallies[(size_t)(gibbs_cdf(_i, draws[i]) * BINS)]++;
    }
    double weights[BINS];
    for (int i = 0; i < BINS; i++) weights[i] = 1;
    assert_fits(tallies, weights, BINS);
    smp_density_free(density);
}
END_TEST

START_TEST(a_draw_in_one_shot_is_that_of_the_built_density)
{
    smp_law law = LOG_LAW(shapes[_i].log_pdf, shapes[_i].low, shapes[_i].high);
    smp_density *density = built(law);
    draw(density, (smp_rng){7, 0}, 8, draws);
    for (uint64_t first = 0; first < 6; first++) {
        double once[2];
        ck_assert(smp_density_draw_once(&law, &(smp_rng){7, first}, 2, once, NULL) == SMP_OK);
        ck_assert_mem_eq(once, draws + first, sizeof once);
    }
    smp_density_free(density);
}
END_TEST

START_TEST(a_gibbs_step_reads_few_points)
{
    normal self = {.mean = 3};
    smp_law law = {.function = normal_pdf, .context = &self};
    for (uint64_t seed = 0; seed < 1000; seed++)
        ck_assert(smp_density_draw_once(&law, &(smp_rng){seed, 0}, 1, draws, NULL) == SMP_OK);
    ck_assert_uint_lt(self.calls, 12 * 1000);
}
END_TEST

START_TEST(bounds_that_are_left_zero_give_the_default_support)
{
    const smp_law laws[] = {{.formula = "exp(-x^2/2)"}, {.family = "norm"}};
    smp_density *density = built(laws[_i]);
    smp_density_pdf(density, (double[]){-1}, 1, draws);
    ck_assert_double_eq_tol(draws[0], exp(-0.5) / sqrt(2 * M_PI), 1e-7);
    smp_density_free(density);
}
END_TEST

START_TEST(a_build_stops_when_it_is_asked_to)
{
    smp_law law = {.formula = "1/(1 + x^2)", .stop.is_due = at_once};
    smp_density *density;
    ck_assert_int_eq(smp_density_new(&density, &law, NULL), SMP_ERR_STOPPED);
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
    tcase_add_loop_test(tests, tiles_enclose_the_density_and_cover_its_mass, 0, COUNT_OF(shapes));
    tcase_add_test(tests, a_function_gives_its_law_far_into_the_tails_with_few_calls);
    tcase_add_loop_test(tests, a_contradiction_fails_the_draw_and_leaves_the_position, 0, 2);
    tcase_add_loop_test(tests, draws_depend_on_the_position_alone, 0, 2);
    tcase_add_loop_test(tests, log_concave_refuses_at_a_bend_what_is_otherwise_drawn, 0,
                        COUNT_OF(bends));
    tcase_add_loop_test(tests, log_concave_accepts_what_is, 0, COUNT_OF(shapes));
    tcase_add_loop_test(tests, refusals_name_their_cause, 0, COUNT_OF(refusals));
    tcase_add_test(tests, the_longest_formula_is_drawn_or_refused);
    tcase_add_loop_test(tests, every_allocation_can_fail, 0, 4);
    tcase_add_loop_test(tests, the_first_draws_of_many_seeds_follow_the_law, 0,
                        COUNT_OF(gibbs_steps));
    tcase_add_loop_test(tests, a_draw_in_one_shot_is_that_of_the_built_density, 0,
                        COUNT_OF(shapes));
    tcase_add_test(tests, a_gibbs_step_reads_few_points);
    tcase_add_loop_test(tests, bounds_that_are_left_zero_give_the_default_support, 0, 2);
    tcase_add_test(tests, a_build_stops_when_it_is_asked_to);
}
