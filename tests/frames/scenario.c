/* SPDX-License-Identifier: MIT */
#include "frames/scenario.h"

#include <drm_fourcc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "frames/pixels.h"
#include "harness.h"

#define MAX_WIDTH 40
#define MAX_HEIGHT 20
#define MAX_BOXES 80
/* Holds the largest frame with its padding, from any start that make_frame() chooses. */
#define STORE_SIZE 8192
#define POOL_OFFSET 3
#define ALIAS_OFFSET 1001

/* Where a plane can lie. POOL and ALIAS are overlapping imports of one unsealed file. */
enum store {
	PRIVATE,
	SHARED,
	WRAPPED,
	POOL,
	ALIAS,
	CALLER,
	STORE_COUNT,
};

/* All but the last are buffers. */
#define BUFFER_COUNT CALLER

/* What each store should hold. ALIAS begins inside POOL. */
struct contents {
	uint8_t bytes[STORE_COUNT * STORE_SIZE];
};

struct scenario {
	const uint8_t *choices;
	size_t choices_left;
	struct scenario_counts *counts;
	struct gembuf_device *device;
	struct gembuf_queue *queue;
	struct gembuf_buffer *buffers[BUFFER_COUNT];
	struct gembuf_buffer *readback;
	struct fence fence; /* its fd is -1 while there is none */
	uint64_t bytes_due; /* what the statistics should add up to */
	bool bytes_known;
	struct contents now;
	struct contents before;
	uint8_t wrapped[1 + STORE_SIZE];
	uint8_t caller[STORE_SIZE];
};

struct blit {
	struct gembuf_frame source;
	struct gembuf_frame destination;
	int32_t x;
	int32_t y;
	struct gembuf_box boxes[MAX_BOXES];
	const struct gembuf_box *damage;
	size_t count;
};

/* ---- Choices ---- */

static uint32_t choose(struct scenario *scenario, uint32_t count)
{
	if (scenario->choices_left == 0)
		return 0;
	scenario->choices_left--;
	return *scenario->choices++ % count;
}

static bool one_in(struct scenario *scenario, uint32_t count)
{
	return choose(scenario, count) == count - 1;
}

/* Mostly from `low` to under `high`, and now and then at an end of the type. */
static int32_t choose_number(struct scenario *scenario, int32_t low, int32_t high)
{
	const int32_t number = (int32_t)choose(scenario, 256);

	if (number >= 250)
		return INT32_MAX - (number - 250) * 7;
	if (number >= 248)
		return INT32_MIN + number - 248;
	return low + number % (high - low);
}

static void set_store(struct scenario *scenario, struct gembuf_plane *plane, enum store store)
{
	plane->buffer = store == CALLER ? NULL : scenario->buffers[store];
	plane->data = store == CALLER ? scenario->caller : NULL;
}

static struct gembuf_frame make_frame(struct scenario *scenario, uint32_t format,
				      uint32_t store_count)
{
	const struct shape shape = shape_of(format);
	const enum store first = choose(scenario, store_count);
	const bool is_split = one_in(scenario, 3);
	struct gembuf_frame frame = { .format = format, .plane_count = shape.plane_count };
	uint64_t start = choose(scenario, 256);

	frame.width = 1 + choose(scenario, MAX_WIDTH);
	frame.height = 1 + choose(scenario, MAX_HEIGHT);
	for (size_t i = 0; i < shape.plane_count; i++) {
		const struct block *block = &shape.blocks[i];
		const uint64_t row_bytes = blocks_across(block, frame.width) * block->bytes;
		const uint64_t pitch = row_bytes / shape.pitches +
				       (one_in(scenario, 3) ? 0 : choose(scenario, 32));
		const uint64_t last_row = (blocks_down(block, frame.height) - 1) * shape.pitches *
					  pitch;
		const bool is_flipped = one_in(scenario, 4);
		enum store store = is_split && i > 0 ? choose(scenario, store_count) : first;

		/* Planes of one frame in two imports could overlap unseen. */
		if (store == POOL || store == ALIAS)
			store = first == ALIAS ? ALIAS : POOL;
		set_store(scenario, &frame.planes[i], store);
		frame.planes[i].offset = start + (is_flipped ? last_row : 0);
		frame.planes[i].pitch = is_flipped ? -(int64_t)pitch : (int64_t)pitch;
		start += last_row + row_bytes + choose(scenario, 8);
	}
	expect_at_most(start, STORE_SIZE);
	return frame;
}

static bool is_in_buffers(const struct gembuf_frame *frame)
{
	for (size_t i = 0; i < frame->plane_count; i++) {
		if (!frame->planes[i].buffer)
			return false;
	}
	return true;
}

