/* SPDX-License-Identifier: MIT */
/* A mock that accepted everything would prove nothing: it refuses what the kernel refuses. */
#include <amdgpu_drm.h>
#include <fcntl.h>
#include <i915_drm.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
#include <xf86drm.h>
#ifdef HAVE_XE
#include <drm/xe_drm.h>
#endif

#include "rig.h"
#include "util/util.h"

#define SIZE ((size_t)MOCK_VRAM_PAGE)

static int open_node(const char *gpu)
{
	plug_gpu(gpu);
	return keep_fd(open(MOCK_NODE, O_RDWR | O_CLOEXEC));
}

/* Closes the handle. Returns a dma-buf that belongs to the test, or a negative errno. */
static int export(int node, uint32_t handle, uint32_t flags)
{
	int fd = -1;
	const int result = drmPrimeHandleToFD(node, handle, flags, &fd) < 0 ? -errno : keep_fd(fd);

	expect_eq(drmCloseBufferHandle(node, handle), 0);
	return result;
}

/* 0 if the CPU can write to the dma-buf, -EFAULT if that would kill us, or mmap's error. */
static int try_to_write(int dmabuf)
{
	void *map = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, dmabuf, 0);
	int result;

	if (map == MAP_FAILED)
		return -errno;
	result = read(keep_fd(open("/dev/zero", O_RDONLY | O_CLOEXEC)), map, 1) < 0 ? -errno : 0;
	munmap(map, SIZE);
	return result;
}

static int amdgpu_create(int node, uint64_t size, uint64_t domains, uint64_t flags)
{
	union drm_amdgpu_gem_create create = {
		.in = { .bo_size = size, .domains = domains, .domain_flags = flags },
	};
	const int result = gb_ioctl(node, DRM_IOCTL_AMDGPU_GEM_CREATE, &create);

	return result < 0 ? result : export(node, create.out.handle, DRM_RDWR);
}

TEST(amdgpu_keeps_its_rules)
{
	const int node = open_node("amdgpu-discrete");
	const uint64_t gtt = AMDGPU_GEM_DOMAIN_GTT;
	const uint64_t vram = AMDGPU_GEM_DOMAIN_VRAM;

	expect_eq(amdgpu_create(node, SIZE, gtt, AMDGPU_GEM_CREATE_VM_ALWAYS_VALID), -EPERM);
	expect_eq(amdgpu_create(node, SIZE, vram, AMDGPU_GEM_CREATE_VRAM_CONTIGUOUS), -EINVAL);
	expect_eq(amdgpu_create(node, SIZE, 1U << 20, 0), -EINVAL);
	expect_eq(amdgpu_create(node, MOCK_SYSTEM_MEMORY, gtt, 0), -ENOMEM);
	expect_eq(try_to_write(amdgpu_create(node, SIZE, vram, AMDGPU_GEM_CREATE_NO_CPU_ACCESS)),
		  -EPERM);
	expect_eq(try_to_write(amdgpu_create(node, SIZE, vram, 0)), 0);
	expect(map_descriptor(amdgpu_create(node, SIZE, vram, 0), SIZE)[0] != 0);
}

/* Each letter of `regions` is one: s for system, l for local. */
static int i915_create(int node, const char *regions, uint32_t flags)
{
	struct drm_i915_gem_memory_class_instance list[2] = { 0 };
	struct drm_i915_gem_create_ext_memory_regions extension = { .regions = (uintptr_t)list };
	struct drm_i915_gem_create_ext create = {
		.size = SIZE,
		.flags = flags,
		.extensions = (uintptr_t)&extension,
	};
	int result;

	for (; *regions; regions++)
		list[extension.num_regions++].memory_class = *regions == 'l' ?
								     I915_MEMORY_CLASS_DEVICE :
								     I915_MEMORY_CLASS_SYSTEM;
	result = gb_ioctl(node, DRM_IOCTL_I915_GEM_CREATE_EXT, &create);
	return result < 0 ? result : export(node, create.handle, DRM_RDWR);
}

TEST(i915_checks_its_regions)
{
	const uint32_t visible = I915_GEM_CREATE_EXT_FLAG_NEEDS_CPU_ACCESS;
	const int node = open_node("i915-small-bar");

	expect_eq(i915_create(node, "", 0), -EINVAL);
	expect_eq(i915_create(node, "ll", 0), -EINVAL);
	expect_eq(i915_create(node, "l", visible), -EINVAL);
	expect_eq(i915_create(node, "s", visible), -EINVAL);
	expect_eq(try_to_write(i915_create(node, "l", 0)), -EFAULT);
	expect_eq(try_to_write(i915_create(node, "ls", visible)), 0);
	expect_eq(i915_create(open_node("i915-discrete-old"), "ls", visible), -EINVAL);
	expect_eq(i915_create(open_node("i915-llc"), "ls", 0), -EINVAL);
}

