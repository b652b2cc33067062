/* SPDX-License-Identifier: MIT */
/*
 * Blits through images. lavapipe has only the linear layout, which the pose lists under two
 * more modifiers. So the test can check each byte, and the library cannot touch one.
 */
#include <drm_fourcc.h>
#include <stdlib.h>
#include <string.h>

#include "frames/pixels.h"
#include "frames/scenario.h"
#include "vulkan/pose.h"

#define SIZE (64 * KIB)
#define WIDTH 50
#define HEIGHT 37
#define PLANE_SPACING (16 * KIB)
#define BOTH (GEMBUF_ACCESS_READ | GEMBUF_ACCESS_WRITE)

/* A buffer, and what it should hold. */
struct store {
	struct gembuf_buffer *buffer;
	uint8_t *model;
	size_t size;
};

static void use_tiling_device(uint32_t granularity)
{
	need_extension(VK_EXT_IMAGE_DRM_FORMAT_MODIFIER_EXTENSION_NAME);
	use_posing_device((struct pose){ .has_tiling = true, .granularity = granularity });
}

static struct store make_store(size_t size, bool is_dmabuf, uint32_t seed)
{
	struct store store = { .model = make_pattern(size, seed), .size = size };

	if (is_dmabuf) {
		const int fd = make_dmabuf(size);

		memcpy(map_descriptor(fd, size), store.model, size);
		store.buffer = import_all(fd, USAGE_COPY, 0);
	} else {
		store.buffer = make_buffer_with(store.model, size, USAGE_COPY, 0);
	}
	return store;
}

static struct gembuf_frame frame_in(const struct store *store, uint32_t format, uint64_t modifier)
{
	struct gembuf_frame frame = {
		.format = format,
		.width = WIDTH,
		.height = HEIGHT,
		.modifier = modifier,
		.plane_count = shape_of(format).plane_count,
	};

	for (size_t i = 0; i < frame.plane_count; i++)
		frame.planes[i] = (struct gembuf_plane){ store->buffer, store->model,
							 i * PLANE_SPACING,
							 frame.plane_count > 1 ? 256 : 512 };
	if (modifier == POSED_COMPRESSION)
		frame.planes[frame.plane_count++] = (struct gembuf_plane){ store->buffer, NULL,
									   48 * KIB, 128 };
	return frame;
}

static int try_blit(const struct gembuf_frame *from, const struct gembuf_frame *to)
{
	return gembuf_queue_blit(test_queue(), from, to, 0, 0, NULL, 0);
}

/* The planes' data are the models. The source's is read first. */
static void blit_both(struct gembuf_frame from, struct gembuf_frame to, int32_t x, int32_t y,
		      const struct gembuf_box *boxes, size_t count)
{
	const size_t size = from.planes[0].buffer ? gembuf_buffer_get_size(from.planes[0].buffer) :
						    SIZE;
	uint8_t *before = malloc(size);

	expect(before);
	memcpy(before, from.planes[0].data, size);

	const int result = gembuf_queue_blit(test_queue(), &from, &to, x, y, boxes, count);

	for (size_t i = from.plane_count; i-- > 0;) {
		if (from.planes[i].data == from.planes[0].data)
			from.planes[i].data = before;
	}
	model_blit(&from, &to, x, y, boxes, count);
	free(before);
	expect_ok(result);
}

static void expect_store(const struct store *store)
{
	expect_contents(store->buffer, 0, store->model, store->size);
}

static bool lists(uint32_t format, uint32_t access, uint64_t modifier)
{
	uint64_t modifiers[8];
	const int count = gembuf_device_get_modifiers(test_device(), format, access, modifiers,
						      ARRAY_SIZE(modifiers));

	expect_at_least(count, 1);
	expect_eq(gembuf_device_get_modifiers(test_device(), format, access, NULL, 0), count);
	for (int i = 0; i < count; i++) {
		if (modifiers[i] == modifier)
			return true;
	}
	return false;
}

static int32_t pick(unsigned int *seed, int32_t count)
{
	return (rand_r(seed) >> 4) % count;
}

/* Anywhere, at any pitch, either way up; or in the caller's memory. */
static struct gembuf_frame pick_linear(unsigned int *seed, const struct store *store,
				       uint32_t format)
{
	struct gembuf_frame frame = frame_in(store, format, DRM_FORMAT_MOD_LINEAR);

	for (size_t i = 0; i < frame.plane_count; i++) {
		struct gembuf_plane *plane = &frame.planes[i];

		if (pick(seed, 2))
			continue;
		plane->pitch = 400 + pick(seed, 9);
		plane->offset += (uint64_t)pick(seed, 9);
		if (pick(seed, 3) == 0) {
			plane->offset += (uint64_t)plane->pitch * (HEIGHT - 1);
			plane->pitch = -plane->pitch;
		}
	}
	return frame;
}

