/* SPDX-License-Identifier: MIT */
/*
 * A region is cut into pieces. The caller takes them from the front and the partner from the back,
 * until they meet. So the caller never waits for the partner to wake, only for its last piece, and
 * in a stream of frames each core keeps to the bytes that it had before.
 */
#include "memory/copy-partner.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "util/error.h"
#include "util/rows.h"

#define PIECE_SIZE (64 * GB_KIB)
#define SHARED_SLICE_SIZE (8 * PIECE_SIZE)
/* Nanoseconds for which either watches the other in the middle of a copy. Sleeping costs as much. */
#define WATCH_TIME 20000

struct task {
	uint8_t *destination;
	const uint8_t *source;
	struct gembuf_region region;
	unsigned int hints;
	uint64_t rows_in_piece; /* if 1, a row may have several pieces */
	uint64_t pieces_in_row;
	size_t piece_count;
	atomic_size_t claims;
};

struct gb_copy_partner {
	/* Whoever has set this owns the next three. */
	atomic_flag taken;
	bool started;
	pthread_t thread;
	cpu_set_t cpus;

	pthread_mutex_t lock;
	pthread_cond_t has_offer;
	pthread_cond_t has_left;
	struct task *_Atomic offer;
	atomic_bool working;
	bool stopping;
};

static void cut_into_pieces(struct task *task)
{
	const struct gembuf_region *region = &task->region;
	const uint64_t rows = gb_max(PIECE_SIZE / region->row_bytes, 1);

	task->rows_in_piece = rows;
	task->pieces_in_row = (region->row_bytes + PIECE_SIZE - 1) / PIECE_SIZE;
	task->piece_count = (size_t)((region->rows + rows - 1) / rows * task->pieces_in_row);
}

static void copy_piece(const struct task *task, size_t index)
{
	const uint64_t row = index / task->pieces_in_row * task->rows_in_piece;
	const uint64_t column = index % task->pieces_in_row * PIECE_SIZE;
	struct gembuf_region piece = task->region;

	piece.source_offset += row * piece.source_pitch + column;
	piece.destination_offset += row * piece.destination_pitch + column;
	piece.rows = gb_min(piece.rows - row, task->rows_in_piece);
	piece.row_bytes = gb_min(piece.row_bytes - column, PIECE_SIZE);
	gb_copy_regions(task->destination, task->source, &piece, 1, task->hints);
}

static bool claim_piece(struct task *task)
{
	return atomic_fetch_add_explicit(&task->claims, 1, memory_order_relaxed) <
	       task->piece_count;
}

/* Between slices it holds no piece, which is the moment to let other threads have its CPU. */
static void await_next_slice(const struct gb_copy_partner *partner)
{
	const int64_t deadline = gb_deadline(WATCH_TIME);

	do
		sched_yield();
	while (!partner->offer && gb_now() < deadline);
}

/* Unlocks meanwhile. The task is gone once `working` is cleared. */
static void help_with(struct gb_copy_partner *partner, struct task *task)
{
	const bool is_slice = task->hints & GB_COPY_SLICE;

	partner->offer = NULL;
	partner->working = true;
	pthread_mutex_unlock(&partner->lock);

	for (size_t taken = 1; claim_piece(task); taken++)
		copy_piece(task, task->piece_count - taken);

	pthread_mutex_lock(&partner->lock);
	partner->working = false;
	pthread_cond_signal(&partner->has_left);
	if (is_slice) {
		pthread_mutex_unlock(&partner->lock);
		await_next_slice(partner);
		pthread_mutex_lock(&partner->lock);
	}
}

static void *run_partner(void *argument)
{
	struct gb_copy_partner *partner = argument;

	pthread_mutex_lock(&partner->lock);
	while (!partner->stopping) {
		if (partner->offer)
			help_with(partner, partner->offer);
		else
			pthread_cond_wait(&partner->has_offer, &partner->lock);
	}
	pthread_mutex_unlock(&partner->lock);
	return NULL;
}

/*
 * The partner may run where the caller may, but for the CPU that the caller is on: the kernel
 * likes to wake a thread beside its waker, where the two would take turns.
 */
