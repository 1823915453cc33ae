#include "lib/law/discrete.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/laws.h"
#include "tests/unit/support/statistics.h"
#include "tests/unit/support/suite.h"

#include <stdlib.h>

#define ZETA_THREE_HALVES 2.6123753486854883

enum { DRAWS = 200000 };

static int64_t draws[DRAWS];

static smp_discrete *built(smp_law law)
{
    smp_discrete *discrete;
    smp_error error;
    smp_status status = smp_discrete_new(&discrete, &law, &error);
    ck_assert_msg(status == SMP_OK, "%s", error.message);
    return discrete;
}

static void draw(const smp_discrete *discrete, smp_rng rng, size_t count, int64_t *out)
{
    uint64_t end = rng.position + count;
    if (smp_discrete_draw(discrete, &rng, count, out, NULL) != SMP_OK || rng.position != end)
        ck_abort_msg("a draw failed");
}

/* The probability with which the slots give the cell, if no attempt had to be repeated. */
static double drawn_share(const smp_discrete *discrete, size_t cell)
{
    uint64_t width = discrete->ends[cell] - (cell ? discrete->ends[cell - 1] : 0);
    return (double)width / (double)discrete->ends[discrete->slot_count - 2];
}

START_TEST(the_slots_hold_the_law_within_the_error_bound)
{
    smp_discrete *discrete = built(LAW("0.15*0.75^k", 0, INFINITY));
    long double distance = 0, covered = 0;
    for (size_t i = 0; i < discrete->memo.cell_count; i++) {
        long double wanted = 0.25L * powl(0.75L, discrete->memo.cells[i].k);
        distance += fabsl(drawn_share(discrete, i) - wanted) / 2;
        covered += wanted;
    }
    double bound = smp_discrete_summary(discrete).error_bound;
    ck_assert_ldouble_le(distance + (1 - covered) / 2, bound);
    ck_assert_double_lt(bound, 1e-14);
    smp_discrete_free(discrete);
}
END_TEST

static const char *const wide_laws[] = {
    "k^-1.5",
    "k*log(1e9) - lgamma(k+1)",
    "exp(-abs(k - 3e9)/1e7) + exp(-((k - 2.99e9)/1e6)^2)",
    "max(0, min(1, k - 1e6, 5e6 - k))",
    "(2 + sin(k/1000)) * exp(-k/1e6)",
    "(1 + (-1)^k) / k^1.5",
};

START_TEST(spans_enclose_their_terms)
{
    smp_law law = LAW(wide_laws[_i], 1, INFINITY);
    law.logarithmic = strstr(law.formula, "lgamma") != NULL;
    smp_discrete *discrete = built(law);
    const smp_memo *memo = &discrete->memo;
    ck_assert_uint_gt(memo->span_count, 10);

    for (const smp_span *span = memo->spans; span < memo->spans + memo->span_count; span++) {
        for (uint64_t step = 0; step <= 37 && span->length > 0; step++) {
            int64_t k = span->first + (int64_t)((span->length - 1) * step / 37);
            double term = smp_discrete_probability(discrete, k) * memo->total;
            if (term < span->floor || term > span->ceiling) ck_abort_msg("k = %ld", (long)k);
        }
    }
    smp_discrete_free(discrete);
}
END_TEST

START_TEST(a_heavy_tail_is_summed_drawn_and_owned_up_to)
{
    smp_discrete *discrete = built(LAW("k^-1.5", 1, INFINITY));
    ck_assert_double_eq_tol(smp_discrete_probability(discrete, 1) * ZETA_THREE_HALVES, 1, 1e-11);
    ck_assert_double_eq_tol(smp_discrete_probability(discrete, 100000000) * ZETA_THREE_HALVES,
                            1e-12, 1e-22);
    ck_assert_double_eq(smp_discrete_probability(discrete, 0), 0);

    double beyond = 2 / sqrt(0x1p53) / ZETA_THREE_HALVES;
    double bound = smp_discrete_summary(discrete).error_bound;
    ck_assert(bound >= beyond && bound < 2 * beyond);

    /* From 100^i on there is 2 / 10^i of the sum, near enough from i = 2 on. */
    uint64_t tallies[4] = {0};
    const double weights[] = {ZETA_THREE_HALVES - 0.02, 0.018, 0.0018, 0.0002};
    draw(discrete, (smp_rng){1, 0}, DRAWS, draws);
    for (size_t i = 0; i < DRAWS; i++)
        tallies[(draws[i] >= 10000) + (draws[i] >= 1000000) + (draws[i] >= 100000000)]++;
    assert_fits(tallies, weights, COUNT_OF(weights));
    ck_assert_uint_gt(tallies[3], 0);
    smp_discrete_free(discrete);
}
END_TEST

