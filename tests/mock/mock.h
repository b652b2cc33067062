/* SPDX-License-Identifier: MIT */
/*
 * A stand-in for the kernel's side of amdgpu, i915, xe, display controllers and the
 * dma-buf heaps. It replaces the libc calls that lead there, so the library and libdrm
 * run as they are shipped. Link it into a test, or preload it and name a GPU in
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

/* A GPU has the first and a display controller the second. */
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

struct mock_gpu {
	const char *name;
	const char *driver;
	int (*ioctl)(const struct mock_gpu *gpu, unsigned long request, void *argument);
	uint64_t vram; /* 0 on an integrated GPU */
	uint64_t visible_vram;
	enum mock_cache cache;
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

/* ---- For tests ---- */

/* Plugs in the GPU of that name from gpu.c, or none for NULL. */
void mock_plug(const char *name);
/* Replaces /dev/dma_heap with these names, which end with NULL; NULL brings the real one back. */
void mock_set_heaps(const char *const *names);
/* Lets lavapipe be the software driver that it is, which cannot reach hidden VRAM. */
void mock_unmask_lavapipe(bool unmasked);
/* Makes opening that path fail with EACCES; NULL for none. */
void mock_forbid(const char *path);
/* Makes the next ioctl with this request fail with the positive errno. */
void mock_fail_next(unsigned long request, int code);
/* The same until the next call of either. */
void mock_fail_always(unsigned long request, int code);

/* The object whose handle was closed last. */
const struct mock_object *mock_last_object(void);
/* The heap that allocated last. */
const char *mock_last_heap(void);
size_t mock_open_handles(void);
/* Whether the last opener of MOCK_CARD still holds DRM master. */
bool mock_has_master(void);
/* Runs at exit. */
void mock_fail_on_leaks(void);

/* ---- Between the mock's own files. Results are 0 or a negative errno. ---- */

const struct mock_gpu *mock_gpu(void);
bool mock_is_in_guest(void);
int mock_node_ioctl(unsigned long request, void *argument);
int mock_amdgpu_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument);
int mock_i915_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument);
int mock_display_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument);
void mock_display_open(void);
int mock_xe_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument);

/* Whether this thread is in the Vulkan driver of the mock's GPU. */
bool mock_is_gpu_mapping(void);

int mock_object_add(const struct mock_object *object, uint32_t *out_handle);
struct mock_object *mock_object_find(uint32_t handle);

/* These return a descriptor. open_flags holds the access mode and O_CLOEXEC. */
int mock_file_create(const char *name, unsigned int open_flags);
int mock_dmabuf_create(const struct mock_object *object, unsigned int open_flags);

/* The name given to mock_file_create(), or "" for any other descriptor. */
void mock_file_name(int fd, char name[MOCK_NAME_SIZE]);
bool mock_is_dmabuf(const char *name);
int mock_dmabuf_ioctl(unsigned long request, const void *argument);
int mock_heap_ioctl(const char *path, unsigned long request, void *argument);

/* The definition that one of ours hides. */
#define MOCK_NEXT(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

#endif
