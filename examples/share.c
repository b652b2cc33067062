/* SPDX-License-Identifier: MIT */
/*
 * Two processes pass a ring of frames over a Unix socket: share [FRAMES]
 *
 * The producer announces a frame before it is written, and writes the next into a
 * buffer that the consumer still reads. Acquire and release fences keep the order:
 * points of a timeline, or eventfds on a machine without timelines.
 */
#include <errno.h>
#include <gembuf.h>
#include <inttypes.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define SLOTS 3
#define PIXELS (320 * 240)
#define FRAME_SIZE (PIXELS * sizeof(uint32_t))
#define TIMEOUT_NS INT64_C(60000000000)

/* Each slot has a timeline of its own, because releases may come in any order. */
#define ACQUIRE_POINT(frame) (2 * (uint64_t)(frame) + 1)
#define RELEASE_POINT(frame) (2 * (uint64_t)(frame) + 2)

struct slot {
	struct gembuf_buffer *buffer;
	struct gembuf_timeline *timeline; /* NULL with eventfds */
	bool writing; /* the producer's write has not happened yet */
	int acquire_fd; /* the eventfd that says when it has */
};

/*
 * First one message for each slot, with its memory and perhaps its timeline. Then
 * one for each frame, with its acquire and release eventfds if there is no timeline.
 */
struct message {
	uint32_t number;
	int fds[2];
	size_t fd_count;
};

union control {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(2 * sizeof(int))];
};

static _Noreturn void die(const char *reason)
{
	fprintf(stderr, "share: %s\n", reason);
	exit(EXIT_FAILURE);
}

static int check(int result)
{
	if (result < 0)
		die(gembuf_last_error());
	return result;
}

static int check_system(ssize_t result)
{
	if (result < 0)
		die(strerror(errno));
	return (int)result;
}

static uint32_t pixel(uint32_t frame, uint32_t index)
{
	return (frame + 1) * 2654435761U + index;
}

static void send_message(int channel, struct message *message)
{
	const size_t fd_bytes = message->fd_count * sizeof(int);
	struct iovec data = { &message->number, sizeof(message->number) };
	struct msghdr packet = { .msg_iov = &data, .msg_iovlen = 1 };
	union control control = { .bytes = { 0 } };

	if (fd_bytes > 0) {
		control.header.cmsg_len = CMSG_LEN(fd_bytes);
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&control.header), message->fds, fd_bytes);
		packet.msg_control = &control;
		packet.msg_controllen = CMSG_SPACE(fd_bytes);
	}
	check_system(sendmsg(channel, &packet, MSG_NOSIGNAL));
}

/* False once the other side has closed the socket. */
static bool receive_message(int channel, struct message *message)
{
	struct iovec data = { &message->number, sizeof(message->number) };
	union control control;
	struct msghdr packet = {
		.msg_iov = &data,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = sizeof(control),
	};

	*message = (struct message){ .fds = { -1, -1 } };
	if (check_system(recvmsg(channel, &packet, MSG_CMSG_CLOEXEC)) == 0)
		return false;
	if (CMSG_FIRSTHDR(&packet)) {
		message->fd_count = (control.header.cmsg_len - CMSG_LEN(0)) / sizeof(int);
		memcpy(message->fds, CMSG_DATA(&control.header), message->fd_count * sizeof(int));
	}
	return true;
}

/* The library only borrows descriptors, so ours can go at once. */
static void close_fds(const struct message *message)
{
	for (size_t i = 0; i < message->fd_count; i++)
		close(message->fds[i]);
}

static void free_ring(struct slot *ring)
{
	for (size_t i = 0; i < SLOTS; i++) {
		gembuf_timeline_unref(ring[i].timeline);
		gembuf_buffer_unref(ring[i].buffer);
	}
}

/* ---- The producer ---- */

static void offer_slot(struct gembuf_device *device, int channel, struct slot *slot)
{
	struct message message = { .fd_count = 1 };
	const int result = gembuf_timeline_create(device, &slot->timeline);

	if (result != -EOPNOTSUPP) {
		check(result);
		check(gembuf_timeline_export(slot->timeline, &message.fds[message.fd_count++]));
	}
	/* MAP_READ asks for memory that the consumer can reach with or without a GPU. */
	check(gembuf_buffer_create(device, FRAME_SIZE,
				   GEMBUF_USAGE_COPY_DST | GEMBUF_USAGE_MAP_READ,
				   GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_EXPLICIT_SYNC,
				   &slot->buffer));
	check(gembuf_buffer_export(slot->buffer, &message.fds[0]));
	send_message(channel, &message);
	close_fds(&message);
}

static void on_written(int status, void *user_data)
{
	struct slot *slot = user_data;

	check(status);
	slot->writing = false;
	if (!slot->timeline) {
		check_system(eventfd_write(slot->acquire_fd, 1));
		close(slot->acquire_fd);
	}
}

/* The event loop. The consumer sends nothing, so an event on the socket is its end. */
static void finish_write(struct gembuf_device *device, int channel, const struct slot *slot)
{
	struct pollfd fds[] = {
		{ .fd = check(gembuf_device_get_fd(device)), .events = POLLIN },
		{ .fd = channel },
	};

	while (slot->writing) {
		check_system(poll(fds, 2, -1));
		if (fds[1].revents)
			die("the consumer has gone");
		check(gembuf_device_dispatch(device, 0));
	}
}

