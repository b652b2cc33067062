/* SPDX-License-Identifier: MIT */
/* Real signals, without SA_RESTART, at a thread that is inside the library. */
#include <signal.h>
#include <stdatomic.h>

#include "steps.h"
#include "workload.h"

#define TIMEOUT (50 * MILLISECOND)
#define SIGNAL_INTERVAL (MILLISECOND / 5)

static struct {
	pthread_t target;
	pthread_t sender;
	struct sigaction previous;
	atomic_bool stopping;
	atomic_uint received;
} storm;

static void count_signal(int number)
{
	(void)number;
	storm.received++;
}

static void *send_signals(void *unused)
{
	while (!storm.stopping) {
		expect_eq(pthread_kill(storm.target, SIGUSR1), 0);
		sleep_ns(SIGNAL_INTERVAL);
	}
	return unused;
}

static void stop_storm(void *unused)
{
	(void)unused;
	storm.stopping = true;
	join_thread(storm.sender);
	/* Ignoring the signal discards one that is still on its way. */
	signal(SIGUSR1, SIG_IGN);
	expect_eq(sigaction(SIGUSR1, &storm.previous, NULL), 0);
}

static void start_storm(void)
{
	const struct sigaction action = { .sa_handler = count_signal };

	expect_eq(sigaction(SIGUSR1, &action, &storm.previous), 0);
	storm.target = pthread_self();
	storm.stopping = false;
	storm.received = 0;
	storm.sender = start_thread(send_signals, NULL);
	test_defer(stop_storm, NULL);
	while (storm.received == 0)
		sched_yield();
}

TEST(signals_neither_end_a_wait_nor_restart_its_timeout)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct fence *fence = block_for_ever(buffer);

	write_bytes(buffer, 0, "data", 4);
	start_storm();

	const int64_t start = now_ns();

	expect_result(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, TIMEOUT), -ETIME);
	expect_result(gembuf_queue_wait_idle(test_queue(), TIMEOUT), -ETIME);
	expect_result(gembuf_device_dispatch(test_device(), TIMEOUT), 0);
	expect_at_least(now_ns() - start, 3 * TIMEOUT);

	fence_signal(fence);
	expect_contents(buffer, 0, "data", 4);
}

TEST(no_call_fails_under_signals)
{
	workload_prepare();
	start_storm();
	for (size_t i = 0; i < test_scaled(10); i++)
		expect(workload_run());
}
