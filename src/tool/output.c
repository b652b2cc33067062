/* SPDX-License-Identifier: MIT */
#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "progress.h"

/* Static, because the signal handler removes the file. */
static char temporary_path[PATH_MAX + 64];
static atomic_bool temporary_exists;

static void die_cleanly(int number)
{
	if (temporary_exists)
		unlink(temporary_path);
	progress_end_line();
	signal(number, SIG_DFL);
	raise(number);
}

static void catch_fatal_signals(void)
{
	static const int numbers[] = { SIGHUP,	SIGINT,	 SIGQUIT, SIGTERM,
				       SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU };
	const struct sigaction action = { .sa_handler = die_cleanly };

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		struct sigaction previous;

		/* What the caller ignores, as nohup does, stays ignored. */
		if (sigaction(numbers[i], NULL, &previous) == 0 && previous.sa_handler != SIG_IGN)
			sigaction(numbers[i], &action, NULL);
	}
}

/* Beside the target, since rename() stays within one file system. */
static enum status create_temporary(struct output *output, mode_t mode)
{
	const char *slash = strrchr(output->target, '/');
	const int folder_length = slash ? (int)(slash + 1 - output->target) : 0;
	sigset_t all;
	sigset_t previous;

	/* No signal may come between making the file and remembering it. */
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &previous);
	do {
		snprintf(temporary_path, sizeof(temporary_path), "%.*s.gembuf-%x-%" PRIx64,
			 folder_length, output->target, (unsigned int)getpid(), (uint64_t)now());
		output->fd = open(temporary_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
	} while (output->fd < 0 && errno == EEXIST);
	temporary_exists = output->fd >= 0;
	pthread_sigmask(SIG_SETMASK, &previous, NULL);

	if (output->fd < 0)
		return fail_errno(output->replaces ? "create a file beside" : "create",
				  output->name);
	return STATUS_OK;
}

/* Access control lists are among them. File systems and users that cannot set one go without. */
static void copy_attributes(int fd, const char *path)
{
	static char names[XATTR_LIST_MAX];
	static char value[XATTR_SIZE_MAX];
	const ssize_t length = listxattr(path, names, sizeof(names));

	/* The folder's default list may grant more than the old file did. */
	fremovexattr(fd, "system.posix_acl_access");
	for (ssize_t at = 0; at < length; at += (ssize_t)strlen(names + at) + 1) {
		const char *name = names + at;
		const ssize_t size = getxattr(path, name, value, sizeof(value));

		/* Privileges were granted to the old contents. */
		if (size >= 0 && strcmp(name, "security.capability") != 0)
			fsetxattr(fd, name, value, (size_t)size, 0);
	}
}

static void copy_permissions(const struct output *output, const struct stat *old)
{
	mode_t mode = old->st_mode & ACCESSPERMS;

	/* Another group must not inherit the rights of the old one. */
	if (fchown(output->fd, old->st_uid, old->st_gid) < 0 &&
	    fchown(output->fd, (uid_t)-1, old->st_gid) < 0)
		mode &= ~(mode_t)S_IRWXG;
	copy_attributes(output->fd, output->target);
	fchmod(output->fd, mode);
}

static bool same_file(const struct stat *a, const struct stat *b)
{
	if (S_ISBLK(a->st_mode) && S_ISBLK(b->st_mode))
		return a->st_rdev == b->st_rdev;
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static enum status open_new(struct output *output, const struct stat *input)
{
	const size_t length = strlen(output->name);
	struct stat link;

	if (errno != ENOENT || length == 0 || length >= sizeof(output->target))
		return fail_errno("create", output->name);
	if (lstat(output->name, &link) == 0)
		return fail("%s is a symbolic link to nothing", output->name);

	memcpy(output->target, output->name, length + 1);
	/* The copy of a private file is private. */
	return create_temporary(output, S_ISREG(input->st_mode) ? input->st_mode & ACCESSPERMS :
								  DEFFILEMODE);
}

static enum status open_replacement(struct output *output, const struct stat *old)
{
	/* A symbolic link stays, and the file behind it is replaced. */
	if (!realpath(output->name, output->target) || access(output->target, W_OK) < 0)
		return fail_errno("replace", output->name);

	output->replaces = true;
	const enum status status = create_temporary(output, S_IRUSR | S_IWUSR);
	if (status == STATUS_OK)
		copy_permissions(output, old);
	return status;
}

static enum status open_stream(struct output *output, bool standard)
{
	if (standard)
		output->fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
	else
		output->fd = open(output->name, O_WRONLY | O_NOCTTY | O_CLOEXEC);
	return output->fd < 0 ? fail_errno("open", output->name) : STATUS_OK;
}

enum status output_open(struct output *output, const char *path, const struct stat *input)
{
	const bool dash = strcmp(path, "-") == 0;
	struct stat standard;
	struct stat old;

	*output = (struct output){ .fd = -1, .name = dash ? "standard output" : path };
	catch_fatal_signals();
	if (fstat(STDOUT_FILENO, &standard) < 0)
		return fail_errno("examine", "standard output");
	if (dash)
		old = standard;
	else if (stat(path, &old) < 0)
		return open_new(output, input);

	/* Only terminals and sockets keep what is read apart from what is written. */
	if (same_file(&old, input) && !S_ISCHR(old.st_mode) && !S_ISSOCK(old.st_mode))
		return fail("%s and the input are the same file", output->name);
	/* Replacing the file behind /dev/stdout would undo the shell's ">>". */
	if (dash || (S_ISREG(old.st_mode) && same_file(&old, &standard)))
		return open_stream(output, true);
	if (S_ISBLK(old.st_mode))
		return fail(
			"%s is a block device, which a failure would leave half written; use - and redirect",
			path);
	return S_ISREG(old.st_mode) ? open_replacement(output, &old) : open_stream(output, false);
}

enum status output_close(struct output *output, enum status status)
{
	/* The old contents go only when the new ones are on the disk. */
	if (status == STATUS_OK && output->replaces && fsync(output->fd) < 0)
		status = fail_errno("write", output->name);
	if (close(output->fd) < 0 && status == STATUS_OK)
		status = fail_errno("write", output->name);
	if (!temporary_exists)
		return status;

	if (status == STATUS_OK && rename(temporary_path, output->target) < 0)
		status = fail_errno("replace", output->name);
	if (status != STATUS_OK)
		unlink(temporary_path);
	temporary_exists = false;
	return status;
}
