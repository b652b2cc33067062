/* SPDX-License-Identifier: MIT */
/* Explicit sync with descriptors: sync_files where there is vgem, else eventfds. */
#include "sharing.h"

#include <fcntl.h>
#include <linux/sync_file.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

static struct foreign make_explicit(void)
{
	return import_foreign(make_foreign_memory(SIZE), GEMBUF_BUFFER_EXPLICIT_SYNC);
}

static struct fence *block_with_sync_file(struct gembuf_buffer *buffer, uint32_t access)
{
	need_vgem();
	return block(buffer, access);
}

TEST(a_buffer_is_not_read_before_its_producer_has_finished)
{
	const struct foreign foreign = make_explicit();

	expect_writer_to_hold_reads(foreign, block(foreign.buffer, WRITER));
}

TEST(a_readers_fence_holds_our_writes_and_not_our_reads)
{
	const struct foreign foreign = make_explicit();

	expect_reader_to_hold_only_writes(foreign, block(foreign.buffer, READER));
}

TEST(both_accesses_count_as_a_writers)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct fence *fence = block(buffer, READER | WRITER);

	expect(map_waits(buffer, GEMBUF_MAP_READ));
	fence_signal(fence);
	map_all(buffer, GEMBUF_MAP_READ);
}

TEST(a_fence_does_not_hold_earlier_work_or_an_earlier_map)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const struct foreign foreign = make_explicit();

	copy_all(make_buffer_with(data, SIZE, USAGE_COPY, 0), foreign.buffer);

	const struct outcome *map = request_map(foreign.buffer, GEMBUF_MAP_READ);

	block_for_ever(foreign.buffer);
	expect_ok(await(map));
	expect_bytes(foreign.bytes, data, SIZE);
	finish_work();
}

TEST(every_fence_must_signal_in_whatever_order)
{
	for (size_t last = 0; last < 3; last++) {
		struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
		struct fence *fences[3];

		test_context("fence %zu is the last", last);
		fences[0] = block(buffer, WRITER);
		fences[1] = block(buffer, READER);
		fences[2] = block(buffer, WRITER);
		write_bytes(buffer, 0, "data", 4);
		fence_signal(fences[(last + 2) % 3]);
		fence_signal(fences[(last + 1) % 3]);
		expect(map_waits(buffer, GEMBUF_MAP_READ));
		fence_signal(fences[last]);
		expect_contents(buffer, 0, "data", 4);
	}
}

TEST(work_between_two_fences_needs_only_the_first)
{
	const struct foreign foreign = make_explicit();
	struct fence *first = block(foreign.buffer, WRITER);

	write_bytes(foreign.buffer, 0, "one.", 4);

	const struct outcome *idle = request_idle(foreign.buffer);
	struct fence *second = block_for_ever(foreign.buffer);

	write_bytes(foreign.buffer, 0, "two.", 4);
	fence_signal(first);
	expect_ok(await(idle));
	expect(work_waits());
	expect_bytes(foreign.bytes, "one.", 4);
	fence_signal(second);
	expect_contents(foreign.buffer, 0, "two.", 4);
}

TEST(on_idle_waits_for_readers_too)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_COPY, 0);
	struct fence *fence = block(buffer, READER);
	const struct outcome *idle = request_idle(buffer);

	expect(stays_pending(idle));
	fence_signal(fence);
	expect_ok(await(idle));
}

TEST(a_fence_that_has_signalled_holds_nothing)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct fence *fence = make_fence();

	fence_signal(fence);
	expect_ok(gembuf_buffer_wait_fence(buffer, WRITER, fence->fd));
	expect_ok(gembuf_buffer_wait_fence(buffer, WRITER, -1));
	write_bytes(buffer, 0, "data", 4);
	expect_eq(test_stat(GEMBUF_STAT_BYTES_PARKED), 0);
	expect_contents(buffer, 0, "data", 4);
}

TEST(a_fence_is_borrowed_and_never_read)
{
	struct gembuf_buffer *first = make_buffer(8, USAGE_READBACK, 0);
	struct gembuf_buffer *second = make_buffer(8, USAGE_READBACK, 0);
	const int fence = keep_fd(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
	const int borrowed = dup(fence);
	eventfd_t count = 0;

	expect_ok(gembuf_buffer_wait_fence(first, WRITER, borrowed));
	expect_ok(gembuf_buffer_wait_fence(second, WRITER, borrowed));
	expect_eq(close(borrowed), 0);
	expect(map_waits(first, GEMBUF_MAP_READ));

	expect_eq(eventfd_write(fence, 7), 0);
	map_all(first, GEMBUF_MAP_READ);
	map_all(second, GEMBUF_MAP_READ);
	expect_eq(eventfd_read(fence, &count), 0);
	expect_eq(count, 7);
}

TEST(a_fence_given_to_a_mapped_buffer_holds_the_next_map)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	map_all(buffer, GEMBUF_MAP_READ);

	struct fence *fence = block(buffer, WRITER);

	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_MAPPED);
	gembuf_buffer_unmap(buffer);
	expect(map_waits(buffer, GEMBUF_MAP_READ));
	fence_signal(fence);
	map_all(buffer, GEMBUF_MAP_READ);
}

