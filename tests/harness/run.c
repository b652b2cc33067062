/* SPDX-License-Identifier: MIT */
/* Runs the registered tests under check, and counts them. */
#include "run.h"
#include "fixture.h"
#include "harness.h"

#include <check.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define WATCHDOG_SECONDS 400
#define MAX_TESTS 1024

struct deferred {
	void (*release)(void *object);
	void *object;
	struct deferred *next;
};

static struct test *registered;
static struct test **registered_end = &registered;
static const struct test *tests[MAX_TESTS];
static unsigned int passed, skipped;

static pthread_t test_thread;
static const struct test *running;
static jmp_buf test_exit;
static char failure[1024];
static const char *skip_reason;
static _Thread_local char context[256];
static struct deferred *objects, *memory;

void test_register(struct test *test)
{
	*registered_end = test;
	registered_end = &test->next;
}

size_t test_scaled(size_t full)
{
	return test_variable_is("GEMBUF_TEST_SLOW", "1") ? (full + 9) / 10 : full;
}

bool run_is_thorough(void)
{
	return !test_variable_is("GEMBUF_TEST_BRIEF", "1");
}

void test_context(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(context, sizeof(context), format, arguments);
	va_end(arguments);
}

void test_fail_at(const char *file, int line, const char *format, ...)
{
	char message[640];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	snprintf(failure, sizeof(failure), "%s:%d: %s%s%s", file, line, context,
		 context[0] ? ": " : "", message);
	printf("FAIL %s: %s\n", running ? running->name : "(set-up)", failure);

	if (!running || !pthread_equal(pthread_self(), test_thread)) {
		fflush(stdout);
		abort();
	}
	longjmp(test_exit, 1);
}

void test_skip(const char *reason)
{
	if (test_variable_is("GEMBUF_TEST_STRICT", "1"))
		fail_test("nothing may be skipped here: %s", reason);
	skip_reason = reason;
	longjmp(test_exit, 1);
}

static void push(struct deferred **stack, void (*release)(void *object), void *object)
{
	struct deferred *entry = malloc(sizeof(*entry));

	expect(entry);
	*entry = (struct deferred){ release, object, *stack };
	*stack = entry;
}

static void unwind(struct deferred **stack)
{
	while (*stack) {
		const struct deferred entry = **stack;

		free(*stack);
		*stack = entry.next;
		entry.release(entry.object);
	}
}

void test_defer(void (*release)(void *object), void *object)
{
	push(&objects, release, object);
}

void *test_alloc(size_t size)
{
	void *block = calloc(1, size ? size : 1);

	expect(block);
	push(&memory, free, block);
	return block;
}

static void on_watchdog(int signal_number)
{
	const char *const parts[] = { "FAIL ", running->name, ": it hangs\n" };

	(void)signal_number;
	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		if (write(STDOUT_FILENO, parts[i], strlen(parts[i])) < 0)
			break;
	}
	_exit(EXIT_FAILURE);
}

static void run_body(void)
{
	if (setjmp(test_exit) != 0)
		return;
	expect_ok(fixture_open());
	running->run();
}

static void clean_up(void)
{
	/* A release that fails comes back here, and the others still run. */
	(void)setjmp(test_exit);
	context[0] = '\0';
	unwind(&objects);
	if (failure[0])
		fixture_close();
	else if (!fixture_settle())
		fail_test("the shared device does not become idle: %s", gembuf_last_error());
	unwind(&memory);
}

START_TEST(run_test)
{
	const int64_t start = now_ns();

	running = tests[_i];
	failure[0] = '\0';
	skip_reason = NULL;
	alarm(WATCHDOG_SECONDS);
	run_body();
	clean_up();
	alarm(0);

	if (failure[0]) {
		ck_abort_msg("%s", failure);
	} else if (skip_reason) {
		skipped++;
		printf("SKIP %s: %s\n", running->name, skip_reason);
	} else {
		passed++;
		printf("ok %s (%lld ms)\n", running->name,
		       (long long)((now_ns() - start) / MILLISECOND));
	}
}
END_TEST

/* Named after the file: "tests/api/map.c" is the suite "map". */
static Suite *create_suite(const char *file, char name[64])
{
	const char *slash = strrchr(file, '/');
	const char *base = slash ? slash + 1 : file;

	snprintf(name, 64, "%.*s", (int)strcspn(base, "."), base);
	return suite_create(name);
}

static SRunner *collect_tests(void)
{
	static char suite_names[MAX_TESTS][64];
	SRunner *runner = srunner_create(NULL);
	Suite *suite = NULL;
	int count = 0;

	for (const struct test *test = registered; test; test = test->next) {
		if (test->applies && !test->applies())
			continue;
		expect(count < MAX_TESTS);
		if (count == 0 || strcmp(test->file, tests[count - 1]->file) != 0) {
			suite = create_suite(test->file, suite_names[count]);
			srunner_add_suite(runner, suite);
		}

		TCase *test_case = tcase_create(test->name);

		tests[count] = test;
		tcase_add_loop_test(test_case, run_test, count, count + 1);
		suite_add_tcase(suite, test_case);
		count++;
	}
	return runner;
}

int run_all_tests(void)
{
	setvbuf(stdout, NULL, _IOLBF, 0);
	signal(SIGALRM, on_watchdog);
	test_thread = pthread_self();
	expect_ok(fixture_open());

	SRunner *runner = collect_tests();

	srunner_set_fork_status(runner, CK_NOFORK);
	srunner_run_all(runner, CK_SILENT);
	running = NULL;

	const int failed = srunner_ntests_failed(runner);

	if (failed > 0)
		srunner_print(runner, CK_NORMAL);
	srunner_free(runner);
	fixture_close();

	printf("%u passed, %d failed, %u skipped\n", passed, failed, skipped);
	return failed == 0 && passed + skipped > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
