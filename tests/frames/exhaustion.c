/* SPDX-License-Identifier: MIT */
/* What blits, imports and pools need from the system, and that doing without changes nothing. */
#include "robust/inject.h"
#include "steps.h"

#include <drm_fourcc.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "frames/pixels.h"

#define SIDE 600
#define SIZE ((size_t)SIDE * SIDE * 3 / 2)
#define RESOURCES (CALL_HEAP | CALL_MMAP | CALL_DESCRIPTOR)

/* Fails all calls of these kinds after that many, since the library outlives a single failure. */
static void arm(unsigned int kinds, uint64_t spared)
{
	test_context("after %u calls", (unsigned int)spared);
	inject_arm((struct fault_plan){ .kinds = kinds, .spared = spared, .lasting = true });
}

/* Ends the injection, and says whether the call was refused for its sake. */
static bool was_refused(int result)
{
	inject_heal();
	if (result == 0)
		return false;
	expect(inject_report().failures > 0 && (result == -ENOMEM || result == -EMFILE));
	return true;
}

static struct gembuf_frame frame_in(struct gembuf_buffer *buffer, void *data)
{
	struct gembuf_layout layout;
	struct gembuf_frame frame;

	expect_ok(gembuf_layout_compute(DRM_FORMAT_NV12, DRM_FORMAT_MOD_LINEAR, SIDE, SIDE, 1, 1,
					&layout));
	expect_ok(gembuf_frame_from_layout(&layout, buffer, data, &frame));
	return frame;
}

static void scroll_until_it_works(const struct gembuf_box *boxes, size_t count)
{
	uint8_t *pixels = make_pattern(SIZE, 1);
	uint8_t *wanted = memcpy(test_alloc(SIZE), pixels, SIZE);
	struct gembuf_buffer *buffer = make_buffer_with(pixels, SIZE, USAGE_ALL,
							GEMBUF_BUFFER_SHARED);
	const struct gembuf_frame screen = frame_in(buffer, NULL);
	const struct gembuf_frame before = frame_in(NULL, pixels);
	const struct gembuf_frame after = frame_in(NULL, wanted);
	/* While the blit is parked, nothing else allocates on its behalf. */
	struct fence *fence = block_for_ever(buffer);
	uint64_t spared = 0;

	do {
		expect_eq(test_stat(GEMBUF_STAT_BYTES_PARKED), 0);
		arm(CALL_HEAP, spared++);
	} while (
		was_refused(gembuf_queue_blit(test_queue(), &screen, &screen, 1, 1, boxes, count)));
	expect_at_least(spared, 5);

	fence_signal(fence);
	model_blit(&before, &after, 1, 1, boxes, count);
	expect_contents(buffer, 0, wanted, SIZE);
}

TEST(a_blit_without_memory_moves_nothing)
{
	struct gembuf_box boxes[SIDE];

	inject_reset_later();
	/* For the bitmap, the sweep, and the merge by width. */
	for (int32_t i = 0; i < SIDE; i++)
		boxes[i] = (struct gembuf_box){ i * 37 % 200, i * 53 % 190, 3, 3 };
	scroll_until_it_works(boxes, SIDE);
	for (int32_t i = 0; i < SIDE; i++)
		boxes[i] = (struct gembuf_box){ i * 37 % 200, i * 53 % SIDE, 300, 2 };
	scroll_until_it_works(boxes, SIDE / 2);
	for (int32_t i = 0; i < SIDE; i++)
		boxes[i] = i % 2 ? (struct gembuf_box){ i - 1, 0, 1, SIDE } :
				   (struct gembuf_box){ 0, i, SIDE, 1 };
	if (test_scaled(10) == 10)
		scroll_until_it_works(boxes, SIDE);
}

TEST_IF(a_few_boxes_need_no_heap, writes_are_direct)
{
	const struct gembuf_frame from = frame_in(NULL, make_pattern(SIZE, 1));
	const struct gembuf_frame to = frame_in(make_buffer(SIZE, USAGE_COPY, 0), NULL);
	struct gembuf_box boxes[16];

	for (int32_t i = 0; i < 16; i++)
		boxes[i] = (struct gembuf_box){ 150 - 9 * i, 3, 20, 20 };
	expect_ok(gembuf_queue_blit(test_queue(), &from, &to, 0, 0, NULL, 0));
	finish_work();

	const uint64_t calls = inject_calls(RESOURCES);

	for (size_t count = 1; count <= ARRAY_SIZE(boxes); count++)
		expect_ok(gembuf_queue_blit(test_queue(), &from, &to, 0, 0, boxes, count));
	expect_eq(inject_calls(RESOURCES), calls);
}

TEST(a_failed_import_of_a_pool_or_wrap_holds_nothing)
{
	const int pool = keep_fd(memfd_create("pool", MFD_CLOEXEC));
	uint8_t *pixels = make_pattern(4096, 1);
	struct outcome *released = make_outcome();
	struct gembuf_buffer *imported = NULL;
	struct gembuf_buffer *wrapped = NULL;
	uint64_t spared = 0;

	inject_reset_later();
	expect_eq(ftruncate(pool, 8192), 0);

	const size_t descriptors = count_descriptors();

	do {
		expect_soon(count_descriptors() <= descriptors);
		arm(RESOURCES, spared++);
	} while (was_refused(
		gembuf_buffer_import(test_device(), pool, 9, 4096, USAGE_COPY, 0, &imported)));
	expect_at_least(spared, 5);
	keep_buffer(imported);

	spared = 0;
	do
		arm(RESOURCES, spared++);
	while (was_refused(gembuf_buffer_wrap(test_device(), pixels, 4096, USAGE_COPY,
					      record_outcome, released, &wrapped)));
	expect_at_least(spared, 2);

	copy_all(keep_buffer(wrapped), imported);
	expect_contents(imported, 0, pixels, 4096);
	expect(stays_pending(released));
	gembuf_buffer_destroy(wrapped);
	expect_ok(await(released));
}

static void drop_pool(void *pool)
{
	gembuf_pool_unref(pool);
}

TEST(a_pool_grows_by_all_or_none)
{
	struct gembuf_pool *pool = NULL;
	uint64_t spared = 0;
	size_t index;

	inject_reset_later();
	expect_ok(gembuf_pool_create(test_device(), 64, USAGE_COPY, 0, 1, &pool));
	test_defer(drop_pool, pool);
	expect_ok(gembuf_pool_take(pool, 0, &index));
	do {
		expect(!gembuf_pool_get_buffer(pool, 1));
		expect_result(gembuf_pool_take(pool, 0, &index), -ETIME);
		arm(CALL_HEAP, spared++);
	} while (was_refused(gembuf_pool_grow(pool, 3)));
	expect_at_least(spared, 4);

	for (size_t i = 0; i < 3; i++)
		expect_ok(gembuf_pool_take(pool, 0, &index));
	expect_result(gembuf_pool_take(pool, 0, &index), -ETIME);
}
