/* SPDX-License-Identifier: MIT */
/* What the GPUs' allocators make of a kernel that says no. */
#include <amdgpu_drm.h>
#include <i915_drm.h>
#ifdef HAVE_XE
#include <drm/xe_drm.h>
#endif

#include "rig.h"

#ifdef MOCK_HAS_BOARDS
#include <drm/panfrost_drm.h>
#include <drm/v3d_drm.h>
#endif

struct driver {
	const char *gpu;
	unsigned long query; /* 0 for none */
	unsigned long create; /* of device-local memory */
};

static const struct driver drivers[] = {
	{ "amdgpu-discrete", DRM_IOCTL_AMDGPU_INFO, DRM_IOCTL_AMDGPU_GEM_CREATE },
	{ "i915-llc", DRM_IOCTL_I915_QUERY, DRM_IOCTL_I915_GEM_CREATE },
	{ "i915-discrete", DRM_IOCTL_I915_QUERY, DRM_IOCTL_I915_GEM_CREATE_EXT },
#ifdef HAVE_XE
	{ "xe-discrete", DRM_IOCTL_XE_DEVICE_QUERY, DRM_IOCTL_XE_GEM_CREATE },
#endif
#ifdef MOCK_HAS_BOARDS
	{ "v3d", 0, DRM_IOCTL_V3D_CREATE_BO },
	{ "panfrost", 0, DRM_IOCTL_PANFROST_CREATE_BO },
#endif
};

static const struct gb_alloc_request device_memory = { .size = MIB,
						       .placement = GB_PLACEMENT_DEVICE };

TEST(a_failed_query_names_the_node_and_closes_it)
{
	const size_t descriptors = count_descriptors();

	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++) {
		struct gb_allocator *allocator;

		if (!drivers[i].query)
			continue;
		plug_gpu(drivers[i].gpu);
		mock_fail_next(drivers[i].query, EIO);
		expect_refusal(try_allocator(mock_gpu()->driver, NULL, &allocator), -EIO,
			       MOCK_NODE);
		expect_eq(count_descriptors(), descriptors);
	}
}

TEST(full_memory_is_enomem_and_passes)
{
	static const int codes[] = { ENOMEM, ENOSPC, ENXIO, E2BIG };

	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++) {
		struct gb_allocator *allocator = open_gpu(drivers[i].gpu);
		struct gb_allocation allocation;

		for (size_t code = 0; code < ARRAY_SIZE(codes); code++) {
			mock_fail_next(drivers[i].create, codes[code]);
			expect_refusal(try_allocate(allocator, device_memory, &allocation), -ENOMEM,
				       "1048576", MOCK_NODE);
		}
		expect_ok(try_allocate(allocator, device_memory, &allocation));
	}
}

TEST(an_interrupted_ioctl_is_repeated)
{
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++) {
		struct gb_allocator *allocator = open_gpu(drivers[i].gpu);
		struct gb_allocation allocation;

		mock_fail_next(drivers[i].create, EINTR);
		expect_ok(try_allocate(allocator, device_memory, &allocation));
		mock_fail_next(drivers[i].create, EAGAIN);
		expect_ok(try_allocate(allocator, device_memory, &allocation));
	}
}

TEST(a_forbidden_node_is_named_with_the_remedy)
{
	struct gb_allocator *allocator;

	plug_gpu("i915-llc");
	mock_forbid(MOCK_NODE);
	expect_refusal(try_allocator("i915", NULL, &allocator), -EACCES, MOCK_NODE, "group");
}

TEST(another_drivers_node_is_left_alone)
{
	struct gb_allocator *allocator;

	plug_gpu("amdgpu-discrete");
	expect_refusal(try_allocator("i915", NULL, &allocator), -EOPNOTSUPP, "i915");
}
