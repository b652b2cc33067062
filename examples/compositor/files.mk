if HAVE_WLROOTS
if HAVE_WAYLAND
noinst_PROGRAMS += examples/compositor/compositor
examples_compositor_compositor_SOURCES = \
	examples/compositor/compositor.h \
	examples/compositor/main.c \
	examples/compositor/screen.c \
	examples/compositor/view.c \
	$(CLIENT_COMMON)
examples_compositor_compositor_CFLAGS = $(CLIENT_FLAGS) -isystem examples/compositor \
	$(WLROOTS_CFLAGS)
examples_compositor_compositor_LDADD = libgembuf.la $(WLROOTS_LIBS)
BUILT_SOURCES += examples/compositor/xdg-shell-protocol.h
endif
endif

# wlroots' headers include it.
examples/compositor/xdg-shell-protocol.h:
	$(AM_V_GEN)$(MKDIR_P) $(@D) && \
		$(WAYLAND_SCANNER) server-header $(WAYLAND_PROTOCOLS)/stable/xdg-shell/xdg-shell.xml $@
CLEANFILES += examples/compositor/xdg-shell-protocol.h
