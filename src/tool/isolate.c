/* SPDX-License-Identifier: MIT */
#include "isolate.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define TIME_LIMIT_SECONDS 60

static bool explain_errno(char reason[REASON_SIZE])
{
	snprintf(reason, REASON_SIZE, "cannot run a child process: %s", strerror(errno));
	return false;
}

static bool await_child(pid_t child, char reason[REASON_SIZE])
{
	int status;

	while (waitpid(child, &status, 0) < 0) {
		if (errno != EINTR)
			return explain_errno(reason);
	}
	if (WIFEXITED(status) && WEXITSTATUS(status) == 0)
		return true;

	if (WIFEXITED(status))
		snprintf(reason, REASON_SIZE, "exited with status %d", WEXITSTATUS(status));
	else if (WTERMSIG(status) == SIGALRM)
		snprintf(reason, REASON_SIZE, "no result after %d seconds", TIME_LIMIT_SECONDS);
	else
		snprintf(reason, REASON_SIZE, "crashed: %s", strsignal(WTERMSIG(status)));
	return false;
}

bool run_isolated(void (*work)(void *state), void *state, size_t size, char reason[REASON_SIZE])
{
	void *shared = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (shared == MAP_FAILED)
		return explain_errno(reason);
	memcpy(shared, state, size);
	fflush(stdout);
	/* An inherited SIG_IGN would discard the child's status. */
	signal(SIGCHLD, SIG_DFL);

	const pid_t child = fork();
	if (child == 0) {
		/* A driver's chatter must not end up in the JSON. */
		dup2(STDERR_FILENO, STDOUT_FILENO);
		signal(SIGALRM, SIG_DFL);
		alarm(TIME_LIMIT_SECONDS);
		work(shared);
		exit(EXIT_SUCCESS);
	}

	const bool finished = child < 0 ? explain_errno(reason) : await_child(child, reason);
	memcpy(state, shared, size);
	munmap(shared, size);
	return finished;
}
