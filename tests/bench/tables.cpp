// Draws, builds and updates of tables, beside other libraries.
#include "tests/bench/tables_peers.hpp"

#include <malloc.h>
#include <sys/mman.h>
#include <thread>

namespace bench
{
namespace
{

constexpr size_t batch = 4096, million = 1000000;

class our_table final : public updatable_sampler
{
  public:
    our_table(const weights &from, smp_method method, smp_kernel kernel = SMP_KERNEL_AUTO)
    {
        smp_table_options options{};
        options.method = method;
        options.kernel = kernel;
        smp_table *built = nullptr;
        smp_error error;
        if (smp_table_new(&built, from.data(), from.size(), &options, &error)) fail(error.message);
        table.reset(built);
    }

    void draw(size_t count, uint32_t *out) override
    {
        smp_table_draw(table.get(), &rng, count, out);
    }

    void set(const smp_edit *edits, size_t count) override
    {
        smp_change change{};
        change.set = edits;
        change.set_count = count;
        smp_error error;
        if (smp_table_update(table.get(), &change, &error)) fail(error.message);
    }

    const smp_table *get() const
    {
        return table.get();
    }

  private:
    smp_rng rng{1, 0};
    std::unique_ptr<smp_table, void (*)(smp_table *)> table{nullptr, smp_table_free};
};

// Takes its draws one at a time, as a caller without batches does.
class our_reader final : public sampler
{
  public:
    explicit our_reader(const weights &from) : table(from, SMP_METHOD_ALIAS)
    {
        smp_table_reader_start(&reader, table.get(), {1, 0});
    }

    void draw(size_t count, uint32_t *out) override
    {
        for (size_t i = 0; i < count; i++) out[i] = smp_table_reader_next(&reader);
    }

