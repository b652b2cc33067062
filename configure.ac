AC_PREREQ([2.69])
AC_INIT([libgembuf], [0.2.0])
AC_CONFIG_SRCDIR([include/gembuf.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects dist-xz no-dist-gzip -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AM_PROG_AR
LT_INIT([disable-static])
PKG_PROG_PKG_CONFIG
PKG_INSTALLDIR

PKG_CHECK_MODULES([DRM], [libdrm >= 2.4.114])

AC_ARG_WITH([vulkan],
	[AS_HELP_STRING([--without-vulkan], [build without the Vulkan engine and allocator])],
	[], [with_vulkan=yes])
AC_ARG_ENABLE([vulkan], [AS_HELP_STRING([--disable-vulkan], [the same as --without-vulkan])],
	[with_vulkan=$enableval])
AS_IF([test "$with_vulkan" = yes], [
	PKG_CHECK_MODULES([VULKAN], [vulkan >= 1.3])
	AC_DEFINE([HAVE_VULKAN], [1], [Build the Vulkan engine and allocator])
])
AM_CONDITIONAL([HAVE_VULKAN], [test "$with_vulkan" = yes])

AC_ARG_WITH([liburing],
	[AS_HELP_STRING([--without-liburing], [build without the io_uring waiter])],
	[], [with_liburing=yes])
AC_ARG_ENABLE([io-uring], [AS_HELP_STRING([--disable-io-uring], [the same as --without-liburing])],
	[with_liburing=$enableval])
AS_IF([test "$with_liburing" = yes], [
	PKG_CHECK_MODULES([URING], [liburing >= 2.3])
	AC_DEFINE([HAVE_IO_URING], [1], [Build the io_uring waiter])
])
AM_CONDITIONAL([HAVE_IO_URING], [test "$with_liburing" = yes])

AC_ARG_ENABLE([werror],
	[AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
WARNING_CFLAGS="-Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla -Wpointer-arith"
WARNING_CFLAGS="$WARNING_CFLAGS -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings"
AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])

PKG_CHECK_MODULES([CHECK], [check >= 0.15], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

AC_CHECK_HEADER([drm/xe_drm.h],
	[AC_DEFINE([HAVE_XE], [1], [Build the allocator for Intel's xe driver])])
AM_CONDITIONAL([HAVE_XE], [test "$ac_cv_header_drm_xe_drm_h" = yes])

dnl The mock replaces libc functions by name, and 32-bit systems have several names for each.
AC_CHECK_SIZEOF([long])
AM_CONDITIONAL([HAVE_MOCK], [test "$have_check" = yes && test "$ac_cv_sizeof_long" = 8])

dnl Each client example is built only if what it needs is there.
PKG_CHECK_MODULES([WAYLAND], [wayland-client wayland-scanner wayland-protocols >= 1.34],
	[have_wayland=yes], [have_wayland=no])
PKG_CHECK_VAR([WAYLAND_PROTOCOLS], [wayland-protocols], [pkgdatadir])
AC_PATH_PROG([WAYLAND_SCANNER], [wayland-scanner])
AM_CONDITIONAL([HAVE_WAYLAND], [test "$have_wayland" = yes && test -n "$WAYLAND_SCANNER"])

dnl GEMBUF_OPTIONAL_MODULES(NAME, MODULES) defines HAVE_NAME for Automake. The headers count as
dnl the system's, since they do not pass our warnings.
AC_DEFUN([GEMBUF_OPTIONAL_MODULES], [
	PKG_CHECK_MODULES([$1], [$2], [have_$1=yes], [have_$1=no])
	$1_CFLAGS=$(echo " $$1_CFLAGS" | sed 's/ -I/ -isystem /g')
	AM_CONDITIONAL([HAVE_$1], [test "$have_$1" = yes])
])
GEMBUF_OPTIONAL_MODULES([WLROOTS], [wlroots-0.18 wayland-server pixman-1])
GEMBUF_OPTIONAL_MODULES([FFMPEG], [libavcodec >= 59 libavformat libavutil])
GEMBUF_OPTIONAL_MODULES([GSTREAMER_CHECK], [gstreamer-check-1.0 gstreamer-app-1.0])
GEMBUF_OPTIONAL_MODULES([GSTREAMER],
	[gstreamer-allocators-1.0 gstreamer-base-1.0 gstreamer-video-1.0 >= 1.22])

AC_ARG_ENABLE([gstreamer],
	[AS_HELP_STRING([--disable-gstreamer],
		[build without the GStreamer plugin, even if GStreamer is found])],
	[], [enable_gstreamer=$have_GSTREAMER])
AS_IF([test "$enable_gstreamer" = yes && test "$have_GSTREAMER" = no],
	[AC_MSG_ERROR([the GStreamer plugin needs gst-plugins-base 1.22 or later])])
AM_CONDITIONAL([BUILD_GSTREAMER_PLUGIN], [test "$enable_gstreamer" = yes])

AC_CHECK_HEADER([linux/videodev2.h], [have_v4l2=yes], [have_v4l2=no])
AM_CONDITIONAL([HAVE_V4L2], [test "$have_v4l2" = yes])

AC_PATH_PROG([GLSLANG], [glslangValidator])
AM_CONDITIONAL([HAVE_SHADERS], [test "$with_vulkan" = yes && test -n "$GLSLANG"])

AC_ARG_WITH([udev-rules-dir],
	[AS_HELP_STRING([--with-udev-rules-dir=DIR],
		[where the udev rules go @<:@PREFIX/lib/udev/rules.d@:>@])],
	[], [with_udev_rules_dir=yes])
AS_CASE([$with_udev_rules_dir], [yes], [with_udev_rules_dir='${prefix}/lib/udev/rules.d'])
AC_SUBST([udevrulesdir], [$with_udev_rules_dir])
AM_CONDITIONAL([INSTALL_UDEV_RULES], [test "$with_udev_rules_dir" != no])

dnl For the pkg-config file and the CMake package.
AC_SUBST([PRIVATE_LIBS], [$(echo -pthread $DRM_LIBS $URING_LIBS $LIBS)])
AC_SUBST([POINTER_SIZE], [$ac_cv_sizeof_long])

AC_CONFIG_FILES([Makefile gembuf.pc cmake/gembuf-config.cmake cmake/gembuf-config-version.cmake])
AC_OUTPUT
