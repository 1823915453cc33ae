// Draws from formulas, and their set-up, beside UNU.RAN's ARS, TDR, PINV and DGT. We get the
// formula as text, as the daemon does; UNU.RAN gets the same law as compiled functions.
#include "sampler.h"
#include "tests/bench/harness.hpp"

#include <limits>
#include <memory>
#include <unuran.h>

namespace
{

constexpr double unbounded = std::numeric_limits<double>::infinity();
constexpr size_t batch = 4096;
constexpr double times_ars = 5, times_tdr = 1, times_dgt = 1;
constexpr double times_pinv = 1.5, times_pinv_set_up = 1;
constexpr double times_gibbs = 0.2;

using generator = std::unique_ptr<UNUR_GEN, decltype(&unur_free)>;
using distribution = std::unique_ptr<UNUR_DISTR, decltype(&unur_distr_free)>;

struct density_case {
    std::string name;
    const char *log_pdf;
    double low, high;
    UNUR_FUNCT_CONT *log_density, *slope;
    double centre; // a hint that only UNU.RAN gets
};

// One that is not log-concave.
struct general_case {
    std::string name;
    const char *pdf;
    double low;
    UNUR_FUNCT_CONT *density;
    double centre; // a hint that only UNU.RAN gets
};

struct mass_case {
    std::string name;
    const char *pmf;
    double (*log_term)(double k);
    int first, last; // DGT needs a finite table; these leave out less than 1e-16 of the mass
};

struct family_case {
    const char *family;
    std::vector<smp_param> shapes;
    UNUR_DISTR *(*peer)(const double *shapes, int count);
    bool is_discrete;
};

std::vector<family_case> family_cases()
{
    return {
        {"norm", {}, unur_distr_normal, false},
        {"gamma", {{"a", 3}}, unur_distr_gamma, false},
        {"t", {{"df", 3}}, unur_distr_student, false},
        {"binom", {{"n", 1000}, {"p", 0.3}}, unur_distr_binomial, true},
    };
}

std::vector<density_case> density_cases()
{
    using law = const UNUR_DISTR *;
    return {
        {"normal", "-x^2/2", -unbounded, unbounded, [](double x, law) { return -x * x / 2; },
         [](double x, law) { return -x; }, 0},
        {"gamma(3)", "2*log(x) - x", 0, unbounded,
         [](double x, law) { return 2 * std::log(x) - x; }, [](double x, law) { return 2 / x - 1; },
         2},
        {"beta(2, 5)", "log(x) + 4*log1p(-x)", 0, 1,
         [](double x, law) { return std::log(x) + 4 * std::log1p(-x); },
         [](double x, law) { return 1 / x - 4 / (1 - x); }, 0.2},
    };
}

std::vector<general_case> general_cases()
{
    using law = const UNUR_DISTR *;
    return {
        {"Cauchy", "1/(1 + x^2)", -unbounded, [](double x, law) { return 1 / (1 + x * x); }, 0},
        {"log-normal", "exp(-log(x)^2/2)/x", 0,
         [](double x, law) { return x > 0 ? std::exp(-std::log(x) * std::log(x) / 2) / x : 0; }, 1},
        {"gamma(0.5)", "exp(-x)/sqrt(x)", 0,
         [](double x, law) { return x > 0 ? std::exp(-x) / std::sqrt(x) : 0; }, 0.5},
        {"two modes", "exp(-(x + 2)^2/2) + exp(-(x - 3)^2/2)/2", -unbounded,
         [](double x, law) {
             return std::exp(-(x + 2) * (x + 2) / 2) + std::exp(-(x - 3) * (x - 3) / 2) / 2;
         },
         -2},
    };
}

// The full conditional of the trend in examples/gibbs.py, given the level.
constexpr double gibbs_level = 1.3, gibbs_counts[] = {2, 1, 4, 3, 7, 6, 11};

std::string gibbs_formula()
{
    std::string text = "-(x/10)^2/2";
    for (int period = -3; period <= 3; period++) {
        std::string rate = "(level + x*" + std::to_string(period) + ")";
        text.append(" + ").append(std::to_string(static_cast<int>(gibbs_counts[period + 3])));
        text.append("*").append(rate).append(" - exp").append(rate);
    }
    return text;
}

template <bool slope> double gibbs_function(double x, const UNUR_DISTR *)
{
    double sum = slope ? -x / 100 : -x * x / 200;
    for (int period = -3; period <= 3; period++) {
        double rate = gibbs_level + x * period, count = gibbs_counts[period + 3];
        sum += slope ? period * (count - std::exp(rate)) : count * rate - std::exp(rate);
    }
    return sum;
}

std::vector<mass_case> mass_cases()
{
    return {
        {"Poisson(5)", "exp(-5)*5^k/factorial(k)",
         [](double k) { return k * std::log(5) - 5 - std::lgamma(k + 1); }, 0, 35},
        {"Poisson(2000)", "exp(-2000)*2000^k/factorial(k)",
         [](double k) { return k * std::log(2000) - 2000 - std::lgamma(k + 1); }, 1630, 2390},
        {"Dobinski(15)", "k^15/(factorial(k)*e*bell(15))",
         [](double k) { return 15 * std::log(k) - std::lgamma(k + 1); }, 1, 30},
    };
}

void require(smp_status status, const smp_error &error)
{
    if (status != SMP_OK) bench::fail(error.message);
}

// One of our two kinds of sampler, by its functions.
template <typename Sampler, typename Draw, auto create, auto destroy, auto draw> struct kind {
    static std::shared_ptr<Sampler> build(const smp_law &law)
    {
        Sampler *sampler = nullptr;
        smp_error error{};
        require(create(&sampler, &law, &error), error);
        return {sampler, destroy};
    }

    static bench::contender drawing(const smp_law &law)
    {
        auto work = [sampler = build(law), rng = smp_rng{1, 0},
                     out = std::vector<Draw>(batch)]() mutable {
            smp_error error{};
            require(draw(sampler.get(), &rng, batch, out.data(), &error), error);
        };
        return {"samplerd", work, batch};
    }

    static bench::contender setting_up(const smp_law &law)
    {
        return {"samplerd", [law] { build(law); }};
    }
};

using densities = kind<smp_density, double, smp_density_new, smp_density_free, smp_density_draw>;
using masses = kind<smp_discrete, int64_t, smp_discrete_new, smp_discrete_free, smp_discrete_draw>;

generator started(UNUR_PAR *method)
{
    generator made(unur_init(method), unur_free);
    if (!made) bench::fail("UNU.RAN refused a law");
    return made;
}

distribution described(const density_case &it)
{
    distribution law(unur_distr_cont_new(), unur_distr_free);
    unur_distr_cont_set_logpdf(law.get(), it.log_density);
    unur_distr_cont_set_dlogpdf(law.get(), it.slope);
    unur_distr_cont_set_domain(law.get(), it.low, it.high);
    unur_distr_cont_set_center(law.get(), it.centre);
    return law;
}

generator start_ars(const density_case &it)
{
    return started(unur_ars_new(described(it).get()));
}

// Immediate acceptance is the variant that needs the fewest uniforms, and the fastest.
generator start_tdr(const density_case &it)
{
    distribution law = described(it);
    UNUR_PAR *method = unur_tdr_new(law.get());
    unur_tdr_set_variant_ia(method);
    return started(method);
}

// Its defaults, which invert the CDF to within 1e-10.
generator start_pinv(const general_case &it)
{
    distribution law(unur_distr_cont_new(), unur_distr_free);
    unur_distr_cont_set_pdf(law.get(), it.density);
    unur_distr_cont_set_domain(law.get(), it.low, unbounded);
    unur_distr_cont_set_center(law.get(), it.centre);
    return started(unur_pinv_new(law.get()));
}

// A guide four times the table's size draws faster than the default.
generator start_dgt(const mass_case &it)
{
    std::vector<double> terms;
    for (int k = it.first; k <= it.last; k++) terms.push_back(std::exp(it.log_term(k)));
    distribution law(unur_distr_discr_new(), unur_distr_free);
    unur_distr_discr_set_pv(law.get(), terms.data(), static_cast<int>(terms.size()));
    UNUR_PAR *method = unur_dgt_new(law.get());
    unur_dgt_set_guidefactor(method, 4);
    return started(method);
}

template <typename Draw>
bench::contender peer_drawing(const std::string &name, generator made, Draw (*sample)(UNUR_GEN *))
{
    auto work = [sample, peer = std::shared_ptr<UNUR_GEN>(std::move(made)),
                 out = std::vector<Draw>(batch)]() mutable {
        for (Draw &draw : out) draw = sample(peer.get());
    };
    return {name, work, batch};
}

void race_density(const bench::program &run, const density_case &it)
{
    smp_law law{};
    law.formula = it.log_pdf;
    law.logarithmic = true;
    law.low = it.low;
    law.high = it.high;

    std::string row = "Density draw, " + it.name;
    if (run.wants(row + ", against ARS") || run.wants(row + ", against TDR")) {
        auto times = run.race({densities::drawing(law),
                               peer_drawing("UNU.RAN ARS", start_ars(it), unur_sample_cont),
                               peer_drawing("UNU.RAN TDR", start_tdr(it), unur_sample_cont)});
        run.versus(row + ", against ARS", "ns", times[0], times[1], times_ars);
        run.versus(row + ", against TDR", "ns", times[0], times[2], times_tdr);
    }
    row = "Density set-up, " + it.name;
    if (run.wants(row + ", against ARS") || run.wants(row + ", against TDR")) {
        // ARS adapts as it draws, so the first draw is part of what a Gibbs step pays.
        auto times = run.race({densities::setting_up(law),
                               {"UNU.RAN ARS", [&] { unur_sample_cont(start_ars(it).get()); }},
                               {"UNU.RAN TDR", [&] { start_tdr(it); }}});
        run.versus(row + ", against ARS", "us", times[0], times[1]);
        run.versus(row + ", against TDR", "us", times[0], times[2]);
    }
}

void race_general(const bench::program &run, const general_case &it)
{
    smp_law law{};
    law.formula = it.pdf;
    law.low = it.low;
    law.high = unbounded;

    std::string row = "Density draw, " + it.name;
    if (run.wants(row)) {
        auto times = run.race({densities::drawing(law),
                               peer_drawing("UNU.RAN PINV", start_pinv(it), unur_sample_cont)});
        run.versus(row, "ns", times[0], times[1], times_pinv);
    }
    row = "Density set-up, " + it.name;
    if (run.wants(row)) {
        auto times =
            run.race({densities::setting_up(law), {"UNU.RAN PINV", [&] { start_pinv(it); }}});
        run.versus(row, "us", times[0], times[1], times_pinv_set_up);
    }
}

void race_gibbs_step(const bench::program &run)
{
    std::string row = "Gibbs step, set-up and one draw", formula = gibbs_formula();
    if (!run.wants(row)) return;
    smp_param level{"level", gibbs_level};
    smp_law law{};
    law.formula = formula.c_str();
    law.params = &level;
    law.param_count = 1;
    law.logarithmic = true;
    law.low = -unbounded;
    law.high = unbounded;
    density_case it{"", "", -unbounded, unbounded, gibbs_function<false>, gibbs_function<true>, 0};

    auto step = [&law, seed = uint64_t{0}]() mutable {
        smp_rng rng{++seed, 0};
        double draw = 0;
        smp_error error{};
        require(smp_density_draw_once(&law, &rng, 1, &draw, &error), error);
    };
    auto times = run.race(
        {{"samplerd", step}, {"UNU.RAN ARS", [&] { unur_sample_cont(start_ars(it).get()); }}});
    run.versus(row, "us", times[0], times[1], times_gibbs);
}

void race_mass(const bench::program &run, const mass_case &it)
{
    smp_law law{};
    law.formula = it.pmf;
    law.high = unbounded;

    std::string row = "Mass function draw, " + it.name;
    if (run.wants(row)) {
        auto times = run.race(
            {masses::drawing(law), peer_drawing("UNU.RAN DGT", start_dgt(it), unur_sample_discr)});
        run.versus(row, "ns", times[0], times[1], times_dgt);
    }
    row = "Mass function set-up, " + it.name;
    if (run.wants(row)) {
        auto times = run.race({masses::setting_up(law), {"UNU.RAN DGT", [&] { start_dgt(it); }}});
        run.versus(row, "us", times[0], times[1]);
    }
}

// The peer reads no text and proves nothing, so these rows have no target.
void race_family(const bench::program &run, const family_case &it)
{
    std::string row = std::string("Family set-up, ") + it.family;
    if (!run.wants(row)) return;
    smp_law law{};
    law.family = it.family;
    law.params = it.shapes.data();
    law.param_count = it.shapes.size();
    std::vector<double> values(it.shapes.size());
    for (size_t i = 0; i < values.size(); i++) values[i] = it.shapes[i].value;

    auto peer = [&] {
        distribution described(it.peer(values.data(), static_cast<int>(values.size())),
                               unur_distr_free);
        if (it.is_discrete) unur_distr_discr_make_pv(described.get());
        started((it.is_discrete ? unur_dgt_new : unur_pinv_new)(described.get()));
    };
    auto times = run.race({it.is_discrete ? masses::setting_up(law) : densities::setting_up(law),
                           {it.is_discrete ? "UNU.RAN DGT" : "UNU.RAN PINV", peer}});
    run.versus(row, "us", times[0], times[1]);
}

} // namespace

int main(int argc, char **argv)
{
    bench::program run(argc, argv);
    run.start_group("Formulas");
    bench::xoshiro uniforms;
    std::unique_ptr<UNUR_URNG, decltype(&unur_urng_free)> source(
        unur_urng_new(bench::xoshiro::uniform_of, &uniforms), unur_urng_free);
    unur_set_default_urng(source.get());
    unur_set_default_urng_aux(source.get());

    for (const density_case &it : density_cases()) race_density(run, it);
    for (const general_case &it : general_cases()) race_general(run, it);
    race_gibbs_step(run);
    for (const family_case &it : family_cases()) race_family(run, it);
    for (const mass_case &it : mass_cases()) race_mass(run, it);
}
