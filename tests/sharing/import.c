/* SPDX-License-Identifier: MIT */
/* Other parties' memory in our hands. */
#include "sharing.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xf86drm.h>

#define USAGE_READING (GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_COPY_SRC | GEMBUF_USAGE_VERTEX)

/* For imports that must be refused: they leave neither a buffer nor a descriptor. */
static int try_import(int fd, uint64_t offset, uint64_t size, uint32_t usage, uint32_t flags)
{
	struct gembuf_buffer *buffer = UNTOUCHED;
	const size_t descriptors = count_descriptors();
	const int result = gembuf_buffer_import(test_device(), fd, offset, size, usage, flags,
						&buffer);

	expect(buffer == UNTOUCHED);
	expect_at_most(count_descriptors(), descriptors);
	return result;
}

static int reopen(int fd, int mode)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return keep_fd(open(path, mode | O_CLOEXEC));
}

static void expect_zero_copy(int fd)
{
	const uint8_t *theirs = make_pattern(SIZE, 1), *ours = make_pattern(SIZE, 2);
	const struct foreign foreign = import_foreign(fd, 0);
	const uint64_t copied = test_stat(GEMBUF_STAT_BYTES_COPIED);

	expect_eq(gembuf_buffer_get_size(foreign.buffer), SIZE);
	expect_eq(gembuf_buffer_get_usage(foreign.buffer), USAGE_ALL);
	map_all(foreign.buffer, GEMBUF_MAP_WRITE);

	uint8_t *range = get_range(foreign.buffer, 0, SIZE);

	memcpy(foreign.bytes, theirs, SIZE);
	expect_bytes(range, theirs, SIZE);
	memcpy(range, ours, SIZE);
	expect_bytes(foreign.bytes, ours, SIZE);
	expect_eq(test_stat(GEMBUF_STAT_BYTES_COPIED), copied);
}

TEST(an_imported_memfd_is_its_own_pages)
{
	expect_zero_copy(make_memfd(SIZE));
}

TEST(an_imported_dmabuf_is_its_own_pages)
{
	expect_zero_copy(make_dmabuf(SIZE));
}

TEST(an_import_is_source_and_target_of_the_queue)
{
	const uint8_t *theirs = make_pattern(SIZE, 1), *ours = make_pattern(SIZE, 2);
	const int fd = make_foreign_memory(SIZE);
	uint8_t *outside = memcpy(map_descriptor(fd, SIZE), theirs, SIZE);
	struct gembuf_buffer *buffer = import_all(fd, USAGE_COPY, 0);

	expect_contents(buffer, 0, theirs, SIZE);
	copy_all(make_buffer_with(ours, SIZE, USAGE_COPY, 0), buffer);
	finish_work();
	expect_bytes(outside, ours, SIZE);
}

TEST(an_import_of_a_range_touches_nothing_around_it)
{
	const size_t offset = 4096 + 64, size = 8200;
	uint8_t *data = make_pattern(SIZE, 1);
	const int fd = make_foreign_memory(SIZE);
	const uint8_t *outside = memcpy(map_descriptor(fd, SIZE), data, SIZE);
	struct gembuf_buffer *buffer = import_range(fd, offset, size, USAGE_ALL);

	expect_eq(gembuf_buffer_get_size(buffer), size);
	expect_eq(gembuf_buffer_get_size(import_range(fd, offset, WHOLE, USAGE_ALL)),
		  SIZE - offset);
	expect_contents(buffer, 0, data + offset, size);
	expect_result(gembuf_queue_write_buffer(test_queue(), buffer, size, "data", 4), -EINVAL);

	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, WHOLE));
	finish_work();
	memset(data + offset, 0, size);
	expect_bytes(outside, data, SIZE);
}

