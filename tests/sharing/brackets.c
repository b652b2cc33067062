/* SPDX-License-Identifier: MIT */
/* DMA_BUF_IOCTL_SYNC around the CPU's accesses. The spy fails an end without its start. */
#include "sharing.h"

static struct foreign make_watched(uint32_t flags)
{
	const struct foreign foreign = import_foreign(make_dmabuf(SIZE), flags);

	spy_brackets(foreign.fd);
	return foreign;
}

TEST(a_mapping_is_one_bracket_of_its_direction)
{
	const struct foreign foreign = make_watched(0);

	map_all(foreign.buffer, GEMBUF_MAP_READ);
	expect_eq(spy_brackets(foreign.fd).open, 1);
	gembuf_buffer_unmap(foreign.buffer);
	gembuf_buffer_unmap(foreign.buffer);
	expect_eq(spy_brackets(foreign.fd).open, 0);
	expect_eq(spy_brackets(foreign.fd).reads, 1);
	expect_eq(spy_brackets(foreign.fd).writes, 0);

	expect_ok(await(request_map(foreign.buffer, GEMBUF_MAP_WRITE)));
	expect_eq(spy_brackets(foreign.fd).open, 1);
	gembuf_buffer_unmap(foreign.buffer);
	expect_eq(spy_brackets(foreign.fd).open, 0);
	expect_eq(spy_brackets(foreign.fd).reads, 1);
	expect_eq(spy_brackets(foreign.fd).writes, 1);
}

TEST(an_aborted_map_leaves_no_bracket_open)
{
	const struct foreign foreign = make_watched(0);
	const struct outcome *ready = request_map(foreign.buffer, GEMBUF_MAP_WRITE);

	gembuf_buffer_unmap(foreign.buffer);
	expect_result(await(ready), -ECANCELED);
	expect_eq(spy_brackets(foreign.fd).open, 0);

	struct fence *fence = make_implicit_fence(foreign.fd, WRITER);

	expect(map_waits(foreign.buffer, GEMBUF_MAP_READ));

	const struct outcome *late = request_map(foreign.buffer, GEMBUF_MAP_READ);

	/* The map becomes due, but its callback has not run. */
	fence_signal(fence);
	expect(is_readable(gembuf_device_get_fd(test_device()), PATIENCE));
	gembuf_buffer_destroy(foreign.buffer);
	expect_result(await(late), -ECANCELED);
	expect_eq(spy_brackets(foreign.fd).open, 0);
}

TEST(destroy_and_the_last_reference_end_a_mappings_bracket)
{
	const struct foreign foreign = make_watched(0);
	struct gembuf_buffer *second = NULL;

	expect_ok(gembuf_buffer_import(test_device(), foreign.fd, 0, WHOLE, USAGE_ALL, 0, &second));
	map_all(foreign.buffer, GEMBUF_MAP_READ);
	map_all(second, GEMBUF_MAP_WRITE);
	expect_eq(spy_brackets(foreign.fd).open, 2);
	gembuf_buffer_unref(second);
	expect_eq(spy_brackets(foreign.fd).open, 1);
	gembuf_buffer_destroy(foreign.buffer);
	expect_eq(spy_brackets(foreign.fd).open, 0);
}

/* On ARM a start would drop the writer's bytes, and on 32-bit ARM so would a reader's end. */
TEST(readers_neither_start_nor_end_while_a_writer_is_open)
{
	const struct foreign foreign = make_watched(0);
	struct gembuf_buffer *reader = import_all(foreign.fd, USAGE_ALL, 0);

	map_all(reader, GEMBUF_MAP_READ);
	map_all(foreign.buffer, GEMBUF_MAP_WRITE);
	gembuf_buffer_unmap(reader);
	map_all(reader, GEMBUF_MAP_READ);
	gembuf_buffer_unmap(reader);
	expect_eq(spy_brackets(foreign.fd).reads, 1);
	expect_eq(spy_brackets(foreign.fd).open, 2);
	gembuf_buffer_unmap(foreign.buffer);
	expect_eq(spy_brackets(foreign.fd).open, 0);
}

TEST(a_mapping_keeps_its_bracket_through_teardown)
{
	const int fd = make_dmabuf(SIZE);
	struct gembuf_device *device = other_device();
	struct gembuf_buffer *mapped = NULL, *pending = NULL;

	expect_ok(gembuf_buffer_import(device, fd, 0, WHOLE, USAGE_ALL, 0, &mapped));
	expect_ok(gembuf_buffer_import(device, fd, 0, WHOLE, USAGE_ALL, 0, &pending));
	map_all(keep_buffer(mapped), GEMBUF_MAP_WRITE);
	request_map(keep_buffer(pending), GEMBUF_MAP_READ);

	gembuf_device_destroy(device);
	expect_eq(spy_brackets(fd).open, 1);
	gembuf_buffer_unmap(mapped);
	expect_eq(spy_brackets(fd).open, 0);
}

/* A discrete GPU does all writes to a stranger's dma-buf, which may lie in its memory. */
static bool cpu_writes_into_imports(void)
{
	return !engine_is_vulkan() ||
	       (writes_are_direct() && !test_variable_is("GEMBUF_MOCK", "amdgpu-discrete"));
}

TEST_IF(a_write_by_the_cpu_is_bracketed, cpu_writes_into_imports)
{
	const struct foreign foreign = make_watched(0);

	write_bytes(foreign.buffer, 0, "data", 4);
	finish_work();
	expect_at_least(spy_brackets(foreign.fd).writes, 1);
	expect_eq(spy_brackets(foreign.fd).open, 0);
}

/* The ioctl would block on the fence. */
TEST(explicit_sync_goes_without_a_bracket_while_fences_are_pending)
{
	const struct foreign foreign = make_watched(GEMBUF_BUFFER_EXPLICIT_SYNC);
	struct fence *fence = make_implicit_fence(foreign.fd, WRITER);

	map_all(foreign.buffer, GEMBUF_MAP_READ);
	fence_signal(fence);
	gembuf_buffer_unmap(foreign.buffer);
	expect_eq(spy_brackets(foreign.fd).reads, 0);

	map_all(foreign.buffer, GEMBUF_MAP_READ);
	expect_eq(spy_brackets(foreign.fd).reads, 1);
}

TEST_IF(a_buffer_mapped_at_creation_has_ended_its_bracket_after_unmap, allocator_makes_dmabufs)
{
	struct gembuf_buffer *buffer = make_buffer_with("data", 4, USAGE_COPY,
							GEMBUF_BUFFER_SHARED);

	finish_work();
	expect_eq(spy_brackets(export_memory(buffer)).open, 0);
}
