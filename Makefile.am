ACLOCAL_AMFLAGS = -I m4

AM_CPPFLAGS = -include $(top_builddir)/config.h -I$(top_srcdir)/include -I$(top_srcdir)/src \
	$(DRM_CFLAGS) $(VULKAN_CFLAGS) $(URING_CFLAGS)
AM_CFLAGS = -std=c11 -pthread $(WARNING_CFLAGS)

bin_PROGRAMS =
noinst_PROGRAMS =
check_PROGRAMS =
check_LTLIBRARIES =
TESTS =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = LICENSE README.md src/libgembuf.sym

# ---- The library

include_HEADERS = include/gembuf.h
pkgconfig_DATA = gembuf.pc
lib_LTLIBRARIES = libgembuf.la

libgembuf_la_SOURCES =
libgembuf_la_LIBADD = libinternal.la
libgembuf_la_LDFLAGS = -version-info 0:0:0 -no-undefined \
	-Wl,--version-script=$(top_srcdir)/src/libgembuf.sym
EXTRA_libgembuf_la_DEPENDENCIES = src/libgembuf.sym

# The same objects, for tests that call or wrap what the shared library hides.
noinst_LTLIBRARIES = libinternal.la
libinternal_la_CFLAGS = $(AM_CFLAGS) -fvisibility=hidden
libinternal_la_LIBADD = $(DRM_LIBS) $(VULKAN_LIBS) $(URING_LIBS)
libinternal_la_SOURCES = \
	src/alloc/alloc.c src/alloc/alloc.h \
	src/alloc/drm-node.c src/alloc/drm-node.h \
	src/alloc/dumb.c \
	src/alloc/memfd.c src/alloc/memfd.h \
	src/engine/batch.c src/engine/batch.h \
	src/engine/cpu.c \
	src/engine/engine.h \
	src/memory/access.c \
	src/memory/copy.c src/memory/copy.h \
	src/memory/memory.c src/memory/memory.h \
	src/memory/slab.c src/memory/slab.h \
	src/memory/staging.c src/memory/staging.h \
	src/util/cache.h \
	src/util/error.c src/util/error.h \
	src/util/interval.c src/util/interval.h \
	src/util/list.h \
	src/util/util.c src/util/util.h

if HAVE_VULKAN
libinternal_la_SOURCES += \
	src/alloc/vulkan.c \
	src/engine/vulkan.c \
	src/engine/vulkan-choice.c src/engine/vulkan-choice.h \
	src/engine/vulkan-context.c src/engine/vulkan-context.h \
	src/engine/vulkan-import.c src/engine/vulkan-import.h \
	src/engine/vulkan-record.c src/engine/vulkan-record.h
endif

include parts/hardware.am
include parts/tool.am
include parts/suites.am
include parts/sharing.am
include parts/clients.am
include parts/robust.am
include parts/bench.am
include parts/infra.am
