/* SPDX-License-Identifier: MIT */
/* Whole devices on the mock's GPUs, through the public API. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <xf86drm.h>

#include "rig.h"

#define SIZE (64 * KIB)

static const char *const discrete_gpus[] = {
	"amdgpu-discrete",
	"i915-small-bar",
#ifdef HAVE_XE
	"xe-small-bar",
#endif
};

static void expect_text(const char *actual, const char *wanted)
{
	if (!actual || strcmp(actual, wanted) != 0)
		fail_test("'%s' is not '%s'", actual ? actual : "(none)", wanted);
}

static void expect_mock_allocator(const struct gembuf_device *device)
{
	expect_text(gembuf_device_get_allocator_name(device), mock_gpu()->driver);
	expect_text(gembuf_device_get_info(device, GEMBUF_INFO_DRIVER), mock_gpu()->driver);
	expect_text(gembuf_device_get_info(device, GEMBUF_INFO_NODE), MOCK_NODE);
}

/* Makes a buffer without a map usage, and takes it through every call that has bytes. */
static struct mock_object exercise_device_memory(uint32_t flags)
{
	uint8_t *wanted = make_pattern(SIZE, 1);
	const uint8_t *patch = make_pattern(KIB, 2);

	/* Staging memory may follow the second buffer's, so the first one shows the object. */
	make_buffer(SIZE, USAGE_COPY, flags);

	const struct mock_object object = *mock_last_object();
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_COPY,
						   flags | GEMBUF_BUFFER_MAPPED_AT_CREATION);

	memcpy(get_range(buffer, 0, SIZE), wanted, SIZE);
	gembuf_buffer_unmap(buffer);
	write_bytes(buffer, KIB, patch, KIB);
	memcpy(wanted + KIB, patch, KIB);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 4 * KIB, KIB));
	memset(wanted + 4 * KIB, 0, KIB);
	expect_contents(buffer, 0, wanted, SIZE);
	return object;
}

TEST(a_gpus_own_allocator_is_the_first_choice)
{
	for (size_t i = 0; i < ARRAY_SIZE(discrete_gpus); i++) {
		plug_gpu(discrete_gpus[i]);
		expect_mock_allocator(use_own_device(options_with(NULL, "cpu")));
	}
}

TEST(a_descriptor_names_the_node)
{
	struct gembuf_device_options *options = options_with(NULL, "cpu");

	plug_gpu("i915-llc");
	expect_ok(gembuf_device_options_set_node_fd(options, keep_fd(open(MOCK_NODE,
									  O_RDONLY | O_CLOEXEC))));
	expect_mock_allocator(use_own_device(options));
	expect_words(gembuf_device_get_passed_over(test_device(), GEMBUF_PART_ALLOCATOR, "amdgpu"),
		     "named node");
}

static struct gembuf_device_options *lend_forbidden(const char *gpu, const char *path)
{
	struct gembuf_device_options *options = options_with(NULL, "cpu");
	int fd;

	plug_gpu(gpu);
	fd = open(path, O_RDWR | O_CLOEXEC);
	mock_forbid(path);
	expect_ok(gembuf_device_options_set_node_fd(options, fd));
	expect_eq(close(fd), 0);
	return options;
}

TEST(a_descriptor_serves_where_its_node_cannot_be_opened)
{
	expect_mock_allocator(use_own_device(lend_forbidden("i915-llc", MOCK_NODE)));
	exercise_device_memory(GEMBUF_BUFFER_SHARED);

	use_own_device(lend_forbidden("vc4", MOCK_CARD));
	expect(exercise_device_memory(GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_SCANOUT).can_scan_out);
	expect(mock_has_master());
}

TEST(options_hold_one_descriptor_until_another_node_is_named)
{
	const size_t descriptors = count_descriptors();
	struct gembuf_device_options *options = lend_forbidden("vc4", MOCK_CARD);

	expect_eq(count_descriptors(), descriptors + 1);
	expect_result(gembuf_device_options_set_node(options, "/dev/null"), -EINVAL);
	expect_result(gembuf_device_options_set_node_fd(options, -1), -EINVAL);
	expect_eq(count_descriptors(), descriptors + 1);
	expect_ok(gembuf_device_options_set_node(options, MOCK_CARD));
	expect_eq(count_descriptors(), descriptors);
}

static void keep_warning(enum gembuf_log_level level, const char *message, void *text)
{
	if (level == GEMBUF_LOG_WARNING)
		snprintf(text, KIB, "%s", message);
}

TEST(the_fall_to_memfds_is_a_warning_with_the_remedy)
{
	static const char *const no_heaps[] = { NULL };
	struct gembuf_device_options *options = options_with(NULL, "cpu");
	char *warning = test_alloc(KIB);

	plug_gpu("vc4");
	plug_heaps(no_heaps);
	mock_forbid("/dev/");
	expect_ok(gembuf_device_options_set_log(options, keep_warning, warning));
	expect_text(gembuf_device_get_allocator_name(use_own_device(options)), "memfd");
	expect_words(warning, "memfds", MOCK_CARD, "group");
}

TEST(an_allocator_that_fails_its_proof_is_passed_over)
{
	plug_gpu("amdgpu-integrated");
	mock_fail_always(DRM_IOCTL_PRIME_HANDLE_TO_FD, EPERM);
	use_own_device(options_with(NULL, "cpu"));
	expect_words(gembuf_device_get_passed_over(test_device(), GEMBUF_PART_ALLOCATOR, "amdgpu"),
		     "export");
	exercise_device_memory(0);
}

TEST(scanout_is_honoured_and_contiguous_refused)
{
	const uint32_t contiguous = GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_CONTIGUOUS;

	for (size_t i = 0; i < ARRAY_SIZE(discrete_gpus); i++) {
		struct gembuf_buffer *buffer = NULL;

		plug_gpu(discrete_gpus[i]);
		use_own_device(options_with(NULL, "cpu"));
		expect(exercise_device_memory(GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_SCANOUT)
			       .can_scan_out);
		expect_refusal(gembuf_buffer_create(test_device(), SIZE, USAGE_COPY, contiguous,
						    &buffer),
			       -EOPNOTSUPP, "CONTIGUOUS", "dma-heap");
	}
}

#ifdef HAVE_VULKAN
static void use_vulkan(const char *engine)
{
	const struct gembuf_device_options *options = options_with(mock_gpu()->driver, engine);

	use_own_device(options);
	if (!engine_is_vulkan())
		test_skip("no Vulkan driver here imports the mock's dma-bufs");
}

TEST(memory_that_the_cpu_cannot_see_serves_every_call)
{
	for (size_t i = 0; i < ARRAY_SIZE(discrete_gpus); i++) {
		plug_gpu(discrete_gpus[i]);
		use_vulkan(NULL);

		const struct mock_object object = exercise_device_memory(0);

		expect(object.in_vram && !object.takes_bar);
	}
}

/* As on a machine whose GPU has no Vulkan driver installed. */
TEST(a_software_driver_gets_memory_that_the_cpu_can_see)
{
	for (size_t i = 0; i < ARRAY_SIZE(discrete_gpus); i++) {
		plug_gpu(discrete_gpus[i]);
		mock_unmask_lavapipe(true);
		use_own_device(options_with(mock_gpu()->driver, NULL));
		expect(!engine_is_vulkan());
		use_vulkan("vulkan");
		expect(!exercise_device_memory(0).write_combined);
	}
}
#endif
