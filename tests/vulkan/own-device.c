/* SPDX-License-Identifier: MIT */
/* The library on the program's own Vulkan device. */
#include "vulkan/program.h"

#define SIZE (4 * KIB)
#define USAGE_DRAWN (USAGE_COPY | GEMBUF_USAGE_VERTEX | GEMBUF_USAGE_UNIFORM)
#define FRAMES 20

static struct gembuf_buffer *make_written(const uint8_t *data, uint32_t flags)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_DRAWN, flags);

	write_bytes(buffer, 0, data, SIZE);
	return buffer;
}

static void expect_program_reads(struct program *program, struct gembuf_buffer *buffer,
				 const uint8_t *wanted)
{
	const size_t size = (size_t)gembuf_buffer_get_size(buffer);
	struct gembuf_buffer *seen = make_buffer(size, USAGE_READBACK, 0);

	write_bytes(seen, 0, make_pattern(size, 99), size);
	program_copies(program, buffer, seen);
	expect_contents(seen, 0, wanted, size);
}

static int try_export(struct gembuf_buffer *buffer, uint32_t access)
{
	VkSemaphore semaphore = VK_NULL_HANDLE;
	uint64_t value = 0;

	return gembuf_buffer_export_semaphore(buffer, access, &semaphore, &value);
}

static int try_get(struct gembuf_buffer *buffer)
{
	VkBuffer handle = VK_NULL_HANDLE;
	VkDeviceSize offset = 0;

	return gembuf_buffer_get_vulkan(buffer, &handle, &offset);
}

TEST_IF(private_buffers_need_no_extension, vulkan_is_quick)
{
	strike_pose((struct pose){ 0 });
	test_setenv("GEMBUF_ENGINE", "cpu");

	struct program *program = use_program(0);
	const uint8_t *data = make_pattern(SIZE, 1);

	expect(engine_is_vulkan());
	expect_words(gembuf_device_get_info(test_device(), GEMBUF_INFO_PRIVATE_MEMORY), "Vulkan");
	expect_words(gembuf_device_get_passed_over(test_device(), GEMBUF_PART_ALLOCATOR, "dumb"),
		     VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME);
	expect_program_reads(program, make_written(data, 0), data);
	expect_eq(accounts.instances, 0);
	expect_eq(program->library_locks, accounts.submissions);

	/* The CPU serves what the device cannot import. */
	struct gembuf_buffer *shared = make_written(data, GEMBUF_BUFFER_SHARED);

	expect_contents(shared, 0, data, SIZE);
	expect_refusal(try_get(shared), -EOPNOTSUPP, "import");
}

TEST_IF(a_named_allocator_serves_private_buffers_too, engine_is_vulkan)
{
	struct program *program = start_program(WITH_EXTENSIONS);
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_device_options *options = options_for(program);

	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR,
						 gembuf_device_get_allocator_name(test_device())));
	use_own_device(options);
	expect(!gembuf_device_get_info(test_device(), GEMBUF_INFO_PRIVATE_MEMORY));
	expect_program_reads(program, make_written(data, 0), data);
}

TEST_IF(offsets_are_aligned_and_recycled_chunks_are_zeroed, vulkan_is_quick)
{
	strike_pose((struct pose){ .offset_alignment = 256 });

	struct program *program = use_program(0);

	for (size_t size = 4; size < 3 * SIZE; size = size * 3 / 8 * 4 + 20) {
		test_context("%zu bytes", size);
		gembuf_buffer_destroy(
			make_buffer_with(make_pattern(size, 1), size, USAGE_DRAWN, 0));
		finish_work();

		struct gembuf_buffer *buffers[] = { make_buffer(size, USAGE_DRAWN, 0),
						    make_buffer(size, USAGE_DRAWN, 0) };

		for (size_t i = 0; i < ARRAY_SIZE(buffers); i++) {
			VkBuffer handle = VK_NULL_HANDLE;
			VkDeviceSize offset = 1;

			expect_ok(gembuf_buffer_get_vulkan(buffers[i], &handle, &offset));
			expect_eq(offset % 256, 0);
			expect_program_reads(program, buffers[i], NULL);
		}
	}
}

