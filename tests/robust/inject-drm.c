/* SPDX-License-Identifier: MIT */
/* Stand-ins for ioctls, the library's own and those of libdrm. */
#include "inject.h"

#include <linux/dma-buf.h>
#include <linux/sync_file.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <xf86drm.h>

#include "harness.h"

#define DRM_CHARACTER_MAJOR 226
/* The kernel gives out the lowest free handle, so a forgotten one is among the first. */
#define HANDLES_TO_PROBE 16

STAND_IN(ioctl);
STAND_IN(drmIoctl);

/* A libdrm function that is one ioctl. */
#define FALLIBLE(name, code, parameters, arguments)                                 \
	STAND_IN(name);                                                             \
	int injected_##name parameters                                              \
	{                                                                           \
		return inject_errno(CALL_IOCTL, #name, code) ? -1 : name arguments; \
	}

/* The kernel never refuses to close a handle, unless it is closed already. */
#define RELEASE(name)                                \
	STAND_IN(name);                              \
	int injected_##name(int fd, uint32_t handle) \
	{                                            \
		expect_eq(name(fd, handle), 0);      \
		return 0;                            \
	}

/* clang-format off */
FALLIBLE(drmDropMaster, ENOMEM, (int fd), (fd))
FALLIBLE(drmGetCap, ENOMEM, (int fd, uint64_t capability, uint64_t *out), (fd, capability, out))
FALLIBLE(drmPrimeHandleToFD, EMFILE,
	 (int fd, uint32_t handle, uint32_t flags, int *out), (fd, handle, flags, out))
FALLIBLE(drmSyncobjCreate, ENOMEM, (int fd, uint32_t flags, uint32_t *out), (fd, flags, out))
FALLIBLE(drmSyncobjFDToHandle, ENOMEM, (int fd, int object, uint32_t *out), (fd, object, out))
FALLIBLE(drmSyncobjHandleToFD, EMFILE, (int fd, uint32_t handle, int *out), (fd, handle, out))
FALLIBLE(drmSyncobjImportSyncFile, ENOMEM,
	 (int fd, uint32_t handle, int sync_file), (fd, handle, sync_file))
FALLIBLE(drmSyncobjExportSyncFile, EMFILE,
	 (int fd, uint32_t handle, int *out), (fd, handle, out))
FALLIBLE(drmSyncobjTimelineSignal, ENOMEM,
	 (int fd, const uint32_t *handles, uint64_t *points, uint32_t count),
	 (fd, handles, points, count))
FALLIBLE(drmSyncobjQuery2, ENOMEM,
	 (int fd, uint32_t *handles, uint64_t *points, uint32_t count, uint32_t flags),
	 (fd, handles, points, count, flags))
FALLIBLE(drmSyncobjTransfer, ENOMEM,
	 (int fd, uint32_t to, uint64_t to_point, uint32_t from, uint64_t from_point, uint32_t flags),
	 (fd, to, to_point, from, from_point, flags))

RELEASE(drmCloseBufferHandle)
RELEASE(drmSyncobjDestroy)
/* clang-format on */

void inject_check_handles(int fd)
{
	struct stat status;

	if (fstat(fd, &status) < 0 || major(status.st_rdev) != DRM_CHARACTER_MAJOR)
		return;

	for (uint32_t handle = 1; handle <= HANDLES_TO_PROBE; handle++) {
		if (drmCloseBufferHandle(fd, handle) == 0)
			fail_test("a GEM handle was left after %s failed", inject_report().first);
		if (drmSyncobjDestroy(fd, handle) == 0)
			fail_test("a syncobj was left after %s failed", inject_report().first);
	}
}

static void rename_driver(struct drm_version *version, const char *name)
{
	expect_at_least(version->name_len, strlen(name));
	version->name_len = strlen(name);
	memcpy(version->name, name, version->name_len);
}

int injected_drmIoctl(int fd, unsigned long request, void *argument)
{
	const char *name = request == DRM_IOCTL_VERSION ? pretence.driver_name : NULL;

	if (inject_errno(CALL_IOCTL, "drmIoctl", ENOMEM))
		return -1;
	if (!name)
		return drmIoctl(fd, request, argument);

	rename_driver(argument, name);
	return 0;
}

static const char *name_request(unsigned long request)
{
	switch (request) {
	case DMA_BUF_IOCTL_SYNC:
		return "DMA_BUF_IOCTL_SYNC";
	case DMA_BUF_IOCTL_EXPORT_SYNC_FILE:
		return "DMA_BUF_IOCTL_EXPORT_SYNC_FILE";
	case DMA_BUF_IOCTL_IMPORT_SYNC_FILE:
		return "DMA_BUF_IOCTL_IMPORT_SYNC_FILE";
	case SYNC_IOC_FILE_INFO:
		return "SYNC_IOC_FILE_INFO";
	case SYNC_IOC_MERGE:
		return "SYNC_IOC_MERGE";
	default:
		return "ioctl";
	}
}

int injected_ioctl(int fd, unsigned long request, ...)
{
	const char *name = name_request(request);
	va_list arguments;

	va_start(arguments, request);
	void *argument = va_arg(arguments, void *);
	va_end(arguments);

	if (inject_errno(CALL_BLOCKING, name, EINTR))
		return -1;
	/* Asked only for the status, the kernel allocates nothing. */
	if (request != SYNC_IOC_FILE_INFO && inject_errno(CALL_IOCTL, name, ENOMEM))
		return -1;

	/* No driver of a virtual machine can be made to fail a fence. */
	if (request == SYNC_IOC_FILE_INFO && pretence.fence_error) {
		((struct sync_file_info *)argument)->status = is_readable(fd, 0) ?
								      pretence.fence_error :
								      0;
		return 0;
	}
	return ioctl(fd, request, argument);
}
