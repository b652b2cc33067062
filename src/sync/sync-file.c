/* SPDX-License-Identifier: MIT */
#include "sync/sync-file.h"

#include <linux/dma-buf.h>
#include <linux/sync_file.h>
#include <poll.h>
#include <string.h>

#include "util/error.h"

#define MAX_COUNTED_FENCES 32

bool gb_fence_is_sync_file(int fd)
{
	struct sync_file_info info = { 0 };

	return gb_ioctl(fd, SYNC_IOC_FILE_INFO, &info) == 0;
}

enum gb_fence_state gb_fence_get_state(int fd)
{
	const int events = gb_poll_now(fd, POLLIN);
	struct sync_file_info info = { 0 };

	if (events == 0)
		return GB_FENCE_PENDING;
	if (events & POLLNVAL)
		return GB_FENCE_NOT_OPEN;
	/* A pipe or socket whose other end has gone will never signal. */
	if (!(events & POLLIN))
		return GB_FENCE_FAILED;
	if (gb_ioctl(fd, SYNC_IOC_FILE_INFO, &info) == 0 && info.status < 0)
		return GB_FENCE_FAILED;
	return GB_FENCE_SIGNALLED;
}

int gb_sync_file_merge(int *merged, int fd)
{
	struct sync_merge_data merge = { .name = "gembuf", .fd2 = fd };
	int result;

	if (*merged < 0) {
		result = gb_dup(fd);
		if (result < 0)
			return result;
		*merged = result;
		return 0;
	}

	result = gb_ioctl(*merged, SYNC_IOC_MERGE, &merge);
	if (result < 0)
		return gb_system_error(-result, "cannot merge two sync_files");

	gb_close(merged);
	*merged = merge.fence;
	return 0;
}

/* The pending fences of two sync_files, one for each context; -1 on failure. */
static int count_pending(int first, int second)
{
	struct sync_merge_data merge = { .name = "gembuf", .fd2 = second };
	struct sync_fence_info fences[MAX_COUNTED_FENCES] = { 0 };
	struct sync_file_info info = {
		.num_fences = MAX_COUNTED_FENCES,
		.sync_fence_info = (uintptr_t)fences,
	};
	int count = -1;

	if (gb_ioctl(first, SYNC_IOC_MERGE, &merge) < 0)
		return -1;

	if (gb_ioctl(merge.fence, SYNC_IOC_FILE_INFO, &info) == 0) {
		count = 0;
		for (uint32_t i = 0; i < info.num_fences; i++)
			count += fences[i].status == 0;
	}
	gb_close(&merge.fence);
	return count;
}

bool gb_sync_file_is_covered(int fd, int ours)
{
	/* In this order, a fence of ours that signals in between cannot hide a stranger's. */
	const int all = count_pending(ours, fd);

	return all >= 0 && all <= count_pending(ours, ours);
}

/* The name is "DRIVER-TIMELINE<context>-<seqno>", cut to 31 characters. */
static uint64_t parse_chain_context(const char *name)
{
	static const char prefix[] = "dma_fence_chain-unbound";
	const char *cursor = name + sizeof(prefix) - 1;
	uint64_t context = 0;

	if (strncmp(name, prefix, sizeof(prefix) - 1) != 0)
		return 0;

	for (; *cursor >= '0' && *cursor <= '9'; cursor++)
		context = context * 10 + (uint64_t)(*cursor - '0');
	/* Without the dash the number may have lost digits, and be that of another chain. */
	return *cursor == '-' ? context : 0;
}

uint64_t gb_sync_file_get_chain_context(int fd)
{
	struct sync_fence_info fences[MAX_COUNTED_FENCES] = { 0 };
	struct sync_file_info info = {
		.num_fences = MAX_COUNTED_FENCES,
		.sync_fence_info = (uintptr_t)fences,
	};

	/* Asking only for the status marks a finished chain as signalled, which can rename it. */
	if (gb_ioctl(fd, SYNC_IOC_FILE_INFO, &info) < 0) {
		info = (struct sync_file_info){ 0 };
		if (gb_ioctl(fd, SYNC_IOC_FILE_INFO, &info) < 0)
			return 0;
	}
	info.name[sizeof(info.name) - 1] = '\0';
	return parse_chain_context(info.name);
}

static uint32_t sync_flags(enum gb_access access)
{
	return access == GB_WRITE ? DMA_BUF_SYNC_WRITE : DMA_BUF_SYNC_READ;
}

int gb_dmabuf_export_fences(int dmabuf, enum gb_access access)
{
	struct dma_buf_export_sync_file export = { .flags = sync_flags(access), .fd = -1 };
	const int result = gb_ioctl(dmabuf, DMA_BUF_IOCTL_EXPORT_SYNC_FILE, &export);

	return result < 0 ? result : export.fd;
}

bool gb_dmabuf_add_fence(int dmabuf, enum gb_access access, int sync_file)
{
	struct dma_buf_import_sync_file import = { .flags = sync_flags(access), .fd = sync_file };

	return gb_ioctl(dmabuf, DMA_BUF_IOCTL_IMPORT_SYNC_FILE, &import) == 0;
}
