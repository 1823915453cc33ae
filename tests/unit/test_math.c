/* The library's exponentials and logarithms, against the C library's in extended precision. */
#include "lib/base/math.h"
#include "lib/base/philox.h"
#include "tests/unit/support/suite.h"

#include <float.h>
#include <math.h>

#define SAMPLES 300000

static const struct {
    double (*ours)(double);
    long double (*exact)(long double);
    double tolerance; /* in units of the last place */
    uint64_t digest;  /* of the results for the samples, on which seeded draws depend */
} functions[] = {
    {smp_exp, expl, 1, 0x91AAD38C84DAF616},
    {smp_expm1, expm1l, 2, 0x6E7F001280EC572D},
    {smp_log, logl, 1, 0x224A7C1C94A69984},
    {smp_log1p, log1pl, 1, 0xA50FFFB9FEBEA5B8},
};

/* In turn: any double at all, the range of exp, small numbers, and the neighbourhoods of 1 and -1.
 */
static double sample(smp_source *source, size_t i)
{
    double centred = 2 * smp_source_uniform(source) - 1;
    double small = ldexp(centred, 2 - (int)smp_source_below(source, i % 2 ? 4 : 60));
    switch (i % 5) {
    case 0: return smp_double_of(smp_source_bits(source));
    case 1: return 750 * centred;
    case 2: return small;
    case 3: return 1 + small;
    default: return small - 1;
    }
}

static void assert_close(size_t function, double x)
{
    long double exact = functions[function].exact(x);
    double ours = functions[function].ours(x), rounded = (double)exact;
    if (isnan(rounded) ? isnan(ours) : smp_bits_of(ours) == smp_bits_of(rounded)) return;

    double last_place = nextafter(fabs(rounded), INFINITY) - fabs(rounded);
    if (x != 0 && fabsl(ours - exact) <= functions[function].tolerance * last_place) return;
    ck_abort_msg("function %zu of %a gives %a, not %a", function, x, ours, rounded);
}

START_TEST(results_are_accurate_and_pinned)
{
    smp_source source = {.seed = 1};
    uint64_t digest = 0;
    for (size_t i = 0; i < SAMPLES; i++) {
        double x = sample(&source, i), result = functions[_i].ours(x);
        assert_close((size_t)_i, x);
        if (!isnan(result)) digest = digest * 31 + smp_bits_of(result);
    }
    ck_assert_msg(digest == functions[_i].digest, "digest 0x%016jX", (uintmax_t)digest);
}
END_TEST

START_TEST(edges_are_as_in_the_c_library)
{
    static const double edges[] = {0,      DBL_TRUE_MIN, DBL_MIN, 0x1p-53,  1,
                                   2,      40,           709.78,  709.79,   745.13,
                                   745.14, 0x1p53,       DBL_MAX, INFINITY, NAN};
    for (size_t i = 0; i < COUNT_OF(edges); i++) {
        assert_close((size_t)_i, edges[i]);
        assert_close((size_t)_i, -edges[i]);
    }
    ck_assert(smp_exp(0) == 1 && smp_log(1) == 0 && smp_exp(-INFINITY) == 0);
}
END_TEST

START_TEST(exponentials_in_groups_have_the_same_bits)
{
    static double exponents[SAMPLES], results[SAMPLES];
    smp_source source = {.seed = 2};
    for (size_t i = 1; i < SAMPLES; i++) {
        double x = sample(&source, i);
        exponents[i] = isnan(x) ? -INFINITY : -fabs(x);
    }
    for (smp_kernel kernel = SMP_KERNEL_PORTABLE; smp_kernel_available(kernel); kernel++) {
        memcpy(results, exponents, sizeof results);
        smp_exp_groups(kernel, results, SAMPLES / SMP_EXP_GROUP);
        for (size_t i = 0; i < SAMPLES; i++) {
            if (results[i] != smp_exp(exponents[i])) {
                ck_abort_msg("kernel %d, %a", kernel, exponents[i]);
            }
        }
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, exponentials_in_groups_have_the_same_bits);
    tcase_add_loop_test(tests, results_are_accurate_and_pinned, 0, COUNT_OF(functions));
    tcase_add_loop_test(tests, edges_are_as_in_the_c_library, 0, COUNT_OF(functions));
}