static void spoil(struct scenario *scenario, struct gembuf_frame *frame)
{
	struct gembuf_plane *plane = &frame->planes[choose(scenario, frame->plane_count)];
	const uint32_t field = choose(scenario, 7);
	const uint32_t bit = choose(scenario, 128);
	/* Small changes often leave a frame valid. */
	const uint64_t change = (UINT64_C(1) << (bit < 64 ? bit : bit % 14)) - choose(scenario, 2);

	if (field == 0)
		plane->offset += change;
	else if (field == 1)
		plane->offset -= change;
	else if (field == 2)
		plane->pitch = (int64_t)((uint64_t)plane->pitch + change);
	else if (field == 3)
		plane->pitch = (int64_t)((uint64_t)plane->pitch - change);
	else if (field == 4)
		frame->width += (uint32_t)change;
	else if (field == 5)
		frame->height += (uint32_t)change;
	else
		frame->plane_count = bit % (GEMBUF_MAX_PLANES + 2);
}

static void choose_damage(struct scenario *scenario, struct blit *blit)
{
	static const size_t counts[] = { 0, 1, 1, 2, 3, 5, 9, MAX_BOXES };
	const int32_t reach = one_in(scenario, 2) ? 6 : MAX_WIDTH;

	blit->count = counts[choose(scenario, ARRAY_SIZE(counts))];
	blit->damage = blit->count > 0 ? blit->boxes : NULL;
	for (size_t i = 0; i < blit->count; i++) {
		blit->boxes[i].x = choose_number(scenario, -4, MAX_WIDTH / 2);
		blit->boxes[i].y = choose_number(scenario, -4, MAX_HEIGHT / 2);
		blit->boxes[i].width = choose_number(scenario, -1, reach);
		blit->boxes[i].height = choose_number(scenario, -1, reach);
	}
}

/* How many pixels in a row no position may split. */
static int32_t group_of(const struct shape *shape)
{
	const uint32_t first = shape->blocks[0].width;
	const uint32_t last = shape->blocks[shape->plane_count - 1].width;

	return (int32_t)(first > 1 && last > first ? last : first);
}

static void choose_blit(struct scenario *scenario, uint32_t format, struct blit *blit)
{
	const struct shape shape = shape_of(format);

	blit->destination = make_frame(scenario, format, BUFFER_COUNT);
	blit->source = one_in(scenario, 5) ? blit->destination :
					     make_frame(scenario, format, STORE_COUNT);
	blit->x = one_in(scenario, 4) ? 0 : choose_number(scenario, -7, 9);
	blit->y = choose_number(scenario, -4, 6);
	if (!one_in(scenario, 8)) {
		blit->x -= blit->x % group_of(&shape);
		blit->y -= blit->y % (int32_t)shape.pitches;
	}
	choose_damage(scenario, blit);

	/* Nobody can check the bounds of the caller's memory. */
	if (one_in(scenario, 10))
		spoil(scenario, &blit->destination);
	if (one_in(scenario, 10) && is_in_buffers(&blit->source))
		spoil(scenario, &blit->source);
}

/* ---- The model ---- */

enum verdict {
	VALID,
	/* Planes of the destination are entwined, but share no byte. */
	EITHER,
	INVALID,
};

/* Marks a plane's bytes. False if they leave the store. */
static bool mark_plane(const struct gembuf_frame *frame, const struct shape *shape, size_t index,
		       uint8_t *marks)
{
	const struct gembuf_plane *plane = &frame->planes[index];
	const uint64_t bytes = blocks_across(&shape->blocks[index], frame->width) *
			       shape->blocks[index].bytes;
	const uint64_t rows = blocks_down(&shape->blocks[index], frame->height);
	const uint64_t pitch = plane->pitch < 0 ? -(uint64_t)plane->pitch : (uint64_t)plane->pitch;
	uint64_t at = plane->offset;

	if (pitch < bytes / shape->pitches || (rows > 1 && pitch > STORE_SIZE))
		return false;
	for (uint64_t row = 0; row < rows; row++, at += (uint64_t)plane->pitch * shape->pitches) {
		if (at > STORE_SIZE || bytes > STORE_SIZE - at)
			return false;
		memset(marks + at, 1, (size_t)bytes);
	}
	return true;
}

static enum verdict compare_marks(const uint8_t *a, const uint8_t *b)
{
	size_t changes = 0;
	int last = 0;

	for (size_t i = 0; i < STORE_SIZE; i++) {
		const int mark = a[i] - b[i];

		if (a[i] && b[i])
			return INVALID;
		if (mark != 0 && mark != last) {
			changes++;
			last = mark;
		}
	}
	return changes > 2 ? EITHER : VALID;
}

