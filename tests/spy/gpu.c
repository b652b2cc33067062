/* SPDX-License-Identifier: MIT */
/* Makes lavapipe behave like a GPU: one that takes its time, and refuses some memory. */
#include "spy.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>

#include "engine/engine.h"
#include "util/util.h"
#include "vulkan/interpose.h"

INTERPOSE(vkGetPhysicalDeviceProperties2);
INTERPOSE(vkGetSemaphoreFdKHR);
INTERPOSE(vkAllocateMemory);
INTERPOSE(vkQueueSubmit);
INTERPOSE(vkWaitForFences);

struct held_submission {
	VkQueue queue;
	VkCommandBuffer commands;
	VkSemaphore semaphore;
	VkFence fence;
	struct fence sync_file;
};

/* Also keeps the release and the library from using a queue at once. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t released;
static struct held_submission held[GB_MAX_IN_FLIGHT];
static size_t held_count;
static bool holding;

static bool disguised;
static atomic_bool refusing;
static atomic_size_t refusals;

__attribute__((constructor)) static void set_up(void)
{
	disguised = test_variable_is("GEMBUF_TEST_AS_GPU", "1");
	gb_cond_init(&released);
}

static void wrap_vkGetPhysicalDeviceProperties2(VkPhysicalDevice physical,
						VkPhysicalDeviceProperties2 *all)
{
	real_vkGetPhysicalDeviceProperties2(physical, all);
	if (disguised && all->properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU)
		all->properties.deviceType = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU;
}

bool spy_presents_gpu(void)
{
	return disguised && engine_is_vulkan();
}

static VkResult wrap_vkAllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
				      const VkAllocationCallbacks *callbacks, VkDeviceMemory *out)
{
	if (!refusing)
		return real_vkAllocateMemory(device, info, callbacks, out);
	refusals++;
	return VK_ERROR_INVALID_EXTERNAL_HANDLE;
}

static void stop_refusing(void *unused)
{
	(void)unused;
	refusing = false;
	refusals = 0;
}

size_t spy_refuse_imports(bool refuse)
{
	refusing = refuse;
	test_defer(stop_refusing, NULL);
	return refusals;
}

static VkResult wrap_vkQueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *info,
				   VkFence fence)
{
	VkResult status = VK_SUCCESS;

	pthread_mutex_lock(&lock);
	if (holding) {
		expect(count == 1 && info->commandBufferCount == 1 &&
		       held_count < ARRAY_SIZE(held));
		held[held_count++] = (struct held_submission){
			.queue = queue,
			.commands = info->pCommandBuffers[0],
			.semaphore = info->signalSemaphoreCount ? info->pSignalSemaphores[0] :
								  VK_NULL_HANDLE,
			.fence = fence,
			.sync_file.fd = -1,
		};
	} else {
		status = real_vkQueueSubmit(queue, count, info, fence);
	}
	pthread_mutex_unlock(&lock);
	return status;
}

static bool is_held(VkFence fence)
{
	for (size_t i = 0; i < held_count; i++) {
		if (held[i].fence == fence)
			return true;
	}
	return false;
}

static VkResult wrap_vkWaitForFences(VkDevice device, uint32_t count, const VkFence *fences,
				     VkBool32 all, uint64_t timeout)
{
	const int64_t deadline = gb_deadline(timeout > INT64_MAX ? -1 : (int64_t)timeout);
	bool in_time = true;

	pthread_mutex_lock(&lock);
	while (in_time && is_held(fences[0]))
		in_time = gb_cond_wait(&released, &lock, deadline);
	pthread_mutex_unlock(&lock);
	return in_time ? real_vkWaitForFences(device, count, fences, all, timeout) : VK_TIMEOUT;
}

static VkResult wrap_vkGetSemaphoreFdKHR(VkDevice device, const VkSemaphoreGetFdInfoKHR *info,
					 int *out_fd)
{
	bool found = false;

	pthread_mutex_lock(&lock);
	for (size_t i = 0; i < held_count && !found; i++) {
		found = held[i].semaphore == info->semaphore;
		if (found) {
			fence_open(&held[i].sync_file);
			*out_fd = fcntl(held[i].sync_file.fd, F_DUPFD_CLOEXEC, 0);
		}
	}
	pthread_mutex_unlock(&lock);
	return found ? VK_SUCCESS : real_vkGetSemaphoreFdKHR(device, info, out_fd);
}

/* The semaphore stays unsignalled, as it would be after a real export. */
static bool run_submission(struct held_submission *submission)
{
	const VkSubmitInfo info = {
		.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
		.commandBufferCount = 1,
		.pCommandBuffers = &submission->commands,
	};
	const bool ran = real_vkQueueSubmit(submission->queue, 1, &info, submission->fence) ==
				 VK_SUCCESS &&
			 vkQueueWaitIdle(submission->queue) == VK_SUCCESS;

	if (submission->sync_file.fd >= 0)
		fence_close(&submission->sync_file);
	return ran;
}

void spy_release_queue(void)
{
	size_t failures = 0;

	pthread_mutex_lock(&lock);
	for (size_t i = 0; i < held_count; i++)
		failures += !run_submission(&held[i]);
	held_count = 0;
	holding = false;
	pthread_cond_broadcast(&released);
	pthread_mutex_unlock(&lock);
	expect_eq(failures, 0);
}

static void release_at_end(void *unused)
{
	(void)unused;
	spy_release_queue();
}

void spy_hold_queue(void)
{
	test_defer(release_at_end, NULL);
	pthread_mutex_lock(&lock);
	holding = true;
	pthread_mutex_unlock(&lock);
}
