/* SPDX-License-Identifier: MIT */
/* A seccomp filter on one thread shows each of its system calls to another, which lets it pass. */
#include "counts.h"
#include "steps.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define NOT_YET (-2)

struct watch {
	void (*warm_up)(void);
	void (*work)(void);
	atomic_int listener;
	atomic_bool counting;
};

static int watch_this_thread(void)
{
	struct sock_filter notify = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF);
	const struct sock_fprog filter = { 1, &notify };

	if (prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) < 0)
		return -1;
	return (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER,
			    &filter);
}

static void *run_watched(void *argument)
{
	struct watch *watch = argument;

	watch->warm_up();
	watch->listener = watch_this_thread();
	watch->counting = true;
	watch->work();
	watch->counting = false;
	return NULL;
}

/* False once the thread has gone. */
static bool pass_one_call(struct watch *watch, size_t *count)
{
	struct seccomp_notif call = { 0 };

	if (!is_readable(watch->listener, PATIENCE))
		return false;
	expect_eq(syscall(SYS_ioctl, watch->listener, SECCOMP_IOCTL_NOTIF_RECV, &call), 0);
	*count += watch->counting;

	struct seccomp_notif_resp answer = { .id = call.id,
					     .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE };

	expect_eq(syscall(SYS_ioctl, watch->listener, SECCOMP_IOCTL_NOTIF_SEND, &answer), 0);
	return call.data.nr != SYS_exit;
}

size_t count_system_calls(void (*warm_up)(void), void (*work)(void))
{
	struct watch watch = { warm_up, work, NOT_YET, false };
	size_t count = 0;

	/* A thread that is late with earlier work would contend for the lock, at a futex call each. */
	expect_soon(library_sleeps_through(MOMENT));

	const pthread_t thread = start_thread(run_watched, &watch);

	expect_soon(watch.listener != NOT_YET);
	while (watch.listener >= 0 && pass_one_call(&watch, &count))
		continue;
	join_thread(thread);
	if (watch.listener < 0)
		test_skip("seccomp cannot count system calls here");
	close(watch.listener);
	return count;
}
