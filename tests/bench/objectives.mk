# Selection on several objectives. PEER_FLAGS comes from library.mk.

BENCH_PROGRAMS += $(BUILD)/bench/objectives tests/bench/lexicase.py

$(call objects,tests/bench/objectives.cpp): CXXFLAGS += $(PEER_FLAGS)

$(BUILD)/bench/objectives: $(call objects,tests/bench/objectives.cpp) $(BUILD)/libsampler.a
	@mkdir -p $(@D)
	@$(LINK) -o $@ $^ -lstdc++ -lm -pthread
