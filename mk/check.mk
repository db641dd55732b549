# Tests and lint.

UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
DRIVERS := $(patsubst tests/system/drivers/%.c,$(BUILD)/drivers/%,$(wildcard tests/system/drivers/*.c))
TOOLS ?= $(abspath $(BUILD))/tools
export REFERENCE TOOLS

.PHONY: test tests unit-tests system-tests lint format

test: ## install missing packages, build, and run every test, also under ASan and UBSan
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@scripts/unpack-tools $(TOOLS) nats-server:nats-server prometheus:promtool
	@$(MAKE) tests
	@echo 'Again, under AddressSanitizer and UBSan:'
	@$(MAKE) tests BUILD=$(BUILD)/asan GEN=$(GEN) SANITIZE=address,undefined CFLAGS='-O1 -g1'

tests: unit-tests
	@$(MAKE) system-tests

unit-tests: $(UNIT_TESTS:%=%.passed) $(PROGRAMS)

$(BUILD)/tests/%.passed: $(BUILD)/tests/% FORCE
	@$< >$<.log 2>&1 || { cat $<.log; exit 1; }
	@grep '^\[  \(PASSED\|SKIPPED\)' $<.log | sed 's|$$| ($*)|'

FORCE:

system-tests: installables $(DRIVERS) $(BUILD)/drivers/faulty-csid $(PYTHON_STUBS)
	@BUILD=$(abspath $(BUILD)) SANITIZE=$(SANITIZE) PYTHONPATH=$(abspath $(BUILD))/python PYTHONDONTWRITEBYTECODE=1 \
		$(PYTHON) -m pytest -q -rs -n $$(nproc) -p no:cacheprovider tests/system $(PYTEST_FLAGS)

$(BUILD)/obj/tests/%.o: WARNINGS := -Wall -Werror
$(UNIT_TESTS): $(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(call objects,tests/unit/support) \
	$(call objects,daemon/store) $(LIBRARIES)
	$(call step,LINK) $(LINK) -lcmocka

$(BUILD)/drivers/%: $(BUILD)/obj/tests/system/drivers/%.o $(LIBRARIES)
	$(call step,LINK) $(LINK)

$(BUILD)/drivers/faulty-csid: $(call objects,daemon tests/system/faults) $(LIBCSID) $(LIBCSI)
	$(call step,LINK) $(LINK)

C_FILES := $(sort $(shell find lib daemon clients tests -name '*.[ch]' -o -name '*.cc'))
TIDIED := $(patsubst %,$(BUILD)/tidy/%.passed,$(filter-out %.h,$(C_FILES)))

lint: ## install missing packages, and run clang-format, clang-tidy, flake8 and mypy
	@scripts/install-packages $(BUILD_PACKAGES) $(BENCH_PACKAGES) $(LINT_PACKAGES) libcmocka-dev
	@clang-format --dry-run --Werror $(C_FILES)
	$(PYTHON) -m flake8 clients tests
	$(PYTHON) -m mypy --cache-dir $(BUILD)/mypy clients
	@$(MAKE) tidy

tidy: $(TIDIED)
	@echo 'clang-tidy has passed $(words $^) files.'

$(BUILD)/tidy/%.passed: % .clang-tidy $(filter %.h,$(C_FILES)) | $(GENERATED_C)
	@mkdir -p $(@D); clang-tidy --quiet $< -- $(if $(filter %.cc,$<),-std=c++17,$(LANGUAGE)) \
		>$@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@

format: ## lay out the C files as lint wants them
	@clang-format -i $(C_FILES)
