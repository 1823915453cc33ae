# The benchmarks of the library. The peers that come as headers are compiled into them, so these
# files, and only these, get every optimisation that this machine allows.

PEER_FLAGS := -O3 -march=native -DNDEBUG
PEER_LIBS = $(shell pkg-config --libs gsl absl_random_distributions) -lunuran
TABLES_BENCH := $(call objects,$(wildcard tests/bench/tables*.cpp))
FORMULAS_BENCH := $(call objects,tests/bench/formulas.cpp)

BENCH_PROGRAMS += $(BUILD)/bench/tables $(BUILD)/bench/formulas

$(TABLES_BENCH) $(FORMULAS_BENCH): CXXFLAGS += $(PEER_FLAGS)

$(BUILD)/bench/tables: $(TABLES_BENCH) $(BUILD)/libsampler.a
$(BUILD)/bench/formulas: $(FORMULAS_BENCH) $(BUILD)/libsampler.a
$(BUILD)/bench/tables $(BUILD)/bench/formulas:
	@mkdir -p $(@D)
	@$(LINK) -o $@ $^ $(PEER_LIBS) -lstdc++ -lm -pthread
