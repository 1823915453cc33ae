# The tests and the linters.

UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
UNIT_SUPPORT := $(call objects,$(wildcard tests/unit/support/*.c))
PYTEST = SAMPLERD_BUILD=$(abspath $(BUILD)) SAMPLERD_CC='$(LINK)' \
	$(PYTHON) -B -m pytest -c tests/pytest.ini

.PHONY: test test-unit test-api test-threads
.PHONY: lint lint-format lint-includes lint-python lint-shell lint-warnings

test:
	@$(NEED) build test
	@$(MAKE) test-unit
	@$(MAKE) test-api

test-unit: $(UNIT_TESTS:$(BUILD)/tests/%=run-%)

run-test_%: $(BUILD)/tests/test_%
	@$<

test-api: all
	$(PYTEST) tests/api $(PYTEST_ARGS)

# The tests in which threads meet, for SANITIZE=thread.
test-threads:
	@$(NEED) build test
	@$(MAKE) $(filter run-test_threads%,$(UNIT_TESTS:$(BUILD)/tests/%=run-%))
	@$(MAKE) test-api PYTEST_ARGS='-m concurrent'

$(BUILD)/tests/test_%: $(BUILD)/obj/tests/unit/test_%.o $(UNIT_SUPPORT) $(ARCHIVES)
	@mkdir -p $(@D)
	@$(LINK) -o $@ $^ $(shell pkg-config --libs check) $(LIBS)

# Every file that git tracks or would, among the patterns given.
files = $(wildcard $(shell git ls-files --cached --others --exclude-standard -- $(1)))

lint:
	@$(NEED) build test bench lint
	@$(MAKE) lint-format lint-includes lint-python lint-shell lint-warnings \
		$(addprefix tidy/,$(call files,'*.c' '*.cpp'))

lint-format:
	@clang-format --dry-run --Werror $(call files,'*.[ch]' '*.[ch]pp')

lint-includes:
	@$(PYTHON) -B tests/lint/includes.py $(call files,'*.[ch]' '*.[ch]pp')

lint-python:
	@$(PYTHON) -m flake8 --max-line-length 100 $(call files,'*.py')
	@$(PYTHON) -m mypy --strict --ignore-missing-imports --cache-dir build/mypy \
		$(call files,'clients/*.py' 'examples/*.py' 'deploy/*.py')

lint-shell:
	@shellcheck $$(grep -d skip -lE '^#!.*\b(ba)?sh$$' $(call files,.))

lint-warnings:
	@$(MAKE) BUILD=build/strict WERROR=-Werror all

tidy/%.c:
	@clang-tidy --quiet $*.c -- $(C_DIALECT) $(INCLUDES) $(C_WARNINGS) -fno-caret-diagnostics

tidy/%.cpp:
	@clang-tidy --quiet $*.cpp -- -std=c++17 $(INCLUDES) $(WARNINGS) -fno-caret-diagnostics
