/* SPDX-License-Identifier: MIT */
#include "memory/object.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "util/error.h"

static bool is_on(int fd, uint32_t magic)
{
	struct statfs filesystem;

	return fstatfs(fd, &filesystem) == 0 && (uint32_t)filesystem.f_type == magic;
}

bool gb_is_dmabuf(int fd)
{
	return is_on(fd, DMA_BUF_MAGIC);
}

static const char *describe_file(const struct stat *status)
{
	if (S_ISFIFO(status->st_mode))
		return "a pipe";
	if (S_ISSOCK(status->st_mode))
		return "a socket";
	if (S_ISREG(status->st_mode))
		return "a plain file";
	if (S_ISCHR(status->st_mode) || S_ISBLK(status->st_mode))
		return "a device";
	return "another kind of file";
}

int gb_file_inspect(int fd, struct gb_file *out)
{
	const int mode = fcntl(fd, F_GETFL);
	/* Before the size, which can go down until the file is sealed. */
	const int seals = fcntl(fd, F_GET_SEALS);
	struct stat status;

	if (mode < 0 || fstat(fd, &status) < 0)
		return gb_error(EINVAL, "descriptor %d is not open", fd);
	if ((mode & O_ACCMODE) == O_WRONLY || (mode & O_PATH))
		return gb_error(EINVAL, "descriptor %d is %s that is not open for reading", fd,
				describe_file(&status));

	*out = (struct gb_file){
		.fd = fd,
		.filesystem = status.st_dev,
		.inode = status.st_ino,
		.size = (uint64_t)status.st_size,
		.page_size = gb_page_size(),
		.is_dmabuf = gb_is_dmabuf(fd),
		.writable = (mode & O_ACCMODE) == O_RDWR,
		.is_sealed = true,
	};
	if (out->is_dmabuf)
		return 0;

	/* Only files in memory have seals. Reading any other could wait for a disk or a stranger. */
	if (seals < 0 || !S_ISREG(status.st_mode))
		return gb_error(EINVAL,
				"descriptor %d is %s, not a dma-buf, a memfd or a file of shm_open",
				fd, describe_file(&status));

	out->is_sealed = seals & F_SEAL_SHRINK;
	out->may_shrink = !out->is_sealed;
	if (seals & (F_SEAL_WRITE | F_SEAL_FUTURE_WRITE))
		out->writable = false;
	/* No seal forbids holes, and the huge pages to fill one can run out. */
	if (is_on(fd, HUGETLBFS_MAGIC)) {
		out->may_shrink = true;
		out->page_size = (uint64_t)status.st_blksize;
	}
	return 0;
}

struct gb_object *gb_object_create(void)
{
	struct gb_object *object = calloc(1, sizeof(*object));

	if (!object) {
		gb_set_error("out of memory for a memory object");
		return NULL;
	}

	atomic_init(&object->references, 1);
	pthread_mutex_init(&object->lock, NULL);
	return object;
}

struct gb_object *gb_object_ref(struct gb_object *object)
{
	atomic_fetch_add(&object->references, 1);
	return object;
}

void gb_object_unref(struct gb_object *object)
{
	if (!object || atomic_fetch_sub(&object->references, 1) != 1)
		return;

	pthread_mutex_destroy(&object->lock);
	free(object);
}

void gb_object_adopt_fd(struct gb_object *object, int fd)
{
	object->fds[true] = fd;
	object->fd_users[true] = 1;
}

int gb_object_use_fd(struct gb_object *object, const struct gb_file *file)
{
	const bool mode = file->writable;
	int fd;

	pthread_mutex_lock(&object->lock);
	if (object->fd_users[mode] == 0)
		object->fds[mode] = gb_dup(file->fd);
	fd = object->fds[mode];
	object->fd_users[mode] += fd >= 0;
	pthread_mutex_unlock(&object->lock);
	return fd;
}

void gb_object_end_fd_use(struct gb_object *object, bool writable)
{
	int unused = -1;

	pthread_mutex_lock(&object->lock);
	if (--object->fd_users[writable] == 0)
		unused = object->fds[writable];
	pthread_mutex_unlock(&object->lock);
	gb_close(&unused);
}
