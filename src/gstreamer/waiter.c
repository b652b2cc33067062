/* SPDX-License-Identifier: MIT */
#include "gstreamer/waiter.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

void gst_gembuf_waiter_init(GstGembufWaiter *waiter)
{
	g_mutex_init(&waiter->lock);
	waiter->wake_fd = -1;
}

void gst_gembuf_waiter_clear(GstGembufWaiter *waiter)
{
	if (waiter->wake_fd >= 0)
		close(waiter->wake_fd);
	g_mutex_clear(&waiter->lock);
}

gboolean gst_gembuf_waiter_open(GstGembufWaiter *waiter)
{
	if (waiter->wake_fd < 0)
		waiter->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	return waiter->wake_fd >= 0;
}

void gst_gembuf_waiter_set_flushing(GstGembufWaiter *waiter, gboolean flushing)
{
	g_atomic_int_set(&waiter->flushing, flushing);
	if (waiter->wake_fd >= 0)
		eventfd_write(waiter->wake_fd, 1);
}

/* Returns whether fd is the reason why the sleep has ended. */
static gboolean sleep_on(const GstGembufWaiter *waiter, int fd)
{
	struct pollfd fds[] = {
		{ .fd = fd, .events = POLLIN },
		{ .fd = waiter->wake_fd, .events = POLLIN },
	};
	eventfd_t count;

	poll(fds, G_N_ELEMENTS(fds), -1);
	if (fds[1].revents)
		eventfd_read(waiter->wake_fd, &count);
	return fds[0].revents != 0;
}

gboolean gst_gembuf_waiter_await_writers(GstGembufWaiter *waiter, int dmabuf_fd)
{
	while (!g_atomic_int_get(&waiter->flushing)) {
		if (sleep_on(waiter, dmabuf_fd))
			return TRUE;
	}
	return FALSE;
}

void gst_gembuf_debt_pay(int status, void *user_data)
{
	GstGembufDebt *debt = user_data;
	GstGembufWaiter *waiter = debt->waiter;

	g_mutex_lock(&waiter->lock);
	if (status < 0 && !debt->failure)
		debt->failure = g_strdup(gembuf_last_error());
	if (--debt->count == 0)
		eventfd_write(waiter->wake_fd, 1);
	g_mutex_unlock(&waiter->lock);
}

static gint change_count(GstGembufDebt *debt, gint change)
{
	gint count;

	g_mutex_lock(&debt->waiter->lock);
	debt->count += change;
	count = debt->count;
	g_mutex_unlock(&debt->waiter->lock);
	return count;
}

int gst_gembuf_debt_add(GstGembufDebt *debt, int result)
{
	if (result == 0)
		change_count(debt, 1);
	return result;
}

gboolean gst_gembuf_debt_collect(GstGembufDebt *debt, struct gembuf_device *device,
				 gboolean interruptible)
{
	while (change_count(debt, 0) > 0) {
		if (interruptible && g_atomic_int_get(&debt->waiter->flushing))
			return FALSE;
		/* A lost device runs the callbacks too, with the error. */
		if (gembuf_device_dispatch(device, 0) <= 0 && change_count(debt, 0) > 0)
			sleep_on(debt->waiter, gembuf_device_get_fd(device));
	}
	return TRUE;
}
