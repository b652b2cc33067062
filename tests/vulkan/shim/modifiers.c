/* SPDX-License-Identifier: MIT */
/*
 * A real driver over Mesa's drm-shim, which accepts its ioctls, moves no bytes and has no
 * dma-bufs. No device passes its proof there, so this drives the engine itself, and an import
 * becomes an allocation. The driver and the validation layer judge each image and command.
 */
#include <drm_fourcc.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "api/frame/format.h"
#include "api/options.h"
#include "engine/engine.h"
#include "vulkan/interpose.h"
#include "vulkan/program.h"

#define WIDTH 250
#define HEIGHT 130
#define PITCH 2400
#define MAX_MODIFIERS 64

INTERPOSE(vkGetMemoryFdPropertiesKHR);
INTERPOSE(vkAllocateMemory);

struct bench {
	struct gb_engine *engine;
	struct gb_batch *batch;
	uint64_t serial;
	struct gb_memory linear;
	struct gb_memory dma_buf;
	size_t images;
	size_t with_auxiliary_planes;
	size_t disjoint;
};

static VkResult wrap_vkGetMemoryFdPropertiesKHR(VkDevice device,
						VkExternalMemoryHandleTypeFlagBits type, int fd,
						VkMemoryFdPropertiesKHR *out)
{
	(void)device;
	expect(type == VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT && fd >= 0);
	out->memoryTypeBits = UINT32_MAX;
	return VK_SUCCESS;
}

static VkResult wrap_vkAllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
				      const VkAllocationCallbacks *callbacks, VkDeviceMemory *out)
{
	const VkImportMemoryFdInfoKHR *import = info->pNext;
	VkExportMemoryAllocateInfo export = {
		.sType = VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO,
	};
	VkMemoryAllocateInfo changed = *info;

	if (import && import->sType == VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR) {
		close(import->fd);
		export.pNext = import->pNext;
		export.handleTypes = import->handleType;
		changed.pNext = &export;
	}
	return real_vkAllocateMemory(device, &changed, callbacks, out);
}

static void close_bench(void *object)
{
	struct bench *bench = object;

	if (bench->linear.engine_handle)
		gb_engine_vulkan.release(bench->engine, &bench->linear);
	if (bench->dma_buf.engine_handle)
		gb_engine_vulkan.release(bench->engine, &bench->dma_buf);
	gb_engine_vulkan.close(bench->engine);
	free(bench->batch);
}

static struct bench *open_bench(const struct gb_program_device *program)
{
	struct gb_engine_config config = { .program = program };
	struct bench *bench = test_alloc(sizeof(*bench));

	expect_ok(gb_engine_vulkan.open(&config, &bench->engine));
	test_defer(close_bench, bench);
	bench->batch = gb_batch_create();
	expect(bench->batch);
	bench->linear.size = MIB;
	expect_ok(gb_engine_vulkan.allocate(bench->engine, &bench->linear, GB_PLACEMENT_UPLOAD));
	bench->dma_buf = (struct gb_memory){
		.fd = make_memfd(MIB),
		.size = MIB,
		.object_size = 2 * MIB,
		.is_dmabuf = true,
		.writable = true,
		.shared = true,
	};
	return bench;
}

static void submit(struct bench *bench)
{
	int sync_file = -1;

	expect_ok(
		gb_engine_vulkan.submit(bench->engine, bench->batch, ++bench->serial, &sync_file));
	gb_close(&sync_file);
	expect_ok(gb_engine_vulkan.wait(bench->engine, bench->serial, GB_NEVER));
	gb_batch_follow(bench->batch, bench->batch);
}

/* There and back, each after a barrier. */
static void add_round_trip(struct bench *bench, struct gb_memory *other,
			   struct gembuf_region region)
{
	static struct gb_hazards hazards;
	const struct gb_tracking near = { &bench->linear, &hazards, { 0, UINT64_MAX }, false };
	const struct gb_tracking far = { other, &hazards, { 0, UINT64_MAX }, false };
	struct gembuf_region back = region;

	if (bench->batch->command_count == 0)
		hazards = (struct gb_hazards){ 0 };
	back.source_offset = region.destination_offset;
	back.source_pitch = region.destination_pitch;
	back.destination_offset = region.source_offset;
	back.destination_pitch = region.source_pitch;
	gb_batch_begin(bench->batch, &near, &far);
	gb_batch_add(bench->batch, &region);
	gb_batch_begin(bench->batch, &far, &near);
	gb_batch_add(bench->batch, &back);
}

