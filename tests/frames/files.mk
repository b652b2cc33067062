EXTRA_DIST += tests/frames/in-guest tests/frames/list-drm-formats

if HAVE_CHECK
# The fuzzers link the model library too.
tests_libmodel_la_SOURCES += \
	tests/frames/pixels.c tests/frames/pixels.h \
	tests/frames/scenario.c tests/frames/scenario.h

tests_test_api_SOURCES += \
	tests/frames/blit.c \
	tests/frames/damage.c \
	tests/frames/drm-formats.h \
	tests/frames/formats.c \
	tests/frames/layout.c \
	tests/frames/pool.c \
	tests/frames/pool-take.c \
	tests/frames/property.c \
	tests/frames/snippets.c tests/frames/snippets.h
nodist_tests_test_api_SOURCES = tests/drm-formats.c tests/doc-snippets.c
CLEANFILES += tests/drm-formats.c tests/doc-snippets.c
tests/drm-formats.c: tests/frames/list-drm-formats
	$(AM_V_GEN)PKG_CONFIG="$(PKG_CONFIG)" $(srcdir)/tests/frames/list-drm-formats \
		$(CC) $(DRM_CFLAGS) $(CPPFLAGS) >$@.new && mv $@.new $@
tests/doc-snippets.c: docs/frames.md
	$(AM_V_GEN){ echo '#include "frames/snippets.h"' && \
		sed -n '/^int /,/^}/p' $(srcdir)/docs/frames.md; } >$@.new && mv $@.new $@

tests_test_wrapped_SOURCES += tests/frames/merging.c tests/frames/steady.c
tests_test_wrapped_LDFLAGS += -Wl,--wrap=close

# Only scripts/check frames builds this. It installs the peers, and passes their flags.
EXTRA_PROGRAMS += tests/test-formats
CLEANFILES += tests/test-formats
tests_test_formats_CPPFLAGS = $(SUITE_CPPFLAGS) $(PEER_CFLAGS)
tests_test_formats_LDFLAGS = $(SUITE_LINK)
tests_test_formats_LDADD = tests/libmodel.la tests/libharness.la libgembuf.la $(PEER_LIBS)
tests_test_formats_SOURCES = \
	tests/frames/peers/ffmpeg.c \
	tests/frames/peers/gstreamer.c \
	tests/frames/peers/vivid.c
endif

include tests/clientpools/files.mk