static void produce_frame(struct gembuf_queue *queue, int channel, struct slot *slot,
			  uint32_t frame)
{
	static uint32_t pixels[PIXELS];
	struct message message = { .number = frame };

	for (uint32_t i = 0; i < PIXELS; i++)
		pixels[i] = pixel(frame, i);

	/* This returns at once, and is parked until the slot's last frame is released. */
	check(gembuf_queue_write_buffer(queue, slot->buffer, 0, pixels, FRAME_SIZE));
	check(gembuf_buffer_on_idle(slot->buffer, on_written, slot));
	slot->writing = true;

	/* The access is the other party's: the consumer reads. */
	if (slot->timeline) {
		check(gembuf_buffer_signal_point(slot->buffer, GEMBUF_ACCESS_READ, slot->timeline,
						 ACQUIRE_POINT(frame)));
		check(gembuf_buffer_wait_point(slot->buffer, GEMBUF_ACCESS_READ, slot->timeline,
					       RELEASE_POINT(frame)));
		send_message(channel, &message);
		return;
	}

	const int release_fd = check_system(eventfd(0, EFD_CLOEXEC));

	slot->acquire_fd = check_system(eventfd(0, EFD_CLOEXEC));
	check(gembuf_buffer_wait_fence(slot->buffer, GEMBUF_ACCESS_READ, release_fd));
	send_message(channel, &(struct message){ frame, { slot->acquire_fd, release_fd }, 2 });
	close(release_fd);
}

static void produce(struct gembuf_device *device, int channel, uint32_t frames)
{
	struct slot ring[SLOTS] = { 0 };

	for (size_t i = 0; i < SLOTS; i++)
		offer_slot(device, channel, &ring[i]);

	for (uint32_t frame = 0; frame < frames; frame++) {
		struct slot *slot = &ring[frame % SLOTS];

		/* Run at most one frame ahead in each slot. */
		finish_write(device, channel, slot);
		produce_frame(gembuf_device_get_queue(device), channel, slot, frame);
	}

	for (size_t i = 0; i < SLOTS; i++)
		finish_write(device, channel, &ring[i]);
	free_ring(ring);
}

/* ---- The consumer ---- */

static void accept_slot(struct gembuf_device *device, int channel, struct slot *slot)
{
	struct message message;

	if (!receive_message(channel, &message))
		die("the producer has gone");
	check(gembuf_buffer_import(device, message.fds[0], 0, FRAME_SIZE, GEMBUF_USAGE_MAP_READ,
				   GEMBUF_BUFFER_EXPLICIT_SYNC, &slot->buffer));
	if (message.fd_count == 2)
		check(gembuf_timeline_import(device, message.fds[1], &slot->timeline));
	close_fds(&message);
}

static void consume_frame(const struct slot *slot, const struct message *message)
{
	const uint32_t frame = message->number;
	const void *range;

	/* The producer writes. */
	if (slot->timeline)
		check(gembuf_buffer_wait_point(slot->buffer, GEMBUF_ACCESS_WRITE, slot->timeline,
					       ACQUIRE_POINT(frame)));
	else
		check(gembuf_buffer_wait_fence(slot->buffer, GEMBUF_ACCESS_WRITE, message->fds[0]));

	/* These are the producer's own pages. */
	check(gembuf_buffer_map(slot->buffer, GEMBUF_MAP_READ, 0, FRAME_SIZE, TIMEOUT_NS));
	check(gembuf_buffer_get_const_mapped_range(slot->buffer, 0, FRAME_SIZE, &range));
	for (uint32_t i = 0; i < PIXELS; i++) {
		if (((const uint32_t *)range)[i] != pixel(frame, i))
			die("a frame has a wrong pixel");
	}
	gembuf_buffer_unmap(slot->buffer);

	if (slot->timeline)
		check(gembuf_buffer_signal_point(slot->buffer, GEMBUF_ACCESS_WRITE, slot->timeline,
						 RELEASE_POINT(frame)));
	else
		check_system(eventfd_write(message->fds[1], 1));
}

static void consume(struct gembuf_device *device, int channel)
{
	struct slot ring[SLOTS] = { 0 };
	struct message message;
	uint32_t frames = 0;

	for (size_t i = 0; i < SLOTS; i++)
		accept_slot(device, channel, &ring[i]);

	for (; receive_message(channel, &message); frames++) {
		consume_frame(&ring[message.number % SLOTS], &message);
		close_fds(&message);
	}

	printf("%" PRIu32 " frames arrived intact, fenced by %s\n", frames,
	       ring[0].timeline ? "timeline points" : "eventfds");
	free_ring(ring);
}

int main(int argc, char **argv)
{
	char *end = NULL;
	const unsigned long frames = argc == 2 ? strtoul(argv[1], &end, 10) : 300;
	struct gembuf_device *device;
	int channels[2];
	int status = 0;

	if (argc > 2 || (end && *end) || frames == 0 || frames > INT32_MAX) {
		fputs("usage: share [FRAMES]\n", stderr);
		return 2;
	}

	/* A device does not survive fork(), so each process makes its own afterwards. */
	check_system(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, channels));

	const bool is_consumer = check_system(fork()) == 0;
	const int channel = channels[is_consumer];

	close(channels[!is_consumer]);
	check(gembuf_device_create(NULL, &device));
	if (is_consumer)
		consume(device, channel);
	else
		produce(device, channel, (uint32_t)frames);
	close(channel);
	gembuf_device_unref(device);

	if (!is_consumer)
		check_system(wait(&status));
	return status == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
