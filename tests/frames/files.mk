if HAVE_CHECK
tests_test_api_SOURCES += \
	tests/frames/damage.c \
	tests/frames/layout.c \
	tests/frames/pool.c
tests_test_wrapped_SOURCES += tests/frames/steady.c
tests_test_wrapped_LDFLAGS += -Wl,--wrap=close
endif
