/* SPDX-License-Identifier: MIT */
/*
 * libgembuf: WebGPU's buffer model on GEM, dma-buf, Vulkan and io_uring.
 *
 * Errors. Every int result is 0 or a negative errno unless it says otherwise,
 * and gembuf_last_error() gives the cause. A failed call changes nothing, its
 * out-parameters included, unless the device is lost in the middle of it.
 *
 *   -ENODEV      the device is lost or destroyed
 *   -ERANGE      a bad mapped range, or a bad range of the caller's own data
 *   -EINVAL      a rule is broken: usage, mode, alignment, bounds of the buffer,
 *                a destroyed buffer, another device's object, a NULL argument
 *   -EBUSY       the buffer is mapped or has a map pending
 *   -ECANCELED   a pending request was ended by unmap or destroy
 *   -ENOMEM, -EMFILE   out of memory or descriptors; the device stays usable
 *   -EAGAIN      it cannot be done until a fence signals; gembuf_buffer_on_idle()
 *                says when to try again
 *   -ETIME       a wait timed out
 *   -EIO         a fence that the work waited for signalled an error, the
 *                kernel refused cache maintenance, or an imported file was cut
 *                short; the buffer's next map, access or on_idle says so once
 *   -EOPNOTSUPP  this system cannot do it
 *
 * Where several of the first four apply, the earlier one is returned. Any call
 * can give -ENODEV, -EINVAL for a NULL argument, -ENOMEM or -EMFILE; each call
 * lists its other errors. What else the kernel refuses comes with its own errno.
 * Getters give 0 or NULL for a NULL object, and work on a lost device.
 *
 * Blocking. Only calls with a timeout wait for a fence from outside. Others may
 * wait for the device's own work where they say so; that work always ends. A
 * call that submits waits when 64 submissions are unfinished. Timeouts are in
 * nanoseconds: 0 only looks, a negative one waits for ever.
 *
 * Ownership. Descriptors passed in are borrowed; those returned through out_fd
 * belong to the caller and are close-on-exec. Returned strings belong to the
 * library and live as long as their object.
 *
 * Threads. Any thread may make any call on an object to which it holds a
 * reference; only options need the caller's own locking. A child process must
 * not use the objects that it inherits from fork().
 */
#ifndef GEMBUF_H
#define GEMBUF_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The version of this header; gembuf_get_version() gives the library's. Since 0.2. */
#define GEMBUF_VERSION_MAJOR 0
#define GEMBUF_VERSION_MINOR 2
#define GEMBUF_VERSION_MICRO 0

/* Whether this header has that version or a later one; works in #if too. Since 0.2. */
#define GEMBUF_CHECK_VERSION(major, minor, micro)                           \
	(GEMBUF_VERSION_MAJOR != (major) ? GEMBUF_VERSION_MAJOR > (major) : \
	 GEMBUF_VERSION_MINOR != (minor) ? GEMBUF_VERSION_MINOR > (minor) : \
					   GEMBUF_VERSION_MICRO >= (micro))

struct gembuf_device;
struct gembuf_device_options;
struct gembuf_queue;
struct gembuf_buffer;
struct gembuf_timeline;
struct gembuf_pool;

/* "Size omitted": what remains after the offset, or 0 if it is past the end. */
#define GEMBUF_WHOLE_SIZE UINT64_MAX

/* WebGPU's values. */
enum gembuf_usage {
	GEMBUF_USAGE_MAP_READ = 0x001,
	GEMBUF_USAGE_MAP_WRITE = 0x002,
	GEMBUF_USAGE_COPY_SRC = 0x004,
	GEMBUF_USAGE_COPY_DST = 0x008,
	GEMBUF_USAGE_INDEX = 0x010,
	GEMBUF_USAGE_VERTEX = 0x020,
	GEMBUF_USAGE_UNIFORM = 0x040,
	GEMBUF_USAGE_STORAGE = 0x080,
	GEMBUF_USAGE_INDIRECT = 0x100,
	GEMBUF_USAGE_QUERY_RESOLVE = 0x200,
};

enum gembuf_buffer_flag {
	/* Starts with a WRITE mapping of the whole buffer, whatever its usage. */
	GEMBUF_BUFFER_MAPPED_AT_CREATION = 0x1,
	/* Has a kernel object to itself and can be exported. As with an imported
	 * buffer, MAP_READ and MAP_WRITE may then be combined with any usage. */
	GEMBUF_BUFFER_SHARED = 0x2,
	/* Shared or imported only: neither reads nor adds the dma-buf's implicit fences. */
	GEMBUF_BUFFER_EXPLICIT_SYNC = 0x4,
	/* Shared only: a display controller can show it. On a virtual GPU the buffer
	 * must come from gembuf_buffer_create_frame(). */
	GEMBUF_BUFFER_SCANOUT = 0x8,
	/* Shared only: physically contiguous, for devices without an IOMMU. */
	GEMBUF_BUFFER_CONTIGUOUS = 0x10,
};

enum gembuf_map_mode {
	GEMBUF_MAP_READ = 0x1,
	GEMBUF_MAP_WRITE = 0x2,
};

enum gembuf_map_state {
	GEMBUF_UNMAPPED,
	GEMBUF_MAP_PENDING,
	GEMBUF_MAPPED,
};

/*
 * What the other party does with a buffer, as in the dma-buf sync_file ioctls. A
 * reader conflicts with our writes, a writer with everything. Both = WRITE.
 */
enum gembuf_access {
	GEMBUF_ACCESS_READ = 0x1,
	GEMBUF_ACCESS_WRITE = 0x2,
};

/*
 * Runs exactly once per accepted request, with no library lock held, and only
 * inside dispatch or the device's teardown. It may call back into the library;
 * a request made there reports in a later dispatch. A cancelled request reports
 * too, so this is the place to free user_data.
 */
typedef void (*gembuf_callback)(int status, void *user_data);

