/* What a seed draws from a formula, in every release. A change in any digest here breaks replay for
 * stored distributions, and needs a new SMP_STREAM_VERSION. No formula calls the C library. */
#include "tests/unit/support/laws.h"
#include "tests/unit/support/suite.h"

#include <xxhash.h>

/* Enough to take every path of a draw many times. */
enum { DRAWS = 50000 };

typedef struct pin {
    const char *formula;
    double low, high;
    uint64_t digest;
} pin;

static const pin mass_functions[] = {
    {"k^15/(factorial(k)*e*bell(15))", 1, INFINITY, 0x201FEE13A1688EAD},
    {"choose(100, k)*0.3^k*0.7^(100 - k)", 0, 100, 0xD51538F6EC391651},
    {"exp(k*log(1e8) - 1e8 - lgamma(k + 1))", 0, INFINITY, 0x174F0659DF4261EF},
    {"(1 + abs(k))^-1.5", -INFINITY, INFINITY, 0xD4E40E4E4737333C},
    {"(1 + (-1)^k)*0.99999^k", 0, INFINITY, 0xA24921CC3F6ABADF},
    {"0.5^k + exp(-(sqrt(k) - 1000)^2)/1000", 0, INFINITY, 0xF5F24C7F0E3A7E14},
};

static const pin densities[] = {
    {"exp(-((x - 1e6)/0.01)^2/2)", -INFINITY, INFINITY, 0xCF40AC81A7C24996},
    {"x^1.5*exp(-x)/gamma(2.5)", 0, INFINITY, 0xC6E29F6F9AA56A4D},
    {"exp(x - 2*log1p(exp(x)))", -INFINITY, 3, 0x1F8E7B7F1592B644},
    {"min(tanh(x), -expm1(x - 4), 0.9)", 0, 4, 0xF0F78A6347BED381},
    {"1", 2, 6, 0x4AF06387113479C0},
};

static smp_rng pinned_place(void)
{
    return (smp_rng){0x0123456789ABCDEF, (UINT64_C(1) << 40) + 1};
}

static void assert_digest(const pin *it, const void *draws, size_t size)
{
    uint64_t digest = XXH64(draws, size, 0);
    ck_assert_msg(digest == it->digest, "%s: digest 0x%016jX", it->formula, (uintmax_t)digest);
}

START_TEST(mass_functions_are_pinned)
{
    static int64_t draws[DRAWS];
    const pin *it = &mass_functions[_i];
    smp_rng rng = pinned_place();
    smp_discrete *discrete;
    ck_assert(smp_discrete_new(&discrete, &LAW(it->formula, it->low, it->high), NULL) == SMP_OK);
    ck_assert(smp_discrete_draw(discrete, &rng, DRAWS, draws, NULL) == SMP_OK);
    assert_digest(it, draws, sizeof draws);
    smp_discrete_free(discrete);
}
END_TEST

START_TEST(densities_are_pinned)
{
    static double draws[DRAWS];
    const pin *it = &densities[_i];
    smp_rng rng = pinned_place();
    smp_density *density;
    ck_assert(smp_density_new(&density, &LAW(it->formula, it->low, it->high), NULL) == SMP_OK);
    ck_assert(smp_density_draw(density, &rng, DRAWS, draws, NULL) == SMP_OK);
    assert_digest(it, draws, sizeof draws);
    smp_density_free(density);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, mass_functions_are_pinned, 0, COUNT_OF(mass_functions));
    tcase_add_loop_test(tests, densities_are_pinned, 0, COUNT_OF(densities));
}
