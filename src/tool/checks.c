/* SPDX-License-Identifier: MIT */
#include "checks.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "device.h"
#include "modifiers.h"

/* Several pages of any size, and a ragged end. */
#define SIZE ((size_t)256 * 1024 + 36)
#define PART_SIZE ((size_t)70000)
#define PATIENCE_MS 10000
#define PATIENCE (PATIENCE_MS * MILLISECOND)
#define COPY_USAGE (GEMBUF_USAGE_COPY_SRC | GEMBUF_USAGE_COPY_DST)
#define READ_USAGE (GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_COPY_DST)

struct request {
	struct fixture *fixture;
	int status;
	unsigned int position; /* among the callbacks, from 1; 0 while pending */
};

/* Holds whatever a check makes, so that the check can stop at its first failure. */
struct fixture {
	const struct device_settings *settings;
	struct gembuf_device *device;
	struct gembuf_queue *queue;
	struct outcome *outcome;
	struct gembuf_buffer *source;
	struct gembuf_buffer *readback;
	struct gembuf_buffer *other;
	struct gembuf_device *peer;
	struct gembuf_buffer *import;
	struct gembuf_buffer *scratch;
	struct gembuf_timeline *timeline;
	int fd;
	struct request map;
	struct request work;
	unsigned int callbacks;
	uint8_t expected[SIZE];
};

/* Every step below returns whether the check can go on. */
PRINTF_LIKE(3, 4)
static bool require(struct fixture *fixture, bool condition, const char *format, ...)
{
	va_list arguments;

	if (condition)
		return true;
	fixture->outcome->verdict = VERDICT_FAIL;
	va_start(arguments, format);
	vsnprintf(fixture->outcome->reason, REASON_SIZE, format, arguments);
	va_end(arguments);
	return false;
}

static bool call(struct fixture *fixture, int result)
{
	return require(fixture, result >= 0, "%s", gembuf_last_error());
}

static bool create(struct fixture *fixture, uint32_t usage, uint32_t flags,
		   struct gembuf_buffer **out)
{
	return call(fixture, gembuf_buffer_create(fixture->device, SIZE, usage, flags, out));
}

static bool write_pattern(struct fixture *fixture, struct gembuf_buffer *buffer, size_t offset,
			  size_t size, uint32_t seed)
{
	uint8_t *data = fixture->expected + offset;

	fill_pattern(data, size, seed);
	return call(fixture, gembuf_queue_write_buffer(fixture->queue, buffer, offset, data, size));
}

static bool copy(struct fixture *fixture, struct gembuf_buffer *from, struct gembuf_buffer *to)
{
	return call(fixture, gembuf_queue_copy_buffer(fixture->queue, from, 0, to, 0, SIZE));
}

/* Compares the mapped readback buffer with what is expected, and unmaps it. */
static bool compare(struct fixture *fixture, const char *what)
{
	const void *range;

	if (!call(fixture,
		  gembuf_buffer_get_const_mapped_range(fixture->readback, 0, SIZE, &range)))
		return false;

	const uint8_t *bytes = range;
	for (size_t i = 0; i < SIZE; i++) {
		if (bytes[i] != fixture->expected[i])
			return require(fixture, false, "%s: byte %zu is 0x%02x, not 0x%02x", what,
				       i, bytes[i], fixture->expected[i]);
	}
	gembuf_buffer_unmap(fixture->readback);
	return true;
}

static bool read_back(struct fixture *fixture, struct gembuf_buffer *buffer, const char *what)
{
	return copy(fixture, buffer, fixture->readback) &&
	       call(fixture,
		    gembuf_buffer_map(fixture->readback, GEMBUF_MAP_READ, 0, SIZE, PATIENCE)) &&
	       compare(fixture, what);
}

static void on_report(int status, void *user_data)
{
	struct request *request = user_data;

	request->status = status;
	request->position = ++request->fixture->callbacks;
}

static bool start_map(struct fixture *fixture)
{
	return call(fixture, gembuf_buffer_map_async(fixture->readback, GEMBUF_MAP_READ, 0, SIZE,
						     on_report, &fixture->map));
}

/* As an event loop does it: no call into the library until its descriptor wakes. */
static bool await(struct fixture *fixture, const struct request *request)
{
	struct pollfd device = { .fd = gembuf_device_get_fd(fixture->device), .events = POLLIN };

	while (request->position == 0) {
		if (!require(fixture, poll(&device, 1, PATIENCE_MS) != 0,
			     "the device's descriptor never woke") ||
		    !call(fixture, gembuf_device_dispatch(fixture->device, 0)))
			return false;
	}
	return require(fixture, request->status == 0, "a callback reported: %s",
		       strerror(-request->status));
}

