# make fuzz          runs each libFuzzer target for FUZZ_SECONDS, and keeps its corpus
# make fuzz-NAME     runs one of them
# make fuzz-brief    runs each for FUZZ_RUNS inputs, from its seeds alone and a fixed random seed

FUZZERS := $(patsubst tests/fuzz/%.c,%,$(wildcard tests/fuzz/*.c))
FUZZ_BUILD := build/fuzz
FUZZ_SECONDS ?= 600
FUZZ_RUNS ?= 50000

# Building a law takes far longer than anything that the other targets do.
brief_runs = $(if $(filter law,$(1)),$$(($(FUZZ_RUNS) / 25)),$(FUZZ_RUNS))

fuzzers = $(NEED) build fuzz && $(MAKE) BUILD=$(FUZZ_BUILD) CC=clang CXX=clang++ CFLAGS='-O1 -g' \
	SANITIZE=fuzzer-no-link,address,undefined $(addprefix $(FUZZ_BUILD)/fuzzers/,$(1))

.PHONY: fuzz fuzz-brief

fuzz:
	@for name in $(FUZZERS); do $(MAKE) fuzz-$$name || exit; done

$(addprefix fuzz-,$(FUZZERS)): fuzz-%:
	@$(call fuzzers,$*)
	@tests/fuzz/run $(FUZZ_BUILD)/fuzzers/$* $(FUZZ_BUILD)/corpus/$* -max_total_time=$(FUZZ_SECONDS)

fuzz-brief:
	@$(call fuzzers,$(FUZZERS))
	@rm -rf $(FUZZ_BUILD)/brief
	@$(foreach name,$(FUZZERS),tests/fuzz/run $(FUZZ_BUILD)/fuzzers/$(name) \
		$(FUZZ_BUILD)/brief/$(name) -seed=1 -runs=$(call brief_runs,$(name)) &&) true

$(BUILD)/fuzzers/%: $(BUILD)/obj/tests/fuzz/%.o $(BUILD)/libproto.a $(BUILD)/libsampler.a
	@mkdir -p $(@D)
	@$(LINK) -fsanitize=fuzzer -o $@ $^ $(LIBS)