static bool place_partner(struct gb_copy_partner *partner, const struct task *task)
{
	const int needed = task->hints & GB_COPY_LASTING ? 3 : 2;
	const int own = sched_getcpu();
	cpu_set_t cpus;

	if (own < 0 || sched_getaffinity(0, sizeof(cpus), &cpus) < 0 || CPU_COUNT(&cpus) < needed)
		return false;
	CPU_CLR((size_t)own, &cpus);

	if (!partner->started &&
	    gb_thread_start(&partner->thread, "gembuf-partner", run_partner, partner) < 0)
		return false;
	partner->started = true;

	if (!CPU_EQUAL(&cpus, &partner->cpus) &&
	    pthread_setaffinity_np(partner->thread, sizeof(cpus), &cpus) != 0)
		return false;
	partner->cpus = cpus;
	return true;
}

static void set_offer(struct gb_copy_partner *partner, struct task *task)
{
	pthread_mutex_lock(&partner->lock);
	partner->offer = task;
	pthread_mutex_unlock(&partner->lock);
}

static void await_last_piece(struct gb_copy_partner *partner)
{
	const int64_t deadline = gb_deadline(WATCH_TIME);

	while (gb_now() < deadline) {
		if (!partner->working)
			return;
	}
	pthread_mutex_lock(&partner->lock);
	while (partner->working)
		pthread_cond_wait(&partner->has_left, &partner->lock);
	pthread_mutex_unlock(&partner->lock);
}

static void copy_together(struct gb_copy_partner *partner, struct task *task)
{
	if (gb_copy_is_large(gb_region_size(&task->region)))
		task->hints |= GB_COPY_LARGE;
	cut_into_pieces(task);

	set_offer(partner, task);
	pthread_cond_signal(&partner->has_offer);
	for (size_t taken = 0; claim_piece(task); taken++)
		copy_piece(task, taken);
	set_offer(partner, NULL);
	await_last_piece(partner);
}

static void copy_large_region(struct gb_copy_partner *partner, struct task *task)
{
	const bool is_ours = !atomic_flag_test_and_set(&partner->taken);

	if (is_ours && place_partner(partner, task))
		copy_together(partner, task);
	else
		gb_copy_regions(task->destination, task->source, &task->region, 1, task->hints);
	if (is_ours)
		atomic_flag_clear(&partner->taken);
}

void gb_copy_regions_shared(struct gb_copy_partner *partner, uint8_t *destination,
			    const uint8_t *source, const struct gembuf_region *regions,
			    size_t count, unsigned int hints)
{
	const uint64_t least = hints & GB_COPY_SLICE ? SHARED_SLICE_SIZE : GB_SHARED_COPY_SIZE;
	size_t done = 0;

	for (size_t i = 0; partner && i < count; i++) {
		if (gb_region_size(&regions[i]) < least)
			continue;

		struct task task = {
			.destination = destination,
			.source = source,
			.region = regions[i],
			.hints = hints,
		};

		gb_copy_regions(destination, source, regions + done, i - done, hints);
		copy_large_region(partner, &task);
		done = i + 1;
	}
	gb_copy_regions(destination, source, regions + done, count - done, hints);
}

int gb_copy_partner_create(struct gb_copy_partner **out)
{
	struct gb_copy_partner *partner = calloc(1, sizeof(*partner));

	if (!partner)
		return gb_error(ENOMEM, "out of memory for a copy thread");

	atomic_flag_clear(&partner->taken);
	pthread_mutex_init(&partner->lock, NULL);
	gb_cond_init(&partner->has_offer);
	gb_cond_init(&partner->has_left);
	*out = partner;
	return 0;
}

void gb_copy_partner_destroy(struct gb_copy_partner *partner)
{
	if (!partner)
		return;

	if (partner->started) {
		pthread_mutex_lock(&partner->lock);
		partner->stopping = true;
		pthread_cond_signal(&partner->has_offer);
		pthread_mutex_unlock(&partner->lock);
		pthread_join(partner->thread, NULL);
	}
	pthread_cond_destroy(&partner->has_left);
	pthread_cond_destroy(&partner->has_offer);
	pthread_mutex_destroy(&partner->lock);
	free(partner);
}
