# Benchmarks. `make bench ONLY=planner` runs one of them.

BENCH_PROGRAMS := $(patsubst tests/bench/%.c,$(BUILD)/bench/%,$(wildcard tests/bench/*.c))

.PHONY: bench bench-programs

bench: ## install missing packages, build, and measure; QUICK=1 takes under a minute
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(MAKE) bench-programs
	@BUILD=$(abspath $(BUILD)) QUICK=$(QUICK) PYTHONPATH=$(abspath $(BUILD))/python:tests/system \
		PYTHONDONTWRITEBYTECODE=1 $(PYTHON) tests/bench/main.py $(ONLY)

bench-programs: $(PROGRAMS) $(BENCH_PROGRAMS) $(PYTHON_STUBS)
	@:

$(BENCH_PROGRAMS): $(BUILD)/bench/%: $(BUILD)/obj/tests/bench/%.o $(LIBRARIES)
	$(call step,LINK) $(LINK)
