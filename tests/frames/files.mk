EXTRA_DIST += tests/frames/list-drm-formats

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
	tests/frames/property.c
nodist_tests_test_api_SOURCES = tests/drm-formats.c
CLEANFILES += tests/drm-formats.c
tests/drm-formats.c: tests/frames/list-drm-formats
	$(AM_V_GEN)PKG_CONFIG="$(PKG_CONFIG)" $(srcdir)/tests/frames/list-drm-formats \
		$(CC) $(DRM_CFLAGS) $(CPPFLAGS) >$@.new && mv $@.new $@

tests_test_wrapped_SOURCES += tests/frames/merging.c tests/frames/steady.c
tests_test_wrapped_LDFLAGS += -Wl,--wrap=close
endif

include tests/clientpools/files.mk
