# Builds the container image without an engine or a registry, and runs it. Needs root.

.PHONY: test-image

test-image:
	@$(NEED) test cluster image
	@$(MAKE) $(DEBIAN_ROOT)
	$(PYTEST) tests/image $(PYTEST_ARGS)
