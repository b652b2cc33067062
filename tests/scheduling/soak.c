/* SPDX-License-Identifier: MIT */
/*
 * A compositor with one screen and 200 clients that commit, resize, stall and die. A client
 * draws only just before its fence signals, and scribbles as soon as its buffer is released,
 * so a copy that runs early or late shows on the screen. Every frame is compared with a model.
 */
#include "scheduling.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#define CLIENTS 200
#define FRAMES 300
#define EVENTS_PER_FRAME 24
#define FRAMES_IN_FLIGHT 6
/* In bytes and rows. */
#define SCREEN_WIDTH 512
#define SCREEN_HEIGHT 128
#define SCREEN_SIZE ((size_t)SCREEN_WIDTH * SCREEN_HEIGHT)
#define MOST_WIDTH 256
#define MOST_HEIGHT 32
#define PAGE (4 * KIB)

enum commit_state {
	COMMIT_DRAWING,
	COMMIT_DRAWN,
	COMMIT_DROPPED,
};

struct commit {
	struct gembuf_region region;
	uint32_t seed;
	enum commit_state state;
	struct surface *surface;
	unsigned int ready_frame; /* when the client will have drawn it */
};

struct surface {
	struct soak *soak;
	bool uses_dmabuf;
	int fd;
	size_t file_size;
	uint8_t *pixels;
	uint32_t width;
	uint32_t height;
	struct gembuf_buffer *buffer;
	/* With a timeline, `point` is the acquire point and the next one the release point. */
	struct gembuf_timeline *timeline;
	uint64_t point;
	struct fence fence;
	struct commit *commit; /* until its buffer is released */
};

struct frame {
	struct gembuf_buffer *readback;
	struct outcome outcome;
	size_t commit_count;
};

struct soak {
	uint64_t random;
	unsigned int frame;
	struct gembuf_buffer *screen;
	struct surface surfaces[CLIENTS];
	struct frame frames[FRAMES_IN_FLIGHT];
	struct commit commits[FRAMES * EVENTS_PER_FRAME];
	size_t commit_count;
	size_t shown_count; /* the commits that the model has applied */
	uint8_t model[SCREEN_SIZE];
	size_t drops, resizes, stalls, releases;
};

static uint32_t pick(struct soak *soak, uint32_t count)
{
	soak->random = soak->random * UINT64_C(6364136223846793005) + 1442695040888963407U;
	return (uint32_t)(soak->random >> 33) % count;
}

static size_t size_of(const struct gembuf_region *region)
{
	return (size_t)(region->row_bytes * region->rows);
}

/* ---- Clients */

static void import_memory(struct surface *surface)
{
	surface->width = 1 + pick(surface->soak, MOST_WIDTH);
	surface->height = 1 + pick(surface->soak, MOST_HEIGHT);
	surface->pixels = mmap(NULL, surface->file_size, PROT_READ | PROT_WRITE, MAP_SHARED,
			       surface->fd, 0);
	expect(surface->pixels != MAP_FAILED);
	expect_ok(gembuf_buffer_import(test_device(), surface->fd, 0, WHOLE, GEMBUF_USAGE_COPY_SRC,
				       0, &surface->buffer));
}

static void open_memory(struct surface *surface)
{
	surface->file_size = (size_t)MOST_WIDTH * MOST_HEIGHT;
	surface->fd = surface->uses_dmabuf ? open_dmabuf(surface->file_size) :
					     open_memfd(surface->file_size);
	import_memory(surface);
}

static void close_memory(struct surface *surface)
{
	gembuf_buffer_unref(surface->buffer);
	munmap(surface->pixels, surface->file_size);
	close(surface->fd);
	surface->commit = NULL;
}

static void connect_client(struct soak *soak, struct surface *surface)
{
	const bool uses_dmabuf = pick(soak, 2);
	const bool uses_timeline = pick(soak, 2);

	*surface = (struct surface){ .soak = soak, .uses_dmabuf = uses_dmabuf && have_vgem() };
	if (uses_timeline && have_timelines())
		expect_ok(gembuf_timeline_create(test_device(), &surface->timeline));
	open_memory(surface);
}

static void release(struct surface *surface)
{
	expect_eq(surface->commit->state, COMMIT_DRAWN);
	memset(surface->pixels, 0, size_of(&surface->commit->region));
	surface->commit = NULL;
	surface->soak->releases++;
}

static void on_released(int status, void *user_data)
{
	const struct commit *commit = user_data;

	if (commit->surface->commit == commit) {
		expect_ok(status);
		release(commit->surface);
	} else {
		expect_result(status, -ECANCELED);
	}
}

static void look_at_release_point(struct surface *surface)
{
	if (surface->commit && surface->timeline && query_point(surface->timeline) > surface->point)
		release(surface);
}

