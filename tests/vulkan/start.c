/* SPDX-License-Identifier: MIT */
/* When the library loads Vulkan, and what that does to the process. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "engine/vulkan/presence.h"
#include "vulkan/pose.h"

#define SIZE (4 * KIB)
#define IMPORTS 40

static bool has_no_gpu(void)
{
	return engine_is_vulkan() && gb_vulkan_look_for_gpu(0) < 0;
}

static void name_nothing(void)
{
	test_setenv("GEMBUF_ALLOCATOR", NULL);
	test_setenv("GEMBUF_ENGINE", NULL);
	test_setenv("GEMBUF_NODE", NULL);
}

/* Not has_no_gpu(), which asks the code under test. */
static bool runs_on_lavapipe(void)
{
	const char *gpu = gembuf_device_get_info(test_device(), GEMBUF_INFO_GPU);

	return gpu && strncmp(gpu, "llvmpipe", strlen("llvmpipe")) == 0;
}

TEST_IF(a_software_driver_is_not_used_unless_it_is_named, runs_on_lavapipe)
{
	name_nothing();
	use_own_device(NULL);
	expect(!runs_on_lavapipe());
}

TEST_IF(without_a_gpu_no_driver_is_even_loaded, has_no_gpu)
{
	strike_pose((struct pose){ 0 });
	name_nothing();
	use_own_device(NULL);
	expect_eq(accounts.instances, 0);
	expect(!engine_is_vulkan());
	for (enum gembuf_part part = GEMBUF_PART_ALLOCATOR; part <= GEMBUF_PART_ENGINE; part++)
		expect_words(gembuf_device_get_passed_over(test_device(), part, "vulkan"), "no GPU",
			     "named");
}

/* Both beds are known to have none: the host has no node, the guest vgem and a plain virtio-gpu. */
TEST_IF(vgem_and_a_virtio_gpu_without_venus_are_no_gpus, runs_on_lavapipe)
{
	if (access("/dev/dri", F_OK) == 0 && !test_variable_is("GEMBUF_TEST_STRICT", "1"))
		test_skip("this machine's DRM nodes may be GPUs");
	expect_refusal(gb_vulkan_look_for_gpu(0), -EOPNOTSUPP, "no GPU");
}

TEST_IF(an_import_holds_one_descriptor_even_after_the_engine_has_used_it, runs_on_lavapipe)
{
	use_posing_device((struct pose){ 0 });

	struct gembuf_buffer *source = make_buffer_with("data", 4, USAGE_COPY, 0);

	expect_contents(source, 0, "data", 4);
	need_vgem();

	const size_t before = count_descriptors();

	for (size_t i = 0; i < IMPORTS; i++) {
		const int dmabuf = open_dmabuf(SIZE);

		copy_all(source, import_all(dmabuf, USAGE_COPY, 0));
		close(dmabuf);
	}
	finish_work();
	expect_at_most(count_descriptors() - before, IMPORTS);
}

static bool child_device_works(void)
{
	struct gembuf_device *device = NULL;
	struct gembuf_buffer *buffer = NULL;
	const void *range = NULL;
	const bool works = gembuf_device_create(NULL, &device) == 0 &&
			   gembuf_buffer_create(device, 4, USAGE_READBACK, 0, &buffer) == 0 &&
			   gembuf_queue_write_buffer(gembuf_device_get_queue(device), buffer, 0,
						     "data", 4) == 0 &&
			   gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, 4, PATIENCE) == 0 &&
			   gembuf_buffer_get_const_mapped_range(buffer, 0, 4, &range) == 0 &&
			   memcmp(range, "data", 4) == 0;

	gembuf_buffer_unref(buffer);
	gembuf_device_unref(device);
	return works;
}

/*
 * The sanitizers do not support threads in a child of a process that has some. And at exit the
 * validation layer waits for the threads of the parent's devices.
 */
static bool may_fork(void)
{
	return runs_on_lavapipe() && !is_sanitized() && !getenv("VK_INSTANCE_LAYERS");
}

TEST_IF(a_child_of_fork_makes_its_own_device_and_exits, may_fork)
{
	static const char *const engines[] = { "vulkan", "cpu" };

	/* With a second driver's threads, their stacks are over glibc's cache on any machine. */
	use_own_device(NULL);
	for (size_t i = 0; i < ARRAY_SIZE(engines); i++) {
		int status = 0;

		test_context("engine %s", engines[i]);
		test_setenv("GEMBUF_ENGINE", engines[i]);
		test_setenv("GEMBUF_ALLOCATOR", "memfd");
		fflush(NULL);

		const pid_t child = fork();

		if (child == 0)
			exit(child_device_works() ? EXIT_SUCCESS : EXIT_FAILURE);
		expect(child > 0);
		expect_eq(waitpid(child, &status, 0), child);
		expect_eq(status, 0);
	}
}
