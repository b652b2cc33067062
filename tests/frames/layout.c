/* SPDX-License-Identifier: MIT */
/* Layouts, against numbers worked out from the formats' definitions. */
#include "harness.h"

#include <drm_fourcc.h>
#include <string.h>

#define LINEAR DRM_FORMAT_MOD_LINEAR

struct example {
	uint32_t format;
	uint32_t width;
	uint32_t height;
	uint32_t offsets[GEMBUF_MAX_PLANES];
	uint32_t pitches[GEMBUF_MAX_PLANES];
	uint64_t size;
};

static void expect_examples(const struct example *examples, size_t count, uint32_t pitch_alignment,
			    uint32_t plane_alignment)
{
	for (const struct example *example = examples; example < examples + count; example++) {
		struct gembuf_layout layout;

		test_context("%.4s", (const char *)&example->format);
		expect_ok(gembuf_layout_compute(example->format, LINEAR, example->width,
						example->height, pitch_alignment, plane_alignment,
						&layout));
		expect_bytes(layout.offsets, example->offsets, sizeof(layout.offsets));
		expect_bytes(layout.pitches, example->pitches, sizeof(layout.pitches));
		expect_eq(layout.size, example->size);
	}
}

TEST(default_layouts_suit_amd_and_intel)
{
	static const struct example examples[] = {
		{ DRM_FORMAT_XRGB8888, 1920, 1080, { 0 }, { 7680 }, 8294400 },
		{ DRM_FORMAT_ABGR8888, 1366, 768, { 0 }, { 5632 }, 4325376 },
		{ DRM_FORMAT_RGB565, 1, 1, { 0 }, { 256 }, 4096 },
		{ DRM_FORMAT_YUYV, 129, 2, { 0 }, { 512 }, 4096 },
		{ DRM_FORMAT_NV12, 1920, 1080, { 0, 2211840 }, { 2048, 2048 }, 3317760 },
		{ DRM_FORMAT_P010, 641, 481, { 0, 741376 }, { 1536, 1536 }, 1114112 },
		{ DRM_FORMAT_YUV420, 640, 480, { 0, 368640, 491520 }, { 768, 512, 512 }, 614400 },
	};

	expect_examples(examples, ARRAY_SIZE(examples), 0, 0);
}

TEST(tight_layouts_round_odd_chroma_up)
{
	static const struct example examples[] = {
		{ DRM_FORMAT_ARGB2101010, 5, 3, { 0 }, { 20 }, 60 },
		{ DRM_FORMAT_RGB888, 5, 3, { 0 }, { 15 }, 45 },
		{ DRM_FORMAT_RGB565, 5, 3, { 0 }, { 10 }, 30 },
		{ DRM_FORMAT_UYVY, 5, 3, { 0 }, { 12 }, 36 },
		{ DRM_FORMAT_NV21, 5, 3, { 0, 15 }, { 5, 6 }, 27 },
		{ DRM_FORMAT_NV16, 5, 3, { 0, 15 }, { 5, 6 }, 33 },
		{ DRM_FORMAT_P010, 5, 3, { 0, 30 }, { 10, 12 }, 54 },
		{ DRM_FORMAT_YUV420, 5, 3, { 0, 15, 21 }, { 5, 3, 3 }, 27 },
	};

	expect_examples(examples, ARRAY_SIZE(examples), 1, 1);
}

TEST(an_alignment_need_not_be_a_power_of_two)
{
	static const struct example nv12 = { DRM_FORMAT_NV12, 50, 3, { 0, 300 }, { 96, 96 }, 500 };

	expect_examples(&nv12, 1, 48, 100);
}

TEST(unknown_formats_and_modifiers_are_named)
{
	struct gembuf_layout layout = { 0 };

	expect_refusal(gembuf_layout_compute(fourcc_code('M', 'J', 'P', 'G'), LINEAR, 8, 8, 0, 0,
					     &layout),
		       -EOPNOTSUPP, "MJPG", "unknown");
	expect_refusal(gembuf_layout_compute(DRM_FORMAT_NV12, I915_FORMAT_MOD_X_TILED, 8, 8, 0, 0,
					     &layout),
		       -EOPNOTSUPP, "0x0100000000000001", "linear");
	expect_result(gembuf_layout_compute(DRM_FORMAT_NV12, DRM_FORMAT_MOD_INVALID, 8, 8, 0, 0,
					    &layout),
		      -EOPNOTSUPP);
	expect_refusal(gembuf_layout_compute(DRM_FORMAT_NV12, LINEAR, 8, 0, 0, 0, &layout), -EINVAL,
		       "8x0");
	expect_result(gembuf_layout_compute(DRM_FORMAT_NV12, LINEAR, 8, 8, 0, 0, NULL), -EINVAL);
	expect_bytes(&layout, NULL, sizeof(layout));
}

