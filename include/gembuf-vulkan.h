/* SPDX-License-Identifier: MIT */
/*
 * libgembuf on the program's own VkDevice. The conventions of <gembuf.h> apply.
 * These calls exist only in a library that was built with Vulkan.
 */
#ifndef GEMBUF_VULKAN_H
#define GEMBUF_VULKAN_H

#include <gembuf.h>
#include <vulkan/vulkan_core.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- The program's Vulkan device ---------------------------------------------
 *
 * The engine can copy on a device and a queue of the program's. The library
 * never waits for either to go idle, and destroys only what it has made.
 */

/*
 * Names a device extension that the library uses if it is enabled. NULL past the
 * last. None is needed for private buffers. Since 0.2.
 */
const char *gembuf_vulkan_get_wanted_extension(size_t index);

/*
 * Makes the engine work on the program's device. That must outlive the gembuf
 * device and all of its buffers, and needs Vulkan 1.1, in the instance too, and
 * timeline semaphores. gembuf_device_options_set_vulkan_queue() must be called
 * as well.
 *
 * created_with tells the enabled extensions, features and queues, and is read
 * only during this call. What a missing extension rules out is passed over, with
 * the reason. Buffers may be used on every queue family in created_with. Private
 * ones lie in plain Vulkan memory, unless an allocator is named.
 *
 * -EINVAL: a NULL argument, or a device without queues. -EOPNOTSUPP: timeline
 * semaphores are not enabled. Since 0.2.
 */
int gembuf_device_options_set_vulkan(struct gembuf_device_options *options,
				     PFN_vkGetInstanceProcAddr get_proc_addr, VkInstance instance,
				     VkPhysicalDevice physical_device, VkDevice device,
				     const VkDeviceCreateInfo *created_with);

/*
 * Called with 1 before and with 0 after each use of the queue, on any thread. The
 * program must not call the library while it holds that lock.
 */
typedef void (*gembuf_vulkan_lock_callback)(int lock, void *user_data);

/*
 * Names the program's queue on which the engine copies. lock may be NULL if the
 * program never uses that queue while the gembuf device lives; vkDeviceWaitIdle()
 * counts as a use. gembuf_device_create() refuses a queue that the device was not
 * created with, or that cannot copy. Since 0.2.
 */
int gembuf_device_options_set_vulkan_queue(struct gembuf_device_options *options, uint32_t family,
					   uint32_t index, gembuf_vulkan_lock_callback lock,
					   void *user_data);

/* ---- Buffers in the program's Vulkan work ------------------------------------
 *
 * Each submission of the program's that uses a buffer waits for what
 * gembuf_buffer_export_semaphore() gives, and is then announced with
 * gembuf_buffer_wait_semaphore(), before any other call on that buffer. The program
 * needs no barrier for it. These two calls also move a shared buffer from and to
 * the foreign queue family.
 */

/*
 * Tells where the buffer's bytes are, for as long as it lives. The VkBuffer is
 * the library's, may hold other buffers too, and allows what the usage says. The
 * offset meets the device's alignment for that usage, unless the buffer was
 * imported at an offset that does not.
 *
 * -EINVAL: the buffer is destroyed. -EOPNOTSUPP: the device is not the program's
 * own, or the driver cannot import this memory. Since 0.2.
 */
int gembuf_buffer_get_vulkan(struct gembuf_buffer *buffer, VkBuffer *out, VkDeviceSize *out_offset);

/*
 * Submits, and gives the semaphore value that the program's access must wait for.
 * access is GEMBUF_ACCESS_READ, GEMBUF_ACCESS_WRITE or both. The timeline
 * semaphore is the library's, and the same for all buffers of a device, so one
 * wait for the highest value serves several. That wait never depends on a
 * stranger.
 *
 * -EAGAIN: a foreign fence or an open access conflicts with the access, or holds up
 * work that does; see gembuf_buffer_on_idle().
 * -EBUSY: the buffer is not unmapped. -EINVAL: a bad access, or the buffer is
 * destroyed. -EOPNOTSUPP: as for gembuf_buffer_get_vulkan(). Since 0.2.
 */
int gembuf_buffer_export_semaphore(struct gembuf_buffer *buffer, uint32_t access, VkSemaphore *out,
				   uint64_t *out_value);

/*
 * Announces an access by the program, which ends at a value of its timeline semaphore.
 * The program must have submitted that signal already: many drivers have one
 * queue, where a wait that comes before its signal never ends. The access then
 * counts as the library's own work does. Later work that conflicts with it waits
 * on the GPU and is not parked, and even a destroyed buffer keeps its storage
 * until the value is reached.
 *
 * The semaphore must live until then. The library's wait is a submission to its
 * queue, which Vulkan wants finished too before the semaphore is destroyed:
 * vkDeviceWaitIdle() and gembuf_queue_wait_idle() each see to both.
 *
 * -EINVAL: a bad access, a semaphore that is null or the library's own, or the
 * buffer is destroyed. -EOPNOTSUPP: as for gembuf_buffer_get_vulkan(). Since 0.2.
 */
int gembuf_buffer_wait_semaphore(struct gembuf_buffer *buffer, uint32_t access,
				 VkSemaphore timeline, uint64_t value);

#ifdef __cplusplus
}
#endif

#endif
