# make bench                    runs every benchmark and prints the table
# make bench WRITE=1            also rewrites the tables and the chart of docs/performance.md
# make bench ONLY="wire scale"  runs some of the programs
# make bench ROWS=JSON          runs the rows with that text in their name
# make bench QUICK=1            only shows that the benchmarks work
#
# A program is added to BENCH_PROGRAMS, and prints a line of JSON for each row: see rig/rows.py.

DAEMON_BENCHMARKS := $(patsubst %,tests/bench/%.py, \
	wire frames populations batches gibbs latency large_writes replicas scale soak)
BENCH_PEERS := $(patsubst tests/%.c,$(BUILD)/%,$(wildcard tests/bench/peers/*.c))

chosen_benchmarks = $(filter $(if $(ONLY),$(foreach name,$(ONLY),%/$(name) %/$(name).py),%), \
	$(filter-out %.py,$(BENCH_PROGRAMS)) $(filter %.py,$(BENCH_PROGRAMS)) $(DAEMON_BENCHMARKS))

.PHONY: bench

bench:
	$(if $(chosen_benchmarks),,$(error ONLY names no benchmark program))
	@$(NEED) build test bench
	@$(MAKE) all $(BENCH_PEERS) $(filter-out %.py,$(chosen_benchmarks))
	@SAMPLERD_BUILD=$(abspath $(BUILD)) PYTHONDONTWRITEBYTECODE=1 \
		PYTHONPATH=$(CURDIR)/tests:$(CURDIR)/clients/python \
		$(PYTHON) tests/bench/run.py $(if $(QUICK),--quick) $(if $(WRITE),--write) \
		$(if $(ONLY),--only "$(ONLY)") $(if $(ROWS),--rows "$(ROWS)") $(chosen_benchmarks)

$(BENCH_PEERS): $(BUILD)/bench/peers/%: $(BUILD)/obj/tests/bench/peers/%.o
	@mkdir -p $(@D)
	@$(LINK) -o $@ $^ $(LIBS)