static void blit_at_random(unsigned int *seed, uint32_t format, const struct store *stores)
{
	const struct gembuf_frame frames[] = {
		frame_in(&stores[0], format, POSED_TILING),
		frame_in(&stores[1], format, POSED_COMPRESSION),
		pick_linear(seed, &stores[2], format),
		pick_linear(seed, &stores[3], format),
	};
	const int32_t tiled = pick(seed, 2);
	const int32_t other = pick(seed, ARRAY_SIZE(frames));
	const bool uploads = pick(seed, 2);
	const size_t count = (size_t)pick(seed, 5);
	const int32_t group = (int32_t)shape_of(format).blocks[0].width;
	struct gembuf_frame from = frames[uploads ? other : tiled];
	struct gembuf_box boxes[4];

	for (size_t i = 0; i < count; i++) {
		boxes[i].x = pick(seed, WIDTH) - 3;
		boxes[i].y = pick(seed, HEIGHT) - 3;
		boxes[i].width = pick(seed, WIDTH);
		boxes[i].height = pick(seed, HEIGHT);
	}
	if (from.modifier == DRM_FORMAT_MOD_LINEAR && pick(seed, 3) == 0) {
		for (size_t i = 0; i < from.plane_count; i++)
			from.planes[i].buffer = NULL;
	}

	const int32_t x = pick(seed, 2) * (pick(seed, 9) - 4) * group;
	const int32_t y = pick(seed, 9) - 4;

	blit_both(from, frames[uploads ? tiled : other], x, y, count ? boxes : NULL, count);
}

static void blit_every_format(uint32_t granularity)
{
	use_tiling_device(granularity);

	/* The last is one that only the CPU reaches. */
	struct store stores[] = { make_store(SIZE, true, 1),
				  make_store(SIZE, true, 2),
				  make_store(SIZE, false, 3),
				  { NULL, make_pattern(SIZE, 4), SIZE } };
	unsigned int seed = granularity;
	size_t formats = 0, planar = 0;

	expect_ok(gembuf_buffer_wrap(test_device(), make_pattern(SIZE, 4), SIZE, USAGE_COPY, NULL,
				     NULL, &stores[3].buffer));
	keep_buffer(stores[3].buffer);
	for (size_t i = 0; gembuf_get_format(i); i++) {
		const uint32_t format = gembuf_get_format(i);

		if (!lists(format, BOTH, POSED_TILING))
			continue;
		test_context("%.4s", (const char *)&format);
		formats++;
		planar += shape_of(format).plane_count > 1;
		for (size_t round = 0; round < test_scaled(80); round++)
			blit_at_random(&seed, format, stores);
		for (size_t j = 0; j < ARRAY_SIZE(stores); j++)
			expect_store(&stores[j]);
	}
	expect_at_least(formats - planar, 20);
	expect_at_least(planar, 14);
	expect_eq(accounts.acquires, accounts.releases);
	expect_eq(accounts.boxes_off_granules, 0);
}

TEST_IF(tiled_blits_match_the_model, engine_is_vulkan)
{
	blit_every_format(1);
}

TEST_IF(tiled_blits_keep_to_a_transfer_queues_granules, engine_is_vulkan)
{
	blit_every_format(16);
}

TEST_IF(the_planes_of_a_tiled_frame_may_lie_in_different_dmabufs, engine_is_vulkan)
{
	static const uint32_t formats[] = { DRM_FORMAT_NV12, DRM_FORMAT_P010, DRM_FORMAT_YVU420 };
	static const struct gembuf_box ragged = { 5, 3, 30, 21 };

	use_tiling_device(16);

	const struct store stores[] = { make_store(SIZE, true, 1), make_store(SIZE, true, 2),
					make_store(SIZE, true, 3), make_store(SIZE, false, 4),
					make_store(SIZE, false, 5) };

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		const struct gembuf_frame upload = frame_in(&stores[3], formats[i],
							    DRM_FORMAT_MOD_LINEAR);
		const struct gembuf_frame capture = frame_in(&stores[4], formats[i],
							     DRM_FORMAT_MOD_LINEAR);
		struct gembuf_frame tiled = frame_in(&stores[0], formats[i], POSED_TILING);
		struct gembuf_frame joined = frame_in(&stores[0], formats[i], POSED_COMPRESSION);

		for (size_t j = 1; j < tiled.plane_count; j++)
			tiled.planes[j] = joined.planes[j] =
				(struct gembuf_plane){ stores[j].buffer, stores[j].model, 0, 128 };
		blit_both(upload, tiled, 2, 2, &ragged, 1);
		blit_both(tiled, capture, 0, 0, NULL, 0);
		for (size_t j = 0; j < ARRAY_SIZE(stores); j++)
			expect_store(&stores[j]);
		expect_refusal(try_blit(&joined, &capture), -EOPNOTSUPP, "one dma-buf");
	}
	expect_eq(accounts.acquires, accounts.releases);
}

