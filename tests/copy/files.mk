if HAVE_CHECK
tests_test_wrapped_SOURCES += \
	tests/copy/copy-loops.c \
	tests/copy/copy-partner.c \
	tests/copy/reference.c tests/copy/reference.h
endif
