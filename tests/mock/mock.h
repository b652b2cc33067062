/* SPDX-License-Identifier: MIT */
/*
 * A stand-in for the kernel's side of amdgpu, i915, xe, v3d, panfrost, display controllers
 * and the dma-buf heaps. It replaces the libc calls that lead there, so the library and
 * libdrm run as they are shipped. Link it into a test, or preload it and name a GPU in
 * GEMBUF_MOCK.
 *
 * Its dma-bufs are memfds in disguise, as on a kernel without the sync_file ioctls. Its
 * GPUs have no syncobjs, and lavapipe plays their Vulkan driver. A GEM handle that is
 * still open at exit fails the program.
 *
 * With GEMBUF_MOCK_IN_GUEST=1 its dma-bufs are real ones from the system heap, and the
 * real nodes stay in sight to supply fences and timelines.
 */
#ifndef MOCK_H
#define MOCK_H

#include <dlfcn.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* The kernel's package has the headers of v3d and panfrost since it has xe's. */
#ifdef HAVE_XE
#define MOCK_HAS_BOARDS 1
#endif

/* A GPU has the first, a display controller the second, and a board both. */
#define MOCK_NODE "/dev/dri/renderD191"
#define MOCK_CARD "/dev/dri/card63"

#define MOCK_NAME_SIZE 128
#define MOCK_MIB (UINT64_C(1) << 20)
#define MOCK_SYSTEM_MEMORY (2048 * MOCK_MIB)
/* The smallest page of the discrete Intel GPUs. */
#define MOCK_VRAM_PAGE UINT64_C(65536)

/* How an integrated GPU under i915 sees the CPU's cache. */
enum mock_cache {
	MOCK_CACHE_SHARED,
	MOCK_CACHE_SNOOPS_ON_REQUEST,
	MOCK_CACHE_ALWAYS_SNOOPS, /* Meteor Lake */
	MOCK_CACHE_NEVER_SNOOPS,
};

/* What brings the CPU's and the devices' views of a dma-buf together; see cache.c. */
enum mock_coherence {
	MOCK_COHERENT,
	MOCK_ARM64, /* DMA_BUF_IOCTL_SYNC, or a flush of lines */
	MOCK_ARMHF, /* only the ioctl, whose end of a read invalidates too */
	MOCK_UNDER_ANV, /* only a flush of lines: ANV's submissions make i915 skip its own */
};

struct mock_gpu {
	const char *name;
	const char *driver;
	int (*ioctl)(const struct mock_gpu *gpu, unsigned long request, void *argument);
	uint64_t vram; /* 0 on an integrated GPU */
	uint64_t visible_vram;
	enum mock_cache cache;
	enum mock_coherence coherence; /* of heaps, and of i915's objects that do not snoop */
	const char *const *heaps; /* as for mock_set_heaps() */
	const char *display; /* the controller on the same board */
	bool is_display; /* a controller that does nothing else */
	bool has_iommu;
	bool old_kernel; /* i915 before Linux 5.14, or before 6.0 if discrete */
};

enum mock_cpu_access {
	MOCK_CPU_MAPS,
	MOCK_CPU_REFUSED, /* mmap gives EPERM */
	MOCK_CPU_FAULTS, /* mmap succeeds, and the first access is fatal */
};

/* What the kernel would have made of a request. */
struct mock_object {
	uint64_t size;
	bool in_vram;
	bool takes_bar; /* is in the part of VRAM that the CPU sees */
	bool may_use_system_memory;
	bool write_combined;
	bool snooped; /* the GPU sees what is in the CPU's cache */
	bool can_scan_out;
	bool dirty; /* holds its last owner's bytes */
	bool private_to_vm;
	enum mock_cpu_access cpu_access;
};

/* What the name of a dma-buf's file says. */
struct mock_dmabuf {
	enum mock_cpu_access cpu_access;
	enum mock_coherence coherence;
	char exporter[12];
};

/* ---- For tests ---- */