TEST_IF(a_frame_larger_than_the_bounce_buffer_goes_in_bands, engine_is_vulkan)
{
	use_tiling_device(16);

	const struct store tiled = make_store(2 * MIB, true, 1);
	const struct store linear = make_store(2 * MIB, false, 2);
	struct gembuf_frame frames[] = {
		frame_in(&linear, DRM_FORMAT_ABGR16161616, DRM_FORMAT_MOD_LINEAR),
		frame_in(&tiled, DRM_FORMAT_ABGR16161616, POSED_TILING),
	};

	for (size_t i = 0; i < ARRAY_SIZE(frames); i++) {
		frames[i].width = 1000;
		frames[i].height = 250;
		frames[i].planes[0].pitch = 8192 + (i == 0);
	}
	blit_both(frames[0], frames[1], 3, 1, NULL, 0);
	expect_store(&tiled);
}

TEST_IF(an_aligned_capture_is_one_copy_of_a_cached_image, engine_is_vulkan)
{
	use_tiling_device(1);

	const struct store tiled = make_store(SIZE, true, 1);
	const struct store linear = make_store(SIZE, false, 2);
	const struct gembuf_frame from = frame_in(&tiled, DRM_FORMAT_XRGB8888, POSED_COMPRESSION);
	const struct gembuf_frame to = frame_in(&linear, DRM_FORMAT_XRGB8888,
						DRM_FORMAT_MOD_LINEAR);

	finish_work();
	accounts.buffer_copies = accounts.acquires = accounts.releases = 0;
	for (size_t i = 0; i < 3; i++) {
		blit_both(from, to, 0, 0, NULL, 0);
		finish_work();
	}
	expect_eq(accounts.images_made, 1);
	expect_eq(accounts.image_copies, 3);
	expect_eq(accounts.buffer_copies, 0);
	expect(accounts.acquires == 3 && accounts.releases == 3);
	expect_store(&linear);
}

TEST_IF(images_are_few_and_go_with_their_buffer, engine_is_vulkan)
{
	use_tiling_device(1);

	const struct store tiled = make_store(SIZE, true, 1);
	const struct store linear = make_store(SIZE, false, 2);
	struct gembuf_frame from = frame_in(&tiled, DRM_FORMAT_R8, POSED_TILING);

	for (from.width = 1; from.width <= 12; from.width++) {
		blit_both(from, frame_in(&linear, DRM_FORMAT_R8, DRM_FORMAT_MOD_LINEAR), 0, 0, NULL,
			  0);
		finish_work();
	}
	expect_soon(accounts.images_made - accounts.images_destroyed <= 4);
	gembuf_buffer_destroy(tiled.buffer);
	expect_soon(accounts.images_destroyed == accounts.images_made);
	expect_store(&linear);
}

TEST_IF(a_tiled_blit_waits_for_fences_and_outlives_its_source, engine_is_vulkan)
{
	use_tiling_device(1);

	const struct store tiled = make_store(SIZE, true, 1);
	const struct store linear = make_store(SIZE, false, 2);
	struct gembuf_frame from = frame_in(&tiled, DRM_FORMAT_XRGB8888, POSED_TILING);
	struct fence *fence = block_for_ever(tiled.buffer);

	/* More than stay when they are idle. */
	for (from.height = 1; from.height <= 8; from.height++)
		blit_both(from, frame_in(&linear, DRM_FORMAT_XRGB8888, DRM_FORMAT_MOD_LINEAR),
			  (int32_t)from.height, 0, NULL, 0);
	gembuf_buffer_destroy(tiled.buffer);
	expect(stays_pending(request_idle(linear.buffer)));
	expect_eq(accounts.image_copies, 0);
	fence_signal(fence);
	expect_store(&linear);
}

