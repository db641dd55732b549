# The upgrade from the previous release, which is built from the repository's history.

RELEASE_COMMIT := 2ef63b3
RELEASE := $(abspath $(BUILD))/release-$(RELEASE_COMMIT)

.PHONY: upgrade-tests
upgrade-tests: ## build the previous release, and try its programs and data with this tree
	@$(MAKE) test-packages
	@scripts/install-packages git
	@$(MAKE) installables $(PYTHON_STUBS) $(RELEASE)/usr
	@PREVIOUS_RELEASE=$(RELEASE) $(RUN_PYTHON) -m pytest -q -rs -n $$(nproc) --dist loadfile \
		-p no:cacheprovider tests/upgrade $(PYTEST_FLAGS)

$(RELEASE)/source:
	@git cat-file -e '$(RELEASE_COMMIT)^{commit}' 2>/dev/null || \
		{ echo 'This needs a git clone whose history has commit $(RELEASE_COMMIT).' >&2; exit 1; }
	$(call step,GEN) rm -rf $@.part && mkdir $@.part && git archive -o $@.tar $(RELEASE_COMMIT) && \
		tar -xf $@.tar -C $@.part && rm $@.tar && mv $@.part $@

# The release made warnings errors, and a later compiler may have more of them.
$(RELEASE)/usr: | $(RELEASE)/source
	@$(MAKE) -C $(RELEASE)/source install build/python/csi/v1/site_pb2.py BUILD=build GEN=build/gen \
		WARNINGS=-w DESTDIR=$(RELEASE)/stage PREFIX=$@
	@mv $(RELEASE)/stage$@ $@ && rm -r $(RELEASE)/stage
