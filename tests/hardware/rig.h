/* SPDX-License-Identifier: MIT */
/* Puts the mock in place for one test, and calls allocators directly. */
#ifndef TEST_RIG_H
#define TEST_RIG_H

#include "alloc/alloc.h"
#include "mock/mock.h"
#include "steps.h"

/* These last until the test ends, and then check that no GEM handle is open. */
void plug_gpu(const char *name);
void plug_heaps(const char *const *names);

/* Opens the allocator until the test ends. Returns the result of its open(). */
int try_allocator(const char *name, const char *heap, struct gb_allocator **out);
/* Plugs the GPU in and opens its allocator. */
struct gb_allocator *open_gpu(const char *name);

/* The descriptor belongs to the test. A size of 0 stands for one page. */
int try_allocate(struct gb_allocator *allocator, struct gb_alloc_request request,
		 struct gb_allocation *out);

/* The options of a device on these parts; NULL leaves one open. */
struct gembuf_device_options *options_with(const char *allocator, const char *engine);
/* A device on Vulkan. Skips the test if no driver here can play the GPU. */
void use_gpu_engine(const char *allocator);

#endif
