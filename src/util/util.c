/* SPDX-License-Identifier: MIT */
#include "util/util.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/kcmp.h>
#include <poll.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "util/error.h"

#ifndef F_DUPFD_QUERY
#define F_DUPFD_QUERY 1027
#endif

uint64_t gb_page_size(void)
{
	return (uint64_t)sysconf(_SC_PAGESIZE);
}

void gb_close(int *fd)
{
	const int saved_errno = errno;

	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	errno = saved_errno;
}

int gb_dup(int fd)
{
	const int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);

	return copy >= 0 ? copy : gb_system_error(errno, "cannot duplicate descriptor %d", fd);
}

bool gb_is_same_file(int fd, int other)
{
	const int answer = fcntl(fd, F_DUPFD_QUERY, other);

	if (answer >= 0 || errno != EINVAL)
		return answer == 1;

	/* Before Linux 6.10, as Mesa does. */
	const long self = getpid();

	return syscall(SYS_kcmp, self, self, (long)KCMP_FILE, (long)fd, (long)other) == 0;
}

int gb_eventfd_create(void)
{
	const int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

	return fd >= 0 ? fd : gb_system_error(errno, "cannot create an eventfd");
}

void gb_eventfd_signal(int fd)
{
	while (eventfd_write(fd, 1) < 0 && errno == EINTR)
		continue;
}

void gb_eventfd_clear(int fd)
{
	eventfd_t count;

	while (eventfd_read(fd, &count) < 0 && errno == EINTR)
		continue;
}

int gb_poll_now(int fd, short events)
{
	struct pollfd entry = { .fd = fd, .events = events };

	while (poll(&entry, 1, 0) < 0 && errno == EINTR)
		continue;
	return entry.revents;
}

int gb_ioctl(int fd, unsigned long request, void *argument)
{
	while (ioctl(fd, request, argument) < 0) {
		if (errno != EINTR && errno != EAGAIN)
			return -errno;
	}
	return 0;
}

void gb_back_off(void)
{
	const struct timespec pause = { .tv_nsec = GB_MILLISECOND };

	nanosleep(&pause, NULL);
}

int64_t gb_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * GB_SECOND + now.tv_nsec;
}

int64_t gb_deadline(int64_t timeout_ns)
{
	int64_t deadline;

	if (timeout_ns == 0)
		return 0;
	if (timeout_ns < 0 || __builtin_add_overflow(gb_now(), timeout_ns, &deadline))
		return GB_NEVER;
	return deadline;
}

void gb_cond_init(pthread_cond_t *cond)
{
	pthread_condattr_t attributes;

	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(cond, &attributes);
	pthread_condattr_destroy(&attributes);
}

bool gb_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex, int64_t deadline)
{
	const struct timespec until = {
		.tv_sec = (time_t)(deadline / GB_SECOND),
		.tv_nsec = (long)(deadline % GB_SECOND),
	};

	if (deadline == 0)
		return false;
	/* A 32-bit time_t holds 68 years of uptime, which is as good as for ever. */
	if (deadline / GB_SECOND > INT32_MAX)
		return pthread_cond_wait(cond, mutex) == 0;
	return pthread_cond_timedwait(cond, mutex, &until) != ETIMEDOUT;
}

int gb_thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
	sigset_t all;
	sigset_t previous;
	int code;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &previous);
	code = pthread_create(thread, NULL, run, argument);
	pthread_sigmask(SIG_SETMASK, &previous, NULL);
	if (code)
		return gb_system_error(code, "cannot start the thread %s", name);

	pthread_setname_np(*thread, name);
	return 0;
}
