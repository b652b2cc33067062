/* SPDX-License-Identifier: MIT */
#include "memory/lines.h"

#include <stdint.h>

#if defined(__x86_64__) || defined(__i386__)

#include <cpuid.h>
#include <pthread.h>
#include <stdbool.h>

#define LINE_SIZE 64

static bool has_clflushopt;

/* Once, as CPUID traps to a hypervisor. */
static void ask_cpu(void)
{
	unsigned int eax, ebx, ecx, edx;

	has_clflushopt = __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & bit_CLFLUSHOPT);
}

enum gb_caches gb_get_caches(void)
{
	return GB_CACHES_SNOOPED;
}

void gb_flush_lines(const void *start, size_t size)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	const uintptr_t end = (uintptr_t)start + size;

	if (size == 0)
		return;

	pthread_once(&once, ask_cpu);
	__asm__ volatile("mfence" ::: "memory");
	for (uintptr_t line = (uintptr_t)start / LINE_SIZE * LINE_SIZE; line < end;
	     line += LINE_SIZE) {
		if (has_clflushopt)
			__asm__ volatile("clflushopt (%0)" ::"r"(line) : "memory");
		else
			__asm__ volatile("clflush (%0)" ::"r"(line) : "memory");
	}
	/* Bay Trail's mfence does not wait for a flush, but a second flush of the last line does. */
	__asm__ volatile("clflush (%0); mfence" ::"r"(end - 1) : "memory");
}

#elif defined(__aarch64__)

enum gb_caches gb_get_caches(void)
{
	return GB_CACHES_FLUSHABLE;
}

static uintptr_t get_line_size(void)
{
	uint64_t cache_type;

	/* DminLine is the logarithm of the smallest line, in words. */
	__asm__ volatile("mrs %0, ctr_el0" : "=r"(cache_type));
	return (uintptr_t)4 << ((cache_type >> 16) & 0xf);
}

void gb_flush_lines(const void *start, size_t size)
{
	const uintptr_t step = get_line_size();
	const uintptr_t end = (uintptr_t)start + size;

	if (size == 0)
		return;

	__asm__ volatile("dsb sy" ::: "memory");
	for (uintptr_t line = (uintptr_t)start & ~(step - 1); line < end; line += step)
		__asm__ volatile("dc civac, %0" ::"r"(line) : "memory");
	__asm__ volatile("dsb sy" ::: "memory");
}

#else

enum gb_caches gb_get_caches(void)
{
	return GB_CACHES_KERNEL_ONLY;
}

void gb_flush_lines(const void *start, size_t size)
{
	(void)start;
	(void)size;
}

#endif
