# Installing and packaging.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man

VERSION := $(shell sed -n 's/^.define SMP_VERSION "\(.*\)"/\1/p' lib/include/sampler.h)

INSTALLED_DAEMON = "$(DESTDIR)$(BINDIR)/samplerd"
INSTALLED_LIBRARY = "$(DESTDIR)$(LIBDIR)/libsampler.a"
INSTALLED_PC = "$(DESTDIR)$(LIBDIR)/pkgconfig/sampler.pc"
INSTALLED_HEADER = "$(DESTDIR)$(INCLUDEDIR)/sampler.h"
INSTALLED_SAMPLE = "$(DESTDIR)$(DATADIR)/samplerd/samplerd.conf"
INSTALLED_MANUAL = "$(DESTDIR)$(MANDIR)/man1/samplerd.1"

.PHONY: install uninstall deb

# The .pc file is written in place, so `sudo make install` leaves nothing of root's in the tree.
install: all
	install -D -m 755 $(BUILD)/samplerd $(INSTALLED_DAEMON)
	install -D -m 644 $(BUILD)/libsampler.a $(INSTALLED_LIBRARY)
	install -D -m 644 lib/include/sampler.h $(INSTALLED_HEADER)
	install -D -m 644 config/samplerd.conf $(INSTALLED_SAMPLE)
	install -D -m 644 deploy/samplerd.1 $(INSTALLED_MANUAL)
	{ printf '%s=%s\n' prefix "$(PREFIX)" libdir "$(LIBDIR)" includedir "$(INCLUDEDIR)"; \
	  sed 's/@VERSION@/$(VERSION)/' deploy/sampler.pc.in; } | \
		install -D -m 644 /dev/stdin $(INSTALLED_PC)

uninstall:
	rm -f $(INSTALLED_DAEMON) $(INSTALLED_LIBRARY) $(INSTALLED_PC) $(INSTALLED_HEADER) \
		$(INSTALLED_SAMPLE) $(INSTALLED_MANUAL)
	@rmdir "$(DESTDIR)$(DATADIR)/samplerd" 2>/dev/null || true

# The package is compiled apart, with Debian's hardening flags.
DEB_FLAGS = $(foreach name,CPPFLAGS CFLAGS CXXFLAGS LDFLAGS, \
	$(name)="$$(DEB_BUILD_MAINT_OPTIONS=hardening=+all dpkg-buildflags --get $(name))")

deb:
	@$(NEED) build deb
	@rm -rf build/deb/stage
	@$(MAKE) --silent install BUILD=build/deb DESTDIR=build/deb/stage PREFIX=/usr $(DEB_FLAGS) \
		LIBDIR="/usr/lib/$$(dpkg-architecture --query DEB_HOST_MULTIARCH)"
	@deploy/debian/pack build/deb/stage $(VERSION) build

# A minimal Debian, for the base of the image and for tests that need a clean machine.
DEBIAN_ROOT := build/debian-root.tar

$(DEBIAN_ROOT):
	@$(NEED) root
	@deploy/debian-root $@
