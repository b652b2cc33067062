/* SPDX-License-Identifier: MIT */
/* Fenced frames, one after the other, must leave nothing behind. */
#include "sharing.h"

#include <string.h>
#include <unistd.h>

#define FRAME_SIZE 4096
#define SLOTS 4
#define PERIODS 5

struct usage {
	size_t descriptors;
	size_t heap;
	size_t resident;
	uint64_t held;
};

/* Frames arrive in `slots` and are copied to `screen`. */
struct stream {
	struct foreign slots[SLOTS];
	int carriers[SLOTS]; /* dma-bufs for vgem to make fences on */
	struct gembuf_buffer *screen;
	struct gembuf_timeline *timeline;
	uint32_t shown;
};

static struct usage measure(void)
{
	finish_work();
	return (struct usage){ count_descriptors(), heap_bytes(), resident_bytes(),
			       test_stat(GEMBUF_STAT_MEMORY_HELD) };
}

static struct stream make_stream(void)
{
	struct stream stream = { .screen = make_buffer(SLOTS * FRAME_SIZE, USAGE_READBACK, 0) };

	for (size_t i = 0; i < SLOTS; i++) {
		stream.slots[i] = import_foreign(make_foreign_memory(SIZE), 0);
		stream.carriers[i] = have_vgem() ? make_dmabuf(1) : -1;
	}
	if (have_timelines())
		stream.timeline = make_timeline();
	return stream;
}

static void close_exported_fence(struct gembuf_buffer *buffer)
{
	int fd = -1;
	const int result = gembuf_buffer_export_fence(buffer, WRITER, &fd);

	if (result != -EAGAIN)
		expect_ok(result);
	if (fd >= 0)
		expect_eq(close(fd), 0);
}

/* One frame in each slot. Each has a new fence that is pending when its copy is queued. */
static void show_frames(struct stream *stream)
{
	const uint32_t first = stream->shown + 1;
	struct outcome map = { 0 };
	struct fence fences[SLOTS];

	for (uint32_t i = 0; i < SLOTS; i++) {
		struct gembuf_buffer *buffer = stream->slots[i].buffer;

		if (have_vgem())
			fence_open_implicit(&fences[i], stream->carriers[i], WRITER);
		else
			fence_open_eventfd(&fences[i]);
		expect_ok(gembuf_buffer_wait_fence(buffer, WRITER, fences[i].fd));
		close_exported_fence(buffer);
		expect_ok(gembuf_queue_copy_buffer(test_queue(), buffer, 0, stream->screen,
						   i * FRAME_SIZE, FRAME_SIZE));
		if (stream->timeline)
			signal_point(buffer, WRITER, stream->timeline, first + i);
	}
	if (stream->timeline)
		wait_point(stream->screen, WRITER, stream->timeline, first + SLOTS - 1);
	expect_ok(gembuf_buffer_map_async(stream->screen, GEMBUF_MAP_READ, 0, WHOLE, record_outcome,
					  &map));

	for (uint32_t i = SLOTS; i-- > 0;) {
		const uint32_t frame = first + i;

		memcpy(stream->slots[i].bytes, &frame, sizeof(frame));
		fence_close(&fences[i]);
	}

	expect_ok(await(&map));
	for (uint32_t i = 0; i < SLOTS; i++)
		expect_bytes(get_const_range(stream->screen, i * FRAME_SIZE, 4),
			     &(uint32_t){ first + i }, 4);
	gembuf_buffer_unmap(stream->screen);
	stream->shown += SLOTS;
}

/*
 * A leak grows the heap in every period, by 32 bytes a step at the least. A driver's
 * pools grow too, but only now and then, when more is in flight than ever before.
 */
static void expect_flat(void (*step)(struct stream *stream), struct stream *stream, size_t steps)
{
	const size_t period = steps / PERIODS;
	int64_t least_growth = INT64_MAX;

	for (size_t i = 0; i < period / 4; i++)
		step(stream);

	const struct usage before = measure();
	struct usage after = before;

	for (size_t i = 0; i < PERIODS; i++) {
		const size_t heap = after.heap;

		for (size_t j = 0; j < period; j++)
			step(stream);
		after = measure();
		if ((int64_t)after.heap - (int64_t)heap < least_growth)
			least_growth = (int64_t)after.heap - (int64_t)heap;
	}

	expect_soon(count_descriptors() <= before.descriptors);
	expect_at_most(after.held, before.held);
	expect_at_most(least_growth, 16 * period);
	expect_at_most(after.heap, before.heap + MIB);
	if (!is_sanitized())
		expect_at_most(after.resident, before.resident + 2 * MIB);
}

/* Under emulation the full count runs once: as a GPU, where each submission has a sync_file too. */
TEST(fenced_frames_leave_descriptors_and_memory_flat)
{
	const size_t frames = spy_presents_gpu() && run_is_thorough() ? 10000 : test_scaled(10000);
	struct stream stream = make_stream();

	expect_flat(show_frames, &stream, frames / SLOTS);
}

static void visit_and_die(struct stream *stream)
{
	struct gembuf_buffer *client = NULL, *target = NULL;
	const int memory = open_memfd(SIZE);
	struct fence fence;

	fence_open_eventfd(&fence);
	expect_ok(gembuf_buffer_import(test_device(), memory, 0, WHOLE, USAGE_COPY, 0, &client));
	expect_ok(gembuf_buffer_create(test_device(), SIZE, USAGE_COPY, 0, &target));
	expect_ok(gembuf_buffer_wait_fence(client, WRITER, fence.fd));
	if (stream->timeline)
		wait_point(client, WRITER, stream->timeline, 1);
	copy_all(client, target);
	gembuf_buffer_unref(client);
	gembuf_buffer_unref(target);
	expect_eq(close(fence.fd), 0);
	expect_eq(close(memory), 0);
}

TEST(clients_that_die_with_pending_fences_leave_nothing)
{
	struct stream stream = { .timeline = have_timelines() ? make_timeline() : NULL };

	/* Never scaled down: the pools of the driver and its layers take hundreds of imports to fill. */
	expect_flat(visit_and_die, &stream, 1000);
}
