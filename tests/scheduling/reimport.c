/* SPDX-License-Identifier: MIT */
/* The descriptors and mappings for a file follow the imports that are alive. */
#include "scheduling.h"

#include <unistd.h>

#define STEPS 300

struct usage {
	size_t descriptors;
	uint64_t mapped;
};

/* Staging is left out: it comes and goes by its own rules. */
static struct usage measure(void)
{
	finish_work();
	return (struct usage){ count_descriptors(),
			       shared_mapping_bytes() - test_stat(GEMBUF_STAT_STAGING_HELD) };
}

static struct gembuf_buffer *import_range(int fd, uint64_t offset, uint64_t size)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_import(test_device(), fd, offset, size, USAGE_ALL, 0, &buffer));
	return buffer;
}

static struct gembuf_buffer *grow_and_import(int fd, size_t step)
{
	expect_eq(ftruncate(fd, (off_t)((step + 1) * SIZE)), 0);
	return import_range(fd, 0, WHOLE);
}

static void expect_no_more_than(struct usage before)
{
	const struct usage after = measure();

	expect_at_most(after.descriptors, before.descriptors);
	expect_at_most(after.mapped, before.mapped);
}

TEST(a_growing_file_costs_what_its_first_import_does)
{
	const int fd = make_memfd(SIZE);
	struct gembuf_buffer *first = import_all(fd, USAGE_ALL, 0);

	write_bytes(first, 0, "warm", 4);
	const struct usage before = measure();

	for (size_t step = 1; step <= test_scaled(STEPS); step++) {
		struct gembuf_buffer *grown = grow_and_import(fd, step);

		write_bytes(grown, 0, &(uint32_t){ (uint32_t)step }, 4);
		gembuf_buffer_unref(grown);
	}
	expect_no_more_than(before);
	expect_contents(first, 0, &(uint32_t){ (uint32_t)test_scaled(STEPS) }, 4);
}

TEST(a_growing_file_costs_what_its_last_import_does)
{
	const size_t steps = test_scaled(STEPS);
	const int fd = make_memfd(SIZE);
	struct gembuf_buffer *latest = import_range(fd, 0, WHOLE);
	struct usage allowed = measure();

	for (size_t step = 1; step <= steps; step++) {
		struct gembuf_buffer *grown = grow_and_import(fd, step);

		gembuf_buffer_unref(latest);
		latest = grown;
	}
	keep_buffer(latest);
	allowed.mapped += steps * SIZE;
	expect_no_more_than(allowed);
}

TEST(imports_that_went_with_work_parked_go_with_the_work)
{
	const int fd = make_memfd(SIZE);
	struct gembuf_buffer *first = import_all(fd, USAGE_ALL, 0);
	struct fence *fence = make_eventfd_fence();

	write_bytes(first, 0, "warm", 4);
	const struct usage before = measure();

	expect_ok(gembuf_buffer_wait_fence(first, WRITER, fence->fd));
	for (size_t step = 1; step <= 30; step++) {
		struct gembuf_buffer *grown = grow_and_import(fd, step);

		write_bytes(grown, step * SIZE, "data", 4);
		gembuf_buffer_unref(grown);
	}
	fence_signal(fence);
	expect_no_more_than(before);
	expect_bytes(map_descriptor(fd, 31 * SIZE) + 30 * SIZE, "data", 4);
}

TEST(windows_into_one_object_leave_nothing)
{
	const int fd = make_foreign_memory(32 * SIZE);

	write_bytes(keep_buffer(import_range(fd, 0, SIZE)), 0, "warm", 4);
	const struct usage before = measure();

	for (size_t step = 1; step < 32; step++) {
		struct gembuf_buffer *window = import_range(fd, step * SIZE, SIZE);

		write_bytes(window, 0, "data", 4);
		gembuf_buffer_unref(window);
	}
	expect_no_more_than(before);
}
