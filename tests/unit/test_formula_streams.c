/* Stream 2: what a seed draws from a law, on every CPU and C library. A change in any digest here
 * breaks replay, and needs a new SMP_LAW_STREAM_VERSION. */
#include "tests/unit/support/laws.h"
#include "tests/unit/support/suite.h"

#include <xxhash.h>

/* Enough to take every path of a draw many times. */
enum { DRAWS = 50000 };

/* The first positions of a seed have a path of their own, so the last draws are from there. */
enum { FIRST_DRAWS = 4, SEEDS = 100 };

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
    {"0.5^k + 0.01*max(0, min(k - 1000, 1100 - k, 1))", 0, INFINITY, 0xC50E61EBA381C132},
    {"k^-2 + (k > 1e9)*(k < 1.1e9)/1e8", 1, INFINITY, 0x914410DFAF046CE3},
    {"(k >= 0)*(2 + sin(k))*erfc(k/30)", -9, INFINITY, 0x132F0818593919E2},
};

static const pin densities[] = {
    {"exp(-((x - 1e6)/0.01)^2/2)", -INFINITY, INFINITY, 0xCF40AC81A7C24996},
    {"x^1.5*exp(-x)/gamma(2.5)", 0, INFINITY, 0xC6E29F6F9AA56A4D},
    {"exp(x - 2*log1p(exp(x)))", -INFINITY, 3, 0x1F8E7B7F1592B644},
    {"min(tanh(x), -expm1(x - 4), 0.9)", 0, 4, 0xF0F78A6347BED381},
    {"1", 2, 6, 0x4AF06387113479C0},
    {"1/(1 + x^2)", -INFINITY, INFINITY, 0x7E440A69D47A0D7D},
    {"x^-0.9*(1 - x)^-0.5", 0, 1, 0xBA461AB16E6F2DF1},
    {"exp(-x^2/2) + exp(-(x - 50)^2/2)", -INFINITY, INFINITY, 0xE40295410AAB0BD8},
    {"if(x < 1, 3, x >= 2)", 0, 3, 0xE57C62DF53800EDA},
    {"(2 + sin(5*x))*erfc(x)/gamma(x - 0.5)^2", 0, 4, 0xE480BCA097D3C535},
    {"atan(x)/cosh(x)", 0, INFINITY, 0x4D06CBC0BD4986A1},
};

static const struct {
    const char *name;
    smp_param params[3];
    uint64_t digest;
} families[] = {
    {"norm", {{"loc", 1}, {"scale", 3}}, 0x0144CF83CF8E9EDB},
    {"expon", {{"scale", 2}}, 0xBD5228C02B4C09AC},
    {"uniform", {{"loc", 2}}, 0x834CBFFA5D003FC8},
    {"gamma", {{"a", 0.5}}, 0xDF7FBCC146844D58},
    {"beta", {{"a", 2}, {"b", 0.5}}, 0x1876B35574031763},
    {"lognorm", {{"s", 2}}, 0xE64B7B804A1A3336},
    {"t", {{"df", 3}}, 0xAA2DA3F2721DA338},
    {"cauchy", {{"loc", 0}}, 0x7E440A69D47A0D7D},
    {"chi2", {{"df", 5}}, 0x10D7027CA2A289E8},
    {"f", {{"dfn", 3}, {"dfd", 7}}, 0x320A0821CD6B69D7},
    {"laplace", {{"loc", 0}}, 0x00E885D41CC1694F},
    {"logistic", {{"loc", 0}}, 0xFB1611B5803FA8CC},
    {"weibull_min", {{"c", 0.7}}, 0x6A4007ABE3420CC5},
    {"pareto", {{"b", 2}}, 0x2BA78B7D2699D538},
    {"gumbel_r", {{"loc", 0}}, 0x32A7A517E7498581},
    {"triang", {{"c", 0.3}}, 0x36A2865C90EA1F86},
    {"vonmises", {{"kappa", 4}}, 0x0DDC6E6C1931427F},
    {"invgamma", {{"a", 3}}, 0x4DB05AE998974E0D},
    {"rayleigh", {{"loc", 0}}, 0x53EA876F612A9F59},
    {"bernoulli", {{"p", 0.3}}, 0xF7CC6262B83E1777},
    {"binom", {{"n", 1000}, {"p", 0.3}}, 0xA7228FDDEF56B5DB},
    {"poisson", {{"mu", 7.5}}, 0xDD7B294F618638BC},
    {"geom", {{"p", 1e-7}}, 0xE34C83EE3BE44EE6},
    {"nbinom", {{"n", 2.5}, {"p", 0.1}}, 0x642894F53CFA9C67},
    {"hypergeom", {{"M", 500}, {"n", 200}, {"N", 100}}, 0x81A63A25CA3E6D2E},
    {"zipf", {{"a", 2}}, 0xC7AE7A5E7940C816},
    {"randint", {{"low", -5}, {"high", 1e9}}, 0x0A7CDDE4F52C5218},
};

static void assert_digest(const smp_law *law, bool is_discrete, uint64_t expected)
{
    static union {
        int64_t integers[DRAWS];
        double reals[DRAWS];
    } draws;
    smp_rng rng = {0x0123456789ABCDEF, (UINT64_C(1) << 40) + 1};
    if (is_discrete) {
        smp_discrete *discrete;
        ck_assert(smp_discrete_new(&discrete, law, NULL) == SMP_OK);
        ck_assert(smp_discrete_draw(discrete, &rng, DRAWS, draws.integers, NULL) == SMP_OK);
        smp_discrete_free(discrete);
    } else {
        smp_density *density;
        ck_assert(smp_density_new(&density, law, NULL) == SMP_OK);
        ck_assert(smp_density_draw(density, &rng, DRAWS, draws.reals, NULL) == SMP_OK);
        for (uint64_t seed = 1; seed <= SEEDS; seed++)
            ck_assert(smp_density_draw(density, &(smp_rng){seed, 0}, FIRST_DRAWS,
                                       draws.reals + DRAWS - seed * FIRST_DRAWS, NULL) == SMP_OK);
        smp_density_free(density);
    }
    uint64_t digest = XXH64(&draws, sizeof draws, 0);
    ck_assert_msg(digest == expected, "%s: digest 0x%016jX",
                  law->family ? law->family : law->formula, (uintmax_t)digest);
}

START_TEST(mass_functions_are_pinned)
{
    const pin *it = &mass_functions[_i];
    assert_digest(&LAW(it->formula, it->low, it->high), true, it->digest);
}
END_TEST

START_TEST(densities_are_pinned)
{
    const pin *it = &densities[_i];
    assert_digest(&LAW(it->formula, it->low, it->high), false, it->digest);
}
END_TEST

START_TEST(families_are_pinned)
{
    smp_law law = LAW(NULL, -INFINITY, INFINITY);
    law.family = families[_i].name;
    law.params = families[_i].params;
    while (law.param_count < COUNT_OF(families->params) && law.params[law.param_count].name)
        law.param_count++;
    bool is_discrete;
    ck_assert(smp_family_kind(law.family, &is_discrete, NULL) == SMP_OK);
    assert_digest(&law, is_discrete, families[_i].digest);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, mass_functions_are_pinned, 0, COUNT_OF(mass_functions));
    tcase_add_loop_test(tests, densities_are_pinned, 0, COUNT_OF(densities));
    tcase_add_loop_test(tests, families_are_pinned, 0, COUNT_OF(families));
}
