AC_PREREQ([2.69])
AC_INIT([libgembuf], [0.1.0])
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

AC_ARG_ENABLE([vulkan],
	[AS_HELP_STRING([--disable-vulkan], [build without the Vulkan engine and allocator])],
	[], [enable_vulkan=yes])
AS_IF([test "$enable_vulkan" = yes], [
	PKG_CHECK_MODULES([VULKAN], [vulkan >= 1.3])
	AC_DEFINE([HAVE_VULKAN], [1], [Build the Vulkan engine and allocator])
])
AM_CONDITIONAL([HAVE_VULKAN], [test "$enable_vulkan" = yes])

AC_ARG_ENABLE([io-uring],
	[AS_HELP_STRING([--disable-io-uring], [build without the io_uring waiter])],
	[], [enable_io_uring=yes])
AS_IF([test "$enable_io_uring" = yes], [
	PKG_CHECK_MODULES([URING], [liburing >= 2.3])
	AC_DEFINE([HAVE_IO_URING], [1], [Build the io_uring waiter])
])
AM_CONDITIONAL([HAVE_IO_URING], [test "$enable_io_uring" = yes])

AC_ARG_ENABLE([werror],
	[AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
WARNING_CFLAGS="-Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla -Wpointer-arith"
WARNING_CFLAGS="$WARNING_CFLAGS -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings"
AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])

PKG_CHECK_MODULES([CHECK], [check >= 0.15], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

m4_include([parts/hardware.ac])
m4_include([parts/clients.ac])
m4_include([parts/infra.ac])

AC_CONFIG_FILES([Makefile gembuf.pc])
AC_OUTPUT
