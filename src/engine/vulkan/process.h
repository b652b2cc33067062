/* SPDX-License-Identifier: MIT */
/* Keeps what a driver does at its start from harming the program's signals, exec and fork. */
#ifndef GB_VULKAN_PROCESS_H
#define GB_VULKAN_PROCESS_H

#include <signal.h>
#include <stddef.h>

#define GB_MAX_DRIVER_FILES 64

struct gb_driver_files {
	int fds[GB_MAX_DRIVER_FILES];
	size_t count;
};

struct gb_driver_start {
	sigset_t signals;
	struct gb_driver_files files;
};

/* Bracket the calls that load and start drivers. */
void gb_vulkan_begin_start(struct gb_driver_start *start);
void gb_vulkan_end_start(const struct gb_driver_start *start);

/* To be called before a new device starts any thread. */
void gb_vulkan_recover_from_fork(void);

#endif
