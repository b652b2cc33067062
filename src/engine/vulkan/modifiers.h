/* SPDX-License-Identifier: MIT */
/* Which formats and modifiers the driver can copy from and to. */
#ifndef GB_VULKAN_MODIFIERS_H
#define GB_VULKAN_MODIFIERS_H

#include "engine/vulkan/context.h"
#include "util/rows.h"

/* What the driver allows for a dma-buf of one format and modifier. */
struct gb_tiling {
	VkFormat format;
	VkImageUsageFlags usage;
	uint32_t plane_count;
	bool only_dedicated;
	VkExtent3D max_extent;
};

struct gb_tiling_query {
	uint32_t format;
	uint64_t modifier;
	enum gb_access access;
	bool disjoint;
};

/* -EOPNOTSUPP, with the reason, if the driver does not offer it. */
int gb_vulkan_find_tiling(const struct gb_vulkan *vulkan, const struct gb_tiling_query *query,
			  struct gb_tiling *out);

/* Fills up to `capacity` of those that are not linear, and returns how many there are. */
int gb_vulkan_list_modifiers(const struct gb_vulkan *vulkan, uint32_t format, enum gb_access access,
			     uint64_t *modifiers, size_t capacity);

#endif
