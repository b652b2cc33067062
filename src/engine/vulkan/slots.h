/* SPDX-License-Identifier: MIT */
/* What submissions need, and the wait for them. Only the wait may overlap other calls. */
#ifndef GB_VULKAN_SLOTS_H
#define GB_VULKAN_SLOTS_H

#include "engine/engine.h"
#include "engine/vulkan/context.h"

/* What one submission needs. Slots are reused once it is done. */
struct gb_slot {
	struct gb_list link;
	VkCommandBuffer commands;
	VkFence fence;
	VkSemaphore semaphore; /* the source of its sync_file; may be null */
	bool semaphore_is_stuck; /* signalled, and no export has reset it */
	int sync_file; /* until it is known how the work ended */
	uint64_t serial;
	size_t row_count;
	unsigned int waiters;
};

struct gb_slots {
	const struct gb_vulkan *vulkan;
	VkCommandPool pool;
	struct gb_list list; /* oldest first */

	/* Guards what the wait touches: these, and each slot's waiters and sync_file. */
	pthread_mutex_t lock;
	struct gb_slot *in_flight[GB_MAX_IN_FLIGHT];
	uint64_t completed;
	VkResult failure;
};

/* They are finished after a failure too. */
int gb_slots_init(struct gb_slots *slots, const struct gb_vulkan *vulkan);
void gb_slots_finish(struct gb_slots *slots);

/* Gives a slot whose fence is unsignalled. It is then either launched or destroyed. */
int gb_slots_take(struct gb_slots *slots, struct gb_slot **out);
/* Notes that it was submitted. Returns a sync_file for the caller, or -1. */
int gb_slots_launch(struct gb_slots *slots, struct gb_slot *slot, uint64_t serial);
void gb_slots_destroy(struct gb_slots *slots, struct gb_slot *slot);

/* Waits until at most `rows` rows are unfinished, and frees what finished work still holds. */
int gb_slots_shrink(struct gb_slots *slots, size_t rows);

int gb_slots_wait(struct gb_slots *slots, uint64_t serial, int64_t deadline);
/* For a submission that has no serial. */
int gb_slots_wait_for(const struct gb_slots *slots, const struct gb_slot *slot);
void gb_slots_drain(struct gb_slots *slots);

#endif