START_TEST(irregular_terms_get_their_shares)
{
    static const char *const formulas[] = {"exp(k*log1p(sin(k)) - k/1e4)",
                                           "max(0, 0.1 - abs(sin(k) - 0.5))*0.999^k"};
    enum { LAST = 100000 };
    smp_discrete *discrete = built(LAW(formulas[_i], 1, LAST));
    double sum = 0;
    for (int64_t k = 1; k <= LAST; k++) sum += smp_discrete_probability(discrete, k);
    ck_assert_double_eq_tol(sum, 1, 1e-6);
    ck_assert_double_lt(smp_discrete_summary(discrete).error_bound, 1e-9);
    smp_discrete_free(discrete);
}
END_TEST

/* Geometric over the multiples of three. Counts its calls. */
static double every_third(double k, double *slope, void *calls)
{
    (void)slope;
    ++*(size_t *)calls;
    return fmod(k, 3) == 0 ? pow(0.5, k / 3) : 0;
}

START_TEST(a_function_is_not_called_again_where_the_mass_is)
{
    size_t calls = 0;
    smp_discrete *discrete =
        built((smp_law){.function = every_third, .context = &calls, .high = 1000});
    calls = 0;
    draw(discrete, (smp_rng){2, 0}, DRAWS, draws);
    ck_assert_uint_eq(calls, 0);

    uint64_t tallies[120] = {0};
    double weights[COUNT_OF(tallies)] = {0};
    for (size_t k = 0; k < COUNT_OF(weights); k += 3) weights[k] = ldexp(1, -(int)k / 3);
    for (size_t i = 0; i < DRAWS; i++) tallies[draws[i] % 120]++;
    assert_fits(tallies, weights, COUNT_OF(weights));
    smp_discrete_free(discrete);
}
END_TEST

static double needle(double k, double *slope, void *place)
{
    (void)slope;
    return k == *(double *)place ? 2 : k < 100 ? ldexp(1, -(int)k) : 0;
}

START_TEST(a_function_is_read_in_full)
{
    double place = 1234567;
    smp_law law = {.function = needle, .context = &place, .high = 2e6};
    smp_discrete *discrete = built(law);
    ck_assert_double_eq_tol(smp_discrete_probability(discrete, (int64_t)place), 0.5, 1e-15);
    smp_discrete_free(discrete);

    smp_error error;
    law.high = _i ? INFINITY : 0x1p24;
    ck_assert_int_eq(smp_discrete_new(&discrete, &law, &error), SMP_ERR_LIMIT);
    ck_assert_ptr_nonnull(strstr(error.message, "2^24"));
}
END_TEST

static double one_and_many_light(double k, double *slope, void *context)
{
    (void)slope;
    (void)context;
    return k == 0 ? 1 : 0x1p-53;
}

START_TEST(terms_that_a_plain_sum_would_lose_get_their_slots)
{
    smp_discrete *discrete = built((smp_law){.function = one_and_many_light, .high = 2.2e6});
    ck_assert_double_eq_tol(drawn_share(discrete, 0), 1 / (1 + 2.2e6 * 0x1p-53),
                            smp_discrete_summary(discrete).error_bound);
    smp_discrete_free(discrete);
}
END_TEST

START_TEST(bounds_that_are_left_zero_give_the_default_support)
{
    smp_discrete *formula = built((smp_law){.formula = "0.5^k"});
    smp_discrete *family = built((smp_law){
        .family = "geom", .params = (smp_param[]){{"p", 0.5}, {"loc", -9}}, .param_count = 2});
    smp_discrete *single = built(LAW("0.5^k", -0.0, 0));
    ck_assert_double_eq_tol(smp_discrete_probability(formula, 2), 0.125, 1e-15);
    ck_assert_double_eq_tol(smp_discrete_probability(family, -8), 0.5, 1e-15);
    ck_assert_double_eq(smp_discrete_probability(single, 0), 1);
    smp_discrete_free(formula);
    smp_discrete_free(family);
    smp_discrete_free(single);
}
END_TEST

START_TEST(a_build_stops_when_it_is_asked_to)
{
    double place = 5;
    smp_law laws[] = {LAW("k^-2", 1, INFINITY),
                      {.function = needle, .context = &place, .high = 1e6}};
    laws[_i].stop.is_due = at_once;
    smp_discrete *discrete;
    ck_assert_int_eq(smp_discrete_new(&discrete, &laws[_i], NULL), SMP_ERR_STOPPED);
}
END_TEST

