/* SPDX-License-Identifier: MIT */
/* Our buffers in other hands. */
#include "sharing.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <unistd.h>

static struct gembuf_buffer *make_shared(uint64_t size, uint32_t usage)
{
	return make_buffer(size, usage, GEMBUF_BUFFER_SHARED);
}

static size_t size_of(int fd)
{
	const off_t size = lseek(fd, 0, SEEK_END);

	expect_at_least(size, 0);
	return (size_t)size;
}

TEST(an_export_is_a_dmabuf_or_a_sealed_memfd)
{
	const int fd = export_memory(make_shared(100, USAGE_ALL));
	struct statfs filesystem;

	expect_eq(fcntl(fd, F_GETFD), FD_CLOEXEC);
	expect_eq(fcntl(fd, F_GETFL) & O_ACCMODE, O_RDWR);
	expect_at_least(size_of(fd), 100);
	expect_eq(fstatfs(fd, &filesystem), 0);
	expect_eq(filesystem.f_type == DMA_BUF_MAGIC, allocator_makes_dmabufs());
	if (allocator_makes_dmabufs())
		return;

	/* A peer that could shrink it would kill us with SIGBUS. */
	expect_eq(ftruncate(fd, 0), -1);
	expect_eq(errno, EPERM);
}

TEST(a_memfd_is_cached_and_a_foreign_dmabuf_is_not_known_to_be)
{
	const int fd = make_foreign_memory(SIZE);
	struct gembuf_buffer *buffer = import_range(fd, 0, WHOLE, USAGE_COPY);
	struct statfs filesystem;

	expect_eq(fstatfs(fd, &filesystem), 0);
	expect_eq(gembuf_buffer_is_cached(buffer), filesystem.f_type != DMA_BUF_MAGIC);
	gembuf_buffer_destroy(buffer);
	expect_eq(gembuf_buffer_is_cached(buffer), 0);
}

/* Elsewhere the two sides meet only when a mapping begins or ends. */
static bool devices_see_the_cache(void)
{
	return !test_variable_is("GEMBUF_TEST_CACHED", "1");
}

TEST_IF(a_mapping_of_an_exported_buffer_is_its_own_pages, devices_see_the_cache)
{
	const uint8_t *ours = make_pattern(SIZE, 1), *theirs = make_pattern(SIZE, 2);
	struct gembuf_buffer *buffer = make_shared(SIZE, USAGE_ALL);
	uint8_t *outside = map_descriptor(export_memory(buffer), SIZE);
	const uint64_t copied = test_stat(GEMBUF_STAT_BYTES_COPIED);

	map_all(buffer, GEMBUF_MAP_WRITE);
	memcpy(get_range(buffer, 0, SIZE), ours, SIZE);
	expect_bytes(outside, ours, SIZE);
	gembuf_buffer_unmap(buffer);

	map_all(buffer, GEMBUF_MAP_READ);

	const uint8_t *inside = get_const_range(buffer, 0, SIZE);

	memcpy(outside, theirs, SIZE);
	expect_bytes(inside, theirs, SIZE);
	expect_eq(test_stat(GEMBUF_STAT_BYTES_COPIED), copied);
}

TEST(queued_work_shows_in_the_export)
{
	uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *buffer = make_shared(SIZE, USAGE_COPY);
	const uint8_t *outside = map_descriptor(export_memory(buffer), SIZE);

	copy_all(make_buffer_with(data, SIZE, USAGE_COPY, 0), buffer);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 64, 128));
	write_bytes(buffer, 128, "data", 4);
	expect_ok(await(request_idle(buffer)));

	memset(data + 64, 0, 128);
	memcpy(data + 128, "data", sizeof("data"));
	expect_bytes(outside, data, SIZE);
}

TEST(another_process_writes_into_an_export)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *buffer = make_shared(SIZE, USAGE_COPY);
	uint8_t *outside = map_descriptor(export_memory(buffer), SIZE);
	int status = -1;

	expect_ok(await(request_idle(buffer)));

	const pid_t child = fork();

	if (child == 0) {
		memcpy(outside, data, SIZE);
		_exit(0);
	}
	expect_eq(waitpid(child, &status, 0), child);
	expect_eq(status, 0);
	expect_contents(buffer, 0, data, SIZE);
}

TEST(an_export_reaches_no_other_buffers_bytes)
{
	const uint8_t *secret = make_pattern(SIZE, 1);

	gembuf_buffer_destroy(make_buffer_with(secret, SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED));
	gembuf_buffer_destroy(make_buffer_with(secret, SIZE, USAGE_COPY, 0));
	finish_work();

	const int fd = export_memory(make_shared(4, USAGE_COPY));
	const uint8_t *outside = map_descriptor(fd, size_of(fd));

	expect_bytes(outside, NULL, size_of(fd));
	make_buffer_with(secret, 64, USAGE_COPY, 0);
	make_buffer_with(secret, 64, USAGE_COPY, GEMBUF_BUFFER_SHARED);
	finish_work();
	expect_bytes(outside, NULL, size_of(fd));
}

TEST(an_export_outlives_its_buffer_and_is_never_recycled)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *buffer = make_shared(SIZE, USAGE_ALL);
	const int fd = export_memory(buffer);

	write_bytes(buffer, 0, data, SIZE);
	gembuf_buffer_destroy(buffer);
	finish_work();
	make_buffer_with(make_pattern(SIZE, 2), SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	finish_work();
	expect_bytes(map_descriptor(fd, SIZE), data, SIZE);
}

TEST(each_export_is_a_descriptor_of_its_own)
{
	struct gembuf_buffer *buffer = make_shared(SIZE, USAGE_ALL);
	int first = -1;

	expect_ok(gembuf_buffer_export(buffer, &first));
	expect_eq(close(first), 0);
	write_bytes(buffer, 0, "data", 4);
	finish_work();
	expect_bytes(map_descriptor(export_memory(buffer), SIZE), "data", 4);
}

TEST(an_empty_shared_buffer_can_be_exported_and_imported)
{
	const int fd = export_memory(make_shared(0, USAGE_ALL));
	struct gembuf_buffer *buffer = import_range(fd, 0, 0, USAGE_ALL);

	map_all(buffer, GEMBUF_MAP_READ);
	get_const_range(buffer, 0, 0);
}

TEST(an_import_of_a_whole_object_can_be_passed_on)
{
	const struct foreign foreign = import_foreign(make_foreign_memory(SIZE), 0);

	memcpy(foreign.bytes, "data", sizeof("data"));
	expect_bytes(map_descriptor(export_memory(foreign.buffer), SIZE), "data", 4);
}

TEST(what_shares_its_object_with_other_bytes_is_not_exported)
{
	const int memory = make_foreign_memory(SIZE);
	struct gembuf_buffer *destroyed = make_shared(SIZE, USAGE_ALL);
	int fd = -2;

	gembuf_buffer_destroy(destroyed);
	expect_refusal(gembuf_buffer_export(destroyed, &fd), -EINVAL, "destroyed");
	expect_refusal(gembuf_buffer_export(make_buffer(SIZE, USAGE_COPY, 0), &fd), -EINVAL,
		       "shared");
	expect_refusal(gembuf_buffer_export(import_range(memory, 64, WHOLE, USAGE_COPY), &fd),
		       -EINVAL, "whole");
	expect_refusal(gembuf_buffer_export(import_range(memory, 0, 64, USAGE_COPY), &fd), -EINVAL,
		       "whole");
	expect_eq(fd, -2);
}