static enum verdict judge_frame(const struct gembuf_frame *frame, bool is_destination)
{
	const struct shape shape = shape_of(frame->format);
	uint8_t marks[GEMBUF_MAX_PLANES][STORE_SIZE] = { 0 };
	enum verdict verdict = VALID;

	if (frame->width == 0 || frame->height == 0 || frame->plane_count != shape.plane_count)
		return INVALID;
	for (size_t i = 0; i < shape.plane_count; i++) {
		if (!mark_plane(frame, &shape, i, marks[i]))
			return INVALID;
		for (size_t j = 0; is_destination && j < i; j++) {
			const enum verdict pair = frame->planes[i].buffer ==
								  frame->planes[j].buffer ?
							  compare_marks(marks[i], marks[j]) :
							  VALID;

			verdict = pair > verdict ? pair : verdict;
		}
	}
	return verdict;
}

static enum verdict judge(const struct blit *blit)
{
	const struct shape shape = shape_of(blit->source.format);

	if (blit->x % group_of(&shape) != 0 || blit->y % (int32_t)shape.pitches != 0 ||
	    judge_frame(&blit->source, false) == INVALID)
		return INVALID;
	return judge_frame(&blit->destination, true);
}

static uint8_t *store_in(struct contents *contents, enum store store)
{
	if (store == ALIAS)
		return contents->bytes + POOL * STORE_SIZE + ALIAS_OFFSET - POOL_OFFSET;
	return contents->bytes + store * STORE_SIZE;
}

static enum store store_of(const struct scenario *scenario, const struct gembuf_plane *plane)
{
	enum store store = 0;

	while (store < BUFFER_COUNT && scenario->buffers[store] != plane->buffer)
		store++;
	return store;
}

/* Returns a bit for each object that the frame lies in. */
static unsigned int move_into(const struct scenario *scenario, struct gembuf_frame *frame,
			      struct contents *contents)
{
	unsigned int objects = 0;

	for (size_t i = 0; i < frame->plane_count; i++) {
		const enum store store = store_of(scenario, &frame->planes[i]);

		frame->planes[i].data = store_in(contents, store);
		objects |= 1U << (store == ALIAS ? POOL : store);
	}
	return objects;
}

/* Blits ones onto zeros, and counts them. */
static size_t count_written(const struct scenario *scenario, struct blit blit)
{
	struct contents *ones = malloc(sizeof(*ones));
	struct contents *zeros = calloc(1, sizeof(*zeros));
	size_t count = 0;

	expect(ones && zeros);
	memset(ones, 1, sizeof(*ones));
	move_into(scenario, &blit.source, ones);
	move_into(scenario, &blit.destination, zeros);
	model_blit(&blit.source, &blit.destination, blit.x, blit.y, blit.damage, blit.count);
	for (size_t i = 0; i < sizeof(zeros->bytes); i++)
		count += zeros->bytes[i];
	free(ones);
	free(zeros);
	return count;
}

static void apply(struct scenario *scenario, struct blit blit)
{
	const unsigned int read = move_into(scenario, &blit.source, &scenario->before);
	const unsigned int written = move_into(scenario, &blit.destination, &scenario->now);

	scenario->before = scenario->now;
	model_blit(&blit.source, &blit.destination, blit.x, blit.y, blit.damage, blit.count);
	scenario->bytes_due += count_written(scenario, blit);
	/* A move within one object may be copied twice. */
	if (read & written) {
		scenario->bytes_known = false;
		scenario->counts->in_one_object++;
	}
	scenario->counts->accepted++;
	scenario->counts->behind_fence += scenario->fence.fd >= 0;
}

/* ---- The library ---- */

static uint64_t bytes_moved(const struct scenario *scenario)
{
	return gembuf_device_get_stat(scenario->device, GEMBUF_STAT_BYTES_DIRECT) +
	       gembuf_device_get_stat(scenario->device, GEMBUF_STAT_BYTES_STAGED) +
	       gembuf_device_get_stat(scenario->device, GEMBUF_STAT_BYTES_COPIED);
}

static void fill_caller(struct scenario *scenario, uint32_t seed)
{
	fill_pattern(scenario->caller, STORE_SIZE, seed);
	memcpy(store_in(&scenario->now, CALLER), scenario->caller, STORE_SIZE);
}

static void try_blit(struct scenario *scenario, uint32_t format)
{
	struct blit blit;

	test_context("%.4s with %zu bytes left", (const char *)&format, scenario->choices_left);
	choose_blit(scenario, format, &blit);

	const enum verdict verdict = judge(&blit);
	const int result = gembuf_queue_blit(scenario->queue, &blit.source, &blit.destination,
					     blit.x, blit.y, blit.damage, blit.count);

	if (verdict == VALID)
		expect_ok(result);
	if (result == 0) {
		expect(verdict != INVALID);
		apply(scenario, blit);
	} else {
		expect(result == -EINVAL || result == -EOVERFLOW);
		scenario->counts->refused++;
	}
	fill_caller(scenario, (uint32_t)scenario->choices_left);
}

