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
