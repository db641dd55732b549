# Tests and lint.

UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
DRIVERS := $(patsubst tests/system/drivers/%.c,$(BUILD)/drivers/%,$(wildcard tests/system/drivers/*.c))
DRIVERS += $(BUILD)/drivers/replica
TOOLS ?= $(abspath $(BUILD))/tools
PYTHON_ENV = PYTHONDONTWRITEBYTECODE=1 \
	PYTHONPATH=$(abspath $(BUILD)/python):$(abspath tests/system):$(abspath tests/fuzz)
RUN_PYTHON = $(PYTHON_ENV) BUILD=$(abspath $(BUILD)) $(PYTHON)
export REFERENCE TOOLS

# Each of these goals starts a make of its own, and two at once would write the same files. So they
# run in the order given. The makes that they start are still parallel.
RECURSIVE_GOALS := all demo run clean install deb test tests race-tests survival coverage \
	promises portability upgrade-tests lint fuzz bench
ifneq ($(and $(word 2,$(MAKECMDGOALS)),$(filter $(RECURSIVE_GOALS),$(MAKECMDGOALS))),)
.NOTPARALLEL:
endif

.PHONY: test survival coverage promises test-packages tests unit-tests system-tests race-tests \
	portability lint-packages lint tidy format

# The tests start thousands of programs, which start sooner with the sanitizers linked statically.
STATIC_SANITIZERS = $(call supported,-static-libasan -static-libubsan)

# tests/system/passes.py says which system tests each of the two passes runs.
PASSED := $(BUILD)/asan/passed.txt

test: ## install missing packages, build, and run every test, most under the sanitizers
	@$(MAKE) test-packages
	@$(MAKE) unit-tests
	@echo 'Under AddressSanitizer and UBSan:'
	@$(MAKE) tests BUILD=$(BUILD)/asan GEN=$(GEN) SANITIZE=address,undefined CFLAGS='-O1 -g1' \
		LDFLAGS='$(LDFLAGS) $(STATIC_SANITIZERS)' PASS_FLAGS=--list-passed=$(PASSED)
	@echo 'The system tests that need the plain build:'
	@$(MAKE) system-tests PASS_FLAGS=--after=$(PASSED)
	@echo 'The tests that keep every thread busy, under ThreadSanitizer:'
	@$(MAKE) race-tests

survival: ## the long run of the crash, disk, client and soak tests; then all under ThreadSanitizer
	@$(MAKE) test-packages
	@$(MAKE) system-tests LONG=1 \
		PYTEST_FLAGS='-k "crashes or disks or limits or misbehaviour or request_ids or soak or whole_answers"'
	@echo 'Under ThreadSanitizer:'
	@$(MAKE) system-tests BUILD=$(BUILD)/tsan GEN=$(GEN) SANITIZE=thread CFLAGS='-O1 -g'

coverage: ## run every test, and report the lines and branches reached, also in build/coverage
	@$(MAKE) test-packages
	@scripts/install-packages gcovr
	@rm -rf $(BUILD)/coverage/html; find $(BUILD)/coverage -name '*.gcda' -delete 2>/dev/null; :
	@$(MAKE) tests BUILD=$(BUILD)/coverage GEN=$(GEN) CFLAGS='-O1 --coverage -fprofile-update=atomic'
	@scripts/report-coverage $(BUILD)/coverage

promises: ## record what has been added to the interfaces, and a site in a new stored format
	@$(MAKE) test-packages
	@$(MAKE) installables $(PYTHON_STUBS)
	@$(RUN_PYTHON) tests/system/promises.py

# Each of COMPILERS is a command, with any flags that choose a target or other libraries:
#   make portability COMPILERS='clang; gcc -m32; gcc -I SSL/include -L SSL/lib -Wl,-rpath,SSL/lib'
COMPILERS ?= $(CC)
portability: ## with each of COMPILERS='clang; gcc -m32', build, run the unit tests and the demo
	@scripts/install-packages $(BUILD_PACKAGES) libcmocka-dev
	@MAKE='$(MAKE)' scripts/check-portability $(BUILD) '$(COMPILERS)'

test-packages:
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@scripts/unpack-tools $(TOOLS) nats-server:nats-server prometheus:promtool

tests: unit-tests
	@$(MAKE) system-tests

unit-tests: $(UNIT_TESTS:%=%.passed) $(PROGRAMS)

$(BUILD)/tests/%.passed: $(BUILD)/tests/% FORCE
	@$< >$<.log 2>&1 || { cat $<.log; exit 1; }
	@grep '^\[  \(PASSED\|SKIPPED\)' $<.log | sed 's|$$| ($*)|'

FORCE:

# Many tests mostly wait, so there are more workers than cores.
# Only the plain build is installed, so a sanitized one needs no shared libraries.
system-tests: $(if $(SANITIZE),$(PROGRAMS) $(BUILD)/man/csictl.1,installables) fuzzers $(DRIVERS) \
	$(BUILD)/drivers/faulty-csid $(PYTHON_STUBS)
	@SANITIZE=$(SANITIZE) $(RUN_PYTHON) -m pytest -q -rs -n $$(($$(nproc) + 2)) \
		-p no:cacheprovider -p passes --durations=10 tests/system $(PASS_FLAGS) $(PYTEST_FLAGS)

# Only the daemon and the replica are built with ThreadSanitizer, to keep this short.
RACE_TESTS := test_replica_model.py test_soak.py \
	test_crashes.py::test_what_was_acknowledged_outlives_a_kill \
	test_daemon.py::test_a_stop_finishes_what_was_accepted_and_ends_the_streams \
	test_disks.py::test_damage_that_is_found_later_halts_that_database_alone \
	test_misbehaviour.py::test_clients_that_vanish_in_the_middle_of_every_method \
	test_operating.py::test_a_backup_under_load_is_whole_and_can_be_restored

race-tests: $(BUILD)/bin/csictl $(PYTHON_STUBS)
	@$(MAKE) $(BUILD)/races/bin/csid $(BUILD)/races/drivers/replica BUILD=$(BUILD)/races GEN=$(GEN) \
		SANITIZE=thread CFLAGS='-Og -g1'
	@ln -sf ../../bin/csictl $(BUILD)/races/bin/csictl
	@$(PYTHON_ENV) BUILD=$(abspath $(BUILD))/races SANITIZE=thread $(PYTHON) -m pytest -q -rs \
		-n $$(nproc) -p no:cacheprovider $(RACE_TESTS:%=tests/system/%)

$(BUILD)/obj/tests/%.o: WARNINGS := -Wall $(FATAL_WARNINGS)
$(UNIT_TESTS): $(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(call objects,tests/unit/support) \
	$(call objects,daemon/store) $(BUILD)/obj/tests/fuzz/support/stock.o $(LIBRARIES)
	$(call step,LINK) $(LINK) -lcmocka

$(BUILD)/tests/test_metrics: $(BUILD)/obj/daemon/dispatch/clients.o
$(BUILD)/tests/test_no_memory: private LDLIBS += $(foreach f,malloc calloc realloc free,-Wl,--wrap=$f)

$(BUILD)/drivers/%: $(BUILD)/obj/tests/system/drivers/%.o $(LIBRARIES)
	$(call step,LINK) $(LINK)

$(BUILD)/obj/tests/system/replica_driver/%.o: override CPPFLAGS += $(if $(SANITIZE),-DSANITIZED)
$(BUILD)/drivers/replica: $(call objects,tests/system/replica_driver) $(LIBRARIES)
	$(call step,LINK) $(LINK)

$(BUILD)/drivers/faulty-csid: $(call objects,daemon tests/system/faults) $(DAEMON_LIBRARIES)
	$(call step,LINK) $(LINK)

C_FILES := $(sort $(shell find lib daemon clients tests -name '*.[ch]' -o -name '*.cc'))
# C++ takes the longest, so it starts first.
TIDIED := $(patsubst %,$(BUILD)/tidy/%.passed,$(filter %.cc,$(C_FILES)) $(filter %.c,$(C_FILES)))

lint-packages:
	@scripts/install-packages $(BUILD_PACKAGES) $(BENCH_PACKAGES) $(LINT_PACKAGES) libcmocka-dev

lint: lint-packages ## install missing packages, and run the linters and type checks of C, Python and JavaScript
	@clang-format --dry-run --Werror $(C_FILES)
	$(PYTHON) -m flake8 clients tests
	$(PYTHON) -m mypy --cache-dir $(BUILD)/mypy clients
	NODE_PATH=/usr/share/nodejs eslint --format unix $(PAGE)
	tsc --project $(PAGE)
	@$(MAKE) tidy

tidy: $(TIDIED)
	@echo 'clang-tidy has passed $(words $^) files.'

# The analyser's budget for each function. With LONG=1 it is the analyser's default, and the
# analyser also reads the tests, which otherwise get only the other checks.
ANALYSER_NODES := $(if $(LONG),225000,25000)
$(BUILD)/tidy/tests/%: TIDY_FLAGS := $(if $(LONG),,'--checks=-clang-analyzer-*')

$(BUILD)/tidy/%.passed: % .clang-tidy $(filter %.h,$(C_FILES)) $(if $(LONG),FORCE) | $(GENERATED_C)
	@mkdir -p $(@D); clang-tidy --quiet $(TIDY_FLAGS) $< -- $(if $(filter %.cc,$<),-std=c++17,$(LANGUAGE)) \
		-Xclang -analyzer-config -Xclang max-nodes=$(ANALYSER_NODES) \
		>$@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@

format: ## lay out the C files as lint wants them
	@clang-format -i $(C_FILES)