/*
 * Tells why this thread's last call failed. The message gives the rule, with the
 * offending numbers. In a callback it explains a negative status. Never NULL; the
 * next failure on this thread overwrites it.
 */
const char *gembuf_last_error(void);

/* Gives the version of the library that is running. It has the form "0.2.0". */
const char *gembuf_get_version(void);

/* ---- Options ---------------------------------------------------------------
 *
 * What the options leave open comes from the environment variable named beside
 * each setter, and is otherwise chosen automatically. Setters copy their
 * arguments and never block.
 */

enum gembuf_part {
	GEMBUF_PART_ALLOCATOR, /* GEMBUF_ALLOCATOR: where pages come from */
	GEMBUF_PART_ENGINE, /* GEMBUF_ENGINE: who moves bytes */
	GEMBUF_PART_WAITER, /* GEMBUF_WAITER: how fences are awaited */
};

enum gembuf_log_level {
	GEMBUF_LOG_ERROR,
	GEMBUF_LOG_WARNING,
	GEMBUF_LOG_INFO,
};

/*
 * The message is one line of printable ASCII, valid during the call. This may
 * run on any thread with a library lock held, so it must not call the library.
 */
typedef void (*gembuf_log_callback)(enum gembuf_log_level level, const char *message,
				    void *user_data);

/* Names the parts in this build, in order of preference. NULL past the last. */
const char *gembuf_get_part_name(enum gembuf_part part, size_t index);

/*
 * Makes options that leave everything open. The caller frees them, at any time
 * after gembuf_device_create().
 */
int gembuf_device_options_create(struct gembuf_device_options **out);

/* Frees the options. NULL is fine. */
void gembuf_device_options_free(struct gembuf_device_options *options);

/*
 * Asks for a part by name. Case and surrounding blanks are ignored. NULL or an
 * empty name leaves it open.
 * -EINVAL: an unknown name.
 */
int gembuf_device_options_set_part(struct gembuf_device_options *options, enum gembuf_part part,
				   const char *name);

/*
 * Names the DRM device by a path (GEMBUF_NODE). The library allocates from it, and
 * prefers it for copies and syncobjs. Either of its nodes will do. NULL leaves it
 * open.
 * -EINVAL: no DRM node.
 */
int gembuf_device_options_set_node(struct gembuf_device_options *options, const char *path);

/*
 * Names the DRM device by a descriptor, as gembuf_device_options_set_node() does
 * by a path. The options keep a duplicate until they are freed.
 *
 * A device opens the node anew if it may. If not, as under logind or seatd, it
 * works through a duplicate of its own (since 0.2), and leaves the caller's GEM
 * handles and master as they are. A duplicate keeps the open file alive, so drop
 * master before closing drm_fd if another process is to take it.
 *
 * -EINVAL: no DRM node. -EMFILE.
 */
int gembuf_device_options_set_node_fd(struct gembuf_device_options *options, int drm_fd);

/*
 * Names the heap of the dma-heap allocator (GEMBUF_HEAP). It is a name in
 * /dev/dma_heap or "cma" for whichever name the CMA heap has.
 * -EINVAL: over 63 bytes, or a path.
 */
int gembuf_device_options_set_heap(struct gembuf_device_options *options, const char *name);

/*
 * Allows or forbids direct writes by the CPU (GEMBUF_DIRECT). 0 sends every write,
 * copy and clear through the engine. Default 1.
 */
int gembuf_device_options_set_direct(struct gembuf_device_options *options, int enabled);

/*
 * Makes the device behave as on a discrete GPU, for testing (GEMBUF_DISCRETE).
 * With 1, nothing is written directly, and the CPU never touches a private buffer
 * without a map usage.
 */
int gembuf_device_options_set_discrete(struct gembuf_device_options *options, int enabled);

/*
 * Caps the threads that work on one copy by the CPU (GEMBUF_COPY_THREADS). By
 * default a second thread shares copies and clears of 3 MiB or more between
 * buffers, on another CPU of the calling thread's affinity mask. It starts with the
 * first such copy, and never touches the caller's own memory. It helps with more
 * than 64 MiB only if that leaves a CPU free. 1 forbids it, and 0 leaves the cap
 * open. This version uses no more than 2. Since 0.2.
 */
int gembuf_device_options_set_copy_threads(struct gembuf_device_options *options,
					   unsigned int count);

/* Caps staging memory. Default 64 MiB. -EINVAL: under 64 KiB. */
int gembuf_device_options_set_staging_budget(struct gembuf_device_options *options, uint64_t bytes);

/*
 * Caps the work that is parked behind fences, with its bookkeeping. One buffer may
 * take half. Default 256 MiB.
 */
int gembuf_device_options_set_parking_budget(struct gembuf_device_options *options, uint64_t bytes);

/*
 * Sends the log to a callback. Without one the library says nothing. user_data
 * must outlive the device.
 */
int gembuf_device_options_set_log(struct gembuf_device_options *options,
				  gembuf_log_callback callback, void *user_data);

/* ---- Device ---------------------------------------------------------------- */

/*
 * Creates a device. It chooses the parts and proves that they move bytes together,
 * which blocks while the Vulkan drivers load, and for 30 seconds if a GPU does not
 * answer. options may be NULL. The caller owns one reference.
 * -EINVAL: a bad environment variable.
 * -EOPNOTSUPP: a part that was asked for by name cannot work; there is never a
 * silent fallback.
 */
int gembuf_device_create(const struct gembuf_device_options *options, struct gembuf_device **out);

/* Takes a reference to the device. Returns its argument. */
struct gembuf_device *gembuf_device_ref(struct gembuf_device *device);

/*
 * Drops a reference to the device. Each buffer and timeline holds a reference.
 * Whichever unref drops the last one destroys the device, with the waits and
 * callbacks of that. NULL is fine.
 */
void gembuf_device_unref(struct gembuf_device *device);

