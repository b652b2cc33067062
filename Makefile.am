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
EXTRA_DIST = LICENSE README.md CONTRIBUTING.md src/libgembuf.sym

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
libinternal_la_CFLAGS = $(AM_CFLAGS) -fvisibility=hidden -fno-plt
libinternal_la_LIBADD = $(DRM_LIBS) $(VULKAN_LIBS) $(URING_LIBS)
libinternal_la_SOURCES = \
	src/alloc/alloc.c src/alloc/alloc.h \
	src/alloc/drm-node.c src/alloc/drm-node.h \
	src/alloc/dumb.c \
	src/alloc/memfd.c src/alloc/memfd.h \
	src/core/backing.c src/core/backing.h \
	src/core/buffer.c src/core/buffer.h \
	src/core/call.c src/core/call.h \
	src/core/device.c src/core/device.h \
	src/core/dispatch.c src/core/dispatch.h \
	src/core/execute.c src/core/execute.h \
	src/core/fence.c \
	src/core/gate.c src/core/gate.h \
	src/core/hook.h \
	src/core/implicit.c src/core/implicit.h \
	src/core/info.c \
	src/core/job.c src/core/job.h \
	src/core/map.c \
	src/core/options.c src/core/options.h \
	src/core/order.c src/core/order.h \
	src/core/parts.c src/core/parts.h \
	src/core/proof.c src/core/proof.h \
	src/core/queue.c \
	src/core/range.c src/core/range.h \
	src/core/regions.h \
	src/core/request.c src/core/request.h \
	src/core/settle.c \
	src/core/share.c \
	src/core/span.h \
	src/core/submit.c src/core/submit.h \
	src/core/timeline.c src/core/timeline.h \
	src/core/work-done.c \
	src/engine/batch.c src/engine/batch.h \
	src/engine/cpu.c \
	src/engine/engine.h \
	src/engine/hazards.c src/engine/hazards.h \
	src/memory/access.c \
	src/memory/copy.c src/memory/copy.h \
	src/memory/memory.c src/memory/memory.h \
	src/memory/slab.c src/memory/slab.h \
	src/memory/staging.c src/memory/staging.h \
	src/sync/completion.c src/sync/completion.h \
	src/sync/relay.c src/sync/relay.h \
	src/sync/sync-file.c src/sync/sync-file.h \
	src/sync/syncobj.c src/sync/syncobj.h \
	src/sync/waiter.c src/sync/waiter.h \
	src/sync/waiter-epoll.c \
	src/util/cache.h \
	src/util/error.c src/util/error.h \
	src/util/interval.c src/util/interval.h \
	src/util/list.h \
	src/util/util.c src/util/util.h

if HAVE_IO_URING
libinternal_la_SOURCES += src/sync/waiter-io-uring.c
endif

if HAVE_VULKAN
libinternal_la_SOURCES += \
	src/alloc/vulkan.c \
	src/engine/vulkan.c \
	src/engine/vulkan-choice.c src/engine/vulkan-choice.h \
	src/engine/vulkan-context.c src/engine/vulkan-context.h \
	src/engine/vulkan-import.c src/engine/vulkan-import.h \
	src/engine/vulkan-record.c src/engine/vulkan-record.h
endif

include parts/tool.am
include parts/suites.am
include parts/hardware.am
include parts/sharing.am
include parts/clients.am
include parts/robust.am
include parts/bench.am
include parts/infra.am
