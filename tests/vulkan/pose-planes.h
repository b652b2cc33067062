/* SPDX-License-Identifier: MIT */
/* lavapipe imports only images of one plane, so the pose makes such an image for each plane. */
#ifndef TEST_POSE_PLANES_H
#define TEST_POSE_PLANES_H

#include <vulkan/vulkan_core.h>

#define MAX_FORMAT_PLANES 3

struct planes {
	uint32_t count;
	VkImage images[MAX_FORMAT_PLANES]; /* the library knows only the first */
};

uint32_t count_planes(VkFormat format);
/* Makes the info of a whole image that of one of its planes. */
void narrow_to_plane(VkImageCreateInfo *info, uint32_t plane);

void remember_planes(const struct planes *planes);
void forget_planes(VkImage image);
/* An image that was not split is its own only plane. */
struct planes planes_of(VkImage image);
/* The plane that an aspect names, of the format or of the memory. */
uint32_t plane_of_aspect(VkImageAspectFlags aspect);

#endif
