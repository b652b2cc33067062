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
	src/alloc/amdgpu.c \
	src/alloc/dma-heap.c \
	src/alloc/drm-node.c src/alloc/drm-node.h \
	src/alloc/dumb.c \
	src/alloc/gem.c src/alloc/gem.h \
	src/alloc/i915.c \
	src/alloc/memfd.c src/alloc/memfd.h \
	src/alloc/udmabuf.c \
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
	src/frame/buffer.c \
	src/frame/damage.c \
	src/frame/layout.c src/frame/layout.h \
	src/frame/pool.c \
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

if HAVE_XE
libinternal_la_SOURCES += src/alloc/xe.c
endif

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

# ---- The command

bin_PROGRAMS += gembuf
gembuf_SOURCES = src/tool/main.c
gembuf_LDADD = libcommand.la libgembuf.la
dist_man_MANS = man/gembuf.1 man/gembuf.7

# All but main(), for the tests and for the comparison with Dawn.
noinst_LTLIBRARIES += libcommand.la
libcommand_la_SOURCES = \
	src/tool/checks.c src/tool/checks.h \
	src/tool/commands.h \
	src/tool/common.c src/tool/common.h \
	src/tool/copy.c \
	src/tool/device.c src/tool/device.h \
	src/tool/info.c \
	src/tool/isolate.c src/tool/isolate.h \
	src/tool/json.c src/tool/json.h \
	src/tool/output.c src/tool/output.h \
	src/tool/pipeline.c src/tool/pipeline.h \
	src/tool/progress.c src/tool/progress.h \
	src/tool/selftest.c \
	src/tool/settings.c src/tool/settings.h \
	src/tool/size.c src/tool/size.h

noinst_PROGRAMS += examples/upload-vertices examples/read-async examples/epoll-loop
examples_upload_vertices_LDADD = libgembuf.la
examples_read_async_LDADD = libgembuf.la
examples_epoll_loop_LDADD = libgembuf.la

check_PROGRAMS += tests/tool/gembuf-faulty
tests_tool_gembuf_faulty_SOURCES = src/tool/main.c tests/tool/faults.c
tests_tool_gembuf_faulty_LDADD = $(gembuf_LDADD)
tests_tool_gembuf_faulty_LDFLAGS = -no-install \
	-Wl,--wrap=gembuf_queue_copy_buffer,--wrap=gembuf_device_get_info,--wrap=fsync

if HAVE_CHECK
check_PROGRAMS += tests/tool/text
TESTS += tests/tool/text
tests_tool_text_CPPFLAGS = $(AM_CPPFLAGS) $(CHECK_CFLAGS)
tests_tool_text_LDADD = $(gembuf_LDADD) $(CHECK_LIBS)
tests_tool_text_LDFLAGS = -no-install
endif

TOOL_TESTS = \
	tests/tool/bench.sh \
	tests/tool/copy.sh \
	tests/tool/copy-safety.sh \
	tests/tool/examples.sh \
	tests/tool/readme.sh \
	tests/tool/reports.sh \
	tests/tool/usage.sh
TESTS += $(TOOL_TESTS)
EXTRA_DIST += $(TOOL_TESTS) tests/tool/common.sh tests/tool/guest.sh

# ---- The suites

# Real programs instead of libtool's scripts, so that they run under an emulator.
SUITE_LINK = -no-install
SUITE_CPPFLAGS = $(AM_CPPFLAGS) -I$(top_srcdir)/tests
COUNT_ALLOCATIONS = \
	-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc,--wrap=posix_memalign

EXTRA_DIST += tests/run-suites tests/vk_layer_settings.txt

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
	tests/wrapped/system-calls.c

if HAVE_VULKAN
tests_test_wrapped_LDFLAGS += \
	-Wl,--wrap=vkAllocateCommandBuffers,--wrap=vkAllocateMemory,--wrap=vkResetFences \
	-Wl,--wrap=vkBeginCommandBuffer,--wrap=vkCmdCopyBuffer,--wrap=vkCmdPipelineBarrier \
	-Wl,--wrap=vkQueueSubmit
