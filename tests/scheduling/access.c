/* SPDX-License-Identifier: MIT */
/* Counted CPU access. */
#include "scheduling.h"

#include <string.h>

#define BOTH (READER | WRITER)

static uint8_t *begin(struct gembuf_buffer *buffer, uint32_t access)
{
	void *bytes = NULL;

	expect_ok(gembuf_buffer_begin_access(buffer, access, PATIENCE, &bytes));
	return bytes;
}

static void end(struct gembuf_buffer *buffer, uint32_t access)
{
	expect_ok(gembuf_buffer_end_access(buffer, access));
}

static int try_begin(struct gembuf_buffer *buffer, uint32_t access, int64_t timeout_ns)
{
	void *bytes = UNTOUCHED;
	const int result = gembuf_buffer_begin_access(buffer, access, timeout_ns, &bytes);

	expect_eq(bytes == UNTOUCHED, result < 0);
	return result;
}

static struct gembuf_buffer *make_shared(void)
{
	return make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
}

static struct gembuf_buffer *make_imported(void)
{
	return make_client(9).buffer;
}

static struct gembuf_buffer *make_wrapped(void)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_wrap(test_device(), test_alloc(SIZE), SIZE, USAGE_ALL, NULL, NULL,
				     &buffer));
	return keep_buffer(buffer);
}

TEST(it_sees_earlier_work_and_later_work_sees_it_at_one_address)
{
	struct gembuf_buffer *const buffers[] = { make_shared(), make_imported(), make_wrapped() };

	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++) {
		struct gembuf_buffer *copy = make_buffer(SIZE, USAGE_READBACK, 0);

		test_context("buffer %zu", i);
		write_bytes(buffers[i], 0, make_pattern(SIZE, 1), SIZE);
		uint8_t *bytes = begin(buffers[i], READER);

		expect_bytes(bytes, make_pattern(SIZE, 1), SIZE);
		end(buffers[i], READER);

		expect(begin(buffers[i], WRITER) == bytes);
		copy_all(buffers[i], copy);
		fill_pattern(bytes, SIZE, 2);
		end(buffers[i], WRITER);
		expect_contents(copy, 0, make_pattern(SIZE, 2), SIZE);
		expect_eq(gembuf_buffer_get_map_state(buffers[i]), GEMBUF_UNMAPPED);
	}
}

TEST(it_gives_the_first_byte_of_an_import_at_an_offset)
{
	const struct client client = make_client(1);
	struct gembuf_buffer *window = NULL;

	expect_ok(gembuf_buffer_import(test_device(), client.fd, 4160, 64, USAGE_ALL, 0, &window));
	expect_bytes(begin(keep_buffer(window), READER), client.bytes + 4160, 64);
}

TEST(accesses_nest_in_any_order_and_the_last_one_counts)
{
	static const uint32_t accesses[] = { READER, WRITER, BOTH, READER, WRITER };
	struct gembuf_buffer *buffer = make_shared();
	const uint8_t *bytes = begin(buffer, READER);

	write_bytes(buffer, 0, "data", 4);
	const struct outcome *idle = request_idle(buffer);

	for (size_t i = 0; i < ARRAY_SIZE(accesses); i++)
		expect_ok(try_begin(buffer, accesses[i], 0));
	for (size_t i = 0; i < ARRAY_SIZE(accesses); i++)
		end(buffer, accesses[i]);
	expect(stays_pending(idle));
	expect_bytes(bytes, NULL, 4);

	end(buffer, READER);
	expect_ok(await(idle));
	expect_contents(buffer, 0, "data", 4);
}

TEST(reading_lets_readers_through_and_holds_writers)
{
	const struct client client = make_client(1);
	struct gembuf_buffer *copy = make_buffer(SIZE, USAGE_READBACK, 0);

	begin(client.buffer, READER);
	copy_all(client.buffer, copy);
	expect_contents(copy, 0, client.bytes, SIZE);
	expect_contents(client.buffer, 0, client.bytes, SIZE);
	expect_result(gembuf_buffer_map(client.buffer, GEMBUF_MAP_WRITE, 0, WHOLE, MOMENT), -ETIME);

	expect_ok(gembuf_queue_clear_buffer(test_queue(), client.buffer, 0, WHOLE));
	expect_result(gembuf_queue_wait_idle(test_queue(), MOMENT), -ETIME);
	expect_bytes(client.bytes, make_pattern(SIZE, 1), SIZE);
	end(client.buffer, READER);
	finish_work();
	expect_bytes(client.bytes, NULL, SIZE);
}

TEST(readers_go_on_when_only_reading_is_left)
{
	struct gembuf_buffer *buffer = make_shared();
	struct gembuf_buffer *copy = make_buffer(SIZE, USAGE_READBACK, 0);
	uint8_t *bytes = begin(buffer, WRITER);

	begin(buffer, READER);
	copy_all(buffer, copy);
	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);

	expect(stays_pending(map));
	fill_pattern(bytes, SIZE, 1);
	end(buffer, WRITER);
	expect_ok(await(map));
	expect_contents(copy, 0, make_pattern(SIZE, 1), SIZE);
}

