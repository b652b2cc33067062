include_HEADERS = include/gembuf.h
pkgconfig_DATA = gembuf.pc
lib_LTLIBRARIES = libgembuf.la

libgembuf_la_SOURCES =
libgembuf_la_LIBADD = libinternal.la
libgembuf_la_LDFLAGS = -version-info 1:0:1 -no-undefined \
	-Wl,--version-script=$(top_srcdir)/src/libgembuf.sym
EXTRA_libgembuf_la_DEPENDENCIES = src/libgembuf.sym

# The same objects, for tests that call or wrap what the shared library hides.
noinst_LTLIBRARIES = libinternal.la
libinternal_la_CFLAGS = $(AM_CFLAGS) -fvisibility=hidden -fno-plt
libinternal_la_LIBADD = $(DRM_LIBS) $(URING_LIBS)
libinternal_la_SOURCES =

include src/exec/files.mk
include src/api/files.mk
include src/sched/files.mk
include src/memory/files.mk
include src/alloc/files.mk
include src/engine/files.mk
include src/sync/files.mk
include src/util/files.mk
include src/tool/files.mk
include src/gstreamer/files.mk
