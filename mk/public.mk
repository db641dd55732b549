# The C interface: the headers that are installed, and the shared libraries that implement them.
#
# A header is private until it is listed here. mk/exports/libNAME.map lists what a library exports:
# each function and table that its headers declare, but for those marked CSI_INTERNAL. A released
# version node never changes, so add a new symbol to the node that is named after VERSION.
# tests/system/test_exports.py holds the maps and the headers equal.

SHARED_NAMES := csi csi-signals csid

# The number in each soname. Raise it when a public struct or constant of that library changes, so
# that programs built before keep their library. The other two use libcsi's structs.
SONAME_csi := 0
SONAME_csi-signals := 0
SONAME_csid := 0

HEADERS_csi := $(addprefix lib/csi/, \
	cell.h error.h frame.h gold.h interrupt.h pucch.h re.h \
	$(addprefix grid/,beams.h broadcast.h diversity.h dmrs.h dmrs_order.h grid.h subframe.h \
		view.h) \
	$(addprefix link/,mcs.h) \
	$(addprefix network/,audit.h feedback.h network.h planner.h) \
	$(addprefix report/,absence.h advice.h aperiodic.h array.h bits.h capability.h \
		content.h cqi.h due.h feedback.h format.h index.h judge.h kronecker.h options.h \
		payload.h plan.h pmi.h request.h restriction.h subband.h subframe_sets.h subset.h \
		timing.h trigger_sets.h ue.h uplink.h) \
	$(addprefix rs/,anchor.h check.h leakage.h muting.h pairing.h pairs.h pattern.h ports.h \
		resource.h timing.h) \
	$(addprefix schedule/,admit.h calendar.h options_admit.h pool.h sr_admit.h sr_pool.h) \
	$(addprefix uplink/,assign.h dmrs.h phich.h))
HEADERS_csi-signals := $(addprefix lib/signals/, \
	array.h channel.h codebook.h random.h reference.h \
	$(addprefix narrowband/,frame.h layout.h receiver.h) \
	$(addprefix ue/,estimate.h pilots.h propagation.h report.h))
HEADERS_csid := clients/csid/client.h clients/csid/lookahead.h clients/csid/replica.h \
	lib/rpc/status.h
PUBLIC_HEADERS := $(foreach name,$(SHARED_NAMES),$(HEADERS_$(name)))

# A program links the messages statically, so that it keeps the layouts it was compiled with.
MESSAGE_HEADERS := $(patsubst %,$(GEN)/csi/v1/%.pb-c.h,calculator config replication reports \
	schedule settings site)
MESSAGES := $(BUILD)/lib/libcsid-messages.a
$(MESSAGES): $(PROTO_C:$(GEN)/%.c=$(BUILD)/obj/gen/%.o)

soname = lib$(1).so.$(SONAME_$(1))
shared = $(BUILD)/lib/$(call soname,$(1))
SHARED := $(foreach name,$(SHARED_NAMES),$(call shared,$(name)))

$(call shared,csi): mk/exports/libcsi.map $(call objects,lib/csi)
$(call shared,csi-signals): mk/exports/libcsi-signals.map \
	$(filter-out $(BUILD)/obj/lib/signals/sim/%,$(call objects,lib/signals)) $(call shared,csi)
$(call shared,csid): mk/exports/libcsid.map $(call objects,clients/csid) $(CLIENT_LIBRARIES)

$(SHARED):
	$(call step,LINK) $(CC) $(CFLAGS) $(SANITIZER) $(LDFLAGS) -shared -pthread -o $@ \
		-Wl,--as-needed,--no-undefined,-soname,$(@F) \
		-Wl,--version-script,$(filter %.map,$^),--no-undefined-version \
		$(call grouped,$(filter-out %.map,$^)) $(LDLIBS)