static void draw(struct commit *commit)
{
	struct surface *surface = commit->surface;

	fill_pattern(surface->pixels, size_of(&commit->region), commit->seed);
	commit->state = COMMIT_DRAWN;
	if (surface->timeline)
		expect_ok(gembuf_timeline_signal(surface->timeline, surface->point));
	else
		fence_close(&surface->fence);
}

static void await_drawing(struct surface *surface)
{
	if (surface->timeline) {
		surface->point += 2;
		expect_ok(gembuf_buffer_wait_point(surface->buffer, WRITER, surface->timeline,
						   surface->point));
	} else {
		fence_open_eventfd(&surface->fence);
		expect_ok(gembuf_buffer_wait_fence(surface->buffer, WRITER, surface->fence.fd));
	}
}

static void commit_surface(struct soak *soak, struct surface *surface)
{
	struct commit *commit = &soak->commits[soak->commit_count++];
	const uint32_t x = pick(soak, SCREEN_WIDTH - surface->width + 1);
	const uint32_t y = pick(soak, SCREEN_HEIGHT - surface->height + 1);
	const bool stalls = pick(soak, 100) == 0;

	*commit = (struct commit){
		.region = {
			.source_pitch = surface->width,
			.destination_offset = y * SCREEN_WIDTH + x,
			.destination_pitch = SCREEN_WIDTH,
			.row_bytes = surface->width,
			.rows = surface->height,
		},
		.seed = (uint32_t)soak->commit_count,
		.surface = surface,
		.ready_frame = soak->frame + pick(soak, stalls ? 3 * FRAMES_IN_FLIGHT : 2),
	};
	surface->commit = commit;
	soak->stalls += stalls;

	await_drawing(surface);
	if (pick(soak, 2))
		draw(commit);
	expect_ok(gembuf_queue_copy_regions(test_queue(), surface->buffer, soak->screen,
					    &commit->region, 1));
	if (surface->timeline)
		expect_ok(gembuf_buffer_signal_point(surface->buffer, WRITER, surface->timeline,
						     surface->point + 1));
	else
		expect_ok(gembuf_buffer_on_idle(surface->buffer, on_released, commit));
}

/* As wl_shm does, by growing the file; or with new memory, while the old is still to be shown. */
static void resize(struct surface *surface)
{
	struct gembuf_buffer *old = surface->buffer;

	if (surface->commit && (surface->commit->state == COMMIT_DRAWING || surface->timeline))
		return;

	surface->soak->resizes++;
	if (surface->commit || surface->uses_dmabuf) {
		close_memory(surface);
		open_memory(surface);
		return;
	}
	munmap(surface->pixels, surface->file_size);
	surface->file_size += PAGE;
	expect_eq(ftruncate(surface->fd, (off_t)surface->file_size), 0);
	import_memory(surface);
	gembuf_buffer_unref(old);
}

/* All commits write the screen, so one that is still being drawn holds up all later ones. */
static bool is_surely_parked(const struct soak *soak, const struct commit *commit)
{
	for (const struct commit *other = &soak->commits[soak->shown_count]; other <= commit;
	     other++) {
		if (other->state == COMMIT_DRAWING)
			return true;
	}
	return false;
}

static void disconnect_client(struct soak *soak, struct surface *surface)
{
	struct commit *commit = surface->commit;
	const int dropped = gembuf_buffer_abandon(surface->buffer);

	/* A copy that a fence has just released may or may not have had its turn. */
	expect_at_least(dropped, commit && is_surely_parked(soak, commit));
	expect_at_most(dropped, commit && commit >= &soak->commits[soak->shown_count]);
	if (commit && commit->state == COMMIT_DRAWING && !surface->timeline)
		close(surface->fence.fd);
	if (commit && dropped > 0) {
		commit->state = COMMIT_DROPPED;
		soak->drops++;
		if (surface->timeline)
			await_point(surface->timeline, surface->point + 1);
	}
	gembuf_timeline_unref(surface->timeline);
	close_memory(surface);
}

static void replace_client(struct soak *soak, struct surface *surface)
{
	disconnect_client(soak, surface);
	connect_client(soak, surface);
}

/* ---- The compositor */

static void take_event(struct soak *soak)
{
	struct surface *surface = &soak->surfaces[pick(soak, CLIENTS)];
	const uint32_t event = pick(soak, 20);

	look_at_release_point(surface);
	if (event == 0)
		replace_client(soak, surface);
	else if (event < 3)
		resize(surface);
	else if (!surface->commit)
		commit_surface(soak, surface);
}

static void let_clients_draw(struct soak *soak)
{
	/* Newest first, so that fences signal against the order of the work. */
	for (size_t i = soak->commit_count; i-- > soak->shown_count;) {
		struct commit *commit = &soak->commits[i];

		if (commit->state == COMMIT_DRAWING && commit->ready_frame <= soak->frame)
			draw(commit);
	}
}

