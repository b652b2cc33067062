INTERPOSE_LINK = -Wl,--export-dynamic-symbol=vkGetInstanceProcAddr

if HAVE_CHECK
if HAVE_VULKAN
INTERPOSE_LIBS = tests/libinterpose.la

check_LTLIBRARIES += tests/libinterpose.la
tests_libinterpose_la_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_libinterpose_la_LIBADD = -ldl
tests_libinterpose_la_SOURCES = tests/vulkan/interpose.c tests/vulkan/interpose.h
endif
endif