START_TEST(inversion_takes_the_first_sum_that_exceeds)
{
    smp_discrete *discrete = built(LAW("0.5^k", 3, INFINITY));
    const double uniforms[] = {0, 0.5 - 0x1p-54, 0.5, 0.75, 1 - 0x1p-40};
    const int64_t expected[] = {3, 3, 4, 5, 43};
    ck_assert_int_eq(smp_discrete_invert(discrete, uniforms, 5, draws, NULL), SMP_OK);
    ck_assert_mem_eq(draws, expected, sizeof expected);

    smp_error error;
    ck_assert_int_eq(smp_discrete_invert(discrete, (double[]){0.5, 1}, 2, draws, &error),
                     SMP_ERR_ARGUMENT);
    ck_assert_uint_eq(error.index, 1);
    smp_discrete_free(discrete);
}
END_TEST

START_TEST(the_last_uniform_gets_its_quantile_or_a_refusal)
{
    smp_discrete *light = built(LAW("0.7^k", 0, INFINITY)),
                 *heavy = built(LAW("k^-3", 1, INFINITY));
    const double last = 1 - 0x1p-53;
    ck_assert_int_eq(smp_discrete_invert(light, &last, 1, draws, NULL), SMP_OK);
    ck_assert_int_eq(draws[0], (int64_t)(log(0x1p-53) / log(0.7)));
    ck_assert_int_eq(smp_discrete_invert(heavy, &last, 1, draws, NULL), SMP_ERR_UNSUPPORTED);
    smp_discrete_free(light);
    smp_discrete_free(heavy);
}
END_TEST

START_TEST(terms_may_end_before_the_support_does)
{
    smp_discrete *poles =
        built(LOG_LAW("k*log(0.3) + (2-k)*log(0.7) - lgamma(k+1) - lgamma(3-k)", 0, INFINITY));
    smp_discrete *ramp = built(LAW("max(0, 1 - 0.3*k)", 0, INFINITY));
    ck_assert_double_eq_tol(smp_discrete_probability(poles, 2), 0.09, 1e-15);
    ck_assert_double_eq_tol(smp_discrete_probability(ramp, 3), 0.1 / 2.2, 1e-15);
    smp_discrete_free(poles);
    smp_discrete_free(ramp);
}
END_TEST

START_TEST(draws_depend_on_the_position_alone)
{
    enum { COUNT = 3000 };
    smp_law law = LAW(wide_laws[_i], 1, 1e12);
    law.logarithmic = strstr(law.formula, "lgamma") != NULL;
    uint64_t start = UINT64_MAX - 1000;
    int64_t *pieces = draws + COUNT;

    for (law.kernel = SMP_KERNEL_PORTABLE; law.kernel <= SMP_KERNEL_AVX512; law.kernel++) {
        if (!smp_kernel_available(law.kernel)) continue;
        smp_discrete *discrete = built(law);
        if (law.kernel == SMP_KERNEL_PORTABLE) draw(discrete, (smp_rng){4, start}, COUNT, draws);
        for (size_t done = 0, size = 1; done < COUNT; done += size, size = 2 * size + 1)
            draw(discrete, (smp_rng){4, start + done}, size, pieces + done);
        ck_assert_mem_eq(pieces, draws, COUNT * sizeof *draws);
        smp_discrete_free(discrete);
    }
}
END_TEST

static const refusal refusals[] = {
    {"1/k", 1, INFINITY, SMP_ERR_NOT_SUMMABLE, "diverge"},
    {"k^-2", 0, INFINITY, SMP_ERR_NOT_SUMMABLE, "the support [1, null] is accepted"},
    {"2^-k", -INFINITY, 0, SMP_ERR_NOT_SUMMABLE, "a lower bound"},
    {"0.5^k + 1e-300", 0, INFINITY, SMP_ERR_NOT_SUMMABLE, "diverge"},
    {"(1 + (-1)^k) / k", 1, INFINITY, SMP_ERR_NOT_SUMMABLE, "an upper bound"},
    {"k^-1.3", 1, INFINITY, SMP_ERR_NOT_SUMMABLE, "1.4e-05 of the mass"},
    {"0.5^k + exp(-(k - 1e20)^2)", 0, INFINITY, SMP_ERR_NOT_SUMMABLE, "beyond +-2^53"},
    {"1", 1e17, 1e18, SMP_ERR_NOT_SUMMABLE, "beyond +-2^53"},
    {"1/(k - 1000)^2", 0, INFINITY, SMP_ERR_NOT_SUMMABLE, "k = 1000 is infinite"},
    {"1/(k^3 * sin(k)^2)", 1, INFINITY, SMP_ERR_FORMULA, "cannot be bounded"},
    {"k^2/(1 + k^2)", 0, INFINITY, SMP_ERR_NOT_SUMMABLE, "diverge"},
    {"0.5^k - 1e-9*(k == 1e6)", 0, INFINITY, SMP_ERR_FORMULA, "negative at k = 1000000;"},
    {"(-0.5)^k", 0, INFINITY, SMP_ERR_FORMULA, "negative at k = 1;"},
    {"sqrt(9 - k)", 0, 10, SMP_ERR_FORMULA, "NaN (not a number) at k = 10;"},
    {"exp(k*log(1e14) - 1e14 - lgamma(k + 1))", 0, INFINITY, SMP_ERR_FORMULA, "rounding"},
    {"0", 0, INFINITY, SMP_ERR_NO_POSITIVE_WEIGHT, "zero on the whole support"},
    {"0.5^k - max(0, min(k - 1000, 1100 - k, 1))", 0, INFINITY, SMP_ERR_FORMULA, "negative"},
    {"max(0, cos(k) - 0.999999) * exp(-k/1e9)", 0, INFINITY, SMP_ERR_LIMIT, "too slow"},
    {"1", 0.2, 0.8, SMP_ERR_ARGUMENT, "no integer"},
    {"1", 3, 1, SMP_ERR_ARGUMENT, "empty"},
    {"1", NAN, 1, SMP_ERR_ARGUMENT, "empty"},
    {NULL, 0, 1, SMP_ERR_ARGUMENT, "a formula, a function or a family"},
};

