/* SPDX-License-Identifier: MIT */
/* Buffers behind a CPU cache that devices do not see. map_descriptor() gives a device's view. */
#include <linux/dma-buf.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "rig.h"

#define SIZE (4 * KIB)

static const char *const boards[] = { "arm64", "armhf" };
static const char *const machines[] = { "arm64", "armhf", "i915-under-anv" };

static void sync_dmabuf(int fd, uint64_t flags)
{
	expect_eq(ioctl(fd, DMA_BUF_IOCTL_SYNC, &(struct dma_buf_sync){ flags }), 0);
}

TEST(the_mock_keeps_the_cpu_and_the_device_apart)
{
	const struct gb_alloc_request request = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		struct gb_allocator *allocator;
		struct gb_allocation heap;

		plug_gpu(boards[i]);
		expect_ok(try_allocator("dma-heap", NULL, &allocator));
		expect_ok(try_allocate(allocator, request, &heap));

		uint8_t *device = map_descriptor(heap.fd, SIZE);
		uint8_t *cpu = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, heap.fd, 0);

		cpu[0] = 1;
		device[1] = 2;
		device[KIB] = 3;
		sync_dmabuf(heap.fd, DMA_BUF_SYNC_START | DMA_BUF_SYNC_WRITE);
		expect(device[0] == 0 && cpu[KIB] == 0);

		/* A dirty line is written back whole, and a clean one not at all. */
		sync_dmabuf(heap.fd, DMA_BUF_SYNC_END | DMA_BUF_SYNC_WRITE);
		expect(device[0] == 1 && device[1] == 0 && device[KIB] == 3 && cpu[KIB] == 0);

		cpu[0] = 4;
		sync_dmabuf(heap.fd, DMA_BUF_SYNC_START | DMA_BUF_SYNC_READ);
		expect(cpu[0] == 1 && cpu[KIB] == 3);

		cpu[0] = 5;
		sync_dmabuf(heap.fd, DMA_BUF_SYNC_END | DMA_BUF_SYNC_READ);
		expect_eq(cpu[0], mock_gpu()->coherence == MOCK_ARMHF ? 1 : 5);
		munmap(cpu, SIZE);
	}
}

static void use_machine(const char *name, const char *engine)
{
	plug_gpu(name);
	use_own_device(options_with(mock_gpu()->heaps ? "dma-heap" : mock_gpu()->driver, engine));
}

static void use_machine_with_gpu(const char *name)
{
	plug_gpu(name);
	use_gpu_engine(mock_gpu()->heaps ? "dma-heap" : mock_gpu()->driver);
}

static void write_mapped(struct gembuf_buffer *buffer, const uint8_t *bytes)
{
	map_all(buffer, GEMBUF_MAP_WRITE);
	memcpy(get_range(buffer, 0, SIZE), bytes, SIZE);
}

static struct gembuf_buffer *import_part(int fd, uint64_t offset)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_import(test_device(), fd, offset, SIZE, USAGE_ALL, 0, &buffer));
	return keep_buffer(buffer);
}

/* A dma-buf that another device has made, so that the test's own knows nothing of it. */
static int make_foreign(uint64_t size)
{
	struct gembuf_device *mine = test_device();
	struct gb_allocator *allocator;
	struct gb_allocation allocation;

	expect_ok(try_allocator(gembuf_device_get_allocator_name(mine), NULL, &allocator));
	expect_ok(try_allocate(allocator, (struct gb_alloc_request){ .size = size, .shared = true },
			       &allocation));
	return allocation.fd;
}

TEST(a_mapping_does_not_erase_its_neighbours_writes)
{
	const uint8_t *pattern = make_pattern(SIZE, 1);

	for (size_t i = 0; i < ARRAY_SIZE(machines); i++) {
		use_machine_with_gpu(machines[i]);

		struct gembuf_buffer *first = make_buffer(SIZE, USAGE_UPLOAD, 0);
		struct gembuf_buffer *second = make_buffer(SIZE, USAGE_UPLOAD, 0);

		write_mapped(first, pattern);
		map_all(second, GEMBUF_MAP_WRITE);
		gembuf_buffer_unmap(first);
		gembuf_buffer_unmap(second);
		expect_contents(first, 0, pattern, SIZE);
	}
}

