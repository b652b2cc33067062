/* SPDX-License-Identifier: MIT */
/* Other parties' fences on a dma-buf, with and without the sync_file ioctls. */
#include "sharing.h"

#include <linux/dma-buf.h>
#include <sys/ioctl.h>

static void expect_implicit_writer_to_hold_reads(void)
{
	const struct foreign foreign = import_foreign(make_dmabuf(SIZE), 0);

	expect_writer_to_hold_reads(foreign, make_implicit_fence(foreign.fd, WRITER));
}

static void expect_implicit_reader_to_hold_only_writes(void)
{
	const struct foreign foreign = import_foreign(make_dmabuf(SIZE), 0);

	expect_reader_to_hold_only_writes(foreign, make_implicit_fence(foreign.fd, READER));
}

static void expect_on_idle_to_wait(void)
{
	const struct foreign foreign = import_foreign(make_dmabuf(SIZE), 0);
	struct fence *fence = make_implicit_fence(foreign.fd, READER);
	const struct outcome *idle = request_idle(foreign.buffer);

	expect(stays_pending(idle));
	fence_signal(fence);
	expect_ok(await(idle));
}

TEST(an_implicit_writer_holds_maps_and_copies_but_not_the_caller)
{
	expect_implicit_writer_to_hold_reads();
}

TEST(an_implicit_reader_holds_only_our_writes)
{
	expect_implicit_reader_to_hold_only_writes();
}

TEST(on_idle_waits_for_implicit_fences)
{
	expect_on_idle_to_wait();
}

TEST(without_the_sync_file_ioctls_the_dmabuf_is_polled)
{
	const int fd = make_dmabuf(SIZE);
	int fence = -2;

	spy_hide_sync_file_ioctls();
	expect_implicit_writer_to_hold_reads();
	expect_implicit_reader_to_hold_only_writes();
	expect_on_idle_to_wait();

	/* A dma-buf polls like a fence, but must not be handed out as a sync_file. */
	make_implicit_fence(fd, WRITER);
	expect_result(gembuf_buffer_export_fence(import_all(fd, USAGE_ALL, 0), READER, &fence),
		      -EAGAIN);
}

TEST_IF(our_own_shared_buffer_obeys_implicit_fences, allocator_makes_dmabufs)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	const int fd = export_memory(buffer);
	const uint8_t *outside = map_descriptor(fd, SIZE);

	need_vgem();

	struct fence *fence = make_fence();
	struct dma_buf_import_sync_file import = { .flags = DMA_BUF_SYNC_READ, .fd = fence->fd };

	expect_eq(ioctl(fd, DMA_BUF_IOCTL_IMPORT_SYNC_FILE, &import), 0);
	write_bytes(buffer, 0, "data", 4);
	expect(work_waits());
	expect_bytes(outside, NULL, 4);
	fence_signal(fence);
	expect_contents(buffer, 0, "data", 4);
}

TEST(each_operation_asks_for_the_fences_anew)
{
	const struct foreign foreign = import_foreign(make_dmabuf(SIZE), 0);
	struct fence *first = make_implicit_fence(foreign.fd, READER);

	write_bytes(foreign.buffer, 0, "one.", 4);

	struct fence *second = make_implicit_fence(foreign.fd, READER);

	write_bytes(foreign.buffer, 4, "two.", 4);
	fence_signal(first);
	expect(work_waits());
	expect_bytes(foreign.bytes + 4, NULL, 4);
	fence_signal(second);
	expect_contents(foreign.buffer, 0, "one.two.", 8);
}

TEST(many_operations_behind_one_implicit_fence_share_a_descriptor)
{
	const uint8_t *data = make_pattern(2000, 1);
	const struct foreign foreign = import_foreign(make_dmabuf(SIZE), 0);
	struct fence *fence = make_implicit_fence(foreign.fd, WRITER);
	const size_t descriptors = count_descriptors();

	for (size_t offset = 0; offset < 2000; offset += 4)
		write_bytes(foreign.buffer, offset, data + offset, 4);
	expect_at_most(count_descriptors(), descriptors + 2);
	fence_signal(fence);
	expect_contents(foreign.buffer, 0, data, 2000);
}

TEST(explicit_sync_ignores_implicit_fences)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const struct foreign foreign = import_foreign(make_dmabuf(SIZE),
						      GEMBUF_BUFFER_EXPLICIT_SYNC);
	const struct fence *fence = make_implicit_fence(foreign.fd, WRITER);

	write_bytes(foreign.buffer, 0, data, SIZE);
	expect_contents(foreign.buffer, 0, data, SIZE);
	expect_ok(await(request_idle(foreign.buffer)));
	expect_eq(export_fence(foreign.buffer, WRITER), -1);
	expect(!is_readable(fence->fd, 0));
}

TEST(each_import_chooses_between_implicit_and_explicit_sync)
{
	const int fd = make_dmabuf(SIZE);
	struct gembuf_buffer *explicit = import_all(fd, USAGE_ALL, GEMBUF_BUFFER_EXPLICIT_SYNC);
	struct gembuf_buffer *implicit = import_all(fd, USAGE_ALL, 0);
	const struct fence *fence = make_implicit_fence(fd, WRITER);

	expect_contents(explicit, 0, NULL, 8);
	expect(map_waits(implicit, GEMBUF_MAP_READ));
	expect(!is_readable(fence->fd, 0));
}

TEST(implicit_fences_are_part_of_exported_fences_and_promised_points)
{
	const struct foreign foreign = import_foreign(make_dmabuf(SIZE), 0);
	struct gembuf_timeline *timeline = make_timeline();
	struct fence *fence = make_implicit_fence(foreign.fd, READER);

	expect_eq(export_fence(foreign.buffer, READER), -1);
	signal_point(foreign.buffer, WRITER, timeline, 1);

	const int exported = export_fence(foreign.buffer, WRITER);

	expect(exported >= 0 && !is_readable(exported, 0));
	expect(point_waits(timeline, 1));
	fence_signal(fence);
	expect(is_readable(exported, PATIENCE));
	await_point(timeline, 1);
}

/* Either way, a consumer that trusts the dma-buf's fences after submit sees our bytes. */
TEST_IF(after_submit_vulkans_work_is_fenced_or_done, engine_is_vulkan)
{
	const size_t size = 4 * MIB;
	const uint8_t *data = make_pattern(SIZE, 1);
	const int fd = make_dmabuf(size);
	const uint8_t *outside = map_descriptor(fd, size);
	struct gembuf_buffer *source = make_buffer(size, USAGE_COPY, 0);

	write_bytes(source, size - SIZE, data, SIZE);
	copy_all(source, import_all(fd, USAGE_COPY, 0));
	expect_ok(gembuf_queue_submit(test_queue()));
	if (is_fenced_for(fd, READER))
		expect(is_readable(fd, PATIENCE));
	expect_bytes(outside + size - SIZE, data, SIZE);
}
