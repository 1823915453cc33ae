// Non-dominated sorting and lexicase selection beside the textbook algorithms. Each side
// starts from the rows and ends with the answer, so all set-up is timed.
#include "sampler.h"
#include "tests/bench/harness.hpp"

#include <array>
#include <map>
#include <numeric>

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

// Uniform in the unit cube, or on the simplex, where no point dominates another.
std::vector<double> points_of(size_t count, size_t columns, bool is_one_front)
{
    std::vector<double> values = uniform_values(count * columns);
    for (double *row = values.data(); is_one_front && row < &values.back(); row += columns) {
        for (size_t j = 0; j < columns; j++) row[j] = -std::log1p(-row[j]);
        double sum = std::accumulate(row, row + columns, 0.0);
        for (size_t j = 0; j < columns; j++) row[j] /= sum;
    }
    return values;
}

template <size_t columns> using point = std::array<double, columns>;

// What the textbook algorithms keep of a front. This one is ENS-BS (Zhang, Tian, Cheng and Jin
// 2015), which compares the latest members first.
template <size_t columns> struct textbook_front {
    static constexpr const char *name = "ENS with binary search";

    bool dominates(const point<columns> &other) const
    {
        return std::any_of(members.rbegin(), members.rend(), [&](const point<columns> &member) {
            bool is_no_worse = true;
            for (size_t j = 1; j < columns; j++) is_no_worse &= member[j] <= other[j];
            return is_no_worse;
        });
    }
    void add(const point<columns> &other)
    {
        members.push_back(other);
    }

  private:
    std::vector<point<columns>> members;
};

template <> struct textbook_front<2> {
    static constexpr const char *name = "Jensen's sweep";

    bool dominates(const point<2> &other) const
    {
        return least <= other[1];
    }
    void add(const point<2> &other)
    {
        least = other[1];
    }

  private:
    double least = INFINITY;
};

template <> struct textbook_front<3> {
    static constexpr const char *name = "Kung's sweep with std::map";

    bool dominates(const point<3> &other) const
    {
        auto after = staircase.upper_bound(other[1]);
        return after != staircase.begin() && std::prev(after)->second <= other[2];
    }
    void add(const point<3> &other)
    {
        auto after = staircase.lower_bound(other[1]);
        while (after != staircase.end() && after->second >= other[2])
            after = staircase.erase(after);
        staircase.emplace_hint(after, other[1], other[2]);
    }

  private:
    std::map<double, double> staircase;
};

// It need not look for equal points, since these have none.
template <size_t columns> void textbook_sort(const std::vector<double> &values, uint32_t *out)
{
    std::vector<std::pair<point<columns>, uint32_t>> sorted(values.size() / columns);
    for (uint32_t i = 0; i < sorted.size(); i++) {
        std::copy_n(&values[i * columns], columns, sorted[i].first.begin());
        sorted[i].second = i;
    }
    std::sort(sorted.begin(), sorted.end(),
              [](const auto &a, const auto &b) { return a.first[0] < b.first[0]; });
    std::vector<textbook_front<columns>> fronts;
    for (const auto &each : sorted) {
        auto own = std::partition_point(fronts.begin(), fronts.end(), [&](const auto &front) {
            return front.dominates(each.first);
        });
        out[each.second] = static_cast<uint32_t>(own - fronts.begin());
        (own == fronts.end() ? fronts.emplace_back() : *own).add(each.first);
    }
}

template <size_t columns>
void sort_into_fronts(const bench::program &program, size_t thousands, bool is_one_front)
{
    std::string row = "Sort " + std::to_string(thousands) + ",000 " +
                      (is_one_front ? "points of one front, " : "uniform points, ") +
                      std::to_string(columns) + " objectives";
    if (!program.wants(row)) return;
    size_t count = program.is_quick() ? 1000 : 1000 * thousands;
    std::vector<double> values = points_of(count, columns, is_one_front);
    std::vector<uint32_t> ours(count), theirs(count);
    auto sort = [&] {
        smp_members members{count, values.data(), nullptr, nullptr};
        smp_population_options options = minimising(SMP_SCHEME_NSGA2, columns);
        smp_error error;
        require(smp_sort_into_fronts(&members, &options, ours.data(), nullptr, &error), error);
    };
    std::vector<bench::timing> timings = program.race({
        {"samplerd", sort},
        {textbook_front<columns>::name, [&] { textbook_sort<columns>(values, theirs.data()); }},
    });
    if (ours != theirs) bench::fail("the fronts differ from the textbook's");
    program.versus(row, "ms", timings[0], timings[1], 1);
}