/*
 * Ends all work on the device. Waits for work that was submitted and is behind no
 * fence, drops the rest, signals every promised point and runs every pending
 * callback with -ENODEV, even one behind a fence that never signals. Handles stay
 * valid, and mappings until they are unmapped.
 */
void gembuf_device_destroy(struct gembuf_device *device);

/* Gives the device's queue. It is part of the device and lives as long. */
struct gembuf_queue *gembuf_device_get_queue(struct gembuf_device *device);

/* Gives the size of the largest buffer that the device allows, in bytes. */
uint64_t gembuf_device_get_max_buffer_size(const struct gembuf_device *device);

/* Names the allocator in use. The name is one of gembuf_get_part_name(). */
const char *gembuf_device_get_allocator_name(const struct gembuf_device *device);

/* Names the engine in use. The name is one of gembuf_get_part_name(). */
const char *gembuf_device_get_engine_name(const struct gembuf_device *device);

/* Names the waiter in use. The name is one of gembuf_get_part_name(). */
const char *gembuf_device_get_waiter_name(const struct gembuf_device *device);

enum gembuf_info {
	GEMBUF_INFO_NODE, /* the node that allocates */
	GEMBUF_INFO_DRIVER, /* its kernel driver */
	GEMBUF_INFO_GPU, /* the Vulkan device that copies */
	GEMBUF_INFO_SYNCOBJ_NODE, /* the node that holds timelines */
	GEMBUF_INFO_PRIVATE_MEMORY, /* what holds private buffers, if not the allocator; since 0.2 */
};

/*
 * Names a node, driver or GPU that the device uses. Printable ASCII, or NULL where
 * the device has no such thing.
 */
const char *gembuf_device_get_info(const struct gembuf_device *device, enum gembuf_info info);

/* Tells why the named part is not in use. NULL if it is, or if the name is unknown. */
const char *gembuf_device_get_passed_over(const struct gembuf_device *device, enum gembuf_part part,
					  const char *name);

/* Tells why GPUs were rejected on the way to the choice, one each. NULL past the last. */
const char *gembuf_device_get_rejection(const struct gembuf_device *device, size_t index);

enum gembuf_limit {
	GEMBUF_LIMIT_BUFFER_SIZE, /* bytes; past it -EINVAL */
	GEMBUF_LIMIT_STAGING, /* bytes; at it a write waits for our own work */
	GEMBUF_LIMIT_PARKING, /* bytes; past it -EAGAIN */
	/* Pending callbacks and points of one object, one pool, or the queue; past it -EAGAIN. */
	GEMBUF_LIMIT_REQUESTS,
	GEMBUF_LIMIT_RANGES, /* ranges of one mapping; past it -ENOMEM */
};

/* Gives one of the device's limits. 0 for an unknown one. */
uint64_t gembuf_device_get_limit(const struct gembuf_device *device, enum gembuf_limit limit);

enum gembuf_stat {
	/* Totals since the device was created. */
	GEMBUF_STAT_BYTES_DIRECT, /* written by one CPU copy into the buffer */
	GEMBUF_STAT_BYTES_STAGED, /* written through staging memory and the engine */
	GEMBUF_STAT_BYTES_COPIED, /* moved between buffers, or into private ranges */
	GEMBUF_STAT_SUBMISSIONS,
	GEMBUF_STAT_BARRIERS, /* between commands of one submission */
	GEMBUF_STAT_SYNCOBJ_COMPLETIONS, /* submissions reported by a syncobj point */
	GEMBUF_STAT_WAITER_WAKEUPS, /* events that io_uring or epoll delivered */
	/* Present values. */
	GEMBUF_STAT_MEMORY_HELD, /* bytes allocated: buffers, warm slabs and staging */
	GEMBUF_STAT_STAGING_HELD,
	GEMBUF_STAT_BYTES_PARKED,
};

/*
 * Gives one of the device's statistics. 0 for an unknown one. Works on a destroyed
 * device too.
 */
uint64_t gembuf_device_get_stat(struct gembuf_device *device, enum gembuf_stat stat);

/*
 * Returns the descriptor for the event loop. It is readable when dispatch has
 * something to do and quiet otherwise. The device owns it until its last reference
 * goes; only poll it. A lost device still has it, and it is readable until
 * dispatch gives -ENODEV.
 */
int gembuf_device_get_fd(struct gembuf_device *device);

/*
 * Submits, and runs the callbacks that are due. Waits up to the timeout for the
 * first. Returns how many ran (0 on a timeout). On a lost device it runs the
 * remaining callbacks first and gives -ENODEV after that.
 */
int gembuf_device_dispatch(struct gembuf_device *device, int64_t timeout_ns);

/* ---- Buffers --------------------------------------------------------------- */

/*
 * Creates a buffer of zeros, of any size from 0. usage is made of enum
 * gembuf_usage, and flags of enum gembuf_buffer_flag. The caller owns one
 * reference. May wait for our own work while destroyed buffers still hold much
 * memory.
 * -ERANGE: mapped at creation, and size is no multiple of 4.
 * -EINVAL: usage is 0 or unknown; MAP_READ beside anything but COPY_DST, or
 * MAP_WRITE beside anything but COPY_SRC, unless shared; size over the maximum; an
 * unknown flag, or one that needs SHARED.
 * -EOPNOTSUPP: the allocator cannot honour SCANOUT or CONTIGUOUS, or the size fits
 * none of the GPU's heaps.
 * -EMFILE: also when the Vulkan driver allows no more allocations.
 */
int gembuf_buffer_create(struct gembuf_device *device, uint64_t size, uint32_t usage,
			 uint32_t flags, struct gembuf_buffer **out);

/* Takes a reference to the buffer. Returns its argument. */
struct gembuf_buffer *gembuf_buffer_ref(struct gembuf_buffer *buffer);

/* Drops a reference to the buffer. The last one destroys it. NULL is fine. */
void gembuf_buffer_unref(struct gembuf_buffer *buffer);

