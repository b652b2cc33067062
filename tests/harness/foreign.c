/* SPDX-License-Identifier: MIT */
/* Memory and fences that come from outside the library. */
#include "fixture.h"
#include "harness.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/dma-buf.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xf86drm.h>

/* From the kernel's vgem_drm.h, which libdrm does not install. */
struct vgem_attach {
	uint32_t handle;
	uint32_t flags;
	uint32_t out_fence;
	uint32_t pad;
};

struct vgem_signal {
	uint32_t fence;
	uint32_t flags;
};

#define VGEM_FENCE_WRITE 0x1
#define VGEM_ATTACH DRM_IOWR(DRM_COMMAND_BASE + 1, struct vgem_attach)
#define VGEM_SIGNAL DRM_IOW(DRM_COMMAND_BASE + 2, struct vgem_signal)

struct mapping {
	void *address;
	size_t size;
};

static int vgem = -1;

/* Found through sysfs, so that no real GPU's primary node is opened. */
__attribute__((constructor)) static void open_vgem(void)
{
	char path[64];
	glob_t found;

	if (glob("/sys/devices/*/vgem/drm/card*", 0, NULL, &found) != 0)
		return;
	snprintf(path, sizeof(path), "/dev/dri%s", strrchr(found.gl_pathv[0], '/'));
	globfree(&found);
	vgem = open(path, O_RDWR | O_CLOEXEC);
	if (vgem >= 0)
		drmDropMaster(vgem);
}

/* Where tests/mock is loaded, another party is a device, which does not see the CPU's cache. */
static void play_device(bool playing)
{
	void (*tell_mock)(bool playing) = dlsym(RTLD_DEFAULT, "mock_play_device");

	if (tell_mock)
		tell_mock(playing);
}

bool have_vgem(void)
{
	return vgem >= 0;
}

int need_vgem(void)
{
	if (!have_vgem())
		test_skip("no vgem device");
	return vgem;
}

void need_foreign_imports(void)
{
	if (gpu_imports_only_its_own())
		test_skip("the GPU imports only its own memory");
}

int open_memfd(size_t size)
{
	const int fd = memfd_create("test", MFD_CLOEXEC | MFD_ALLOW_SEALING);

	expect(fd >= 0);
	expect_eq(ftruncate(fd, (off_t)size), 0);
	expect_eq(fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK), 0);
	return fd;
}

int make_memfd(size_t size)
{
	return keep_fd(open_memfd(size));
}

static int create_dmabuf(size_t size, uint32_t *out_handle)
{
	struct drm_mode_create_dumb create = {
		.width = 1024,
		.height = (uint32_t)((size + 4095) / 4096),
		.bpp = 32,
	};
	int fd = -1;

	expect_eq(drmIoctl(vgem, DRM_IOCTL_MODE_CREATE_DUMB, &create), 0);
	expect_eq(drmPrimeHandleToFD(vgem, create.handle, DRM_CLOEXEC | DRM_RDWR, &fd), 0);
	*out_handle = create.handle;
	return fd;
}

int open_dmabuf(size_t size)
{
	uint32_t handle = 0;

	need_vgem();
	if (gpu_imports_only_its_own())
		return fixture_export(size);

	const int fd = create_dmabuf(size, &handle);

	expect_eq(drmCloseBufferHandle(vgem, handle), 0);
	return fd;
}

int make_dmabuf(size_t size)
{
	return keep_fd(open_dmabuf(size));
}

int make_foreign_memory(size_t size)
{
	return have_vgem() ? make_dmabuf(size) : make_memfd(size);
}

static void release_mapping(void *object)
{
	const struct mapping *mapping = object;

	munmap(mapping->address, mapping->size);
}

uint8_t *map_descriptor(int fd, size_t size)
{
	struct mapping *mapping = test_alloc(sizeof(*mapping));

	play_device(true);
	mapping->address = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	play_device(false);
	mapping->size = size;
	expect(mapping->address != MAP_FAILED);
	test_defer(release_mapping, mapping);
	return mapping->address;
}

/* Closes the handle. */
static void attach_fence(struct fence *fence, int dmabuf, uint32_t handle, uint32_t access)
{
	struct vgem_attach attach = {
		.handle = handle,
		.flags = access & GEMBUF_ACCESS_WRITE ? VGEM_FENCE_WRITE : 0,
	};
	struct dma_buf_export_sync_file export = { .flags = DMA_BUF_SYNC_RW };
	int exported;

	expect_eq(drmIoctl(vgem, VGEM_ATTACH, &attach), 0);
	play_device(true);
	exported = drmIoctl(dmabuf, DMA_BUF_IOCTL_EXPORT_SYNC_FILE, &export);
	play_device(false);
	expect_eq(exported, 0);
	expect_eq(drmCloseBufferHandle(vgem, handle), 0);
	*fence = (struct fence){ .fd = export.fd, .vgem_fence = attach.out_fence };
}

void fence_open_eventfd(struct fence *fence)
{
	*fence = (struct fence){ .fd = eventfd(0, EFD_CLOEXEC) };
	expect(fence->fd >= 0);
}

void fence_open(struct fence *fence)
{
	uint32_t handle = 0;

	if (!have_vgem()) {
		fence_open_eventfd(fence);
		return;
	}

	const int carrier = create_dmabuf(1, &handle);

	attach_fence(fence, carrier, handle, GEMBUF_ACCESS_WRITE);
	close(carrier);
}

void fence_open_implicit(struct fence *fence, int dmabuf, uint32_t access)
{
	uint32_t handle = 0;

	need_vgem();
	expect_eq(drmPrimeFDToHandle(vgem, dmabuf, &handle), 0);
	attach_fence(fence, dmabuf, handle, access);
}

void fence_signal(struct fence *fence)
{
	struct vgem_signal request = { .fence = fence->vgem_fence };

	if (fence->signalled)
		return;
	fence->signalled = true;
	if (!fence->vgem_fence)
		expect_eq(eventfd_write(fence->fd, 1), 0);
	else if (drmIoctl(vgem, VGEM_SIGNAL, &request) < 0)
		expect_eq(errno, ETIMEDOUT);
}

void fence_close(struct fence *fence)
{
	fence_signal(fence);
	expect_eq(close(fence->fd), 0);
	fence->fd = -1;
}

static void release_fence(void *fence)
{
	fence_close(fence);
}

static struct fence *keep_fence(void (*open_fence)(struct fence *fence))
{
	struct fence *fence = test_alloc(sizeof(*fence));

	open_fence(fence);
	test_defer(release_fence, fence);
	return fence;
}

struct fence *make_fence(void)
{
	return keep_fence(fence_open);
}

struct fence *make_eventfd_fence(void)
{
	return keep_fence(fence_open_eventfd);
}

struct fence *make_implicit_fence(int dmabuf, uint32_t access)
{
	struct fence *fence = test_alloc(sizeof(*fence));

	fence_open_implicit(fence, dmabuf, access);
	test_defer(release_fence, fence);
	return fence;
}
