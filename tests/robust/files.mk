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
tests_libinject_la_LIBADD = $(INTERPOSE_LIBS)
endif

CLEANFILES += tests/redirected.a
tests/redirected.a: libinternal.la tests/libinject.la tests/robust/redirect
	$(AM_V_GEN)NM="$(NM)" OBJCOPY="$$($(CC) -print-prog-name=objcopy)" \
		$(srcdir)/tests/robust/redirect .libs/libinternal.a tests/.libs/libinject.a $@

check_PROGRAMS += tests/test-robust
tests_test_robust_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_robust_LDFLAGS = $(SUITE_LINK) $(INTERPOSE_LINK)
tests_test_robust_LDADD = tests/libmodel.la tests/libharness.la tests/redirected.a \
	tests/libinject.la $(libinternal_la_LIBADD)
tests_test_robust_SOURCES = \
	tests/frames/exhaustion.c \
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
tests_fuzz_parsers_LDADD = tests/libmodel.la tests/libharness.la libinternal.la
tests_fuzz_parsers_SOURCES = tests/fuzz/parsers.c tests/fuzz/fuzz.h src/tool/size.c
endif
