/* SPDX-License-Identifier: MIT */
/* What Mesa's drivers for real GPUs do differently from lavapipe, each played by lavapipe. */
#include <string.h>

#include "vulkan/pose.h"

#define SIZE (64 * KIB)
#define ROWS 1080
#define ROW_BYTES 40
#define PITCH 56

static void write_damage_and_check(void)
{
	const struct gembuf_region region = {
		.source_pitch = PITCH,
		.destination_pitch = PITCH,
		.row_bytes = ROW_BYTES,
		.rows = ROWS,
	};
	struct gembuf_buffer *first = make_buffer(SIZE, USAGE_COPY, 0);
	struct gembuf_buffer *second = make_buffer(SIZE, USAGE_COPY, 0);
	const uint8_t *data = make_pattern(SIZE, 1);
	uint8_t *wanted = test_alloc(SIZE);

	for (size_t row = 0; row < ROWS; row++)
		memcpy(wanted + row * PITCH, data + row * PITCH, ROW_BYTES);

	/* The copy needs a barrier after the write, wherever the batch is cut. */
	expect_ok(gembuf_queue_write_regions(test_queue(), first, data, SIZE, &region, 1));
	expect_ok(gembuf_queue_copy_regions(test_queue(), first, second, &region, 1));
	expect_contents(second, 0, wanted, SIZE);
}

TEST_IF(v3dv_never_holds_many_rows, vulkan_is_quick)
{
	use_posing_device((struct pose){ .driver = VK_DRIVER_ID_MESA_V3DV });
	write_damage_and_check();

	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_COPY, 0);

	for (size_t i = 0; i < 2000; i++)
		write_bytes(buffer, i * 32, "data", 4);
	expect_contents(buffer, 1999 * 32, "data", 4);
	/* At 520 KiB each. */
	expect_at_most(accounts.most_rows_held, 128);
}

TEST_IF(v3dv_leaves_many_rows_to_the_cpu, vulkan_is_quick)
{
	const struct gembuf_region rows = { 0, 512, 0, 512, 400, ROWS };
	const size_t size = 512 * ROWS;
	const uint8_t *data = make_pattern(size, 1);
	uint8_t *wanted = test_alloc(size);

	strike_pose((struct pose){ .driver = VK_DRIVER_ID_MESA_V3DV });
	test_setenv("GEMBUF_DIRECT", "1");
	test_setenv("GEMBUF_DISCRETE", "0");
	use_own_device(NULL);

	struct gembuf_buffer *source = make_buffer_with(data, size, USAGE_UPLOAD, 0);
	struct gembuf_buffer *target = make_buffer(size, USAGE_READBACK, 0);

	expect_ok(gembuf_queue_copy_regions(test_queue(), source, target, &rows, 1));
	apply_regions(wanted, data, &rows, 1);
	expect_contents(target, 0, wanted, size);
	expect_eq(test_stat(GEMBUF_STAT_SUBMISSIONS), 0);
}

TEST_IF(a_recording_that_runs_out_of_memory_is_split, vulkan_is_quick)
{
	use_posing_device((struct pose){ .rows_that_fit = 100 });
	write_damage_and_check();
	expect_at_least(accounts.refused_recordings, 1);
}

TEST_IF(the_next_memory_type_serves_when_a_heap_is_full, vulkan_is_quick)
{
	use_posing_device((struct pose){ .best_heap_is_full = true });
	write_damage_and_check();
}

TEST_IF(without_maintenance4_buffers_stay_within_a_gibibyte, vulkan_is_quick)
{
	test_setenv("GEMBUF_ALLOCATOR", "memfd");
	use_posing_device((struct pose){ .hidden_extension = VK_KHR_MAINTENANCE_4_EXTENSION_NAME });
	expect_eq(gembuf_device_get_max_buffer_size(test_device()), 1024 * MIB);
}

static void heal_waits(void *unused)
{
	(void)unused;
	waits_run_out_of_memory = false;
}

TEST_IF(a_wait_that_runs_out_of_memory_keeps_its_timeout, vulkan_is_quick)
{
	use_posing_device((struct pose){ 0 });

	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	test_defer(heal_waits, NULL);
	waits_run_out_of_memory = true;
	write_bytes(buffer, 0, "healed!", 8);
	expect_result(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, MOMENT), -ETIME);
	expect_result(gembuf_queue_wait_idle(test_queue(), MOMENT), -ETIME);
	heal_waits(NULL);
	expect_contents(buffer, 0, "healed!", 8);
}

