# The console, in a real browser and under the TypeScript checker.

.PHONY: test-console lint-console

# Leaves screenshots in $(BUILD)/screenshots.
test-console:
	@$(NEED) build test browser
	@$(MAKE) all
	$(PYTEST) tests/console $(PYTEST_ARGS)

lint-console:
	@$(NEED) lint
	@tsc --allowJs --checkJs --noEmit --strict --noUnusedLocals --noUnusedParameters \
		--target es2022 --module es2022 --lib es2022,dom,dom.iterable --skipLibCheck \
		server/console/*.js