TEST(fence_calls_check_their_arguments)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	const uint32_t accesses[] = { 0, 4, WRITER | 8 };
	const int fence = make_eventfd_fence()->fd;
	int fd = -2;

	for (size_t i = 0; i < ARRAY_SIZE(accesses); i++) {
		expect_refusal(gembuf_buffer_wait_fence(buffer, accesses[i], fence), -EINVAL,
			       "access");
		expect_refusal(gembuf_buffer_export_fence(buffer, accesses[i], &fd), -EINVAL,
			       "access");
	}
	expect_refusal(gembuf_buffer_wait_fence(buffer, WRITER, INT32_MAX), -EINVAL, "not open");
	expect_refusal(gembuf_buffer_wait_fence(buffer, WRITER, -2), -EINVAL, "not open");
	expect_contents(buffer, 0, NULL, 8);

	gembuf_buffer_destroy(buffer);
	expect_refusal(gembuf_buffer_wait_fence(buffer, WRITER, fence), -EINVAL, "destroyed");
	expect_refusal(gembuf_buffer_export_fence(buffer, WRITER, &fd), -EINVAL, "destroyed");
	expect_eq(fd, -2);
}

TEST(an_exported_fence_covers_our_work)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const struct foreign foreign = make_explicit();
	int fd = -2, result = 0;

	expect_eq(export_fence(foreign.buffer, WRITER), -1);
	copy_all(make_buffer_with(data, SIZE, USAGE_COPY, 0), foreign.buffer);

	/* Without a kernel fence the answer is -EAGAIN, until the work that it submitted is done. */
	expect_soon((result = gembuf_buffer_export_fence(foreign.buffer, READER, &fd)) != -EAGAIN);
	expect_ok(result);
	if (fd != -1)
		expect(is_readable(keep_fd(fd), PATIENCE));
	expect_bytes(foreign.bytes, data, SIZE);
}

TEST(what_has_no_kernel_fence_cannot_be_exported)
{
	struct gembuf_buffer *source = make_buffer(8, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(8, USAGE_COPY, 0);
	struct fence *fence = block_for_ever(target);
	int fd = -2;

	/* Its first use may zero it on the engine, which would be a write. */
	write_bytes(source, 0, "data", 4);
	finish_work();

	expect_result(gembuf_buffer_export_fence(target, READER, &fd), -EAGAIN);
	copy_all(source, target);
	expect_refusal(gembuf_buffer_export_fence(source, WRITER, &fd), -EAGAIN, "fence");
	expect_eq(fd, -2);
	/* A parked read is nothing to another reader. */
	expect_eq(export_fence(source, READER), -1);

	fence_signal(fence);
	expect_ok(await(request_idle(target)));
	expect_eq(export_fence(source, WRITER), -1);
	expect_eq(export_fence(target, WRITER), -1);
}

TEST(an_exported_fence_covers_the_foreign_fences_that_conflict)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_COPY, 0);
	struct fence *reader = block_with_sync_file(buffer, READER);

	expect_eq(export_fence(buffer, READER), -1);

	struct fence *writer = block_with_sync_file(buffer, WRITER);
	const int for_reader = export_fence(buffer, READER);
	const int for_writer = export_fence(buffer, WRITER);
	struct sync_file_info info = { 0 };

	expect_eq(fcntl(for_writer, F_GETFD), FD_CLOEXEC);
	expect_eq(ioctl(for_writer, SYNC_IOC_FILE_INFO, &info), 0);
	expect_eq(info.status, 0);
	expect(!is_readable(for_reader, 0));

	fence_signal(writer);
	expect(is_readable(for_reader, PATIENCE));
	expect(!is_readable(for_writer, MOMENT));
	fence_signal(reader);
	expect(is_readable(for_writer, PATIENCE));
}

TEST(parked_work_is_not_passed_off_as_the_fence_before_it)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_COPY, 0);
	int fd = -2;

	block_with_sync_file(buffer, WRITER);
	write_bytes(buffer, 0, "data", 4);
	expect_result(gembuf_buffer_export_fence(buffer, READER, &fd), -EAGAIN);
}
