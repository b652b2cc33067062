ACLOCAL_AMFLAGS = -I m4

AM_CPPFLAGS = -include $(top_builddir)/config.h -I$(top_srcdir)/include -I$(top_srcdir)/src \
	$(DRM_CFLAGS) $(VULKAN_CFLAGS) $(URING_CFLAGS)
AM_CFLAGS = -std=c11 -pthread $(WARNING_CFLAGS)

bin_PROGRAMS =
noinst_PROGRAMS =
check_PROGRAMS =
EXTRA_PROGRAMS =
check_LTLIBRARIES =
TESTS =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = LICENSE NEWS README.md CONTRIBUTING.md src/libgembuf.sym

include src/files.mk
include tests/files.mk
include examples/files.mk
include man/files.mk

cmakedir = $(libdir)/cmake/gembuf
cmake_DATA = cmake/gembuf-config.cmake cmake/gembuf-config-version.cmake

if INSTALL_UDEV_RULES
dist_udevrules_DATA = udev/60-gembuf.rules
endif

EXTRA_DIST += .clang-format .clang-tidy .shellcheckrc debian docs scripts tests/abi tests/guest \
	tests/package

# What "make check" would build, for runs in another place: the guest, an emulator.
test-programs: all
	$(MAKE) $(AM_MAKEFLAGS) all-am $(check_LTLIBRARIES) $(check_PROGRAMS)

built-sources: $(BUILT_SOURCES)

.PHONY: test-programs built-sources
