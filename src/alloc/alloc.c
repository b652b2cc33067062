/* SPDX-License-Identifier: MIT */
#include "alloc/alloc.h"

extern const struct gb_allocator_ops gb_allocator_amdgpu;
extern const struct gb_allocator_ops gb_allocator_i915;
extern const struct gb_allocator_ops gb_allocator_xe;
extern const struct gb_allocator_ops gb_allocator_v3d;
extern const struct gb_allocator_ops gb_allocator_panfrost;
extern const struct gb_allocator_ops gb_allocator_vulkan;
extern const struct gb_allocator_ops gb_allocator_dma_heap;
extern const struct gb_allocator_ops gb_allocator_udmabuf;

/* clang-format off */
const struct gb_allocator_ops *const gb_allocators[] = {
	&gb_allocator_amdgpu,
	&gb_allocator_i915,
#ifdef HAVE_XE
	&gb_allocator_xe,
#endif
	&gb_allocator_v3d,
	&gb_allocator_panfrost,
#ifdef HAVE_VULKAN
	&gb_allocator_vulkan,
#endif
	&gb_allocator_dumb,
	&gb_allocator_dma_heap,
	&gb_allocator_udmabuf,
	&gb_allocator_memfd,
	NULL,
};
/* clang-format on */
