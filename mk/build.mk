# How the libraries and programs are built.

sources = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))

GEN ?= $(BUILD)/gen
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wno-format-truncation -Wvla \
	-Wstrict-prototypes -Wmissing-prototypes -Wundef -Werror
LANGUAGE := -std=c11 -D_GNU_SOURCE -DCSID_VERSION='"$(VERSION)"' -Ilib -I. -isystem $(GEN)
SANITIZER := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all)
COMPILE = $(CC) $(LANGUAGE) $(CPPFLAGS) $(CFLAGS) $(SANITIZER) -fPIC -pthread -MD -MP -c -o $@ $<
LINK = $(CC) $(CFLAGS) $(SANITIZER) $(LDFLAGS) -pthread -Wl,--as-needed -o $@ $^ $(LDLIBS)
LDLIBS := -levent_core -lnghttp2 -lssl -lcrypto -lprotobuf-c -lsqlite3 -lyaml -ljansson -lcsv \
	-lsystemd -lm

# `make V=1` shows whole commands.
step = @mkdir -p $(@D); $(if $(V),set -x;,printf '  %-6s %s\n' $(1) $@;)

LIBCSI := $(BUILD)/lib/libcsi.a

all: $(LIBCSI)

$(LIBCSI): $(call objects,lib/csi)

$(BUILD)/lib/%.a:
	$(call step,AR) rm -f $@; $(AR) rcs $@ $^

$(BUILD)/obj/%.o: %.c
	$(call step,CC) $(COMPILE) $(WARNINGS)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
