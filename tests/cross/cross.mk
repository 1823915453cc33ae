# make test-cross    builds the library for aarch64, and checks every pinned stream under qemu-user

CROSS_BUILD := build/aarch64
CROSS_TESTS := $(patsubst tests/unit/%.c,%,$(wildcard tests/unit/test_*stream*.c))

# The support files that need nothing but the library. runner.c stands in for main.c.
CROSS_SUPPORT = $(filter-out %/main.c $(addsuffix .c,$(basename \
	$(shell grep -lE 'include "(proto|server)/' tests/unit/support/*))), \
	$(wildcard tests/unit/support/*.c))

.PHONY: test-cross

# The tests take their digests with xxHash, which can be compiled from its header alone.
test-cross:
	@$(NEED) build test cross
	@$(MAKE) BUILD=$(CROSS_BUILD) SANITIZE= CC=aarch64-linux-gnu-gcc AR=aarch64-linux-gnu-ar \
		CPPFLAGS=-DXXH_INLINE_ALL $(addprefix run-cross-,$(CROSS_TESTS))

run-cross-%: $(BUILD)/cross/%
	@qemu-aarch64 $<

$(BUILD)/cross/%: $(call objects,tests/unit/%.c tests/cross/runner.c $(CROSS_SUPPORT)) \
		$(BUILD)/libsampler.a
	@mkdir -p $(@D)
	@$(LINK) -static -o $@ $^ -lm -pthread