/*
 * Unmaps, and frees the storage once queued work is done. It may submit that
 * work, and waits no more than a submit does.
 * Parked work is dropped unless another buffer or process could see its result.
 * The handle stays valid, and may be destroyed again.
 */
void gembuf_buffer_destroy(struct gembuf_buffer *buffer);

/*
 * Gives up on the other party, then destroys the buffer. Its foreign fences are
 * no longer awaited, the parked operations that read or write it are dropped
 * whole, its promised points signal, and whatever waited behind them goes on.
 * Other imports of the same object keep their own fences and work. Never waits
 * for a stranger. Returns how many operations were dropped, so that a compositor
 * knows to repaint; 0 for a destroyed buffer, whose work it no longer reaches.
 * -ENODEV: the buffer is destroyed all the same. Since 0.2.
 */
int gembuf_buffer_abandon(struct gembuf_buffer *buffer);

/* Gives the buffer's size in bytes. */
uint64_t gembuf_buffer_get_size(const struct gembuf_buffer *buffer);

/* Gives the usage that the buffer was made with. It is made of enum gembuf_usage. */
uint32_t gembuf_buffer_get_usage(const struct gembuf_buffer *buffer);

/* Tells whether the buffer is unmapped, has a map pending, or is mapped. */
enum gembuf_map_state gembuf_buffer_get_map_state(const struct gembuf_buffer *buffer);

/*
 * Tells whether the CPU is known to read the buffer's own pages at full speed.
 * Returns 1, or 0 for memory that is write-combined or cannot be mapped, for an
 * imported dma-buf, whose caching the kernel does not tell, and for a destroyed
 * buffer. Such memory is better copied than read in place. Since 0.2.
 */
int gembuf_buffer_is_cached(const struct gembuf_buffer *buffer);

/*
 * Asks for a mapping, as WebGPU's mapAsync does. mode is one of enum
 * gembuf_map_mode. Submits what the buffer still has queued. The state is PENDING
 * until the callback is about to run; its status is 0, -ECANCELED, -EIO or
 * -ENODEV, and only 0 leaves the buffer mapped. A refused request has no callback.
 * GEMBUF_WHOLE_SIZE reaches the last byte of a shared, imported or wrapped buffer
 * of any size, here and in the mapping's ranges.
 * -EINVAL: mode is not exactly READ or WRITE, or lacks its usage; offset is no
 * multiple of 8, or size of 4; the range leaves the buffer.
 * -EBUSY: not unmapped.
 * -EAGAIN: too many pending requests.
 */
int gembuf_buffer_map_async(struct gembuf_buffer *buffer, uint32_t mode, uint64_t offset,
			    uint64_t size, gembuf_callback callback, void *user_data);

/*
 * Maps the buffer, and blocks until it is mapped. It has the rules of
 * gembuf_buffer_map_async(), but runs no callbacks: the callback's statuses are
 * its results. After -ETIME the buffer is unmapped.
 */
int gembuf_buffer_map(struct gembuf_buffer *buffer, uint32_t mode, uint64_t offset, uint64_t size,
		      int64_t timeout_ns);

/*
 * Gives a pointer into the mapping, as WebGPU's getMappedRange does. Zero-copy in
 * a WRITE mapping. In a READ mapping it gives a private copy whose changes are
 * discarded at unmap. The offset counts from the buffer's start; GEMBUF_WHOLE_SIZE
 * reaches to the end of the mapping. The pointer is never NULL, is valid until
 * unmap, and is as aligned as the offset (up to 64 bytes) unless the buffer was
 * imported or wrapped at an odd place. Never waits.
 * -ERANGE: not mapped; offset is no multiple of 8, or size of 4; the range leaves
 * the mapping, or overlaps one handed out since the map.
 */
int gembuf_buffer_get_mapped_range(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size,
				   void **out);

/*
 * Gives a pointer at an offset from the start of the mapping. The rest is as in
 * gembuf_buffer_get_mapped_range().
 */
int gembuf_buffer_get_mapped_range_relative(struct gembuf_buffer *buffer, uint64_t offset,
					    uint64_t size, void **out);

/*
 * Gives a read-only pointer into the mapping, zero-copy in either mode. Const
 * ranges may overlap one another. The rest is as in
 * gembuf_buffer_get_mapped_range().
 */
int gembuf_buffer_get_const_mapped_range(struct gembuf_buffer *buffer, uint64_t offset,
					 uint64_t size, const void **out);

/*
 * Ends the mapping and its pointers, or ends a pending map with -ECANCELED. The
 * buffer can be mapped again at once. Always legal; never waits.
 */
void gembuf_buffer_unmap(struct gembuf_buffer *buffer);

/*
 * Reports when this buffer's work and fences so far are done. Submits, and does
 * not depend on what other buffers wait for. The status is 0, -EIO, -ENODEV, or
 * -ECANCELED if the buffer is destroyed first.
 * -EAGAIN: too many pending requests.
 */
int gembuf_buffer_on_idle(struct gembuf_buffer *buffer, gembuf_callback callback, void *user_data);

/* ---- Counted CPU access ----------------------------------------------------
 *
 * For shared, imported and wrapped buffers, in programs that map one buffer
 * several times, read and write at once, or keep the pointer.
 */

/*
 * Begins a counted access by the CPU. Waits for the earlier work and fences that
 * conflict with the access (one or both of enum gembuf_access), starts cache
 * maintenance, and gives the buffer's first byte. The address is the same for the
 * buffer's whole life. Accesses nest and never exclude each other, so none waits
 * for work that is parked behind another. Later operations, maps and requests that
 * conflict with an open access wait until it ends, as behind a fence; the others
 * go ahead. Destroy ends all accesses.
 * -EINVAL: a private buffer; READ without the usage MAP_READ, or WRITE without
 * MAP_WRITE.
 * -EBUSY: the buffer is not unmapped.
 * -ETIME. -ECANCELED: it was destroyed meanwhile.
 * -EIO: as for a map, and no access has begun. Since 0.2.
 */
