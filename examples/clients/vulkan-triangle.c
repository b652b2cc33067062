/* SPDX-License-Identifier: MIT */
/*
 * Shares two buffers with the program's own Vulkan device (renderer.c): vertices go in through
 * write_elements, and the picture comes back through map_async, behind the renderer's sync_file.
 *
 *   vulkan-triangle picture.ppm
 */
#include <drm_fourcc.h>
#include <poll.h>
#include <stdbool.h>
#include <unistd.h>

#include "common.h"
#include "renderer.h"

#define DMA_BUF VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
#define SYNC_FILE VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT
/* The Raspberry Pi's driver wants this much of a dma-buf beyond the memory that it imports. */
#define IMPORT_SLACK 64

#define VERTEX_COUNT 9

static const struct vertex vertices[VERTEX_COUNT] = {
	{ 0.0F, -0.75F, { 230, 60, 50, 255 } },	 { -0.375F, 0.0F, { 230, 60, 50, 255 } },
	{ 0.375F, 0.0F, { 230, 60, 50, 255 } },	 { -0.375F, 0.0F, { 60, 180, 90, 255 } },
	{ -0.75F, 0.75F, { 60, 180, 90, 255 } }, { 0.0F, 0.75F, { 60, 180, 90, 255 } },
	{ 0.375F, 0.0F, { 60, 120, 230, 255 } }, { 0.0F, 0.75F, { 60, 120, 230, 255 } },
	{ 0.75F, 0.75F, { 60, 120, 230, 255 } },
};

/* The same pages as the library and as the renderer know them. */
struct shared {
	struct gembuf_buffer *ours;
	VkBuffer theirs;
	VkDeviceMemory memory;
};

struct program {
	struct gembuf_device *device;
	struct renderer renderer;
	VkSemaphore drawn;
	struct shared vertices;
	struct shared frame;
	struct gembuf_layout layout;
	const char *picture;
	bool saved;
};

static void import_memory(VkDevice device, struct shared *shared)
{
	const PFN_vkGetMemoryFdPropertiesKHR get_properties =
		(PFN_vkGetMemoryFdPropertiesKHR)vkGetDeviceProcAddr(device,
								    "vkGetMemoryFdPropertiesKHR");
	VkMemoryFdPropertiesKHR allowed = { .sType = VK_STRUCTURE_TYPE_MEMORY_FD_PROPERTIES_KHR };
	VkImportMemoryFdInfoKHR import = {
		.sType = VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR,
		.handleType = DMA_BUF,
	};
	VkMemoryAllocateInfo info = { .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      .pNext = &import };
	VkMemoryRequirements needs;
	uint32_t types;

	check(gembuf_buffer_export(shared->ours, &import.fd));
	CHECK_VULKAN(get_properties(device, DMA_BUF, import.fd, &allowed));
	vkGetBufferMemoryRequirements(device, shared->theirs, &needs);
	types = needs.memoryTypeBits & allowed.memoryTypeBits;
	if (!types)
		errx(1, "the GPU has no memory type for our dma-buf; set GEMBUF_NODE to its node");

	info.allocationSize = needs.size;
	info.memoryTypeIndex = (uint32_t)__builtin_ctz(types);
	/* Vulkan takes the descriptor. */
	CHECK_VULKAN(vkAllocateMemory(device, &info, NULL, &shared->memory));
	CHECK_VULKAN(vkBindBufferMemory(device, shared->theirs, shared->memory, 0));
}

static void share(const struct program *program, uint64_t size, uint32_t our_usage,
		  VkBufferUsageFlags their_usage, struct shared *shared)
{
	const VkExternalMemoryBufferCreateInfo external = {
		.sType = VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
		.handleTypes = DMA_BUF,
	};
	const VkBufferCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
		.pNext = &external,
		.size = size,
		.usage = their_usage,
	};

	check(gembuf_buffer_create(program->device, size + IMPORT_SLACK, our_usage,
				   GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_EXPLICIT_SYNC,
				   &shared->ours));
	CHECK_VULKAN(vkCreateBuffer(program->renderer.device, &info, NULL, &shared->theirs));
	import_memory(program->renderer.device, shared);
}

static void free_shared(VkDevice device, const struct shared *shared)
{
	vkDestroyBuffer(device, shared->theirs, NULL);
	vkFreeMemory(device, shared->memory, NULL);
	gembuf_buffer_unref(shared->ours);
}

/* To Vulkan the library is the foreign queue family, which owns both buffers between uses. */
static void hand_over(const struct program *program, uint32_t from, uint32_t to)
{
	VkBufferMemoryBarrier barriers[2];

	for (size_t i = 0; i < 2; i++)
		barriers[i] = (VkBufferMemoryBarrier){
			.sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
			.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
			.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
			.srcQueueFamilyIndex = from,
			.dstQueueFamilyIndex = to,
			.buffer = i == 0 ? program->vertices.theirs : program->frame.theirs,
			.size = VK_WHOLE_SIZE,
		};
	vkCmdPipelineBarrier(program->renderer.commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
			     VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 2, barriers, 0, NULL);
}