TEST(a_memfd_need_not_be_whole_pages)
{
	const size_t sizes[] = { 0, 4, 100, 4100 };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		const uint8_t *data = make_pattern(sizes[i], 1);
		const int fd = make_memfd(sizes[i]);
		struct gembuf_buffer *buffer = import_all(fd, USAGE_COPY, 0);

		test_context("%zu bytes", sizes[i]);
		expect_eq(gembuf_buffer_get_size(buffer), sizes[i]);
		write_bytes(buffer, 0, data, sizes[i]);
		expect_contents(buffer, 0, data, sizes[i]);
		expect_eq(lseek(fd, 0, SEEK_END), sizes[i]);
	}
}

TEST(an_import_only_borrows_its_descriptor)
{
	const int fd = make_foreign_memory(SIZE);
	const size_t descriptors = count_descriptors();
	const int borrowed = dup(fd);
	struct gembuf_buffer *buffer = import_all(borrowed, USAGE_ALL, 0);

	expect_eq(close(borrowed), 0);
	map_all(buffer, GEMBUF_MAP_WRITE);
	memcpy(get_range(buffer, 0, 8), "data", sizeof("data"));
	gembuf_buffer_destroy(buffer);
	expect_bytes(map_descriptor(fd, SIZE), "data", 4);
	expect_soon(count_descriptors() <= descriptors);
}

static void expect_read_only(int fd, const uint8_t *contents)
{
	const uint32_t writing[] = { GEMBUF_USAGE_MAP_WRITE, GEMBUF_USAGE_COPY_DST,
				     GEMBUF_USAGE_STORAGE, GEMBUF_USAGE_QUERY_RESOLVE };
	struct gembuf_buffer *buffer = import_all(fd, USAGE_READING, 0);
	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_COPY, 0);

	copy_all(buffer, target);
	expect_contents(target, 0, contents, SIZE);

	/* A mutable range of a READ mapping is a copy, so even that is safe. */
	map_all(buffer, GEMBUF_MAP_READ);
	memset(get_range(buffer, 0, SIZE), 0, SIZE);
	gembuf_buffer_unmap(buffer);
	expect_contents(buffer, 0, contents, SIZE);

	for (size_t i = 0; i < ARRAY_SIZE(writing); i++)
		expect_refusal(try_import(fd, 0, WHOLE, writing[i], 0), -EINVAL, "read-only");
}

TEST(a_read_only_memfd_imports_for_reading)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const int fd = make_memfd(SIZE);

	expect_eq(pwrite(fd, data, SIZE, 0), SIZE);
	expect_read_only(reopen(fd, O_RDONLY), data);
}

TEST(a_memfd_sealed_against_writing_imports_for_reading)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const int fd = make_memfd(SIZE);

	expect_eq(pwrite(fd, data, SIZE, 0), SIZE);
	expect_eq(fcntl(fd, F_ADD_SEALS, F_SEAL_FUTURE_WRITE), 0);
	expect_read_only(fd, data);
}

TEST(a_read_only_dmabuf_imports_for_reading)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const int node = need_vgem();
	struct drm_mode_create_dumb create = { .width = 1024, .height = SIZE / 4096, .bpp = 32 };
	struct drm_mode_map_dumb map = { 0 };
	int fd = -1;

	/* The only way to its pages for a writer is through the node. */
	expect_eq(drmIoctl(node, DRM_IOCTL_MODE_CREATE_DUMB, &create), 0);
	map.handle = create.handle;
	expect_eq(drmIoctl(node, DRM_IOCTL_MODE_MAP_DUMB, &map), 0);

	void *pages = mmap(NULL, SIZE, PROT_WRITE, MAP_SHARED, node, (off_t)map.offset);

	expect(pages != MAP_FAILED);
	expect_eq(munmap(memcpy(pages, data, SIZE), SIZE), 0);
	expect_eq(drmPrimeHandleToFD(node, create.handle, DRM_CLOEXEC, &fd), 0);
	expect_eq(drmCloseBufferHandle(node, create.handle), 0);
	expect_read_only(keep_fd(fd), data);
}

