/* SPDX-License-Identifier: MIT */
/*
 * Puts a test's functions into the library's table of Vulkan functions. It stands in for
 * the loader when the library opens that, so it works on the shipped library too, from
 * the program or from a preloaded library. Link libinterpose.la, and a program also with
 * $(INTERPOSE_LINK). A test's own calls of vk* functions are not affected.
 */
#ifndef TEST_INTERPOSE_H
#define TEST_INTERPOSE_H

#include <vulkan/vulkan_core.h>

struct interposer {
	const char *name;
	PFN_vkVoidFunction function;
	void *next; /* the address of the pointer to what it hides */
	struct interposer *link;
};

__attribute__((visibility("hidden"))) void interposer_register(struct interposer *interposer);

/* Declares wrap_NAME, which the file then defines, and real_NAME for it to call. */
#define INTERPOSE(name)                                                                   \
	static PFN_##name real_##name;                                                    \
	static __typeof__(name) wrap_##name;                                              \
	__attribute__((constructor)) static void register_##name(void)                    \
	{                                                                                 \
		static struct interposer self = { #name, (PFN_vkVoidFunction)wrap_##name, \
						  (void *)&real_##name, NULL };           \
		interposer_register(&self);                                               \
	}                                                                                 \
	struct interposer

#endif
