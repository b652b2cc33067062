/* SPDX-License-Identifier: MIT */
/* Buffers in a client's pool: at any offset, in every operation, and at the cost of what is alive. */
#include "clientpools/client.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define POOL_SIZE 40000
/* 30x30 ARGB. */
#define PIECE 3600

static void try_every_operation(enum pool_kind kind, size_t pool_bytes, size_t offset, size_t size)
{
	const int pool = make_client_pool(kind, pool_bytes);
	struct gembuf_buffer *client = import_piece(pool, offset, size);
	uint8_t *wanted = test_alloc(pool_bytes);
	uint8_t *ours = make_pattern(size, 99);

	for (enum operation operation = 0; operation < OPERATIONS; operation++) {
		struct gembuf_buffer *own = make_buffer_with(ours, size, USAGE_COPY, 0);

		test_context("pool %d, offset %zu, operation %d", kind, offset, operation);
		write_pool(pool, 0, fill_pattern(wanted, pool_bytes, operation), pool_bytes);
		operate(operation, client, own, ours);
		expect_ok(await(request_idle(client)));

		if (reads_client(operation))
			expect_contents(own, 0, wanted + offset, size);
		else if (operation == CLEAR)
			memset(wanted + offset, 0, size);
		else
			memcpy(wanted + offset, ours, size);
		expect_bytes(read_pool(pool, 0, pool_bytes), wanted, pool_bytes);
	}
	expect_eq(pool_size(pool), pool_bytes);
}

TEST(any_offset_of_any_pool_is_source_and_target)
{
	static const size_t offsets[] = { PIECE, 4095, POOL_SIZE - PIECE, 0 };

	for (enum pool_kind kind = 0; kind < POOL_KINDS; kind++) {
		for (size_t i = 0; i < (test_scaled(10) < 10 ? 2 : ARRAY_SIZE(offsets)); i++)
			try_every_operation(kind, POOL_SIZE, offsets[i], PIECE);
	}
}

TEST(a_large_buffer_moves_whole)
{
	try_every_operation(UNSEALED_MEMFD, 300000, 70001, 1500 * CLIENT_PITCH);
}

TEST(a_parked_copy_sees_the_clients_latest_pixels)
{
	const int pool = make_client_pool(SHM_FILE, POOL_SIZE);
	struct gembuf_buffer *client = import_all(pool, GEMBUF_USAGE_COPY_SRC, 0);
	struct gembuf_buffer *own = make_buffer(POOL_SIZE, USAGE_READBACK, 0);
	struct fence *fence = block_for_ever(client);
	const uint8_t *pixels = make_pattern(POOL_SIZE, 1);

	expect_eq(gembuf_buffer_get_size(client), POOL_SIZE);
	copy_all(client, own);
	write_pool(pool, 0, pixels, POOL_SIZE);
	fence_signal(fence);
	expect_contents(own, 0, pixels, POOL_SIZE);
}

TEST(two_pools_and_two_pieces_of_one_copy_to_each_other)
{
	const int first = make_client_pool(UNSEALED_MEMFD, POOL_SIZE);
	const int second = make_client_pool(SHM_FILE, POOL_SIZE);
	struct gembuf_buffer *middle = import_piece(second, 1, PIECE);
	const uint8_t *pixels = make_pattern(PIECE, 1);

	write_pool(first, PIECE, pixels, PIECE);
	copy_all(import_piece(first, PIECE, PIECE), middle);
	copy_all(middle, import_piece(second, 1 + PIECE, PIECE));
	finish_work();
	expect_bytes(read_pool(second, 1 + PIECE, PIECE), pixels, PIECE);
}

TEST(a_pool_that_may_shrink_cannot_be_mapped)
{
	static const uint32_t usages[] = { USAGE_READBACK, USAGE_UPLOAD };

	for (enum pool_kind kind = 0; kind < SEALED_MEMFD; kind++) {
		const int pool = make_client_pool(kind, POOL_SIZE);
		struct gembuf_buffer *buffer = UNTOUCHED;
		void *bytes = UNTOUCHED;

		for (size_t i = 0; i < ARRAY_SIZE(usages); i++)
			expect_refusal(gembuf_buffer_import(test_device(), pool, 0, WHOLE,
							    usages[i], 0, &buffer),
				       -EINVAL, "shrink", "SIGBUS");
		expect_result(gembuf_buffer_begin_access(import_piece(pool, 0, PIECE),
							 GEMBUF_ACCESS_READ, 0, &bytes),
			      -EINVAL);
		expect(buffer == UNTOUCHED && bytes == UNTOUCHED);
	}
}

TEST(a_sealed_pool_maps_at_any_offset)
{
	const int pool = make_client_pool(SEALED_MEMFD, POOL_SIZE);
	const uint8_t *pixels = make_pattern(POOL_SIZE, 1);
	struct gembuf_buffer *buffer = NULL;

	write_pool(pool, 0, pixels, POOL_SIZE);
	expect_ok(gembuf_buffer_import(test_device(), pool, 4099, PIECE, USAGE_ALL, 0, &buffer));
	expect_contents(keep_buffer(buffer), 0, pixels + 4099, PIECE);
}

