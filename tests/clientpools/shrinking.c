/* SPDX-License-Identifier: MIT */
/* A client that cuts its pool gets an error on its own buffer, and hurts nobody else. */
#include "clientpools/client.h"

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define OFFSET 3600
#define SIZE ((size_t)600 * CLIENT_PITCH)
#define POOL_SIZE (OFFSET + SIZE)

static void expect_one_failure(struct gembuf_buffer *client)
{
	const struct outcome *outcome = request_idle(client);

	expect_result(await(outcome), -EIO);
	expect_words(outcome->message, "shr");
	expect_ok(await(request_idle(client)));
}

/* Never another client's bytes, which have passed through the same scratch memory. */
static void expect_pixels_or_zeros(const uint8_t *bytes, const uint8_t *pixels, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		if (bytes[i] != pixels[i] && bytes[i] != 0)
			fail_test("byte %zu is 0x%02x, neither 0 nor 0x%02x", i, bytes[i],
				  pixels[i]);
	}
}

static void try_cut(enum pool_kind kind, enum operation operation, size_t cut, bool behind_fence)
{
	const int pool = make_client_pool(kind, POOL_SIZE);
	struct gembuf_buffer *client = import_piece(pool, OFFSET, SIZE);
	struct gembuf_buffer *own = make_buffer(SIZE, USAGE_COPY, 0);
	struct fence *fence = behind_fence ? block_for_ever(client) : NULL;
	uint8_t *pixels = make_pattern(SIZE, (uint32_t)cut + operation);

	test_context("pool %d, operation %d, cut to %zu", kind, operation, cut);
	write_pool(pool, OFFSET, pixels, SIZE);
	if (!fence)
		resize_pool(pool, cut);
	operate(operation, client, own, pixels);
	if (fence) {
		resize_pool(pool, cut);
		fence_signal(fence);
	}
	expect_one_failure(client);
	expect_ok(await(request_idle(own)));
	expect_pixels_or_zeros(read_back(own, 0, SIZE), pixels, SIZE);
	expect_eq(pool_size(pool), cut);

	/* The buffer works again once the client has mended its file. */
	write_pool(pool, OFFSET, fill_pattern(pixels, SIZE, 1), SIZE);
	copy_all(client, own);
	expect_ok(await(request_idle(client)));
	expect_contents(own, 0, pixels, SIZE);
}

static void try_cuts(bool behind_fence)
{
	/* The last leaves every page in place, so no access faults. */
	static const size_t cuts[] = { 0, POOL_SIZE / 2, POOL_SIZE - 1 };

	for (enum operation operation = 0; operation < OPERATIONS; operation++) {
		for (size_t i = 0; i < ARRAY_SIZE(cuts); i++) {
			if (test_scaled(10) == 10 || operation % ARRAY_SIZE(cuts) == i)
				try_cut((operation + i) % SEALED_MEMFD, operation, cuts[i],
					behind_fence);
		}
	}
}

TEST(a_cut_before_a_copy_is_reported_once)
{
	try_cuts(false);
}

TEST(a_cut_behind_a_fence_is_reported_once)
{
	try_cuts(true);
}

TEST(a_buffer_that_survives_the_cut_has_no_error)
{
	const int pool = make_client_pool(UNSEALED_MEMFD, POOL_SIZE);
	struct gembuf_buffer *kept = import_piece(pool, 0, OFFSET);
	struct gembuf_buffer *lost = import_piece(pool, OFFSET, SIZE);
	struct gembuf_buffer *own = make_buffer(SIZE, USAGE_READBACK, 0);
	const uint8_t *pixels = make_pattern(OFFSET, 1);

	write_pool(pool, 0, pixels, OFFSET);
	resize_pool(pool, OFFSET);
	copy_all(lost, own);
	copy_all(kept, own);
	expect_ok(await(request_idle(kept)));
	expect_one_failure(lost);
	expect_contents(own, 0, pixels, OFFSET);
}

/* ---- The caller's own memory, which faults when it is first touched ---- */

#define TRAP_STEP (64 * KIB)

