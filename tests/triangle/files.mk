EXTRA_DIST += tests/triangle/check.py tests/triangle/run

# -rpath makes it a shared library, which can be preloaded.
if HAVE_SHADERS
check_LTLIBRARIES += tests/libno-barriers.la
tests_libno_barriers_la_SOURCES = tests/triangle/no-barriers.c
tests_libno_barriers_la_LDFLAGS = -avoid-version -rpath /nowhere
tests_libno_barriers_la_LIBADD = -ldl
endif
