/* SPDX-License-Identifier: MIT */
/* Options, the environment, and what a device says about itself. */
#include "steps.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

static const char *const variables[] = {
	[GEMBUF_PART_ALLOCATOR] = "GEMBUF_ALLOCATOR",
	[GEMBUF_PART_ENGINE] = "GEMBUF_ENGINE",
	[GEMBUF_PART_WAITER] = "GEMBUF_WAITER",
};

/* The parts that work everywhere. */
static const char *const plain_parts[] = { "memfd", "cpu", "epoll" };

static const char *part_in_use(const struct gembuf_device *device, enum gembuf_part part)
{
	if (part == GEMBUF_PART_ALLOCATOR)
		return gembuf_device_get_allocator_name(device);
	if (part == GEMBUF_PART_ENGINE)
		return gembuf_device_get_engine_name(device);
	return gembuf_device_get_waiter_name(device);
}

static void name_plain_parts(void)
{
	for (enum gembuf_part part = 0; part < ARRAY_SIZE(variables); part++)
		test_setenv(variables[part], plain_parts[part]);
	test_setenv("GEMBUF_DIRECT", NULL);
	test_setenv("GEMBUF_DISCRETE", NULL);
}

static void expect_plain_parts(const struct gembuf_device *device)
{
	for (enum gembuf_part part = 0; part < ARRAY_SIZE(variables); part++)
		expect_eq(strcmp(part_in_use(device, part), plain_parts[part]), 0);
}

static int try_device(const struct gembuf_device_options *options)
{
	struct gembuf_device *device = UNTOUCHED;
	const int result = gembuf_device_create(options, &device);

	if (result == 0)
		gembuf_device_unref(device);
	else
		expect(device == UNTOUCHED);
	return result;
}

static void expect_printable(const char *text)
{
	expect(text && text[0]);
	for (; *text; text++)
		expect(*text >= ' ' && *text <= '~');
}

static void expect_all_parts_listed(enum gembuf_part part)
{
	const char *name = NULL;

	for (size_t i = 0; (name = gembuf_get_part_name(part, i)); i++)
		expect_words(gembuf_last_error(), name);
}

TEST(the_device_uses_the_parts_that_the_environment_names)
{
	for (enum gembuf_part part = 0; part < ARRAY_SIZE(variables); part++) {
		const char *wanted = getenv(variables[part]),
			   *used = part_in_use(test_device(), part);
		const char *name = NULL;

		expect(!wanted || strcmp(used, wanted) == 0);
		for (size_t i = 0; (name = gembuf_get_part_name(part, i)); i++) {
			const char *reason = gembuf_device_get_passed_over(test_device(), part,
									   name);

			test_context("%s", name);
			if (strcmp(name, used) == 0)
				expect(!reason);
			else
				expect_printable(reason);
		}
		expect(!gembuf_device_get_passed_over(test_device(), part, "unknown"));
	}
}

TEST(the_parts_that_work_everywhere_come_last)
{
	for (enum gembuf_part part = 0; part < ARRAY_SIZE(variables); part++) {
		size_t count = 0;

		while (gembuf_get_part_name(part, count))
			count++;
		expect_words(gembuf_get_part_name(part, count - 1), plain_parts[part]);
		expect(!gembuf_get_part_name(part, SIZE_MAX));
	}
	expect(!gembuf_get_part_name((enum gembuf_part)3, 0));
	expect_eq(strcmp(gembuf_get_version(), PACKAGE_VERSION), 0);
}

TEST(info_describes_the_parts)
{
	const char *gpu = gembuf_device_get_info(test_device(), GEMBUF_INFO_GPU);
	const char *node = gembuf_device_get_info(test_device(), GEMBUF_INFO_NODE);
	const char *allocator = gembuf_device_get_allocator_name(test_device());

	if (engine_is_vulkan())
		expect_printable(gpu);
	else
		expect(!gpu);
	if (!allocator_makes_dmabufs())
		expect(!node);
	if (strcmp(allocator, "dumb") == 0) {
		const char *named = getenv("GEMBUF_NODE");

		expect_words(node, named && strstr(named, "card") ? named : "/dev/dri/card");
		expect_printable(gembuf_device_get_info(test_device(), GEMBUF_INFO_DRIVER));
	}
	expect(!gembuf_device_get_info(test_device(), (enum gembuf_info)99));
	expect(!gembuf_device_get_rejection(test_device(), SIZE_MAX));
}

