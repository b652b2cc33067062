/* SPDX-License-Identifier: MIT */
/*
 * Fault injection. The build copies the library's objects and turns each call of
 * NAME into one of injected_NAME, wherever that exists. So only the library's own
 * calls are counted and failed, never those of the tests or of a driver.
 */
#ifndef TEST_INJECT_H
#define TEST_INJECT_H

#include <stdbool.h>
#include <stdint.h>

enum call_kind {
	CALL_HEAP = 1 << 0,
	CALL_MMAP = 1 << 1,
	CALL_IOCTL = 1 << 2,
	CALL_DESCRIPTOR = 1 << 3, /* makes one */
	CALL_THREAD = 1 << 4,
	CALL_VULKAN = 1 << 5,
	CALL_SYSTEM = 1 << 6, /* any other that needs the kernel's memory */
	CALL_BLOCKING = 1 << 7, /* fails with EINTR */
};

#define CALL_EXHAUSTIBLE (CALL_BLOCKING - 1)

struct fault_plan {
	unsigned int kinds;
	const char *name; /* only this function; NULL for all */
	uint64_t spared; /* how many such calls succeed first */
	bool lasting; /* later ones fail too, until inject_heal() or the 100th */
	int code; /* an errno or VkResult; 0 for the call's usual one */
};

struct fault_report {
	uint64_t failures;
	unsigned int kinds;
	const char *first; /* "nothing" without a failure */
};

/* Replaces the plan and clears the report. */
void inject_arm(struct fault_plan plan);
void inject_heal(void);
/* Heals, and restores the settings below, when the test ends. */
void inject_reset_later(void);
struct fault_report inject_report(void);
/* How many calls of these kinds the library has made on this thread. */
uint64_t inject_calls(unsigned int kinds);

/* What the library holds. GEM handles and syncobjs are looked for when it closes their node. */
enum resource {
	HELD_HEAP_BLOCKS,
	HELD_MAPPED_BYTES,
	HELD_THREADS,
	HELD_VULKAN_OBJECTS,
	HELD_DESCRIPTORS, /* of the whole process */
	HELD_COUNT,
};

struct holdings {
	int64_t counts[HELD_COUNT];
};

struct holdings count_holdings(void);
void expect_holdings(const struct holdings *wanted);

/* What the outside world pretends to be. */
struct pretence {
	_Atomic(const char *) driver_name; /* of every DRM node and Vulkan device */
	_Atomic bool gpu_is_hardware; /* so that the library asks it for sync_files */
	_Atomic bool gpu_is_stalled; /* no Vulkan fence signals */
	/* Limits of the Vulkan driver; 0 for its own. */
	_Atomic uint32_t max_allocations;
	_Atomic uint64_t max_buffer_size;
	_Atomic uint64_t heap_size;
	_Atomic bool imports_nothing; /* though the driver has the extensions */
	_Atomic int fence_error; /* the negative errno of every fence that has signalled */
	_Atomic unsigned int ring_entries; /* a smaller io_uring than was asked for */
};

extern struct pretence pretence;

/* How often the library has found its completion queue overflowed. */
uint64_t inject_ring_overflows(void);

/* ---- For the stand-ins ---- */

#define STAND_IN(name) __typeof__(name) injected_##name

/* Counts the call. Returns the code that it must fail with, or 0. */
int inject_decide(enum call_kind kind, const char *name, int usual_code);
/* The same for a call that reports through errno. */
bool inject_errno(enum call_kind kind, const char *name, int usual_code);
void inject_hold(enum resource resource, int64_t change);
/* Returns fd. It must be close-on-exec from the start, or a fork could slip in. */
int inject_check_descriptor(const char *name, int fd);
/* If fd is a DRM node, no handle may be left on it. */
void inject_check_handles(int fd);

#endif
