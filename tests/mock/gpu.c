/* SPDX-License-Identifier: MIT */
/* The mock's GPUs, their GEM handles, and the ioctls that all DRM drivers share. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xf86drm.h>

#include "mock.h"

#define MAX_HANDLES 64
#define VRAM (4096 * MOCK_MIB)
#define SMALL_BAR (256 * MOCK_MIB)

#define AMDGPU(model) .name = "amdgpu-" model, .driver = "amdgpu", .ioctl = mock_amdgpu_ioctl
#define I915(model) .name = "i915-" model, .driver = "i915", .ioctl = mock_i915_ioctl
#define XE(model) .name = "xe-" model, .driver = "xe", .ioctl = mock_xe_ioctl
#define DISPLAY(kernel_name) \
	.driver = (kernel_name), .ioctl = mock_display_ioctl, .is_display = true
#define BOARD(kernel_name, handler) \
	.name = (kernel_name), .driver = (kernel_name), .ioctl = (handler), .display = "vc4"
#define CACHED_HEAPS(kind) \
	.driver = "other", .ioctl = refuse_ioctl, .heaps = board_heaps, .coherence = (kind)

static const char *const board_heaps[] = { "system", "linux,cma", NULL };

static int refuse_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument)
{
	(void)gpu;
	(void)request;
	(void)argument;
	return -EINVAL;
}

static const struct mock_gpu gpus[] = {
	{ AMDGPU("integrated") },
	{ AMDGPU("discrete"), .vram = VRAM, .visible_vram = SMALL_BAR },
	{ I915("llc") },
	{ I915("snooping"), .cache = MOCK_CACHE_SNOOPS_ON_REQUEST },
	{ I915("meteor-lake"), .cache = MOCK_CACHE_ALWAYS_SNOOPS },
	{ I915("incoherent"), .cache = MOCK_CACHE_NEVER_SNOOPS, .old_kernel = true },
	{ I915("under-anv"), .cache = MOCK_CACHE_NEVER_SNOOPS, .coherence = MOCK_UNDER_ANV },
	{ I915("discrete"), .vram = VRAM, .visible_vram = VRAM },
	{ I915("discrete-old"), .vram = VRAM, .visible_vram = VRAM, .old_kernel = true },
	{ I915("small-bar"), .vram = VRAM, .visible_vram = SMALL_BAR },
#ifdef HAVE_XE
	{ XE("integrated") },
	{ XE("discrete"), .vram = VRAM, .visible_vram = VRAM },
	{ XE("small-bar"), .vram = VRAM, .visible_vram = SMALL_BAR },
#endif
#ifdef MOCK_HAS_BOARDS
	{ BOARD("v3d", mock_v3d_ioctl) },
	{ BOARD("panfrost", mock_panfrost_ioctl) },
#endif
	{ .name = "arm64", CACHED_HEAPS(MOCK_ARM64) },
	{ .name = "armhf", CACHED_HEAPS(MOCK_ARMHF) },
	{ .name = "vc4", DISPLAY("vc4") },
	{ .name = "vc4-iommu", DISPLAY("vc4"), .has_iommu = true },
	{ .name = "vkms", DISPLAY("vkms") },
	{ .name = "unknown-display",
	  DISPLAY("a-driver-whose-name-is-longer-than-any-that-we-know") },
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static const struct mock_gpu *_Atomic plugged;
static bool is_in_guest;
/* Indexed by handle - 1; a size of 0 marks a free slot. Closing the node frees none. */
static struct mock_object objects[MAX_HANDLES];
static _Thread_local struct mock_object last_object;

static const struct mock_gpu *find_gpu(const char *name)
{
	for (size_t i = 0; i < sizeof(gpus) / sizeof(gpus[0]); i++) {
		if (strcmp(gpus[i].name, name) == 0)
			return &gpus[i];
	}
	fprintf(stderr, "mock: there is no GPU called %s\n", name);
	_exit(EXIT_FAILURE);
}

void mock_plug(const char *name)
{
	plugged = name ? find_gpu(name) : NULL;
	if (name && plugged->heaps)
		mock_set_heaps(plugged->heaps);
}

const struct mock_gpu *mock_device_at(const char *path)
{
	const struct mock_gpu *gpu = plugged;

	if (!gpu)
		return NULL;
	if (strcmp(path, gpu->is_display ? MOCK_CARD : MOCK_NODE) == 0)
		return gpu;
	return gpu->display && strcmp(path, MOCK_CARD) == 0 ? find_gpu(gpu->display) : NULL;
}

