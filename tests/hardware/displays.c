/* SPDX-License-Identifier: MIT */
/* The dumb allocator on display controllers that the guest does not have. */
#include <drm.h>
#include <string.h>
#include <unistd.h>

#include "rig.h"

static const struct gb_alloc_request scanout = { .shared = true, .scanout = true };
static const struct gb_alloc_request contiguous = { .shared = true, .contiguous = true };

static struct gb_allocation allocate_on(const char *display, struct gb_alloc_request request)
{
	struct gb_allocation allocation;

	expect_ok(try_allocate(open_gpu(display), request, &allocation));
	return allocation;
}

TEST(master_is_given_back)
{
	open_gpu("vc4");
	expect(!mock_has_master());
}

TEST(a_node_whose_master_cannot_be_dropped_is_closed)
{
	const size_t descriptors = count_descriptors();
	struct gb_allocator *allocator;

	plug_gpu("vc4");
	mock_fail_next(DRM_IOCTL_DROP_MASTER, EACCES);
	expect_refusal(try_allocator("dumb", NULL, &allocator), -EACCES, "master", MOCK_CARD);
	expect_eq(count_descriptors(), descriptors);
}

TEST(only_what_is_known_of_a_driver_is_claimed)
{
	const struct gb_allocation dma = allocate_on("vc4", scanout);
	const struct gb_allocation shmem = allocate_on("vkms", scanout);
	const struct gb_allocation unknown = allocate_on("unknown-display", scanout);

	expect(dma.zeroed && dma.write_combined && !dma.coherent);
	expect(shmem.zeroed && !shmem.write_combined && !shmem.coherent);
	expect(!unknown.zeroed && unknown.write_combined && !unknown.coherent);
}

TEST(contiguous_needs_the_dma_helper_and_no_iommu)
{
	struct gb_allocation allocation = allocate_on("vc4", contiguous);

	expect_refusal(try_allocate(open_gpu("vc4-iommu"), contiguous, &allocation), -EOPNOTSUPP,
		       "CONTIGUOUS", "IOMMU", "dma-heap");
	expect_refusal(try_allocate(open_gpu("vkms"), contiguous, &allocation), -EOPNOTSUPP,
		       "CONTIGUOUS", "vkms", "dma-heap");
}

TEST(a_long_driver_name_is_cut)
{
	const struct gb_allocator *allocator = open_gpu("unknown-display");

	expect_eq(strlen(allocator->driver), GB_DRIVER_NAME_SIZE - 1);
	expect_eq(strncmp(allocator->driver, mock_gpu()->driver, GB_DRIVER_NAME_SIZE - 1), 0);
}

TEST(every_size_becomes_a_picture_with_little_waste)
{
	struct gb_allocator *allocator = open_gpu("vc4");
	const uint64_t page = (uint64_t)getpagesize();
	struct gb_alloc_request request = { .size = allocator->max_size };

	for (; request.size > 0; request.size = request.size / 3 / page * page) {
		struct gb_allocation allocation;

		test_context("%llu bytes", (unsigned long long)request.size);
		expect_ok(try_allocate(allocator, request, &allocation));
		expect_at_least(allocation.size, request.size);
		expect_at_most(allocation.size, request.size + request.size / 1000);
	}
}