/* Returns a sync_file for the submitted commands, or -1 if they are done already. */
static int submit(struct program *program)
{
	VkDevice device = program->renderer.device;
	const PFN_vkGetSemaphoreFdKHR get_fd =
		(PFN_vkGetSemaphoreFdKHR)vkGetDeviceProcAddr(device, "vkGetSemaphoreFdKHR");
	const VkExportSemaphoreCreateInfo exportable = {
		.sType = VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO,
		.handleTypes = SYNC_FILE,
	};
	const VkSemaphoreCreateInfo semaphore = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO,
		.pNext = &exportable,
	};
	const VkSubmitInfo work = {
		.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
		.commandBufferCount = 1,
		.pCommandBuffers = &program->renderer.commands,
		.signalSemaphoreCount = 1,
		.pSignalSemaphores = &program->drawn,
	};
	VkSemaphoreGetFdInfoKHR export = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR,
		.handleType = SYNC_FILE,
	};
	int fence;

	CHECK_VULKAN(vkCreateSemaphore(device, &semaphore, NULL, &program->drawn));
	CHECK_VULKAN(vkQueueSubmit(program->renderer.queue, 1, &work, VK_NULL_HANDLE));
	export.semaphore = program->drawn;
	CHECK_VULKAN(get_fd(device, &export, &fence));
	return fence;
}

static void save(int status, void *user_data)
{
	struct program *program = user_data;

	check(status);
	save_picture(program->picture, program->frame.ours, &program->layout);
	gembuf_buffer_unmap(program->frame.ours);
	program->saved = true;
}

static void draw(int status, void *user_data)
{
	const VkCommandBufferBeginInfo begin = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO
	};
	struct program *program = user_data;
	const struct renderer *renderer = &program->renderer;
	int fence;

	check(status);
	CHECK_VULKAN(vkBeginCommandBuffer(renderer->commands, &begin));
	hand_over(program, VK_QUEUE_FAMILY_FOREIGN_EXT, renderer->family);
	renderer_record(renderer, program->vertices.theirs, VERTEX_COUNT, program->frame.theirs,
			program->layout.pitches[0]);
	hand_over(program, renderer->family, VK_QUEUE_FAMILY_FOREIGN_EXT);
	CHECK_VULKAN(vkEndCommandBuffer(renderer->commands));

	fence = submit(program);
	check(gembuf_buffer_wait_fence(program->vertices.ours, GEMBUF_ACCESS_READ, fence));
	check(gembuf_buffer_wait_fence(program->frame.ours, GEMBUF_ACCESS_WRITE, fence));
	if (fence >= 0)
		close(fence);
	check(gembuf_buffer_map_async(program->frame.ours, GEMBUF_MAP_READ, 0, program->layout.size,
				      save, program));
}

static void run(struct program *program)
{
	struct pollfd readable = { .fd = gembuf_device_get_fd(program->device), .events = POLLIN };

	check(gembuf_queue_write_elements(gembuf_device_get_queue(program->device),
					  program->vertices.ours, 0, vertices, sizeof(vertices[0]),
					  VERTEX_COUNT, 0, GEMBUF_WHOLE_SIZE));
	check(gembuf_buffer_on_idle(program->vertices.ours, draw, program));
	while (!program->saved) {
		if (poll(&readable, 1, -1) < 0)
			err(1, "poll");
		check(gembuf_device_dispatch(program->device, 0));
	}
}

int main(int argc, char **argv)
{
	struct program program = { 0 };

	if (argc != 2)
		errx(2, "usage: vulkan-triangle PICTURE.ppm");
	program.picture = argv[1];
	renderer_init(&program.renderer);
	program.device = open_device(-1);

	check(gembuf_layout_compute(DRM_FORMAT_XRGB8888, DRM_FORMAT_MOD_LINEAR, RENDERER_SIZE,
				    RENDERER_SIZE, 0, 0, &program.layout));
	share(&program, sizeof(vertices), GEMBUF_USAGE_VERTEX | GEMBUF_USAGE_COPY_DST,
	      VK_BUFFER_USAGE_VERTEX_BUFFER_BIT, &program.vertices);
	share(&program, program.layout.size, GEMBUF_USAGE_MAP_READ,
	      VK_BUFFER_USAGE_TRANSFER_DST_BIT, &program.frame);

	run(&program);

	print_statistics(program.device);
	CHECK_VULKAN(vkDeviceWaitIdle(program.renderer.device));
	vkDestroySemaphore(program.renderer.device, program.drawn, NULL);
	free_shared(program.renderer.device, &program.vertices);
	free_shared(program.renderer.device, &program.frame);
	renderer_finish(&program.renderer);
	gembuf_device_unref(program.device);
	return 0;
}
