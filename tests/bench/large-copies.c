/* SPDX-License-Identifier: MIT */
/* Ways to copy a frame that might beat memcpy. Like Dawn's binary, this is for x86-64. */
#include <immintrin.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "contestants.h"
#include "memory/copy.h"

#define HUGE_PAGE ((size_t)2 * 1024 * 1024)

/* These take an aligned destination and a whole number of vectors, as every frame row has. */
__attribute__((target("avx"))) static void stream_avx(uint8_t *to, const uint8_t *from, size_t size)
{
	for (size_t i = 0; i < size; i += sizeof(__m256i))
		_mm256_stream_si256((void *)(to + i), _mm256_loadu_si256((const void *)(from + i)));
}

static void stream_sse2(uint8_t *to, const uint8_t *from, size_t size)
{
	for (size_t i = 0; i < size; i += sizeof(__m128i))
		_mm_stream_si128((void *)(to + i), _mm_loadu_si128((const void *)(from + i)));
}

static void non_temporal_write(struct backend *backend, void *buffer, size_t offset,
			       const void *data, size_t size)
{
	(void)backend;
	if (__builtin_cpu_supports("avx"))
		stream_avx((uint8_t *)buffer + offset, data, size);
	else
		stream_sse2((uint8_t *)buffer + offset, data, size);
	_mm_sfence();
}

const struct backend_ops *non_temporal_ops(void)
{
	static struct backend_ops ops;

	ops = *contestant_memcpy.ops;
	ops.write = non_temporal_write;
	return &ops;
}

/* The library's own routine for write-combined sources, here on cached memory. */
static void stream_loads_write(struct backend *backend, void *buffer, size_t offset,
			       const void *data, size_t size)
{
	(void)backend;
	gb_copy((uint8_t *)buffer + offset, data, size, true);
}

const struct backend_ops *stream_loads_ops(void)
{
	static struct backend_ops ops;

	ops = *contestant_memcpy.ops;
	ops.write = stream_loads_write;
	return &ops;
}

static void *huge_pages_create(struct backend *backend, size_t size, uint32_t usage)
{
	const size_t span = (size + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
	void *buffer = backend_allocate(backend, span, HUGE_PAGE);

	(void)usage;
	if (!buffer)
		return NULL;
	/* Recycled heap memory already has small pages. */
	madvise(buffer, span, MADV_DONTNEED);
	if (madvise(buffer, span, MADV_HUGEPAGE) < 0)
		note("huge-pages: this kernel has none, so small pages are timed");
	return memset(buffer, 0, span);
}

/* Keeps the advice from reaching the next user of this part of the heap. */
static void huge_pages_release(struct backend *backend, void *buffer)
{
	const size_t span = malloc_usable_size(buffer) / HUGE_PAGE * HUGE_PAGE;

	(void)backend;
	madvise(buffer, span, MADV_NOHUGEPAGE);
	madvise(buffer, span, MADV_DONTNEED);
	free(buffer);
}

const struct backend_ops *huge_pages_ops(void)
{
	static struct backend_ops ops;

	ops = *contestant_memcpy.ops;
	ops.create = huge_pages_create;
	ops.release = huge_pages_release;
	return &ops;
}

/* It sleeps between copies, as a library's thread would have to. */
struct helper {
	pthread_t thread;
	sem_t start;
	sem_t done;
	void *to; /* NULL ends the thread */
	const void *from;
	size_t size;
};

static void *run_helper(void *argument)
{
	struct helper *helper = argument;

	while (sem_wait(&helper->start) == 0 && helper->to) {
		memcpy(helper->to, helper->from, helper->size);
		sem_post(&helper->done);
	}
	return NULL;
}

static void second_thread_open(struct backend *backend, const struct device_settings *settings)
{
	struct helper *helper = calloc(1, sizeof(*helper));

	(void)settings;
	if (helper && sem_init(&helper->start, 0, 0) == 0 && sem_init(&helper->done, 0, 0) == 0 &&
	    pthread_create(&helper->thread, NULL, run_helper, helper) == 0) {
		backend->state = helper;
		return;
	}
	free(helper);
	backend_fail(backend, "cannot start a thread");
}

static void second_thread_close(struct backend *backend)
{
	struct helper *helper = backend->state;

	if (!helper)
		return;
	helper->to = NULL;
	sem_post(&helper->start);
	pthread_join(helper->thread, NULL);
	free(helper);
}

static void second_thread_write(struct backend *backend, void *buffer, size_t offset,
				const void *data, size_t size)
{
	struct helper *helper = backend->state;
	uint8_t *to = (uint8_t *)buffer + offset;
	const size_t half = size / 2;

	helper->to = to + half;
	helper->from = (const uint8_t *)data + half;
	helper->size = size - half;
	sem_post(&helper->start);
	memcpy(to, data, half);
	sem_wait(&helper->done);
}

const struct backend_ops *second_thread_ops(void)
{
	static struct backend_ops ops;

	ops = *contestant_memcpy.ops;
	ops.open = second_thread_open;
	ops.close = second_thread_close;
	ops.write = second_thread_write;
	return &ops;
}
