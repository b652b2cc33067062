/* SPDX-License-Identifier: MIT */
/*
 * main() and the fixtures of the check suites. Each source file is a suite and
 * each TEST() a case, so CK_RUN_SUITE and CK_RUN_CASE select them. All tests of a
 * program run in one process, on the pairing that the environment names, and
 * share a device: starting Vulkan under emulation takes seconds.
 *
 * Whatever a helper here returns belongs to the running test, and is released
 * when that ends.
 */
#ifndef TEST_HARNESS_H
#define TEST_HARNESS_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <gembuf.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define MILLISECOND INT64_C(1000000)
/* For what must happen. Only a failing test waits this long. */
#define PATIENCE (60000 * MILLISECOND)
/* For what must not happen. */
#define MOMENT (20 * MILLISECOND)

#define USAGE_COPY (GEMBUF_USAGE_COPY_SRC | GEMBUF_USAGE_COPY_DST)
#define USAGE_READBACK (GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_COPY_DST)
#define USAGE_UPLOAD (GEMBUF_USAGE_MAP_WRITE | GEMBUF_USAGE_COPY_SRC)
/* Legal for shared and imported buffers. */
#define USAGE_ALL (USAGE_READBACK | USAGE_UPLOAD)

/* ---- Tests ---- */

struct test {
	const char *file;
	const char *name;
	void (*run)(void);
	bool (*applies)(void);
	struct test *next;
};

void test_register(struct test *test);

