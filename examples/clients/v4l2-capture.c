/* SPDX-License-Identifier: MIT */
/*
 * Takes a few frames from a camera without copying them, and saves the last. With "fill" the
 * camera writes into the buffers of our pool; with "import" we read the camera's own.
 *
 *   v4l2-capture fill /dev/video0 YUYV picture.ppm
 *   v4l2-capture import /dev/video0 XR24 picture.ppm
 */
#include <drm_fourcc.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <stdbool.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common.h"

#define BUFFERS 4
/* A camera takes some frames to find its exposure. */
#define FRAMES 10

struct camera {
	const char *path;
	const char *picture;
	int fd;
	uint32_t memory;
	uint32_t size;
	struct gembuf_layout layout;

	struct gembuf_device *device;
	struct gembuf_pool *pool; /* "fill" only */
	struct gembuf_buffer *buffers[VIDEO_MAX_FRAME];
	int dma_bufs[VIDEO_MAX_FRAME];
	uint32_t count;
	uint32_t queued;
	uint32_t frames;
	bool mapping;
	uint32_t mapped_index;
};

#define CAMERA_IOCTL(camera, request, argument) camera_ioctl(camera, request, #request, argument)

static void camera_ioctl(const struct camera *camera, unsigned long request, const char *name,
			 void *argument)
{
	if (ioctl(camera->fd, request, argument) != 0)
		err(1, "%s refuses %s", camera->path, name);
}

/* V4L2 and DRM have the same codes for XR24 and YUYV. */
static void set_format(struct camera *camera, const char *name)
{
	const uint32_t fourcc = fourcc_code(name[0], name[1], name[2], name[3]);
	const uint32_t offset = 0;
	struct v4l2_format format = {
		.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
		.fmt.pix = { .width = SCENE_WIDTH, .height = SCENE_HEIGHT, .pixelformat = fourcc },
	};
	const struct v4l2_pix_format *granted = &format.fmt.pix;

	CAMERA_IOCTL(camera, VIDIOC_S_FMT, &format);
	if (granted->pixelformat != fourcc)
		errx(1, "%s refuses format %s and offers %.4s", camera->path, name,
		     (const char *)&granted->pixelformat);
	check_savable(fourcc);

	check(gembuf_layout_describe(fourcc, DRM_FORMAT_MOD_LINEAR, granted->width, granted->height,
				     1, &offset, &granted->bytesperline, &camera->layout));
	camera->size = granted->sizeimage;
}

static void enqueue(struct camera *camera, uint32_t index)
{
	struct v4l2_buffer buffer = {
		.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
		.memory = camera->memory,
		.index = index,
	};

	if (camera->pool)
		buffer.m.fd = camera->dma_bufs[index];
	CAMERA_IOCTL(camera, VIDIOC_QBUF, &buffer);
	camera->queued++;
}

/* V4L2 ignores fences, so it gets a buffer only once the pool has found it idle. */
static void acquired(int status, struct gembuf_buffer *buffer, size_t index, void *user_data)
{
	const struct camera *camera = user_data;

	if (camera->frames == FRAMES)
		return;
	check(status);
	enqueue(user_data, (uint32_t)index);
}

static void lend_our_buffers(struct camera *camera)
{
	check(gembuf_pool_create(camera->device, camera->size, GEMBUF_USAGE_MAP_READ, 0,
				 camera->count, &camera->pool));
	for (uint32_t i = 0; i < camera->count; i++) {
		camera->buffers[i] = gembuf_buffer_ref(gembuf_pool_get_buffer(camera->pool, i));
		check(gembuf_buffer_export(camera->buffers[i], &camera->dma_bufs[i]));
		check(gembuf_pool_acquire(camera->pool, acquired, camera));
	}
}