static bool fill_at_creation(struct fixture *fixture, uint32_t usage, uint32_t flags)
{
	void *range;

	if (!create(fixture, usage, flags | GEMBUF_BUFFER_MAPPED_AT_CREATION, &fixture->other) ||
	    !call(fixture, gembuf_buffer_get_mapped_range(fixture->other, 0, SIZE, &range)))
		return false;
	fill_pattern(fixture->expected, SIZE, 100);
	memcpy(range, fixture->expected, SIZE);
	gembuf_buffer_unmap(fixture->other);
	return true;
}

static bool check_data(struct fixture *fixture)
{
	struct gembuf_buffer *source = fixture->source;

	if (!read_back(fixture, source, "a new buffer") ||
	    !write_pattern(fixture, source, 0, SIZE, 1) || !read_back(fixture, source, "a write") ||
	    !write_pattern(fixture, source, 4092, 12, 2) ||
	    !read_back(fixture, source, "a small write"))
		return false;

	memset(fixture->expected + 100, 0, PART_SIZE);
	return call(fixture, gembuf_queue_clear_buffer(fixture->queue, source, 100, PART_SIZE)) &&
	       read_back(fixture, source, "a clear") &&
	       fill_at_creation(fixture, GEMBUF_USAGE_VERTEX | GEMBUF_USAGE_COPY_SRC, 0) &&
	       read_back(fixture, fixture->other, "a buffer mapped at creation");
}

static bool check_ordering(struct fixture *fixture)
{
	struct gembuf_buffer *source = fixture->source;

	for (uint32_t i = 0; i < 16; i++) {
		if (!write_pattern(fixture, source, (size_t)i * 4100, PART_SIZE, i + 1))
			return false;
	}
	/* The clear comes after the copy, so it must not show. */
	return create(fixture, COPY_USAGE, 0, &fixture->other) &&
	       copy(fixture, source, fixture->other) &&
	       call(fixture, gembuf_queue_clear_buffer(fixture->queue, source, 0, SIZE)) &&
	       copy(fixture, fixture->other, fixture->readback) && start_map(fixture) &&
	       call(fixture,
		    gembuf_queue_on_work_done(fixture->queue, on_report, &fixture->work)) &&
	       await(fixture, &fixture->work) &&
	       require(fixture, fixture->map.position == 1, "work-done overtook an earlier map") &&
	       await(fixture, &fixture->map) && compare(fixture, "overlapping writes and copies");
}

/* Makes our later work on the shared buffer wait for the peer's. */
static bool follow_peer(struct fixture *fixture)
{
	int fence = -1;
	int result = gembuf_buffer_export_fence(fixture->import, GEMBUF_ACCESS_READ, &fence);

	if (result == -EAGAIN) /* This engine has no kernel fences. */
		result = gembuf_queue_wait_idle(gembuf_device_get_queue(fixture->peer), PATIENCE);
	else if (result == 0)
		result = gembuf_buffer_wait_fence(fixture->other, GEMBUF_ACCESS_WRITE, fence);
	if (fence >= 0)
		close(fence);
	return call(fixture, result);
}

/* The peer reads what we wrote at the start of the buffer, and writes it further on. */
static bool peer_repeats_bytes(struct fixture *fixture)
{
	struct gembuf_queue *queue = gembuf_device_get_queue(fixture->peer);
	const size_t offset = SIZE - PART_SIZE;

	memcpy(fixture->expected + offset, fixture->expected, PART_SIZE);
	return call(fixture, gembuf_buffer_import(fixture->peer, fixture->fd, 0, SIZE, COPY_USAGE,
						  0, &fixture->import)) &&
	       call(fixture, gembuf_buffer_create(fixture->peer, PART_SIZE, COPY_USAGE, 0,
						  &fixture->scratch)) &&
	       call(fixture, gembuf_queue_copy_buffer(queue, fixture->import, 0, fixture->scratch,
						      0, PART_SIZE)) &&
	       call(fixture, gembuf_queue_copy_buffer(queue, fixture->scratch, 0, fixture->import,
						      offset, PART_SIZE));
}

/* A device knows its own exports, so only a second one imports as another process would. */
static bool check_sharing(struct fixture *fixture)
{
	return fill_at_creation(fixture, COPY_USAGE, GEMBUF_BUFFER_SHARED) &&
	       call(fixture, gembuf_queue_wait_idle(fixture->queue, PATIENCE)) &&
	       call(fixture, gembuf_buffer_export(fixture->other, &fixture->fd)) &&
	       call(fixture, device_open(fixture->settings, &fixture->peer)) &&
	       peer_repeats_bytes(fixture) && follow_peer(fixture) &&
	       read_back(fixture, fixture->other, "a copy by another device");
}