/* A test that has a meaning only in some pairings. In the others it is not counted at all. */
#define TEST_IF(name, applies)                                                      \
	static void name(void);                                                     \
	__attribute__((constructor)) static void register_##name(void)              \
	{                                                                           \
		static struct test test = { __FILE__, #name, name, applies, NULL }; \
		test_register(&test);                                               \
	}                                                                           \
	static void name(void)

#define TEST(name) TEST_IF(name, NULL)

/* Ends a test that this machine cannot run. With GEMBUF_TEST_STRICT=1 that is a failure. */
_Noreturn void test_skip(const char *reason);

/* Says which case of a loop is running, for the message of a failure. */
void test_context(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Calls release(object) when the test ends, last first. */
void test_defer(void (*release)(void *object), void *object);

/* Zeroed memory that outlives the test's objects, and so their callbacks. */
void *test_alloc(size_t size);

/* `full`, or a tenth of it where GEMBUF_TEST_SLOW=1 says that the CPU is emulated. */
size_t test_scaled(size_t full);
/*
 * For TEST_IF(): false in the guest's brief runs. They leave to the host the tests that only
 * count up to a limit, which under emulation would take half of the time.
 */
bool run_is_thorough(void);

/* ---- Assertions. On any thread but the test's own, a failure ends the program. ---- */

#define HERE __FILE__, __LINE__
#define fail_test(...) test_fail_at(HERE, __VA_ARGS__)
#define expect(condition) ((condition) ? (void)0 : fail_test("%s is false", #condition))
#define expect_eq(actual, wanted) expect_eq_at(HERE, #actual, (int64_t)(actual), (int64_t)(wanted))
#define expect_at_most(actual, limit) \
	expect_between_at(HERE, #actual, (int64_t)(actual), INT64_MIN, (int64_t)(limit))
#define expect_at_least(actual, limit) \
	expect_between_at(HERE, #actual, (int64_t)(actual), (int64_t)(limit), INT64_MAX)
/* These print gembuf_last_error(). */
#define expect_ok(call) expect_result_at(HERE, #call, (call), 0)
#define expect_result(call, wanted) expect_result_at(HERE, #call, (call), (wanted))
/* The message must hold each of the words, in either case; a number must stand alone. */
#define expect_refusal(call, wanted, ...) \
	(expect_result(call, wanted), expect_words(gembuf_last_error(), __VA_ARGS__))
#define expect_words(text, ...) \
	expect_words_at(HERE, (text), (const char *const[]){ __VA_ARGS__, NULL })
/* `wanted` may be NULL for zeros. */
#define expect_bytes(actual, wanted, size) expect_bytes_at(HERE, (actual), (wanted), (size))
#define expect_contents(buffer, offset, wanted, size) \
	expect_bytes(read_back((buffer), (offset), (size)), (wanted), (size))

_Noreturn void test_fail_at(const char *file, int line, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
void expect_between_at(const char *file, int line, const char *text, int64_t actual, int64_t low,
		       int64_t high);
void expect_eq_at(const char *file, int line, const char *text, int64_t actual, int64_t wanted);
void expect_result_at(const char *file, int line, const char *text, int actual, int wanted);
void expect_words_at(const char *file, int line, const char *text, const char *const *words);
void expect_bytes_at(const char *file, int line, const void *actual, const void *wanted,
		     size_t size);

/* ---- The device ---- */

struct gembuf_device *test_device(void);
struct gembuf_queue *test_queue(void);
uint64_t test_stat(enum gembuf_stat stat);

struct gembuf_device_options *test_options(void);
/* A new device, which test_device() returns for the rest of the test. options may be NULL. */
struct gembuf_device *use_own_device(const struct gembuf_device_options *options);
/* A second device, on the CPU engine because that starts quickly. */
struct gembuf_device *other_device(void);
/* Sets a variable, or unsets it with NULL, until the test ends. */
void test_setenv(const char *name, const char *value);
bool test_variable_is(const char *name, const char *value);

/* What the pairing is; also conditions for TEST_IF(). */
bool engine_is_vulkan(void);
bool engine_is_lavapipe(void);
bool waiter_is_io_uring(void);
bool allocator_makes_dmabufs(void);
bool writes_are_direct(void);
bool writes_are_staged(void);

/* ---- Buffers ---- */

/* GEMBUF_TEST_SHARED=1 makes each of these a shared buffer. */
struct gembuf_buffer *make_buffer(uint64_t size, uint32_t usage, uint32_t flags);
/* Filled through a mapping at creation. */
struct gembuf_buffer *make_buffer_with(const void *data, size_t size, uint32_t usage,
				       uint32_t flags);
/* Gives the caller's reference to the test. */
struct gembuf_buffer *keep_buffer(struct gembuf_buffer *buffer);
/* Bytes that are never 0 and differ with the seed. */
uint8_t *make_pattern(size_t size, uint32_t seed);
uint8_t *fill_pattern(uint8_t *bytes, size_t size, uint32_t seed);
/* A copy of the bytes, through a map if the buffer has MAP_READ and through a copy if not. */
uint8_t *read_back(struct gembuf_buffer *buffer, uint64_t offset, size_t size);

/* ---- Callbacks ---- */

struct outcome {
	unsigned int calls;
	int status;
	unsigned int order; /* grows with each callback of the program */
	char message[256]; /* gembuf_last_error() in the callback */
};

struct outcome *make_outcome(void);
/* A gembuf_callback whose user_data is an outcome. A second call fails the test. */
void record_outcome(int status, void *outcome);

/* Accepted requests. */
struct outcome *request_map(struct gembuf_buffer *buffer, uint32_t mode);
struct outcome *request_idle(struct gembuf_buffer *buffer);
struct outcome *request_work_done(void);

/* Dispatches until the callback has run, and returns its status. */
int await(const struct outcome *outcome);
/* Dispatches for a moment, and says whether the callback has still not run. */
bool stays_pending(const struct outcome *outcome);

/* ---- The process ---- */

/* Closes the descriptor when the test ends. A negative one fails the test. */
int keep_fd(int fd);
bool is_readable(int fd, int64_t timeout_ns);
int64_t now_ns(void);
void sleep_ns(int64_t duration);
size_t count_descriptors(void);
size_t count_threads(void);
/* Waits that long. True if no thread of the library ran or woke meanwhile. */
bool library_sleeps_through(int64_t duration);
unsigned int count_library_threads_open_to_signals(void);
size_t resident_bytes(void);
/* What malloc has handed out, as the sanitizer counts it if there is one. */
size_t heap_bytes(void);
/* Whether a sanitizer's shadow memory makes resident_bytes() meaningless. */
bool is_sanitized(void);

/* ---- Other parties' memory and fences ---- */

bool have_vgem(void);
/* Its primary node, borrowed. Skips the test without vgem. */
int need_vgem(void);
/* A memfd that is sealed against shrinking. */
int make_memfd(size_t size);
/* Whether GEMBUF_TEST_GPU_MEMORY=1 says that the GPU takes no other driver's memory, as Venus. */
bool gpu_imports_only_its_own(void);
/* Skips the test on such a GPU. */
void need_foreign_imports(void);
/* A dma-buf from vgem, or from such a GPU. Skips the test without vgem. */
int make_dmabuf(size_t size);
/* The dma-buf where there is vgem, else the memfd. */
int make_foreign_memory(size_t size);
uint8_t *map_descriptor(int fd, size_t size);

/* vgem signals a fence by itself after 10 seconds, so keep one pending only briefly. */
struct fence {
	int fd; /* readable once it has signalled */
	uint32_t vgem_fence; /* 0 for an eventfd */
	bool signalled;
};

/* Pending: a sync_file where there is vgem, else an eventfd. */
struct fence *make_fence(void);
struct fence *make_eventfd_fence(void);
/* A pending implicit fence on a dma-buf, as a reader or a writer adds it. Skips without vgem. */
struct fence *make_implicit_fence(int dmabuf, uint32_t access);
void fence_signal(struct fence *fence);

/* For loops and threads: what these open belongs to the caller. Closing a fence signals it. */
int open_memfd(size_t size);
int open_dmabuf(size_t size);
void fence_open(struct fence *fence);
void fence_open_eventfd(struct fence *fence);
void fence_open_implicit(struct fence *fence, int dmabuf, uint32_t access);
void fence_close(struct fence *fence);

#endif