// A full population of uniform points in three objectives, from which the worst member leaves.
class steady_state
{
  public:
    explicit steady_state(size_t count)
    {
        std::vector<double> values = uniform_values(count * columns);
        smp_members members{count, values.data(), nullptr, nullptr};
        smp_population_options options = minimising(SMP_SCHEME_NSGA2, columns);
        options.capacity = count;
        options.eviction = SMP_EVICT_WORST;
        require(smp_population_new(&population, &members, &options, &error), error);
    }
    steady_state(const steady_state &) = delete;
    ~steady_state()
    {
        smp_population_free(population);
    }

    // A newcomer from `shift` to `shift` + 1 in each objective, and then a draw.
    void step(double shift)
    {
        point<columns> values;
        for (double &value : values) value = shift + std::fmod(generator.uniform() * 7, 1);
        smp_member newcomer{values.data(), 0};
        smp_population_update *update = nullptr;
        size_t index = 0;
        require(smp_population_update_new(&update, population, &error), error);
        require(smp_population_update_place(update, &newcomer, &index, &error), error);
        if (index != SMP_NOWHERE) {
            require(smp_population_update_put(update, index, &newcomer, true, &error), error);
        }
        require(smp_population_update_build(update, &error), error);
        smp_population_update_commit(update);
        smp_population_update_free(update);

        uint32_t drawn = 0;
        smp_request request{};
        request.count = 1;
        smp_sample sample{};
        sample.indices = &drawn;
        require(smp_population_draw(population, &request, &sample, &error), error);
    }

  private:
    static constexpr size_t columns = 3;
    bench::xoshiro generator;
    smp_population *population = nullptr;
    smp_error error{};
};

// The memory accesses of such a step, with no other work: two copies of the members and their
// orders, and in each column's order a read of every member's front and value and a write.
class bare_step
{
  public:
    explicit bare_step(size_t count) : values(count * columns), fronts(count), order(count)
    {
        std::iota(order.begin(), order.end(), 0);
        std::shuffle(order.begin(), order.end(), bench::xoshiro());
    }

    void step()
    {
        for (int copy = 0; copy < 2; copy++) {
            values = std::vector<double>(values);
            for (size_t j = 0; j < columns; j++) order = std::vector<uint32_t>(order);
        }
        std::vector<double> column(order.size()), crowding(order.size());
        for (size_t j = 0; j < columns; j++) {
            for (size_t i = 0; i < column.size(); i++) column[i] = values[i * columns + j];
            for (uint32_t i : order) crowding[i] += column[i] + fronts[i];
        }
        values[0] = crowding[order[0]];
    }

  private:
    static constexpr size_t columns = 3;
    std::vector<double> values;
    std::vector<uint32_t> fronts, order;
};

void insert_and_draw(const bench::program &program)
{
    std::string row = "Steady-state NSGA-II, 3 objectives: ";
    std::string growth = row + "insert and draw among 1e5", refusal = row + "a refused newcomer";
    std::string floor = row + "its memory accesses alone among 1e5";
    if (!program.wants(growth) && !program.wants(refusal) && !program.wants(floor)) return;
    size_t count = program.is_quick() ? 100 : 10000;
    steady_state small(count), large(10 * count);
    bare_step small_floor(count), large_floor(10 * count);
    std::vector<bench::timing> timings = program.race({
        {"samplerd", [&] { large.step(0); }},
        {"samplerd among 1e4", [&] { small.step(0); }},
        {"samplerd", [&] { large.step(1); }},
        {"the accesses", [&] { large_floor.step(); }},
        {"the same among 1e4", [&] { small_floor.step(); }},
    });
    program.versus(growth, "ms", timings[0], timings[1], 1.0 / 13);
    program.versus(floor, "ms", timings[3], timings[4]);
    program.versus(refusal, "ms", timings[2], {"one that is accepted", timings[0].rounds}, 2);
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
    for (bool is_one_front : {false, true}) {
        sort_into_fronts<2>(program, 10, is_one_front);
        sort_into_fronts<3>(program, 10, is_one_front);
        sort_into_fronts<3>(program, 100, is_one_front);
        sort_into_fronts<5>(program, 10, is_one_front);
    }
    insert_and_draw(program);

    std::vector<double> errors = uniform_values(individuals * cases);
    lexicase(program, "continuous", errors, SMP_EPSILON_FIXED);
    lexicase(program, "continuous, epsilon mad", errors, SMP_EPSILON_MAD);
    lexicase(program, "continuous, epsilon dynamic", errors, SMP_EPSILON_DYNAMIC);
    for (double &error : errors) error = std::round(error);
    lexicase(program, "pass/fail", errors, SMP_EPSILON_FIXED);
}
