# The TypeScript example installs its tools from npm, so `make test` leaves it out.

.PHONY: test-client

test-client:
	@$(NEED) build test client
	@$(MAKE) all
	$(PYTEST) tests/client $(PYTEST_ARGS)