int gembuf_buffer_begin_access(struct gembuf_buffer *buffer, uint32_t access, int64_t timeout_ns,
			       void **out);

/*
 * Ends one access that was begun with the same value, on a lost device too. Never
 * waits. -EINVAL: there is none. Since 0.2.
 */
int gembuf_buffer_end_access(struct gembuf_buffer *buffer, uint32_t access);

/* ---- Queue -----------------------------------------------------------------
 *
 * Operations take effect in call order on each buffer that they touch. The
 * caller's data may be reused as soon as a write returns. An operation may wait
 * for our own work: at the staging cap, for a long operation on the same buffer,
 * or on memory that the engine cannot reach. They all fail with:
 * -EINVAL: the target lacks COPY_DST, or the source COPY_SRC; an offset or size
 * is no multiple of 4; a range leaves its buffer; the source is the target.
 * -EBUSY: a buffer is not unmapped.
 * -EAGAIN: the work is behind a fence and the parking budget is spent.
 */

/*
 * Writes bytes to a buffer, as WebGPU's writeBuffer does.
 * -ERANGE: size is no multiple of 4.
 */
int gembuf_queue_write_buffer(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
			      uint64_t buffer_offset, const void *data, size_t size);

/*
 * Writes from a typed array, as WebGPU's writeBuffer does. length, data_offset and
 * count are in elements, and count may be GEMBUF_WHOLE_SIZE.
 * -ERANGE: they leave the data, or their size in bytes is no multiple of 4.
 * -EINVAL: element_size is 0.
 */
int gembuf_queue_write_elements(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
				uint64_t buffer_offset, const void *data, size_t element_size,
				size_t length, uint64_t data_offset, uint64_t count);

/*
 * Copies a range of one buffer to another. GEMBUF_WHOLE_SIZE is the rest of the
 * source. Between two imports of one object, ranges that overlap are -EINVAL.
 */
int gembuf_queue_copy_buffer(struct gembuf_queue *queue, struct gembuf_buffer *source,
			     uint64_t source_offset, struct gembuf_buffer *destination,
			     uint64_t destination_offset, uint64_t size);

/* Fills a range of a buffer with zeros. size may be GEMBUF_WHOLE_SIZE. */
int gembuf_queue_clear_buffer(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
			      uint64_t offset, uint64_t size);

/* Rows of bytes. A pitch is the distance from one row's start to the next. */
struct gembuf_region {
	uint64_t source_offset;
	uint64_t source_pitch;
	uint64_t destination_offset;
	uint64_t destination_pitch;
	uint64_t row_bytes;
	uint64_t rows;
};

/*
 * Writes rows of bytes to a buffer. The regions are written in order, as one
 * operation: all are accepted or none. They need no alignment.
 * -ERANGE: a region leaves the size bytes at data.
 * -EINVAL: a region has several rows and a pitch under row_bytes; they add up to
 * over 2^48 bytes.
 */
int gembuf_queue_write_regions(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
			       const void *data, size_t size, const struct gembuf_region *regions,
			       size_t count);

/*
 * Copies rows of bytes between buffers. It has the rules of
 * gembuf_queue_write_regions(). In one object, all sources must lie before or
 * after all targets.
 */
int gembuf_queue_copy_regions(struct gembuf_queue *queue, struct gembuf_buffer *source,
			      struct gembuf_buffer *destination,
			      const struct gembuf_region *regions, size_t count);

/*
 * Hands the queued work to the engine. A software Vulkan driver has no fence to
 * add to a shared dma-buf, so there it waits for work on one. Call it before a
 * dma-buf goes to a party that relies on implicit fences: it waits for long
 * operations on those to reach the engine, which dispatch and requests do not.
 */
int gembuf_queue_submit(struct gembuf_queue *queue);

/*
 * Reports when the queue's work so far is done. Submits; the status is 0 or
 * -ENODEV, and comes after all earlier work, parked work included, and after every
 * earlier map's callback.
 * -EAGAIN: too many pending requests.
 */
int gembuf_queue_on_work_done(struct gembuf_queue *queue, gembuf_callback callback,
			      void *user_data);

/* Submits and blocks until all earlier work is done. Runs no callbacks. -ETIME. */
int gembuf_queue_wait_idle(struct gembuf_queue *queue, int64_t timeout_ns);

/* ---- Sharing ---------------------------------------------------------------
 *
 * No call here waits for a fence. access is one or both of enum gembuf_access;
 * anything else, or a destroyed buffer, is -EINVAL. A mapping is not work: unmap
 * before telling the other party that the buffer is ready. Implicit fences are
 * read when a call is made, and later ones do not hold it up.
 */

/*
 * Gives the buffer as a descriptor. It is a dma-buf, or a sealed memfd under the
 * memfd allocator; the buffer starts at its offset 0.
 * -EINVAL: neither a shared buffer nor an import of a whole object.
 */
int gembuf_buffer_export(struct gembuf_buffer *buffer, int *out_fd);

/*
 * Makes a buffer over a descriptor's own pages. The caller owns one reference.
 * size may be GEMBUF_WHOLE_SIZE. Imports of one object are ordered like one
 * buffer, but each has its own map state.
 *
 * A file that is not sealed against shrinking, such as a wl_shm pool, is the source
 * or target of any operation, but cannot be mapped. If its owner cuts it short, the
 * operation reads zeros or loses its writes, and the buffer reports -EIO.
 *
 * A GPU that imports a read-only dma-buf can write to it, so there only MAP_WRITE
 * needs a writable descriptor (since 0.2).
 *
 * -EINVAL: neither a dma-buf, a memfd nor a file of shm_open(); a map usage on a file
 * without F_SEAL_SHRINK; the range leaves the object; a usage that writes (MAP_WRITE,
 * COPY_DST, STORAGE, QUERY_RESOLVE) on any other read-only descriptor; a map usage on
 * a dma-buf that the CPU cannot reach; a flag other than SHARED and EXPLICIT_SYNC.
 * -EOPNOTSUPP: neither the CPU nor the engine can reach the memory.
 */