TEST_IF(bad_tiled_frames_are_refused_during_the_call, engine_is_vulkan)
{
	use_tiling_device(1);

	const struct store tiled = make_store(SIZE, true, 1);
	const struct store other = make_store(SIZE, true, 2);
	const struct store private = make_store(SIZE, false, 3);
	const struct gembuf_frame good = frame_in(&tiled, DRM_FORMAT_XRGB8888, POSED_COMPRESSION);
	const struct gembuf_frame to = frame_in(&private, DRM_FORMAT_XRGB8888,
						DRM_FORMAT_MOD_LINEAR);
	struct gembuf_frame bad = good;

	bad.modifier = I915_FORMAT_MOD_Yf_TILED;
	expect_refusal(try_blit(&bad, &to), -EOPNOTSUPP, "0x0100000000000003", "list");
	bad = good;
	bad.plane_count = 1;
	expect_refusal(try_blit(&bad, &to), -EINVAL, "2 planes");
	bad.plane_count = GEMBUF_MAX_PLANES + 1;
	expect_refusal(try_blit(&bad, &to), -EINVAL, "planes");
	bad = good;
	bad.planes[1].buffer = other.buffer;
	expect_refusal(try_blit(&bad, &to), -EOPNOTSUPP, "auxiliary");
	bad = good;
	bad.planes[1].offset = SIZE;
	expect_refusal(try_blit(&bad, &to), -EINVAL, "plane 1", "leaves");
	bad = good;
	bad.planes[0].pitch = -512;
	expect_refusal(try_blit(&bad, &to), -EINVAL, "pitch");
	bad.planes[0].pitch = 4096;
	expect_refusal(try_blit(&bad, &to), -EINVAL, "leaves");
	/* Its last row fits, but not the padding that the driver counts. */
	bad.height = 2;
	bad.planes[0].pitch = 40 * KIB;
	expect_refusal(try_blit(&bad, &to), -EINVAL, "needs");
	bad = frame_in(&private, DRM_FORMAT_XRGB8888, POSED_TILING);
	expect_refusal(try_blit(&good, &bad), -EOPNOTSUPP, "dma-buf");
	expect_eq(accounts.image_copies, 0);
}

/* NVK does that. */
TEST_IF(an_offset_that_the_driver_ignores_is_refused, engine_is_vulkan)
{
	need_extension(VK_EXT_IMAGE_DRM_FORMAT_MODIFIER_EXTENSION_NAME);
	use_posing_device((struct pose){ .driver = VK_DRIVER_ID_MESA_RADV, .has_tiling = true });

	const struct store tiled = make_store(SIZE, true, 1);
	struct gembuf_frame frame = frame_in(&tiled, DRM_FORMAT_XRGB8888, POSED_TILING);

	expect_ok(try_blit(&frame, &frame));
	frame.planes[0].offset = 4096;
	expect_refusal(try_blit(&frame, &frame), -EOPNOTSUPP, "offset 0", "4096");
}

TEST(an_engine_without_images_gives_the_reason)
{
	struct gembuf_frame frame;
	uint64_t size = 0;

	expect_refusal(gembuf_device_compute_frame(other_device(), DRM_FORMAT_XRGB8888,
						   POSED_TILING, WIDTH, HEIGHT, &frame, &size),
		       -EOPNOTSUPP, "cpu engine", "linear");
	expect_ok(gembuf_device_compute_frame(test_device(), DRM_FORMAT_NV12, DRM_FORMAT_MOD_LINEAR,
					      WIDTH, HEIGHT, &frame, &size));
	expect(frame.plane_count == 2 && frame.planes[1].offset >= 256 * HEIGHT);
	expect_at_least(size, frame.planes[1].offset + 256 * (HEIGHT / 2) + WIDTH);
}

TEST_IF(linear_frames_go_through_images_on_request, engine_is_vulkan)
{
	struct scenario_counts counts = { 0 };

	need_extension(VK_EXT_IMAGE_DRM_FORMAT_MODIFIER_EXTENSION_NAME);
	test_setenv("GEMBUF_IMAGES", "1");
	test_setenv("GEMBUF_ALLOCATOR", NULL);
	use_posing_device((struct pose){ 0 });
	for (uint32_t seed = 1; counts.accepted + counts.refused < count_formats(); seed++) {
		uint8_t choices[4096];

		for (size_t i = 0; i < sizeof(choices); i++)
			choices[i] = (uint8_t)(rand_r(&seed) >> 8);
		scenario_run(test_device(), counts.accepted + counts.refused, choices,
			     sizeof(choices), &counts);
	}
	expect_at_least(accounts.image_copies, 1);
}
