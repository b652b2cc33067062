/* SPDX-License-Identifier: MIT */
#include "alloc/gem.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "util/error.h"
#include "util/util.h"

int gb_gem_open(const char *driver, const struct gb_alloc_config *config, size_t struct_size,
		int (*probe)(struct gb_gem_allocator *gem), struct gb_allocator **out)
{
	struct gb_gem_allocator *gem = calloc(1, struct_size);
	int result;

	if (!gem)
		return gb_error(ENOMEM, "out of memory for an allocator");
	gb_format_text(gem->base.driver, sizeof(gem->base.driver), "%s", driver);

	gem->fd = gb_node_open_driver(driver, config->device, config->lent, &gem->base.node);
	result = gem->fd < 0 ? gem->fd : probe(gem);
	if (result < 0) {
		gb_gem_close(&gem->base);
		return result;
	}
	*out = &gem->base;
	return 0;
}

void gb_gem_close(struct gb_allocator *allocator)
{
	struct gb_gem_allocator *gem = GB_CONTAINER_OF(allocator, struct gb_gem_allocator, base);

	gb_close(&gem->fd);
	free(gem);
}

int gb_gem_refuse_contiguous(const struct gb_allocator *allocator)
{
	return gb_error(EOPNOTSUPP, "CONTIGUOUS: %s cannot promise it; " GB_USE_CMA,
			allocator->driver);
}

int gb_gem_create_error(const struct gb_allocator *allocator, uint64_t size, int result)
{
	/* The drivers' other ways of saying that the memory is full or too small. */
	bool is_full = result == -ENOSPC || result == -ENXIO || result == -E2BIG;

	return gb_system_error(is_full ? ENOMEM : -result,
			       "%s cannot allocate %" PRIu64 " bytes on %s", allocator->driver,
			       size, allocator->node.path);
}