static uint32_t i915_create_plain(int node)
{
	struct drm_i915_gem_create create = { .size = SIZE };

	expect_eq(gb_ioctl(node, DRM_IOCTL_I915_GEM_CREATE, &create), 0);
	return create.handle;
}

static int ask_for_snooping(const char *gpu)
{
	const int node = open_node(gpu);
	struct drm_i915_gem_caching caching = { i915_create_plain(node), I915_CACHING_CACHED };
	const int result = gb_ioctl(node, DRM_IOCTL_I915_GEM_SET_CACHING, &caching);

	expect_eq(drmCloseBufferHandle(node, caching.handle), 0);
	return result;
}

TEST(i915_sets_caching_only_where_it_can)
{
	expect_eq(ask_for_snooping("i915-snooping"), 0);
	expect_eq(ask_for_snooping("i915-incoherent"), -ENODEV);
	expect_eq(ask_for_snooping("i915-discrete"), -ENODEV);
	expect_eq(ask_for_snooping("i915-meteor-lake"), -EOPNOTSUPP);
}

#ifdef HAVE_XE
enum {
	XE_SYSTEM = 1,
	XE_VRAM = 2
};
enum {
	XE_WB = DRM_XE_GEM_CPU_CACHING_WB,
	XE_WC = DRM_XE_GEM_CPU_CACHING_WC
};

static int xe_create_with(int node, struct drm_xe_gem_create create)
{
	const int result = gb_ioctl(node, DRM_IOCTL_XE_GEM_CREATE, &create);

	return result < 0 ? result : export(node, create.handle, DRM_RDWR);
}

static int xe_create(int node, uint32_t placement, uint16_t caching, uint32_t flags)
{
	return xe_create_with(node, (struct drm_xe_gem_create){ .size = SIZE,
								.placement = placement,
								.cpu_caching = caching,
								.flags = flags });
}

TEST(xe_keeps_its_rules)
{
	const uint32_t visible = DRM_XE_GEM_CREATE_FLAG_NEEDS_VISIBLE_VRAM;
	const int node = open_node("xe-small-bar");
	struct drm_xe_gem_create odd = { .size = SIZE / 2,
					 .placement = XE_VRAM,
					 .cpu_caching = XE_WC };

	expect_eq(xe_create(node, XE_SYSTEM, XE_WB, DRM_XE_GEM_CREATE_FLAG_SCANOUT), -EINVAL);
	expect_eq(xe_create(node, XE_VRAM, XE_WB, 0), -EINVAL);
	expect_eq(xe_create(node, XE_SYSTEM, 0, 0), -EINVAL);
	expect_eq(xe_create(node, 0, XE_WC, 0), -EINVAL);
	expect_eq(xe_create(node, XE_SYSTEM, XE_WC, visible), -EINVAL);
	expect_eq(try_to_write(xe_create(node, XE_VRAM, XE_WC, 0)), -EFAULT);
	expect_eq(try_to_write(xe_create(node, XE_VRAM, XE_WC, visible)), 0);
	expect_eq(xe_create_with(node, odd), -EINVAL);
	odd.size = SIZE;
	odd.vm_id = 1;
	expect_eq(xe_create_with(node, odd), -EPERM);
	expect_eq(xe_create(open_node("xe-integrated"), XE_VRAM, XE_WC, 0), -EINVAL);
}
#endif

TEST(handles_and_exports_keep_their_rules)
{
	const int node = open_node("i915-llc");
	const uint32_t handle = i915_create_plain(node);
	int fd;

	expect_eq(mock_open_handles(), 1);
	expect_eq(try_to_write(export(node, handle, 0)), -EACCES);
	expect(drmCloseBufferHandle(node, handle) < 0 && errno == EINVAL);
	expect(drmPrimeHandleToFD(node, handle, 0, &fd) < 0 && errno == ENOENT);
}

TEST(a_leaked_handle_fails_the_program)
{
	const int node = open_node("i915-llc");
	const uint32_t handle = i915_create_plain(node);
	const int output = keep_fd(memfd_create("output", MFD_CLOEXEC));
	const pid_t child = fork();
	char text[256] = "";
	int status = 0;

	if (child == 0) {
		dup2(output, STDERR_FILENO);
		mock_fail_on_leaks();
		_exit(EXIT_SUCCESS);
	}
	expect_eq(drmCloseBufferHandle(node, handle), 0);
	expect_eq(waitpid(child, &status, 0), child);
	expect(WIFEXITED(status) && WEXITSTATUS(status) == EXIT_FAILURE);
	expect(pread(output, text, sizeof(text) - 1, 0) > 0);
	expect_words(text, "1", "leaked");
}
