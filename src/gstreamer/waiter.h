/* SPDX-License-Identifier: MIT */
/* The waits of a streaming thread, which a flush must be able to end. */
#ifndef GST_GEMBUF_WAITER_H
#define GST_GEMBUF_WAITER_H

#include "gstreamer/plugin.h"

typedef struct {
	GMutex lock;
	int wake_fd;
	gboolean flushing;
} GstGembufWaiter;

/* Callbacks that the library owes us. Whichever thread dispatches a shared device runs them. */
typedef struct {
	GstGembufWaiter *waiter;
	gint count;
	char *failure; /* the first one's cause; the owner frees it */
} GstGembufDebt;

void gst_gembuf_waiter_init(GstGembufWaiter *waiter);
void gst_gembuf_waiter_clear(GstGembufWaiter *waiter);

/* FALSE with errno set. */
gboolean gst_gembuf_waiter_open(GstGembufWaiter *waiter);

/* From any thread. */
void gst_gembuf_waiter_set_flushing(GstGembufWaiter *waiter, gboolean flushing);

/* Waits until the writers of a dma-buf are done. FALSE on a flush. */
gboolean gst_gembuf_waiter_await_writers(GstGembufWaiter *waiter, int dmabuf_fd);

/* The callback to give the library, with the debt as its user data. */
void gst_gembuf_debt_pay(int status, void *user_data);

/* Counts a request by its result, which it returns. The callback may already have run. */
int gst_gembuf_debt_add(GstGembufDebt *debt, int result);

/* Dispatches until all is paid. FALSE if it is interruptible and there is a flush. */
gboolean gst_gembuf_debt_collect(GstGembufDebt *debt, struct gembuf_device *device,
				 gboolean interruptible);

#endif
