/* SPDX-License-Identifier: MIT */
/* Names from drivers and the environment stay one line of text, wherever they come out. */
#include <string.h>

#include "inject.h"
#include "steps.h"

/* Short enough for a DRM driver's name. */
#define ODD_NAME "odd%n%s\033[2J\r\n\xff\xc2"
#define ODD_NAME_AS_TEXT "odd%n%s?[2J????"

static void expect_text(const char *text)
{
	for (const char *c = text; c && *c; c++) {
		if (*c < ' ' || *c > '~')
			fail_test("byte %td of a message is 0x%02x", c - text, (uint8_t)*c);
	}
}

static void count_mentions(enum gembuf_log_level level, const char *message, void *mentions)
{
	(void)level;
	expect_text(message);
	*(unsigned int *)mentions += strstr(message, ODD_NAME_AS_TEXT) != NULL;
}

static void expect_text_from(const struct gembuf_device *device)
{
	for (enum gembuf_info info = 0; info <= GEMBUF_INFO_SYNCOBJ_NODE; info++)
		expect_text(gembuf_device_get_info(device, info));
	for (size_t i = 0; gembuf_device_get_rejection(device, i); i++)
		expect_text(gembuf_device_get_rejection(device, i));
	for (enum gembuf_part part = 0; part <= GEMBUF_PART_WAITER; part++) {
		for (size_t i = 0; gembuf_get_part_name(part, i); i++)
			expect_text(gembuf_device_get_passed_over(device, part,
								  gembuf_get_part_name(part, i)));
	}
}

/* Returns how many log messages have named the driver. */
static unsigned int start_with_odd_drivers(void)
{
	struct gembuf_device_options *options = test_options();
	unsigned int *mentions = test_alloc(sizeof(*mentions));

	inject_reset_later();
	pretence.driver_name = ODD_NAME;
	expect_ok(gembuf_device_options_set_log(options, count_mentions, mentions));
	expect_text_from(use_own_device(options));
	return *mentions;
}

TEST_IF(the_name_of_a_gpu, engine_is_vulkan)
{
	start_with_odd_drivers();
	expect_words(gembuf_device_get_info(test_device(), GEMBUF_INFO_GPU), ODD_NAME_AS_TEXT);
}

TEST_IF(the_name_of_a_rejected_gpu, engine_is_vulkan)
{
	test_setenv("GEMBUF_ENGINE", NULL);
	pretence.gpu_is_hardware = true;
	/* VK_ERROR_UNKNOWN, since a submission that runs out of memory is tried again. */
	inject_arm(
		(struct fault_plan){ .kinds = CALL_VULKAN, .name = "vkQueueSubmit", .code = -13 });
	expect_at_least(start_with_odd_drivers(), 1);
	expect_words(gembuf_device_get_rejection(test_device(), 0), ODD_NAME_AS_TEXT);
}

static bool allocator_is_dumb(void)
{
	return strcmp(gembuf_device_get_allocator_name(test_device()), "dumb") == 0;
}

TEST_IF(the_name_of_a_drm_driver, allocator_is_dumb)
{
	start_with_odd_drivers();
	expect_words(gembuf_device_get_info(test_device(), GEMBUF_INFO_DRIVER), ODD_NAME_AS_TEXT);
}

static const char *const variables[] = {
	"GEMBUF_ALLOCATOR", "GEMBUF_ENGINE", "GEMBUF_WAITER",	"GEMBUF_NODE",
	"GEMBUF_HEAP",	    "GEMBUF_DIRECT", "GEMBUF_DISCRETE",
};

/* The message must repeat at least this much of the value. */
static void expect_refusal_of(const char *value, const char *start)
{
	struct gembuf_device_options *options = test_options();

	expect_ok(gembuf_device_options_set_log(options, count_mentions,
						test_alloc(sizeof(unsigned int))));
	for (size_t i = 0; i < ARRAY_SIZE(variables); i++) {
		struct gembuf_device *device = NULL;

		test_context("%s", variables[i]);
		test_setenv(variables[i], value);
		expect_refusal(gembuf_device_create(options, &device), -EINVAL, variables[i],
			       start);
		expect_text(gembuf_last_error());
		expect_at_most(strlen(gembuf_last_error()), KIB);
		test_setenv(variables[i], NULL);
	}
}

TEST(control_characters_in_a_variable)
{
	expect_refusal_of("/" ODD_NAME, ODD_NAME_AS_TEXT);
}

TEST(a_huge_variable)
{
	expect_refusal_of(memset(test_alloc(100 * KIB), 'x', 100 * KIB - 1), "");
}
