# Only scripts/bench builds this; it downloads Dawn and names the folder in DAWN.
EXTRA_PROGRAMS += tests/bench/compare
tests_bench_compare_SOURCES = tests/bench/compare.c tests/bench/contestants.h \
	tests/bench/dawn.c
tests_bench_compare_CPPFLAGS = $(AM_CPPFLAGS) -isystem $(DAWN)
tests_bench_compare_LDADD = $(gembuf_LDADD) -L$(DAWN) -lwebgpu_wrapper
tests_bench_compare_LDFLAGS = -no-install -Wl,-rpath,$(DAWN)
CLEANFILES += tests/bench/compare
EXTRA_DIST += tests/bench/report.py tests/bench/chart.py
