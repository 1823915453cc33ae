// Timing in interleaved rounds, and the rows that a benchmark of the library prints. rig/rows.py
// describes a row.
#ifndef TESTS_BENCH_HARNESS_HPP
#define TESTS_BENCH_HARNESS_HPP

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <functional>
#include <string>
#include <vector>

namespace bench
{

constexpr double no_target = NAN;

[[noreturn]] inline void fail(const std::string &why)
{
    std::fprintf(stderr, "benchmark failed: %s\n", why.c_str());
    std::exit(EXIT_FAILURE);
}

// Blackman and Vigna's xoshiro256++, the fast generator that every peer is given.
class xoshiro
{
  public:
    using result_type = uint64_t;
    static constexpr uint64_t min()
    {
        return 0;
    }
    static constexpr uint64_t max()
    {
        return UINT64_MAX;
    }

    uint64_t operator()()
    {
        uint64_t result = rotate(a + d, 23) + a, shifted = b << 17;
        c ^= a, d ^= b, b ^= c, a ^= d;
        c ^= shifted, d = rotate(d, 45);
        return result;
    }

    double uniform()
    {
        return static_cast<double>((*this)() >> 11) * 0x1p-53;
    }

    // The form in which C libraries call a generator.
    static double uniform_of(void *self)
    {
        return static_cast<xoshiro *>(self)->uniform();
    }

  private:
    static uint64_t rotate(uint64_t x, int bits)
    {
        return x << bits | x >> (64 - bits);
    }

    // Digits of pi.
    uint64_t a = 0x243F6A8885A308D3, b = 0x13198A2E03707344;
    uint64_t c = 0xA4093822299F31D0, d = 0x082EFA98EC4E6C89;
};

inline double nanoseconds(clockid_t clock)
{
    timespec now{};
    clock_gettime(clock, &now);
    return static_cast<double>(now.tv_sec) * 1e9 + static_cast<double>(now.tv_nsec);
}

inline double median(std::vector<double> figures)
{
    std::sort(figures.begin(), figures.end());
    return (figures[figures.size() / 2] + figures[(figures.size() - 1) / 2]) / 2;
}

// One side of a comparison: some work, and how many units of it one call does.
struct contender {
    std::string name;
    std::function<void()> work;
    double units = 1;
};

// A contender's nanoseconds a unit, round by round.
struct timing {
    std::string name;
    std::vector<double> rounds;
};

inline timing fastest(const std::vector<timing> &timings)
{
    return *std::min_element(timings.begin(), timings.end(), [](const timing &a, const timing &b) {
        return median(a.rounds) < median(b.rounds);
    });
}

// Takes `--quick`, and a text that picks the rows with it in their name.
class program
{
  public:
    program(int argc, char **argv)
    {
        for (int i = 1; i < argc; i++) {
            if (argv[i] == std::string("--quick")) {
                quick = true;
            } else {
                filter = argv[i];
            }
        }
    }

    // Names the table that the following rows go in.
    void start_group(const std::string &title)
    {
        group = title;
    }

    bool is_quick() const
    {
        return quick;
    }
    bool wants(const std::string &row) const
    {
        return row.find(filter) != std::string::npos;
    }

    // The contenders take turns, so that noise hits all alike.
    std::vector<timing> race(const std::vector<contender> &contenders,
                             clockid_t clock = CLOCK_THREAD_CPUTIME_ID) const
    {
        std::vector<timing> timings(contenders.size());
        for (int round = 0; round < (quick ? 1 : rounds); round++) {
            for (size_t i = 0; i < contenders.size(); i++) {
                timings[i].name = contenders[i].name;
                timings[i].rounds.push_back(time_a_turn(contenders[i], clock));
            }
        }
        return timings;
    }

    // The unit is "ns", "us" or "ms".
    void versus(const std::string &row, const std::string &unit, const timing &ours,
                const timing &theirs, double target = no_target) const
    {
        std::vector<double> ratios(ours.rounds.size());
        for (size_t i = 0; i < ratios.size(); i++) ratios[i] = theirs.rounds[i] / ours.rounds[i];
        double scale = unit == "ms" ? 1e-6 : unit == "us" ? 1e-3 : 1;
        print(row, unit, median(ours.rounds) * scale,
              "\"peer\": \"" + theirs.name +
                  "\", \"theirs\": " + number(median(theirs.rounds) * scale) +
                  ", \"ratio\": " + number(median(ratios)) + ", \"target\": " + number(target));
    }

    void alone(const std::string &row, const std::string &unit, double ours,
               double at_most = no_target) const
    {
        print(row, unit, ours,
              R"("peer": null, "theirs": null, "ratio": null, "target": null, "at_most": )" +
                  number(at_most));
    }

  private:
    static constexpr int rounds = 9;
    static constexpr double turn_nanoseconds = 20e6;

    // Calls the work in runs of doubling length, so that reading the clock costs nothing. The
    // first half of a turn brings the contender's data back into the caches, and is not counted.
    double time_a_turn(const contender &side, clockid_t clock) const
    {
        for (size_t calls = 1;; calls *= 2) {
            double start = nanoseconds(clock);
            for (size_t call = 0; call < calls; call++) side.work();
            double spent = nanoseconds(clock) - start;
            if (quick || (calls > 1 && spent >= turn_nanoseconds / 2)) {
                return spent / (static_cast<double>(calls) * side.units);
            }
        }
    }

    static std::string number(double figure)
    {
        char text[32];
        std::snprintf(text, sizeof text, "%.6g", figure);
        return std::isnan(figure) ? "null" : text;
    }

    void print(const std::string &row, const std::string &unit, double ours,
               const std::string &rest) const
    {
        if (!wants(row)) return;
        std::printf("{\"group\": \"%s\", \"name\": \"%s\", \"unit\": \"%s\", \"ours\": %s, %s}\n",
                    group.c_str(), row.c_str(), unit.c_str(), number(ours).c_str(), rest.c_str());
        std::fflush(stdout);
    }

    bool quick = false;
    std::string filter, group = "Library";
};

} // namespace bench

#endif
