/* SPDX-License-Identifier: MIT */
/*
 * Watches and bends the library's calls to the kernel, through the linker's --wrap,
 * and to Vulkan. Link libspy.la and libinternal.la with $(SPY_LINK). Whatever
 * a call here changes lasts until the test ends.
 */
#ifndef TEST_SPY_H
#define TEST_SPY_H

#include "harness.h"

/* ---- The kernel ---- */

/*
 * DMA_BUF_IOCTL_SYNC is checked all the time: an end without a start of the same
 * direction fails the test, and a start that is still open at exit the program.
 */
struct brackets {
	size_t open;
	size_t reads; /* starts so far, for reading alone */
	size_t writes;
};

/* The brackets on this dma-buf since the first call for it in this test. */
struct brackets spy_brackets(int dmabuf);

/* The dma-buf sync_file ioctls give ENOTTY, as before Linux 6.0. */
void spy_hide_sync_file_ioctls(void);
/* New devices find no node with timeline syncobjs. */
void spy_hide_timelines(void);
/* The library cannot mmap this object; the Vulkan driver still can. */
void spy_refuse_mmap(int fd);

/* ---- Vulkan ---- */

/*
 * GEMBUF_TEST_AS_GPU=1 presents a software driver as an integrated GPU, so that
 * submissions have sync_files.
 */
#ifdef HAVE_VULKAN
bool spy_presents_gpu(void);
#else
#define spy_presents_gpu() false
#endif

/*
 * Submissions do not start until the release. Their sync_files come from vgem and
 * are pending so long, which must be under 10 seconds.
 */
void spy_hold_queue(void);
void spy_release_queue(void);

/* vkAllocateMemory() refuses the memory while this is on. Returns the refusals so far. */
size_t spy_refuse_imports(bool refuse);

/*
 * What was recorded since the last call, with each VkBuffer as a letter in order of
 * appearance: "acquire a; copy b a; fill a; release a; ". Only transfers from and to
 * the foreign queue family count as acquire and release.
 */
const char *spy_take_commands(void);

#endif
