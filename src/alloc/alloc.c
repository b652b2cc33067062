/* SPDX-License-Identifier: MIT */
#include "alloc/alloc.h"

extern const struct gb_allocator_ops gb_allocator_vulkan;
extern const struct gb_allocator_ops gb_allocator_dumb;
extern const struct gb_allocator_ops gb_allocator_memfd;

const struct gb_allocator_ops *const gb_allocators[] = {
#ifdef HAVE_VULKAN
	&gb_allocator_vulkan,
#endif
	&gb_allocator_dumb,
	&gb_allocator_memfd,
	NULL,
};