if HAVE_IO_URING
tests_test_wrapped_SOURCES += tests/wrapped/completion.c
tests_test_wrapped_LDFLAGS += \
	-Wl,--wrap=vkWaitForFences,--wrap=drmSyncobjTimelineSignal,--wrap=io_uring_submit_and_wait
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

# ---- Tests of the allocators, most of them on a mock of the kernel

EXTRA_DIST += tests/mock/in-guest

if HAVE_CHECK
tests_test_api_SOURCES += tests/hardware/flags.c
endif

if HAVE_MOCK
MOCK_FILES = \
	tests/mock/amdgpu.c \
	tests/mock/devices.c \
	tests/mock/display.c \
	tests/mock/dmabuf.c \
	tests/mock/gpu.c \
	tests/mock/i915.c \
	tests/mock/mock.h \
	tests/mock/vulkan.c
if HAVE_XE
MOCK_FILES += tests/mock/xe.c
endif

# -rpath makes it a shared library, which can be preloaded into the other suites.
check_LTLIBRARIES += tests/libmock.la
tests_libmock_la_SOURCES = $(MOCK_FILES)
tests_libmock_la_LDFLAGS = -avoid-version -rpath /nowhere
tests_libmock_la_LIBADD = $(VULKAN_LIBS) -ldl

TESTS += tests/test-hardware
check_PROGRAMS += tests/test-hardware
tests_test_hardware_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_hardware_LDFLAGS = $(SUITE_LINK)
tests_test_hardware_LDADD = tests/libharness.la tests/libmock.la libinternal.la
tests_test_hardware_SOURCES = \
	tests/hardware/devices.c \
	tests/hardware/displays.c \
	tests/hardware/failures.c \
	tests/hardware/heaps.c \
	tests/hardware/placement.c \
	tests/hardware/rig.c tests/hardware/rig.h \
	tests/hardware/strictness.c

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

# ---- Tests of sharing

# The spy watches and bends the library's calls to the kernel and to Vulkan.
SPY_LINK = -Wl,--wrap=gb_ioctl,--wrap=drmGetCap,--wrap=mmap,--wrap=mmap64 \
	-Wl,--wrap=vkGetPhysicalDeviceProperties2,--wrap=vkGetDeviceProcAddr \
	-Wl,--wrap=vkAllocateMemory,--wrap=vkQueueSubmit,--wrap=vkQueueWaitIdle \
	-Wl,--wrap=vkWaitForFences,--wrap=vkCmdPipelineBarrier,--wrap=vkCmdCopyBuffer \
	-Wl,--wrap=vkCmdFillBuffer

if HAVE_CHECK
check_LTLIBRARIES += tests/libspy.la
tests_libspy_la_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_libspy_la_SOURCES = tests/spy.h tests/spy/kernel.c
if HAVE_VULKAN
tests_libspy_la_SOURCES += tests/spy/commands.c tests/spy/gpu.c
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

noinst_PROGRAMS += examples/share
examples_share_LDADD = libgembuf.la
examples_share_LDFLAGS = -no-install

TESTS += tests/sharing/example.sh
EXTRA_DIST += tests/sharing/example.sh

# ---- Tests of frames

if HAVE_CHECK
tests_test_api_SOURCES += \
	tests/frames/damage.c \
	tests/frames/layout.c \
	tests/frames/pool.c
tests_test_wrapped_SOURCES += tests/frames/steady.c
tests_test_wrapped_LDFLAGS += -Wl,--wrap=close
endif

# ---- The client examples

# Their callbacks have other libraries' signatures.
CLIENT_FLAGS = $(AM_CFLAGS) -Wno-unused-parameter -Iexamples/clients
CLIENT_COMMON = examples/clients/common.c examples/clients/common.h

noinst_PROGRAMS += examples/clients/kms-display
examples_clients_kms_display_SOURCES = examples/clients/kms-display.c $(CLIENT_COMMON)
examples_clients_kms_display_CFLAGS = $(CLIENT_FLAGS)
examples_clients_kms_display_LDADD = libgembuf.la $(DRM_LIBS)

if HAVE_V4L2
noinst_PROGRAMS += examples/clients/v4l2-capture
examples_clients_v4l2_capture_SOURCES = examples/clients/v4l2-capture.c $(CLIENT_COMMON)
examples_clients_v4l2_capture_CFLAGS = $(CLIENT_FLAGS)
examples_clients_v4l2_capture_LDADD = libgembuf.la
endif

