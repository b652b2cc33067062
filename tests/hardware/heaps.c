/* SPDX-License-Identifier: MIT */
/* Which dma-buf heap serves which request, on boards that have more than the system heap. */
#include <fcntl.h>
#include <linux/dma-heap.h>
#include <string.h>
#include <sys/ioctl.h>

#include "rig.h"

static const char *const board[] = { "system", "linux,cma", "vendor", NULL };
static const struct gb_alloc_request plain = { 0 };
static const struct gb_alloc_request contiguous = { .shared = true, .contiguous = true };
static const struct gb_alloc_request scanout = { .shared = true, .scanout = true };

static struct gb_allocator *open_heap(const char *const *present, const char *name)
{
	struct gb_allocator *allocator = NULL;

	plug_heaps(present);
	expect_ok(try_allocator("dma-heap", name, &allocator));
	return allocator;
}

static struct gb_allocation expect_heap(struct gb_allocator *allocator,
					struct gb_alloc_request request, const char *heap)
{
	struct gb_allocation allocation;

	expect_ok(try_allocate(allocator, request, &allocation));
	if (strcmp(mock_last_heap(), heap) != 0)
		fail_test("the memory came from %s, not %s", mock_last_heap(), heap);
	expect_eq(fcntl(allocation.fd, F_GETFD), FD_CLOEXEC);
	expect_eq(fcntl(allocation.fd, F_GETFL) & O_ACCMODE, O_RDWR);
	expect(allocation.mappable && !allocation.coherent);
	return allocation;
}

TEST(only_those_who_need_cma_get_it)
{
	struct gb_allocator *allocator = open_heap(board, NULL);
	const size_t descriptors = count_descriptors();

	expect_heap(allocator, contiguous, "linux,cma");
	expect_heap(allocator, plain, "system");
	expect_heap(allocator, scanout, "linux,cma");
	expect_eq(count_descriptors(), descriptors + 3);
}

TEST(cma_is_found_under_each_of_its_names)
{
	static const char *const boards[][2] = {
		{ "default_cma_region" }, { "reserved" },	    { "linux,cma" },
		{ "default-pool" },	  { "linux,cma@80000000" }, { "default-pool@30000000" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		expect_heap(open_heap(boards[i], "CMA"), plain, boards[i][0]);
		expect_heap(open_heap(boards[i], boards[i][0]), contiguous, boards[i][0]);
		/* There is no system heap to prefer. */
		expect_heap(open_heap(boards[i], NULL), plain, boards[i][0]);
	}
}

TEST(of_several_cma_heaps_the_default_is_preferred_and_each_is_known)
{
	static const char *const several[] = { "system", "linux,cma@8000", "default_cma_region",
					       NULL };

	expect_heap(open_heap(several, NULL), contiguous, "default_cma_region");
	expect_heap(open_heap(several, "linux,cma@8000"), contiguous, "linux,cma@8000");
}

TEST(without_cma_the_flags_are_refused)
{
	static const char *const desktop[] = { "system", NULL };
	struct gb_allocator *allocator = open_heap(desktop, NULL);
	struct gb_allocation allocation;

	expect_refusal(try_allocate(allocator, contiguous, &allocation), -EOPNOTSUPP, "CONTIGUOUS",
		       "CMA");
	expect_refusal(try_allocate(allocator, scanout, &allocation), -EOPNOTSUPP, "SCANOUT",
		       "CMA");
	expect_refusal(try_allocator("dma-heap", "cma", &allocator), -ENOENT, "CMA");
}

TEST(no_heap_stands_in_for_a_named_one)
{
	struct gb_allocator *allocator = open_heap(board, "system");
	struct gb_allocation allocation;

	expect_refusal(try_allocate(allocator, contiguous, &allocation), -EOPNOTSUPP,
		       "/dev/dma_heap/system");
	expect_refusal(try_allocator("dma-heap", "absent", &allocator), -ENOENT,
		       "/dev/dma_heap/absent");
}

TEST(nothing_is_assumed_of_a_vendors_heap)
{
	const struct gb_allocation known = expect_heap(open_heap(board, NULL), plain, "system");
	const struct gb_allocation other = expect_heap(open_heap(board, "vendor"), plain, "vendor");

	expect(known.zeroed && !known.write_combined);
	expect(!other.zeroed && other.write_combined);
}

TEST(a_forbidden_cma_heap_spoils_only_what_needs_it)
{
	struct gb_allocator *allocator = open_heap(board, NULL);
	struct gb_allocation allocation;

	mock_forbid("/dev/dma_heap/linux,cma");
	expect_refusal(try_allocate(allocator, contiguous, &allocation), -EOPNOTSUPP,
		       "/dev/dma_heap/linux,cma", "udev");
	expect_heap(allocator, plain, "system");
}

TEST(a_full_heap_is_named)
{
	struct gb_allocator *allocator = open_heap(board, NULL);
	struct gb_allocation allocation;

	mock_fail_next(DMA_HEAP_IOCTL_ALLOC, ENOMEM);
	expect_refusal(try_allocate(allocator, contiguous, &allocation), -ENOMEM, "linux,cma");
}

TEST(a_contiguous_buffer_comes_from_cma)
{
	const uint8_t *pattern = make_pattern(KIB, 1);
	struct gembuf_buffer *buffer;

	plug_heaps(board);
	use_own_device(options_with("dma-heap", "cpu"));
	buffer = make_buffer_with(pattern, KIB, USAGE_ALL,
				  GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_CONTIGUOUS);
	expect_eq(strcmp(mock_last_heap(), "linux,cma"), 0);
	expect_contents(buffer, 0, pattern, KIB);
}