static struct {
	uint8_t *bytes;
	size_t size;
	int pool; /* to cut halfway, or -1 */
	pid_t thread;
	atomic_uint faults;
	struct sigaction previous;
} trap;

/* The library's threads block signals, so a fault on one of them ends the program. */
static void on_fault(int number, siginfo_t *info, void *context)
{
	const size_t offset = (size_t)((uint8_t *)info->si_addr - trap.bytes);

	(void)number;
	(void)context;
	if (offset >= trap.size || gettid() != trap.thread ||
	    mprotect(trap.bytes + offset / TRAP_STEP * TRAP_STEP, TRAP_STEP, PROT_READ) < 0)
		abort();
	if (++trap.faults == trap.size / TRAP_STEP / 2 && trap.pool >= 0 &&
	    ftruncate(trap.pool, 0) < 0)
		abort();
}

static void remove_trap(void *unused)
{
	(void)unused;
	sigaction(SIGSEGV, &trap.previous, NULL);
	munmap(trap.bytes, trap.size);
}

static void make_trap(size_t size)
{
	const struct sigaction action = { .sa_sigaction = on_fault, .sa_flags = SA_SIGINFO };

	trap.bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	expect(trap.bytes != MAP_FAILED);
	trap.size = size;
	trap.thread = gettid();
	fill_pattern(trap.bytes, size, 1);
	expect_eq(sigaction(SIGSEGV, &action, &trap.previous), 0);
	test_defer(remove_trap, NULL);
}

static void arm_trap(int pool)
{
	trap.pool = pool;
	trap.faults = 0;
	expect_eq(mprotect(trap.bytes, trap.size, PROT_NONE), 0);
}

TEST(a_cut_in_the_middle_of_a_write_is_reported)
{
	const size_t size = 15 * TRAP_STEP;
	const int pool = make_client_pool(UNSEALED_MEMFD, size);
	struct gembuf_buffer *client = import_piece(pool, 0, size);

	make_trap(size);
	for (enum operation operation = WRITE_BUFFER; operation <= BLIT_DATA; operation++) {
		resize_pool(pool, size);
		arm_trap(pool);
		operate(operation, client, NULL, trap.bytes);
		expect_one_failure(client);
		expect_eq(pool_size(pool), 0);
	}
}

TEST(only_the_calling_thread_touches_the_callers_pointer)
{
	const size_t size = (test_scaled(10) < 10 ? 30 : 90) * TRAP_STEP;
	struct gembuf_buffer *buffer = make_buffer(size, USAGE_READBACK, 0);

	make_trap(size);
	for (unsigned int i = 0; i < 4; i++) {
		struct fence *fence = i / 2 ? block_for_ever(buffer) : NULL;

		operate(CLEAR, buffer, NULL, NULL);
		arm_trap(-1);
		operate(i % 2 ? WRITE_BUFFER : WRITE_FRAME, buffer, NULL, trap.bytes);
		expect_eq(trap.faults, size / TRAP_STEP);
		if (fence)
			fence_signal(fence);
		map_all(buffer, GEMBUF_MAP_READ);
		expect_bytes(get_const_range(buffer, 0, size), trap.bytes, size);
		gembuf_buffer_unmap(buffer);
	}
}

/* ---- Another process ---- */

static _Noreturn void cut_for_ever(int pool, const uint8_t *pixels)
{
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (unsigned int seed = 1;;) {
		if (ftruncate(pool, rand_r(&seed) % (off_t)POOL_SIZE) < 0)
			_exit(EXIT_FAILURE);
		sched_yield();
		if (pwrite(pool, pixels, SIZE, OFFSET) < 0)
			_exit(EXIT_FAILURE);
		sched_yield();
	}
}