TEST(a_client_that_appends_does_not_move_our_writes)
{
	const int pool = make_client_pool(UNSEALED_MEMFD, POOL_SIZE);
	struct gembuf_buffer *client = import_piece(pool, PIECE, PIECE);
	const uint8_t *pixels = make_pattern(PIECE, 1);

	expect_eq(fcntl(pool, F_SETFL, O_APPEND), 0);
	write_bytes(client, 0, pixels, PIECE);
	expect_ok(await(request_idle(client)));
	expect_eq(pool_size(pool), POOL_SIZE);
	expect_bytes(read_pool(pool, PIECE, PIECE), pixels, PIECE);
}

/* How many bytes of the file this process has mapped. */
static size_t mapped_bytes_of(int pool)
{
	FILE *maps = fopen("/proc/self/maps", "re");
	struct stat status;
	char line[512];
	char inode[32];
	size_t size = 0;

	expect(maps);
	expect_eq(fstat(pool, &status), 0);
	snprintf(inode, sizeof(inode), " %ju ", (uintmax_t)status.st_ino);
	while (fgets(line, sizeof(line), maps)) {
		char *rest = NULL;
		const uint64_t start = strtoull(line, &rest, 16);

		if (strstr(line, inode) &&
		    (strstr(line, "/memfd:") || strstr(line, "/gembuf-test-")))
			size += (size_t)(strtoull(rest + 1, NULL, 16) - start);
	}
	fclose(maps);
	return size;
}

static void grow_fifty_times(enum pool_kind kind)
{
	const size_t step = 64 * KIB;
	const int pool = make_client_pool(kind, step);
	struct gembuf_buffer *own = make_buffer(step, USAGE_READBACK, 0);
	struct gembuf_buffer *live = NULL;
	uint8_t *pixels = test_alloc(step);
	size_t descriptors = 0;

	for (uint32_t i = 0; i <= 50; i++) {
		struct gembuf_buffer *next = NULL;

		resize_pool(pool, (i + 1) * step);
		write_pool(pool, i * step, fill_pattern(pixels, step, i), step);
		expect_ok(gembuf_buffer_import(test_device(), pool, i * step, step, USAGE_COPY, 0,
					       &next));
		gembuf_buffer_unref(live);
		live = next;
		if (i % 10 == 0) {
			copy_all(live, own);
			expect_contents(own, 0, pixels, step);
		}
		if (i == 0)
			descriptors = count_descriptors();
	}
	expect_soon(mapped_bytes_of(pool) == step);
	expect_soon(count_descriptors() <= descriptors);
	gembuf_buffer_unref(live);
	expect_soon(mapped_bytes_of(pool) == 0);
	expect_soon(count_descriptors() < descriptors);
}

TEST(a_growing_pool_costs_only_its_live_buffer)
{
	for (enum pool_kind kind = 0; kind < POOL_KINDS; kind++) {
		test_context("pool %d", kind);
		grow_fifty_times(kind);
	}
}

TEST(an_import_maps_only_the_pages_that_it_covers)
{
	const size_t page = (size_t)sysconf(_SC_PAGESIZE);

	for (enum pool_kind kind = 0; kind < POOL_KINDS; kind++) {
		const int pool = make_client_pool(kind, 1024 * MIB);

		import_piece(pool, 512 * MIB - 100, 200);
		expect_eq(mapped_bytes_of(pool), 2 * page);
	}
}

static void import_forty(int (*open_memory)(size_t size), size_t drivers_own)
{
	struct gembuf_buffer *own = make_buffer(4096, USAGE_COPY, 0);
	size_t descriptors = 0;

	/* The first may open what all share. */
	for (size_t i = 0; i <= 40; i++) {
		const int fd = open_memory(4096);

		copy_all(import_piece(fd, 0, 4096), own);
		close(fd);
		finish_work();
		if (i == 0)
			descriptors = count_descriptors();
	}
	expect_soon(count_descriptors() <= descriptors + 40 * (1 + drivers_own));
}

static int open_unsealed(size_t size)
{
	const int pool = memfd_create("pool", MFD_CLOEXEC);

	resize_pool(pool, size);
	return pool;
}

TEST(an_imported_file_holds_at_most_one_descriptor)
{
	import_forty(open_unsealed, 0);
	import_forty(open_memfd, 0);
}

TEST(an_imported_dmabuf_holds_at_most_one_descriptor)
{
	need_vgem();
	/* lavapipe keeps one for each dma-buf, and is given them only when it poses as a GPU. */
	import_forty(open_dmabuf, test_variable_is("GEMBUF_TEST_AS_GPU", "1"));
}
