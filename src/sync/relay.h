/* SPDX-License-Identifier: MIT */
/*
 * Stands in for the kernel where a submission has no sync_file: a thread that
 * waits on the engine, then signals the submission's point or an eventfd.
 */
#ifndef GB_RELAY_H
#define GB_RELAY_H

#include "engine/engine.h"
#include "sync/syncobj.h"

struct gb_relay {
	struct gb_engine *engine; /* NULL until it has started */
	struct gb_syncobj timeline;
	int event_fd;
	pthread_t thread;

	pthread_mutex_t lock;
	pthread_cond_t has_work;
	uint64_t relayed;
	uint64_t wanted;
	uint64_t last_without_point;
	bool stopping;
};

int gb_relay_start(struct gb_relay *relay, struct gb_engine *engine, struct gb_syncobj timeline,
		   int event_fd);
/* The engine must be drained. */
void gb_relay_stop(struct gb_relay *relay);

/* Asks for a signal as each submission after `completed` ends, up to `serial`. */
void gb_relay_request(struct gb_relay *relay, uint64_t completed, uint64_t serial, bool by_point);

#endif