static void import_its_buffers(struct camera *camera)
{
	for (uint32_t i = 0; i < camera->count; i++) {
		struct v4l2_exportbuffer export = {
			.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
			.index = i,
			.flags = O_RDONLY | O_CLOEXEC,
		};

		CAMERA_IOCTL(camera, VIDIOC_EXPBUF, &export);
		camera->dma_bufs[i] = export.fd;
		check(gembuf_buffer_import(camera->device, export.fd, 0, GEMBUF_WHOLE_SIZE,
					   GEMBUF_USAGE_MAP_READ, 0, &camera->buffers[i]));
		enqueue(camera, i);
	}
}

static void start(struct camera *camera)
{
	struct v4l2_requestbuffers request = {
		.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
		.memory = camera->memory,
		.count = BUFFERS,
	};

	CAMERA_IOCTL(camera, VIDIOC_REQBUFS, &request);
	camera->count = request.count < VIDEO_MAX_FRAME ? request.count : VIDEO_MAX_FRAME;
	if (camera->memory == V4L2_MEMORY_DMABUF)
		lend_our_buffers(camera);
	else
		import_its_buffers(camera);
	CAMERA_IOCTL(camera, VIDIOC_STREAMON, &request.type);
}

static void consume(int status, void *user_data)
{
	struct camera *camera = user_data;
	const uint32_t index = camera->mapped_index;

	check(status);
	if (++camera->frames == FRAMES)
		save_picture(camera->picture, camera->buffers[index], &camera->layout);
	gembuf_buffer_unmap(camera->buffers[index]);
	camera->mapping = false;

	if (camera->pool) {
		check(gembuf_pool_release(camera->pool, index, -1));
		check(gembuf_pool_acquire(camera->pool, acquired, camera));
	} else {
		enqueue(camera, index);
	}
}

static void dequeue(struct camera *camera)
{
	struct v4l2_buffer buffer = { .type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
				      .memory = camera->memory };

	CAMERA_IOCTL(camera, VIDIOC_DQBUF, &buffer);
	camera->queued--;
	camera->mapping = true;
	camera->mapped_index = buffer.index;
	check(gembuf_buffer_map_async(camera->buffers[buffer.index], GEMBUF_MAP_READ, 0,
				      camera->layout.size, consume, camera));
}

static void run(struct camera *camera)
{
	while (camera->frames < FRAMES) {
		/* One frame at a time; and a camera with nothing queued polls as an error. */
		const bool want_frame = camera->queued > 0 && !camera->mapping;
		struct pollfd fds[] = {
			{ .fd = gembuf_device_get_fd(camera->device), .events = POLLIN },
			{ .fd = want_frame ? camera->fd : -1, .events = POLLIN },
		};

		if (poll(fds, 2, -1) < 0)
			err(1, "poll");
		if (fds[0].revents)
			check(gembuf_device_dispatch(camera->device, 0));
		if (fds[1].revents)
			dequeue(camera);
	}
}

int main(int argc, char **argv)
{
	struct camera camera = { 0 };

	if (argc == 5 && strcmp(argv[1], "fill") == 0)
		camera.memory = V4L2_MEMORY_DMABUF;
	if (argc == 5 && strcmp(argv[1], "import") == 0)
		camera.memory = V4L2_MEMORY_MMAP;
	if (!camera.memory || strlen(argv[3]) != 4)
		errx(2, "usage: v4l2-capture fill|import CAMERA YUYV|XR24 PICTURE.ppm");
	camera.path = argv[2];
	camera.picture = argv[4];

	camera.fd = open(camera.path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (camera.fd < 0)
		err(1, "cannot open %s", camera.path);
	set_format(&camera, argv[3]);
	if (camera.memory == V4L2_MEMORY_DMABUF)
		camera.device = open_device(-1);
	else
		check(gembuf_device_create(NULL, &camera.device));

	start(&camera);
	run(&camera);

	print_statistics(camera.device);
	close(camera.fd);
	for (uint32_t i = 0; i < camera.count; i++) {
		close(camera.dma_bufs[i]);
		gembuf_buffer_unref(camera.buffers[i]);
	}
	gembuf_pool_unref(camera.pool);
	gembuf_device_unref(camera.device);
	return 0;
}
