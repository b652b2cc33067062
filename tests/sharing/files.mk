# The spy watches and bends the library's calls to the kernel and to Vulkan.
SPY_LINK = -Wl,--wrap=gb_ioctl,--wrap=drmGetCap,--wrap=mmap,--wrap=mmap64 \
	$(INTERPOSE_LINK) -Wl,--undefined=spy_hold_queue

if HAVE_CHECK
check_LTLIBRARIES += tests/libspy.la
tests_libspy_la_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_libspy_la_SOURCES = tests/spy.h tests/spy/kernel.c
if HAVE_VULKAN
tests_libspy_la_SOURCES += tests/spy/commands.c tests/spy/gpu.c
tests_libspy_la_LIBADD = $(INTERPOSE_LIBS) $(VULKAN_LIBS)
endif

check_PROGRAMS += tests/test-sharing
tests_test_sharing_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_sharing_LDFLAGS = $(SUITE_LINK) $(SPY_LINK)
tests_test_sharing_LDADD = tests/libspy.la tests/libharness.la libinternal.la
tests_test_sharing_SOURCES = \
	tests/sharing/sharing.c tests/sharing/sharing.h \
	tests/sharing/brackets.c \
	tests/sharing/dropping.c \
	tests/sharing/export.c \
	tests/sharing/fences.c \
	tests/sharing/identity.c \
	tests/sharing/implicit.c \
	tests/sharing/import.c \
	tests/sharing/parking.c \
	tests/sharing/steady.c \
	tests/sharing/teardown.c \
	tests/sharing/timelines.c \
	tests/sharing/twice.c
if HAVE_VULKAN
tests_test_sharing_SOURCES += tests/sharing/gpu.c tests/sharing/reach.c
endif
endif

TESTS += tests/sharing/example.sh
EXTRA_DIST += tests/sharing/example.sh