TEST(layouts_end_at_32_bits)
{
	const uint32_t max = UINT32_MAX;
	struct gembuf_layout layout;

	expect_ok(gembuf_layout_compute(DRM_FORMAT_R8, LINEAR, 65537, 65535, 1, 1, &layout));
	expect_eq(layout.size, max);
	expect_refusal(gembuf_layout_compute(DRM_FORMAT_R8, LINEAR, 65536, 65536, 1, 1, &layout),
		       -EOVERFLOW, "65536x65536");
	expect_result(gembuf_layout_compute(DRM_FORMAT_R8, LINEAR, max, 1, 2, 1, &layout),
		      -EOVERFLOW);
	expect_result(gembuf_layout_compute(DRM_FORMAT_NV12, LINEAR, 2, 2, 1, max, &layout),
		      -EOVERFLOW);
	for (size_t i = 0; gembuf_get_format(i); i++)
		expect_result(gembuf_layout_compute(gembuf_get_format(i), LINEAR, max, max, max,
						    max, &layout),
			      -EOVERFLOW);
}

static int describe_nv12(uint32_t luma_offset, uint32_t chroma_offset, uint32_t pitch,
			 struct gembuf_layout *layout)
{
	const uint32_t offsets[] = { luma_offset, chroma_offset };
	const uint32_t pitches[] = { pitch, pitch };

	return gembuf_layout_describe(DRM_FORMAT_NV12, LINEAR, 5, 3, 2, offsets, pitches, layout);
}

TEST(a_foreign_frame_keeps_its_offsets_and_pitches)
{
	static const struct gembuf_layout wanted = {
		DRM_FORMAT_NV12, 5, 3, 2, { 101, 7 }, { 10, 10 }, { 5, 6 }, { 3, 2 }, 126,
	};
	struct gembuf_layout layout;

	expect_ok(describe_nv12(101, 7, 10, &layout));
	expect_bytes(&layout, &wanted, sizeof(layout));
}

TEST(a_foreign_frame_is_checked)
{
	const uint32_t one = 1;
	struct gembuf_layout layout;

	expect_refusal(describe_nv12(0, 100, 5, &layout), -EINVAL, "pitch 5", "plane 1", "6");
	expect_ok(describe_nv12(0, 25, 10, &layout));
	expect_refusal(describe_nv12(0, 24, 10, &layout), -EINVAL, "overlaps", "24");
	expect_result(describe_nv12(15, 0, 10, &layout), -EINVAL);
	expect_ok(describe_nv12(0, UINT32_MAX - 16, 10, &layout));
	expect_result(describe_nv12(0, UINT32_MAX - 15, 10, &layout), -EOVERFLOW);
	expect_result(describe_nv12(0, 0, UINT32_MAX, &layout), -EOVERFLOW);
	expect_refusal(gembuf_layout_describe(DRM_FORMAT_NV12, LINEAR, 1, 1, 1, &one, &one,
					      &layout),
		       -EINVAL, "NV12", "2", "1");
	expect_result(gembuf_layout_describe(DRM_FORMAT_R8, LINEAR, 1, 1, 1, NULL, &one, &layout),
		      -EINVAL);
}

TEST(a_crop_starts_on_a_whole_sample)
{
	static const struct gembuf_layout wanted = {
		DRM_FORMAT_NV12, 3, 1, 2, { 22, 112 }, { 10, 10 }, { 3, 4 }, { 1, 1 }, 116,
	};
	struct gembuf_layout layout;

	expect_ok(describe_nv12(0, 100, 10, &layout));
	expect_refusal(gembuf_layout_crop(&layout, &(struct gembuf_rect){ 1, 2, 1, 1 }, &layout),
		       -EINVAL, "chroma", "1,2");
	expect_result(gembuf_layout_crop(&layout, &(struct gembuf_rect){ 2, 1, 1, 1 }, &layout),
		      -EINVAL);
	expect_refusal(gembuf_layout_crop(&layout, &(struct gembuf_rect){ 2, 2, 4, 1 }, &layout),
		       -EINVAL, "4x1", "5x3");
	expect_result(gembuf_layout_crop(&layout, &(struct gembuf_rect){ 2, 2, 0, 1 }, &layout),
		      -EINVAL);
	expect_result(gembuf_layout_crop(&layout, NULL, &layout), -EINVAL);
	expect_result(gembuf_layout_crop(NULL, &(struct gembuf_rect){ 0, 0, 1, 1 }, &layout),
		      -EINVAL);

	expect_ok(gembuf_layout_crop(&layout, &(struct gembuf_rect){ 2, 2, 3, 1 }, &layout));
	expect_bytes(&layout, &wanted, sizeof(layout));
}