TEST(a_writable_import_lends_no_rights_to_a_read_only_one)
{
	const int fd = make_memfd(SIZE), read_only = reopen(fd, O_RDONLY);
	struct gembuf_buffer *before = import_all(read_only, USAGE_READING, 0);
	struct gembuf_buffer *writable = import_all(fd, USAGE_ALL, 0);
	struct gembuf_buffer *after = import_all(read_only, USAGE_READING, 0);

	write_bytes(writable, 0, "data", 4);
	expect_contents(before, 0, "data", 4);
	expect_contents(after, 0, "data", 4);
	expect_result(try_import(read_only, 0, WHOLE, USAGE_ALL, 0), -EINVAL);
	expect_eq(fcntl(export_memory(before), F_GETFL) & O_ACCMODE, O_RDONLY);
	expect_eq(fcntl(export_memory(after), F_GETFL) & O_ACCMODE, O_RDONLY);
	expect_eq(fcntl(export_memory(writable), F_GETFL) & O_ACCMODE, O_RDWR);
}

static int try_all_of(int fd)
{
	return try_import(fd, 0, WHOLE, GEMBUF_USAGE_COPY_SRC, 0);
}

TEST(what_is_no_safe_memory_is_refused_with_the_cause)
{
	const int unsealed = keep_fd(memfd_create("test", MFD_CLOEXEC | MFD_ALLOW_SEALING));
	int ends[2];

	expect_eq(pipe2(ends, O_CLOEXEC), 0);
	keep_fd(ends[1]);
	expect_eq(ftruncate(unsealed, SIZE), 0);

	expect_refusal(try_all_of(keep_fd(ends[0])), -EINVAL, "pipe");
	/* On a tmpfs the kernel would make no difference between a file and a memfd. */
	expect_refusal(try_all_of(keep_fd(open("/proc/version", O_RDONLY | O_CLOEXEC))), -EINVAL,
		       "plain file");
	expect_result(try_all_of(keep_fd(open("/proc/self/exe", O_RDONLY | O_CLOEXEC))), -EINVAL);
	expect_refusal(try_import(unsealed, 0, WHOLE, USAGE_READBACK, 0), -EINVAL, "sealed");
	expect_refusal(try_all_of(keep_fd(open("/dev/zero", O_RDWR | O_CLOEXEC))), -EINVAL,
		       "device");
	expect_refusal(try_all_of(keep_fd(eventfd(0, EFD_CLOEXEC))), -EINVAL, "dma-buf");
	expect_refusal(try_all_of(reopen(make_memfd(SIZE), O_WRONLY)), -EINVAL, "reading");
	expect_refusal(try_all_of(-1), -EINVAL, "not open");
}

TEST(an_import_stays_inside_its_object)
{
	const int fd = make_foreign_memory(SIZE);

	expect_refusal(try_import(fd, 0, SIZE + 1, USAGE_COPY, 0), -EINVAL, "65537", "65536");
	expect_refusal(try_import(fd, 64, SIZE, USAGE_COPY, 0), -EINVAL, "64", "65536");
	expect_result(try_import(fd, SIZE + 64, WHOLE, USAGE_COPY, 0), -EINVAL);
	expect_result(try_import(fd, 128, UINT64_MAX - 63, USAGE_COPY, 0), -EINVAL);
	expect_result(try_import(fd, UINT64_MAX - 63, 128, USAGE_COPY, 0), -EINVAL);
	expect_eq(gembuf_buffer_get_size(import_range(fd, SIZE, WHOLE, USAGE_COPY)), 0);
}

TEST(an_import_checks_its_usage_and_flags)
{
	const uint32_t flags[] = { GEMBUF_BUFFER_MAPPED_AT_CREATION, GEMBUF_BUFFER_SCANOUT,
				   GEMBUF_BUFFER_CONTIGUOUS, UINT32_C(1) << 31 };
	const int fd = make_foreign_memory(SIZE);

	expect_refusal(try_import(fd, 0, WHOLE, 0, 0), -EINVAL, "usage");
	expect_refusal(try_import(fd, 0, WHOLE, 0x400, 0), -EINVAL, "usage");
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		expect_refusal(try_import(fd, 0, WHOLE, USAGE_COPY, flags[i]), -EINVAL, "flag");
	import_all(fd, USAGE_ALL, GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_EXPLICIT_SYNC);
}
