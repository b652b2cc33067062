/* SPDX-License-Identifier: MIT */
/*
 * Preloaded into QEMU. Venus offers dma-bufs and sync_files only if the host's driver does, and
 * lavapipe does only with /dev/udmabuf, which containers lack. No descriptor of the host reaches
 * the guest, whose dma-bufs and sync_files are its kernel's own, so look-alikes will do here.
 */
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <linux/udmabuf.h>
#include <stdarg.h>
#include <stdbool.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool takes_mode(int flags)
{
	return (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
}

/* Debian's lavapipe is built with large files, so it never calls plain open(). */
int open64(const char *file, int oflag, ...)
{
	va_list arguments;

	if (strcmp(file, "/dev/udmabuf") == 0)
		return eventfd(0, EFD_CLOEXEC);

	va_start(arguments, oflag);
	const mode_t mode = takes_mode(oflag) ? va_arg(arguments, mode_t) : 0;
	va_end(arguments);
	return openat(AT_FDCWD, file, oflag, mode);
}

/* The memfd has the same pages, and can be mapped and measured as the dma-buf would be. */
static int create_dma_buf(const struct udmabuf_create *request)
{
	return fcntl((int)request->memfd, F_DUPFD_CLOEXEC, 0);
}

/* lavapipe asks only when its work is done, so the fence has always signalled. */
static int export_sync_file(struct dma_buf_export_sync_file *request)
{
	request->fd = eventfd(1, EFD_CLOEXEC);
	return request->fd < 0 ? -1 : 0;
}

int ioctl(int fd, unsigned long request, ...)
{
	va_list arguments;

	va_start(arguments, request);
	void *argument = va_arg(arguments, void *);
	va_end(arguments);

	switch (request) {
	case UDMABUF_CREATE:
		return create_dma_buf(argument);
	case DMA_BUF_IOCTL_EXPORT_SYNC_FILE:
		return export_sync_file(argument);
	default:
		return (int)syscall(SYS_ioctl, fd, request, argument);
	}
}
