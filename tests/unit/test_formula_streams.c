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
    {"exp(k*log(1e8) - 1e8 - lgamma(k + 1))", 0, INFINITY, 0x6D75290923C437B3},
    {"(1 + abs(k))^-1.5", -INFINITY, INFINITY, 0x0B082F1BC3320515},
    {"(1 + (-1)^k)*0.99999^k", 0, INFINITY, 0xE1D802A3606BA70B},
    {"0.5^k + exp(-(sqrt(k) - 1000)^2)/1000", 0, INFINITY, 0xF5F24C7F0E3A7E14},
    {"0.5^k + 0.01*max(0, min(k - 1000, 1100 - k, 1))", 0, INFINITY, 0xC50E61EBA381C132},
    {"k^-2 + (k > 1e9)*(k < 1.1e9)/1e8", 1, INFINITY, 0xF10881718594D493},
    {"gamma(k + 2.5)/factorial(k)*0.9^k", 0, INFINITY, 0x642894F53CFA9C67},
    {"(k >= 0)*(2 + sin(k))*erfc(k/30)", -9, INFINITY, 0x132F0818593919E2},
};

static const pin densities[] = {
    {"exp(-((x - 1e6)/0.01)^2/2)", -INFINITY, INFINITY, 0x6A5CCA67E9A77D17},
    {"x^1.5*exp(-x)/gamma(2.5)", 0, INFINITY, 0xFEEA842A8A7A0F6D},
    {"exp(x - 2*log1p(exp(x)))", -INFINITY, 3, 0x019E2C48F2D48E3B},
    {"min(tanh(x), -expm1(x - 4), 0.9)", 0, 4, 0x70C0CDE35BF841C8},
    {"1", 2, 6, 0xAD69CE19B8C8E40C},
    {"1/(1 + x^2)", -INFINITY, INFINITY, 0x894D0BA7E33943D1},
    {"x^-0.9*(1 - x)^-0.5", 0, 1, 0x048C0CB7EF2924FD},
    {"exp(-x^2/2) + exp(-(x - 50)^2/2)", -INFINITY, INFINITY, 0x3515F7139943A45D},
    {"if(x < 1, 3, x >= 2)", 0, 3, 0x17AA27529224C31E},
    {"(2 + sin(5*x))*erfc(x)/gamma(x - 0.5)^2", 0, 4, 0x29A49C7F4168BA04},
    {"atan(x)/cosh(x)", 0, INFINITY, 0x2D50D0BDA01CB6A6},
};

static const struct {
    const char *name;
    smp_param params[3];
    uint64_t digest;
} families[] = {
    {"norm", {{"loc", 1}, {"scale", 3}}, 0xB928D54965DFAA3E},
    {"expon", {{"scale", 2}}, 0xC33C707B33092222},
    {"uniform", {{"loc", 2}}, 0x4FE221FFA9FCA517},
    {"gamma", {{"a", 0.5}}, 0x15E0AF03E6BFB90B},
    {"beta", {{"a", 2}, {"b", 0.5}}, 0x354B404DD7A767DC},
    {"lognorm", {{"s", 2}}, 0xF1D3F0D8A0089486},
    {"t", {{"df", 3}}, 0x81B05DC1E9FB2448},
    {"cauchy", {{"loc", 0}}, 0x894D0BA7E33943D1},
    {"chi2", {{"df", 5}}, 0x75013980517FC8D8},
    {"f", {{"dfn", 3}, {"dfd", 7}}, 0x696A52EBC1F958BB},
    {"laplace", {{"loc", 0}}, 0x323DECB45D6E56D1},
    {"logistic", {{"loc", 0}}, 0x57292F06DBF42623},
    {"weibull_min", {{"c", 0.7}}, 0xC905A775A683B322},
    {"pareto", {{"b", 2}}, 0xD1E2E8787EF43BEA},
    {"gumbel_r", {{"loc", 0}}, 0x460385402761CACA},
    {"triang", {{"c", 0.3}}, 0x79B40555CC4B7A2E},
    {"vonmises", {{"kappa", 4}}, 0x035D6DEABE80E78F},
    {"invgamma", {{"a", 3}}, 0x53A39FF0961D30B1},
    {"rayleigh", {{"loc", 0}}, 0x1C268295EDC077A3},
    {"bernoulli", {{"p", 0.3}}, 0xF7CC6262B83E1777},
    {"binom", {{"n", 1000}, {"p", 0.3}}, 0xA7228FDDEF56B5DB},
    {"poisson", {{"mu", 7.5}}, 0xDD7B294F618638BC},
    {"geom", {{"p", 1e-7}}, 0xB592D139DD817BCB},
    {"nbinom", {{"n", 2.5}, {"p", 0.1}}, 0x642894F53CFA9C67},
    {"hypergeom", {{"M", 500}, {"n", 200}, {"N", 100}}, 0x81A63A25CA3E6D2E},
    {"zipf", {{"a", 2}}, 0xD77D8C8EE331D779},
    {"randint", {{"low", -5}, {"high", 1e9}}, 0xCFA419FACC8C15BD},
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
