EXTRA_DIST += tests/vulkan/run

INTERPOSE_LINK = -Wl,--export-dynamic-symbol=vkGetInstanceProcAddr

if HAVE_CHECK
if HAVE_VULKAN
INTERPOSE_LIBS = tests/libinterpose.la

check_LTLIBRARIES += tests/libinterpose.la
tests_libinterpose_la_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_libinterpose_la_LIBADD = -ldl
tests_libinterpose_la_SOURCES = tests/vulkan/interpose.c tests/vulkan/interpose.h

TESTS += tests/vulkan/run
check_PROGRAMS += tests/test-vulkan
tests_test_vulkan_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_vulkan_LDFLAGS = $(SUITE_LINK) $(INTERPOSE_LINK)
tests_test_vulkan_LDADD = tests/libmodel.la tests/libharness.la tests/libinterpose.la \
	libinternal.la $(VULKAN_LIBS)
tests_test_vulkan_SOURCES = \
	tests/vulkan/drivers.c \
	tests/vulkan/hold.c tests/vulkan/hold.h \
	tests/vulkan/images.c \
	tests/vulkan/own-device.c \
	tests/vulkan/pose.c tests/vulkan/pose.h \
	tests/vulkan/pose-images.c \
	tests/vulkan/pose-planes.c tests/vulkan/pose-planes.h \
	tests/vulkan/program.c tests/vulkan/program.h \
	tests/vulkan/start.c

# It needs Mesa's drm-shim, so only scripts/check modifiers builds it.
EXTRA_PROGRAMS += tests/test-modifiers
CLEANFILES += tests/test-modifiers
tests_test_modifiers_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_modifiers_LDFLAGS = $(SUITE_LINK) $(INTERPOSE_LINK)
tests_test_modifiers_LDADD = tests/libharness.la tests/libinterpose.la libinternal.la $(VULKAN_LIBS)
tests_test_modifiers_SOURCES = \
	tests/vulkan/hold.c \
	tests/vulkan/program.c \
	tests/vulkan/shim/modifiers.c
endif
endif