TEST(views_of_one_dmabuf_do_not_erase_each_others_writes)
{
	const uint8_t *pattern = make_pattern(2 * SIZE, 1);

	for (size_t i = 0; i < ARRAY_SIZE(machines); i++) {
		use_machine(machines[i], "cpu");

		const int fd = make_foreign(4 * SIZE);
		struct gembuf_buffer *views[4];

		for (size_t view = 0; view < ARRAY_SIZE(views); view++)
			views[view] = import_part(fd, view * SIZE);

		map_all(views[2], GEMBUF_MAP_READ);
		write_mapped(views[0], pattern);
		map_all(views[3], GEMBUF_MAP_READ);
		map_all(views[1], GEMBUF_MAP_WRITE);
		gembuf_buffer_unmap(views[2]);
		gembuf_buffer_unmap(views[3]);
		gembuf_buffer_unmap(views[0]);
		expect_bytes(map_descriptor(fd, SIZE), pattern, SIZE);

		memcpy(get_range(views[1], 0, SIZE), pattern, SIZE);
		gembuf_buffer_unmap(views[1]);
		expect_bytes(map_descriptor(fd, 2 * SIZE) + SIZE, pattern, SIZE);
	}
}

/* 32-bit ARM has no way: its invalidation covers the whole object. */
TEST(a_view_sees_a_devices_writes_while_another_is_being_written)
{
	static const char *const flushable[] = { "arm64", "i915-under-anv" };
	const uint8_t *pattern = make_pattern(2 * SIZE, 1);

	for (size_t i = 0; i < ARRAY_SIZE(flushable); i++) {
		use_machine(flushable[i], "cpu");

		const int fd = make_foreign(2 * SIZE);
		struct gembuf_buffer *written = import_part(fd, 0);
		uint8_t *device = map_descriptor(fd, 2 * SIZE);

		write_mapped(written, pattern);
		memcpy(device + SIZE, pattern + SIZE, SIZE);
		expect_contents(import_part(fd, SIZE), 0, pattern + SIZE, SIZE);
		gembuf_buffer_unmap(written);
		expect_bytes(device, pattern, 2 * SIZE);
	}
}

/* Bit 0 fences the start of the access, and bit 1 its end. The rig checks that nothing waited. */
static void check_explicit_sync(const char *machine, unsigned int fenced)
{
	const uint8_t *ours = make_pattern(SIZE, 1);
	const uint8_t *theirs = make_pattern(SIZE, 2);
	struct gembuf_buffer *buffer =
		make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_EXPLICIT_SYNC);
	const int fd = export_memory(buffer);
	uint8_t *device = map_descriptor(fd, SIZE);

	test_context("%s, fences %u", machine, fenced);
	mock_set_write_fence(fenced & 1 ? fd : -1);
	write_mapped(buffer, ours);
	mock_set_write_fence(fenced & 2 ? fd : -1);
	gembuf_buffer_unmap(buffer);
	expect_bytes(device, ours, SIZE);

	memcpy(device, theirs, SIZE);
	mock_set_write_fence(fenced & 1 ? fd : -1);
	map_all(buffer, GEMBUF_MAP_READ);
	expect_bytes(get_const_range(buffer, 0, SIZE), theirs, SIZE);
	mock_set_write_fence(fenced & 2 ? fd : -1);
	gembuf_buffer_unmap(buffer);
	expect_eq(mock_take_blocked_calls(), 0);
}

TEST(explicit_sync_maintains_the_cache_behind_fences_and_never_waits)
{
	for (size_t i = 0; i < ARRAY_SIZE(machines); i++) {
		use_machine(machines[i], "cpu");
		for (unsigned int fenced = 0; fenced < 4; fenced++)
			check_explicit_sync(machines[i], fenced);
	}
}

TEST(unmap_does_not_wait_for_a_writer_that_came_during_the_mapping)
{
	static const char *const gpus[] = { "i915-llc", "i915-discrete" };

	for (size_t i = 0; i < ARRAY_SIZE(gpus); i++) {
		use_machine(gpus[i], "cpu");

		const int fd = make_foreign(SIZE);
		struct gembuf_buffer *buffer = import_part(fd, 0);

		map_all(buffer, GEMBUF_MAP_WRITE);
		mock_set_write_fence(fd);
		gembuf_buffer_unmap(buffer);
		expect_eq(mock_take_blocked_calls(), 0);
	}
}

TEST(without_proc_a_dmabuf_is_flushed_as_if_it_were_i915s)
{
	use_machine("i915-under-anv", "cpu");

	const uint8_t *pattern = make_pattern(SIZE, 1);
	const int fd = make_foreign(SIZE);

	mock_forbid("/proc/self/fdinfo");
	write_bytes(import_part(fd, 0), 0, pattern, SIZE);
	finish_work();
	expect_bytes(map_descriptor(fd, SIZE), pattern, SIZE);
}

