# The TypeScript example installs its tools from npm, and the Python client is built and installed
# with pip, so `make test` leaves them out.

.PHONY: test-client

test-client:
	@$(NEED) build test client
	@$(MAKE) all
	$(PYTEST) tests/client $(PYTEST_ARGS)
