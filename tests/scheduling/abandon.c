/* SPDX-License-Identifier: MIT */
/* Shedding a client that has died with fences pending. */
#include "scheduling.h"

#include <string.h>
#include <unistd.h>

#define DEAD_CLIENTS 50

static void copy_part(struct gembuf_buffer *source, struct gembuf_buffer *target, uint64_t size)
{
	expect_ok(gembuf_queue_copy_buffer(test_queue(), source, 0, target, 0, size));
}

TEST_EACH_HOLD(the_screen_goes_on_in_order_without_the_dead_client)
{
	const struct client dead = make_client(1);
	const struct client first = make_client(2);
	const struct client second = make_client(3);
	struct gembuf_buffer *screen = make_buffer(SIZE, USAGE_READBACK, 0);
	const struct hold never = hold(dead.buffer, WRITER, kind);

	copy_all(dead.buffer, screen);
	copy_part(first.buffer, screen, SIZE / 2);
	copy_part(second.buffer, screen, SIZE / 4);

	const struct outcome *map = request_map(screen, GEMBUF_MAP_READ);
	const struct outcome *done = request_work_done();

	expect(stays_pending(map));
	expect_eq(gembuf_buffer_abandon(dead.buffer), 1);
	expect_ok(await(map));
	expect_ok(await(done));
	expect(is_held(never));

	const uint8_t *shown = get_const_range(screen, 0, SIZE);

	expect_bytes(shown, second.bytes, SIZE / 4);
	expect_bytes(shown + SIZE / 4, first.bytes + SIZE / 4, SIZE / 4);
	expect_bytes(shown + SIZE / 2, NULL, SIZE / 2);
	expect_eq(test_stat(GEMBUF_STAT_BYTES_PARKED), 0);
}

TEST(dead_clients_leave_no_descriptor_or_mapping)
{
	struct gembuf_buffer *screen = make_buffer(8 * MIB, USAGE_READBACK, 0);
	const struct fence *never = make_eventfd_fence();

	finish_work();
	const size_t descriptors = count_descriptors();
	const uint64_t mapped = shared_mapping_bytes();

	for (size_t i = 0; i < DEAD_CLIENTS; i++) {
		const int fd = open_memfd(8 * MIB);
		struct gembuf_buffer *client = import_all(fd, USAGE_COPY, 0);

		close(fd);
		expect_ok(gembuf_buffer_wait_fence(client, WRITER, never->fd));
		copy_all(client, screen);
		expect_eq(gembuf_buffer_abandon(client), 1);
	}
	finish_work();
	expect_at_most(count_descriptors(), descriptors);
	expect_at_most(shared_mapping_bytes(), mapped);
}

TEST_EACH_HOLD(every_kind_of_parked_operation_is_dropped_and_counted)
{
	static const struct gembuf_region regions[] = { { .row_bytes = 3, .rows = 1 },
							{ 8, 8, 16, 16, 5, 9 } };
	const struct client dead = make_client(1);
	const struct client other = make_client(2);
	const struct hold late = hold(dead.buffer, WRITER, kind);

	write_bytes(dead.buffer, 0, "data", 4);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), dead.buffer, 0, WHOLE));
	expect_ok(gembuf_queue_write_regions(test_queue(), dead.buffer, other.bytes, SIZE, regions,
					     ARRAY_SIZE(regions)));
	copy_all(other.buffer, dead.buffer);
	copy_all(dead.buffer, other.buffer);
	expect_eq(gembuf_buffer_abandon(dead.buffer), 5);

	lift(late);
	finish_work();
	expect_bytes(dead.bytes, make_pattern(SIZE, 1), SIZE);
	expect_bytes(other.bytes, make_pattern(SIZE, 2), SIZE);
}

TEST_EACH_HOLD(work_behind_another_buffers_fence_is_dropped_and_that_fence_stays)
{
	const struct client dead = make_client(1);
	const struct client screen = make_client(2);
	const struct hold display = hold(screen.buffer, READER, kind);

	copy_all(dead.buffer, screen.buffer);
	write_bytes(screen.buffer, 0, "data", 4);
	expect_eq(gembuf_buffer_abandon(dead.buffer), 1);
	expect(stays_pending(request_work_done()));

	lift(display);
	finish_work();
	expect_bytes(screen.bytes, "data", 4);
	expect_bytes(screen.bytes + 4, make_pattern(SIZE, 2) + 4, SIZE - 4);
}

TEST_EACH_HOLD(its_requests_are_cancelled)
{
	const struct client dead = make_client(1);
	const struct hold never = hold(dead.buffer, WRITER, kind);
	const struct outcome *idle = request_idle(dead.buffer);
	const struct outcome *map = request_map(dead.buffer, GEMBUF_MAP_READ);

	expect_eq(gembuf_buffer_abandon(dead.buffer), 0);
	expect_result(await(idle), -ECANCELED);
	expect_result(await(map), -ECANCELED);
	expect(is_held(never));
}

static void *map_in_vain(void *buffer)
{
	expect_result(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, PATIENCE), -ECANCELED);
	return NULL;
}

