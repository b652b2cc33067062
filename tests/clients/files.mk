# "scripts/check clients" builds and runs this.
if HAVE_WAYLAND
EXTRA_PROGRAMS += tests/troublemaker
tests_troublemaker_SOURCES = tests/clients/troublemaker.c \
	tests/clients/held-fence.c tests/clients/held-fence.h
nodist_tests_troublemaker_SOURCES = examples/clients/protocols.c
tests_troublemaker_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_troublemaker_CFLAGS = $(CLIENT_FLAGS) $(WAYLAND_CFLAGS)
tests_troublemaker_LDFLAGS = $(SUITE_LINK)
tests_troublemaker_LDADD = libgembuf.la $(WAYLAND_LIBS) $(DRM_LIBS)
CLEANFILES += tests/troublemaker
endif
