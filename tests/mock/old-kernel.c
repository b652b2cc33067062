/* SPDX-License-Identifier: MIT */
/* What Linux 5.10 and 5.15 refuse, on real descriptors too. GEMBUF_MOCK_OLD_KERNEL turns it on. */
#include <errno.h>
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <xf86drm.h>

#include "mock.h"

#define SYNCOBJ_EVENTFD_NUMBER 0xCF

static atomic_bool is_old;

__attribute__((constructor)) static void age_from_environment(void)
{
	is_old = getenv("GEMBUF_MOCK_OLD_KERNEL") != NULL;
}

void mock_set_old_kernel(bool old)
{
	is_old = old;
}

int mock_old_kernel_ioctl(unsigned long request)
{
	/* A test still needs sync_files to play the other party, which would get them elsewhere. */
	if (!is_old || mock_is_playing_device())
		return 0;
	if (request == DMA_BUF_IOCTL_EXPORT_SYNC_FILE || request == DMA_BUF_IOCTL_IMPORT_SYNC_FILE)
		return -ENOTTY;
	if (_IOC_TYPE(request) == DRM_IOCTL_BASE && _IOC_NR(request) == SYNCOBJ_EVENTFD_NUMBER)
		return -EINVAL;
	return 0;
}

int mock_old_kernel_mmap(int fd, int flags)
{
	const int seals = is_old && (flags & MAP_SHARED) ? fcntl(fd, F_GET_SEALS) : -1;

	/* Whatever the protection: a shared mapping of such a descriptor could be made writable. */
	if (seals >= 0 && (seals & F_SEAL_WRITE) && (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDWR)
		return -EPERM;
	return 0;
}
