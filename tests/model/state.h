/* SPDX-License-Identifier: MIT */
/* What the model believes, and the steps that change it. */
#ifndef TEST_MODEL_STATE_H
#define TEST_MODEL_STATE_H

#include <stdatomic.h>

#include "model.h"
#include "steps.h"

#define VIEWS 8
#define SHARES 3
#define FENCES 6
#define REQUESTS 24
#define RANGES 6
#define MAX_SIZE (160 * KIB)

/* A set of the model's pending fences, a bit for each. */
typedef unsigned int fence_set;

/* What a reader and a writer have to wait for. */
struct order {
	fence_set before_read;
	fence_set before_write;
};

/*
 * Something that waits has to end once no fence of `may` is pending, and must not
 * end while one of `must` is. The two differ only where the API leaves a choice.
 */
struct wait {
	fence_set must;
	fence_set may;
};

/* Storage, with the bytes that it holds once everything requested so far is done. */
struct object {
	unsigned int references;
	uint8_t *bytes;
	size_t size;
	int fd; /* -1 unless others can see it */
	uint8_t *foreign_map; /* of memory that the model made itself */
	bool takes_implicit_fences;
	struct order own; /* the fences that were put on this very object */
	struct order must;
	struct order may;
};

struct span {
	uint64_t offset;
	uint64_t size;
};

/* The callback may run on another thread. It touches only the atomic members. */
struct request {
	bool in_use;
	bool is_map;
	int wanted;
	bool may_succeed; /* whatever is wanted */
	struct view *view; /* whose end would cancel it, or NULL */
	fence_set may;
	unsigned int earlier_maps; /* requests that have to report first, a bit for each */
	_Atomic fence_set must;
	atomic_int status;
	atomic_uint reported_at; /* 0 until then; grows with each callback */
};

/* A buffer of the library. A destroyed one has no object. */
struct view {
	struct gembuf_buffer *buffer;
	struct object *object;
	struct span place; /* in the object */
	uint32_t usage;
	bool exportable;
	bool is_private;
	enum gembuf_map_state state;
	uint32_t mode;
	struct span mapping;
	struct request *map; /* while it is pending */
	struct span ranges[RANGES];
	bool range_is_const[RANGES];
	size_t range_count;
};

/* Another party's fence. The party may really use the memory just before it signals. */
struct party {
	struct fence fence;
	struct gembuf_timeline *timeline;
	uint64_t point;
	bool is_point;
	uint64_t first_step;
	struct object *object; /* NULL if it touches no memory */
	bool writes;
	uint8_t *bytes; /* what it writes, or expects to read */
	/* Where it is an open access of our own. */
	struct view *accessed;
	uint32_t access;
	void *pointer;
};

/* A point that the library has promised to signal. */
struct promise {
	struct gembuf_timeline *timeline;
	uint64_t point;
	struct wait wait;
};

struct model {
	struct gembuf_device *device;
	struct gembuf_queue *queue;
	struct model_options options;
	struct model_totals totals;
	const uint8_t *program;
	size_t program_left;
	uint64_t step;
	bool traces;
	size_t data_cursor;

	struct view views[VIEWS];
	struct object *shares[SHARES]; /* what can be imported */
	struct party parties[FENCES];
	fence_set pending;
	fence_set queue_may; /* what any work or map waits for */
	struct request requests[REQUESTS];
	struct promise promise;
};

/* ---- program.c: reading the program, and judging results ---- */

/* A number under the limit; 0 once the program has run out. */
uint32_t draw(struct model *model, uint32_t limit);
bool one_in(struct model *model, uint32_t chances);
/* Mostly a span inside size bytes that obeys the alignments; its size may be omitted. */
struct span draw_span(struct model *model, uint64_t size, uint32_t offset_alignment);
/* MAX_SIZE bytes that differ from call to call. */
const uint8_t *fresh_data(struct model *model);
/* The span with an omitted size filled in. */
struct span resolve_span(struct span span, uint64_t size);
bool span_is_legal(struct span span, uint64_t size, uint32_t offset_alignment);
bool spans_overlap(struct span a, struct span b);

