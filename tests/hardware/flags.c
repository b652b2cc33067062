/* SPDX-License-Identifier: MIT */
/* SCANOUT and CONTIGUOUS on the pairing's own allocator, and so on a real kernel too. */
#include <string.h>

#include "steps.h"

#define SIZE (64 * KIB)

static bool allocator_is(const char *name)
{
	return strcmp(gembuf_device_get_allocator_name(test_device()), name) == 0;
}

static bool driver_is(const char *name)
{
	const char *driver = gembuf_device_get_info(test_device(), GEMBUF_INFO_DRIVER);

	return driver && strcmp(driver, name) == 0;
}

static bool has_only_scattered_pages(void)
{
	return allocator_is("memfd") || allocator_is("udmabuf") || allocator_is("vulkan");
}

static bool has_a_gpus_memory(void)
{
	return allocator_is("amdgpu") || allocator_is("i915") || allocator_is("xe") ||
	       (allocator_is("dumb") && driver_is("virtio_gpu"));
}

/* Whether the flag gives a buffer that works. If not, the refusal must name it. */
static bool is_honoured(uint32_t flag, const char *name)
{
	const uint8_t *pattern = make_pattern(SIZE, flag);
	struct gembuf_buffer *buffer = NULL;
	const int result = gembuf_buffer_create(test_device(), SIZE, USAGE_COPY,
						GEMBUF_BUFFER_SHARED | flag, &buffer);

	if (result < 0) {
		expect_refusal(result, -EOPNOTSUPP, name);
		return false;
	}

	keep_buffer(buffer);
	expect_contents(buffer, 0, NULL, SIZE);
	write_bytes(buffer, 0, pattern, SIZE);
	expect_contents(import_all(export_memory(buffer), USAGE_COPY, 0), 0, pattern, SIZE);
	return true;
}

/* What the other allocators can do depends on the board. */
TEST(scanout_is_honoured_or_refused)
{
	const bool honoured = is_honoured(GEMBUF_BUFFER_SCANOUT, "SCANOUT");

	if (has_only_scattered_pages() || has_a_gpus_memory())
		expect_eq(honoured, has_a_gpus_memory());
}

TEST(contiguous_is_honoured_or_refused)
{
	const bool honoured = is_honoured(GEMBUF_BUFFER_CONTIGUOUS, "CONTIGUOUS");

	if (has_only_scattered_pages() || has_a_gpus_memory())
		expect(!honoured);
}

static bool dumb_has_vgem(void)
{
	return allocator_is("dumb") && have_vgem();
}

TEST_IF(a_node_without_a_display_refuses_scanout, dumb_has_vgem)
{
	struct gembuf_device_options *options = test_options();

	expect_ok(gembuf_device_options_set_node_fd(options, need_vgem()));
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, "cpu"));
	use_own_device(options);
	expect(driver_is("vgem"));
	expect(!is_honoured(GEMBUF_BUFFER_SCANOUT, "SCANOUT"));
	expect_words(gembuf_last_error(), "vgem", "display");
}

static bool allocator_is_dma_heap(void)
{
	return allocator_is("dma-heap");
}

TEST_IF(the_system_heap_by_name_is_not_contiguous, allocator_is_dma_heap)
{
	struct gembuf_device_options *options = test_options();

	expect_ok(gembuf_device_options_set_heap(options, "system"));
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, "cpu"));
	use_own_device(options);
	expect(!is_honoured(GEMBUF_BUFFER_CONTIGUOUS, "CONTIGUOUS"));
	expect_words(gembuf_last_error(), "/dev/dma_heap/system");
}