if HAVE_GSTREAMER
noinst_PROGRAMS += examples/clients/gstreamer-bridge
examples_clients_gstreamer_bridge_SOURCES = examples/clients/gstreamer-bridge.c $(CLIENT_COMMON)
examples_clients_gstreamer_bridge_CFLAGS = $(CLIENT_FLAGS) $(GSTREAMER_CFLAGS)
examples_clients_gstreamer_bridge_LDADD = libgembuf.la $(GSTREAMER_LIBS)
endif

if HAVE_WAYLAND
noinst_PROGRAMS += examples/clients/wayland-player
examples_clients_wayland_player_SOURCES = examples/clients/wayland-player.c $(CLIENT_COMMON)
nodist_examples_clients_wayland_player_SOURCES = examples/clients/protocols.c
examples_clients_wayland_player_CFLAGS = $(CLIENT_FLAGS) $(WAYLAND_CFLAGS)
examples_clients_wayland_player_LDADD = libgembuf.la $(WAYLAND_LIBS)
BUILT_SOURCES += examples/clients/protocols.h
endif

# wayland-scanner reads one protocol at a time, so this joins the three.
examples/clients/protocols.xml:
	$(AM_V_GEN)$(MKDIR_P) $(@D) && { echo '<protocol name="protocols">' && \
		sed -n '/<interface /,/<\/interface>/p' \
			$(WAYLAND_PROTOCOLS)/stable/xdg-shell/xdg-shell.xml \
			$(WAYLAND_PROTOCOLS)/stable/linux-dmabuf/linux-dmabuf-v1.xml \
			$(WAYLAND_PROTOCOLS)/staging/linux-drm-syncobj/linux-drm-syncobj-v1.xml && \
		echo '</protocol>'; } >$@
examples/clients/protocols.h: examples/clients/protocols.xml
	$(AM_V_GEN)$(WAYLAND_SCANNER) client-header $< $@
examples/clients/protocols.c: examples/clients/protocols.xml
	$(AM_V_GEN)$(WAYLAND_SCANNER) private-code $< $@

if HAVE_SHADERS
noinst_PROGRAMS += examples/clients/vulkan-triangle
examples_clients_vulkan_triangle_SOURCES = examples/clients/vulkan-triangle.c \
	examples/clients/renderer.c examples/clients/renderer.h $(CLIENT_COMMON)
examples_clients_vulkan_triangle_CFLAGS = $(CLIENT_FLAGS)
examples_clients_vulkan_triangle_LDADD = libgembuf.la $(VULKAN_LIBS)
BUILT_SOURCES += examples/clients/triangle.vert.h examples/clients/triangle.frag.h
endif

examples/clients/triangle.vert.h: examples/clients/triangle.vert
	$(AM_V_GEN)$(MKDIR_P) $(@D) && $(GLSLANG) --quiet -V --vn vert_code -o $@ $<
examples/clients/triangle.frag.h: examples/clients/triangle.frag
	$(AM_V_GEN)$(MKDIR_P) $(@D) && $(GLSLANG) --quiet -V --vn frag_code -o $@ $<

CLEANFILES += examples/clients/protocols.xml examples/clients/protocols.h \
	examples/clients/protocols.c examples/clients/triangle.vert.h examples/clients/triangle.frag.h
EXTRA_DIST += examples/clients/triangle.vert examples/clients/triangle.frag tests/clients

# ---- Fault injection, stress and fuzzing

EXTRA_DIST += tests/robust/merge-coverage tests/robust/redirect tests/robust/run

if HAVE_CHECK
tests_test_api_SOURCES += tests/robust/stress.c

TESTS += tests/robust/run

check_LTLIBRARIES += tests/libinject.la
tests_libinject_la_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_libinject_la_SOURCES = \
	tests/robust/inject.c tests/robust/inject.h \
	tests/robust/inject-drm.c \
	tests/robust/inject-libc.c \
	tests/robust/inject-waiters.c
if HAVE_VULKAN
tests_libinject_la_SOURCES += tests/robust/inject-vulkan.c
endif

