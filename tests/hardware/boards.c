/* SPDX-License-Identifier: MIT */
/* v3d and panfrost, whose display is another device. */
#include <fcntl.h>
#include <string.h>
#include <xf86drm.h>

#include <drm/panfrost_drm.h>
#include <drm/v3d_drm.h>

#include "rig.h"
#include "util/util.h"

#define SIZE (64 * KIB)

static const char *const boards[] = { "v3d", "panfrost" };
static const uint32_t display_flags[] = { GEMBUF_BUFFER_SCANOUT, GEMBUF_BUFFER_CONTIGUOUS };

TEST(by_default_the_gpu_allocates_and_the_display_serves_its_own_flags)
{
	const uint8_t *pattern = make_pattern(SIZE, 1);

	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		plug_gpu(boards[i]);
		use_own_device(options_with(NULL, "cpu"));
		expect_eq(strcmp(gembuf_device_get_allocator_name(test_device()), boards[i]), 0);
		expect(!mock_has_master());
		make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
		expect(!mock_last_object()->can_scan_out);

		for (size_t flag = 0; flag < ARRAY_SIZE(display_flags); flag++) {
			struct gembuf_buffer *buffer =
				make_buffer_with(pattern, SIZE, USAGE_ALL,
						 GEMBUF_BUFFER_SHARED | display_flags[flag]);

			expect(mock_last_object()->can_scan_out);
			expect_contents(buffer, 0, pattern, SIZE);
		}
	}
}

static void expect_scanout_refused(void)
{
	const uint32_t flags = GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_SCANOUT;
	struct gembuf_buffer *buffer = NULL;

	expect_refusal(gembuf_buffer_create(test_device(), SIZE, USAGE_COPY, flags, &buffer),
		       -EOPNOTSUPP, "SCANOUT", mock_gpu()->driver, "dumb");
}

TEST(the_display_does_not_stand_in_for_a_named_allocator)
{
	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		plug_gpu(boards[i]);
		use_own_device(options_with(boards[i], "cpu"));
		expect_scanout_refused();
	}
}

TEST(a_forbidden_display_spoils_only_what_needs_it)
{
	plug_gpu("v3d");
	mock_forbid(MOCK_CARD);
	use_own_device(options_with(NULL, "cpu"));
	make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	expect_scanout_refused();
}

static int create_on_panfrost(int node, uint32_t size, uint32_t flags)
{
	struct drm_panfrost_create_bo create = { .size = size, .flags = flags };
	const int result = gb_ioctl(node, DRM_IOCTL_PANFROST_CREATE_BO, &create);

	return result < 0 ? result : drmCloseBufferHandle(node, create.handle);
}

TEST(the_mocks_keep_their_rules)
{
	struct drm_v3d_create_bo flagged = { .size = SIZE, .flags = 1 };
	struct drm_v3d_create_bo empty = { 0 };
	int node;

	plug_gpu("v3d");
	node = keep_fd(open(MOCK_NODE, O_RDWR | O_CLOEXEC));
	expect_eq(gb_ioctl(node, DRM_IOCTL_V3D_CREATE_BO, &flagged), -EINVAL);
	expect_eq(gb_ioctl(node, DRM_IOCTL_V3D_CREATE_BO, &empty), -EINVAL);

	plug_gpu("panfrost");
	expect_eq(create_on_panfrost(node, 0, 0), -EINVAL);
	expect_eq(create_on_panfrost(node, SIZE, PANFROST_BO_HEAP), -EINVAL);
	expect_eq(create_on_panfrost(node, 2048 * MIB, 0), -ENOSPC);
	expect_eq(create_on_panfrost(node, 2048 * MIB, PANFROST_BO_NOEXEC), 0);
}
