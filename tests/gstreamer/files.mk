# "scripts/check clients" builds and runs this.
if BUILD_GSTREAMER_PLUGIN
if HAVE_GSTREAMER_CHECK
if HAVE_CHECK
if HAVE_VULKAN
EXTRA_PROGRAMS += tests/test-gstreamer
tests_test_gstreamer_CPPFLAGS = $(SUITE_CPPFLAGS) $(GSTREAMER_CFLAGS) $(GSTREAMER_CHECK_CFLAGS)
tests_test_gstreamer_LDFLAGS = $(SUITE_LINK) $(INTERPOSE_LINK)
tests_test_gstreamer_LDADD = tests/libharness.la $(INTERPOSE_LIBS) libgembuf.la \
	$(GSTREAMER_LIBS) $(GSTREAMER_CHECK_LIBS) $(DRM_LIBS)
tests_test_gstreamer_SOURCES = \
	tests/clients/held-fence.c tests/clients/held-fence.h \
	tests/gstreamer/fences.c \
	tests/gstreamer/frames.c \
	tests/gstreamer/main.c \
	tests/gstreamer/negotiation.c \
	tests/gstreamer/pipelines.c \
	tests/gstreamer/support.c tests/gstreamer/support.h \
	tests/gstreamer/tiling.c \
	tests/vulkan/pose-images.c \
	tests/vulkan/pose-planes.c
CLEANFILES += tests/test-gstreamer
endif
endif
endif
endif
