/* SPDX-License-Identifier: MIT */
/* The device's descriptor, and the library as a guest in someone else's process. */
#include "steps.h"

#include <fcntl.h>
#include <sys/epoll.h>
#include <unistd.h>

#define LARGE (512 * KIB)

static int device_fd(void)
{
	const int fd = gembuf_device_get_fd(test_device());

	expect_at_least(fd, 0);
	return fd;
}

/* As an event loop would: no call into the library until the descriptor says so. */
static void expect_one_wake_up(int fd, const struct outcome *outcome)
{
	expect(is_readable(fd, PATIENCE));
	expect_eq(gembuf_device_dispatch(test_device(), 0), 1);
	expect_eq(outcome->calls, 1);
	expect(!is_readable(fd, 0));
}

TEST(a_map_finishes_with_no_further_call)
{
	const int fd = device_fd();
	const uint8_t *data = make_pattern(LARGE, 1);
	struct gembuf_buffer *source = make_buffer(LARGE, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(LARGE, USAGE_READBACK, 0);

	write_bytes(source, 0, data, LARGE);
	copy_all(source, target);
	expect_one_wake_up(fd, request_map(target, GEMBUF_MAP_READ));
	expect_bytes(get_const_range(target, 0, LARGE), data, LARGE);
}

TEST(every_kind_of_request_wakes_the_descriptor)
{
	const int fd = device_fd();
	struct gembuf_buffer *buffer = make_buffer(LARGE, USAGE_READBACK, 0);

	expect_one_wake_up(fd, request_work_done());
	expect_one_wake_up(fd, request_idle(buffer));
	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, WHOLE));
	expect_one_wake_up(fd, request_work_done());
	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, WHOLE));
	expect_one_wake_up(fd, request_idle(buffer));
	expect_one_wake_up(fd, request_map(buffer, GEMBUF_MAP_READ));
	gembuf_buffer_unmap(buffer);

	block_for_ever(buffer);

	const struct outcome *cancelled = request_map(buffer, GEMBUF_MAP_READ);

	gembuf_buffer_unmap(buffer);
	expect_one_wake_up(fd, cancelled);
}

TEST(parked_work_moves_on_with_no_further_call)
{
	const int fd = device_fd();
	struct gembuf_buffer *source = make_buffer(8, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(8, USAGE_READBACK, 0);
	struct fence *fence = block(source, GEMBUF_ACCESS_WRITE);

	write_bytes(source, 0, "12345678", 8);
	copy_all(source, target);

	const struct outcome *map = request_map(target, GEMBUF_MAP_READ);

	expect(!is_readable(fd, MOMENT));
	fence_signal(fence);
	expect_one_wake_up(fd, map);
	expect_bytes(get_const_range(target, 0, 8), "12345678", 8);
}

TEST(a_descriptor_asked_for_late_is_already_readable)
{
	use_own_device(NULL);

	const struct outcome *done = request_work_done();

	expect_one_wake_up(device_fd(), done);
	expect_eq(device_fd(), device_fd());
	expect_eq(fcntl(device_fd(), F_GETFD), FD_CLOEXEC);
}

TEST(work_without_a_callback_leaves_the_descriptor_quiet)
{
	const int fd = device_fd();
	struct gembuf_buffer *buffer = make_buffer(LARGE, USAGE_READBACK, 0);

	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, WHOLE));
	finish_work();
	expect_contents(buffer, 0, NULL, LARGE);
	expect(!is_readable(fd, MOMENT));
}

TEST(dispatch_waits_for_its_timeout)
{
	const int64_t start = now_ns();

	expect_eq(gembuf_device_dispatch(test_device(), MOMENT), 0);
	expect_at_least(now_ns() - start, MOMENT);
	request_work_done();
	expect_eq(gembuf_device_dispatch(test_device(), -1), 1);
}

static void request_another(int status, void *user_data)
{
	expect_ok(status);
	expect_ok(gembuf_queue_on_work_done(test_queue(), record_outcome, user_data));
}

TEST(an_edge_triggered_loop_misses_nothing)
{
	const int loop = keep_fd(epoll_create1(EPOLL_CLOEXEC));
	struct epoll_event event = { .events = EPOLLIN | EPOLLET };
	struct gembuf_buffer *buffer = make_buffer(LARGE, USAGE_COPY, 0);

	expect_eq(epoll_ctl(loop, EPOLL_CTL_ADD, device_fd(), &event), 0);
	for (int round = 0; round < 10; round++) {
		struct outcome *second = make_outcome();

		if (round % 2)
			expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, WHOLE));
		expect_ok(gembuf_queue_on_work_done(test_queue(), request_another, second));
		while (second->calls == 0) {
			/* io_uring driven from this thread would make this fail with EINTR. */
			expect_eq(epoll_wait(loop, &event, 1, (int)(PATIENCE / MILLISECOND)), 1);
			expect_at_least(gembuf_device_dispatch(test_device(), 0), 0);
		}
	}
}

TEST(completions_do_not_interrupt_the_hosts_system_calls)
{
	const int unrelated = keep_fd(epoll_create1(EPOLL_CLOEXEC));
	struct gembuf_buffer *buffer = make_buffer(LARGE, USAGE_READBACK, 0);
	struct fence *fence = block(buffer, GEMBUF_ACCESS_WRITE);
	struct epoll_event event;

	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, WHOLE));

	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);

	fence_signal(fence);
	expect_eq(epoll_wait(unrelated, &event, 1, 50), 0);
	expect_ok(await(map));

	gembuf_device_destroy(other_device());
	expect_eq(epoll_wait(unrelated, &event, 1, 50), 0);
}

TEST(an_idle_device_makes_no_wake_up)
{
	struct gembuf_buffer *waiting = make_buffer(8, USAGE_READBACK, 0);
	struct gembuf_buffer *used = make_buffer(LARGE, USAGE_READBACK, 0);
	struct fence *fence = block(used, GEMBUF_ACCESS_WRITE);

	block_for_ever(waiting);
	request_map(waiting, GEMBUF_MAP_READ);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), used, 0, WHOLE));
	fence_signal(fence);
	expect_ok(await(request_map(used, GEMBUF_MAP_READ)));

	/* The threads may still be on their way to sleep at first. */
	expect_soon(library_sleeps_through(300 * MILLISECOND));
	expect(!is_readable(device_fd(), 0));
	expect_eq(count_library_threads_open_to_signals(), 0);
}
