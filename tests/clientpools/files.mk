if HAVE_CHECK
tests_test_api_SOURCES += \
	tests/clientpools/client.c tests/clientpools/client.h \
	tests/clientpools/pool-imports.c \
	tests/clientpools/shrinking.c \
	tests/clientpools/wrapping.c
endif
