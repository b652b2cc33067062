/* SPDX-License-Identifier: MIT */
/* Gives the library the CPU of the mock's machine, through the linker's --wrap. */
#include <dirent.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "mapped-file.h"
#include "memory/lines.h"
#include "rig.h"

__typeof__(gb_get_caches) __wrap_gb_get_caches;
__typeof__(gb_flush_lines) __wrap_gb_flush_lines, __real_gb_flush_lines;

enum gb_caches __wrap_gb_get_caches(void)
{
	const enum mock_coherence coherence = mock_gpu() ? mock_gpu()->coherence : MOCK_COHERENT;

	if (coherence == MOCK_ARM64)
		return GB_CACHES_FLUSHABLE;
	return coherence == MOCK_ARMHF ? GB_CACHES_KERNEL_ONLY : GB_CACHES_SNOOPED;
}

static int find_descriptor(ino_t inode)
{
	DIR *directory = opendir("/proc/self/fd");
	const struct dirent *entry;
	int found = -1;

	expect(directory);
	while (found < 0 && (entry = readdir(directory))) {
		const int fd = (int)strtol(entry->d_name, NULL, 10);
		struct mock_dmabuf dmabuf;
		struct stat status;

		if (mock_dmabuf_describe(fd, &dmabuf) && fstat(fd, &status) == 0 &&
		    status.st_ino == inode)
			found = fd;
	}
	closedir(directory);
	return found;
}

void __wrap_gb_flush_lines(const void *start, size_t size)
{
	struct mapped_file file;

	/* The real instructions run too: they fault on an address that is not mapped. */
	__real_gb_flush_lines(start, size);
	if (__wrap_gb_get_caches() == GB_CACHES_KERNEL_ONLY)
		return;
	file = find_mapped_file(start);
	mock_cache_flush(find_descriptor(file.inode), file.offset, size);
}
