if HAVE_CHECK
check_PROGRAMS += tests/test-scheduling
tests_test_scheduling_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_scheduling_LDFLAGS = $(SUITE_LINK)
tests_test_scheduling_LDADD = tests/libharness.la libinternal.la
tests_test_scheduling_SOURCES = \
	tests/scheduling/waiter.c
endif
