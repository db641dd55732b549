# Tests and lint.

UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
export REFERENCE

.PHONY: test unit-tests

test: ## install missing packages, build, and run every test, also under ASan and UBSan
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(MAKE) unit-tests

unit-tests: $(UNIT_TESTS)
	@for test in $^; do $$test >$$test.log 2>&1 || { cat $$test.log; exit 1; }; \
		grep -h '^\[  \(PASSED\|SKIPPED\)' $$test.log | sed "s|$$| ($${test##*/})|"; done

$(BUILD)/obj/tests/%.o: WARNINGS := -Wall -Werror
$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(call objects,tests/unit/support) $(LIBCSI)
	$(call step,LINK) $(LINK) -lcmocka
