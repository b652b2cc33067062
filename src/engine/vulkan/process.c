/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/process.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/util.h"

/* lavapipe opens these without O_CLOEXEC. Any other new descriptor may be the program's. */
static const char *const leaked_files[] = { "/dev/udmabuf", "/memfd:lp_dma_buf" };

static pthread_once_t fork_handlers_once = PTHREAD_ONCE_INIT;
static atomic_uint threads_at_fork;
static atomic_uint orphaned_stacks;

static bool is_leaked_file(int folder, const char *name)
{
	char target[32] = "";

	if (folder < 0 || readlinkat(folder, name, target, sizeof(target) - 1) < 0)
		return false;
	for (size_t i = 0; i < GB_ARRAY_SIZE(leaked_files); i++) {
		if (strncmp(target, leaked_files[i], strlen(leaked_files[i])) == 0)
			return true;
	}
	return false;
}

static void list_leaked_files(struct gb_driver_files *out)
{
	DIR *folder = opendir("/proc/self/fd");
	const struct dirent *entry;

	out->count = 0;
	if (!folder)
		return;

	while (out->count < GB_MAX_DRIVER_FILES && (entry = readdir(folder))) {
		const int fd = (int)strtol(entry->d_name, NULL, 10);

		if (fcntl(fd, F_GETFD) == 0 && is_leaked_file(dirfd(folder), entry->d_name))
			out->fds[out->count++] = fd;
	}
	closedir(folder);
}

static bool has_file(const struct gb_driver_files *files, int fd)
{
	for (size_t i = 0; i < files->count; i++) {
		if (files->fds[i] == fd)
			return true;
	}
	return false;
}

static void count_threads(void)
{
	const nlink_t dot_entries = 2;
	struct stat tasks;

	if (stat("/proc/self/task", &tasks) == 0 && tasks.st_nlink > dot_entries)
		threads_at_fork = (unsigned int)(tasks.st_nlink - dot_entries);
}

static void note_orphans(void)
{
	orphaned_stacks += threads_at_fork;
}

static void install_fork_handlers(void)
{
	pthread_atfork(count_threads, NULL, note_orphans);
}

void gb_vulkan_begin_start(struct gb_driver_start *start)
{
	sigset_t all;

	pthread_once(&fork_handlers_once, install_fork_handlers);
	list_leaked_files(&start->files);

	/* The driver's threads inherit this mask, and must not take the host's signals. */
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &start->signals);
}

void gb_vulkan_end_start(const struct gb_driver_start *start)
{
	struct gb_driver_files files;

	pthread_sigmask(SIG_SETMASK, &start->signals, NULL);
	list_leaked_files(&files);
	for (size_t i = 0; i < files.count; i++) {
		if (!has_file(&start->files, files.fds[i]))
			fcntl(files.fds[i], F_SETFD, FD_CLOEXEC);
	}
}

static void *do_nothing(void *unused)
{
	return unused;
}

/*
 * At exit Mesa joins its threads, in a child of fork too, where they are gone. That passes
 * while their descriptors are mapped. But those lie in their stacks, which glibc has put
 * in its cache, and which it unmaps as soon as some thread is joined. A thread that has
 * ended and was never joined takes a stack out of the cache, and can be joined in turn.
 */
void gb_vulkan_recover_from_fork(void)
{
	for (unsigned int left = atomic_exchange(&orphaned_stacks, 0); left > 0; left--) {
		pthread_t thread;

		if (gb_thread_start(&thread, "gembuf-stack", do_nothing, NULL) < 0)
			return;
	}
}