TEST_IF(a_frame_loop_never_waits_and_each_frame_sees_its_own_write, engine_is_vulkan)
{
	struct program *program = use_program(0);
	struct gembuf_buffer *uniform = make_buffer(SIZE, USAGE_DRAWN, 0);
	struct gembuf_buffer *frames[FRAMES];

	for (size_t i = 0; i < FRAMES; i++)
		frames[i] = make_buffer(SIZE, USAGE_READBACK, 0);

	/* A call that waited for the GPU would never return. */
	hold_submissions();
	for (uint32_t i = 0; i < FRAMES; i++) {
		write_bytes(uniform, 0, make_pattern(SIZE, i), SIZE);
		program_copies(program, uniform, frames[i]);
	}
	expect_eq(test_stat(GEMBUF_STAT_BYTES_PARKED), 0);

	const struct outcome *idle = request_idle(uniform);

	expect(stays_pending(idle));
	release_submissions();
	expect_ok(await(idle));
	for (uint32_t i = 0; i < FRAMES; i++)
		expect_contents(frames[i], 0, make_pattern(SIZE, i), SIZE);
}

TEST_IF(a_destroyed_buffer_keeps_its_storage_while_the_program_reads, vulkan_is_quick)
{
	struct program *program = use_program(0);
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *doomed = make_written(data, 0);
	struct gembuf_buffer *seen = make_buffer(SIZE, USAGE_READBACK, 0);

	finish_work();
	hold_submissions();
	program_copies(program, doomed, seen);
	gembuf_buffer_destroy(doomed);
	make_buffer_with(make_pattern(SIZE, 2), SIZE, USAGE_DRAWN, 0);
	release_submissions();
	expect_contents(seen, 0, data, SIZE);
}

TEST_IF(one_submission_waits_for_all_the_buffers_of_a_frame, vulkan_is_quick)
{
	struct program *program = use_program(0);
	struct gembuf_buffer *last = NULL;

	hold_submissions();
	program_copies(program, make_buffer(SIZE, USAGE_DRAWN, 0),
		       make_buffer(SIZE, USAGE_DRAWN, 0));

	const uint64_t submissions = test_stat(GEMBUF_STAT_SUBMISSIONS);

	for (size_t i = 0; i < 100; i++) {
		last = make_buffer(256, USAGE_DRAWN, 0);
		expect_ok(gembuf_buffer_wait_semaphore(last, GEMBUF_ACCESS_READ, program->timeline,
						       program->value));
	}
	expect_eq(test_stat(GEMBUF_STAT_SUBMISSIONS), submissions);
	expect(stays_pending(request_idle(last)));
	release_submissions();
}

TEST_IF(the_programs_wait_never_depends_on_a_stranger, vulkan_is_quick)
{
	struct program *program = use_program(0);
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_DRAWN, 0);
	struct fence *reader = block(buffer, GEMBUF_ACCESS_READ);

	expect_ok(try_export(buffer, GEMBUF_ACCESS_READ));
	expect_refusal(try_export(buffer, GEMBUF_ACCESS_WRITE), -EAGAIN, "fence");
	write_bytes(buffer, 0, data, SIZE);
	expect_refusal(try_export(buffer, GEMBUF_ACCESS_READ), -EAGAIN, "fence");
	fence_signal(reader);
	expect_program_reads(program, buffer, data);
}

TEST_IF(a_dmabuf_is_the_programs_between_the_two_calls, engine_is_vulkan)
{
	need_extension(VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME);

	struct program *program = use_program(WITH_EXTENSIONS);
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *shared = make_written(data, GEMBUF_BUFFER_SHARED);
	struct gembuf_buffer *private = make_buffer(SIZE, USAGE_COPY, 0);

	expect(allocator_makes_dmabufs());
	expect_program_reads(program, shared, data);

	strike_pose((struct pose){ 0 });
	expect_ok(try_export(shared, GEMBUF_ACCESS_READ));
	copy_all(shared, private);
	finish_work();
	expect_eq(accounts.acquires, 1);
	expect_eq(accounts.releases, 0);
	expect_ok(gembuf_buffer_wait_semaphore(shared, GEMBUF_ACCESS_READ, program->timeline,
					       program->value));
	expect_eq(accounts.acquires, 1);
	expect_eq(accounts.releases, 1);

	struct fence *writer = make_implicit_fence(export_memory(shared), GEMBUF_ACCESS_WRITE);

	expect_refusal(try_export(shared, GEMBUF_ACCESS_READ), -EAGAIN, "fences");
	fence_signal(writer);
}