START_TEST(refusals_name_their_cause)
{
    const refusal *it = &refusals[_i];
    smp_discrete *discrete;
    smp_error error;
    smp_status status = smp_discrete_new(&discrete, &LAW(it->formula, it->low, it->high), &error);
    assert_refused_as(it, status, &error);
    ck_assert_ptr_null(discrete);
}
END_TEST

START_TEST(a_far_window_gets_its_share)
{
    smp_discrete *discrete = built(LAW("0.5^k + max(0, min(k - 1000, 1100 - k, 1))", 0, INFINITY));
    ck_assert_double_eq_tol(smp_discrete_probability(discrete, 1050), 1.0 / 101, 1e-15);
    smp_discrete_free(discrete);
}
END_TEST

START_TEST(the_longest_formula_is_drawn_or_refused)
{
    char *cheap = longest_sum_of("0.5^k"), *costly = longest_sum_of("bell(k)");
    smp_discrete *discrete = built(LAW(cheap, 0, INFINITY));
    ck_assert_double_eq_tol(smp_discrete_probability(discrete, 1), 0.25, 1e-15);
    smp_discrete_free(discrete);

    ck_assert_int_eq(smp_discrete_new(&discrete, &LAW(costly, 0, 1000), NULL), SMP_ERR_LIMIT);
    free(cheap);
    free(costly);
}
END_TEST

START_TEST(every_allocation_can_fail)
{
    faults memory;
    faults_init(&memory);
    smp_law law = _i ? LAW("0.5^k + max(0, min(k - 1000, 1100 - k, 1))", 0, INFINITY)
                     : LAW("(1 + abs(k - 5000))^-3", -INFINITY, INFINITY);
    law.allocator = &memory.allocator;

    smp_discrete *discrete;
    for (size_t nth = 1;; nth++) {
        faults_arm(&memory, nth);
        smp_status status = smp_discrete_new(&discrete, &law, NULL);
        ck_assert_int_eq(status, memory.fired ? SMP_ERR_NOMEM : SMP_OK);
        if (!memory.fired) break;
        ck_assert(!discrete && memory.live_bytes == 0);
    }
    ck_assert_uint_eq(smp_discrete_summary(discrete).bytes, memory.live_bytes);
    smp_discrete_free(discrete);
    ck_assert_uint_eq(memory.live_bytes, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_slots_hold_the_law_within_the_error_bound);
    tcase_add_loop_test(tests, spans_enclose_their_terms, 0, COUNT_OF(wide_laws));
    tcase_add_test(tests, a_heavy_tail_is_summed_drawn_and_owned_up_to);
    tcase_add_loop_test(tests, irregular_terms_get_their_shares, 0, 2);
    tcase_add_test(tests, a_function_is_not_called_again_where_the_mass_is);
    tcase_add_test(tests, inversion_takes_the_first_sum_that_exceeds);
    tcase_add_test(tests, the_last_uniform_gets_its_quantile_or_a_refusal);
    tcase_add_test(tests, terms_may_end_before_the_support_does);
    tcase_add_loop_test(tests, draws_depend_on_the_position_alone, 0, 2);
    tcase_add_loop_test(tests, refusals_name_their_cause, 0, COUNT_OF(refusals));
    tcase_add_test(tests, a_far_window_gets_its_share);
    tcase_add_test(tests, the_longest_formula_is_drawn_or_refused);
    tcase_add_loop_test(tests, every_allocation_can_fail, 0, 2);
    tcase_add_loop_test(tests, a_function_is_read_in_full, 0, 2);
    tcase_add_test(tests, terms_that_a_plain_sum_would_lose_get_their_slots);
    tcase_add_test(tests, bounds_that_are_left_zero_give_the_default_support);
    tcase_add_loop_test(tests, a_build_stops_when_it_is_asked_to, 0, 2);
}
