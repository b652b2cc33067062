/* SPDX-License-Identifier: MIT */
/* Sits in an epoll loop: a timer starts each frame, and the device's one fd finishes it. */
#include <errno.h>
#include <gembuf.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <unistd.h>

#define FRAMES 5

struct app {
	struct gembuf_device *device;
	struct gembuf_buffer *buffer;
	uint32_t frames_done;
};

static int check(int result)
{
	if (result < 0) {
		fprintf(stderr, "epoll-loop: %s\n", gembuf_last_error());
		exit(EXIT_FAILURE);
	}
	return result;
}

static int check_system(int result)
{
	if (result < 0 && errno != EINTR) {
		perror("epoll-loop");
		exit(EXIT_FAILURE);
	}
	return result;
}

static void on_mapped(int status, void *user_data)
{
	struct app *app = user_data;
	const void *range;

	check(status);
	check(gembuf_buffer_get_const_mapped_range(app->buffer, 0, GEMBUF_WHOLE_SIZE, &range));
	printf("frame %" PRIu32 " came back\n", *(const uint32_t *)range);
	gembuf_buffer_unmap(app->buffer);
	app->frames_done++;
}

static void on_tick(struct app *app, int timer)
{
	struct gembuf_queue *queue = gembuf_device_get_queue(app->device);
	const uint32_t frame = app->frames_done + 1;
	uint64_t ticks;

	check_system((int)read(timer, &ticks, sizeof(ticks)));
	if (gembuf_buffer_get_map_state(app->buffer) != GEMBUF_UNMAPPED)
		return; /* The last frame is still under way. */
	check(gembuf_queue_write_buffer(queue, app->buffer, 0, &frame, sizeof(frame)));
	check(gembuf_buffer_map_async(app->buffer, GEMBUF_MAP_READ, 0, GEMBUF_WHOLE_SIZE, on_mapped,
				      app));
}

static void watch(int loop, int fd)
{
	struct epoll_event event = { .events = EPOLLIN, .data.fd = fd };

	check_system(epoll_ctl(loop, EPOLL_CTL_ADD, fd, &event));
}

int main(void)
{
	const struct timespec period = { .tv_nsec = 1000000000 / 60 };
	const int timer = check_system(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC));
	const int loop = check_system(epoll_create1(EPOLL_CLOEXEC));
	struct app app = { 0 };

	check(gembuf_device_create(NULL, &app.device));
	check(gembuf_buffer_create(app.device, sizeof(uint32_t),
				   GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_COPY_DST, 0, &app.buffer));
	check_system(timerfd_settime(timer, 0, &(struct itimerspec){ period, period }, NULL));
	watch(loop, timer);
	watch(loop, check(gembuf_device_get_fd(app.device)));

	while (app.frames_done < FRAMES) {
		struct epoll_event event;

		if (check_system(epoll_wait(loop, &event, 1, -1)) < 1)
			continue;
		if (event.data.fd == timer)
			on_tick(&app, timer);
		else
			check(gembuf_device_dispatch(app.device, 0));
	}

	close(loop);
	close(timer);
	gembuf_buffer_unref(app.buffer);
	gembuf_device_unref(app.device);
	return EXIT_SUCCESS;
}
