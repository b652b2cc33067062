/* SPDX-License-Identifier: MIT */
/*
 * Keeps the program's and the library's submissions from the driver, in order. A wait for
 * a semaphore that the host signals would do the same, but trips the validation layer.
 */
#ifndef TEST_HOLD_H
#define TEST_HOLD_H

#include <vulkan/vulkan_core.h>

/* Until the release, or the end of the test. */
void hold_submissions(void);
void release_submissions(void);

/* The program's vkQueueSubmit(). A VkTimelineSemaphoreSubmitInfo follows the info. */
VkResult submit_unless_held(VkQueue queue, const VkSubmitInfo *info);

#endif
