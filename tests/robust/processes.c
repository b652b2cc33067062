/* SPDX-License-Identifier: MIT */
/* Children that exec, and a peer that dies. */
#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "steps.h"

#define SIZE (4 * KIB)
/* Where the child finds the descriptor that it is given, and where it says that it is ready. */
#define GIVEN_FD 100
#define READY_FD 101

struct child {
	pid_t pid;
	int ready_fd; /* hangs up when the child dies */
};

static void kill_child(void *object)
{
	struct child *child = object;
	int status = 0;

	if (child->pid == 0)
		return;
	expect_eq(kill(child->pid, SIGKILL), 0);
	expect_eq(waitpid(child->pid, &status, 0), child->pid);
	child->pid = 0;
	expect(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
}

/* Runs a command, and waits until it has written to READY_FD or to its output. */
static struct child *start_child(const char *const *command, int given_fd, int reporting_fd)
{
	struct child *child = test_alloc(sizeof(*child));
	int ends[2];
	char byte = 0;

	expect_eq(pipe2(ends, O_CLOEXEC), 0);
	child->ready_fd = keep_fd(ends[0]);
	child->pid = fork();
	if (child->pid == 0) {
		if (given_fd >= 0)
			dup2(given_fd, GIVEN_FD);
		dup2(ends[1], reporting_fd);
		execvp(command[0], (char *const *)command);
		_exit(EXIT_FAILURE);
	}
	close(ends[1]);
	expect(child->pid > 0);
	test_defer(kill_child, child);
	expect(is_readable(child->ready_fd, 3 * PATIENCE));
	expect_eq(read(child->ready_fd, &byte, 1), 1);
	return child;
}

/* What a child has open after exec, as one line. */
static char *list_inherited(void)
{
	const char *const command[] = { "sh", "-c", "echo; kill -STOP $$", NULL };
	struct child *child = start_child(command, -1, STDOUT_FILENO);
	char *list = test_alloc(4 * KIB);
	size_t length = 0;
	char path[64];

	snprintf(path, sizeof(path), "/proc/%d/fd", (int)child->pid);

	DIR *folder = opendir(path);

	expect(folder);

	const int folder_fd = dirfd(folder);

	expect(folder_fd >= 0);
	for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
		char target[64] = "";

		if (strtol(entry->d_name, NULL, 10) > STDERR_FILENO && length < 3 * KIB &&
		    readlinkat(folder_fd, entry->d_name, target, sizeof(target) - 1) > 0)
			length += (size_t)sprintf(list + length, "%s ", target);
	}
	closedir(folder);
	kill_child(child);
	return list;
}

TEST(a_child_that_execs_inherits_nothing)
{
	const char *before = list_inherited();

	use_own_device(NULL);
	expect_at_least(gembuf_device_get_fd(test_device()), 0);

	struct gembuf_buffer *shared = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	struct gembuf_buffer *imported = import_all(make_foreign_memory(SIZE), USAGE_ALL, 0);
	struct fence *fence = block(imported, GEMBUF_ACCESS_WRITE);
	int fd = -1;

	export_memory(shared);
	if (gembuf_buffer_export_fence(imported, GEMBUF_ACCESS_READ, &fd) == 0)
		keep_fd(fd);
	if (have_timelines()) {
		struct gembuf_timeline *timeline = make_timeline();

		expect_ok(gembuf_timeline_export(timeline, &fd));
		keep_fd(fd);
		expect_ok(gembuf_buffer_wait_point(make_buffer(8, USAGE_COPY, 0),
						   GEMBUF_ACCESS_WRITE, timeline, 1));
	}
	write_bytes(imported, 0, "data", 4);
	copy_all(imported, shared);

	const struct outcome *mapped = request_map(shared, GEMBUF_MAP_READ);
	const char *after = list_inherited();

	if (strcmp(before, after) != 0)
		fail_test("a child inherits \"%s\", and without the device \"%s\"", after, before);

	/* Nor has the fork disturbed what was pending. */
	fence_signal(fence);
	expect_ok(await(mapped));
	expect_bytes(get_const_range(shared, 0, 4), "data", 4);
}

/* ---- A peer: this program again, running only the next case ---- */

static bool is_peer(void)
{
	return getenv("GEMBUF_TEST_PEER") != NULL;
}

TEST_IF(the_peer, is_peer)
{
	const char *memory = getenv("GEMBUF_TEST_PEER");
	struct gembuf_buffer *buffer = import_all(GIVEN_FD, USAGE_ALL, 0);

	map_all(buffer, GEMBUF_MAP_WRITE);
	memcpy(get_range(buffer, 0, 8), "halfway", 8);
	if (have_vgem() && memory && strcmp(memory, "dma-buf") == 0)
		make_implicit_fence(GIVEN_FD, GEMBUF_ACCESS_WRITE);
	expect_eq(write(READY_FD, "", 1), 1);
	sleep_ns(PATIENCE);
	fail_test("the peer was never killed");
}

static struct child *start_peer(struct gembuf_buffer *buffer)
{
	char *program = test_alloc(4 * KIB);
	const char *const command[] = {
		"env",
		"CK_RUN_SUITE=processes",
		"CK_RUN_CASE=the_peer",
		"GEMBUF_ENGINE=cpu",
		"GEMBUF_ALLOCATOR=memfd",
		allocator_makes_dmabufs() ? "GEMBUF_TEST_PEER=dma-buf" : "GEMBUF_TEST_PEER=memfd",
		program,
		NULL,
	};

	expect(readlink("/proc/self/exe", program, 4 * KIB - 1) > 0);
	return start_child(command, export_memory(buffer), READY_FD);
}

TEST(a_peer_is_killed_while_it_writes_to_our_buffer)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	struct child *peer = start_peer(buffer);

	/* Its fence is on the dma-buf. Without one, a pipe stands for a fence that dies with it. */
	if (!have_vgem() || !allocator_makes_dmabufs())
		expect_ok(gembuf_buffer_wait_fence(buffer, GEMBUF_ACCESS_WRITE, peer->ready_fd));
	write_bytes(buffer, 8, "our own", 8);

	const struct outcome *idle = request_idle(buffer);

	expect(stays_pending(idle));
	kill_child(peer);

	const int status = await(idle);

	expect(status == 0 || status == -EIO);
	expect_contents(buffer, 0, "halfway\0our own", 16);
}

TEST(a_killed_peers_fence_that_never_signals_costs_only_its_buffer)
{
	const uint64_t held = test_stat(GEMBUF_STAT_MEMORY_HELD);
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);

	kill_child(start_peer(buffer));
	block_for_ever(buffer);

	const struct outcome *mapped = request_map(buffer, GEMBUF_MAP_READ);

	expect(stays_pending(mapped));
	gembuf_buffer_destroy(buffer);
	expect_result(await(mapped), -ECANCELED);
	expect_soon(test_stat(GEMBUF_STAT_MEMORY_HELD) <= held);
	expect_contents(make_buffer_with("data", 4, USAGE_COPY, 0), 0, "data", 4);
}