/* Queues work and a map behind the source's fence; they must wait, and nothing else. */
static bool queue_behind_fence(struct fixture *fixture)
{
	return write_pattern(fixture, fixture->source, 0, SIZE, 1) &&
	       copy(fixture, fixture->source, fixture->readback) && start_map(fixture) &&
	       create(fixture, READ_USAGE, 0, &fixture->other) &&
	       call(fixture, gembuf_queue_clear_buffer(fixture->queue, fixture->other, 0, SIZE)) &&
	       call(fixture,
		    gembuf_buffer_map(fixture->other, GEMBUF_MAP_READ, 0, SIZE, PATIENCE)) &&
	       call(fixture, gembuf_device_dispatch(fixture->device, 10 * MILLISECOND)) &&
	       require(fixture, fixture->map.position == 0, "a map did not wait for its fence");
}

static bool check_fence(struct fixture *fixture)
{
	fixture->fd = eventfd(0, EFD_CLOEXEC);
	return require(fixture, fixture->fd >= 0, "cannot create an eventfd") &&
	       call(fixture,
		    gembuf_buffer_wait_fence(fixture->source, GEMBUF_ACCESS_WRITE, fixture->fd)) &&
	       queue_behind_fence(fixture) &&
	       require(fixture, eventfd_write(fixture->fd, 1) == 0, "cannot signal an eventfd") &&
	       await(fixture, &fixture->map) && compare(fixture, "work behind a fence");
}

static bool await_point(struct fixture *fixture, uint64_t point)
{
	const int64_t deadline = now() + PATIENCE;
	uint64_t reached = 0;

	while (call(fixture, gembuf_timeline_query(fixture->timeline, &reached))) {
		if (reached >= point || now() > deadline)
			return require(fixture, reached >= point,
				       "a release point never signalled");
		poll(NULL, 0, 1);
	}
	return false;
}

static bool check_timeline(struct fixture *fixture)
{
	const int result = gembuf_timeline_create(fixture->device, &fixture->timeline);
	struct gembuf_timeline *timeline = fixture->timeline;

	if (!call(fixture, result)) {
		if (result == -EOPNOTSUPP)
			fixture->outcome->verdict = VERDICT_UNAVAILABLE;
		return false;
	}
	return call(fixture,
		    gembuf_buffer_wait_point(fixture->source, GEMBUF_ACCESS_WRITE, timeline, 1)) &&
	       queue_behind_fence(fixture) &&
	       call(fixture, gembuf_buffer_signal_point(fixture->source, GEMBUF_ACCESS_WRITE,
							timeline, 2)) &&
	       call(fixture, gembuf_timeline_signal(timeline, 1)) && await_point(fixture, 2) &&
	       await(fixture, &fixture->map) && compare(fixture, "work behind a point");
}

static bool check_frames(struct fixture *fixture)
{
	check_modifiers(fixture->device, fixture->outcome);
	return fixture->outcome->verdict == VERDICT_PASS;
}

static const struct {
	const char *name;
	bool (*run)(struct fixture *fixture);
} checks[CHECK_COUNT] = {
	{ "data", check_data },	  { "ordering", check_ordering }, { "sharing", check_sharing },
	{ "fence", check_fence }, { "timeline", check_timeline }, { "modifiers", check_frames },
};

const char *check_name(size_t index)
{
	return checks[index].name;
}

void check_run(size_t index, const struct device_settings *settings, struct gembuf_device *device,
	       struct outcome *outcome)
{
	struct fixture fixture = {
		.settings = settings,
		.device = device,
		.queue = gembuf_device_get_queue(device),
		.outcome = outcome,
		.fd = -1,
		.map.fixture = &fixture,
		.work.fixture = &fixture,
	};

	*outcome = (struct outcome){ .verdict = VERDICT_PASS };
	if (create(&fixture, COPY_USAGE, 0, &fixture.source) &&
	    create(&fixture, READ_USAGE, 0, &fixture.readback))
		checks[index].run(&fixture);

	/* A failed check may have left callbacks that point at the fixture. */
	if (outcome->verdict == VERDICT_FAIL)
		gembuf_device_destroy(device);
	gembuf_buffer_unref(fixture.source);
	gembuf_buffer_unref(fixture.readback);
	gembuf_buffer_unref(fixture.other);
	gembuf_buffer_unref(fixture.import);
	gembuf_buffer_unref(fixture.scratch);
	gembuf_device_unref(fixture.peer);
	gembuf_timeline_unref(fixture.timeline);
	if (fixture.fd >= 0)
		close(fixture.fd);
}