static void start_frame(struct soak *soak, struct frame *frame)
{
	frame->commit_count = soak->commit_count;
	frame->outcome = (struct outcome){ 0 };
	copy_all(soak->screen, frame->readback);
	expect_ok(gembuf_buffer_map_async(frame->readback, GEMBUF_MAP_READ, 0, WHOLE,
					  record_outcome, &frame->outcome));
}

/* Clients that still hold the frame up have had their time. */
static void finish_frame(struct soak *soak, struct frame *frame)
{
	uint8_t pixels[MOST_WIDTH * MOST_HEIGHT];

	for (size_t i = soak->shown_count; i < frame->commit_count; i++) {
		if (soak->commits[i].state == COMMIT_DRAWING) {
			expect_eq(frame->outcome.calls, 0);
			replace_client(soak, soak->commits[i].surface);
		}
	}
	expect_ok(await(&frame->outcome));

	for (; soak->shown_count < frame->commit_count; soak->shown_count++) {
		const struct commit *commit = &soak->commits[soak->shown_count];

		fill_pattern(pixels, size_of(&commit->region), commit->seed);
		if (commit->state == COMMIT_DRAWN)
			apply_regions(soak->model, pixels, &commit->region, 1);
	}
	expect_bytes(get_const_range(frame->readback, 0, SCREEN_SIZE), soak->model, SCREEN_SIZE);
	gembuf_buffer_unmap(frame->readback);
}

static void composite(struct soak *soak, size_t frames)
{
	for (soak->frame = 0; soak->frame < frames + FRAMES_IN_FLIGHT; soak->frame++) {
		struct frame *frame = &soak->frames[soak->frame % FRAMES_IN_FLIGHT];

		test_context("frame %u", soak->frame);
		if (soak->frame >= FRAMES_IN_FLIGHT)
			finish_frame(soak, frame);
		if (soak->frame >= frames)
			continue;

		for (size_t i = 0; i < EVENTS_PER_FRAME; i++)
			take_event(soak);
		start_frame(soak, frame);
		let_clients_draw(soak);
		expect_at_least(gembuf_device_dispatch(test_device(), 0), 0);
	}
}

/* Another part of the program, with a buffer of its own. */
static void *draw_cursor(void *buffer)
{
	for (uint32_t i = 0; i < test_scaled(FRAMES); i++) {
		write_bytes(buffer, 0, &i, sizeof(i));
		map_all(buffer, GEMBUF_MAP_READ);
		expect_bytes(get_const_range(buffer, 0, sizeof(i)), &i, sizeof(i));
		gembuf_buffer_unmap(buffer);
	}
	return NULL;
}

static void join_cursor(void *thread)
{
	if (*(pthread_t *)thread)
		join_thread(*(pthread_t *)thread);
	*(pthread_t *)thread = 0;
}

static void play(struct soak *soak, struct gembuf_buffer *cursor)
{
	pthread_t *thread = test_alloc(sizeof(*thread));

	for (size_t i = 0; i < CLIENTS; i++)
		connect_client(soak, &soak->surfaces[i]);
	*thread = start_thread(draw_cursor, cursor);
	test_defer(join_cursor, thread);

	composite(soak, test_scaled(FRAMES));
	join_cursor(thread);
	for (size_t i = 0; i < CLIENTS; i++)
		disconnect_client(soak, &soak->surfaces[i]);
	expect_ok(await(request_work_done()));
	finish_work();
}

TEST(every_frame_is_right_and_nothing_stays_behind)
{
	struct soak *soak = test_alloc(sizeof(*soak));
	struct gembuf_buffer *cursor = make_buffer(8, USAGE_READBACK, 0);

	limit_resource(RLIMIT_NOFILE, 2048);
	soak->random = 1;
	soak->screen = make_buffer(SCREEN_SIZE, USAGE_COPY, 0);
	for (size_t i = 0; i < FRAMES_IN_FLIGHT; i++)
		soak->frames[i].readback = make_buffer(SCREEN_SIZE, USAGE_READBACK, 0);
	finish_work();

	const size_t descriptors = count_descriptors();
	const uint64_t mapped = shared_mapping_bytes();
	const uint64_t held = test_stat(GEMBUF_STAT_MEMORY_HELD);
	const uint64_t staging = test_stat(GEMBUF_STAT_STAGING_HELD);

	play(soak, cursor);
	expect(soak->drops > 0 && soak->resizes > 0 && soak->stalls > 0 && soak->releases > 0);

	/* Some staging stays warm. */
	const uint64_t warm = test_stat(GEMBUF_STAT_STAGING_HELD) - staging;

	expect_at_most(count_descriptors(), descriptors);
	expect_at_most(shared_mapping_bytes(), mapped + warm);
	expect_at_most(test_stat(GEMBUF_STAT_MEMORY_HELD), held + warm);
	expect_eq(test_stat(GEMBUF_STAT_BYTES_PARKED), 0);
}