const struct mock_gpu *mock_gpu(void)
{
	return plugged;
}

bool mock_is_in_guest(void)
{
	return is_in_guest;
}

const struct mock_object *mock_last_object(void)
{
	return &last_object;
}

size_t mock_open_handles(void)
{
	size_t count = 0;

	pthread_mutex_lock(&lock);
	for (size_t i = 0; i < MAX_HANDLES; i++)
		count += objects[i].size != 0;
	pthread_mutex_unlock(&lock);
	return count;
}

__attribute__((constructor)) static void plug_from_environment(void)
{
	is_in_guest = getenv("GEMBUF_MOCK_IN_GUEST") != NULL;
	mock_plug(getenv("GEMBUF_MOCK"));
}

__attribute__((destructor)) void mock_fail_on_leaks(void)
{
	if (mock_open_handles() == 0)
		return;
	fprintf(stderr, "mock: %zu GEM handles leaked\n", mock_open_handles());
	fflush(NULL);
	_exit(EXIT_FAILURE);
}

int mock_object_add(const struct mock_object *object, uint32_t *out_handle)
{
	for (uint32_t i = 0; i < MAX_HANDLES; i++) {
		if (objects[i].size == 0) {
			objects[i] = *object;
			*out_handle = i + 1;
			return 0;
		}
	}
	return -ENOSPC;
}

struct mock_object *mock_object_find(uint32_t handle)
{
	if (handle == 0 || handle > MAX_HANDLES || objects[handle - 1].size == 0)
		return NULL;
	return &objects[handle - 1];
}

static void copy_field(char *field, __kernel_size_t *length, const char *value)
{
	size_t full_length = strlen(value);

	if (field)
		memcpy(field, value, *length < full_length ? *length : full_length);
	*length = full_length;
}

static int get_version(const struct mock_gpu *gpu, struct drm_version *version)
{
	copy_field(version->name, &version->name_len, gpu->driver);
	copy_field(version->date, &version->date_len, "0");
	copy_field(version->desc, &version->desc_len, "mock");
	return 0;
}

static int get_capability(struct drm_get_cap *capability)
{
	capability->value = capability->capability == DRM_CAP_PRIME ? DRM_PRIME_CAP_EXPORT : 0;
	return 0;
}

/* The pages come into being here, so a second export would not share them. */
static int export_handle(const struct mock_gpu *gpu, struct drm_prime_handle *prime)
{
	const struct mock_object *object = mock_object_find(prime->handle);
	/* Most drivers leave the export to the DRM core. */
	const char *exporter = gpu->ioctl == mock_i915_ioctl ? "i915" : "drm";
	int fd;

	if (prime->flags & ~(uint32_t)(DRM_CLOEXEC | DRM_RDWR))
		return -EINVAL;
	if (!object)
		return -ENOENT;
	if (object->private_to_vm)
		return -EPERM;
	fd = mock_dmabuf_create(object, exporter, object->snooped ? MOCK_COHERENT : gpu->coherence,
				prime->flags);
	if (fd < 0)
		return fd;
	prime->fd = fd;
	return 0;
}

static int close_handle(const struct drm_gem_close *request)
{
	struct mock_object *object = mock_object_find(request->handle);

	if (!object)
		return -EINVAL;
	last_object = *object;
	object->size = 0;
	return 0;
}

static int dispatch(const struct mock_gpu *gpu, unsigned long request, void *argument)
{
	switch (request) {
	case DRM_IOCTL_VERSION:
		return get_version(gpu, argument);
	case DRM_IOCTL_GET_CAP:
		return get_capability(argument);
	case DRM_IOCTL_PRIME_HANDLE_TO_FD:
		return export_handle(gpu, argument);
	case DRM_IOCTL_GEM_CLOSE:
		return close_handle(argument);
	case DRM_IOCTL_SYNCOBJ_CREATE:
		return -EOPNOTSUPP;
	case DRM_IOCTL_AUTH_MAGIC:
	case DRM_IOCTL_DROP_MASTER:
	case DRM_IOCTL_MODE_CREATE_DUMB:
		/* Not on a render node. */
		return gpu->is_display ? gpu->ioctl(gpu, request, argument) : -EACCES;
	default:
		return gpu->ioctl(gpu, request, argument);
	}
}

int mock_node_ioctl(const char *path, unsigned long request, void *argument)
{
	const struct mock_gpu *gpu = mock_device_at(path);
	int result;

	pthread_mutex_lock(&lock);
	result = gpu ? dispatch(gpu, request, argument) : -ENODEV;
	pthread_mutex_unlock(&lock);
	return result;
}