TEST(the_gpu_and_the_cpu_take_turns_on_a_shared_buffer)
{
	const size_t size = 256 * KIB;

	for (size_t i = 0; i < ARRAY_SIZE(machines); i++) {
		use_machine_with_gpu(machines[i]);

		struct gembuf_buffer *shared = make_buffer(size, USAGE_ALL, GEMBUF_BUFFER_SHARED);

		for (uint32_t turn = 0; turn < 2; turn++) {
			uint8_t *wanted = make_pattern(size, turn);
			struct gembuf_buffer *hidden = make_buffer_with(wanted, size, USAGE_COPY,
									0);

			copy_all(hidden, shared);
			finish_work();
			/* A part of a line, whose rest the GPU has just written. */
			write_bytes(shared, 8, fill_pattern(wanted + 8, 4, 9), 4);
			expect_contents(shared, 0, wanted, size);
			copy_all(shared, hidden);
			expect_contents(hidden, 0, wanted, size);
		}
	}
}

/* lavapipe writes through the CPU's cache, and never cleans it. */
TEST(a_software_driver_leaves_no_writes_in_the_cache)
{
	const uint8_t *pattern = make_pattern(SIZE, 1);

	test_setenv("GEMBUF_DIRECT", "0");
	for (size_t i = 0; i < ARRAY_SIZE(machines); i++) {
		mock_unmask_lavapipe(true);
		use_machine_with_gpu(machines[i]);

		struct gembuf_buffer *shared = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);

		copy_all(make_buffer_with(pattern, SIZE, USAGE_COPY, 0), shared);
		finish_work();
		expect_bytes(map_descriptor(export_memory(shared), SIZE), pattern, SIZE);
	}
}

/* Enough small buffers that the last ones share a slab, as descriptors are scarce. */
#define CROWD 80

static struct gembuf_buffer *make_last_of(size_t count, uint32_t usage)
{
	while (--count > 0)
		make_buffer(SIZE, usage, 0);
	return make_buffer(SIZE, usage, 0);
}

TEST(chunks_of_one_slab_keep_their_bytes_apart)
{
	const uint8_t *pattern = make_pattern(SIZE, 1);

	for (size_t i = 0; i < ARRAY_SIZE(machines); i++) {
		use_machine_with_gpu(machines[i]);

		struct gembuf_buffer *open = make_last_of(CROWD, USAGE_UPLOAD);
		struct gembuf_buffer *readback = make_last_of(CROWD, USAGE_READBACK);
		struct gembuf_buffer *reused = make_buffer_with(pattern, SIZE, USAGE_UPLOAD, 0);

		write_mapped(open, pattern);
		gembuf_buffer_destroy(reused);
		reused = make_buffer(SIZE, USAGE_UPLOAD, 0);
		copy_all(reused, readback);
		expect_contents(readback, 0, NULL, SIZE);
		map_all(reused, GEMBUF_MAP_WRITE);
		expect_bytes(get_range(reused, 0, SIZE), NULL, SIZE);
		gembuf_buffer_unmap(reused);

		write_bytes(readback, 0, pattern, SIZE);
		expect_contents(make_buffer(SIZE, USAGE_READBACK, 0), 0, NULL, SIZE);
		expect_contents(readback, 0, pattern, SIZE);
		gembuf_buffer_unmap(open);
		expect_contents(open, 0, pattern, SIZE);
	}
}

static uint64_t measure_mapping(struct gembuf_buffer *buffer)
{
	uint64_t before;

	map_all(buffer, GEMBUF_MAP_WRITE);
	gembuf_buffer_unmap(buffer);
	before = mock_maintained_bytes();
	map_all(buffer, GEMBUF_MAP_WRITE);
	gembuf_buffer_unmap(buffer);
	return mock_maintained_bytes() - before;
}

TEST(maintenance_costs_in_proportion_to_the_buffer)
{
	const uint64_t page = (uint64_t)getpagesize();

	for (size_t i = 0; i < ARRAY_SIZE(machines); i++) {
		use_machine_with_gpu(machines[i]);

		const uint64_t alone = measure_mapping(make_last_of(CROWD / 2, USAGE_UPLOAD));

		expect_at_least(alone, 2 * SIZE);
		expect_at_most(alone, 2 * page);
		/* The kernel knows only whole objects. */
		if (mock_gpu()->coherence != MOCK_ARMHF)
			expect_eq(measure_mapping(make_last_of(CROWD, USAGE_UPLOAD)), 2 * SIZE);
	}
}
