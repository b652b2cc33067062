/* SPDX-License-Identifier: MIT */
/* The device's descriptor is quiet whenever dispatch would have nothing to do. */
#include "scheduling.h"

#include <stdatomic.h>

/* Another thread, which stays in one callback until it is let go. */
struct lingerer {
	pthread_t thread;
	bool has_thread;
	atomic_bool is_inside;
	atomic_bool may_return;
};

static void linger(int status, void *user_data)
{
	struct lingerer *lingerer = user_data;

	expect_ok(status);
	lingerer->is_inside = true;
	expect_soon(lingerer->may_return);
}

static void linger_with_buffer(int status, struct gembuf_buffer *buffer, size_t index, void *data)
{
	(void)buffer;
	(void)index;
	linger(status, data);
}

static void *dispatch_once(void *unused)
{
	expect_eq(gembuf_device_dispatch(test_device(), PATIENCE), 1);
	return unused;
}

static void let_go(void *object)
{
	struct lingerer *lingerer = object;

	lingerer->may_return = true;
	if (lingerer->has_thread)
		join_thread(lingerer->thread);
	lingerer->has_thread = false;
}

static void start_lingering(struct lingerer *lingerer)
{
	lingerer->thread = start_thread(dispatch_once, NULL);
	lingerer->has_thread = true;
	test_defer(let_go, lingerer);
	expect_soon(lingerer->is_inside);
}

static struct lingerer *linger_in_map(void)
{
	struct lingerer *lingerer = test_alloc(sizeof(*lingerer));
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	expect_ok(gembuf_buffer_map_async(buffer, GEMBUF_MAP_READ, 0, WHOLE, linger, lingerer));
	start_lingering(lingerer);
	return lingerer;
}

/* An event loop may wake in vain once, but it must come to rest. */
static void expect_loop_to_rest(int fd)
{
	unsigned int in_vain = 0;

	while (is_readable(fd, MOMENT)) {
		in_vain += gembuf_device_dispatch(test_device(), 0) <= 0;
		expect_at_most(in_vain, 1);
	}
}

TEST(it_is_quiet_while_a_map_callback_holds_up_work_done)
{
	const int fd = gembuf_device_get_fd(test_device());
	struct lingerer *lingerer = linger_in_map();
	const struct outcome *done = request_work_done();

	expect_loop_to_rest(fd);
	expect_eq(done->calls, 0);

	let_go(lingerer);
	expect(is_readable(fd, PATIENCE));
	expect_eq(gembuf_device_dispatch(test_device(), 0), 1);
	expect_eq(done->calls, 1);
	expect(!is_readable(fd, 0));
}

TEST(other_callbacks_pass_the_one_that_is_held_up)
{
	const int fd = gembuf_device_get_fd(test_device());
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	linger_in_map();
	const struct outcome *done = request_work_done();
	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);

	expect(is_readable(fd, PATIENCE));
	expect_ok(await(map));
	expect_loop_to_rest(fd);
	expect_eq(done->calls, 0);
}

TEST(it_is_quiet_during_an_idle_callback)
{
	const int fd = gembuf_device_get_fd(test_device());
	struct lingerer *lingerer = test_alloc(sizeof(*lingerer));

	expect_ok(gembuf_buffer_on_idle(make_buffer(8, USAGE_READBACK, 0), linger, lingerer));
	start_lingering(lingerer);
	const struct outcome *done = request_work_done();

	expect_loop_to_rest(fd);
	let_go(lingerer);
	expect_ok(await(done));
}

TEST(it_is_quiet_during_a_pool_callback)
{
	const int fd = gembuf_device_get_fd(test_device());
	struct lingerer *lingerer = test_alloc(sizeof(*lingerer));
	struct gembuf_pool *pool = make_pool(2);

	expect_ok(gembuf_pool_acquire(pool, linger_with_buffer, lingerer));
	start_lingering(lingerer);
	const struct outcome *second = request_acquire(pool);
	const struct outcome *done = request_work_done();

	expect_loop_to_rest(fd);
	let_go(lingerer);
	expect_ok(await(second));
	expect_ok(await(done));
}

TEST_EACH_HOLD(it_is_quiet_when_the_buffer_for_an_acquire_has_become_busy)
{
	const int fd = gembuf_device_get_fd(test_device());
	struct gembuf_pool *pool = make_pool(1);
	const struct outcome *acquire = request_acquire(pool);
	const struct hold reader = hold(gembuf_pool_get_buffer(pool, 0), READER, kind);

	expect_loop_to_rest(fd);
	expect_eq(acquire->calls, 0);
	lift(reader);
	expect(is_readable(fd, PATIENCE));
	expect_ok(await(acquire));
}