TEST(the_automatic_choice_moves_bytes_and_explains_itself)
{
	for (enum gembuf_part part = 0; part < ARRAY_SIZE(variables); part++)
		test_setenv(variables[part], part == GEMBUF_PART_WAITER ? " " : NULL);

	const struct gembuf_device *device = use_own_device(NULL);
	const uint8_t *data = make_pattern(256 * KIB, 1);

	expect_contents(make_buffer_with(data, 256 * KIB, USAGE_COPY, 0), 0, data, 256 * KIB);
	for (enum gembuf_part part = 0; part < ARRAY_SIZE(variables); part++) {
		const char *name = gembuf_get_part_name(part, 0);

		for (size_t i = 1; strcmp(name, part_in_use(device, part)) != 0; i++) {
			expect_printable(gembuf_device_get_passed_over(device, part, name));
			name = gembuf_get_part_name(part, i);
		}
	}
}

TEST(names_ignore_case_and_blanks)
{
	static const char *const names[] = { " MemFD", "CPU\t", "  ePoll " };
	struct gembuf_device_options *options = test_options();

	for (enum gembuf_part part = 0; part < ARRAY_SIZE(variables); part++)
		test_setenv(variables[part], names[part]);
	expect_plain_parts(use_own_device(NULL));

	/* An option also wins over the environment, which is then not even read. */
	for (enum gembuf_part part = 0; part < ARRAY_SIZE(variables); part++) {
		test_setenv(variables[part], "nonsense");
		expect_ok(gembuf_device_options_set_part(options, part, names[part]));
	}
	expect_plain_parts(use_own_device(options));
}

TEST(an_empty_name_leaves_the_part_open)
{
	struct gembuf_device_options *options = test_options();

	name_plain_parts();
	for (enum gembuf_part part = 0; part < ARRAY_SIZE(variables); part++) {
		expect_ok(gembuf_device_options_set_part(options, part,
							 gembuf_get_part_name(part, 0)));
		expect_ok(gembuf_device_options_set_part(options, part, part ? "" : NULL));
	}
	expect_plain_parts(use_own_device(options));
}

TEST(an_unknown_name_lists_the_known)
{
	struct gembuf_device_options *options = test_options();

	for (enum gembuf_part part = 0; part < ARRAY_SIZE(variables); part++) {
		name_plain_parts();
		expect_refusal(gembuf_device_options_set_part(options, part, "voodoo"), -EINVAL,
			       "voodoo");
		expect_all_parts_listed(part);
		test_setenv(variables[part], "voo\033[2J\ndoo");
		expect_refusal(try_device(NULL), -EINVAL, variables[part]);
		expect_all_parts_listed(part);
		expect_printable(gembuf_last_error());
	}
	expect_result(gembuf_device_options_set_part(options, (enum gembuf_part)3, "cpu"), -EINVAL);
}

TEST(a_bad_variable_is_named)
{
	static const char *const cases[][2] = {
		{ "GEMBUF_DIRECT", "maybe" },
		{ "GEMBUF_DISCRETE", "2" },
		{ "GEMBUF_NODE", "/dev/null" },
		{ "GEMBUF_HEAP", "../null" },
	};

	name_plain_parts();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		test_setenv(cases[i][0], cases[i][1]);
		expect_refusal(try_device(NULL), -EINVAL, cases[i][0], cases[i][1]);
		test_setenv(cases[i][0], NULL);
	}
	expect_ok(try_device(NULL));
}

TEST(a_named_part_that_cannot_work_has_no_fallback)
{
	struct gembuf_device_options *options = test_options();

	name_plain_parts();
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, "dma-heap"));
	expect_ok(gembuf_device_options_set_heap(options, "no-such-heap"));
	expect_refusal(try_device(options), -EOPNOTSUPP, "no-such-heap");
}

TEST_IF(the_vulkan_engine_without_a_driver_is_refused_or_passed_over, engine_is_vulkan)
{
	name_plain_parts();
	test_setenv("VK_DRIVER_FILES", "/dev/null/none.json");
	test_setenv("GEMBUF_ENGINE", "vulkan");
	expect_refusal(try_device(NULL), -EOPNOTSUPP, "vulkan");

	test_setenv("GEMBUF_ENGINE", NULL);
	expect_plain_parts(use_own_device(NULL));
	expect_printable(
		gembuf_device_get_passed_over(test_device(), GEMBUF_PART_ENGINE, "vulkan"));
}

