# Installing and packaging.

# A minimal Debian, for the base of the image and for tests that need a clean machine.
DEBIAN_ROOT := build/debian-root.tar

build/debian-root.tar:
	@$(NEED) root
	@deploy/debian-root $@
