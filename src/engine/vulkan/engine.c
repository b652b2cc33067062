/* SPDX-License-Identifier: MIT */
/* The engine that submits to a Vulkan queue. */
#include "engine/vulkan/engine.h"

#include <stdlib.h>

#include "engine/vulkan/image.h"
#include "engine/vulkan/modifiers.h"
#include "engine/vulkan/process.h"
#include "util/error.h"

/* v3dv makes a render job for each row, which holds over 520 KiB until its commands are freed. */
#define V3DV_MAX_ROWS 64

static int lock_and_submit(const struct gb_vulkan *vulkan, const VkSubmitInfo *info, VkFence fence)
{
	const struct gb_program_queue *queue = &vulkan->program.queue;
	VkResult status;

	if (queue->lock)
		queue->lock(1, queue->user_data);
	status = vulkan->vk.QueueSubmit(vulkan->queue, 1, info, fence);
	if (queue->lock)
		queue->lock(0, queue->user_data);
	return gb_vulkan_check(status, "vkQueueSubmit");
}

/* Only the last piece signals the semaphores. */
static int submit_slot(const struct gb_vulkan_engine *self, const struct gb_vulkan_piece *piece,
		       const struct gb_slot *slot, uint64_t serial)
{
	const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
	const struct gb_semaphore_wait *wait = &piece->batch->wait;
	VkSemaphore awaited = gb_vulkan_semaphore_from_id(wait->semaphore);
	const uint64_t values[2] = { serial, serial };
	VkSemaphore signalled[2];
	VkTimelineSemaphoreSubmitInfo timeline = {
		.sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
		.waitSemaphoreValueCount = awaited ? 1 : 0,
		.pWaitSemaphoreValues = &wait->value,
		.pSignalSemaphoreValues = values,
	};
	VkSubmitInfo info = {
		.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
		.pNext = self->timeline ? &timeline : NULL,
		.waitSemaphoreCount = timeline.waitSemaphoreValueCount,
		.pWaitSemaphores = &awaited,
		.pWaitDstStageMask = &stage,
		.commandBufferCount = 1,
		.pCommandBuffers = &slot->commands,
		.pSignalSemaphores = signalled,
	};

	if (slot->semaphore && gb_vulkan_piece_is_last(piece))
		signalled[info.signalSemaphoreCount++] = slot->semaphore;
	if (self->timeline && gb_vulkan_piece_is_last(piece))
		signalled[info.signalSemaphoreCount++] = self->timeline;
	timeline.signalSemaphoreValueCount = info.signalSemaphoreCount;
	return lock_and_submit(&self->vulkan, &info, slot->fence);
}

/* All pieces but the last are finished on return, and have given their memory back. */
static int submit_piece(struct gb_vulkan_engine *self, const struct gb_vulkan_piece *piece,
			uint64_t serial, int *out_sync_file)
{
	struct gb_slot *slot;
	int result = gb_slots_take(&self->slots, &slot);

	if (result < 0)
		return result;

	result = gb_vulkan_record(self->recording, piece, slot->commands);
	if (result == 0)
		result = submit_slot(self, piece, slot, serial);
	if (result == 0 && gb_vulkan_piece_is_last(piece)) {
		/* One without rows still counts, so that it can be waited for and freed. */
		slot->row_count = (size_t)gb_max(piece->rows.end - piece->rows.start, 1);
		gb_vulkan_note_handovers(piece->batch);
		*out_sync_file = gb_slots_launch(&self->slots, slot, serial);
		return 0;
	}

	if (result == 0)
		result = gb_slots_wait_for(&self->slots, slot);
	gb_slots_destroy(&self->slots, slot);
	return result;
}

