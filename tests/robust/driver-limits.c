/* SPDX-License-Identifier: MIT */
/* Vulkan leaves it to us to stay within a driver's limits, so here they are made small. */
#include "inject.h"
#include "steps.h"

#define SIZE (4 * KIB)
#define MAX_ALLOCATIONS 12
/* A private buffer of this size has an allocation to itself. */
#define LARGE (5 * MIB)

TEST_IF(the_largest_buffer_is_one_that_the_driver_can_make, engine_is_vulkan)
{
	inject_reset_later();
	pretence.max_buffer_size = 16 * MIB;
	use_own_device(NULL);

	const uint64_t limit = gembuf_device_get_max_buffer_size(test_device());

	expect_at_most(limit, 16 * MIB);
	expect_at_least(limit, 15 * MIB);
}

TEST_IF(no_allocation_is_larger_than_its_heap, engine_is_vulkan)
{
	struct gembuf_buffer *buffer = NULL;

	inject_reset_later();
	pretence.heap_size = 16 * MIB;
	use_own_device(NULL);
	expect_refusal(gembuf_buffer_create(test_device(), 32 * MIB, USAGE_COPY, 0, &buffer),
		       -EOPNOTSUPP, "33554432");
	expect_contents(make_buffer(SIZE, USAGE_READBACK, 0), 0, NULL, SIZE);
}

TEST_IF(allocations_stop_at_the_drivers_count, engine_is_vulkan)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *last = NULL;
	int result = 0;

	inject_reset_later();
	pretence.max_allocations = MAX_ALLOCATIONS;
	use_own_device(NULL);

	struct gembuf_buffer *readback = make_buffer(SIZE, USAGE_READBACK, 0);

	for (size_t count = 0; result == 0; count++) {
		struct gembuf_buffer *probe = NULL;

		expect_at_most(count, MAX_ALLOCATIONS);
		last = make_buffer(LARGE, USAGE_COPY, 0);
		result = gembuf_buffer_create(test_device(), LARGE, USAGE_COPY, 0, &probe);
		gembuf_buffer_unref(probe);
	}
	expect_refusal(result, -EMFILE, "limit of 12 allocations");

	/* An import still works, through the CPU. */
	struct gembuf_buffer *imported = import_all(make_foreign_memory(SIZE), USAGE_COPY, 0);

	write_bytes(imported, 0, data, SIZE);
	copy_all(imported, readback);
	expect_contents(readback, 0, data, SIZE);

	gembuf_buffer_destroy(last);
	make_buffer(LARGE, USAGE_COPY, 0);
}

TEST_IF(an_extension_alone_does_not_make_memory_importable, engine_is_vulkan)
{
	struct gembuf_device *device = NULL;

	inject_reset_later();
	pretence.imports_nothing = true;
	expect_refusal(gembuf_device_create(NULL, &device), -EOPNOTSUPP, "imports memory");
}