int gembuf_buffer_import(struct gembuf_device *device, int fd, uint64_t offset, uint64_t size,
			 uint32_t usage, uint32_t flags, struct gembuf_buffer **out);

/*
 * Makes a buffer over the caller's own memory, at any address. The caller owns one
 * reference. Any usages may be combined. The library's threads may touch the
 * memory until released, which may be NULL, reports 0: after the buffer is
 * destroyed and its last operation is done. A refused call has no callback. Two
 * buffers over the same bytes are not ordered with each other.
 * -EINVAL: usage is 0 or unknown; size is over the maximum. Since 0.2.
 */
int gembuf_buffer_wrap(struct gembuf_device *device, void *data, size_t size, uint32_t usage,
		       gembuf_callback released, void *user_data, struct gembuf_buffer **out);

/*
 * Puts another party's fence on the buffer. Later maps and work that conflict with
 * the access wait until fd is readable (a sync_file, or an eventfd; -1 is already
 * signalled). It holds up no unrelated buffer. The library keeps a duplicate while
 * it waits and never reads from it.
 * -EINVAL: fd is not open.
 * -EMFILE: also when the buffer has many fences and the process few descriptors left.
 * -EAGAIN: too many pending requests.
 */
int gembuf_buffer_wait_fence(struct gembuf_buffer *buffer, uint32_t access, int fd);

/*
 * Gives a sync_file for the buffer's work. Submits; the fence stands for the work
 * and fences so far that conflict with the access, and is -1 if all are done.
 * It may wait for a long operation of our own on the buffer to reach the engine.
 * -EAGAIN: one of them has no kernel fence.
 */
int gembuf_buffer_export_fence(struct gembuf_buffer *buffer, uint32_t access, int *out_fd);

/*
 * Creates a DRM syncobj timeline. Timelines carry the acquire and release points
 * of linux-drm-syncobj-v1. The caller owns the one reference.
 * -EOPNOTSUPP: no node has timelines.
 */
int gembuf_timeline_create(struct gembuf_device *device, struct gembuf_timeline **out);

/*
 * Opens another party's timeline. The rest is as in gembuf_timeline_create().
 * -EINVAL: no syncobj descriptor.
 */
int gembuf_timeline_import(struct gembuf_device *device, int syncobj_fd,
			   struct gembuf_timeline **out);

/*
 * Gives the timeline as a syncobj descriptor. It is for another process or for
 * gembuf_timeline_import().
 */
int gembuf_timeline_export(struct gembuf_timeline *timeline, int *out_fd);

/*
 * Drops the reference to a timeline. Waits and signals that were already requested
 * go on. NULL is fine.
 */
void gembuf_timeline_unref(struct gembuf_timeline *timeline);

/* Signals the point from the CPU. A timeline never goes back: an earlier point changes nothing. */
int gembuf_timeline_signal(struct gembuf_timeline *timeline, uint64_t point);

/* Gives the latest point that has signalled. */
int gembuf_timeline_query(struct gembuf_timeline *timeline, uint64_t *out_point);

/*
 * Puts a timeline point on the buffer as a fence. It acts as in
 * gembuf_buffer_wait_fence(), and need not have been submitted yet.
 * -EAGAIN: too many pending requests.
 */
int gembuf_buffer_wait_point(struct gembuf_buffer *buffer, uint32_t access,
			     struct gembuf_timeline *timeline, uint64_t point);

/*
 * Promises to signal a point after the buffer's work. Submits; the point signals
 * once the work and fences so far that conflict with the access are done or
 * dropped, and after the timeline's earlier promised points, with no dispatch
 * needed. Teardown signals it too: nobody is left hanging.
 * -EAGAIN: too many pending requests.
 */
int gembuf_buffer_signal_point(struct gembuf_buffer *buffer, uint32_t access,
			       struct gembuf_timeline *timeline, uint64_t point);

/* ---- Frames ----------------------------------------------------------------
 *
 * A layout describes a linear picture in one buffer. Formats and modifiers are
 * those of <drm_fourcc.h>; a V4L2 format that DRM lacks, such as Bayer, keeps its
 * V4L2 code. Calls on layouts need no device, own nothing and never block.
 */

#define GEMBUF_MAX_PLANES 4

/*
 * Set in the four V4L2 codes that mean something else to DRM: those of SGRBG12,
 * SRGGB16, AYUV32 and XYUV32. Since 0.2.
 */
#define GEMBUF_FORMAT_V4L2 0x00800000U

/* The most boxes of damage that one blit takes. Since 0.2. */
#define GEMBUF_MAX_DAMAGE_BOXES 1048576

/*
 * A plain value, filled by the calls below; entries past plane_count are 0. Any
 * call that makes or takes a layout checks it before all else, and fails with:
 * -EOPNOTSUPP: an unknown format, or a modifier other than DRM_FORMAT_MOD_LINEAR.
 * -EINVAL: width or height is 0; plane_count is not the format's; a pitch is
 * under its row's bytes; one plane starts inside another.
 * -EOVERFLOW: the size is over UINT32_MAX, where KMS, V4L2 and Wayland end.
 */
struct gembuf_layout {
	uint32_t format;
	uint32_t width;
	uint32_t height;
	uint32_t plane_count;
	uint32_t offsets[GEMBUF_MAX_PLANES];
	uint32_t pitches[GEMBUF_MAX_PLANES];
	/* The rest follows from the above, and only sizes a new buffer. */
	uint32_t row_bytes[GEMBUF_MAX_PLANES]; /* without padding; odd sizes round chroma up */
	uint32_t rows[GEMBUF_MAX_PLANES];
	uint64_t size; /* a buffer of this many bytes holds the frame */
};

