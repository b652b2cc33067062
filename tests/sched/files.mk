if HAVE_CHECK
# The scheduler needs nothing else of the library, so it runs once and not on each pairing.
TESTS += tests/test-sched
check_PROGRAMS += tests/test-sched
tests_test_sched_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_sched_LDFLAGS = $(SUITE_LINK)
tests_test_sched_LDADD = tests/libharness.la libgembuf.la
tests_test_sched_SOURCES = \
	src/sched/sched.c \
	tests/sched/model.c tests/sched/model.h \
	tests/sched/random.c
endif
