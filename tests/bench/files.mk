# Only scripts/bench builds this; it downloads Dawn and names the folder in DAWN.
EXTRA_PROGRAMS += tests/bench/compare
tests_bench_compare_SOURCES = tests/bench/compare.c tests/bench/contestants.h \
	tests/bench/dawn.c tests/bench/own-device.c tests/bench/pixman.c \
	tests/bench/renderer.c tests/bench/renderer.h tests/bench/ring.c
tests_bench_compare_CPPFLAGS = $(AM_CPPFLAGS) -isystem $(DAWN) `$(PKG_CONFIG) --cflags pixman-1`
tests_bench_compare_LDADD = $(gembuf_LDADD) -L$(DAWN) -lwebgpu_wrapper -lpixman-1 $(VULKAN_LIBS)
tests_bench_compare_LDFLAGS = -no-install -Wl,-rpath,$(DAWN)
CLEANFILES += tests/bench/compare
EXTRA_DIST += tests/bench/report.py tests/bench/chart.py
