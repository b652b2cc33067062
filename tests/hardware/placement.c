/* SPDX-License-Identifier: MIT */
/* What each GPU's allocator asks its kernel driver for, and what it says that it got. */
#include <drm.h>
#include <fcntl.h>
#include <unistd.h>

#include "rig.h"

enum trait {
	CACHED = 0, /* and in system memory, mapped and coherent */
	WC = 1 << 0,
	VRAM = 1 << 1 | WC,
	UNMAPPED = 1 << 2,
	NEEDS_SYNC = 1 << 3,
	HIDDEN = VRAM | UNMAPPED,
};

/* Each list is in the order readback, upload, device. */
struct expectation {
	const char *gpu;
	unsigned int plain[GB_PLACEMENT_COUNT];
	unsigned int scanout[GB_PLACEMENT_COUNT];
	unsigned int added_by_sharing;
};

static const struct expectation expectations[] = {
	{ "amdgpu-integrated", { CACHED, WC, WC }, { VRAM, VRAM, VRAM }, 0 },
	{ "amdgpu-discrete", { CACHED, WC, HIDDEN }, { VRAM, VRAM, VRAM }, 0 },
	{ "i915-llc", { CACHED, CACHED, CACHED }, { CACHED, CACHED, CACHED }, NEEDS_SYNC },
	{ "i915-snooping", { CACHED, CACHED, CACHED }, { CACHED, CACHED, CACHED }, NEEDS_SYNC },
	{ "i915-meteor-lake", { CACHED, CACHED, CACHED }, { CACHED, CACHED, CACHED }, NEEDS_SYNC },
	{ "i915-incoherent",
	  { NEEDS_SYNC, NEEDS_SYNC, NEEDS_SYNC },
	  { CACHED, CACHED, CACHED },
	  NEEDS_SYNC },
	{ "i915-discrete", { CACHED, CACHED, HIDDEN }, { VRAM, VRAM, VRAM }, 0 },
	{ "i915-discrete-old", { CACHED, CACHED, HIDDEN }, { VRAM, VRAM, VRAM }, 0 },
	{ "i915-small-bar", { CACHED, CACHED, HIDDEN }, { VRAM, VRAM, VRAM }, 0 },
#ifdef HAVE_XE
	{ "xe-integrated", { CACHED, WC, WC }, { WC, WC, WC }, 0 },
	{ "xe-discrete", { CACHED, CACHED, HIDDEN }, { VRAM, VRAM, VRAM }, 0 },
	{ "xe-small-bar", { CACHED, CACHED, HIDDEN }, { VRAM, VRAM, VRAM }, 0 },
#endif
#ifdef MOCK_HAS_BOARDS
	{ "v3d", { WC, WC, WC }, { 0 }, 0 },
	{ "panfrost", { WC, WC, WC }, { 0 }, 0 },
#endif
};

static unsigned int traits_of(const struct gb_allocation *allocation)
{
	return (mock_last_object()->in_vram ? VRAM : 0) | (allocation->write_combined ? WC : 0) |
	       (allocation->mappable ? 0 : UNMAPPED) | (allocation->coherent ? 0 : NEEDS_SYNC);
}

static void expect_claims_to_be_true(const struct gb_allocation *allocation)
{
	const struct mock_object *object = mock_last_object();

	expect_eq(allocation->size, object->size);
	expect_eq(allocation->write_combined, object->write_combined);
	expect(!allocation->coherent || object->snooped || object->write_combined);
	expect(allocation->zeroed && !object->dirty);
	expect(object->may_use_system_memory);
	expect_eq(fcntl(allocation->fd, F_GETFD), FD_CLOEXEC);
	expect_eq(fcntl(allocation->fd, F_GETFL) & O_ACCMODE, O_RDWR);
	if (allocation->mappable)
		expect_bytes(map_descriptor(allocation->fd, (size_t)allocation->size), NULL,
			     (size_t)allocation->size);
}