static void compare_buffers(struct scenario *scenario)
{
	const void *bytes = NULL;

	if (scenario->fence.fd >= 0)
		fence_close(&scenario->fence);
	expect_ok(gembuf_queue_wait_idle(scenario->queue, PATIENCE));
	if (scenario->bytes_known) {
		expect_eq(bytes_moved(scenario), scenario->bytes_due);
		scenario->counts->counted_once++;
	}

	for (enum store store = 0; store < BUFFER_COUNT; store++)
		expect_ok(gembuf_queue_copy_buffer(scenario->queue, scenario->buffers[store], 0,
						   scenario->readback, store * STORE_SIZE,
						   STORE_SIZE));
	expect_ok(gembuf_buffer_map(scenario->readback, GEMBUF_MAP_READ, 0, GEMBUF_WHOLE_SIZE,
				    PATIENCE));
	expect_ok(gembuf_buffer_get_const_mapped_range(scenario->readback, 0, GEMBUF_WHOLE_SIZE,
						       &bytes));
	for (enum store store = 0; store < BUFFER_COUNT; store++)
		expect_bytes((const uint8_t *)bytes + store * STORE_SIZE,
			     store_in(&scenario->now, store), STORE_SIZE);
	gembuf_buffer_unmap(scenario->readback);

	scenario->bytes_due = bytes_moved(scenario);
	scenario->bytes_known = true;
}

static void make_buffers(struct scenario *scenario)
{
	struct gembuf_device *device = scenario->device;
	struct gembuf_buffer **buffers = scenario->buffers;
	const int pool = memfd_create("pool", MFD_CLOEXEC);

	expect_eq(ftruncate(pool, ALIAS_OFFSET + STORE_SIZE), 0);
	expect_ok(gembuf_buffer_create(device, STORE_SIZE, USAGE_COPY, 0, &buffers[PRIVATE]));
	expect_ok(gembuf_buffer_create(device, STORE_SIZE, USAGE_COPY, GEMBUF_BUFFER_SHARED,
				       &buffers[SHARED]));
	expect_ok(gembuf_buffer_wrap(device, scenario->wrapped + 1, STORE_SIZE, USAGE_COPY, NULL,
				     NULL, &buffers[WRAPPED]));
	expect_ok(gembuf_buffer_import(device, pool, POOL_OFFSET, STORE_SIZE, USAGE_COPY, 0,
				       &buffers[POOL]));
	expect_ok(gembuf_buffer_import(device, pool, ALIAS_OFFSET, STORE_SIZE, USAGE_COPY, 0,
				       &buffers[ALIAS]));
	expect_ok(gembuf_buffer_create(device, BUFFER_COUNT * STORE_SIZE, USAGE_READBACK, 0,
				       &scenario->readback));
	close(pool);

	for (enum store store = 0; store < BUFFER_COUNT; store++) {
		const uint8_t *bytes = fill_pattern(store_in(&scenario->now, store), STORE_SIZE,
						    store);

		expect_ok(gembuf_queue_write_buffer(scenario->queue, buffers[store], 0, bytes,
						    STORE_SIZE));
	}
	fill_caller(scenario, CALLER);
}

void scenario_run(struct gembuf_device *device, size_t first_format, const uint8_t *bytes,
		  size_t size, struct scenario_counts *counts)
{
	const size_t formats = count_formats();
	struct scenario *scenario = calloc(1, sizeof(*scenario));

	expect(scenario && formats > 0);
	scenario->choices = bytes;
	scenario->choices_left = size;
	scenario->counts = counts;
	scenario->device = device;
	scenario->queue = gembuf_device_get_queue(device);
	scenario->fence.fd = -1;
	make_buffers(scenario);

	for (size_t turn = first_format; scenario->choices_left > 0; turn++) {
		if (scenario->fence.fd < 0 && one_in(scenario, 4)) {
			fence_open_eventfd(&scenario->fence);
			expect_ok(gembuf_buffer_wait_fence(
				scenario->buffers[choose(scenario, BUFFER_COUNT)],
				GEMBUF_ACCESS_WRITE, scenario->fence.fd));
		}
		try_blit(scenario, gembuf_get_format(turn % formats));
		if (one_in(scenario, 3))
			compare_buffers(scenario);
	}
	compare_buffers(scenario);

	for (enum store store = 0; store < BUFFER_COUNT; store++)
		gembuf_buffer_unref(scenario->buffers[store]);
	gembuf_buffer_unref(scenario->readback);
	free(scenario);
}
