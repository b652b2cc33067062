/* SPDX-License-Identifier: MIT */
#include "brake.h"

#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>

#include "memory/copy.h"

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
__typeof__(gb_copy_regions) __wrap_gb_copy_regions, __real_gb_copy_regions;
__typeof__(munmap) __wrap_munmap, __real_munmap;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
/* Relaxed, so that other tests' threads do not synchronise through it and hide their races. */
static bool in_use;
static struct {
	enum brake_target target;
	bool applied;
	bool has_stopped;
	bool gave_way;
	struct brake_record record;
} brake;

static bool is_in_use(void)
{
	return __atomic_load_n(&in_use, __ATOMIC_RELAXED);
}

/* False if the flag has not taken the value within PATIENCE. */
static bool await_flag(const bool *flag, bool value)
{
	struct timespec deadline;

	clock_gettime(CLOCK_REALTIME, &deadline);
	deadline.tv_sec += PATIENCE / MILLISECOND / 1000;
	while (*flag != value && pthread_cond_timedwait(&changed, &lock, &deadline) == 0)
		continue;
	return *flag == value;
}

static void stop_for(enum brake_target target)
{
	if (!brake.applied || brake.target != target)
		return;

	brake.has_stopped = true;
	pthread_cond_broadcast(&changed);
	if (!await_flag(&brake.applied, false)) {
		brake.gave_way = true;
		brake.applied = false;
	}
}

static void note_copy(uint64_t size)
{
	struct brake_record *record = &brake.record;
	char thread[16] = "";

	prctl(PR_GET_NAME, thread);
	pthread_mutex_lock(&lock);
	record->on_waiter |= strcmp(thread, "gembuf-wait") == 0;
	if (size == NEIGHBOUR_SIZE) {
		record->bytes_before_neighbour = record->bytes;
	} else {
		record->bytes += size;
		if (size > record->largest_copy)
			record->largest_copy = size;
		stop_for(strncmp(thread, "gembuf-", 7) == 0 ? BRAKE_LIBRARY_COPIES :
							      BRAKE_CALLER_COPIES);
	}
	pthread_mutex_unlock(&lock);
}

void __wrap_gb_copy_regions(uint8_t *destination, const uint8_t *source,
			    const struct gembuf_region *regions, size_t count, unsigned int hints)
{
	uint64_t size = 0;

	for (size_t i = 0; i < count; i++)
		size += regions[i].row_bytes * regions[i].rows;
	if (is_in_use())
		note_copy(size);
	__real_gb_copy_regions(destination, source, regions, count, hints);
}

int __wrap_munmap(void *address, size_t size)
{
	if (is_in_use() && size >= 16 * MIB) {
		pthread_mutex_lock(&lock);
		stop_for(BRAKE_UNMAPPING);
		pthread_mutex_unlock(&lock);
	}
	return __real_munmap(address, size);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void put_away(void *unused)
{
	(void)unused;
	__atomic_store_n(&in_use, false, __ATOMIC_RELAXED);
	brake_release();
}

void brake_apply(enum brake_target target)
{
	pthread_mutex_lock(&lock);
	memset(&brake, 0, sizeof(brake));
	brake.target = target;
	brake.applied = true;
	pthread_mutex_unlock(&lock);
	__atomic_store_n(&in_use, true, __ATOMIC_RELAXED);
	test_defer(put_away, NULL);
}

void brake_await_stop(void)
{
	pthread_mutex_lock(&lock);
	const bool has_stopped = await_flag(&brake.has_stopped, true);
	pthread_mutex_unlock(&lock);
	expect(has_stopped);
}

void brake_release(void)
{
	pthread_mutex_lock(&lock);
	const bool gave_way = brake.gave_way;
	brake.gave_way = false;
	brake.applied = false;
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
	if (gave_way)
		fail_test("the test had to wait for the work that was stopped");
}

struct brake_record brake_read(void)
{
	pthread_mutex_lock(&lock);
	const struct brake_record record = brake.record;
	pthread_mutex_unlock(&lock);
	return record;
}