TEST_IF(a_strangers_dmabuf_stays_off_a_device_that_it_would_stall, engine_is_vulkan)
{
	const int dmabuf = make_dmabuf(SIZE);
	const uint8_t *data = fill_pattern(map_descriptor(dmabuf, SIZE), SIZE, 1);

	strike_pose((struct pose){ .driver = VK_DRIVER_ID_MESA_RADV });

	struct program *plain = use_program(WITH_EXTENSIONS);

	expect_program_reads(plain, import_all(dmabuf, USAGE_COPY, 0), data);
	use_program(WITH_EXTENSIONS | BINDLESS);

	struct gembuf_buffer *imported = import_all(dmabuf, USAGE_COPY, 0);

	accounts.dma_buf_imports = 0;
	expect_contents(imported, 0, data, SIZE);
	expect_refusal(try_get(imported), -EOPNOTSUPP, "stranger's");
	expect_eq(accounts.dma_buf_imports, 0);
}

TEST_IF(calls_on_buffers_refuse_bad_input, vulkan_is_quick)
{
	expect_refusal(try_get(make_buffer(SIZE, USAGE_DRAWN, 0)), -EOPNOTSUPP, "set_vulkan");

	const struct program *program = use_program(0);
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_DRAWN,
						   GEMBUF_BUFFER_MAPPED_AT_CREATION);
	VkSemaphore ours = VK_NULL_HANDLE;
	uint64_t value = 0;

	expect_ok(try_get(buffer));
	expect_result(try_export(buffer, GEMBUF_ACCESS_READ), -EBUSY);
	gembuf_buffer_unmap(buffer);
	expect_result(try_export(buffer, 0), -EINVAL);
	expect_result(try_get(NULL), -EINVAL);
	expect_result(try_export(NULL, GEMBUF_ACCESS_READ), -EINVAL);
	expect_result(gembuf_buffer_get_vulkan(buffer, NULL, NULL), -EINVAL);
	expect_result(gembuf_buffer_export_semaphore(buffer, GEMBUF_ACCESS_READ, NULL, NULL),
		      -EINVAL);
	expect_result(gembuf_buffer_wait_semaphore(buffer, 4, program->timeline, 0), -EINVAL);
	expect_result(gembuf_buffer_wait_semaphore(buffer, GEMBUF_ACCESS_READ, VK_NULL_HANDLE, 0),
		      -EINVAL);
	expect_ok(gembuf_buffer_export_semaphore(buffer, GEMBUF_ACCESS_READ, &ours, &value));
	expect_refusal(gembuf_buffer_wait_semaphore(buffer, GEMBUF_ACCESS_READ, ours, value + 1),
		       -EINVAL, "library's");
	gembuf_buffer_destroy(buffer);
	expect_refusal(try_get(buffer), -EINVAL, "destroyed");
}

static int set_vulkan(struct gembuf_device_options *options, const struct program *program,
		      const VkDeviceCreateInfo *info)
{
	return gembuf_device_options_set_vulkan(options, vkGetInstanceProcAddr, program->instance,
						program->physical, program->device, info);
}

TEST_IF(options_refuse_a_device_that_cannot_work, vulkan_is_quick)
{
	VkPhysicalDeviceTimelineSemaphoreFeatures timelines = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES,
	};
	const struct program *program = start_program(0);
	struct gembuf_device_options *options = test_options();
	struct gembuf_device *device = NULL;
	VkDeviceCreateInfo info = program->info;

	expect_result(set_vulkan(NULL, program, &info), -EINVAL);
	expect_result(set_vulkan(options, program, NULL), -EINVAL);
	expect_refusal(set_vulkan(options, program, &(VkDeviceCreateInfo){ 0 }), -EINVAL, "queue");
	info.pNext = &timelines;
	expect_refusal(set_vulkan(options, program, &info), -EOPNOTSUPP, "timelineSemaphore");
	timelines.timelineSemaphore = VK_TRUE;
	expect_ok(set_vulkan(options, program, &info));

	expect_refusal(gembuf_device_create(options, &device), -EINVAL, "set_vulkan_queue");
	expect_ok(gembuf_device_options_set_vulkan_queue(options, 0, 7, NULL, NULL));
	expect_refusal(gembuf_device_create(options, &device), -EINVAL, "queue 7");
	expect_ok(gembuf_device_options_set_vulkan_queue(options, 0, 0, NULL, NULL));
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, "cpu"));
	expect_refusal(gembuf_device_create(options, &device), -EINVAL, "cpu");
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, NULL));
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, "memfd"));
	expect_refusal(gembuf_device_create(options, &device), -EOPNOTSUPP, "memfd",
		       VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME);
}
