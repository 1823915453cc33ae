# Replicas on PostgreSQL behind HAProxy, all on loopback.

HARNESS_PYTHON = SAMPLERD_BUILD=$(abspath $(BUILD)) PYTHONPATH=tests exec $(PYTHON) -B

# Release 1.0.0, which the tests of a rolling upgrade run beside this build. A shallow clone or a
# source archive lacks its commit, and those tests then say that they are skipped.
RELEASE_COMMIT := 68d1de4bee0f9998080e02d73ca162286210dea9
RELEASE := $(BUILD)/release
released_daemon = $(shell git cat-file -e $(RELEASE_COMMIT) 2>/dev/null && echo $(RELEASE)/samplerd)

.PHONY: cluster test-cluster

cluster:
	@$(NEED) build cluster
	@$(MAKE) all
	@$(HARNESS_PYTHON) tests/cluster/serve.py $(ARGS)

test-cluster:
	@$(NEED) build test cluster deploy
	@$(MAKE) all $(addprefix $(BUILD)/tests/test_,store store_backup store_large) $(released_daemon)
	$(PYTEST) tests/cluster -rfEs $(PYTEST_ARGS)
	@$(MAKE) test-api PYTEST_ARGS="--store-kind=postgres $(subst ",\",$(PYTEST_ARGS))"

$(RELEASE)/samplerd:
	@rm -rf $(RELEASE) && mkdir -p $(RELEASE)/source
	@git archive $(RELEASE_COMMIT) | tar -x -C $(RELEASE)/source
	@echo "MAKE $@"
	@$(MAKE) -C $(RELEASE)/source BUILD=.. SANITIZE= WERROR= CFLAGS=-O0 ../samplerd >/dev/null
