/* SPDX-License-Identifier: MIT */
/*
 * Preloaded under the sanitizers, to keep Vulkan drivers loaded. On AMD processors Mesa holds a
 * table of the caches in a global, which LeakSanitizer would report once the driver is gone. A
 * report can also name the driver's functions this way.
 */
#include <dlfcn.h>

int dlclose(void *handle)
{
	(void)handle;
	return 0;
}
