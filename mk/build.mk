# How the libraries and programs are built.

sources = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))

# The flag, if the compiler has it.
supported = $(shell $(CC) -Werror $(1) -fsyntax-only -xc /dev/null 2>/dev/null && echo $(1))

# Warnings are errors for the goals that check the code, and with WERROR=1. Otherwise they are not,
# so that a warning of a newer compiler or library does not stop someone who only wants to build.
CHECK_GOALS := test tests unit-tests system-tests race-tests survival coverage promises lint fuzz \
	bench portability
WERROR ?= $(if $(filter $(CHECK_GOALS),$(MAKECMDGOALS)),1,0)
export WERROR := $(WERROR)
FATAL_WARNINGS := $(if $(filter 1,$(WERROR)),-Werror)

GEN ?= $(BUILD)/gen
# Integer constants are enumerators here, and floating-point formulas use them too.
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wformat=2 \
	$(call supported,-Wno-format-truncation) -Wvla -Wstrict-prototypes -Wmissing-prototypes -Wundef \
	$(if $(call supported,-Wenum-float-conversion),-Wno-enum-float-conversion) $(FATAL_WARNINGS)
# A 32-bit system needs 64-bit offsets for a log of over 2 GiB. The width of time_t is left to the
# system, since libevent and OpenSSL must agree on it.
LARGE_FILES := $(if $(filter __LP64__,$(shell $(CC) -dM -E -xc /dev/null 2>/dev/null)),,\
	-D_FILE_OFFSET_BITS=64)
LANGUAGE := -std=c11 -D_GNU_SOURCE $(LARGE_FILES) -DCSID_VERSION='"$(VERSION)"' -Ilib -Iclients -I. \
	-isystem $(GEN)
SANITIZER := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all)
COMPILE = $(CC) $(LANGUAGE) $(CPPFLAGS) $(CFLAGS) $(SANITIZER) -fPIC -pthread -MD -MP -c -o $@ $<
# The archives are a group, since lib/format refers up to the dialect in lib/api.
grouped = -Wl,--start-group $(1) -Wl,--end-group
LINK = $(CC) $(CFLAGS) $(SANITIZER) $(LDFLAGS) -pthread -Wl,--as-needed -o $@ \
	$(call grouped,$^) $(LDLIBS)
LDLIBS := -levent_core -levent_extra -lnghttp2 -lssl -lcrypto -lprotobuf-c -lsqlite3 -lyaml \
	-ljansson -lcsv -lsystemd -lexpat -lm

# `make V=1` shows whole commands.
step = @mkdir -p $(@D); $(if $(V),set -x;,printf '  %-6s %s\n' $(1) $@;)

include mk/generate.mk

# Each folder makes one archive. The first two are installed; the others are the project's own.
LIBCSI := $(BUILD)/lib/libcsi.a
LIBSIGNALS := $(BUILD)/lib/libcsi-signals.a
archives = $(patsubst %,$(BUILD)/archives/%.a,$(1))
FOLDERS := lib/calc lib/reports lib/site lib/api lib/format lib/rpc/server lib/rpc/client lib/pb \
	lib/base clients/csid

COMMON_LIBRARIES := $(call archives,lib/calc lib/reports lib/site lib/api lib/format lib/rpc lib/pb \
	lib/base generated) $(LIBCSI)
DAEMON_LIBRARIES := $(call archives,lib/rpc/server) $(COMMON_LIBRARIES)
CLIENT_LIBRARIES := $(call archives,clients/csid lib/rpc/client) $(COMMON_LIBRARIES)
LIBRARIES := $(call archives,lib/rpc/server) $(LIBSIGNALS) $(CLIENT_LIBRARIES)
PROGRAMS := $(addprefix $(BUILD)/bin/,csid csictl csi-forward example-scheduler)

.PHONY: programs
all: ## install missing packages, and build the programs and the libraries
	@scripts/install-packages $(BUILD_PACKAGES)
	@$(MAKE) programs

programs: $(PROGRAMS) $(LIBRARIES)
	@:

$(LIBCSI): $(call objects,lib/csi)
$(LIBSIGNALS): $(call objects,lib/signals)
$(foreach folder,$(FOLDERS),$(eval $(call archives,$(folder)): $(call objects,$(folder))))
$(call archives,lib/rpc): $(call objects,lib/rpc -maxdepth 1)
$(call archives,generated): $(patsubst $(GEN)/%.c,$(BUILD)/obj/gen/%.o,$(LIBRARY_C))

$(BUILD)/bin/csid: $(call objects,daemon) $(DAEMON_LIBRARIES)
$(BUILD)/bin/csictl: $(call objects,clients/csictl) $(CSICTL_GENERATED) $(LIBSIGNALS) \
	$(CLIENT_LIBRARIES)
$(BUILD)/bin/csi-forward: $(call objects,clients/forward) $(CLIENT_LIBRARIES)
$(BUILD)/bin/csi-forward: private LDLIBS += -lnats
$(BUILD)/bin/example-scheduler: $(BUILD)/obj/clients/examples/scheduler.o $(CLIENT_LIBRARIES)

$(BUILD)/bin/%:
	$(call step,LINK) $(LINK)

# Files of different folders may have the same name, so members are added, never replaced.
$(BUILD)/%.a:
	$(call step,AR) rm -f $@; $(AR) qcs $@ $^

# Samples are never infinite, so complex products need not look out for it.
$(BUILD)/obj/lib/signals/%.o: override CPPFLAGS += $(call supported,-fcx-limited-range)

$(BUILD)/obj/gen/%.o: $(GEN)/%.c | $(GENERATED_C)
	$(call step,CC) $(COMPILE)

$(BUILD)/obj/%.o: %.c | $(GENERATED_C)
	$(call step,CC) $(COMPILE) $(WARNINGS)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
