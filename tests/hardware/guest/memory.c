/* SPDX-License-Identifier: MIT */
/* Kinds of memory that only the guest has. It uses up all huge pages, of which it needs one. */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xf86drm.h>

#include "hardware/mapped-file.h"
#include "virtio.h"

#define HUGE_PAGE (2 * MIB)

static const char *const engines[] = {
	"cpu",
#ifdef HAVE_VULKAN
	"vulkan",
#endif
};

static int open_huge_file(void)
{
	return memfd_create("huge", MFD_CLOEXEC | MFD_HUGETLB | MFD_ALLOW_SEALING);
}

static void check_hole_in_huge_file(int fd, int rival)
{
	const uint8_t *pattern = make_pattern(KIB, 1);
	struct gembuf_buffer *buffer = import_all(fd, USAGE_ALL, 0);
	struct gembuf_buffer *target = make_buffer(HUGE_PAGE, USAGE_COPY, 0);

	write_bytes(buffer, 0, pattern, KIB);
	expect_contents(buffer, 0, pattern, KIB);

	expect_eq(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, HUGE_PAGE), 0);
	expect(fallocate(rival, 0, 0, 1024 * HUGE_PAGE) < 0 && errno == ENOSPC);

	copy_all(buffer, target);
	expect_result(await(request_idle(buffer)), -EIO);
	write_bytes(buffer, 0, pattern, KIB);
	expect_result(await(request_idle(buffer)), -EIO);
	expect_eq(ftruncate(rival, 0), 0);
}

TEST(a_hole_in_a_sealed_hugetlb_file_is_an_error_and_no_signal)
{
	const int fd = keep_fd(open_huge_file());
	const int rival = keep_fd(open_huge_file());

	if (fallocate(fd, 0, 0, HUGE_PAGE) < 0)
		test_skip("no huge page");
	expect_eq(fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK), 0);
	for (size_t i = 0; i < ARRAY_SIZE(engines); i++) {
		test_context("%s", engines[i]);
		use_own_device(default_options(engines[i]));
		check_hole_in_huge_file(fd, rival);
	}
}

static bool private_memory_is_a_memfd(void)
{
	struct gembuf_buffer *buffer = make_buffer(8 * MIB, USAGE_UPLOAD,
						   GEMBUF_BUFFER_MAPPED_AT_CREATION);

	return strstr(find_mapped_file(get_range(buffer, 0, KIB)).name, "/memfd:");
}

TEST(private_buffers_take_nothing_from_the_display_unless_it_was_named)
{
	for (size_t i = 0; i < ARRAY_SIZE(engines); i++) {
		struct gembuf_device_options *options = default_options(engines[i]);

		test_context("%s", engines[i]);
		expect_ok(gembuf_device_options_set_node(options, need_virtio_card()));
		expect_words(gembuf_device_get_allocator_name(use_own_device(options)), "dumb");
		expect(private_memory_is_a_memfd());
		make_frame(64, 64, GEMBUF_BUFFER_SCANOUT);

		expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, "dumb"));
		use_own_device(options);
		expect(!private_memory_is_a_memfd());
	}
}

/* Neither engine of the guest is a GPU, so neither can write to it. */
TEST(a_read_only_dmabuf_is_a_source_and_as_a_target_names_the_remedy)
{
	struct drm_mode_create_dumb create = { .width = 32, .height = 32, .bpp = 32 };
	int fd = -1;

	expect_eq(drmIoctl(need_vgem(), DRM_IOCTL_MODE_CREATE_DUMB, &create), 0);
	expect_eq(drmPrimeHandleToFD(need_vgem(), create.handle, DRM_CLOEXEC, &fd), 0);
	expect_eq(drmCloseBufferHandle(need_vgem(), create.handle), 0);
	keep_fd(fd);

	for (size_t i = 0; i < ARRAY_SIZE(engines); i++) {
		struct gembuf_device *device = use_own_device(default_options(engines[i]));
		struct gembuf_buffer *buffer = NULL;

		expect_contents(import_all(fd, GEMBUF_USAGE_COPY_SRC, 0), 0, NULL, KIB);
		expect_refusal(gembuf_buffer_import(device, fd, 0, WHOLE, USAGE_COPY, 0, &buffer),
			       -EINVAL, "read-only", "DRM_RDWR");
	}
}
