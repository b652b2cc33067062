/* SPDX-License-Identifier: MIT */
/* Several buffers over one object. */
#include "sharing.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>
#include <xf86drm.h>

/* Each step depends on the last, through the other buffer, and nothing waits in between. */
static void expect_one_order(struct gembuf_buffer *first, struct gembuf_buffer *second)
{
	const uint8_t *old = make_pattern(SIZE, 1), *new = make_pattern(SIZE, 2);
	struct gembuf_buffer *snapshot = make_buffer(SIZE, USAGE_READBACK, 0);

	copy_all(make_buffer_with(old, SIZE, USAGE_COPY, 0), first);
	copy_all(second, snapshot);
	write_bytes(first, 0, new, SIZE);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), second, 0, 64));

	expect_contents(first, 0, NULL, 64);
	expect_contents(second, 64, new + 64, SIZE - 64);
	expect_contents(snapshot, 0, old, SIZE);
}

TEST(two_imports_are_ordered_like_one_buffer)
{
	const int fd = make_foreign_memory(SIZE);
	struct gembuf_buffer *first = import_all(fd, USAGE_ALL, 0);

	expect_one_order(first, import_all(keep_fd(dup(fd)), USAGE_ALL, 0));
}

TEST(an_import_of_our_own_export_is_ordered_with_the_original)
{
	struct gembuf_buffer *original = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);

	expect_one_order(original, import_range(export_memory(original), 0, SIZE, USAGE_ALL));
}

TEST(an_import_waits_for_work_that_was_parked_before_it)
{
	struct gembuf_buffer *original = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	const int fd = export_memory(original);
	struct fence *fence = block(original, READER);

	write_bytes(original, 0, "data", 4);
	gembuf_buffer_destroy(original);

	struct gembuf_buffer *import = import_all(fd, USAGE_ALL, 0);

	expect(map_waits(import, GEMBUF_MAP_READ));
	fence_signal(fence);
	expect_contents(import, 0, "data", 4);
}

TEST(a_fence_on_one_import_holds_the_other)
{
	const int fd = make_foreign_memory(SIZE);
	struct gembuf_buffer *first = import_all(fd, USAGE_ALL, 0);
	struct gembuf_buffer *second = import_all(fd, USAGE_ALL, 0);
	struct fence *fence = block(first, WRITER);

	expect(map_waits(second, GEMBUF_MAP_READ));
	gembuf_buffer_destroy(first);
	expect(map_waits(second, GEMBUF_MAP_READ));
	fence_signal(fence);
	map_all(second, GEMBUF_MAP_READ);
}

TEST(a_small_import_is_ordered_with_a_later_larger_one)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const int fd = make_foreign_memory(4 * SIZE);
	struct gembuf_buffer *small = import_range(fd, 0, SIZE, USAGE_ALL);
	struct gembuf_buffer *large = import_all(fd, USAGE_ALL, 0);

	write_bytes(small, 0, data, SIZE);
	expect_ok(gembuf_queue_copy_buffer(test_queue(), small, 0, large, 3 * SIZE, SIZE));
	expect_ok(gembuf_queue_clear_buffer(test_queue(), large, 0, SIZE));
	expect_contents(small, 0, NULL, SIZE);
	expect_contents(large, 3 * SIZE, data, SIZE);
}

TEST(a_copy_between_two_imports_must_not_overlap)
{
	const uint8_t *data = make_pattern(128, 1);
	const int fd = make_foreign_memory(SIZE);
	struct gembuf_buffer *low = import_range(fd, 0, 256, USAGE_ALL);
	struct gembuf_buffer *high = import_range(fd, 128, 256, USAGE_ALL);

	write_bytes(low, 0, data, 128);
	expect_refusal(gembuf_queue_copy_buffer(test_queue(), low, 0, high, 0, 132), -EINVAL,
		       "overlap");
	expect_result(gembuf_queue_copy_buffer(test_queue(), high, 0, low, 128, 4), -EINVAL);
	expect_ok(gembuf_queue_copy_buffer(test_queue(), low, 0, high, 0, 128));
	expect_contents(low, 128, data, 128);
}

TEST(each_import_has_its_own_map_state)
{
	const int fd = make_foreign_memory(SIZE);
	struct gembuf_buffer *first = import_all(fd, USAGE_ALL, 0);
	struct gembuf_buffer *second = import_all(fd, USAGE_ALL, 0);

	map_all(first, GEMBUF_MAP_WRITE);
	expect_eq(gembuf_buffer_get_map_state(second), GEMBUF_UNMAPPED);
	map_all(second, GEMBUF_MAP_READ);

	const uint8_t *reader = get_const_range(second, 0, 8);

	memcpy(get_range(first, 0, 8), "data", sizeof("data"));
	gembuf_buffer_destroy(first);
	expect_eq(gembuf_buffer_get_map_state(second), GEMBUF_MAPPED);
	expect_bytes(reader, "data", 4);
}

TEST(destroying_one_import_leaves_the_other)
{
	const uint8_t *data = make_pattern(SIZE, 1);

	for (size_t doomed = 0; doomed < 2; doomed++) {
		const int fd = make_foreign_memory(SIZE);
		struct gembuf_buffer *imports[2];

		imports[0] = import_all(fd, USAGE_COPY, 0);
		imports[1] = import_all(fd, USAGE_COPY, 0);
		write_bytes(imports[doomed], 0, data, SIZE);
		gembuf_buffer_destroy(imports[doomed]);
		finish_work();
		write_bytes(imports[!doomed], 0, data + 4, 4);
		expect_contents(imports[!doomed], 0, data + 4, 4);
		expect_contents(imports[!doomed], 4, data + 4, SIZE - 4);
	}
}

TEST(another_device_imports_our_export)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *ours = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	struct gembuf_buffer *theirs = NULL;

	write_bytes(ours, 0, data, SIZE);
	finish_work();
	expect_ok(gembuf_buffer_import(other_device(), export_memory(ours), 0, SIZE, USAGE_ALL, 0,
				       &theirs));
	keep_buffer(theirs);
	gembuf_buffer_destroy(ours);
	expect_contents(theirs, 0, data, SIZE);
}

/* The kernel gives each DRM file one uncounted handle for an object. */
TEST(the_hosts_gem_handle_survives_two_imports)
{
	const int node = need_vgem(), fd = make_dmabuf(SIZE);
	struct gembuf_device_options *options = test_options();
	uint32_t handle = 0;
	int again = -1;

	need_foreign_imports();
	expect_eq(drmPrimeFDToHandle(node, fd, &handle), 0);
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, "dumb"));
	expect_ok(gembuf_device_options_set_node_fd(options, node));
	use_own_device(options);

	struct gembuf_buffer *first = import_all(fd, USAGE_ALL, 0);
	struct gembuf_buffer *second = import_all(fd, USAGE_ALL, 0);

	write_bytes(first, 0, "data", 4);
	gembuf_buffer_destroy(first);
	expect_contents(second, 0, "data", 4);
	gembuf_buffer_destroy(second);
	gembuf_device_destroy(test_device());

	expect_eq(drmPrimeHandleToFD(node, handle, DRM_CLOEXEC | DRM_RDWR, &again), 0);
	expect_bytes(map_descriptor(keep_fd(again), SIZE), "data", 4);
	expect_eq(drmCloseBufferHandle(node, handle), 0);
}
