/* SPDX-License-Identifier: MIT */
/*
 * What a frame costs a warm pool, by count. The linker sends the library's allocations and closes
 * through here; a descriptor that it opens is either closed or still open at the end.
 */
#include "steps.h"
#include "wrapped/counts.h"

#include <drm_fourcc.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define BUFFERS 3
#define WARM_UP 30
#define FRAMES 300

static atomic_size_t closes;

COUNT_CALLS(closes, int, close, (int fd), (fd))

/* A producer, and a consumer that lets a buffer go only when the producer needs it again. */
struct stream {
	struct gembuf_pool *pool;
	struct gembuf_layout layout;
	const uint8_t *picture;
	uint64_t frame;
	bool acquired;
	size_t index;
	int fences[BUFFERS]; /* eventfds, or -1 */
	struct gembuf_timeline *timeline; /* or NULL */
};

struct cost {
	size_t allocations;
	size_t descriptors;
};

static void drop_pool(void *pool)
{
	gembuf_pool_unref(pool);
}

static struct stream *open_stream(void)
{
	struct stream *stream = test_alloc(sizeof(*stream));
	size_t before;

	expect_ok(gembuf_layout_compute(DRM_FORMAT_NV12, DRM_FORMAT_MOD_LINEAR, 64, 64, 0, 0,
					&stream->layout));
	stream->picture = make_pattern((size_t)stream->layout.size, 1);
	for (size_t i = 0; i < BUFFERS; i++)
		stream->fences[i] = -1;

	before = allocations;
	expect_ok(gembuf_pool_create(test_device(), stream->layout.size, USAGE_COPY, 0, BUFFERS,
				     &stream->pool));
	test_defer(drop_pool, stream->pool);
	/* The counter does see the library. */
	expect_at_least(allocations - before, 1);
	return stream;
}

static void note_buffer(int status, struct gembuf_buffer *buffer, size_t index, void *user_data)
{
	struct stream *stream = user_data;

	(void)buffer;
	expect_ok(status);
	stream->acquired = true;
	stream->index = index;
}

static void let_oldest_go(const struct stream *stream)
{
	const int fence = stream->fences[stream->frame % BUFFERS];

	if (stream->timeline)
		expect_ok(gembuf_timeline_signal(stream->timeline, stream->frame - BUFFERS + 1));
	if (fence >= 0)
		expect_eq(eventfd_write(fence, 1), 0);
}

static void release(const struct stream *stream)
{
	const int fence = stream->fences[stream->frame % BUFFERS];
	eventfd_t count = 0;

	if (fence >= 0 && stream->frame >= BUFFERS)
		expect_eq(eventfd_read(fence, &count), 0);
	if (stream->timeline)
		expect_ok(gembuf_pool_release_point(stream->pool, stream->index, stream->timeline,
						    stream->frame + 1));
	else
		expect_ok(gembuf_pool_release(stream->pool, stream->index, fence));
}

static void play_frame(struct stream *stream)
{
	static const struct gembuf_rect damage[] = { { 1, 1, 9, 9 }, { 30, 31, 4, 5 } };
	const struct gembuf_layout *layout = &stream->layout;

	stream->acquired = false;
	expect_ok(gembuf_pool_acquire(stream->pool, note_buffer, stream));
	if (stream->frame >= BUFFERS)
		let_oldest_go(stream);
	while (!stream->acquired)
		expect_at_least(gembuf_device_dispatch(test_device(), PATIENCE), 1);

	/* A submission may need a sync_file, which is the engine's cost and not the pool's. */
	if (writes_are_direct())
		expect_ok(gembuf_queue_write_frame(
			test_queue(), gembuf_pool_get_buffer(stream->pool, stream->index), layout,
			stream->picture, (size_t)layout->size, layout, damage, ARRAY_SIZE(damage)));
	release(stream);
	stream->frame++;
}

static struct cost play(struct stream *stream)
{
	struct cost before;
	uint64_t memory;

	while (stream->frame < WARM_UP)
		play_frame(stream);
	memory = test_stat(GEMBUF_STAT_MEMORY_HELD);
	before.descriptors = count_descriptors() + closes;
	before.allocations = allocations;

	while (stream->frame < WARM_UP + FRAMES)
		play_frame(stream);
	expect_at_most(test_stat(GEMBUF_STAT_MEMORY_HELD), memory);
	return (struct cost){
		.allocations = allocations - before.allocations,
		.descriptors = count_descriptors() + closes - before.descriptors,
	};
}

TEST(frames_without_fences_cost_nothing)
{
	const struct cost cost = play(open_stream());

	expect_eq(cost.allocations, 0);
	expect_eq(cost.descriptors, 0);
}

TEST(frames_behind_pending_points_cost_nothing)
{
	struct stream *stream = open_stream();
	struct cost cost;

	stream->timeline = make_timeline();
	cost = play(stream);

	expect_eq(cost.allocations, 0);
	expect_eq(cost.descriptors, 0);
}

TEST(a_pending_descriptor_costs_its_duplicate)
{
	struct stream *stream = open_stream();
	struct cost cost;

	for (size_t i = 0; i < BUFFERS; i++)
		stream->fences[i] = keep_fd(eventfd(0, EFD_CLOEXEC));
	cost = play(stream);

	expect_eq(cost.allocations, 0);
	expect_eq(cost.descriptors, FRAMES);
}
