/* SPDX-License-Identifier: MIT */
/* Work behind a fence: what it holds up, and its budget. */
#include "sharing.h"

#include <string.h>

#define BUDGET MIB
#define PIECE (16 * KIB)

static uint64_t parked(void)
{
	return test_stat(GEMBUF_STAT_BYTES_PARKED);
}

TEST(a_read_after_a_parked_write_is_parked_too)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *chain[4];

	for (size_t i = 0; i < ARRAY_SIZE(chain); i++)
		chain[i] = make_buffer(SIZE, USAGE_COPY, 0);

	struct fence *fence = block(chain[0], READER);

	write_bytes(chain[0], 0, data, SIZE);
	for (size_t i = 1; i < ARRAY_SIZE(chain); i++)
		copy_all(chain[i - 1], chain[i]);

	const struct outcome *idle = request_idle(chain[3]);

	expect_others_to_work();
	expect(stays_pending(idle));
	fence_signal(fence);
	expect_ok(await(idle));
	expect_contents(chain[3], 0, data, SIZE);
	expect_eq(parked(), 0);
}

TEST(a_write_after_a_parked_read_is_parked_too)
{
	const uint8_t *old = make_pattern(SIZE, 1), *new = make_pattern(SIZE, 2);
	struct gembuf_buffer *source = make_buffer_with(old, SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_READBACK, 0);
	struct fence *fence = block(target, READER);

	copy_all(source, target);
	expect(map_waits(source, GEMBUF_MAP_WRITE));
	write_bytes(source, 0, new, SIZE);
	expect(map_waits(source, GEMBUF_MAP_READ));
	fence_signal(fence);
	expect_contents(source, 0, new, SIZE);
	expect_contents(target, 0, old, SIZE);
}

/* One client that never lets go must not keep a frame from the others. */
TEST(a_read_passes_a_parked_read)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *frame = make_buffer_with(data, SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	struct gembuf_buffer *stuck = make_buffer(SIZE, USAGE_READBACK, 0);
	struct gembuf_buffer *healthy = make_buffer(SIZE, USAGE_READBACK, 0);

	block_for_ever(stuck);
	copy_all(frame, stuck);
	copy_all(frame, healthy);
	expect_contents(healthy, 0, data, SIZE);
	expect_contents(frame, 0, data, SIZE);
}

TEST(a_parked_copy_waits_for_the_fences_of_both_ends)
{
	for (size_t last = 0; last < 2; last++) {
		struct gembuf_buffer *source = make_buffer_with("data", 4, USAGE_COPY, 0);
		struct gembuf_buffer *target = make_buffer(4, USAGE_READBACK, 0);
		struct fence *fences[] = { block(source, WRITER), block(target, READER) };

		copy_all(source, target);
		fence_signal(fences[!last]);
		expect(work_waits());
		fence_signal(fences[last]);
		expect_contents(target, 0, "data", 4);
	}
}

TEST(parked_operations_keep_their_order_and_their_data)
{
	const struct gembuf_region rows = { 1, 10, 3, 20, 5, 3 };
	uint8_t *data = make_pattern(256, 1), *wanted = make_pattern(256, 1);
	struct gembuf_buffer *buffer = make_buffer(256, USAGE_READBACK, 0);
	struct gembuf_buffer *word = make_buffer_with("data", 4, USAGE_COPY, 0);
	struct fence *fence = block(buffer, WRITER);

	write_bytes(buffer, 0, data, 256);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, 128));
	expect_ok(gembuf_queue_write_regions(test_queue(), buffer, data, 256, &rows, 1));
	expect_ok(gembuf_queue_copy_buffer(test_queue(), word, 0, buffer, 120, 4));

	memset(wanted, 0, 128);
	for (size_t row = 0; row < rows.rows; row++)
		memcpy(wanted + 3 + 20 * row, data + 1 + 10 * row, 5);
	memcpy(wanted + 120, "data", sizeof("data"));

	memset(data, 0xff, 256);
	fence_signal(fence);
	expect_contents(buffer, 0, wanted, 256);
}

