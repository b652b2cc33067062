# Their callbacks have other libraries' signatures.
CLIENT_FLAGS = $(AM_CFLAGS) -Wno-unused-parameter -Iexamples/clients
CLIENT_COMMON = examples/clients/common.c examples/clients/common.h

noinst_PROGRAMS += examples/clients/kms-display
examples_clients_kms_display_SOURCES = examples/clients/kms-display.c $(CLIENT_COMMON)
examples_clients_kms_display_CFLAGS = $(CLIENT_FLAGS)
examples_clients_kms_display_LDADD = libgembuf.la $(DRM_LIBS)

if HAVE_V4L2
noinst_PROGRAMS += examples/clients/v4l2-capture
examples_clients_v4l2_capture_SOURCES = examples/clients/v4l2-capture.c $(CLIENT_COMMON)
examples_clients_v4l2_capture_CFLAGS = $(CLIENT_FLAGS)
examples_clients_v4l2_capture_LDADD = libgembuf.la
endif

if HAVE_WAYLAND
noinst_PROGRAMS += examples/clients/wayland-player
examples_clients_wayland_player_SOURCES = examples/clients/wayland-player.c $(CLIENT_COMMON)
nodist_examples_clients_wayland_player_SOURCES = examples/clients/protocols.c
examples_clients_wayland_player_CFLAGS = $(CLIENT_FLAGS) $(WAYLAND_CFLAGS)
examples_clients_wayland_player_LDADD = libgembuf.la $(WAYLAND_LIBS)
BUILT_SOURCES += examples/clients/protocols.h
endif

# wayland-scanner reads one protocol at a time, so this joins the three.
examples/clients/protocols.xml:
	$(AM_V_GEN)$(MKDIR_P) $(@D) && { echo '<protocol name="protocols">' && \
		sed -n '/<interface /,/<\/interface>/p' \
			$(WAYLAND_PROTOCOLS)/stable/xdg-shell/xdg-shell.xml \
			$(WAYLAND_PROTOCOLS)/stable/linux-dmabuf/linux-dmabuf-v1.xml \
			$(WAYLAND_PROTOCOLS)/staging/linux-drm-syncobj/linux-drm-syncobj-v1.xml && \
		echo '</protocol>'; } >$@
examples/clients/protocols.h: examples/clients/protocols.xml
	$(AM_V_GEN)$(WAYLAND_SCANNER) client-header $< $@
examples/clients/protocols.c: examples/clients/protocols.xml
	$(AM_V_GEN)$(WAYLAND_SCANNER) private-code $< $@

if HAVE_SHADERS
noinst_PROGRAMS += examples/clients/vulkan-triangle
examples_clients_vulkan_triangle_SOURCES = examples/clients/vulkan-triangle.c \
	examples/clients/renderer.c examples/clients/renderer.h $(CLIENT_COMMON)
examples_clients_vulkan_triangle_CFLAGS = $(CLIENT_FLAGS)
examples_clients_vulkan_triangle_LDADD = libgembuf.la $(VULKAN_LIBS)
BUILT_SOURCES += examples/clients/triangle.vert.h examples/clients/triangle.frag.h
endif

examples/clients/triangle.vert.h: examples/clients/triangle.vert
	$(AM_V_GEN)$(MKDIR_P) $(@D) && $(GLSLANG) --quiet -V --vn vert_code -o $@ $<
examples/clients/triangle.frag.h: examples/clients/triangle.frag
	$(AM_V_GEN)$(MKDIR_P) $(@D) && $(GLSLANG) --quiet -V --vn frag_code -o $@ $<

CLEANFILES += examples/clients/protocols.xml examples/clients/protocols.h \
	examples/clients/protocols.c examples/clients/triangle.vert.h examples/clients/triangle.frag.h
EXTRA_DIST += examples/clients/triangle.vert examples/clients/triangle.frag tests/clients
