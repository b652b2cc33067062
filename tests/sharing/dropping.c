/* SPDX-License-Identifier: MIT */
/* Parked work goes when nobody can see its result, and only then. */
#include "sharing.h"

#include <string.h>

static void expect_nothing_parked(void)
{
	finish_work();
	expect_eq(test_stat(GEMBUF_STAT_BYTES_PARKED), 0);
}

TEST(destroy_drops_parked_work_and_lets_go_of_the_fence)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_COPY, 0);
	const struct fence *fence = make_eventfd_fence();
	const size_t descriptors = count_descriptors();

	expect_ok(gembuf_buffer_wait_fence(buffer, WRITER, fence->fd));
	write_bytes(buffer, 0, make_pattern(SIZE, 1), SIZE);

	const struct outcome *done = request_work_done();

	expect(stays_pending(done));
	gembuf_buffer_destroy(buffer);
	expect_ok(await(done));
	expect_nothing_parked();
	expect_soon(count_descriptors() <= descriptors);
}

TEST(a_late_fence_does_not_write_into_recycled_memory)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);
	struct fence *fence = block(buffer, WRITER);

	write_bytes(buffer, 0, make_pattern(SIZE, 1), SIZE);
	gembuf_buffer_destroy(buffer);
	buffer = make_buffer(SIZE, USAGE_READBACK, 0);
	fence_signal(fence);
	sleep_ns(MOMENT);
	expect_contents(buffer, 0, NULL, SIZE);
}

TEST(work_that_a_live_buffer_will_see_is_kept)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *source = make_buffer(SIZE, USAGE_COPY, 0);
	struct gembuf_buffer *middle = make_buffer(SIZE, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_READBACK, 0);
	struct fence *fence = block(source, WRITER);

	write_bytes(source, 0, data, SIZE);
	copy_all(source, middle);
	copy_all(middle, target);
	/* Nobody reads this one. */
	write_bytes(source, 0, make_pattern(SIZE, 2), SIZE);
	gembuf_buffer_destroy(source);
	gembuf_buffer_destroy(middle);
	/* The first write, and the two destroyed sources. */
	expect_eq(test_stat(GEMBUF_STAT_BYTES_PARKED) / SIZE, 3);

	/* The destroyed buffers' memory is not free for these yet. */
	make_buffer_with(make_pattern(SIZE, 3), SIZE, USAGE_COPY, 0);
	expect(map_waits(target, GEMBUF_MAP_READ));
	fence_signal(fence);
	expect_contents(target, 0, data, SIZE);
}

TEST(a_chain_is_dropped_with_its_last_observer)
{
	for (size_t reverse = 0; reverse < 2; reverse++) {
		const size_t count = test_scaled(5000);
		struct gembuf_buffer **chain = test_alloc(count * sizeof(struct gembuf_buffer *));

		for (size_t i = 0; i < count; i++)
			chain[i] = make_buffer(4, USAGE_COPY, 0);
		block_for_ever(chain[0]);
		write_bytes(chain[0], 0, "data", 4);
		for (size_t i = 1; i < count; i++)
			copy_all(chain[i - 1], chain[i]);

		for (size_t i = 0; i < count; i++) {
			expect_at_least(test_stat(GEMBUF_STAT_BYTES_PARKED), 1);
			gembuf_buffer_destroy(chain[reverse ? count - 1 - i : i]);
		}
		expect_nothing_parked();
	}
}

TEST(buffers_that_only_copy_to_each_other_are_dropped_together)
{
	struct gembuf_buffer *first = make_buffer(8, USAGE_COPY, 0);
	struct gembuf_buffer *second = make_buffer(8, USAGE_COPY, 0);

	block_for_ever(first);
	copy_all(first, second);
	copy_all(second, first);
	copy_all(first, second);
	gembuf_buffer_destroy(first);
	gembuf_buffer_destroy(second);
	expect_nothing_parked();
}

TEST(dropping_a_copy_frees_the_writes_to_its_source)
{
	struct gembuf_buffer *source = make_buffer(8, USAGE_COPY, 0);
	struct gembuf_buffer *client = make_buffer(8, USAGE_COPY, 0);

	block_for_ever(client);
	copy_all(source, client);
	write_bytes(source, 0, "data", 4);
	expect(work_waits());
	gembuf_buffer_destroy(client);
	expect_contents(source, 0, "data", 4);
	expect_nothing_parked();
}

/* The way out for a compositor whose client has died in the middle of a frame. */
TEST(a_copy_out_of_a_dead_import_goes_with_its_target)
{
	const int fd = make_foreign_memory(SIZE);
	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_COPY, 0);
	const struct fence *fence = make_eventfd_fence();
	const size_t descriptors = count_descriptors();
	struct gembuf_buffer *client = import_all(fd, GEMBUF_USAGE_COPY_SRC, 0);

	expect_ok(gembuf_buffer_wait_fence(client, WRITER, fence->fd));
	copy_all(client, target);
	gembuf_buffer_destroy(client);
	expect(work_waits());
	gembuf_buffer_destroy(target);
	expect_nothing_parked();
	expect_soon(count_descriptors() <= descriptors);
}

static void expect_write_to_be_kept(struct gembuf_buffer *buffer, int fd)
{
	const uint8_t *outside = map_descriptor(fd, SIZE);
	struct fence *fence = block(buffer, READER);

	write_bytes(buffer, 0, "data", 4);
	gembuf_buffer_destroy(buffer);
	expect(work_waits());
	expect_bytes(outside, NULL, 4);
	fence_signal(fence);
	expect_nothing_parked();
	expect_bytes(outside, "data", 4);
}

TEST(work_that_another_process_can_see_is_kept)
{
	struct gembuf_buffer *exported = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	const int fd = make_foreign_memory(SIZE);

	expect_write_to_be_kept(exported, export_memory(exported));
	expect_write_to_be_kept(import_all(fd, USAGE_COPY, 0), fd);
}

TEST(a_shared_buffer_that_was_never_exported_has_no_observer)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);

	block_for_ever(buffer);
	write_bytes(buffer, 0, "data", 4);
	gembuf_buffer_destroy(buffer);
	expect_nothing_parked();
}

TEST(a_release_point_signals_when_the_read_is_dropped)
{
	struct gembuf_timeline *release = make_timeline();
	struct gembuf_buffer *client = import_all(make_foreign_memory(SIZE), USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_COPY, 0);

	block_for_ever(target);
	copy_all(client, target);
	signal_point(client, WRITER, release, 1);

	/* The client must not draw while the copy can still happen. */
	gembuf_buffer_destroy(client);
	expect(point_waits(release, 1));
	gembuf_buffer_destroy(target);
	await_point(release, 1);
}

/* A compositor lets go of a client's buffer while the display still shows it. */
TEST(a_point_does_not_pass_a_kernel_fence_when_its_buffer_goes)
{
	for (size_t implicit = 0; implicit < 2; implicit++) {
		struct gembuf_timeline *release = make_timeline();
		const int fd = make_dmabuf(SIZE);
		struct gembuf_buffer *client = import_all(fd, USAGE_COPY, 0);
		struct fence *display = implicit ? make_implicit_fence(fd, READER) :
						   block(client, READER);

		test_context("an %s fence", implicit ? "implicit" : "explicit");
		signal_point(client, WRITER, release, 1);
		gembuf_buffer_destroy(client);
		expect(point_waits(release, 1));
		fence_signal(display);
		await_point(release, 1);
	}
}
