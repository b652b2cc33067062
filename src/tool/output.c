/* SPDX-License-Identifier: MIT */
#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/limits.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#include <unistd.h>

/* As many as the kernel follows. */
#define MAX_LINKS 40

/* Static, because the signal handler removes the file. */
static char temporary_path[PATH_MAX + 64];
static atomic_bool temporary_exists;

static void die_cleanly(int number)
{
	if (temporary_exists)
		unlink(temporary_path);
	end_open_line();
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
	mode_t mode = old->st_mode & 0777;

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
	return create_temporary(output, S_ISREG(input->st_mode) ? input->st_mode & 0777 : 0666);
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

static bool is_open_as(const struct stat *file, int fd)
{
	struct stat opened;

	return fd >= 0 && fstat(fd, &opened) == 0 && same_file(&opened, file);
}

static bool is_open_for_writing(int fd)
{
	const int flags = fcntl(fd, F_GETFL);

	return flags >= 0 && (flags & O_ACCMODE) != O_RDONLY;
}

static bool is_in_proc(const char *link)
{
	const int fd = open(link, O_PATH | O_NOFOLLOW | O_CLOEXEC);
	struct statfs system;

	if (fd < 0)
		return false;

	const bool found = fstatfs(fd, &system) == 0 && system.f_type == PROC_SUPER_MAGIC;
	close(fd);
	return found;
}

/* N for a name that leads through /proc/PID/fd/N, as /dev/stderr and /dev/fd/N do; else -1. */
static int named_descriptor(const char *name)
{
	char path[2 * PATH_MAX];

	snprintf(path, sizeof(path), "%s", name);
	for (int links = 0; links < MAX_LINKS; links++) {
		char *slash = strrchr(path, '/');
		char *last = slash ? slash + 1 : path;
		char target[PATH_MAX];
		const ssize_t length = readlink(path, target, sizeof(target) - 1);

		if (length < 0)
			break;
		if (last[strspn(last, "0123456789")] == '\0' && is_in_proc(path))
			return (int)strtol(last, NULL, 10);

		/* readlink() has accepted the path, so it fills at most half of the array. */
		target[length] = '\0';
		memcpy(target[0] == '/' ? path : last, target, (size_t)length + 1);
	}
	return -1;
}

static enum status open_stream(struct output *output, int flags)
{
	output->fd = open(output->name, O_WRONLY | O_NOCTTY | O_CLOEXEC | flags);
	return output->fd < 0 ? fail_errno("open", output->name) : STATUS_OK;
}

static enum status share_descriptor(struct output *output, int fd)
{
	output->fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	return output->fd < 0 ? fail_errno("open", output->name) : STATUS_OK;
}

/* Replacing the file behind a descriptor would undo the shell's ">>", and cut off later writes. */
static enum status open_regular(struct output *output, const struct stat *old)
{
	const int named = named_descriptor(output->name);

	if (is_open_as(old, named) && is_open_for_writing(named))
		return share_descriptor(output, named);
	for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++) {
		if (is_open_as(old, fd))
			return share_descriptor(output, fd);
	}
	if (is_open_as(old, named))
		return fail("%s is not open for writing", output->name);
	/* The position of another process's descriptor cannot be shared. */
	return named >= 0 ? open_stream(output, O_APPEND) : open_replacement(output, old);
}

/* Only a descriptor reaches a socket, such as the journal's behind /dev/stderr. */
static enum status open_socket(struct output *output, const struct stat *old)
{
	const int named = named_descriptor(output->name);

	return is_open_as(old, named) ? share_descriptor(output, named) : open_stream(output, 0);
}

enum status output_open(struct output *output, const char *path, const struct stat *input)
{
	const bool dash = strcmp(path, "-") == 0;
	struct stat old;

	*output = (struct output){ .fd = -1, .name = dash ? "standard output" : path };
	catch_fatal_signals();
	if (dash && fstat(STDOUT_FILENO, &old) < 0)
		return fail_errno("examine", output->name);
	if (!dash && stat(path, &old) < 0)
		return open_new(output, input);

	/* Only terminals and sockets keep what is read apart from what is written. */
	if (same_file(&old, input) && !S_ISCHR(old.st_mode) && !S_ISSOCK(old.st_mode))
		return fail("%s and the input are the same file", output->name);
	if (dash)
		return share_descriptor(output, STDOUT_FILENO);
	if (S_ISBLK(old.st_mode))
		return fail(
			"%s is a block device, which a failure would leave half written; use - and redirect",
			path);
	if (S_ISSOCK(old.st_mode))
		return open_socket(output, &old);
	return S_ISREG(old.st_mode) ? open_regular(output, &old) : open_stream(output, 0);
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