  private:
    our_table table;
    smp_table_reader reader{};
};

maker ours(smp_method method, smp_kernel kernel = SMP_KERNEL_AUTO)
{
    return {"samplerd",
            [=](const weights &from) { return std::make_unique<our_table>(from, method, kernel); }};
}

// Weights, and how the rows name them.
struct workload {
    std::string name;
    weights values;
};

// Zipf's weights are shuffled, as sorted ones would make every builder's branches predictable.
workload make_workload(int power, bool zipf)
{
    xoshiro generator;
    weights values(static_cast<size_t>(std::pow(10, power)));
    for (size_t i = 0; i < values.size(); i++) {
        values[i] = zipf ? 1 / static_cast<double>(i + 1) : generator.uniform();
    }
    if (zipf) std::shuffle(values.begin(), values.end(), generator);
    return {", 1e" + std::to_string(power) + (zipf ? " Zipf weights" : " uniform weights"), values};
}

// The mean weight of the items drawn must be within seven standard errors of its expectation.
void check_draws(const std::string &name, sampler &source, const weights &values)
{
    double total = 0, squares = 0, cubes = 0, drawn = 0;
    for (double value : values) {
        total += value, squares += value * value, cubes += value * value * value;
    }
    std::vector<uint32_t> items(batch);
    source.draw(batch, items.data());
    for (uint32_t item : items) drawn += values.at(item) / batch;

    double mean = squares / total, deviation = std::sqrt((cubes / total - mean * mean) / batch);
    if (!(std::abs(drawn - mean) < 7 * deviation)) fail(name + " draws from another law");
}

contender drawing(const maker &side, const weights &values, size_t count = batch)
{
    std::shared_ptr<sampler> source = side.make(values);
    check_draws(side.name, *source, values);
    auto work = [source, out = std::vector<uint32_t>(count)]() mutable {
        source->draw(out.size(), out.data());
    };
    return {side.name, work, static_cast<double>(count)};
}

// A row: our side, the peers of which the fastest counts, and the ratio to reach.
struct comparison {
    std::string row;
    std::string unit;
    std::function<contender()> our_side;
    double target = no_target;
};

// Races the wanted rows of one workload against the fastest of the same peers.
void compare(const program &run, std::vector<comparison> rows, const std::vector<maker> &peers,
             const std::function<contender(const maker &)> &peer_side)
{
    auto unwanted = [&](const comparison &each) { return !run.wants(each.row); };
    rows.erase(std::remove_if(rows.begin(), rows.end(), unwanted), rows.end());
    if (rows.empty()) return;

    std::vector<contender> sides;
    sides.reserve(rows.size() + peers.size());
    for (const comparison &each : rows) sides.push_back(each.our_side());
    for (const maker &peer : peers) sides.push_back(peer_side(peer));
    std::vector<timing> times = run.race(sides);
    timing best = fastest({times.end() - static_cast<ptrdiff_t>(peers.size()), times.end()});
    for (size_t i = 0; i < rows.size(); i++) {
        run.versus(rows[i].row, rows[i].unit, times[i], best, rows[i].target);
    }
}

void compare_draws(const program &run, const workload &load)
{
    size_t size = load.values.size();
    auto theirs = [&](const maker &side) { return drawing(side, load.values); };
    auto row = [&](const std::string &title, const maker &side, double target) {
        return comparison{title + load.name, "ns", [=] { return theirs(side); }, target};
    };

    maker alias = ours(SMP_METHOD_ALIAS);
    std::vector<comparison> rows = {row("Alias draw", alias, 7)};
    if (smp_kernel_available(SMP_KERNEL_AVX2)) {
        rows.push_back(
            row("Alias draw on AVX2", ours(SMP_METHOD_ALIAS, SMP_KERNEL_AVX2), no_target));
    }
    rows.push_back(
        row("Alias draw in portable C", ours(SMP_METHOD_ALIAS, SMP_KERNEL_PORTABLE), no_target));
    rows.push_back(row("Radix draw", ours(SMP_METHOD_RADIX),
                       size > million  ? 1.5
                       : size == 10000 ? 2.5
                                       : 3));
    if (size == million) {
        maker reader{"samplerd",
                     [](const weights &from) { return std::make_unique<our_reader>(from); }};
        rows.push_back(row("Alias draw through a reader", reader, 5));
    }
    compare(run, rows, library_peers(), theirs);

    if (size == 100 || size == million) {
        compare(run, {row("Alias draw against a flat table", alias, size == 100 ? 1 : 3)},
                {flat_alias_peer()}, theirs);
    }
    if (size != million) return;
    compare(run, {row("Cdf draw", ours(SMP_METHOD_CDF), 1)}, {guide_table_peer()}, theirs);

    auto small_calls = [&](const std::string &title, size_t count, double target) {
        auto calling = [&](const maker &side) { return drawing(side, load.values, count); };
        compare(run, {{title + load.name, "ns", [&] { return calling(alias); }, target}},
                library_peers(), calling);
    };
    small_calls("Alias draw, 8 a call", 8, 2);
    small_calls("Alias draw, one a call", 1, 0.7);
}

// Gives random items the first weights of other random items, and then draws.
contender updating(const std::string &name, const std::shared_ptr<updatable_sampler> &target,
                   const weights &values, size_t edit_count, size_t draw_count)
{
    check_draws(name, *target, values);
    weights pool(values.begin(), values.begin() + batch); // small, so that it stays in the cache
    auto work = [=, size = values.size(), generator = xoshiro(),
                 edits = std::vector<smp_edit>(edit_count),
                 out = std::vector<uint32_t>(draw_count)]() mutable {
        for (smp_edit &edit : edits) {
            uint64_t bits = generator();
            edit = {(bits >> 32) * size >> 32, pool[bits % batch]};
        }
        target->set(edits.data(), edits.size());
        target->draw(out.size(), out.data());
    };
    return {name, work};
}

void compare_writes(const program &run, const workload &load)
{
    auto building = [&](const maker &side) {
        return contender{side.name, [&load, side] { side.make(load.values); }};
    };
    auto build = [&](const std::string &title, smp_kernel kernel, double target) {
        return comparison{title + load.name, "ms",
                          [=] { return building(ours(SMP_METHOD_ALIAS, kernel)); }, target};
    };
    auto patching = [&](smp_method method, size_t edits, size_t draws) {
        return [=, &load] {
            return updating("samplerd", std::make_shared<our_table>(load.values, method),
                            load.values, edits, draws);
        };
    };
    compare(run,
            {
                build("Alias build", SMP_KERNEL_AUTO, 1.3),
                build("Alias build in portable C", SMP_KERNEL_PORTABLE, no_target),
                {"Alias update against a rebuild" + load.name, "us",
                 patching(SMP_METHOD_ALIAS, 1, 0), 2000},
                {"Radix update against a rebuild" + load.name, "us",
                 patching(SMP_METHOD_RADIX, 1, 0), 500},
            },
            library_peers(), building);

    auto alternating = [&](const std::string &title, size_t step, double target) {
        compare(run, {{title + load.name, "us", patching(SMP_METHOD_CDF, step, step), target}},
                {{"binary sum tree", nullptr}}, [&](const maker &side) {
                    return updating(side.name, make_binary_sum_tree(load.values), load.values, step,
                                    step);
                });
    };
    alternating("Cdf, one update then one draw", 1, 1);
    alternating("Cdf, 256 updates then 256 draws", 256, 2);
}

void report_memory(const program &run, const workload &load)
{
    auto report = [&](const std::string &title, smp_method method, double at_most) {
        smp_summary summary = smp_table_summary(our_table(load.values, method).get());
        run.alone(title + load.name, "bytes",
                  static_cast<double>(summary.bytes) / static_cast<double>(summary.size), at_most);
    };
    report("Alias memory an item", SMP_METHOD_ALIAS, 18);
    report("Radix memory an item", SMP_METHOD_RADIX, no_target);
    report("Cdf memory an item", SMP_METHOD_CDF, no_target);
}

// Runs `work` on each of the first `count` usable CPUs. Left to itself, the scheduler takes longer
// than a turn to spread new threads out.
void run_on_cpus(size_t count, const std::function<void(size_t)> &work)
{
    cpu_set_t usable;
    sched_getaffinity(0, sizeof usable, &usable);
    std::vector<std::thread> threads;
    for (size_t cpu = 0; threads.size() < count; cpu = (cpu + 1) % CPU_SETSIZE) {
        if (!CPU_ISSET(cpu, &usable)) continue;
        threads.emplace_back([&work, cpu, number = threads.size()] {
            cpu_set_t own{};
            CPU_SET(cpu, &own);
            sched_setaffinity(0, sizeof own, &own);
            work(number);
        });
    }
    for (std::thread &thread : threads) thread.join();
}

// By the wall clock, with the starting of the threads included.
void compare_threads(const program &run, const workload &load)
{
    std::string row = "Two threads drawing from one table" + load.name;
    if (!run.wants(row)) return;

    constexpr size_t batches = 8192;
    our_table shared(load.values, SMP_METHOD_ALIAS);
    auto draw = [&](uint64_t seed) {
        smp_rng rng{seed, 0};
        uint32_t out[batch];
        for (size_t i = 0; i < batches; i++) smp_table_draw(shared.get(), &rng, batch, out);
    };
    auto side = [&](const char *name, size_t threads) {
        return contender{name, [=] { run_on_cpus(threads, draw); },
                         static_cast<double>(threads * batches * batch)};
    };
    std::vector<timing> times =
        run.race({side("two threads", 2), side("one thread", 1)}, CLOCK_MONOTONIC);
    run.versus(row, "ns", times[0], times[1], 1.7);
}

// A table asks for huge pages itself. So that the peers have them too, and nobody is timed on page
// faults, everything comes from one heap of huge pages that is never given back.
void warm_the_heap()
{
    constexpr size_t size = size_t{3} << 29, page = 4096;
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, -1);
    void *heap = std::aligned_alloc(page, size);
    if (heap) madvise(heap, size, MADV_HUGEPAGE);
    std::free(heap);
}

} // namespace
} // namespace bench

int main(int argc, char **argv)
{
    using namespace bench;
    program run(argc, argv);
    warm_the_heap();
    run.start_group("Draws from tables");
    for (int power : {2, 4, 6, 7}) {
        if (power == 7 && run.is_quick()) continue;
        for (bool zipf : {false, true}) compare_draws(run, make_workload(power, zipf));
    }
    workload load = make_workload(6, false);
    compare_threads(run, load);

    run.start_group("Building and updating tables");
    for (bool zipf : {false, true}) compare_writes(run, make_workload(6, zipf));
    report_memory(run, load);
}