/* In pixels, from the top left corner. */
struct gembuf_rect {
	uint32_t x;
	uint32_t y;
	uint32_t width;
	uint32_t height;
};

/* Lists the known formats. 0 past the last. */
uint32_t gembuf_get_format(size_t index);

/*
 * Lays out a new frame, with its planes in order. Each pitch is the smallest
 * multiple of pitch_alignment that holds a row; offsets and the size are multiples
 * of plane_alignment. 0 stands for 256 and 4096, which AMD and Intel can sample
 * and scan out; 1 and 1 pack the frame tightly.
 */
int gembuf_layout_compute(uint32_t format, uint64_t modifier, uint32_t width, uint32_t height,
			  uint32_t pitch_alignment, uint32_t plane_alignment,
			  struct gembuf_layout *out);

/*
 * Describes another party's frame, by its own plane_count offsets and pitches. The
 * size ends with the last byte of a pixel, so the last row needs no padding.
 */
int gembuf_layout_describe(uint32_t format, uint64_t modifier, uint32_t width, uint32_t height,
			   size_t plane_count, const uint32_t *offsets, const uint32_t *pitches,
			   struct gembuf_layout *out);

/*
 * Describes a rectangle of a frame as a frame of its own in the same bytes. Use it
 * to move pixels from one position to another. out may be layout.
 * -EINVAL: it is empty, leaves the frame, or starts inside a chroma sample or a
 * group of pixels that share bytes.
 */
int gembuf_layout_crop(const struct gembuf_layout *layout, const struct gembuf_rect *rect,
		       struct gembuf_layout *out);

/*
 * Creates a buffer for a frame. It is gembuf_buffer_create() of layout->size
 * bytes, telling the allocator the pitch. Use it with SCANOUT: virtio-gpu shows a
 * buffer only with the pitch that it was made for.
 * -EINVAL: layout->size does not hold the frame.
 */
int gembuf_buffer_create_frame(struct gembuf_device *device, const struct gembuf_layout *layout,
			       uint32_t usage, uint32_t flags, struct gembuf_buffer **out);

/*
 * Writes rectangles of a frame to a buffer. They go from the size bytes at data to
 * the same places of the frame in the buffer, as one gembuf_queue_write_regions(),
 * whose waits and errors it shares. Rectangles may be empty, and overlaps count
 * once, as in gembuf_queue_blit(). NULL rects with a count of 0 is the whole frame.
 *
 * Exactly the bytes that the rectangles' pixels use are written. That includes a
 * chroma sample which a rectangle covers only in part, so the pixels that share it
 * get the source's chroma too; their luma stays, in YUYV as well. Other pixels
 * that share bytes, such as NV15's four in five, are written as a group.
 *
 * -ERANGE: data_layout leaves the data.
 * -EINVAL: the layouts differ in format, width or height; layout leaves the
 * buffer; a rectangle leaves the frame.
 */
int gembuf_queue_write_frame(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
			     const struct gembuf_layout *layout, const void *data, size_t size,
			     const struct gembuf_layout *data_layout,
			     const struct gembuf_rect *rects, size_t count);

/*
 * Copies rectangles of a frame between buffers. It has the rules of
 * gembuf_queue_write_frame(), and is one gembuf_queue_copy_regions().
 */
int gembuf_queue_copy_frame(struct gembuf_queue *queue, struct gembuf_buffer *source,
			    const struct gembuf_layout *source_layout,
			    struct gembuf_buffer *destination,
			    const struct gembuf_layout *destination_layout,
			    const struct gembuf_rect *rects, size_t count);

/* Lies in buffer at offset; or, where buffer is NULL, in the caller's memory at data + offset. */
struct gembuf_plane {
	struct gembuf_buffer *buffer;
	void *data;
	uint64_t offset; /* of the top row */
	int64_t pitch; /* negative for a frame that is stored bottom-up */
};

/* A plain value that borrows its buffers. Planes may share a buffer or each have their own. */
struct gembuf_frame {
	uint32_t format;
	uint32_t width;
	uint32_t height;
	uint32_t plane_count;
	uint64_t modifier;
	struct gembuf_plane planes[GEMBUF_MAX_PLANES];
};

/* Damage as Wayland sends it: any values are legal, and a negative size is empty. */
struct gembuf_box {
	int32_t x;
	int32_t y;
	int32_t width;
	int32_t height;
};

/*
 * Places a layout's frame in a buffer or at data.
 * -EINVAL: not exactly one is given. Since 0.2.
 */
int gembuf_frame_from_layout(const struct gembuf_layout *layout, struct gembuf_buffer *buffer,
			     void *data, struct gembuf_frame *out);

/*
 * Describes a frame by V4L2's single-planar rules. The later planes' pitches and
 * offsets follow from bytesperline, which may be 0 for no padding. The size is
 * V4L2's sizeimage, and the format is DRM's code for the same bytes if it has one.
 * -EOPNOTSUPP: a compressed or tiled format; one with a buffer for each plane,
 * such as NV12M, which needs a struct gembuf_frame.
 * -EINVAL: width or height is 0; bytesperline is under a row's bytes.
 * -EOVERFLOW: the size is over UINT32_MAX. Since 0.2.
 */
int gembuf_layout_from_v4l2(uint32_t v4l2_fourcc, uint32_t width, uint32_t height,
			    uint32_t bytesperline, struct gembuf_layout *out);

