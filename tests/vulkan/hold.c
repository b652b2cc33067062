/* SPDX-License-Identifier: MIT */
#include "vulkan/hold.h"

#include <string.h>

#include "harness.h"
#include "util/util.h"
#include "vulkan/interpose.h"

#define MAX_HELD 128

INTERPOSE(vkQueueSubmit);
INTERPOSE(vkWaitForFences);

struct submission {
	VkQueue queue;
	VkFence fence;
	VkSubmitInfo info;
	VkTimelineSemaphoreSubmitInfo values;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t released;
static struct submission held[MAX_HELD];
static size_t held_count;
static bool holding;
/* The arrays that they point to. */
static uint64_t words[8 * MAX_HELD];
static size_t word_count;

__attribute__((constructor)) static void set_up(void)
{
	gb_cond_init(&released);
}

/* No element is larger than a word. */
static const void *keep(const void *array, uint32_t count, size_t element_size)
{
	uint64_t *copy = &words[word_count];

	word_count += count;
	expect_at_most(word_count, ARRAY_SIZE(words));
	return count > 0 ? memcpy(copy, array, count * element_size) : NULL;
}

static void hold(VkQueue queue, const VkSubmitInfo *given, VkFence fence)
{
	const uint32_t waits = given->waitSemaphoreCount;
	const uint32_t signals = given->signalSemaphoreCount;
	struct submission *next = &held[held_count++];
	VkTimelineSemaphoreSubmitInfo *values = &next->values;
	VkSubmitInfo *info = &next->info;

	expect_at_most(held_count, MAX_HELD);
	*next = (struct submission){ queue, fence, *given,
				     *(const VkTimelineSemaphoreSubmitInfo *)given->pNext };
	info->pNext = values;
	info->pWaitSemaphores = keep(info->pWaitSemaphores, waits, sizeof(VkSemaphore));
	info->pWaitDstStageMask = keep(info->pWaitDstStageMask, waits, sizeof(VkFlags));
	info->pCommandBuffers = keep((const void *)info->pCommandBuffers, info->commandBufferCount,
				     sizeof(VkCommandBuffer));
	info->pSignalSemaphores = keep(info->pSignalSemaphores, signals, sizeof(VkSemaphore));
	values->pWaitSemaphoreValues = keep(values->pWaitSemaphoreValues, waits, sizeof(uint64_t));
	values->pSignalSemaphoreValues = keep(values->pSignalSemaphoreValues, signals,
					      sizeof(uint64_t));
}

static VkResult submit(PFN_vkQueueSubmit function, VkQueue queue, const VkSubmitInfo *info,
		       VkFence fence)
{
	VkResult status = VK_SUCCESS;

	pthread_mutex_lock(&lock);
	if (holding)
		hold(queue, info, fence);
	else
		status = function(queue, 1, info, fence);
	pthread_mutex_unlock(&lock);
	return status;
}

VkResult submit_unless_held(VkQueue queue, const VkSubmitInfo *info)
{
	return submit(vkQueueSubmit, queue, info, VK_NULL_HANDLE);
}

static VkResult wrap_vkQueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *info,
				   VkFence fence)
{
	expect_eq(count, 1);
	return submit(real_vkQueueSubmit, queue, info, fence);
}

static VkResult wrap_vkWaitForFences(VkDevice device, uint32_t count, const VkFence *fences,
				     VkBool32 all, uint64_t timeout)
{
	const int64_t deadline = gb_deadline(timeout > INT64_MAX ? -1 : (int64_t)timeout);
	size_t index = 0;

	pthread_mutex_lock(&lock);
	while (index < held_count && held[index].fence != fences[0])
		index++;

	bool is_held = index < held_count;

	while (is_held && gb_cond_wait(&released, &lock, deadline))
		is_held = holding;
	pthread_mutex_unlock(&lock);
	return is_held ? VK_TIMEOUT : real_vkWaitForFences(device, count, fences, all, timeout);
}

void release_submissions(void)
{
	size_t failures = 0;

	pthread_mutex_lock(&lock);
	for (const struct submission *each = held; each < held + held_count; each++)
		failures += vkQueueSubmit(each->queue, 1, &each->info, each->fence) != VK_SUCCESS;
	held_count = 0;
	word_count = 0;
	holding = false;
	pthread_cond_broadcast(&released);
	pthread_mutex_unlock(&lock);
	expect_eq(failures, 0);
}

static void release_in_the_end(void *unused)
{
	(void)unused;
	release_submissions();
}

void hold_submissions(void)
{
	test_defer(release_in_the_end, NULL);
	pthread_mutex_lock(&lock);
	holding = true;
	pthread_mutex_unlock(&lock);
}
