/* SPDX-License-Identifier: MIT */
/* Whether to load Vulkan at all. To ask the loader is to load every driver, and LLVM with them. */
#ifndef GB_VULKAN_PRESENCE_H
#define GB_VULKAN_PRESENCE_H

#include <sys/types.h>

/*
 * 0 if the kernel shows a GPU that may have a Vulkan driver, and -EOPNOTSUPP with the
 * reason if not. A non-zero `device` is the only GPU that counts.
 */
int gb_vulkan_look_for_gpu(dev_t device);

#endif
