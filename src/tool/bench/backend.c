/* SPDX-License-Identifier: MIT */
#include "backend.h"

#include <stdlib.h>

void backend_open(struct backend *backend, const struct contestant *contestant,
		  const struct device_settings *settings)
{
	*backend = (struct backend){ .contestant = contestant, .ops = contestant->ops };
	if (backend->ops->open)
		backend->ops->open(backend, settings);
}

void backend_close(struct backend *backend)
{
	if (backend->ops->close)
		backend->ops->close(backend);
}

void backend_fail(struct backend *backend, const char *reason)
{
	if (!atomic_exchange(&backend->failed, true))
		note("%s: %s", backend->contestant->name, reason);
}

void backend_skip(struct backend *backend, const char *reason)
{
	if (!atomic_exchange(&backend->failed, true))
		snprintf(backend->skipped, sizeof(backend->skipped), "%s", reason);
}

void *backend_allocate(struct backend *backend, size_t size, size_t alignment)
{
	void *memory;

	if (posix_memalign(&memory, alignment, size) != 0) {
		backend_fail(backend, "out of memory");
		return NULL;
	}
	return memory;
}
