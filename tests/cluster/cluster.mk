# Replicas on PostgreSQL behind HAProxy, all on loopback.

HARNESS_PYTHON = SAMPLERD_BUILD=$(abspath $(BUILD)) PYTHONPATH=tests exec $(PYTHON) -B

.PHONY: cluster test-cluster

cluster:
	@$(NEED) build cluster
	@$(MAKE) all
	@$(HARNESS_PYTHON) tests/cluster/serve.py $(ARGS)

test-cluster:
	@$(NEED) build test cluster deploy
	@$(MAKE) all $(addprefix $(BUILD)/tests/test_,store store_backup store_large)
	$(PYTEST) tests/cluster -rfEs $(PYTEST_ARGS)
	@$(MAKE) test-api PYTEST_ARGS="--store-kind=postgres $(subst ",\",$(PYTEST_ARGS))"