/*
 * Copies the damaged part of one frame into another. Puts the source's top left
 * corner at x, y of the destination, as one operation. Damage is in the source's
 * pixels (NULL and 0: all of it), is clipped to both frames, and counts once where
 * boxes overlap. The frames may be the same and may overlap: the source is read
 * first. The formats are equal, or the destination has padding where the source
 * has alpha. The destination's planes are buffers; a source in the caller's memory
 * may be reused as soon as the call returns.
 * A tiled frame lies in dma-bufs, and has all of its modifier's planes.
 * -EINVAL: the formats do not match; a frame has no pixels or the wrong plane_count;
 * a pitch is under its row's bytes; a plane leaves its buffer, or lacks COPY_SRC or
 * COPY_DST; the destination's planes overlap; x or y splits pixels that share bytes;
 * count is over GEMBUF_MAX_DAMAGE_BOXES.
 * -ERANGE: a plane in the caller's memory leaves the address space.
 * -EOVERFLOW: a row is over UINT32_MAX bytes.
 * -EBUSY, -EAGAIN: as for the queue's other operations.
 * -EOPNOTSUPP: an unknown format, a modifier that gembuf_device_get_modifiers() does
 * not list, or a tiled frame that the driver cannot import. Since 0.2.
 */
int gembuf_queue_blit(struct gembuf_queue *queue, const struct gembuf_frame *source,
		      const struct gembuf_frame *destination, int32_t x, int32_t y,
		      const struct gembuf_box *damage, size_t count);

/*
 * Lists the modifiers with which blit can read or write a format on this device.
 * access is made of enum gembuf_access. The list is for linux-dmabuf, PipeWire and
 * GStreamer negotiation. Fills up to capacity, and returns how many there are: 0
 * for an unknown format.
 * -EINVAL: access is not READ, WRITE or both. Since 0.2.
 */
int gembuf_device_get_modifiers(struct gembuf_device *device, uint32_t format, uint32_t access,
				uint64_t *modifiers, size_t capacity);

/*
 * Lays out a new frame with a modifier that blit can write on this device. The
 * planes' number, offsets and pitches are the driver's choice, and their buffers
 * are left NULL: put them all in one shared buffer of *out_size bytes.
 * -EOPNOTSUPP: an unknown format, a modifier that gembuf_device_get_modifiers()
 * does not list for writing, or a frame that is too large for it. Since 0.2.
 */
int gembuf_device_compute_frame(struct gembuf_device *device, uint32_t format, uint64_t modifier,
				uint32_t width, uint32_t height, struct gembuf_frame *out,
				uint64_t *out_size);

/* ---- Pools ----------------------------------------------------------------- */

/*
 * Reports an acquired buffer and its index in the pool. The buffer is borrowed
 * from the pool and keeps its old contents. With a status of -ECANCELED or
 * -ENODEV it is NULL. The rules of gembuf_callback hold, except that an acquire
 * made in a callback may report in the same dispatch.
 */
typedef void (*gembuf_pool_callback)(int status, struct gembuf_buffer *buffer, size_t index,
				     void *user_data);

/*
 * Creates a pool of shared buffers. It has count free buffers, made by
 * gembuf_buffer_create() with SHARED added to the flags, and with its waits and
 * errors. The caller owns the one reference.
 * -EINVAL: count is 0 or over 256; MAPPED_AT_CREATION.
 */
int gembuf_pool_create(struct gembuf_device *device, uint64_t size, uint32_t usage, uint32_t flags,
		       size_t count, struct gembuf_pool **out);

/*
 * Creates a pool of frames. It is gembuf_pool_create(), with buffers made by
 * gembuf_buffer_create_frame().
 */
int gembuf_pool_create_frames(struct gembuf_device *device, const struct gembuf_layout *layout,
			      uint32_t usage, uint32_t flags, size_t count,
			      struct gembuf_pool **out);

/*
 * Drops the pool. That drops its references to its buffers, acquired ones too, and
 * ends pending acquires with -ECANCELED, without waiting. The pool's callbacks may
 * still call it, and get -EINVAL or NULL. NULL is fine.
 */
void gembuf_pool_unref(struct gembuf_pool *pool);

/*
 * Borrows one of the pool's buffers, acquired or not. Use it to export each once
 * at the start. NULL past the last. Destroying it makes later acquires fail with
 * -EINVAL.
 */
struct gembuf_buffer *gembuf_pool_get_buffer(struct gembuf_pool *pool, size_t index);

/*
 * Asks for whichever released buffer is first idle. Idle is as
 * gembuf_buffer_on_idle() sees it, so a fence that never signals costs only its
 * own buffer. Acquires are served in call order. May submit.
 * -EAGAIN: too many pending requests.
 */
int gembuf_pool_acquire(struct gembuf_pool *pool, gembuf_pool_callback callback, void *user_data);

/*
 * Acquires a buffer without a callback. It chooses as gembuf_pool_acquire() does,
 * and blocks as gembuf_buffer_map() does; it runs no callbacks, and so does not
 * wait for earlier acquires to report.
 * -EINVAL: one of its buffers is destroyed, before or during the wait.
 * -ETIME. -ECANCELED: the pool was dropped meanwhile. Since 0.2.
 */
int gembuf_pool_take(struct gembuf_pool *pool, int64_t timeout_ns, size_t *out_index);

/*
 * Adds count free buffers to the pool, all or none. The others keep their indices.
 * -EINVAL: the pool would have over 256. Since 0.2.
 */
int gembuf_pool_grow(struct gembuf_pool *pool, size_t count);

/*
 * Gives an acquired buffer back. It is free once its work is done and fence_fd
 * is readable (as in gembuf_buffer_wait_fence(); -1 for none). The fence counts as
 * a reader's, so the buffer can be the source of a copy meanwhile. May submit.
 * After a failure the buffer is still acquired, and may wait for the fence.
 * -EINVAL: index is not acquired; fence_fd is not open.
 * -EBUSY: the buffer is not unmapped. -EAGAIN: too many pending requests.
 */
int gembuf_pool_release(struct gembuf_pool *pool, size_t index, int fence_fd);

/*
 * Gives an acquired buffer back, with a timeline point as its fence. The point
 * need not have been submitted yet. The rest is as in gembuf_pool_release().
 */
int gembuf_pool_release_point(struct gembuf_pool *pool, size_t index,
			      struct gembuf_timeline *timeline, uint64_t point);

#ifdef __cplusplus
}
#endif

#endif
