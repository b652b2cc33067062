/* SPDX-License-Identifier: MIT */
/* Vulkan calls, system calls and allocations grow with batches, not with writes. */
#include "counts.h"
#include "steps.h"

#define BUFFERS 2
#define FEW 4
#define MANY 160
#define BATCHES 8
#define SIZE (MANY * 64)

static struct gembuf_buffer *buffers[BUFFERS];
static size_t write_count, stride;

#ifdef HAVE_VULKAN
#include "vulkan/interpose.h"

#define COUNT_VULKAN_CALLS(type, name, parameters, arguments) \
	INTERPOSE(name);                                      \
	static type wrap_##name parameters                    \
	{                                                     \
		vulkan_calls++;                               \
		return real_##name arguments;                 \
	}

static atomic_size_t vulkan_calls, regions;

/* Every call with which the engine records, submits or makes objects; only waits are left out. */
COUNT_VULKAN_CALLS(VkResult, vkAllocateCommandBuffers,
		   (VkDevice device, const VkCommandBufferAllocateInfo *info, VkCommandBuffer *out),
		   (device, info, out))
COUNT_VULKAN_CALLS(VkResult, vkAllocateMemory,
		   (VkDevice device, const VkMemoryAllocateInfo *info,
		    const VkAllocationCallbacks *hooks, VkDeviceMemory *out),
		   (device, info, hooks, out))
COUNT_VULKAN_CALLS(VkResult, vkResetFences,
		   (VkDevice device, uint32_t count, const VkFence *fences),
		   (device, count, fences))
COUNT_VULKAN_CALLS(VkResult, vkBeginCommandBuffer,
		   (VkCommandBuffer commands, const VkCommandBufferBeginInfo *info),
		   (commands, info))
COUNT_VULKAN_CALLS(VkResult, vkQueueSubmit,
		   (VkQueue queue, uint32_t count, const VkSubmitInfo *info, VkFence fence),
		   (queue, count, info, fence))
COUNT_VULKAN_CALLS(void, vkCmdPipelineBarrier,
		   (VkCommandBuffer commands, VkPipelineStageFlags before,
		    VkPipelineStageFlags after, VkDependencyFlags flags, uint32_t memory_count,
		    const VkMemoryBarrier *memories, uint32_t buffer_count,
		    const VkBufferMemoryBarrier *ranges, uint32_t image_count,
		    const VkImageMemoryBarrier *images),
		   (commands, before, after, flags, memory_count, memories, buffer_count, ranges,
		    image_count, images))

INTERPOSE(vkCmdCopyBuffer);

static void wrap_vkCmdCopyBuffer(VkCommandBuffer commands, VkBuffer source, VkBuffer destination,
				 uint32_t count, const VkBufferCopy *list)
{
	vulkan_calls++;
	regions += count;
	real_vkCmdCopyBuffer(commands, source, destination, count, list);
}
#else
static const size_t vulkan_calls, regions;
#endif

/* To each buffer in turn. */
static void write_batch(size_t buffer_count)
{
	for (size_t i = 0; i < write_count; i++)
		write_bytes(buffers[i % buffer_count], i * stride, "0123456789abcdef", 16);
}

static void run_batches(void)
{
	for (size_t i = 0; i < BATCHES; i++) {
		write_batch(BUFFERS);
		finish_work();
	}
}

static void prepare(size_t writes, size_t distance)
{
	write_count = writes;
	stride = distance;
	for (size_t i = 0; i < BUFFERS; i++) {
		buffers[i] = make_buffer(SIZE, USAGE_COPY, 0);
		expect_contents(buffers[i], 0, NULL, SIZE);
	}
	run_batches();
}

static bool vulkan_stages_writes(void)
{
	return engine_is_vulkan() && writes_are_staged();
}

static size_t count_vulkan_calls(size_t writes)
{
	prepare(writes, 64);

	const size_t before = vulkan_calls;
	const uint64_t submissions = test_stat(GEMBUF_STAT_SUBMISSIONS);

	run_batches();
	expect_eq(test_stat(GEMBUF_STAT_SUBMISSIONS), submissions + BATCHES);
	return vulkan_calls - before;
}

TEST_IF(vulkan_calls_grow_with_batches, vulkan_stages_writes)
{
	/* Reset, begin, a copy for each slab, a barrier and the submit. */
	const size_t per_batch = 4 + BUFFERS;

	expect_at_least(count_vulkan_calls(FEW), 3 * BATCHES);
	/* The spare is for a batch during which staging moves on to other memory. */
	expect_at_most(count_vulkan_calls(MANY), per_batch * BATCHES + 4);
}

TEST_IF(neighbouring_writes_merge_into_one_region, vulkan_stages_writes)
{
	prepare(MANY, 16);

	const size_t before = regions;

	write_batch(1);
	finish_work();
	expect_at_least(regions - before, 1);
	expect_at_most(regions - before, 2);
}

TEST(system_calls_grow_with_batches)
{
	prepare(MANY, 64);
	/* Brackets, a point, and the futex calls of a software driver, whose number varies. */
	expect_at_most(count_system_calls(run_batches, run_batches), 40 * BATCHES);
}

TEST(warm_batches_allocate_nothing)
{
	prepare(MANY, 64);

	const size_t before = allocations;

	run_batches();
	/* A thread that still waits on a submission's fence makes the engine add another. */
	expect_at_most(allocations - before, 2);
}