TEST(a_thread_that_waits_for_its_map_is_woken)
{
	const struct client dead = make_client(1);

	block_for_ever(dead.buffer);
	const pthread_t thread = start_thread(map_in_vain, dead.buffer);

	expect_soon(gembuf_buffer_get_map_state(dead.buffer) == GEMBUF_MAP_PENDING);
	expect_eq(gembuf_buffer_abandon(dead.buffer), 0);
	join_thread(thread);
}

TEST_EACH_HOLD(its_promised_points_signal_and_so_do_those_behind)
{
	struct gembuf_timeline *release = make_timeline();
	struct gembuf_timeline *presented = make_timeline();
	const struct client dead = make_client(1);
	struct gembuf_buffer *screen = make_buffer(SIZE, USAGE_READBACK, 0);
	const struct hold never = hold(dead.buffer, WRITER, kind);

	copy_all(dead.buffer, screen);
	expect_ok(gembuf_buffer_signal_point(dead.buffer, WRITER, release, 1));
	expect_ok(gembuf_buffer_signal_point(make_client(2).buffer, WRITER, release, 2));
	expect_ok(gembuf_buffer_signal_point(screen, WRITER, presented, 1));
	expect_eq(query_point(release) + query_point(presented), 0);

	expect_eq(gembuf_buffer_abandon(dead.buffer), 1);
	await_point(release, 2);
	await_point(presented, 1);
	expect(is_held(never));
}

TEST_EACH_HOLD(a_pool_gets_back_the_buffer_that_waited_for_it)
{
	struct gembuf_pool *pool = make_pool(1);
	const struct client dead = make_client(1);
	const struct hold never = hold(dead.buffer, WRITER, kind);

	expect_ok(await(request_acquire(pool)));
	copy_all(dead.buffer, gembuf_pool_get_buffer(pool, 0));
	expect_ok(gembuf_pool_release(pool, 0, -1));

	const struct outcome *acquire = request_acquire(pool);

	expect(stays_pending(acquire));
	expect_eq(gembuf_buffer_abandon(dead.buffer), 1);
	expect_ok(await(acquire));
	expect(is_held(never));
}

TEST_EACH_EXPLICIT_HOLD(another_import_keeps_its_own_fences_and_work)
{
	const struct client dead = make_client(1);
	struct gembuf_buffer *alive = import_all(dead.fd, USAGE_ALL, 0);

	hold(dead.buffer, WRITER, kind);
	write_bytes(dead.buffer, 0, "lost", 4);
	write_bytes(alive, 4, "soon", 4);

	const struct outcome *soon = request_idle(alive);
	const struct hold own = hold(alive, WRITER, kind);

	write_bytes(alive, 8, "late", 4);
	expect_eq(gembuf_buffer_abandon(dead.buffer), 1);
	expect_ok(await(soon));
	expect(stays_pending(request_idle(alive)));
	expect_bytes(dead.bytes + 8, make_pattern(SIZE, 1) + 8, 4);

	lift(own);
	finish_work();
	expect_bytes(dead.bytes, make_pattern(SIZE, 1), 4);
	expect_bytes(dead.bytes + 4, "soonlate", 8);
}

TEST(work_that_never_waited_for_a_stranger_is_kept)
{
	/* The first copy is long, so that the second finds its target busy. */
	const size_t size = test_scaled(160) / 16 * MIB + 8 * MIB;
	struct gembuf_buffer *screen = make_buffer(size, USAGE_READBACK, 0);
	struct gembuf_buffer *wallpaper = make_buffer(size, USAGE_COPY, 0);
	const struct client client = make_client(1);

	copy_all(wallpaper, screen);
	copy_all(client.buffer, screen);
	expect_eq(gembuf_buffer_abandon(client.buffer), 0);
	expect_contents(screen, 0, client.bytes, SIZE);
}

TEST_EACH_HOLD(a_copy_whose_fence_has_signalled_is_kept)
{
	const struct client client = make_client(1);
	struct gembuf_buffer *screen = make_buffer(SIZE, USAGE_READBACK, 0);
	const struct hold drawing = hold(client.buffer, WRITER, kind);

	copy_all(client.buffer, screen);
	lift(drawing);
	expect_eq(gembuf_buffer_abandon(client.buffer), 0);
	expect_contents(screen, 0, client.bytes, SIZE);
}

TEST(it_destroys_the_buffer)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);

	map_all(buffer, GEMBUF_MAP_READ);
	expect_eq(gembuf_buffer_abandon(buffer), 0);
	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_UNMAPPED);
	expect_refusal(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, 0), -EINVAL,
		       "destroyed");
	expect_eq(gembuf_buffer_abandon(buffer), 0);
	expect_refusal(gembuf_buffer_abandon(NULL), -EINVAL, "NULL");
}

TEST(it_is_refused_on_a_destroyed_device)
{
	struct gembuf_device *device = other_device();
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_create(device, SIZE, USAGE_COPY, 0, &buffer));
	block_for_ever(keep_buffer(buffer));
	gembuf_device_destroy(device);
	expect_result(gembuf_buffer_abandon(buffer), -ENODEV);
}