/* turnip puts a write fence on each of its imports at every submission. */
TEST_IF(shared_memory_stays_off_the_gpu_until_it_is_used, engine_is_vulkan)
{
	use_posing_device((struct pose){ .driver = VK_DRIVER_ID_MESA_TURNIP });

	struct gembuf_buffer *private = make_buffer_with("data", 4, USAGE_COPY, 0);

	expect_contents(private, 0, "data", 4);

	const size_t before = accounts.allocations;
	struct gembuf_buffer *imported = import_all(make_foreign_memory(SIZE), USAGE_ALL, 0);

	map_all(imported, GEMBUF_MAP_READ);
	gembuf_buffer_unmap(imported);
	expect_eq(accounts.allocations, before);
	copy_all(private, imported);
	expect_contents(imported, 0, "data", 4);
	expect_eq(accounts.allocations, before + 1);
}

TEST_IF(a_read_only_export_is_named_as_the_reason, engine_is_vulkan)
{
	struct gembuf_device *device = NULL;

	need_extension(VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME);
	strike_pose((struct pose){ .exports_read_only = true });
	test_setenv("GEMBUF_ALLOCATOR", "vulkan");
	test_setenv("GEMBUF_NODE", NULL);
	expect_refusal(gembuf_device_create(NULL, &device), -EOPNOTSUPP, "read-only dma-bufs");
}

TEST_IF(v3dv_copies_from_a_whole_dmabuf_but_for_its_last_bytes, engine_is_vulkan)
{
	const size_t frame_size = SIZE - 2560;
	const int dmabuf = make_dmabuf(SIZE);
	const uint8_t *data = fill_pattern(map_descriptor(dmabuf, SIZE), SIZE, 1);

	use_posing_device((struct pose){ .driver = VK_DRIVER_ID_MESA_V3DV });

	struct gembuf_buffer *camera = import_all(dmabuf, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_READBACK, 0);
	const size_t imports = accounts.dma_buf_imports;

	accounts.acquires = 0;
	expect_ok(gembuf_queue_copy_buffer(test_queue(), camera, 0, target, 0, frame_size));
	expect_contents(target, 0, data, frame_size);
	expect_eq(accounts.dma_buf_imports, imports + 1);
	expect_eq(accounts.acquires, 1);

	copy_all(camera, target);
	expect_contents(target, 0, data, SIZE);
}

static void count_fallback(enum gembuf_log_level level, const char *message, void *count)
{
	(void)level;
	*(atomic_uint *)count += strstr(message, "the CPU") && strstr(message, "blob");
}

TEST_IF(venus_is_never_shown_a_dmabuf_that_its_host_does_not_know, engine_is_vulkan)
{
	struct gembuf_device_options *options = test_options();
	atomic_uint *fallbacks = test_alloc(sizeof(*fallbacks));
	const int dmabuf = make_dmabuf(SIZE);
	const uint8_t *data = fill_pattern(map_descriptor(dmabuf, SIZE), SIZE, 1);

	strike_pose((struct pose){ .driver = VK_DRIVER_ID_MESA_VENUS });
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, "memfd"));
	expect_ok(gembuf_device_options_set_direct(options, 0));
	expect_ok(gembuf_device_options_set_log(options, count_fallback, fallbacks));
	use_own_device(options);

	expect_contents(import_all(dmabuf, USAGE_COPY, 0), 0, data, SIZE);
	expect_eq(accounts.dma_buf_queries, 0);
	expect_eq(*fallbacks, 1);
}

TEST_IF(venus_is_asked_for_a_sync_file_only_if_that_does_not_block, engine_is_vulkan)
{
	need_extension(VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME);
	test_setenv("GEMBUF_ALLOCATOR", "memfd");
	for (int blocks = 0; blocks <= 1; blocks++) {
		test_setenv("venus_implicit_fencing", blocks ? NULL : "true");
		use_posing_device((struct pose){ .driver = VK_DRIVER_ID_MESA_VENUS });
		expect_eq(accounts.sync_file_exports, blocks ? 0 : accounts.submissions);
	}
}
