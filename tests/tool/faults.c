/* SPDX-License-Identifier: MIT */
/* Linked into a copy of the command, to show that it notices what FAULT asks for. */
#include <errno.h>
#include <gembuf.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* The linker's --wrap dictates these names. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
__typeof__(gembuf_queue_copy_buffer) __real_gembuf_queue_copy_buffer,
	__wrap_gembuf_queue_copy_buffer;
__typeof__(gembuf_device_get_info) __real_gembuf_device_get_info, __wrap_gembuf_device_get_info;
int __real_fsync(int fd);
int __wrap_fsync(int fd);

static bool wanted(const char *fault)
{
	const char *name = getenv("FAULT");

	return name && strcmp(name, fault) == 0;
}

int __wrap_gembuf_queue_copy_buffer(struct gembuf_queue *queue, struct gembuf_buffer *source,
				    uint64_t source_offset, struct gembuf_buffer *destination,
				    uint64_t destination_offset, uint64_t size)
{
	static unsigned int calls;

	if (wanted("lose-copies"))
		return 0;
	if (wanted("die"))
		raise(SIGKILL);
	/* Late enough for some chunks to be written and others to be in flight. */
	if (wanted("refuse-copy") && ++calls == 10)
		source = NULL;
	return __real_gembuf_queue_copy_buffer(queue, source, source_offset, destination,
					       destination_offset, size);
}

const char *__wrap_gembuf_device_get_info(const struct gembuf_device *device, enum gembuf_info info)
{
	return wanted("odd-names") ? "a\"b\\c\n\xff" : __real_gembuf_device_get_info(device, info);
}

int __wrap_fsync(int fd)
{
	if (!wanted("full-at-sync"))
		return __real_fsync(fd);
	errno = ENOSPC;
	return -1;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
