EXTRA_DIST += tests/mock/in-guest tests/hardware/guest/run

if HAVE_CHECK
tests_test_api_SOURCES += tests/hardware/flags.c

# It needs root and virtio-gpu, so only the guest runs it.
check_PROGRAMS += tests/test-kernel
tests_test_kernel_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_kernel_LDFLAGS = $(SUITE_LINK)
tests_test_kernel_LDADD = tests/libharness.la libgembuf.la
tests_test_kernel_SOURCES = \
	tests/hardware/guest/memory.c \
	tests/hardware/guest/seat.c \
	tests/hardware/guest/virgl.c \
	tests/hardware/guest/virtio.c tests/hardware/guest/virtio.h \
	tests/hardware/mapped-file.c tests/hardware/mapped-file.h
endif

if HAVE_MOCK
MOCK_FILES = \
	tests/mock/amdgpu.c \
	tests/mock/cache.c \
	tests/mock/devices.c \
	tests/mock/display.c \
	tests/mock/dmabuf.c \
	tests/mock/fence.c \
	tests/mock/gpu.c \
	tests/mock/i915.c \
	tests/mock/mock.h \
	tests/mock/old-kernel.c \
	tests/mock/vulkan.c
if HAVE_XE
MOCK_FILES += tests/mock/board.c tests/mock/xe.c
endif

# -rpath makes it a shared library, which can be preloaded into the other suites.
check_LTLIBRARIES += tests/libmock.la
tests_libmock_la_SOURCES = $(MOCK_FILES)
tests_libmock_la_LDFLAGS = -avoid-version -rpath /nowhere
tests_libmock_la_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_libmock_la_LIBADD = $(INTERPOSE_LIBS) -ldl

TESTS += tests/test-hardware
check_PROGRAMS += tests/test-hardware
tests_test_hardware_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_hardware_LDFLAGS = $(SUITE_LINK) $(CPU_LINK)
tests_test_hardware_LDADD = tests/libharness.la tests/libmock.la libinternal.la
tests_test_hardware_SOURCES = \
	tests/hardware/caches.c \
	tests/hardware/cpu.c \
	tests/hardware/devices.c \
	tests/hardware/displays.c \
	tests/hardware/failures.c \
	tests/hardware/heaps.c \
	tests/hardware/imports.c \
	tests/hardware/mapped-file.c tests/hardware/mapped-file.h \
	tests/hardware/placement.c \
	tests/hardware/rig.c tests/hardware/rig.h \
	tests/hardware/strictness.c

# The suites with the CPU of the mock's machine, for those whose cache devices do not see.
CPU_LINK = -Wl,--wrap=gb_get_caches,--wrap=gb_flush_lines
CPU_FILES = tests/hardware/cpu.c tests/hardware/mapped-file.c
check_PROGRAMS += tests/test-api-cached tests/test-sharing-cached
tests_test_api_cached_SOURCES = $(CPU_FILES)
tests_test_api_cached_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_api_cached_LDFLAGS = $(SUITE_LINK) $(CPU_LINK)
tests_test_api_cached_LDADD = $(tests_test_api_OBJECTS) tests/libmodel.la tests/libharness.la \
	tests/libmock.la libinternal.la
EXTRA_tests_test_api_cached_DEPENDENCIES = $(tests_test_api_OBJECTS)
tests_test_sharing_cached_SOURCES = $(CPU_FILES)
tests_test_sharing_cached_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_sharing_cached_LDFLAGS = $(tests_test_sharing_LDFLAGS) $(CPU_LINK)
tests_test_sharing_cached_LDADD = $(tests_test_sharing_OBJECTS) tests/libmock.la \
	$(tests_test_sharing_LDADD)
EXTRA_tests_test_sharing_cached_DEPENDENCIES = $(tests_test_sharing_OBJECTS)

if HAVE_XE
tests_test_hardware_SOURCES += tests/hardware/boards.c
endif

if HAVE_VULKAN
tests_test_hardware_SOURCES += tests/hardware/vulkan-choice.c

# It needs Mesa's drm-shim, so only scripts/check hardware runs it.
check_PROGRAMS += tests/test-shim
tests_test_shim_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_shim_LDFLAGS = $(SUITE_LINK)
tests_test_shim_LDADD = tests/libharness.la libinternal.la
tests_test_shim_SOURCES = tests/hardware/shim.c
endif
endif
