# Man pages, installing, and the Debian packages.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
EXAMPLEDIR = $(DATADIR)/doc/csid/examples

.PHONY: installables install deb
installables: $(PROGRAMS) $(SHARED) $(MESSAGES) $(BUILD)/man/csictl.1
	@:

$(BUILD)/man/csictl.1: $(BUILD)/bin/csictl
	$(call step,GEN) $< --manual >$@

# put MODE,FILES,FOLDER; put_headers FILES,ROOT keeps the folders below the root.
put = install -D -m $(1) -t '$(DESTDIR)$(3)' $(2)
put_headers = for file in $(1:$(2)/%=%); do \
	test -f $(2)/$$file || { echo "$(2)/$$file is public, but missing." >&2; exit 1; }; \
	{ printf '$(FOR_CXX)' 'extern "C" {'; cat $(2)/$$file; printf '$(FOR_CXX)' '}'; } | \
	install -D -m 644 /dev/stdin '$(DESTDIR)$(INCLUDEDIR)/csid'/$$file; done
FOR_CXX := \#ifdef __cplusplus\n%s\n\#endif\n
fill_in = sed -e 's|@BINDIR@|$(BINDIR)|; s|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|' \
	-e 's|@DATADIR@|$(DATADIR)|; s|@VERSION@|$(VERSION)|' \
	-e '/@HARDENING@/{r systemd/hardening.conf' -e 'd}' $(1) | install -D -m 644 /dev/stdin '$(DESTDIR)$(2)'

install: ## install missing packages, build, and install under DESTDIR and PREFIX
	@scripts/install-packages $(BUILD_PACKAGES)
	@$(MAKE) installables
	@$(call put,755,$(addprefix $(BUILD)/bin/,csid csictl csi-forward),$(BINDIR))
	@$(call put,644,$(LIBCSI) $(LIBSIGNALS) $(MESSAGES) $(SHARED),$(LIBDIR))
	@$(foreach name,$(SHARED_NAMES), \
		ln -sf $(call soname,$(name)) '$(DESTDIR)$(LIBDIR)/lib$(name).so' && \
		$(call fill_in,mk/$(name).pc,$(LIBDIR)/pkgconfig/$(name).pc) &&) :
	@$(call put_headers,$(filter lib/%,$(PUBLIC_HEADERS)),lib)
	@$(call put_headers,$(filter clients/%,$(PUBLIC_HEADERS)),clients)
	@$(call put,644,$(MESSAGE_HEADERS),$(INCLUDEDIR)/csid/csi/v1)
	@$(call put,644,proto/csi/v1/*.proto,$(DATADIR)/csid/proto/csi/v1)
	@$(call put,644,configs/prometheus-alerts.yaml,$(DATADIR)/csid)
	@$(call put,644,$(BUILD)/man/csictl.1,$(DATADIR)/man/man1)
	@$(call put,644,docs/man/*.8,$(DATADIR)/man/man8)
	@$(call put,644,README.md docs/*.md,$(DATADIR)/doc/csid)
	@sed -i -E -e 's#\]\((\.\./)?proto/#](../../csid/proto/#g; s#\]\(docs/#](#g' \
		-e 's#\]\(\.\./(configs|clients/examples)/#](examples/#g' \
		-e 's#([ `])(configs|clients/examples)/#\1$(EXAMPLEDIR)/#g' \
		-e 's#\]\(\.\./(lib|clients)/#]($(INCLUDEDIR)/csid/#g' '$(DESTDIR)$(DATADIR)'/doc/csid/*.md
	@$(call put,644,docs/images/*,$(DATADIR)/doc/csid/images)
	@$(call put,644,configs/*.yaml clients/examples/*,$(EXAMPLEDIR))
	@$(call put,644,configs/sample/*,$(EXAMPLEDIR)/sample)
	@$(call fill_in,configs/csictl.bash,$(DATADIR)/bash-completion/completions/csictl)
	@$(call fill_in,systemd/csid.service,$(UNITDIR)/csid.service)
	@$(call fill_in,systemd/csi-forward@.service,$(UNITDIR)/csi-forward@.service)
	@$(call fill_in,systemd/csid.sysusers,$(SYSUSERSDIR)/csid.conf)
	@[ -n '$(DESTDIR)' ] || [ "$$(id -u)" != 0 ] || ldconfig
	@echo 'Installed under $(DESTDIR)$(PREFIX).'

deb: ## install missing packages, and make Debian packages in build/deb
	@scripts/install-packages $(BUILD_PACKAGES) build-essential debhelper fakeroot
	@rm -rf $(BUILD)/deb && mkdir -p $(BUILD)/deb/csid
	@cp -r Makefile README.md clients configs daemon debian docs lib mk proto scripts systemd tests \
		$(BUILD)/deb/csid
	@cd $(BUILD)/deb/csid && env -u MAKEFLAGS -u MAKELEVEL dpkg-buildpackage --build=binary --no-sign
	@ls $(BUILD)/deb/*.deb
