/* SPDX-License-Identifier: MIT */
/*
 * Feeds the program's own Vulkan device (renderer.c) from private buffers: the vertices are written
 * once and a uniform for every frame, with two frames in flight. The pictures are read in place.
 *
 *   vulkan-triangle 1000 movie.bgra
 *   ffplay -f rawvideo -pixel_format bgra -video_size 256x256 movie.bgra
 */
#include <gembuf-vulkan.h>
#include <stdio.h>

#include "common.h"
#include "renderer.h"

#define VERTEX_COUNT 9
#define PICTURE_BYTES ((size_t)4 * RENDERER_SIZE * RENDERER_SIZE)

static const struct vertex figure[VERTEX_COUNT] = {
	{ 96, 0, { 230, 60, 50, 255 } },     { 48, 96, { 230, 60, 50, 255 } },
	{ 144, 96, { 230, 60, 50, 255 } },   { 48, 96, { 60, 180, 90, 255 } },
	{ 0, 192, { 60, 180, 90, 255 } },    { 96, 192, { 60, 180, 90, 255 } },
	{ 144, 96, { 60, 120, 230, 255 } },  { 96, 192, { 60, 120, 230, 255 } },
	{ 192, 192, { 60, 120, 230, 255 } },
};

struct program {
	struct renderer renderer;
	struct gembuf_device *device;
	struct gembuf_buffer *vertices;
	struct gembuf_buffer *uniform;
	struct gembuf_buffer *pictures[RENDERER_SLOTS];
};

static struct gembuf_device *open_on(struct renderer *renderer)
{
	struct gembuf_device_options *options;
	struct gembuf_device *device;

	check(gembuf_device_options_create(&options));
	check(gembuf_device_options_set_vulkan(options, vkGetInstanceProcAddr, renderer->instance,
					       renderer->gpu, renderer->device,
					       &renderer->device_info));
	check(gembuf_device_options_set_vulkan_queue(options, renderer->family, 0,
						     renderer_lock_queue, renderer));
	check(gembuf_device_create(options, &device));
	gembuf_device_options_free(options);
	return device;
}

static VkDescriptorBufferInfo create(struct gembuf_device *device, uint64_t size, uint32_t usage,
				     struct gembuf_buffer **out)
{
	VkDescriptorBufferInfo place = { .range = size };

	check(gembuf_buffer_create(device, size, usage | GEMBUF_USAGE_COPY_DST, 0, out));
	check(gembuf_buffer_get_vulkan(*out, &place.buffer, &place.offset));
	return place;
}

static void set_up(struct program *program)
{
	struct gembuf_device *device = program->device;
	struct renderer_buffers buffers = {
		.vertices = create(device, sizeof(figure), GEMBUF_USAGE_VERTEX, &program->vertices),
		.uniform = create(device, sizeof(struct shift), GEMBUF_USAGE_UNIFORM,
				  &program->uniform),
	};

	for (size_t i = 0; i < RENDERER_SLOTS; i++)
		buffers.pictures[i] = create(device, PICTURE_BYTES, GEMBUF_USAGE_MAP_READ,
					     &program->pictures[i]);
	renderer_record(&program->renderer, &buffers);
	check(gembuf_queue_write_buffer(gembuf_device_get_queue(device), program->vertices, 0,
					figure, sizeof(figure)));
}

static void draw(struct program *program, uint32_t frame)
{
	const struct shift shift = { frame % 64, frame / 64 % 64 };
	const uint32_t slot = frame % RENDERER_SLOTS;
	struct gembuf_buffer *used[] = { program->vertices, program->uniform,
					 program->pictures[slot] };
	const uint32_t access[] = { GEMBUF_ACCESS_READ, GEMBUF_ACCESS_READ, GEMBUF_ACCESS_WRITE };
	uint64_t latest = 0;
	VkSemaphore ready;

	/* The last frame may still read the uniform. Then this write follows it on the GPU. */
	check(gembuf_queue_write_buffer(gembuf_device_get_queue(program->device), program->uniform,
					0, &shift, sizeof(shift)));
	for (size_t i = 0; i < 3; i++) {
		uint64_t value;

		check(gembuf_buffer_export_semaphore(used[i], access[i], &ready, &value));
		latest = value > latest ? value : latest;
	}
	renderer_submit(&program->renderer, slot, ready, latest, frame + 1);
	for (size_t i = 0; i < 3; i++)
		check(gembuf_buffer_wait_semaphore(used[i], access[i], program->renderer.drawn,
						   frame + 1));
}

static void save(struct gembuf_buffer *picture, FILE *movie)
{
	const void *pixels;

	check(gembuf_buffer_map(picture, GEMBUF_MAP_READ, 0, PICTURE_BYTES, -1));
	check(gembuf_buffer_get_const_mapped_range(picture, 0, PICTURE_BYTES, &pixels));
	if (fwrite(pixels, PICTURE_BYTES, 1, movie) != 1 || fflush(movie) != 0)
		err(1, "cannot write the movie");
	gembuf_buffer_unmap(picture);
}

int main(int argc, char **argv)
{
	struct program program = { 0 };

	if (argc != 3)
		errx(2, "usage: vulkan-triangle FRAMES MOVIE.bgra");

	const uint32_t frames = parse_frame_count(argv[1]);
	FILE *movie = fopen(argv[2], "wbe");

	if (!movie)
		err(1, "cannot create %s", argv[2]);
	renderer_init(&program.renderer);
	program.device = open_on(&program.renderer);
	set_up(&program);

	for (uint32_t frame = 0; frame < frames + RENDERER_SLOTS; frame++) {
		if (frame >= RENDERER_SLOTS)
			save(program.pictures[frame % RENDERER_SLOTS], movie);
		if (frame < frames)
			draw(&program, frame);
	}

	print_statistics(program.device);
	gembuf_buffer_unref(program.vertices);
	gembuf_buffer_unref(program.uniform);
	for (size_t i = 0; i < RENDERER_SLOTS; i++)
		gembuf_buffer_unref(program.pictures[i]);
	gembuf_device_unref(program.device);
	renderer_finish(&program.renderer);
	return fclose(movie) != 0;
}
