/* SPDX-License-Identifier: MIT */
/* A compositor's work: damaged boxes of a 1080p XRGB8888 frame, put into another. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "workloads.h"

#define WIDTH 1920
#define HEIGHT 1080
#define PITCH (WIDTH * PIXEL_SIZE)
/* DRM_FORMAT_XRGB8888 */
#define FORMAT 0x34325258
#define SMALL_FRAMES_PER_STEP 32

struct scene {
	struct repaint repaint;
	uint8_t *pool; /* a mapping of the client's file */
	uint8_t *expected;
	uint8_t *zeros;
};

/* The same sequence for every contestant. */
static uint32_t next_position(uint32_t *seed, uint32_t last)
{
	*seed = *seed * 1664525 + 1013904223;
	return (*seed >> 8) % (last + 1);
}

/* At any pixel and in no order, so some overlap. */
static void scatter_boxes(const struct job *job, struct scene *scene)
{
	const struct shape shape = job->shape;
	uint32_t seed = 1;

	for (size_t i = 0; i < job->amount; i++) {
		const uint32_t x = next_position(&seed, WIDTH - shape.width);
		const uint32_t y = next_position(&seed, HEIGHT - shape.height);

		scene->repaint.rects[i] = (struct gembuf_rect){ x, y, shape.width, shape.height };
		scene->repaint.boxes[i] = (struct gembuf_box){ (int32_t)x, (int32_t)y,
							       (int32_t)shape.width,
							       (int32_t)shape.height };
		for (size_t row = y; row < y + shape.height; row++) {
			const size_t offset = row * PITCH + x * PIXEL_SIZE;

			memcpy(scene->expected + offset, job->pattern + offset,
			       shape.width * PIXEL_SIZE);
		}
	}
}

static void make_pool(struct job *job, struct scene *scene)
{
	struct backend *backend = &job->backend;
	const int fd = memfd_create("pool", MFD_CLOEXEC);
	void *map = MAP_FAILED;

	if (fd >= 0 && ftruncate(fd, FRAME_1080P) == 0)
		map = mmap(NULL, FRAME_1080P, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (map == MAP_FAILED) {
		backend_fail(backend, strerror(errno));
	} else {
		scene->pool = memcpy(map, job->pattern, FRAME_1080P);
		if (backend->ops->import)
			scene->repaint.source = backend->ops->import(backend, fd, FRAME_1080P);
		else
			scene->repaint.data = scene->pool;
	}
	if (fd >= 0)
		close(fd);
}

static void make_source(struct job *job, struct scene *scene)
{
	struct backend *backend = &job->backend;

	switch (job->shape.origin) {
	case FROM_MEMORY:
		scene->repaint.data = job->pattern;
		break;
	case FROM_BUFFER:
		scene->repaint.source = backend->ops->create_shared(backend, FRAME_1080P,
								    USAGE_COPY);
		if (!backend->failed)
			backend->ops->write(backend, scene->repaint.source, 0, job->pattern,
					    FRAME_1080P);
		break;
	case FROM_POOL:
		make_pool(job, scene);
		break;
	}
}

static void prepare_repaint(struct job *job)
{
	struct backend *backend = &job->backend;
	struct scene *scene = job_make_state(job, sizeof(*scene));

	job_prepare(job, FRAME_1080P);
	if (backend->failed)
		return;

	struct repaint *repaint = &scene->repaint;
	backend->ops->release(backend, job->target);
	job->target = backend->ops->create_shared(backend, FRAME_1080P, USAGE_COPY);
	repaint->destination = job->target;
	repaint->count = job->amount;
	repaint->rects = calloc(job->amount, sizeof(*repaint->rects));
	repaint->boxes = calloc(job->amount, sizeof(*repaint->boxes));
	scene->expected = calloc(1, FRAME_1080P);
	scene->zeros = calloc(1, FRAME_1080P);
	if (!repaint->rects || !repaint->boxes || !scene->expected || !scene->zeros) {
		backend_fail(backend, "out of memory");
		return;
	}
	library_call(backend,
		     gembuf_layout_compute(FORMAT, 0, WIDTH, HEIGHT, 1, 1, &repaint->layout));
	scatter_boxes(job, scene);
	make_source(job, scene);
}

static void step_repaint(struct job *job)
{
	const struct scene *scene = job->state;
	const size_t pixels = job->amount * job->shape.width * job->shape.height;
	const unsigned int frames = pixels < 10000 ? SMALL_FRAMES_PER_STEP : 1;

	for (unsigned int i = 0; i < frames; i++)
		job->backend.ops->repaint(&job->backend, &scene->repaint);
	job->done += frames;
}

/* Leaves the target blank, so that the next round has to fill it again. */
static void verify_repaint(struct job *job)
{
	const struct scene *scene = job->state;

	job_expect(job, job->target, scene->expected, FRAME_1080P);
	job->backend.ops->write(&job->backend, job->target, 0, scene->zeros, FRAME_1080P);
	job->backend.ops->finish(&job->backend);
}

static void release_scene(struct job *job)
{
	struct scene *scene = job->state;

	if (scene->repaint.source)
		job->backend.ops->release(&job->backend, scene->repaint.source);
	if (scene->pool)
		munmap(scene->pool, FRAME_1080P);
	free(scene->repaint.rects);
	free(scene->repaint.boxes);
	free(scene->expected);
	free(scene->zeros);
}

const struct workload workload_repaint = {
	.prepare = prepare_repaint,
	.step = step_repaint,
	.verify = verify_repaint,
	.release = release_scene,
};