TEST_EACH_HOLD(it_waits_for_a_writer)
{
	struct gembuf_buffer *buffer = make_imported();
	const struct hold writer = hold(buffer, WRITER, kind);

	expect_refusal(try_begin(buffer, READER, 0), -ETIME, "access");
	expect_result(try_begin(buffer, WRITER, MOMENT), -ETIME);
	expect_result(gembuf_buffer_end_access(buffer, READER), -EINVAL);

	/* What has timed out holds up nothing, and what has signalled needs no wait. */
	lift(writer);
	expect_ok(try_begin(buffer, BOTH, 0));
	end(buffer, BOTH);
	expect_ok(await(request_idle(buffer)));
}

TEST_EACH_HOLD(only_writing_waits_for_a_reader)
{
	struct gembuf_buffer *buffer = make_imported();
	const struct hold reader = hold(buffer, READER, kind);

	expect_ok(try_begin(buffer, READER, 0));
	expect_result(try_begin(buffer, WRITER, MOMENT), -ETIME);
	lift(reader);
	begin(buffer, WRITER);
}

TEST_EACH_HOLD(a_nested_access_waits_for_a_fence_that_came_between)
{
	struct gembuf_buffer *buffer = make_imported();

	begin(buffer, BOTH);
	const struct hold writer = hold(buffer, WRITER, kind);

	expect_result(try_begin(buffer, READER, MOMENT), -ETIME);
	lift(writer);
	begin(buffer, READER);
}

TEST(writing_waits_for_a_copy_that_is_parked_elsewhere)
{
	const struct client client = make_client(1);
	struct gembuf_buffer *copy = make_buffer(SIZE, USAGE_READBACK, 0);
	struct fence *fence = block_for_ever(copy);

	begin(client.buffer, READER);
	copy_all(client.buffer, copy);
	expect_result(try_begin(client.buffer, WRITER, MOMENT), -ETIME);
	fence_signal(fence);
	memset(begin(client.buffer, WRITER), 0, SIZE);
	expect_contents(copy, 0, make_pattern(SIZE, 1), SIZE);
}

/* The copy waits for the first access by way of the other buffer. */
TEST(writing_does_not_wait_for_a_copy_that_waits_for_an_open_access)
{
	struct gembuf_buffer *buffer = make_shared();
	struct gembuf_buffer *other = make_buffer(SIZE, USAGE_COPY, 0);

	begin(buffer, READER);
	copy_all(other, buffer);
	copy_all(buffer, other);
	expect_ok(try_begin(buffer, WRITER, 0));
}

TEST(imports_of_one_object_share_the_rules)
{
	const struct client client = make_client(1);
	struct gembuf_buffer *alias = import_all(client.fd, USAGE_ALL, 0);

	begin(client.buffer, READER);
	write_bytes(alias, 0, "data", 4);
	expect_ok(try_begin(alias, WRITER, 0));
	expect_result(gembuf_buffer_end_access(alias, READER), -EINVAL);
	end(client.buffer, READER);

	const struct outcome *idle = request_idle(client.buffer);

	expect(stays_pending(idle));
	end(alias, WRITER);
	expect_ok(await(idle));
	expect_bytes(client.bytes, "data", 4);
}

TEST(a_point_waits_for_an_access_that_conflicts)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct gembuf_buffer *buffer = make_shared();

	begin(buffer, READER);
	expect_ok(gembuf_buffer_signal_point(buffer, READER, timeline, 1));
	expect_ok(gembuf_buffer_signal_point(buffer, WRITER, timeline, 2));
	await_point(timeline, 1);
	sleep_ns(MOMENT);
	expect_eq(query_point(timeline), 1);
	end(buffer, READER);
	await_point(timeline, 2);
}

TEST(an_access_that_conflicts_has_no_fence_to_export)
{
	struct gembuf_buffer *buffer = make_shared();
	int fd = -2;

	begin(buffer, READER);
	expect_result(gembuf_buffer_export_fence(buffer, WRITER, &fd), -EAGAIN);
	expect_ok(gembuf_buffer_export_fence(buffer, READER, &fd));
	expect_eq(fd, -1);
}

TEST(work_behind_an_access_counts_as_parked)
{
	use_budgets(0, 4 * SIZE);
	struct gembuf_buffer *buffer = make_shared();
	const uint8_t *data = make_pattern(SIZE, 1);

	begin(buffer, READER);
	write_bytes(buffer, 0, data, SIZE);
	expect_result(gembuf_queue_write_buffer(test_queue(), buffer, 0, data, SIZE), -EAGAIN);
	end(buffer, READER);
	expect_contents(buffer, 0, data, SIZE);
}

TEST(destroy_ends_all_accesses)
{
	struct gembuf_buffer *buffer = make_shared();
	struct gembuf_buffer *copy = make_buffer(SIZE, USAGE_READBACK, 0);

	begin(buffer, READER);
	fill_pattern(begin(buffer, WRITER), SIZE, 1);
	copy_all(buffer, copy);
	gembuf_buffer_destroy(buffer);
	expect_contents(copy, 0, make_pattern(SIZE, 1), SIZE);
	expect_result(gembuf_buffer_end_access(buffer, READER), -EINVAL);
	expect_refusal(try_begin(buffer, READER, 0), -EINVAL, "destroyed");
}

