/* SPDX-License-Identifier: MIT */
/* Plain shared memory, for machines with no device to allocate from. */
#include "alloc/memfd.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "util/error.h"
#include "util/util.h"

static int resize_and_seal(int fd, uint64_t size)
{
	while (ftruncate(fd, (off_t)size) < 0) {
		if (errno != EINTR)
			return gb_system_error(errno, "cannot size a memfd to %" PRIu64 " bytes",
					       size);
	}
	if (fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) < 0)
		return gb_system_error(errno, "cannot seal a memfd");
	return 0;
}

int gb_memfd_create(uint64_t size)
{
	struct rlimit limit;
	int result;
	int fd;

	/* Growing past this limit would kill the host with SIGXFSZ. */
	if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && size > limit.rlim_cur)
		return gb_error(ENOMEM,
				"a memfd of %" PRIu64
				" bytes is over the file size limit of %" PRIu64,
				size, (uint64_t)limit.rlim_cur);

	fd = memfd_create("gembuf", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	if (fd < 0)
		return gb_system_error(errno, "cannot create a memfd");

	result = resize_and_seal(fd, size);
	if (result < 0) {
		gb_close(&fd);
		return result;
	}
	return fd;
}

static int memfd_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	struct gb_allocator *allocator = calloc(1, sizeof(*allocator));

	(void)config;
	if (!allocator)
		return gb_error(ENOMEM, "out of memory for an allocator");

	allocator->max_size = UINT64_MAX;
	*out = allocator;
	return 0;
}

static void memfd_close(struct gb_allocator *allocator)
{
	free(allocator);
}

int gb_memfd_allocate(const struct gb_alloc_request *request, struct gb_allocation *out)
{
	int fd;

	if (request->scanout)
		return gb_error(EOPNOTSUPP, "SCANOUT: no display can show a memfd");
	if (request->contiguous)
		return gb_error(EOPNOTSUPP, "CONTIGUOUS: a memfd's pages are scattered");

	fd = gb_memfd_create(request->size);
	if (fd < 0)
		return fd;

	*out = (struct gb_allocation){
		.fd = fd,
		.size = request->size,
		.mappable = true,
		.coherent = true,
		.zeroed = true,
	};
	return 0;
}

static int memfd_allocate(struct gb_allocator *allocator, const struct gb_alloc_request *request,
			  struct gb_allocation *out)
{
	(void)allocator;
	return gb_memfd_allocate(request, out);
}

const struct gb_allocator_ops gb_allocator_memfd = {
	.name = "memfd",
	.open = memfd_open,
	.close = memfd_close,
	.allocate = memfd_allocate,
};