/* Each plane whole, which is a direct copy, and a ragged part, which is not. */
static void record_copies(struct bench *bench, struct gb_image *image)
{
	const struct gb_image_layout *layout = &image->layout;

	for (size_t i = 0; i < layout->format_plane_count; i++) {
		const uint64_t pitch = gb_image_pitch(layout, i);
		struct gembuf_region region = {
			.source_pitch = PITCH,
			.destination_pitch = pitch,
			.row_bytes = (uint64_t)gb_image_columns(layout, i) *
				     layout->blocks[i].bytes,
			.rows = gb_image_rows(layout, i),
		};

		add_round_trip(bench, &image->stand_ins[i], region);
		region.source_offset = 1;
		region.destination_offset = 3 * pitch + 5;
		region.row_bytes = 33;
		region.rows = 3;
		add_round_trip(bench, &image->stand_ins[i], region);
	}
	submit(bench);
}

static int use_image(struct bench *bench, const struct gb_image_layout *layout)
{
	struct gb_image *image = calloc(1, sizeof(*image));
	int result;

	expect(image);
	image->layout = *layout;
	result = gb_engine_vulkan.create_image(bench->engine, image, GB_WRITE);
	if (result == 0) {
		record_copies(bench, image);
		gb_engine_vulkan.destroy_image(bench->engine, image);
	}
	free(image);
	return result;
}

static void try_modifier(struct bench *bench, const struct gb_format *format, uint64_t modifier)
{
	const struct gb_shape *shape = format->shape;
	struct gb_image_layout layout = {
		.format = format->fourcc,
		.width = WIDTH,
		.height = HEIGHT,
		.modifier = modifier,
		.format_plane_count = shape->plane_count,
	};
	uint64_t size = 0;

	test_context("%s 0x%016llx", GB_FOURCC_TEXT(format->fourcc), (unsigned long long)modifier);
	for (size_t i = 0; i < shape->plane_count; i++)
		layout.blocks[i] = (struct gb_image_block){ shape->blocks[i].bytes,
							    shape->blocks[i].width,
							    shape->blocks[i].height };
	expect_ok(gb_engine_vulkan.lay_out_image(bench->engine, &layout, &size));
	for (size_t i = 0; i < shape->plane_count; i++) {
		layout.planes[i].memory = &bench->dma_buf;
		layout.planes[i].end = size;
	}
	expect_ok(use_image(bench, &layout));
	bench->images++;
	bench->with_auxiliary_planes += layout.plane_count > shape->plane_count;

	layout.planes[0].end = size / 8;
	expect_refusal(use_image(bench, &layout), -EINVAL, "needs");
	layout.planes[0].end = size;
	if (shape->plane_count == 1 || layout.plane_count > shape->plane_count)
		return;

	for (uint32_t i = 0; i < shape->plane_count; i++) {
		layout.planes[i].home = i;
		layout.planes[i].offset = 0;
	}
	if (use_image(bench, &layout) == 0)
		bench->disjoint++;
	else
		expect_words(gembuf_last_error(), "one dma-buf");
}

TEST(every_listed_modifier_has_an_image_that_can_be_copied)
{
	struct bench *bench = open_bench(NULL);

	for (size_t i = 0; gembuf_get_format(i); i++) {
		const struct gb_format *format = NULL;
		uint64_t modifiers[MAX_MODIFIERS];
		const int count = gb_engine_vulkan.list_modifiers(bench->engine,
								  gembuf_get_format(i), GB_WRITE,
								  modifiers, MAX_MODIFIERS);

		expect(count >= 0 && count <= MAX_MODIFIERS);
		expect_ok(gb_format_find(gembuf_get_format(i), &format));
		for (int j = 0; j < count; j++)
			try_modifier(bench, format, modifiers[j]);
	}
	printf("%s: %zu pairs of format and modifier, %zu with auxiliary planes, %zu also disjoint\n",
	       bench->engine->gpu, bench->images, bench->with_auxiliary_planes, bench->disjoint);
	expect_at_least(bench->images, 20);
}

/* radv has three, and lavapipe only one. */
TEST(a_dmabuf_changes_owner_on_a_device_with_every_queue_family)
{
	struct bench *bench = open_bench(&options_for(start_program(WITH_EXTENSIONS))->program);

	expect_ok(gb_engine_vulkan.import(bench->engine, &bench->dma_buf));
	add_round_trip(bench, &bench->dma_buf,
		       (struct gembuf_region){ .row_bytes = 64, .rows = 1 });
	submit(bench);
}