struct waiting_access {
	struct gembuf_buffer *buffer;
	pthread_t thread;
	int result;
};

static void *wait_to_write(void *argument)
{
	struct waiting_access *waiting = argument;

	waiting->result = try_begin(waiting->buffer, WRITER, PATIENCE);
	return NULL;
}

static bool a_reader_would_wait(struct gembuf_buffer *buffer)
{
	int fd = -1;

	return gembuf_buffer_export_fence(buffer, READER, &fd) == -EAGAIN;
}

/* Returns a reader's fence, behind which another thread waits to write. */
static struct fence *start_waiting(struct waiting_access *waiting)
{
	struct fence *fence = make_eventfd_fence();

	waiting->buffer = make_shared();
	expect_ok(gembuf_buffer_wait_fence(waiting->buffer, READER, fence->fd));
	waiting->thread = start_thread(wait_to_write, waiting);
	expect_soon(a_reader_would_wait(waiting->buffer));
	return fence;
}

TEST(a_waiting_access_ignores_later_fences)
{
	struct waiting_access waiting;
	struct fence *fence = start_waiting(&waiting);

	block_for_ever(waiting.buffer);
	fence_signal(fence);
	join_thread(waiting.thread);
	expect_ok(waiting.result);
}

TEST(destroy_cancels_a_waiting_access)
{
	struct waiting_access waiting;

	start_waiting(&waiting);
	gembuf_buffer_destroy(waiting.buffer);
	join_thread(waiting.thread);
	expect_result(waiting.result, -ECANCELED);
}

TEST(a_destroyed_device_ends_the_wait_and_leaves_open_accesses)
{
	struct gembuf_device *device = use_own_device(NULL);
	struct gembuf_buffer *buffer = make_shared();
	uint8_t *bytes = begin(buffer, WRITER);
	struct waiting_access waiting;

	start_waiting(&waiting);
	gembuf_device_destroy(device);
	join_thread(waiting.thread);
	expect_result(waiting.result, -ENODEV);

	fill_pattern(bytes, SIZE, 1);
	expect_result(try_begin(buffer, READER, 0), -ENODEV);
	end(buffer, WRITER);
}

TEST(the_rules_are_checked)
{
	struct gembuf_buffer *buffer = make_shared();
	struct gembuf_buffer *readable = make_buffer(SIZE, USAGE_READBACK, GEMBUF_BUFFER_SHARED);
	struct gembuf_buffer *writable = make_buffer(SIZE, USAGE_UPLOAD, GEMBUF_BUFFER_SHARED);

	expect_refusal(try_begin(make_buffer(SIZE, USAGE_READBACK, 0), READER, 0), -EINVAL,
		       "shared");
	expect_refusal(try_begin(readable, BOTH, 0), -EINVAL, "MAP_WRITE");
	expect_refusal(try_begin(writable, BOTH, 0), -EINVAL, "MAP_READ");
	expect_result(try_begin(buffer, 0, 0), -EINVAL);
	expect_result(try_begin(buffer, 4, 0), -EINVAL);
	expect_result(try_begin(NULL, READER, 0), -EINVAL);
	expect_result(gembuf_buffer_begin_access(buffer, READER, 0, NULL), -EINVAL);
	expect_result(gembuf_buffer_end_access(NULL, READER), -EINVAL);

	request_map(buffer, GEMBUF_MAP_READ);
	expect_result(try_begin(buffer, READER, 0), -EBUSY);
	gembuf_buffer_unmap(buffer);

	begin(buffer, BOTH);
	expect_result(gembuf_buffer_end_access(buffer, WRITER), -EINVAL);
	end(buffer, BOTH);
	expect_result(gembuf_buffer_end_access(buffer, BOTH), -EINVAL);
}

/* Each write is one repeated byte, so an access that overlapped one would see two values. */
static void *look_for_torn_writes(void *buffer)
{
	for (size_t i = 0; i < test_scaled(500); i++) {
		const uint32_t access = i % 3 ? READER : BOTH;
		const uint8_t *bytes = begin(buffer, access);

		expect_bytes(bytes, bytes + 1, SIZE - 1);
		end(buffer, access);
	}
	return NULL;
}

TEST(threads_never_see_a_write_in_progress)
{
	struct gembuf_buffer *buffer = make_shared();
	uint8_t *data = test_alloc(SIZE);
	const pthread_t first = start_thread(look_for_torn_writes, buffer);
	const pthread_t second = start_thread(look_for_torn_writes, buffer);

	for (size_t i = 1; i <= test_scaled(200); i++)
		write_bytes(buffer, 0, memset(data, (int)i, SIZE), SIZE);
	join_thread(first);
	join_thread(second);
	expect_contents(buffer, 0, data, SIZE);
}
