if BUILD_GSTREAMER_PLUGIN
plugindir = $(libdir)/gstreamer-1.0
plugin_LTLIBRARIES = src/gstreamer/libgstgembuf.la
src_gstreamer_libgstgembuf_la_CFLAGS = $(AM_CFLAGS) $(GSTREAMER_CFLAGS) -fvisibility=hidden
src_gstreamer_libgstgembuf_la_LDFLAGS = -module -avoid-version -shared -no-undefined
src_gstreamer_libgstgembuf_la_LIBADD = libgembuf.la $(GSTREAMER_LIBS)
src_gstreamer_libgstgembuf_la_SOURCES = \
	src/gstreamer/caps.c src/gstreamer/caps.h \
	src/gstreamer/context.c src/gstreamer/context.h \
	src/gstreamer/download.c \
	src/gstreamer/element.c src/gstreamer/element.h \
	src/gstreamer/frame.c src/gstreamer/frame.h \
	src/gstreamer/memory.c src/gstreamer/memory.h \
	src/gstreamer/plugin.c src/gstreamer/plugin.h \
	src/gstreamer/pool.c src/gstreamer/pool.h \
	src/gstreamer/upload.c \
	src/gstreamer/waiter.c src/gstreamer/waiter.h

# GStreamer has no use for libtool's description of a plugin.
install-data-hook:
	rm -f $(DESTDIR)$(plugindir)/libgstgembuf.la
uninstall-hook:
	rm -f $(DESTDIR)$(plugindir)/libgstgembuf.so
endif