/* Nothing was submitted, so nothing is lost yet: alone, or in halves, the batch may fit. */
static int submit_in_pieces(struct gb_vulkan_engine *self, const struct gb_batch *batch,
			    uint64_t serial, int *out_sync_file)
{
	struct gb_vulkan_piece piece = { .batch = batch };
	uint64_t rows = batch->row_count;
	int result = gb_slots_shrink(&self->slots, 0);

	while (result == 0) {
		piece.rows.end = gb_min(piece.rows.start + rows, batch->row_count);
		result = submit_piece(self, &piece, serial, out_sync_file);
		if (result == 0 && gb_vulkan_piece_is_last(&piece))
			break;

		if (result == 0) {
			piece.rows.start = piece.rows.end;
		} else if (result == -ENOMEM && rows > 1) {
			rows /= 2;
			result = 0;
		}
	}
	return result;
}

static int vulkan_submit(struct gb_engine *engine, struct gb_batch *batch, uint64_t serial,
			 int *out_sync_file)
{
	struct gb_vulkan_engine *self = gb_vulkan_engine_of(engine);
	const struct gb_vulkan_piece whole = { .batch = batch, .rows = { 0, batch->row_count } };
	int result = engine->max_rows ? gb_slots_shrink(&self->slots, engine->max_rows) : 0;

	if (result < 0)
		return result;

	gb_vulkan_sort_commands(batch);
	result = submit_piece(self, &whole, serial, out_sync_file);
	return result == -ENOMEM ? submit_in_pieces(self, batch, serial, out_sync_file) : result;
}

static int vulkan_wait(struct gb_engine *engine, uint64_t serial, int64_t deadline)
{
	return gb_slots_wait(&gb_vulkan_engine_of(engine)->slots, serial, deadline);
}

static void vulkan_drain(struct gb_engine *engine)
{
	gb_slots_drain(&gb_vulkan_engine_of(engine)->slots);
}

static int vulkan_import(struct gb_engine *engine, struct gb_memory *memory)
{
	return gb_vulkan_import(&gb_vulkan_engine_of(engine)->vulkan, memory);
}

static int vulkan_allocate(struct gb_engine *engine, struct gb_memory *memory,
			   enum gb_placement placement)
{
	return gb_vulkan_allocate_plain(&gb_vulkan_engine_of(engine)->vulkan, memory, placement);
}

static void vulkan_release(struct gb_engine *engine, struct gb_memory *memory)
{
	gb_vulkan_release(&gb_vulkan_engine_of(engine)->vulkan, memory);
}

static int vulkan_list_modifiers(struct gb_engine *engine, uint32_t format, enum gb_access access,
				 uint64_t *modifiers, size_t capacity)
{
	return gb_vulkan_list_modifiers(&gb_vulkan_engine_of(engine)->vulkan, format, access,
					modifiers, capacity);
}

static int vulkan_check_modifier(struct gb_engine *engine, uint32_t format, uint64_t modifier,
				 enum gb_access access)
{
	const struct gb_tiling_query query = { format, modifier, access, false };
	struct gb_tiling tiling;

	return gb_vulkan_find_tiling(&gb_vulkan_engine_of(engine)->vulkan, &query, &tiling);
}

static int vulkan_lay_out_image(struct gb_engine *engine, struct gb_image_layout *layout,
				uint64_t *out_size)
{
	return gb_vulkan_lay_out_image(&gb_vulkan_engine_of(engine)->vulkan, layout, out_size);
}

static int vulkan_create_image(struct gb_engine *engine, struct gb_image *image,
			       enum gb_access access)
{
	struct gb_vulkan_engine *self = gb_vulkan_engine_of(engine);
	int result = 0;

	pthread_mutex_lock(&self->bounce_lock);
	if (!self->bounce.engine_handle)
		result = gb_vulkan_allocate_plain(&self->vulkan, &self->bounce,
						  GB_PLACEMENT_DEVICE);
	pthread_mutex_unlock(&self->bounce_lock);
	if (result < 0)
		return result;

	return gb_vulkan_create_image(&self->vulkan, image, access,
				      gb_vulkan_handle(&self->bounce)->buffer);
}

static void vulkan_destroy_image(struct gb_engine *engine, struct gb_image *image)
{
	gb_vulkan_destroy_image(&gb_vulkan_engine_of(engine)->vulkan, image);
}

