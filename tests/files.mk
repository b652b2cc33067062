# Real programs instead of libtool's scripts, so that they run under an emulator.
SUITE_LINK = -no-install
SUITE_CPPFLAGS = $(AM_CPPFLAGS) -I$(top_srcdir)/tests
COUNT_ALLOCATIONS = \
	-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc,--wrap=posix_memalign

EXTRA_DIST += tests/keep-drivers.c tests/run-suites tests/vk_layer_settings.txt

if HAVE_CHECK
TESTS += tests/run-suites

check_LTLIBRARIES += tests/libharness.la
tests_libharness_la_CPPFLAGS = $(SUITE_CPPFLAGS) $(CHECK_CFLAGS)
tests_libharness_la_LIBADD = $(CHECK_LIBS) $(DRM_LIBS) -ldl
tests_libharness_la_SOURCES = \
	tests/harness.h tests/steps.h \
	tests/harness/expect.c \
	tests/harness/fixture.c tests/harness/fixture.h \
	tests/harness/foreign.c \
	tests/harness/main.c \
	tests/harness/process.c \
	tests/harness/run.c tests/harness/run.h \
	tests/harness/steps.c \
	tests/harness/threads.c

check_LTLIBRARIES += tests/libmodel.la
tests_libmodel_la_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_libmodel_la_SOURCES = \
	tests/model/abandon.c \
	tests/model/access.c \
	tests/model/buffers.c \
	tests/model/fences.c \
	tests/model/maps.c \
	tests/model/model.c tests/model/model.h \
	tests/model/operations.c \
	tests/model/order.c \
	tests/model/program.c \
	tests/model/requests.c \
	tests/model/state.h

# The black-box suites see only the shared library.
check_PROGRAMS += tests/test-api
tests_test_api_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_api_LDFLAGS = $(SUITE_LINK)
tests_test_api_LDADD = tests/libmodel.la tests/libharness.la libgembuf.la
tests_test_api_SOURCES = \
	tests/api/callbacks.c \
	tests/api/concurrency.c \
	tests/api/create.c \
	tests/api/event-loop.c \
	tests/api/map.c \
	tests/api/memory.c \
	tests/api/null.c \
	tests/api/options.c \
	tests/api/queue-data.c \
	tests/api/queue-rules.c \
	tests/api/random.c \
	tests/api/range.c \
	tests/api/regions.c \
	tests/api/teardown.c \
	tests/api/threads.c

# The same objects with the spy, which can present lavapipe as a GPU.
check_PROGRAMS += tests/test-api-spied
tests_test_api_spied_SOURCES =
tests_test_api_spied_LDFLAGS = $(SUITE_LINK) $(SPY_LINK)
tests_test_api_spied_LDADD = $(tests_test_api_OBJECTS) tests/libmodel.la libinternal.la \
	tests/libspy.la tests/libharness.la
EXTRA_tests_test_api_spied_DEPENDENCIES = $(tests_test_api_OBJECTS)

# These count or hold the library's calls, through the linker's --wrap.
check_PROGRAMS += tests/test-wrapped
tests_test_wrapped_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_wrapped_LDFLAGS = $(SUITE_LINK) $(COUNT_ALLOCATIONS)
tests_test_wrapped_LDADD = tests/libharness.la libinternal.la
tests_test_wrapped_SOURCES = \
	tests/wrapped/allocations.c \
	tests/wrapped/batches.c \
	tests/wrapped/counts.h \
	tests/wrapped/idle-paths.c \
	tests/wrapped/monitor.c \
	tests/wrapped/system-calls.c

if HAVE_VULKAN
tests_test_wrapped_LDFLAGS += $(INTERPOSE_LINK)
tests_test_wrapped_LDADD += $(INTERPOSE_LIBS)
if HAVE_IO_URING
tests_test_wrapped_SOURCES += tests/wrapped/completion.c
tests_test_wrapped_LDFLAGS += \
	-Wl,--wrap=drmSyncobjTimelineSignal,--wrap=io_uring_submit_and_wait
endif
endif

check_PROGRAMS += tests/list-parts
tests_list_parts_LDFLAGS = $(SUITE_LINK)
tests_list_parts_LDADD = libgembuf.la

if HAVE_VULKAN
check_PROGRAMS += tests/hazard
tests_hazard_LDFLAGS = $(SUITE_LINK)
tests_hazard_LDADD = $(VULKAN_LIBS)
endif
endif

clean-local: clean-suite-logs
clean-suite-logs:
	rm -rf tests/logs
.PHONY: clean-suite-logs

include tests/vulkan/files.mk
include tests/triangle/files.mk
include tests/tool/files.mk
include tests/hardware/files.mk
include tests/sharing/files.mk
include tests/frames/files.mk
include tests/robust/files.mk
include tests/copy/files.mk
include tests/bench/files.mk
include tests/clients/files.mk
include tests/gstreamer/files.mk
include tests/sched/files.mk
include tests/scheduling/files.mk