TEST(setters_refuse_bad_values)
{
	struct gembuf_device_options *options = test_options();
	char long_name[65] = { 0 };

	expect_refusal(gembuf_device_options_set_staging_budget(options, 65535), -EINVAL, "65535");
	expect_ok(gembuf_device_options_set_staging_budget(options, 65536));
	expect_refusal(gembuf_device_options_set_node(options, "/dev/null"), -EINVAL, "/dev/null");
	expect_result(gembuf_device_options_set_node(options, "/dev/null/none"), -EINVAL);
	expect_ok(gembuf_device_options_set_node(options, NULL));
	expect_result(gembuf_device_options_set_node_fd(options, -1), -EINVAL);
	expect_result(gembuf_device_options_set_node_fd(options, make_memfd(8)), -EINVAL);
	expect_result(gembuf_device_options_set_heap(options, "a/b"), -EINVAL);
	memset(long_name, 'h', 63);
	expect_ok(gembuf_device_options_set_heap(options, long_name));
	long_name[63] = 'h';
	expect_result(gembuf_device_options_set_heap(options, long_name), -EINVAL);
}

TEST(a_node_is_named_by_path_or_by_descriptor)
{
	const char *render_node = gembuf_device_get_info(test_device(), GEMBUF_INFO_SYNCOBJ_NODE);
	struct gembuf_device_options *by_path = test_options(), *by_fd = test_options();

	if (!have_vgem() || !render_node)
		test_skip("no vgem device beside a node with timelines");
	name_plain_parts();
	test_setenv("GEMBUF_ALLOCATOR", "dumb");
	expect_ok(gembuf_device_options_set_node(by_path, render_node));
	expect_ok(gembuf_device_options_set_node_fd(by_fd, keep_fd(open(render_node,
									O_RDWR | O_CLOEXEC))));

	const char *driver = gembuf_device_get_info(use_own_device(by_path), GEMBUF_INFO_DRIVER);

	expect(driver && strcmp(driver, "vgem") != 0);
	expect_words(gembuf_device_get_info(use_own_device(by_fd), GEMBUF_INFO_DRIVER), driver);
	test_setenv("GEMBUF_NODE", render_node);
	expect_words(gembuf_device_get_info(use_own_device(NULL), GEMBUF_INFO_DRIVER), driver);
}

static bool device_writes_directly(const struct gembuf_device_options *options)
{
	use_own_device(options);

	const uint64_t before = test_stat(GEMBUF_STAT_BYTES_DIRECT);

	write_bytes(make_buffer(8, USAGE_READBACK, 0), 0, "12345678", 8);
	return test_stat(GEMBUF_STAT_BYTES_DIRECT) > before;
}

TEST(options_and_variables_turn_direct_writes_off)
{
	struct gembuf_device_options *options = test_options();

	name_plain_parts();
	expect(device_writes_directly(options));
	test_setenv("GEMBUF_DIRECT", "0");
	expect(!device_writes_directly(options));
	expect_ok(gembuf_device_options_set_direct(options, 1));
	expect(device_writes_directly(options));
	test_setenv("GEMBUF_DISCRETE", "1");
	expect(!device_writes_directly(options));
	expect_ok(gembuf_device_options_set_discrete(options, 0));
	expect(device_writes_directly(options));
	expect_ok(gembuf_device_options_set_direct(options, 0));
	expect(!device_writes_directly(options));
}

TEST(limits_have_their_defaults_and_follow_the_options)
{
	expect_eq(gembuf_device_get_limit(test_device(), GEMBUF_LIMIT_STAGING), 64 * MIB);
	expect_eq(gembuf_device_get_limit(test_device(), GEMBUF_LIMIT_PARKING), 256 * MIB);
	expect_eq(gembuf_device_get_limit(test_device(), GEMBUF_LIMIT_BUFFER_SIZE),
		  gembuf_device_get_max_buffer_size(test_device()));
	expect_eq(gembuf_device_get_limit(test_device(), (enum gembuf_limit)99), 0);
	expect_eq(test_stat((enum gembuf_stat)99), 0);

	name_plain_parts();
	use_budgets(MIB, 3 * MIB);
	expect_eq(gembuf_device_get_limit(test_device(), GEMBUF_LIMIT_STAGING), MIB);
	expect_eq(gembuf_device_get_limit(test_device(), GEMBUF_LIMIT_PARKING), 3 * MIB);
}

static void count_message(enum gembuf_log_level level, const char *message, void *user_data)
{
	unsigned int *counts = user_data;

	expect_printable(message);
	expect_at_most(level, GEMBUF_LOG_INFO);
	counts[level]++;
}

TEST(the_log_callback_hears_of_the_choice)
{
	unsigned int *counts = test_alloc((GEMBUF_LOG_INFO + 1) * sizeof(*counts));
	struct gembuf_device_options *options = test_options();

	name_plain_parts();
	test_setenv("GEMBUF_ALLOCATOR", NULL);
	expect_ok(gembuf_device_options_set_log(options, count_message, counts));
	gembuf_device_destroy(use_own_device(options));
	expect_at_least(counts[GEMBUF_LOG_INFO], 1);
	expect_eq(counts[GEMBUF_LOG_ERROR], 0);
}
