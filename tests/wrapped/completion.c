/* SPDX-License-Identifier: MIT */
/*
 * The way of a completion: Vulkan's fence, a syncobj point, an io_uring completion,
 * the device's descriptor. Each link is held in turn, and the map waits for it.
 */
#include "steps.h"

#include <liburing.h>
#include <stdatomic.h>
#include <xf86drm.h>

#include "vulkan/interpose.h"

#define SIZE (256 * KIB)

struct gate {
	atomic_bool closed;
	atomic_bool reached;
};

static struct gate fence_gate, point_gate, ring_gate;

/* The point that waits at its gate. */
static struct {
	int node;
	uint32_t handle;
	uint64_t value;
} point;

static void pass(struct gate *gate)
{
	if (!gate->closed)
		return;
	gate->reached = true;
	expect_soon(!gate->closed);
}

static void open_gate(void *gate)
{
	((struct gate *)gate)->closed = false;
}

static void close_gate(struct gate *gate)
{
	gate->reached = false;
	gate->closed = true;
	test_defer(open_gate, gate);
}

INTERPOSE(vkWaitForFences);
__typeof__(drmSyncobjTimelineSignal) __real_drmSyncobjTimelineSignal,
	__wrap_drmSyncobjTimelineSignal;
__typeof__(io_uring_submit_and_wait) __real_io_uring_submit_and_wait,
	__wrap_io_uring_submit_and_wait;

static VkResult wrap_vkWaitForFences(VkDevice device, uint32_t count, const VkFence *fences,
				     VkBool32 all, uint64_t timeout)
{
	if (fence_gate.closed && timeout == 0)
		return VK_TIMEOUT;
	pass(&fence_gate);
	return real_vkWaitForFences(device, count, fences, all, timeout);
}

int __wrap_drmSyncobjTimelineSignal(int fd, const uint32_t *handles, uint64_t *points,
				    uint32_t count)
{
	if (point_gate.closed) {
		point.node = fd;
		point.handle = handles[0];
		point.value = points[0];
	}
	pass(&point_gate);
	return __real_drmSyncobjTimelineSignal(fd, handles, points, count);
}

int __wrap_io_uring_submit_and_wait(struct io_uring *ring, unsigned int wanted)
{
	const int result = __real_io_uring_submit_and_wait(ring, wanted);

	if (io_uring_cq_ready(ring) > 0)
		pass(&ring_gate);
	return result;
}

static uint64_t signalled_point(void)
{
	uint64_t value = 0;

	expect_eq(drmSyncobjQuery(point.node, &point.handle, &value, 1), 0);
	return value;
}

static void expect_held_at(struct gate *gate)
{
	expect_soon(gate->reached);
	expect(!is_readable(gembuf_device_get_fd(test_device()), MOMENT));
}

/* The gates rely on the thread that stands in for a software driver's missing sync_file. */
static bool goes_through_all_links(void)
{
	return engine_is_lavapipe() && waiter_is_io_uring() && writes_are_staged();
}

static void check_completion(bool by_point)
{
	const uint8_t *data = make_pattern(SIZE, 1);

	use_own_device(NULL);

	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);
	const int fd = gembuf_device_get_fd(test_device());

	close_gate(&fence_gate);
	write_bytes(buffer, 0, data, SIZE);

	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);
	struct gate *last = &fence_gate;

	expect_held_at(&fence_gate);
	if (by_point) {
		close_gate(&point_gate);
		open_gate(&fence_gate);
		expect_held_at(&point_gate);
		expect(signalled_point() < point.value);
		last = &point_gate;
	}
	close_gate(&ring_gate);
	open_gate(last);
	expect_held_at(&ring_gate);
	expect(!by_point || signalled_point() == point.value);
	open_gate(&ring_gate);

	expect(is_readable(fd, PATIENCE));
	expect_eq(gembuf_device_dispatch(test_device(), 0), 1);
	expect_ok(await(map));
	expect_bytes(get_const_range(buffer, 0, SIZE), data, SIZE);
	expect_eq(test_stat(GEMBUF_STAT_SYNCOBJ_COMPLETIONS), by_point);
	expect_at_least(test_stat(GEMBUF_STAT_WAITER_WAKEUPS), 1);
}

TEST_IF(a_completion_comes_through_a_syncobj_point_and_io_uring, goes_through_all_links)
{
	if (!have_timelines())
		test_skip("no DRM node has timeline syncobjs");
	check_completion(true);
}

static bool goes_through_an_eventfd(void)
{
	return goes_through_all_links() && !have_timelines();
}

TEST_IF(without_timelines_a_completion_comes_through_io_uring, goes_through_an_eventfd)
{
	check_completion(false);
}
