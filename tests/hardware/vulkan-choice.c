/* SPDX-License-Identifier: MIT */
/* The tables are those that Mesa 25.0's drivers report for these GPUs over drm-shim. */
#include "engine/vulkan/choice.h"
#include "harness.h"

#define MAX_FAMILIES 4
#define ANY_TYPE UINT32_MAX

/* Each list of flags ends with 0. */
struct families {
	const char *gpu;
	VkQueueFlags flags[MAX_FAMILIES + 1];
	int wanted;
};

struct memory_types {
	const char *gpu;
	VkMemoryPropertyFlags flags[12];
	int wanted[GB_PLACEMENT_COUNT]; /* readback, upload, device */
};

static const struct families family_tables[] = {
	{ "radv", { 0x7, 0x6, 0x8 }, 1 },
	{ "radv with SDMA", { 0x7, 0x6, 0x4, 0x8 }, 2 },
	{ "ANV on Skylake", { 0x7 }, 0 },
	{ "ANV on Tiger Lake and later", { 0x1f }, 0 },
	{ "ANV on DG2 with a blitter", { 0x1f, 0x14 }, 1 },
	{ "NVK", { 0xf }, 0 },
	/* Not seen, but allowed by the specification. */
	{ "graphics without the transfer bit", { 0x8, 0x1 }, 1 },
	{ "compute without the transfer bit", { 0x8, 0x2 }, 1 },
	{ "a video engine that can copy", { 0x24, 0x7 }, 1 },
	{ "sparse binding only", { 0x8 }, -1 },
	{ "no family", { 0 }, -1 },
};

static const struct memory_types memory_tables[] = {
	{ "radv", { 0x1, 0x1, 0x6, 0x7, 0x7, 0xe, 0xe, 0xc1, 0xc6, 0xc7, 0xce }, { 5, 2, 0 } },
	{ "ANV on Skylake", { 0x1, 0x7, 0xf, 0x1, 0x7, 0xf }, { 2, 1, 0 } },
	{ "ANV on Tiger Lake", { 0x1, 0x7, 0xf, 0x21, 0x1, 0x7, 0xf }, { 2, 1, 0 } },
	/* Uploads stay out of the BAR, even where only that is write-combined. */
	{ "ANV on DG2", { 0x1, 0xe, 0x7, 0x21, 0x1, 0xe, 0x7 }, { 1, 1, 0 } },
	/* The cached type is not coherent, and nothing would flush it. */
	{ "ANV on Meteor Lake and Lunar Lake", { 0x7, 0xb, 0x21, 0x7, 0xb }, { 0, 0, 0 } },
	{ "NVK", { 0x1, 0x7, 0xe }, { 2, 2, 0 } },
};

static VkPhysicalDeviceMemoryProperties properties_of(const struct memory_types *table)
{
	VkPhysicalDeviceMemoryProperties properties = { 0 };

	for (size_t i = 0; table->flags[i]; i++)
		properties.memoryTypes[properties.memoryTypeCount++].propertyFlags =
			table->flags[i];
	test_context("%s", table->gpu);
	return properties;
}

TEST(the_family_that_does_least_besides_copying_wins)
{
	for (size_t i = 0; i < ARRAY_SIZE(family_tables); i++) {
		VkQueueFamilyProperties families[MAX_FAMILIES] = { 0 };
		uint32_t count = 0;

		for (; family_tables[i].flags[count]; count++) {
			families[count].queueFlags = family_tables[i].flags[count];
			families[count].queueCount = 1;
		}
		test_context("%s", family_tables[i].gpu);
		expect_eq(gb_vulkan_choose_queue_family(families, count), family_tables[i].wanted);
	}
}

TEST(a_family_without_queues_is_passed_over)
{
	const VkQueueFamilyProperties families[] = {
		{ .queueFlags = VK_QUEUE_TRANSFER_BIT, .queueCount = 0 },
		{ .queueFlags = VK_QUEUE_GRAPHICS_BIT, .queueCount = 1 },
	};

	expect_eq(gb_vulkan_choose_queue_family(families, ARRAY_SIZE(families)), 1);
}

TEST(the_memory_type_follows_the_placement)
{
	for (size_t i = 0; i < ARRAY_SIZE(memory_tables); i++) {
		const VkPhysicalDeviceMemoryProperties properties =
			properties_of(&memory_tables[i]);

		for (enum gb_placement place = 0; place < GB_PLACEMENT_COUNT; place++)
			expect_eq(gb_vulkan_choose_memory_type(&properties, ANY_TYPE, 0, place),
				  memory_tables[i].wanted[place]);
	}
}

/* An import allows few types: radv only those that match the object's domain and flags. */
TEST(any_allowed_type_will_do_unless_it_needs_a_feature)
{
	const VkMemoryPropertyFlags special = VK_MEMORY_PROPERTY_PROTECTED_BIT |
					      VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD;

	for (size_t i = 0; i < ARRAY_SIZE(memory_tables); i++) {
		const VkPhysicalDeviceMemoryProperties properties =
			properties_of(&memory_tables[i]);

		for (enum gb_placement place = 0; place < GB_PLACEMENT_COUNT; place++) {
			for (int type = 0; memory_tables[i].flags[type]; type++)
				expect_eq(gb_vulkan_choose_memory_type(&properties, 1U << type, 0,
								       place),
					  memory_tables[i].flags[type] & special ? -1 : type);
			/* Bits past the last type allow nothing. */
			expect_eq(gb_vulkan_choose_memory_type(
					  &properties, ANY_TYPE << properties.memoryTypeCount, 0,
					  place),
				  -1);
		}
	}
}
