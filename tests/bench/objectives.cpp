// Non-dominated sorting beside pagmo's, and lexicase selection beside the textbook loop. Each side
// starts from the rows and ends with the answer, so all set-up is timed.
#include "sampler.h"
#include "tests/bench/harness.hpp"

#include <numeric>
#include <pagmo/utils/multi_objective.hpp>

namespace
{

std::vector<double> uniform_values(size_t count)
{
    bench::xoshiro generator;
    std::vector<double> values(count);
    for (double &value : values) value = generator.uniform();
    return values;
}

smp_population_options minimising(smp_scheme scheme, size_t columns)
{
    smp_population_options options{};
    options.table.scale = SMP_SCALE_FITNESS;
    options.table.selection.scheme = scheme;
    options.table.selection.goal = SMP_GOAL_MIN;
    options.columns = columns;
    return options;
}

void require(smp_status status, const smp_error &error)
{
    if (status != SMP_OK) bench::fail(error.message);
}

void sort_into_fronts(const bench::program &program, size_t columns, double target)
{
    std::string row = "Sort 10,000 points into fronts, " + std::to_string(columns) + " objectives";
    if (!program.wants(row)) return;
    size_t count = program.is_quick() ? 1000 : 10000;
    std::vector<double> values = uniform_values(count * columns);
    std::vector<pagmo::vector_double> points;
    for (size_t i = 0; i < count; i++) {
        points.emplace_back(&values[i * columns], &values[i * columns] + columns);
    }

    std::vector<uint32_t> fronts(count);
    auto sort = [&] {
        smp_members members{count, values.data(), nullptr, nullptr};
        smp_population_options options = minimising(SMP_SCHEME_NSGA2, columns);
        smp_error error;
        require(smp_sort_into_fronts(&members, &options, fronts.data(), nullptr, &error), error);
    };

    // One call of pagmo takes about a second, so it gets a single call in each of three rounds.
    bench::timing ours{"samplerd", {}}, theirs{"pagmo fast_non_dominated_sorting", {}};
    for (int round = 0; round < (program.is_quick() ? 1 : 3); round++) {
        ours.rounds.push_back(bench::median(program.race({{ours.name, sort}})[0].rounds));
        double start = bench::nanoseconds(CLOCK_THREAD_CPUTIME_ID);
        pagmo::fnds_return_type sorted = pagmo::fast_non_dominated_sorting(points);
        theirs.rounds.push_back(bench::nanoseconds(CLOCK_THREAD_CPUTIME_ID) - start);
        if (!std::equal(fronts.begin(), fronts.end(), std::get<3>(sorted).begin())) {
            bench::fail("the fronts differ from pagmo's");
        }
    }
    program.versus(row, "ms", ours, theirs, target);
}

constexpr size_t individuals = 1000, cases = 100, parents = 1000;

// The usual loop in its best form: errors stored by case, cases shuffled only as far as they are
// used, deviations over everyone computed once, and a filter without branches.
class textbook_lexicase
{
  public:
    void select(const std::vector<double> &rows, smp_epsilon_rule rule, uint32_t *out)
    {
        for (size_t i = 0; i < individuals; i++) {
            for (size_t j = 0; j < cases; j++) errors[j * individuals + i] = rows[i * cases + j];
        }
        std::iota(order.begin(), order.end(), 0);
        std::iota(pool.begin(), pool.end(), 0);
        for (size_t j = 0; j < cases; j++) {
            epsilons[j] = rule == SMP_EPSILON_MAD ? deviation(column(j), individuals) : 0;
        }
        for (size_t i = 0; i < parents; i++) out[i] = select_one(rule);
    }

  private:
    const double *column(size_t j) const
    {
        return &errors[j * individuals];
    }

    size_t below(size_t bound)
    {
        return static_cast<size_t>(static_cast<__uint128_t>(generator()) * bound >> 64);
    }

