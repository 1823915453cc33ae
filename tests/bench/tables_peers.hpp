// The samplers that tables are measured against.
#ifndef TESTS_BENCH_TABLES_PEERS_HPP
#define TESTS_BENCH_TABLES_PEERS_HPP

#include "tests/bench/harness.hpp"

#include "sampler.h"

#include <memory>

namespace bench
{

using weights = std::vector<double>;

class sampler
{
  public:
    virtual ~sampler() = default;
    virtual void draw(size_t count, uint32_t *out) = 0;
};

class updatable_sampler : public sampler
{
  public:
    virtual void set(const smp_edit *edits, size_t count) = 0;
};

struct maker {
    std::string name;
    std::function<std::unique_ptr<sampler>(const weights &)> make;
};

// The alias tables of GSL, UNU.RAN, Abseil and Boost.
std::vector<maker> library_peers();

// UNU.RAN's inversion with a guide table.
maker guide_table_peer();

// One table of 16-byte cells, and one generator word a draw, without a branch.
maker flat_alias_peer();

// The array-backed tree of prioritised replay buffers.
std::unique_ptr<updatable_sampler> make_binary_sum_tree(const weights &from);

} // namespace bench

#endif
