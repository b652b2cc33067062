if HAVE_CHECK
check_PROGRAMS += tests/test-scheduling
tests_test_scheduling_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_test_scheduling_LDFLAGS = $(SUITE_LINK) \
	-Wl,--wrap=gb_copy_regions,--wrap=munmap,--wrap=gb_sync_file_is_covered
tests_test_scheduling_LDADD = tests/libharness.la libinternal.la
tests_test_scheduling_SOURCES = \
	tests/scheduling/brake.c tests/scheduling/brake.h \
	tests/scheduling/scheduling.c tests/scheduling/scheduling.h \
	tests/scheduling/abandon.c \
	tests/scheduling/access.c \
	tests/scheduling/aliases.c \
	tests/scheduling/cache.c \
	tests/scheduling/failed-fences.c \
	tests/scheduling/hand-out.c \
	tests/scheduling/idle-memory.c \
	tests/scheduling/later-fences.c \
	tests/scheduling/neighbours.c \
	tests/scheduling/own-limits.c \
	tests/scheduling/pending-costs.c \
	tests/scheduling/quiet-fd.c \
	tests/scheduling/reimport.c \
	tests/scheduling/soak.c \
	tests/scheduling/waiter.c
endif
