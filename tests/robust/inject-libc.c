/* SPDX-License-Identifier: MIT */
/* Stand-ins for memory, descriptors and threads. */
#include "inject.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"

STAND_IN(malloc);
STAND_IN(calloc);
STAND_IN(realloc);
STAND_IN(aligned_alloc);
STAND_IN(free);
STAND_IN(opendir);
STAND_IN(mmap);
STAND_IN(munmap);
STAND_IN(open);
STAND_IN(fcntl);
STAND_IN(eventfd);
STAND_IN(memfd_create);
STAND_IN(close);
STAND_IN(ftruncate);
STAND_IN(poll);
STAND_IN(eventfd_read);
STAND_IN(eventfd_write);
STAND_IN(pthread_create);
STAND_IN(pthread_join);
STAND_IN(sem_wait);

/* ---- Memory ---- */

static void *hold_block(void *block)
{
	inject_hold(HELD_HEAP_BLOCKS, block != NULL);
	return block;
}

void *injected_malloc(size_t size)
{
	return inject_errno(CALL_HEAP, "malloc", ENOMEM) ? NULL : hold_block(malloc(size));
}

void *injected_calloc(size_t count, size_t size)
{
	return inject_errno(CALL_HEAP, "calloc", ENOMEM) ? NULL : hold_block(calloc(count, size));
}

void *injected_realloc(void *block, size_t size)
{
	if (inject_errno(CALL_HEAP, "realloc", ENOMEM))
		return NULL;
	return block ? realloc(block, size) : hold_block(malloc(size));
}

void *injected_aligned_alloc(size_t alignment, size_t size)
{
	if (inject_errno(CALL_HEAP, "aligned_alloc", ENOMEM))
		return NULL;
	return hold_block(aligned_alloc(alignment, size));
}

void injected_free(void *block)
{
	inject_hold(HELD_HEAP_BLOCKS, -(block != NULL));
	free(block);
}

void *injected_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
	if (inject_errno(CALL_MMAP, "mmap", ENOMEM))
		return MAP_FAILED;

	void *map = mmap(address, size, protection, flags, fd, offset);

	if (map != MAP_FAILED)
		inject_hold(HELD_MAPPED_BYTES, (int64_t)size);
	return map;
}

int injected_munmap(void *address, size_t size)
{
	expect_eq(munmap(address, size), 0);
	inject_hold(HELD_MAPPED_BYTES, -(int64_t)size);
	return 0;
}

/* ---- Descriptors ---- */

int injected_open(const char *path, int flags, ...)
{
	expect(!(flags & O_CREAT));
	if (inject_errno(CALL_BLOCKING, "open", EINTR) ||
	    inject_errno(CALL_DESCRIPTOR, "open", EMFILE))
		return -1;
	return inject_check_descriptor("open", open(path, flags));
}

DIR *injected_opendir(const char *path)
{
	return inject_errno(CALL_DESCRIPTOR, "opendir", EMFILE) ? NULL : opendir(path);
}

int injected_fcntl(int fd, int command, ...)
{
	va_list arguments;

	if (command == F_GETFD || command == F_GETFL || command == F_GET_SEALS)
		return fcntl(fd, command);

	va_start(arguments, command);
	const int argument = va_arg(arguments, int);
	va_end(arguments);

	if (command != F_DUPFD && command != F_DUPFD_CLOEXEC)
		return inject_errno(CALL_SYSTEM, "fcntl", ENOMEM) ? -1 :
								    fcntl(fd, command, argument);
	if (inject_errno(CALL_DESCRIPTOR, "F_DUPFD", EMFILE))
		return -1;
	return inject_check_descriptor("F_DUPFD", fcntl(fd, command, argument));
}

int injected_eventfd(unsigned int count, int flags)
{
	if (inject_errno(CALL_DESCRIPTOR, "eventfd", EMFILE))
		return -1;
	return inject_check_descriptor("eventfd", eventfd(count, flags));
}

int injected_memfd_create(const char *name, unsigned int flags)
{
	if (inject_errno(CALL_DESCRIPTOR, "memfd_create", ENFILE))
		return -1;
	return inject_check_descriptor("memfd_create", memfd_create(name, flags));
}

int injected_close(int fd)
{
	inject_check_handles(fd);
	if (close(fd) < 0)
		fail_test("the library closed descriptor %d, which was not open", fd);
	return 0;
}

int injected_ftruncate(int fd, off_t size)
{
	if (inject_errno(CALL_BLOCKING, "ftruncate", EINTR) ||
	    inject_errno(CALL_SYSTEM, "ftruncate", ENOSPC))
		return -1;
	return ftruncate(fd, size);
}

int injected_poll(struct pollfd *entries, nfds_t count, int timeout)
{
	return inject_errno(CALL_BLOCKING, "poll", EINTR) ? -1 : poll(entries, count, timeout);
}

int injected_eventfd_read(int fd, eventfd_t *value)
{
	return inject_errno(CALL_BLOCKING, "eventfd_read", EINTR) ? -1 : eventfd_read(fd, value);
}

int injected_eventfd_write(int fd, eventfd_t value)
{
	return inject_errno(CALL_BLOCKING, "eventfd_write", EINTR) ? -1 : eventfd_write(fd, value);
}

/* ---- Threads ---- */

int injected_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
			    void *(*run)(void *), void *argument)
{
	int code = inject_decide(CALL_THREAD, "pthread_create", EAGAIN);

	if (code == 0)
		code = pthread_create(thread, attributes, run, argument);
	inject_hold(HELD_THREADS, code == 0);
	return code;
}

int injected_pthread_join(pthread_t thread, void **result)
{
	expect_eq(pthread_join(thread, result), 0);
	inject_hold(HELD_THREADS, -1);
	return 0;
}

int injected_sem_wait(sem_t *semaphore)
{
	return inject_errno(CALL_BLOCKING, "sem_wait", EINTR) ? -1 : sem_wait(semaphore);
}
