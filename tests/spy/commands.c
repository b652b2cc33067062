/* SPDX-License-Identifier: MIT */
/* Writes down the Vulkan commands that name buffers. */
#include "spy.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "vulkan/interpose.h"

INTERPOSE(vkCmdPipelineBarrier);
INTERPOSE(vkCmdCopyBuffer);
INTERPOSE(vkCmdFillBuffer);

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static VkBuffer seen[26];
static size_t seen_count;
/* What does not fit is lost. */
static char text[256];

static char letter_of(VkBuffer buffer)
{
	size_t index = 0;

	while (index < seen_count && seen[index] != buffer)
		index++;
	if (index == ARRAY_SIZE(seen))
		return '?';
	if (index == seen_count)
		seen[seen_count++] = buffer;
	return (char)('a' + index);
}

static void note(const char *verb, VkBuffer first, VkBuffer second)
{
	pthread_mutex_lock(&lock);

	const size_t length = strlen(text);
	const char letter = letter_of(first);

	if (second)
		snprintf(text + length, sizeof(text) - length, "%s %c %c; ", verb, letter,
			 letter_of(second));
	else
		snprintf(text + length, sizeof(text) - length, "%s %c; ", verb, letter);
	pthread_mutex_unlock(&lock);
}

const char *spy_take_commands(void)
{
	char *copy = test_alloc(sizeof(text));

	pthread_mutex_lock(&lock);
	memcpy(copy, text, sizeof(text));
	text[0] = '\0';
	seen_count = 0;
	pthread_mutex_unlock(&lock);
	return copy;
}

static void wrap_vkCmdPipelineBarrier(VkCommandBuffer commands, VkPipelineStageFlags before,
				      VkPipelineStageFlags after, VkDependencyFlags flags,
				      uint32_t memory_count, const VkMemoryBarrier *memories,
				      uint32_t buffer_count, const VkBufferMemoryBarrier *buffers,
				      uint32_t image_count, const VkImageMemoryBarrier *images)
{
	for (uint32_t i = 0; i < buffer_count; i++) {
		if (buffers[i].srcQueueFamilyIndex == VK_QUEUE_FAMILY_FOREIGN_EXT)
			note("acquire", buffers[i].buffer, VK_NULL_HANDLE);
		if (buffers[i].dstQueueFamilyIndex == VK_QUEUE_FAMILY_FOREIGN_EXT)
			note("release", buffers[i].buffer, VK_NULL_HANDLE);
	}
	real_vkCmdPipelineBarrier(commands, before, after, flags, memory_count, memories,
				  buffer_count, buffers, image_count, images);
}

static void wrap_vkCmdCopyBuffer(VkCommandBuffer commands, VkBuffer source, VkBuffer destination,
				 uint32_t count, const VkBufferCopy *regions)
{
	note("copy", source, destination);
	real_vkCmdCopyBuffer(commands, source, destination, count, regions);
}

static void wrap_vkCmdFillBuffer(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset,
				 VkDeviceSize size, uint32_t value)
{
	note("fill", buffer, VK_NULL_HANDLE);
	real_vkCmdFillBuffer(commands, buffer, offset, size, value);
}