static void vulkan_close(struct gb_engine *engine)
{
	struct gb_vulkan_engine *self = gb_vulkan_engine_of(engine);

	gb_slots_finish(&self->slots);
	self->vulkan.vk.DestroySemaphore(self->vulkan.device, self->timeline, NULL);
	if (self->bounce.engine_handle)
		gb_vulkan_release(&self->vulkan, &self->bounce);
	pthread_mutex_destroy(&self->bounce_lock);
	gb_vulkan_close(&self->vulkan);
	free(self->recording);
	free(self);
}

static int create_timeline(struct gb_vulkan_engine *self)
{
	const VkSemaphoreTypeCreateInfo type = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
		.semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE,
	};
	const VkSemaphoreCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO,
		.pNext = &type,
	};
	VkSemaphore timeline;
	const VkResult status = self->vulkan.vk.CreateSemaphore(self->vulkan.device, &info, NULL,
								&timeline);

	if (status == VK_SUCCESS)
		self->timeline = timeline;
	return gb_vulkan_check(status, "vkCreateSemaphore");
}

static int prepare_submissions(struct gb_vulkan_engine *self)
{
	const int result = gb_slots_init(&self->slots, &self->vulkan);

	pthread_mutex_init(&self->bounce_lock, NULL);
	self->bounce.size = 2 * GB_BOUNCE_SIZE;
	if (result < 0)
		return result;

	self->recording = calloc(1, sizeof(*self->recording));
	if (!self->recording)
		return gb_error(ENOMEM, "out of memory for an engine");
	self->recording->vulkan = &self->vulkan;
	return self->vulkan.program.device ? create_timeline(self) : 0;
}

static void describe(struct gb_engine *engine, const struct gb_vulkan *vulkan)
{
	const struct gb_gpu *gpu = &vulkan->gpu;

	gb_format_text(engine->gpu, sizeof(engine->gpu), "%s", gpu->name);
	engine->copies_on_cpu = gpu->software;
	engine->promises_implicit_sync = true;
	engine->max_size = gpu->max_size;
	if (vulkan->program.device)
		engine->alignment = gpu->offset_alignment;
	if (gpu->driver == VK_DRIVER_ID_MESA_V3DV) {
		/* It reads ahead, and refuses a dma-buf without 64 bytes to spare. */
		engine->padding = gb_page_size();
		engine->max_rows = V3DV_MAX_ROWS;
	}
}

static int vulkan_open(struct gb_engine_config *config, struct gb_engine **out)
{
	const struct gb_vulkan_wish wish = {
		.device = config->device,
		.rank = config->rank,
		.only_hardware = !config->by_name,
	};
	struct gb_vulkan_engine *self = calloc(1, sizeof(*self));
	int result;

	config->has_next = false;
	if (!self)
		return gb_error(ENOMEM, "out of memory for an engine");

	result = config->program ? gb_vulkan_adopt(&self->vulkan, config->program) :
				   gb_vulkan_open(&self->vulkan, &wish);
	config->has_next = self->vulkan.has_next_candidate;
	if (result < 0) {
		free(self);
		return result;
	}

	result = prepare_submissions(self);
	if (result < 0) {
		vulkan_close(&self->base);
		return result;
	}

	describe(&self->base, &self->vulkan);
	self->base.allocates = config->program && config->may_allocate;
	*out = &self->base;
	return 0;
}

const struct gb_engine_ops gb_engine_vulkan = {
	.name = "vulkan",
	.recover_from_fork = gb_vulkan_recover_from_fork,
	.open = vulkan_open,
	.close = vulkan_close,
	.import = vulkan_import,
	.allocate = vulkan_allocate,
	.release = vulkan_release,
	.submit = vulkan_submit,
	.wait = vulkan_wait,
	.drain = vulkan_drain,
	.list_modifiers = vulkan_list_modifiers,
	.check_modifier = vulkan_check_modifier,
	.lay_out_image = vulkan_lay_out_image,
	.create_image = vulkan_create_image,
	.destroy_image = vulkan_destroy_image,
};
