/* SPDX-License-Identifier: MIT */
/*
 * The real radv over Mesa's drm-shim, which accepts its ioctls and moves no bytes: a GPU
 * that lies. scripts/check hardware sets that up, with lavapipe as the second driver.
 */
#include <string.h>

#include "alloc/drm-node.h"
#include "engine/vulkan/context.h"
#include "steps.h"

#define SHIM_NODE "/dev/dri/renderD128"

static void close_vulkan(void *vulkan)
{
	gb_vulkan_close(vulkan);
}

static const struct gb_vulkan *open_vulkan(struct gb_vulkan_wish wish)
{
	struct gb_vulkan *vulkan = test_alloc(sizeof(*vulkan));

	expect_ok(gb_vulkan_open(vulkan, &wish));
	test_defer(close_vulkan, vulkan);
	return vulkan;
}

static const char *find_rejection(const char *word)
{
	const char *text;

	for (size_t i = 0; (text = gembuf_device_get_rejection(test_device(), i)); i++) {
		if (strstr(text, word))
			return text;
	}
	fail_test("no rejection mentions %s", word);
}

TEST(the_node_finds_its_vulkan_device)
{
	struct gb_vulkan_wish wish = { .only_that_device = true };
	struct gb_vulkan other = { 0 };

	expect_ok(gb_node_id_from_path(SHIM_NODE, &wish.device));

	const struct gb_vulkan *vulkan = open_vulkan(wish);

	expect_eq(vulkan->gpu.driver, VK_DRIVER_ID_MESA_RADV);
	expect_eq(vulkan->gpu.node_id, wish.device);
	wish.device++;
	expect_refusal(gb_vulkan_open(&other, &wish), -EOPNOTSUPP, "named GPU");
}

TEST(a_gpu_ranks_before_a_software_driver)
{
	const struct gb_vulkan *first = open_vulkan((struct gb_vulkan_wish){ .rank = 0 });
	const struct gb_vulkan *second = open_vulkan((struct gb_vulkan_wish){ .rank = 1 });

	expect(!first->gpu.software && first->has_next_candidate);
	expect(second->gpu.software && !second->has_next_candidate);
}

TEST(radv_offers_the_fast_path_beside_its_graphics_queue)
{
	const struct gb_vulkan *vulkan = open_vulkan((struct gb_vulkan_wish){ 0 });
	VkQueueFamilyProperties families[8];
	uint32_t count = ARRAY_SIZE(families);

	vulkan->vk.GetPhysicalDeviceQueueFamilyProperties(vulkan->gpu.physical, &count, families);
	expect(!(families[vulkan->family].queueFlags & VK_QUEUE_GRAPHICS_BIT));
	expect(vulkan->gpu.imports_dma_buf && vulkan->gpu.exports_sync_file);
	expect_eq(gb_vulkan_outside_family(vulkan), VK_QUEUE_FAMILY_FOREIGN_EXT);
}

/* It got that far only if the shim answered its queries and created the object. */
TEST(the_amdgpu_allocator_is_passed_over_at_the_export)
{
	expect_words(gembuf_device_get_passed_over(test_device(), GEMBUF_PART_ALLOCATOR, "amdgpu"),
		     "export");
}

TEST(the_proof_rejects_a_gpu_that_moves_no_bytes)
{
	expect_words(find_rejection("did not arrive"), "RADV", "proof", "memfd");
}

TEST(the_cpu_moves_them_and_a_software_driver_only_by_name)
{
	const uint8_t *pattern = make_pattern(MIB, 1);

	expect(!engine_is_vulkan());
	expect_contents(make_buffer_with(pattern, MIB, USAGE_COPY, 0), 0, pattern, MIB);

	test_setenv("GEMBUF_ENGINE", "vulkan");
	use_own_device(NULL);
	expect_words(gembuf_device_get_info(test_device(), GEMBUF_INFO_GPU), "llvmpipe");
	expect_contents(make_buffer_with(pattern, MIB, USAGE_COPY, 0), 0, pattern, MIB);
	expect_at_least(test_stat(GEMBUF_STAT_SUBMISSIONS), 1);
}

TEST(an_allocator_that_was_asked_for_has_no_fallback)
{
	struct gembuf_device_options *options = test_options();
	struct gembuf_device *device = NULL;

	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, "amdgpu"));
	expect_refusal(gembuf_device_create(options, &device), -EOPNOTSUPP, "amdgpu", "export");
}
