/* SPDX-License-Identifier: MIT */
#include "vulkan/interpose.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>

#define LOADER "libvulkan.so.1"

void *interposed_dlopen(const char *path, int flags) __asm__("dlopen");

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct interposer *interposers;
static PFN_vkGetInstanceProcAddr real_find_in_instance;
static PFN_vkGetDeviceProcAddr real_find_in_device;

void interposer_register(struct interposer *interposer)
{
	interposer->link = interposers;
	interposers = interposer;
}

/* The next one may be another copy of this file. */
static void *next_dlopen(const char *path, int flags)
{
	return ((__typeof__(&dlopen))dlsym(RTLD_NEXT, "dlopen"))(path, flags);
}

/* In place of the loader it gives the program or library that this file is in. */
void *interposed_dlopen(const char *path, int flags)
{
	void *handle = next_dlopen(path, flags);
	Dl_info self;

	if (!handle || !path || strcmp(path, LOADER) != 0 || !dladdr((void *)&interposers, &self))
		return handle;

	handle = next_dlopen(self.dli_fname, RTLD_NOW | RTLD_NOLOAD);
	return handle ? handle : next_dlopen(NULL, RTLD_NOW);
}

static const struct interposer *find_interposer(const struct interposer *from, const char *name)
{
	while (from && strcmp(from->name, name) != 0)
		from = from->link;
	return from;
}

/* What the loader gives for an instance serves every device, so each is looked up once. */
static void connect_interposers(VkInstance instance)
{
	pthread_mutex_lock(&lock);
	if (!real_find_in_instance)
		real_find_in_instance =
			(PFN_vkGetInstanceProcAddr)dlsym(next_dlopen(LOADER, RTLD_NOW),
							 "vkGetInstanceProcAddr");
	if (instance && !real_find_in_device)
		real_find_in_device =
			(PFN_vkGetDeviceProcAddr)real_find_in_instance(instance,
								       "vkGetDeviceProcAddr");

	for (const struct interposer *each = interposers; each; each = each->link) {
		const struct interposer *inner = find_interposer(each->link, each->name);
		const bool is_global = strcmp(each->name, "vkCreateInstance") == 0;
		PFN_vkVoidFunction next;

		memcpy((void *)&next, each->next, sizeof(next));
		if (next || !(instance || is_global))
			continue;
		next = inner ? inner->function :
			       real_find_in_instance(is_global ? VK_NULL_HANDLE : instance,
						     each->name);
		memcpy(each->next, (const void *)&next, sizeof(next));
	}
	pthread_mutex_unlock(&lock);
}

static PFN_vkVoidFunction hide(PFN_vkVoidFunction real, const char *name)
{
	const struct interposer *interposer = find_interposer(interposers, name);

	return real && interposer ? interposer->function : real;
}

static PFN_vkVoidFunction find_in_device(VkDevice device, const char *name)
{
	return hide(real_find_in_device(device, name), name);
}

PFN_vkVoidFunction vkGetInstanceProcAddr(VkInstance instance, const char *pName)
{
	connect_interposers(instance);
	if (strcmp(pName, "vkGetDeviceProcAddr") == 0)
		return (PFN_vkVoidFunction)find_in_device;
	return hide(real_find_in_instance(instance, pName), pName);
}