void trace(const struct model *model, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
/* Fails the test unless the result is the wanted one or is excused. True for a success. */
#define judge(model, call, wanted) judge_at(HERE, (model), #call, (call), (wanted))
bool judge_at(const char *file, int line, struct model *model, const char *text, int result,
	      int wanted);
void compare(struct model *model, const void *actual, const uint8_t *wanted, uint64_t size);
void own_calls(const struct model *model, bool entering);
void *allocate(const struct model *model, size_t size);

/* ---- buffers.c ---- */

/* A view that has a buffer, most often a live one with the usage; NULL if there is none. */
struct view *draw_view(struct model *model, uint32_t usage);
ptrdiff_t view_index(const struct model *model, const struct view *view);
uint8_t *bytes_of(const struct view *view);
/* Whether another view of its object is mapped or about to be, so that using it would be a race. */
bool sibling_is_mapped(const struct model *model, const struct view *view);
bool import_share(struct model *model, struct view *view, struct object *object, struct span place);
/* Takes note of a destroy, or of the last unref, that is about to be called. */
void end_view(struct model *model, struct view *view);
void release_view(struct model *model, struct view *view);
void release_object(const struct model *model, struct object *object);
void step_create(struct model *model);
void step_destroy(struct model *model);
void step_export(struct model *model);
void step_import(struct model *model);

/* ---- abandon.c and access.c ---- */

/* Reads or writes through the party's access, which the caller then ends. */
void use_access(struct model *model, struct party *party);
/* Takes note that the view's accesses are about to end with it. */
void lose_accesses(struct model *model, const struct view *view);
void step_abandon(struct model *model);
void step_access(struct model *model);

/* ---- maps.c ---- */

/* Takes note of an unmap or a destroy that is about to be called. */
void end_mapping(struct model *model, struct view *view);
void unmap_view(struct model *model, struct view *view);
/* Compares all that can be read of it, after signalling the fences that this needs. */
void verify_view(struct model *model, struct view *view);
void step_map_async(struct model *model);
void step_map(struct model *model);
void step_await_map(struct model *model);
void step_range(struct model *model);
void step_unmap(struct model *model);
void step_verify(struct model *model);

/* ---- operations.c ---- */

void step_write(struct model *model);
void step_copy(struct model *model);
void step_clear(struct model *model);
void step_regions(struct model *model);

/* ---- order.c: who waits for which fence ---- */

struct wait wait_for(const struct object *object, bool writes);
/* Either may be NULL. */
void order_operation(struct model *model, struct object *source, struct object *destination);
void order_fence(struct object *object, fence_set fence, bool writes);
/* Parked work may be dropped with its last view, and whatever waited only for that goes on. */
void order_destruction(struct model *model, struct object *object);
void forget_fence(struct model *model, fence_set fence);

/* ---- fences.c ---- */

void signal_fences(struct model *model, fence_set fences);
/* Signals the fences of the parties that use its memory. */
void dismiss_parties(struct model *model, const struct object *object);
void signal_old_fences(struct model *model);
void release_timelines(struct model *model);
void step_fence(struct model *model);
void step_signal(struct model *model);
void step_promise(struct model *model);

/* ---- requests.c ---- */

/* NULL if all are in use. It counts as made only once it is accepted. */
struct request *prepare_request(struct model *model, struct view *view, struct wait wait);
void on_report(int status, void *user_data);
/* Takes note that the view is about to be unmapped or destroyed. */
void cancel_request(const struct model *model, struct request *request);
/* Signals the fences that it may wait for, and no other. True if it reports 0. */
bool await_request(struct model *model, struct request *request);
/* Judges the requests that have reported. */
void collect_requests(struct model *model);
struct request *ask_idle(struct model *model, struct view *view);
void step_idle(struct model *model);
void step_work_done(struct model *model);
void step_wait_idle(struct model *model);
void step_submit(struct model *model);
void step_dispatch(struct model *model);

#endif