TEST(parked_work_reaches_neither_the_engine_nor_staging)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);

	finish_work();
	block_for_ever(buffer);

	const uint64_t submissions = test_stat(GEMBUF_STAT_SUBMISSIONS);
	const uint64_t staged = test_stat(GEMBUF_STAT_BYTES_STAGED);

	write_bytes(buffer, 0, make_pattern(SIZE, 1), SIZE);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, 64));
	expect(work_waits());
	expect_eq(test_stat(GEMBUF_STAT_SUBMISSIONS), submissions);
	expect_eq(test_stat(GEMBUF_STAT_BYTES_STAGED), staged);
	expect_at_least(parked(), SIZE);
}

/* Writes piece after piece until the budget refuses one, and returns the bytes accepted. */
static size_t fill_budget(struct gembuf_buffer *buffer, const uint8_t *data)
{
	for (size_t offset = 0; offset < BUDGET; offset += PIECE) {
		const uint64_t before = parked();
		const int result = gembuf_queue_write_buffer(test_queue(), buffer, offset,
							     data + offset, PIECE);

		expect_at_most(parked(), BUDGET);
		if (result == 0)
			continue;
		expect_refusal(result, -EAGAIN, "parking");
		expect_eq(parked(), before);
		return offset;
	}
	fail_test("one buffer took the whole budget");
}

TEST(the_budget_refuses_parked_work_and_nothing_else)
{
	const uint8_t *data = make_pattern(BUDGET, 1);
	struct gembuf_buffer *clients[3];
	struct fence *fences[3];
	size_t accepted[3];

	/* What is released must also get through staging that is far smaller. */
	use_budgets(64 * KIB, BUDGET);
	for (size_t i = 0; i < ARRAY_SIZE(clients); i++) {
		clients[i] = make_buffer(BUDGET, USAGE_READBACK, 0);
		fences[i] = block_for_ever(clients[i]);
		accepted[i] = fill_budget(clients[i], data);
		expect_at_most(accepted[i], BUDGET / 2);
	}
	expect_at_least(accepted[0], BUDGET / 2 - 2 * PIECE);
	expect_at_least(accepted[1], BUDGET / 2 - 2 * PIECE);
	expect_at_most(accepted[2], 2 * PIECE);
	expect_others_to_work();

	/* on_idle says when to try again, and then even more than the budget goes through. */
	const struct outcome *idle = request_idle(clients[0]);

	fence_signal(fences[0]);
	expect_ok(await(idle));
	expect_contents(clients[0], 0, data, accepted[0]);
	expect_contents(clients[0], accepted[0], NULL, BUDGET - accepted[0]);
	write_bytes(clients[0], 0, data, BUDGET);
	expect_contents(clients[0], 0, data, BUDGET);

	/* A destroy gives its share back as well. */
	gembuf_buffer_destroy(clients[1]);
	expect_at_least(fill_budget(clients[2], data), BUDGET / 2 - 4 * PIECE);
	gembuf_buffer_destroy(clients[2]);
	expect_eq(parked(), 0);
}

TEST(the_budget_counts_bookkeeping_and_the_imports_of_one_object_together)
{
	const uint8_t *data = make_pattern(BUDGET, 1);
	const int fd = make_memfd(BUDGET);
	int result = 0;

	use_budgets(0, BUDGET);

	struct gembuf_buffer *buffer = make_buffer(4, USAGE_COPY, 0);

	block_for_ever(buffer);

	const size_t heap = heap_bytes();

	/* A clear carries no data at all. */
	for (size_t i = 0; i < BUDGET && result == 0; i++)
		result = gembuf_queue_clear_buffer(test_queue(), buffer, 0, 4);
	expect_result(result, -EAGAIN);
	expect_at_most(parked(), BUDGET / 2);
	expect_at_most(heap_bytes(), heap + BUDGET);
	gembuf_buffer_destroy(buffer);

	struct gembuf_buffer *first = import_all(fd, USAGE_COPY, 0);

	block_for_ever(first);
	fill_budget(first, data);
	expect_eq(fill_budget(import_all(fd, USAGE_COPY, 0), data), 0);
}