static void end_child(void *child)
{
	int status = 0;

	kill(*(pid_t *)child, SIGKILL);
	expect_eq(waitpid(*(pid_t *)child, &status, 0), *(pid_t *)child);
	expect(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
}

static void start_cutter(int pool, const uint8_t *pixels)
{
	pid_t *child = test_alloc(sizeof(*child));

	*child = fork();
	expect(*child >= 0);
	if (*child == 0)
		cut_for_ever(pool, pixels);
	test_defer(end_child, child);
}

TEST(another_process_cuts_and_regrows_during_a_thousand_copies_each_way)
{
	const int pool = make_client_pool(SHM_FILE, POOL_SIZE);
	struct gembuf_buffer *client = import_piece(pool, OFFSET, SIZE);
	struct gembuf_buffer *neighbour = import_piece(make_client_pool(UNSEALED_MEMFD, SIZE), 0,
						       SIZE);
	uint8_t *pixels = make_pattern(SIZE, 1);
	const uint8_t *secret = make_pattern(SIZE, 2);
	struct gembuf_buffer *source = make_buffer_with(pixels, SIZE, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_READBACK, 0);
	unsigned int failures[2] = { 0 };

	start_cutter(pool, pixels);
	/* On a busy machine the other process may take longer to hit each direction. */
	for (size_t i = 0; i < test_scaled(2000) || !failures[0] || !failures[1]; i++) {
		const bool reads = i % 2;
		const bool blits = i % 16 < 2;

		if (i % 10 == 1)
			write_bytes(neighbour, 0, secret, SIZE);
		if (reads)
			operate(blits ? BLIT_FROM : COPY_FROM, client, target, NULL);
		else
			operate(blits ? BLIT_TO : COPY_TO, client, source, NULL);

		const int status = await(request_idle(client));

		expect(status == 0 || status == -EIO);
		failures[reads] += status == -EIO;
		if (reads) {
			map_all(target, GEMBUF_MAP_READ);
			if (memcmp(get_const_range(target, 0, SIZE), pixels, SIZE) != 0)
				expect_pixels_or_zeros(get_const_range(target, 0, SIZE), pixels,
						       SIZE);
			gembuf_buffer_unmap(target);
		}
	}
	expect_ok(await(request_idle(neighbour)));
	expect_contents(neighbour, 0, secret, SIZE);
}

/* ---- Huge pages ---- */

/* The test uses up all huge pages, so it runs only where scripts/check has set a few aside. */
static bool has_own_huge_pages(void)
{
	return test_variable_is("GEMBUF_TEST_HUGE_PAGES", "1");
}

TEST_IF(a_hole_in_a_sealed_pool_of_huge_pages_is_an_error, has_own_huge_pages)
{
	const unsigned int flags = MFD_CLOEXEC | MFD_ALLOW_SEALING | MFD_HUGETLB;
	const off_t page = 2 * MIB;
	const int pool = keep_fd(memfd_create("pool", flags));
	const int glutton = keep_fd(memfd_create("glutton", flags));
	struct gembuf_buffer *own = make_buffer(SIZE, USAGE_COPY, 0);
	uint8_t *pixels = make_pattern(SIZE, 1);
	off_t taken = 0;

	resize_pool(pool, 2 * (size_t)page);
	expect_eq(fcntl(pool, F_ADD_SEALS, F_SEAL_SHRINK), 0);

	struct gembuf_buffer *client = import_piece(pool, (size_t)page + OFFSET, SIZE);
	struct gembuf_buffer *mappable = NULL;

	expect_ok(gembuf_buffer_import(test_device(), pool, (uint64_t)page, SIZE, USAGE_READBACK, 0,
				       &mappable));
	keep_buffer(mappable);
	write_bytes(client, 0, pixels, SIZE);
	expect_contents(client, 0, pixels, SIZE);
	expect_bytes(read_pool(pool, (size_t)page + OFFSET, SIZE), pixels, SIZE);

	expect_eq(fallocate(pool, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 2 * page), 0);
	while (fallocate(glutton, 0, taken, page) == 0)
		taken += page;
	expect(taken > 0);
	for (enum operation operation = 0; operation < OPERATIONS; operation++) {
		operate(operation, client, own, pixels);
		expect_result(await(request_idle(client)), -EIO);
	}

	/* The private copy of a range is the library's own read. */
	map_all(mappable, GEMBUF_MAP_READ);
	expect_bytes(get_range(mappable, 0, SIZE), NULL, SIZE);
}