CLEANFILES += tests/redirected.a
tests/redirected.a: libinternal.la tests/libinject.la tests/robust/redirect
	$(AM_V_GEN)NM="$(NM)" OBJCOPY="$$($(CC) -print-prog-name=objcopy)" \
		$(srcdir)/tests/robust/redirect .libs/libinternal.a tests/.libs/libinject.a $@

check_PROGRAMS += tests/test-robust
tests_test_robust_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_robust_LDFLAGS = $(SUITE_LINK)
tests_test_robust_LDADD = tests/libmodel.la tests/libharness.la tests/redirected.a \
	tests/libinject.la $(libinternal_la_LIBADD)
tests_test_robust_SOURCES = \
	tests/robust/attempt.c tests/robust/attempt.h \
	tests/robust/driver-limits.c \
	tests/robust/failures.c \
	tests/robust/io-uring.c \
	tests/robust/limits.c \
	tests/robust/loss.c \
	tests/robust/names.c \
	tests/robust/processes.c \
	tests/robust/resources.c \
	tests/robust/signals.c \
	tests/robust/workload.c tests/robust/workload.h \
	tests/robust/workload-stages.c tests/robust/workload-state.h

# These need clang's libFuzzer, so only scripts/check fuzz builds them.
EXTRA_PROGRAMS += tests/fuzz-calls tests/fuzz-parsers
CLEANFILES += tests/fuzz-calls tests/fuzz-parsers

tests_fuzz_calls_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_fuzz_calls_LDFLAGS = $(SUITE_LINK) -fsanitize=fuzzer
tests_fuzz_calls_LDADD = tests/libmodel.la tests/libharness.la libinternal.la
tests_fuzz_calls_SOURCES = tests/fuzz/calls.c tests/fuzz/fuzz.h

tests_fuzz_parsers_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_fuzz_parsers_LDFLAGS = $(SUITE_LINK) -fsanitize=fuzzer
tests_fuzz_parsers_LDADD = tests/libharness.la libinternal.la
tests_fuzz_parsers_SOURCES = tests/fuzz/parsers.c tests/fuzz/fuzz.h src/tool/size.c
endif

# ---- The benchmark

libcommand_la_SOURCES += \
	src/tool/bench/backend.c src/tool/bench/backend.h \
	src/tool/bench/backend-library.c \
	src/tool/bench/backend-memcpy.c \
	src/tool/bench/bench.c src/tool/bench/bench.h \
	src/tool/bench/footprint.c \
	src/tool/bench/job.c \
	src/tool/bench/latency.c \
	src/tool/bench/results.c src/tool/bench/results.h \
	src/tool/bench/rounds.c \
	src/tool/bench/rows.c \
	src/tool/bench/workloads.c src/tool/bench/workloads.h \
	src/tool/bench/workloads-scale.c

# Only scripts/bench builds this; it downloads Dawn and names the folder in DAWN.
EXTRA_PROGRAMS += tests/bench/compare
tests_bench_compare_SOURCES = tests/bench/compare.c tests/bench/contestants.h \
	tests/bench/dawn.c tests/bench/large-copies.c src/memory/copy.c
tests_bench_compare_CPPFLAGS = $(AM_CPPFLAGS) -isystem $(DAWN)
tests_bench_compare_LDADD = $(gembuf_LDADD) -L$(DAWN) -lwebgpu_wrapper
tests_bench_compare_LDFLAGS = -no-install -Wl,-rpath,$(DAWN)
CLEANFILES += tests/bench/compare
EXTRA_DIST += tests/bench/report.py tests/bench/chart.py

# ---- udev rules, and what the scripts need

if INSTALL_UDEV_RULES
dist_udevrules_DATA = udev/60-gembuf.rules
endif

EXTRA_DIST += .clang-format .clang-tidy .shellcheckrc docs scripts tests/abi tests/guest \
	tests/package

# What "make check" would build, for runs in another place: the guest, an emulator.
test-programs: all
	$(MAKE) $(AM_MAKEFLAGS) all-am $(check_LTLIBRARIES) $(check_PROGRAMS)

built-sources: $(BUILT_SOURCES)

.PHONY: test-programs built-sources
