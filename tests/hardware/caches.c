/* SPDX-License-Identifier: MIT */
/* Buffers behind a CPU cache that devices do not see. map_descriptor() gives a device's view. */
#include <linux/dma-buf.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "rig.h"

#define SIZE (4 * KIB)

static const char *const boards[] = { "arm64", "armhf" };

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
