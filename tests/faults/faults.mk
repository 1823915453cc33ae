# The daemon, linked so that the API tests can make its allocations and its disk fail.

test-api: $(BUILD)/tests/faulty-samplerd

$(BUILD)/tests/faulty-samplerd: $(call objects,server/main.c tests/faults/inject.c) $(ARCHIVES)
	@mkdir -p $(@D)
	@$(LINK) -o $@ $^ $(LIBS) $(addprefix -Wl$(comma)--wrap=,malloc calloc realloc strdup mmap)
