/* SPDX-License-Identifier: MIT */
/* Preloaded into vulkan-triangle: its barriers still change layouts, but order nothing. */
#include <dlfcn.h>
#include <vulkan/vulkan.h>

void vkCmdPipelineBarrier(VkCommandBuffer commandBuffer, VkPipelineStageFlags srcStageMask,
			  VkPipelineStageFlags dstStageMask, VkDependencyFlags dependencyFlags,
			  uint32_t memoryBarrierCount, const VkMemoryBarrier *pMemoryBarriers,
			  uint32_t bufferMemoryBarrierCount,
			  const VkBufferMemoryBarrier *pBufferMemoryBarriers,
			  uint32_t imageMemoryBarrierCount,
			  const VkImageMemoryBarrier *pImageMemoryBarriers)
{
	const PFN_vkCmdPipelineBarrier next = dlsym(RTLD_NEXT, __func__);

	(void)srcStageMask;
	(void)dstStageMask;
	next(commandBuffer, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT,
	     dependencyFlags, memoryBarrierCount, pMemoryBarriers, bufferMemoryBarrierCount,
	     pBufferMemoryBarriers, imageMemoryBarrierCount, pImageMemoryBarriers);
}
