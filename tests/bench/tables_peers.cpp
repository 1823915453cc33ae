#include "tests/bench/tables_peers.hpp"

#include <absl/random/discrete_distribution.h>
#include <boost/random/discrete_distribution.hpp>
#include <gsl/gsl_randist.h>
#include <numeric>

extern "C" {
#include <unuran.h>
}

namespace bench
{
namespace
{

class gsl_alias final : public sampler
{
  public:
    explicit gsl_alias(const weights &from)
        : table(gsl_ran_discrete_preproc(from.size(), from.data()), gsl_ran_discrete_free)
    {
    }

    void draw(size_t count, uint32_t *out) override
    {
        gsl_rng_type type{};
        type.get_double = xoshiro::uniform_of;
        gsl_rng rng{&type, &generator};
        for (size_t i = 0; i < count; i++) {
            out[i] = static_cast<uint32_t>(gsl_ran_discrete(&rng, table.get()));
        }
    }

  private:
    xoshiro generator;
    std::unique_ptr<gsl_ran_discrete_t, void (*)(gsl_ran_discrete_t *)> table;
};

template <UNUR_PAR *(*method)(const UNUR_DISTR *)> class unuran final : public sampler
{
  public:
    explicit unuran(const weights &from)
    {
        unur_set_error_handler_off(); // its warnings about round-off would be timed too
        unur_distr_discr_set_pv(law.get(), from.data(), static_cast<int>(from.size()));
        UNUR_PAR *parameters = method(law.get());
        unur_set_urng(parameters, source.get());
        unur_set_use_distr_privatecopy(parameters, 0);
        table.reset(unur_init(parameters));
        if (!table) fail("UNU.RAN refused the weights");
    }

    void draw(size_t count, uint32_t *out) override
    {
        for (size_t i = 0; i < count; i++) {
            out[i] = static_cast<uint32_t>(unur_sample_discr(table.get()));
        }
    }

  private:
    template <class T> using owned = std::unique_ptr<T, void (*)(T *)>;

    xoshiro generator;
    owned<UNUR_URNG> source{unur_urng_new(xoshiro::uniform_of, &generator), unur_urng_free};
    owned<UNUR_DISTR> law{unur_distr_discr_new(), unur_distr_free};
    owned<UNUR_GEN> table{nullptr, unur_free};
};

// A distribution in the style of <random>. The generator is copied so that it stays in registers.
template <class distribution> class standard final : public sampler
{
  public:
    explicit standard(const weights &from) : table(from.begin(), from.end())
    {
    }

    void draw(size_t count, uint32_t *out) override
    {
        xoshiro local = generator;
        for (size_t i = 0; i < count; i++) out[i] = static_cast<uint32_t>(table(local));
        generator = local;
    }

  private:
    xoshiro generator;
    distribution table;
};

class flat_alias final : public sampler
{
  public:
    explicit flat_alias(const weights &from) : cells(from.size())
    {
        double mean =
            std::accumulate(from.begin(), from.end(), 0.0) / static_cast<double>(from.size());
        weights left(from.size());
        std::vector<uint32_t> light, heavy;
        for (uint32_t i = 0; i < from.size(); i++) {
            cells[i] = {UINT64_MAX, {i, i}};
            left[i] = from[i] / mean;
            (left[i] < 1 ? light : heavy).push_back(i);
        }
        while (!light.empty() && !heavy.empty()) {
            uint32_t taker = light.back(), giver = heavy.back();
            light.pop_back();
            cells[taker] = {static_cast<uint64_t>(left[taker] * 0x1p64), {taker, giver}};
            left[giver] = left[giver] + left[taker] - 1;
            if (left[giver] >= 1) continue;
            heavy.pop_back();
            light.push_back(giver);
        }
    }

    // The high half of a product picks the column, and the low half tosses the coin.
    void draw(size_t count, uint32_t *out) override
    {
        xoshiro local = generator;
        for (size_t i = 0; i < count; i++) {
            __uint128_t product = static_cast<__uint128_t>(local()) * cells.size();
            const cell &column = cells[static_cast<size_t>(product >> 64)];
            out[i] = column.items[static_cast<uint64_t>(product) >= column.threshold];
        }
        generator = local;
    }

  private:
    struct cell {
        uint64_t threshold;
        uint32_t items[2];
    };

    xoshiro generator;
    std::vector<cell> cells;
};

// Node i sums nodes 2i and 2i + 1. An update adds them afresh, so it does not drift either.
class binary_sum_tree final : public updatable_sampler
{
  public:
    explicit binary_sum_tree(const weights &from)
    {
        while (leaves < from.size()) leaves *= 2;
        sums.resize(2 * leaves);
        std::copy(from.begin(), from.end(), &sums[leaves]);
        for (size_t node = leaves - 1; node > 0; node--) {
            sums[node] = sums[2 * node] + sums[2 * node + 1];
        }
    }

    void set(const smp_edit *edits, size_t count) override
    {
        for (size_t i = 0; i < count; i++) {
            double sum = edits[i].value;
            for (size_t node = leaves + edits[i].index; node > 0; node /= 2) {
                sums[node] = sum;
                sum += sums[node ^ 1];
            }
        }
    }

    // Without a branch, which would be a coin toss at every level.
    void draw(size_t count, uint32_t *out) override
    {
        for (size_t i = 0; i < count; i++) {
            double point = generator.uniform() * sums[1];
            size_t node = 1;
            while (node < leaves) {
                double left = sums[2 * node];
                bool right = point >= left;
                point -= left * right;
                node = 2 * node + right;
            }
            out[i] = static_cast<uint32_t>(node - leaves);
        }
    }

  private:
    xoshiro generator;
    size_t leaves = 1;
    weights sums;
};

template <class kind> maker peer(const char *name)
{
    return {name, [](const weights &from) { return std::make_unique<kind>(from); }};
}

} // namespace

std::vector<maker> library_peers()
{
    return {
        peer<gsl_alias>("GSL"),
        peer<unuran<unur_dau_new>>("UNU.RAN DAU"),
        peer<standard<absl::discrete_distribution<int>>>("Abseil"),
        peer<standard<boost::random::discrete_distribution<int>>>("Boost"),
    };
}

maker guide_table_peer()
{
    return peer<unuran<unur_dgt_new>>("UNU.RAN DGT");
}

maker flat_alias_peer()
{
    return peer<flat_alias>("flat alias table");
}

std::unique_ptr<updatable_sampler> make_binary_sum_tree(const weights &from)
{
    return std::make_unique<binary_sum_tree>(from);
}

} // namespace bench
