# Fuzzing. The tests link the same targets with replay.c, and need no libFuzzer.

FUZZ_SECONDS ?= 600
FUZZERS := $(patsubst tests/fuzz/%.c,$(BUILD)/fuzz/%,$(wildcard tests/fuzz/*.c))
FUZZ_SUPPORT := $(filter-out %/main.o %/subprocess.o %/support/replay.o,\
	$(call objects,tests/fuzz/support daemon clients/csictl)) $(BUILD)/obj/csictl_main.o \
	$(CSICTL_GENERATED)

.PHONY: fuzz fuzzers
fuzz: ## install missing packages, and run each fuzz target for FUZZ_SECONDS; ONLY=site runs one
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES) clang libclang-rt-dev
	@$(MAKE) programs $(PYTHON_STUBS)
	@$(MAKE) fuzzers BUILD=$(BUILD)/libfuzzer GEN=$(GEN) CC=clang CFLAGS='-O1 -g -DFUZZING' \
		WARNINGS= SANITIZE=address,undefined,fuzzer-no-link ENGINE=-fsanitize=fuzzer
	@FUZZ_SECONDS=$(FUZZ_SECONDS) $(RUN_PYTHON) tests/fuzz/fuzzing.py $(ONLY)

fuzzers: $(FUZZERS)
	@:

$(FUZZERS): $(BUILD)/fuzz/%: $(BUILD)/obj/tests/fuzz/%.o $(BUILD)/lib/libfuzz.a $(LIBRARIES) \
	$(if $(ENGINE),,$(BUILD)/obj/tests/fuzz/support/replay.o)
	$(call step,LINK) $(LINK) $(ENGINE)

$(BUILD)/fuzz/fleet: $(filter-out %/main.o,$(call objects,clients/forward))
$(BUILD)/fuzz/fleet: private LDLIBS += -lnats

$(BUILD)/lib/libfuzz.a: $(FUZZ_SUPPORT)

$(BUILD)/obj/csictl_main.o: $(BUILD)/obj/clients/csictl/main.o
	$(call step,GEN) objcopy --redefine-sym main=csictl_main $< $@
