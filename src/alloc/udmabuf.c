/* SPDX-License-Identifier: MIT */
/* udmabuf: the pages of a sealed memfd, pinned and wrapped in a dma-buf. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/udmabuf.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "alloc/alloc.h"
#include "alloc/memfd.h"
#include "util/error.h"
#include "util/util.h"

#define DEVICE_PATH "/dev/udmabuf"
#define LIMIT_PATH "/sys/module/udmabuf/parameters/size_limit_mb"
#define DEFAULT_LIMIT (64 * GB_MIB)

struct udmabuf_allocator {
	struct gb_allocator base;
	int fd;
};

static uint64_t read_size_limit(void)
{
	int fd = open(LIMIT_PATH, O_RDONLY | O_CLOEXEC);
	char text[16] = "";
	long mebibytes = 0;

	if (fd >= 0 && read(fd, text, sizeof(text) - 1) > 0)
		mebibytes = strtol(text, NULL, 10);
	gb_close(&fd);
	return mebibytes > 0 ? (uint64_t)mebibytes * GB_MIB : DEFAULT_LIMIT;
}

static void udmabuf_close(struct gb_allocator *allocator)
{
	struct udmabuf_allocator *udmabuf = GB_CONTAINER_OF(allocator, struct udmabuf_allocator,
							    base);

	gb_close(&udmabuf->fd);
	free(udmabuf);
}

static int udmabuf_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	struct udmabuf_allocator *udmabuf;
	int fd = gb_device_file_open(DEVICE_PATH, O_RDWR);

	(void)config;
	if (fd < 0)
		return fd;
	udmabuf = malloc(sizeof(*udmabuf));
	if (!udmabuf) {
		gb_close(&fd);
		return gb_error(ENOMEM, "out of memory for an allocator");
	}
	*udmabuf = (struct udmabuf_allocator){
		.base.max_size = read_size_limit(),
		.base.node.path = DEVICE_PATH,
		.fd = fd,
	};
	*out = &udmabuf->base;
	return 0;
}

/* Returns the dma-buf. */
static int wrap_memfd(const struct udmabuf_allocator *udmabuf, int memfd, uint64_t size)
{
	struct udmabuf_create create = {
		.memfd = (uint32_t)memfd,
		.flags = UDMABUF_FLAGS_CLOEXEC,
		.size = size,
	};
	int fd;

	/* This ioctl's result is the descriptor, which gb_ioctl() would drop. */
	do {
		fd = ioctl(udmabuf->fd, UDMABUF_CREATE, &create);
	} while (fd < 0 && (errno == EINTR || errno == EAGAIN));
	if (fd < 0)
		return gb_system_error(errno, "cannot make a udmabuf of %" PRIu64 " bytes", size);
	return fd;
}

static int udmabuf_allocate(struct gb_allocator *allocator, const struct gb_alloc_request *request,
			    struct gb_allocation *out)
{
	const struct udmabuf_allocator *udmabuf = GB_CONTAINER_OF(allocator,
								  struct udmabuf_allocator, base);
	int memfd;
	int fd;

	if (request->contiguous || request->scanout)
		return gb_error(EOPNOTSUPP, "%s: a udmabuf's pages are scattered",
				request->contiguous ? "CONTIGUOUS" : "SCANOUT");
	memfd = gb_memfd_create(request->size);
	if (memfd < 0)
		return memfd;
	fd = wrap_memfd(udmabuf, memfd, request->size);
	gb_close(&memfd);
	if (fd < 0)
		return fd;

	*out = (struct gb_allocation){
		.fd = fd,
		.size = request->size,
		.mappable = true,
		.zeroed = true,
	};
	return 0;
}

const struct gb_allocator_ops gb_allocator_udmabuf = {
	.name = "udmabuf",
	.open = udmabuf_open,
	.close = udmabuf_close,
	.allocate = udmabuf_allocate,
};
