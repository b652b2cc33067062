/* SPDX-License-Identifier: MIT */
/* Other programs' memory that the CPU cannot simply map and write. */
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "rig.h"

#define SIZE (64 * KIB)

/* A dma-buf as the GPU's Vulkan driver would make it. */
static int make_gpu_dmabuf(enum gb_placement placement)
{
	const struct gb_alloc_request request = { .size = SIZE, .placement = placement };
	struct gb_allocator *allocator;
	struct gb_allocation allocation;

	expect_ok(try_allocator(mock_gpu()->driver, NULL, &allocator));
	expect_ok(try_allocate(allocator, request, &allocation));
	return allocation.fd;
}

static int try_import(int fd, uint32_t usage)
{
	struct gembuf_buffer *buffer = NULL;
	const int result = gembuf_buffer_import(test_device(), fd, 0, WHOLE, usage, 0, &buffer);

	gembuf_buffer_unref(buffer);
	return result;
}

/* Each operation is small enough for the CPU to take it on, if it could. */
static void exercise_as_target(struct gembuf_buffer *buffer)
{
	const uint8_t *pattern = make_pattern(KIB, 1);

	write_bytes(buffer, 0, pattern, KIB);
	expect_contents(buffer, 0, pattern, KIB);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, KIB));
	expect_contents(buffer, 0, NULL, KIB);
	copy_all(make_buffer_with(pattern, KIB, USAGE_UPLOAD, 0), buffer);
	expect_contents(buffer, 0, pattern, KIB);
}

#ifdef HAVE_XE
TEST(the_gpu_reaches_an_import_beyond_the_bar)
{
	plug_gpu("xe-small-bar");
	use_gpu_engine("xe");
	exercise_as_target(import_all(make_gpu_dmabuf(GB_PLACEMENT_DEVICE), USAGE_COPY, 0));
}

/* The engine does not reach the other side, which must not make the CPU take both. */
TEST(an_import_beyond_the_bar_is_copied_to_and_from_the_callers_memory)
{
	uint8_t *pattern = make_pattern(SIZE, 1);
	uint8_t *capture = test_alloc(SIZE);
	struct gembuf_buffer *source = NULL;
	struct gembuf_buffer *target = NULL;

	plug_gpu("xe-small-bar");
	use_gpu_engine("xe");

	struct gembuf_buffer *hidden = import_all(make_gpu_dmabuf(GB_PLACEMENT_DEVICE), USAGE_COPY,
						  0);

	expect_ok(
		gembuf_buffer_wrap(test_device(), pattern, SIZE, USAGE_COPY, NULL, NULL, &source));
	expect_ok(
		gembuf_buffer_wrap(test_device(), capture, SIZE, USAGE_COPY, NULL, NULL, &target));
	copy_all(keep_buffer(source), hidden);
	copy_all(hidden, keep_buffer(target));
	finish_work();
	expect_bytes(capture, pattern, SIZE);
}

TEST(the_cpu_is_refused_an_import_beyond_the_bar)
{
	plug_gpu("xe-small-bar");

	const int hidden = make_gpu_dmabuf(GB_PLACEMENT_DEVICE);
	const int visible = make_gpu_dmabuf(GB_PLACEMENT_UPLOAD);

	use_own_device(options_with("xe", "cpu"));
	expect_refusal(try_import(hidden, USAGE_COPY), -EOPNOTSUPP, "CPU", "BAR");
	exercise_as_target(import_all(visible, USAGE_ALL, 0));

	use_gpu_engine("xe");
	expect_refusal(try_import(hidden, USAGE_READBACK), -EINVAL, "CPU", "BAR");
	exercise_as_target(import_all(visible, USAGE_ALL, 0));
}
#endif

static int make_read_only_dmabuf(void)
{
	return keep_fd(mock_reopen(make_gpu_dmabuf(GB_PLACEMENT_UPLOAD), O_RDONLY | O_CLOEXEC));
}

TEST(a_gpu_writes_to_a_read_only_dmabuf)
{
	plug_gpu("amdgpu-integrated");
	use_gpu_engine("amdgpu");

	const int fd = make_read_only_dmabuf();

	exercise_as_target(import_all(fd, USAGE_COPY, 0));
	exercise_as_target(import_all(fd, USAGE_COPY | GEMBUF_USAGE_MAP_READ, 0));
	expect_refusal(try_import(fd, USAGE_UPLOAD), -EINVAL, "read-only");
}

TEST(without_a_gpu_a_read_only_target_is_refused_with_the_remedy)
{
	plug_gpu("amdgpu-integrated");
	use_own_device(options_with("amdgpu", "cpu"));
	expect_refusal(try_import(make_read_only_dmabuf(), USAGE_COPY), -EINVAL, "read-only",
		       "DRM_RDWR");
}

TEST(a_write_sealed_memfd_imports_on_an_old_kernel)
{
	const uint8_t *pattern = make_pattern(SIZE, 1);
	const int fd = make_memfd(SIZE);

	expect_eq(write(fd, pattern, SIZE), SIZE);
	expect_eq(fcntl(fd, F_ADD_SEALS, F_SEAL_WRITE), 0);
	plug_gpu("vkms");
	mock_set_old_kernel(true);
	expect(mmap(NULL, SIZE, PROT_READ, MAP_SHARED, fd, 0) == MAP_FAILED && errno == EPERM);

	use_own_device(options_with("memfd", "cpu"));
	expect_contents(import_all(fd, GEMBUF_USAGE_MAP_READ, 0), 0, pattern, SIZE);
	expect_contents(import_all(fd, GEMBUF_USAGE_COPY_SRC, 0), 0, pattern, SIZE);
}
