/* SPDX-License-Identifier: MIT */
/* The end of a device, and of a thread, while other parties still owe fences. */
#include "sharing.h"

#define MAX_CLIENTS 4

struct clients {
	struct gembuf_buffer *buffers[MAX_CLIENTS];
	size_t count;
};

struct wait {
	struct gembuf_buffer *buffer;
	struct gembuf_timeline *timeline;
	struct outcome *outcome;
};

static struct gembuf_buffer *add_client(struct clients *clients, int fd)
{
	return clients->buffers[clients->count++] = import_all(fd, USAGE_ALL, 0);
}

TEST(teardown_waits_for_no_kind_of_fence_and_reports_each_callback_once)
{
	const struct outcome *outcomes[2 * MAX_CLIENTS + 1];
	struct gembuf_device *device = use_own_device(NULL);
	struct clients clients = { 0 };
	const int dmabuf = make_foreign_memory(SIZE);
	const struct fence *fence = block(add_client(&clients, make_memfd(SIZE)), WRITER);
	size_t count = 0;

	block_for_ever(add_client(&clients, make_memfd(SIZE)));
	if (have_timelines())
		wait_point(add_client(&clients, make_memfd(SIZE)), WRITER, make_timeline(), 1);
	if (have_vgem()) {
		make_implicit_fence(dmabuf, WRITER);
		add_client(&clients, dmabuf);
	}

	for (size_t i = 0; i < clients.count; i++) {
		write_bytes(clients.buffers[i], 0, "data", 4);
		outcomes[count++] = request_map(clients.buffers[i], GEMBUF_MAP_READ);
		outcomes[count++] = request_idle(clients.buffers[i]);
	}
	outcomes[count++] = request_work_done();
	expect(stays_pending(outcomes[0]));

	gembuf_device_destroy(device);
	expect(!is_readable(fence->fd, 0));
	expect_eq(is_fenced_for(dmabuf, READER), have_vgem());
	expect_bytes(map_descriptor(dmabuf, SIZE), NULL, 4);
	for (size_t i = 0; i < count; i++) {
		expect_eq(outcomes[i]->calls, 1);
		expect_eq(outcomes[i]->status, -ENODEV);
	}
}

static void promise_behind_a_dead_point(struct gembuf_device *device, struct syncobj client)
{
	struct gembuf_timeline *timeline = NULL;
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_timeline_import(device, client.fd, &timeline));
	expect_ok(gembuf_buffer_import(device, make_memfd(SIZE), 0, WHOLE, USAGE_COPY, 0, &buffer));
	wait_point(buffer, WRITER, timeline, 1);
	expect_ok(gembuf_queue_clear_buffer(gembuf_device_get_queue(device), buffer, 0, WHOLE));
	signal_point(buffer, WRITER, timeline, 2);
	signal_point(buffer, WRITER, timeline, 3);
	gembuf_timeline_unref(timeline);
	gembuf_buffer_unref(buffer);
	sleep_ns(MOMENT);
	expect_eq(syncobj_query(client), 0);
}

TEST(teardown_signals_every_promised_point)
{
	const struct syncobj client = make_syncobj();
	struct gembuf_device *device = other_device();
	struct gembuf_timeline *timeline = NULL;
	uint64_t point = 0;

	expect_ok(gembuf_timeline_create(device, &timeline));
	promise_behind_a_dead_point(device, client);
	gembuf_device_destroy(device);
	expect_eq(syncobj_query(client), 3);
	expect_result(gembuf_timeline_query(timeline, &point), -ENODEV);
	gembuf_timeline_unref(timeline);
}

TEST(the_last_reference_signals_every_promised_point)
{
	const struct syncobj client = make_syncobj();
	struct gembuf_device *device = NULL;
	const size_t descriptors = count_descriptors();

	test_setenv("GEMBUF_ALLOCATOR", "memfd");
	test_setenv("GEMBUF_ENGINE", "cpu");
	expect_ok(gembuf_device_create(NULL, &device));
	promise_behind_a_dead_point(device, client);
	gembuf_device_unref(device);
	expect_eq(syncobj_query(client), 3);
	/* The test keeps the memfd. */
	expect_at_most(count_descriptors(), descriptors + 1);
}

static void *wait_and_exit(void *argument)
{
	const struct wait *wait = argument;

	if (wait->timeline)
		wait_point(wait->buffer, WRITER, wait->timeline, 1);
	expect_ok(gembuf_buffer_map_async(wait->buffer, GEMBUF_MAP_READ, 0, WHOLE, record_outcome,
					  wait->outcome));
	return NULL;
}

/* io_uring cancels what a thread submitted when that thread exits. */
TEST(a_wait_for_a_point_outlives_the_thread_that_asked)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct wait wait = { make_buffer(8, USAGE_READBACK, 0), timeline, make_outcome() };

	join_thread(start_thread(wait_and_exit, &wait));
	expect(stays_pending(wait.outcome));
	expect_ok(gembuf_timeline_signal(timeline, 1));
	expect_ok(await(wait.outcome));
}

TEST(a_wait_for_an_implicit_fence_outlives_the_thread_that_asked)
{
	const int fd = make_dmabuf(SIZE);
	struct wait wait = { import_all(fd, USAGE_ALL, 0), NULL, make_outcome() };
	struct fence *fence = make_implicit_fence(fd, WRITER);

	join_thread(start_thread(wait_and_exit, &wait));
	expect(stays_pending(wait.outcome));
	fence_signal(fence);
	expect_ok(await(wait.outcome));
}
