# What an install leaves behind, and the product on a clean Debian. These need root.

.PHONY: test-package test-fresh

test-package:
	@$(NEED) build test deb package
	@$(MAKE) all $(DEBIAN_ROOT)
	@$(MAKE) deb
	$(PYTEST) tests/install --ignore tests/install/test_fresh.py $(PYTEST_ARGS)

# Tries the last commit, not the working tree.
test-fresh:
	@$(NEED) test package
	@$(MAKE) $(DEBIAN_ROOT)
	$(PYTEST) tests/install/test_fresh.py $(PYTEST_ARGS)