/* Plugs in the GPU of that name from gpu.c, or none for NULL. */
void mock_plug(const char *name);
/* Replaces /dev/dma_heap with these names, which end with NULL; NULL brings the real one back. */
void mock_set_heaps(const char *const *names);
/* Lets lavapipe be the software driver that it is, which cannot reach hidden VRAM. */
void mock_unmask_lavapipe(bool unmasked);
/* Makes opening any path that starts so fail with EACCES; NULL for none. */
void mock_forbid(const char *path);
/* Makes the next ioctl with this request fail with the positive errno. */
void mock_fail_next(unsigned long request, int code);
/* The same until the next call of either. */
void mock_fail_always(unsigned long request, int code);

/* Refuses what Linux 5.10 and 5.15 refuse; see old-kernel.c. */
void mock_set_old_kernel(bool old);

/*
 * While this is on, the thread is a device: its mmap() reaches the memory behind the CPU's
 * cache. The harness looks this up by name.
 */
void mock_play_device(bool playing);
/* What clflush or dc civac would do to a mapping of the dma-buf. */
void mock_cache_flush(int fd, uint64_t offset, uint64_t size);
/* The bytes that have been cleaned or invalidated so far. */
uint64_t mock_maintained_bytes(void);

/* Makes poll() report a pending writer on this dma-buf; -1 for none. Nothing can wait for it. */
void mock_set_write_fence(int dmabuf);
/* How many calls of DMA_BUF_IOCTL_SYNC would have waited for that fence, since the last call. */
size_t mock_take_blocked_calls(void);

/* The object whose handle this thread closed last. */
const struct mock_object *mock_last_object(void);
/* The heap that this thread allocated from last. */
const char *mock_last_heap(void);
size_t mock_open_handles(void);
/* Whether the last opener of MOCK_CARD still holds DRM master. */
bool mock_has_master(void);
/* Runs at exit. */
void mock_fail_on_leaks(void);

/* ---- Between the mock's own files. Results are 0 or a negative errno. ---- */

const struct mock_gpu *mock_gpu(void);
bool mock_is_in_guest(void);
/* What is behind MOCK_NODE or MOCK_CARD, or NULL. */
const struct mock_gpu *mock_device_at(const char *path);
int mock_node_ioctl(const char *path, unsigned long request, void *argument);
int mock_amdgpu_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument);
int mock_i915_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument);
int mock_display_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument);
void mock_display_open(void);
int mock_xe_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument);
int mock_v3d_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument);
int mock_panfrost_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument);
int mock_old_kernel_ioctl(unsigned long request);
int mock_old_kernel_mmap(int fd, int flags);

enum mock_plane {
	MOCK_PLANE_CACHE, /* what the CPU maps */
	MOCK_PLANE_RAM, /* what devices map */
	MOCK_PLANE_FETCHED,
	MOCK_PLANE_COUNT,
};

void mock_cache_sync(int fd, enum mock_coherence coherence, uint64_t flags);
void mock_fence_note_sync(int fd, const struct mock_dmabuf *dmabuf, uint64_t flags);
bool mock_is_playing_device(void);

/* Whether this thread is in the Vulkan driver of the mock's GPU. */
bool mock_is_gpu_mapping(void);

int mock_object_add(const struct mock_object *object, uint32_t *out_handle);
struct mock_object *mock_object_find(uint32_t handle);

/* These return a descriptor. open_flags holds the access mode and O_CLOEXEC. */
int mock_file_create(const char *name, unsigned int open_flags);
int mock_reopen(int fd, unsigned int open_flags);
int mock_dmabuf_create(const struct mock_object *object, const char *exporter,
		       enum mock_coherence coherence, unsigned int open_flags);
/* A stand-in for /proc/self/fdinfo. */
int mock_dmabuf_open_info(const struct mock_dmabuf *dmabuf);

/* The name given to mock_file_create(), or "" for any other descriptor. */
void mock_file_name(int fd, char name[MOCK_NAME_SIZE]);
/* False for all but the mock's dma-bufs. */
bool mock_dmabuf_describe(int fd, struct mock_dmabuf *out);
/* The dma-buf's size, from its file's. */
off_t mock_dmabuf_size(const struct mock_dmabuf *dmabuf, off_t file_size);
int mock_dmabuf_ioctl(int fd, const struct mock_dmabuf *dmabuf, unsigned long request,
		      const void *argument);
int mock_heap_ioctl(const char *path, unsigned long request, void *argument);

/* The definition that one of ours hides. */
#define MOCK_NEXT(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

#endif