    double median(size_t count)
    {
        double *first = scratch.data(), *middle = first + count / 2;
        std::nth_element(first, middle, first + count);
        return count % 2 ? *middle : (*middle + *std::max_element(first, middle)) / 2;
    }

    double deviation(const double *own, size_t count)
    {
        for (size_t i = 0; i < count; i++) scratch[i] = own[pool[i]];
        double middle = median(count);
        for (size_t i = 0; i < count; i++) scratch[i] = std::fabs(scratch[i] - middle);
        return median(count);
    }

    uint32_t select_one(smp_epsilon_rule rule)
    {
        std::iota(pool.begin(), pool.end(), 0);
        size_t count = individuals;
        for (size_t used = 0; used < cases && count > 1; used++) {
            std::swap(order[used], order[used + below(cases - used)]);
            const double *own = column(order[used]);
            double limit = INFINITY;
            for (size_t i = 0; i < count; i++) limit = std::min(limit, own[pool[i]]);
            limit += rule == SMP_EPSILON_DYNAMIC ? deviation(own, count) : epsilons[order[used]];
            size_t kept = 0;
            for (size_t i = 0; i < count; i++) {
                uint32_t individual = pool[kept] = pool[i];
                kept += own[individual] <= limit;
            }
            count = kept;
        }
        return pool[below(count)];
    }

    bench::xoshiro generator;
    std::vector<double> errors = std::vector<double>(individuals * cases);
    std::vector<double> epsilons = std::vector<double>(cases);
    std::vector<double> scratch = std::vector<double>(individuals);
    std::vector<uint32_t> order = std::vector<uint32_t>(cases);
    std::vector<uint32_t> pool = std::vector<uint32_t>(individuals);
};

void select_with_library(const std::vector<double> &rows, smp_epsilon_rule rule, uint64_t seed,
                         uint32_t *out)
{
    smp_members members{individuals, rows.data(), nullptr, nullptr};
    smp_population_options options = minimising(SMP_SCHEME_LEXICASE, cases);
    options.table.selection.epsilon_rule = rule;
    smp_request request{};
    request.count = parents;
    request.rng.seed = seed;
    smp_sample sample{};
    sample.indices = out;

    smp_population *population = nullptr;
    smp_error error;
    require(smp_population_new(&population, &members, &options, &error), error);
    require(smp_population_draw(population, &request, &sample, &error), error);
    smp_population_free(population);
}

void lexicase(const bench::program &program, const std::string &name,
              const std::vector<double> &rows, smp_epsilon_rule rule)
{
    constexpr double times_textbook = 3;
    std::string row = "1,000 lexicase parents of 1,000 x 100, " + name;
    if (!program.wants(row)) return;
    std::vector<uint32_t> chosen(parents);
    textbook_lexicase textbook;
    uint64_t seed = 0;
    std::vector<bench::timing> timings = program.race({
        {"samplerd", [&] { select_with_library(rows, rule, seed++, chosen.data()); }},
        {"textbook loop", [&] { textbook.select(rows, rule, chosen.data()); }},
    });
    program.versus(row, "ms", timings[0], timings[1], times_textbook);
}

} // namespace

int main(int argc, char **argv)
{
    bench::program program(argc, argv);
    program.start_group("Several objectives");
    sort_into_fronts(program, 2, 2000);
    sort_into_fronts(program, 3, 200);
    sort_into_fronts(program, 5, 50);

    std::vector<double> errors = uniform_values(individuals * cases);
    lexicase(program, "continuous", errors, SMP_EPSILON_FIXED);
    lexicase(program, "continuous, epsilon mad", errors, SMP_EPSILON_MAD);
    lexicase(program, "continuous, epsilon dynamic", errors, SMP_EPSILON_DYNAMIC);
    for (double &error : errors) error = std::round(error);
    lexicase(program, "pass/fail", errors, SMP_EPSILON_FIXED);
}
