/* SPDX-License-Identifier: MIT */
#include "spy.h"

#include <dlfcn.h>
#include <stdarg.h>
#include <stdatomic.h>

/* Not from its header, which renames it where time_t has grown. */
int ioctl(int fd, unsigned long request, ...);

static atomic_size_t ioctls, vulkan_calls;

/* --wrap would miss the calls inside libdrm, so this takes the place of libc's. */
int ioctl(int fd, unsigned long request, ...)
{
	static _Atomic(__typeof__(&ioctl)) next;
	void *argument = NULL;
	va_list arguments;

	va_start(arguments, request);
	argument = va_arg(arguments, void *);
	va_end(arguments);

	if (!next)
		next = (__typeof__(&ioctl))dlsym(RTLD_NEXT, "ioctl");
	ioctls++;
	return next(fd, request, argument);
}

uint64_t spy_ioctls(void)
{
	return ioctls;
}

void spy_count_vulkan_call(void)
{
	vulkan_calls++;
}

uint64_t spy_vulkan_calls(void)
{
	return vulkan_calls;
}