TEST(with_100_buffers_behind_dead_fences_the_others_write_and_map)
{
	const uint8_t *data = make_pattern(4096, 1);
	const struct outcome *maps[100];
	struct gembuf_buffer *dead[100], *alive[100];

	/* They take turns, so that they are neighbours in a slab. */
	for (size_t i = 0; i < ARRAY_SIZE(dead); i++) {
		dead[i] = make_buffer(4096, USAGE_READBACK, i % 10 ? 0 : GEMBUF_BUFFER_SHARED);
		alive[i] = make_buffer(4096, USAGE_READBACK, 0);
		block_for_ever(dead[i]);
		write_bytes(dead[i], 0, data, 4096);
		maps[i] = request_map(dead[i], GEMBUF_MAP_READ);
	}

	for (size_t i = 0; i < ARRAY_SIZE(alive); i++)
		write_bytes(alive[i], 0, data + 4 * i, 4096 - 4 * i);
	for (size_t i = 0; i < ARRAY_SIZE(alive); i++)
		expect_contents(alive[i], 0, data + 4 * i, 4096 - 4 * i);
	expect_others_to_work();

	expect(stays_pending(maps[0]));
	for (size_t i = 0; i < ARRAY_SIZE(dead); i++) {
		expect_eq(maps[i]->calls, 0);
		gembuf_buffer_destroy(dead[i]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(dead); i++)
		expect_result(await(maps[i]), -ECANCELED);
	expect_eq(parked(), 0);
}

TEST(with_100_buffers_behind_points_that_never_come_the_others_work)
{
	struct gembuf_timeline *timeline = make_timeline();

	for (uint64_t i = 1; i <= 100; i++) {
		struct gembuf_buffer *dead = make_buffer(4096, USAGE_READBACK, 0);

		wait_point(dead, WRITER, timeline, i);
		write_bytes(dead, 0, "data", 4);
	}
	expect_others_to_work();
	expect(work_waits());
}

/* Releasing them must not recurse, nor take the square of their number. */
TEST(a_long_chain_of_parked_copies_comes_through)
{
	struct gembuf_buffer *head = make_buffer_with("data", 4, USAGE_COPY, 0), *tail = head;
	struct fence *fence = block_for_ever(head);

	for (size_t i = 0; i < test_scaled(5000); i++) {
		struct gembuf_buffer *next = make_buffer(4, USAGE_COPY, 0);

		copy_all(tail, next);
		gembuf_buffer_destroy(tail);
		tail = next;
	}
	fence_signal(fence);
	expect_contents(tail, 0, "data", 4);
}

TEST(destroyed_sources_of_parked_copies_count_against_the_budget)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	size_t accepted = 0;

	use_budgets(0, BUDGET);

	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_READBACK, 0);
	struct gembuf_buffer *other = make_buffer(SIZE, USAGE_READBACK, 0);
	struct fence *fence = block_for_ever(target);

	for (size_t i = 0; i < BUDGET / SIZE; i++) {
		struct gembuf_buffer *source = make_buffer_with(data, SIZE, USAGE_UPLOAD, 0);

		accepted += gembuf_queue_copy_buffer(test_queue(), source, 0, target, 0, SIZE) == 0;
		gembuf_buffer_destroy(source);
	}
	expect_eq(accepted, BUDGET / 2 / SIZE);
	expect_at_least(parked(), BUDGET / 2);

	struct fence *other_fence = block_for_ever(other);

	write_bytes(other, 0, data, SIZE);
	fence_signal(fence);
	fence_signal(other_fence);
	expect_contents(target, 0, data, SIZE);
	expect_contents(other, 0, data, SIZE);
	expect_eq(parked(), 0);
}