static void check_placements(bool shared, bool scanout)
{
	for (size_t i = 0; i < ARRAY_SIZE(expectations); i++) {
		const struct expectation *row = &expectations[i];
		struct gb_allocator *allocator = open_gpu(row->gpu);

		/* That is a device of its own; see boards.c. */
		if (scanout && mock_gpu()->display)
			continue;
		for (enum gb_placement place = 0; place < GB_PLACEMENT_COUNT; place++) {
			const struct gb_alloc_request request = {
				.size = 3 * (uint64_t)getpagesize(),
				.placement = place,
				.shared = shared,
				.scanout = scanout,
			};
			unsigned int wanted = scanout ? row->scanout[place] : row->plain[place];
			struct gb_allocation allocation;

			/* An importer may want to map it. */
			if (shared)
				wanted = (wanted | row->added_by_sharing) & ~(unsigned int)UNMAPPED;
			test_context("%s, placement %u", row->gpu, place);
			expect_ok(try_allocate(allocator, request, &allocation));
			expect_eq(traits_of(&allocation), wanted);
			expect_at_least(allocation.size, request.size);
			expect(!scanout || mock_last_object()->can_scan_out);
			expect_claims_to_be_true(&allocation);
			expect_eq(mock_open_handles(), 0);
		}
	}
}

TEST(private_memory_follows_its_placement)
{
	check_placements(false, false);
}

TEST(shared_memory_follows_its_placement)
{
	check_placements(true, false);
}

TEST(scanout_memory_can_be_shown)
{
	check_placements(true, true);
}

TEST(private_device_memory_leaves_a_small_bar_free)
{
	for (size_t i = 0; i < ARRAY_SIZE(expectations); i++) {
		const struct gb_alloc_request request = { .placement = GB_PLACEMENT_DEVICE };
		struct gb_allocator *allocator = open_gpu(expectations[i].gpu);
		struct gb_allocation allocation;

		expect_ok(try_allocate(allocator, request, &allocation));
		if (mock_gpu()->visible_vram < mock_gpu()->vram)
			expect(mock_last_object()->in_vram && !mock_last_object()->takes_bar);
	}
}

TEST(contiguous_is_refused_with_the_remedy)
{
	for (size_t i = 0; i < ARRAY_SIZE(expectations); i++) {
		const struct gb_alloc_request request = { .shared = true, .contiguous = true };
		struct gb_allocator *allocator = open_gpu(expectations[i].gpu);
		struct gb_allocation allocation;

		expect_refusal(try_allocate(allocator, request, &allocation), -EOPNOTSUPP,
			       "CONTIGUOUS", mock_gpu()->driver, "dma-heap");
	}
}

TEST(the_largest_size_can_be_allocated)
{
	for (size_t i = 0; i < ARRAY_SIZE(expectations); i++) {
		struct gb_allocator *allocator = open_gpu(expectations[i].gpu);
		const struct gb_alloc_request request = { .size = allocator->max_size };
		struct gb_allocation allocation;

		/* That kernel does not tell. */
		if (mock_gpu()->old_kernel && !mock_gpu()->vram)
			continue;
		expect_at_most(allocator->max_size / MIB, MOCK_SYSTEM_MEMORY / MIB);
		expect_at_least(allocator->max_size, MOCK_SYSTEM_MEMORY / 2);
		expect_ok(try_allocate(allocator, request, &allocation));
	}
}

static void *allocate_many(void *argument)
{
	const struct gb_alloc_request request = { .size = MOCK_VRAM_PAGE };
	struct gb_allocator *allocator = argument;

	for (size_t i = 0; i < 50; i++) {
		struct gb_allocation allocation;

		expect_ok(allocator->ops->allocate(allocator, &request, &allocation));
		expect_eq(lseek(allocation.fd, 0, SEEK_END), allocation.size);
		expect_eq(close(allocation.fd), 0);
	}
	return NULL;
}

TEST(threads_allocate_at_once)
{
	for (size_t i = 0; i < ARRAY_SIZE(expectations); i++) {
		struct gb_allocator *allocator = open_gpu(expectations[i].gpu);
		const pthread_t other = start_thread(allocate_many, allocator);

		allocate_many(allocator);
		join_thread(other);
		expect_eq(mock_open_handles(), 0);
	}
}

TEST(a_failed_export_closes_the_handle)
{
	for (size_t i = 0; i < ARRAY_SIZE(expectations); i++) {
		struct gb_allocator *allocator = open_gpu(expectations[i].gpu);
		struct gb_allocation allocation;

		mock_fail_next(DRM_IOCTL_PRIME_HANDLE_TO_FD, EMFILE);
		expect_refusal(try_allocate(allocator, (struct gb_alloc_request){ 0 }, &allocation),
			       -EMFILE, "export");
		expect_eq(mock_open_handles(), 0);
	}
}
