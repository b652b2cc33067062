/* SPDX-License-Identifier: MIT */
#include "api/frame/image-cache.h"

/* For each buffer, beside those that work still needs. */
#define MAX_IDLE_IMAGES 4

struct anchor {
	struct gb_dependent dependent;
	struct gb_cached_image *cached;
	struct gb_view *view; /* NULL once that is gone */
};

/* It goes when its views have no work left, and either one is gone or it is among their oldest. */
struct gb_cached_image {
	struct gb_image image;
	struct gb_span spans[GEMBUF_MAX_PLANES];
	struct anchor anchors[GEMBUF_MAX_PLANES];
	unsigned int borrowers;
	struct gb_engine *engine;
	struct gb_trash trash;
};

static struct gb_cached_image *owner_of(struct gb_list *link)
{
	return GB_CONTAINER_OF(link, struct anchor, dependent.link)->cached;
}

static size_t count_anchors(const struct gb_cached_image *cached)
{
	return cached->image.layout.format_plane_count;
}

static void dispose(struct gb_trash *trash)
{
	struct gb_cached_image *cached = GB_CONTAINER_OF(trash, struct gb_cached_image, trash);

	cached->engine->ops->destroy_image(cached->engine, &cached->image);
	free(cached);
}

static void discard(struct gembuf_device *device, struct gb_cached_image *cached)
{
	for (size_t i = 0; i < count_anchors(cached); i++)
		gb_list_remove(&cached->anchors[i].dependent.link);
	gb_reaper_discard(&device->arena.reaper, &cached->trash, 1, dispose);
}

static bool is_idle(const struct gembuf_device *device, const struct gb_cached_image *cached)
{
	for (size_t i = 0; i < count_anchors(cached); i++) {
		const struct gb_view *view = cached->anchors[i].view;

		if (view &&
		    (!gb_list_is_empty(&view->uses) ||
		     gb_history_serial(view->span.history, GB_WRITE) > device->stream.completed))
			return false;
	}
	return cached->borrowers == 0;
}

static void lose_view(struct gembuf_device *device, struct gb_dependent *dependent)
{
	struct anchor *lost = GB_CONTAINER_OF(dependent, struct anchor, dependent);
	struct gb_cached_image *cached = lost->cached;
	const struct gb_view *view = lost->view;

	for (size_t i = 0; i < count_anchors(cached); i++) {
		if (cached->anchors[i].view != view)
			continue;
		cached->anchors[i].view = NULL;
		gb_list_remove(&cached->anchors[i].dependent.link);
	}
	if (is_idle(device, cached))
		discard(device, cached);
}

/* Only the first plane in a view is linked to it. The latest image comes last. */
static void link_anchors(struct gb_cached_image *cached)
{
	for (size_t i = 0; i < count_anchors(cached); i++) {
		struct anchor *anchor = &cached->anchors[i];
		size_t first = 0;

		while (cached->anchors[first].view != anchor->view)
			first++;
		gb_list_remove(&anchor->dependent.link);
		if (first == i)
			gb_list_append(&anchor->view->dependents, &anchor->dependent.link);
	}
}

static void trim(struct gembuf_device *device, struct gb_view *view)
{
	struct gb_list *link = view->dependents.previous;

	for (size_t kept = 0; link != &view->dependents; kept++) {
		struct gb_cached_image *cached = owner_of(link);

		link = link->previous;
		if (kept >= MAX_IDLE_IMAGES && is_idle(device, cached))
			discard(device, cached);
	}
}

static bool matches(const struct gb_cached_image *cached, const struct gb_image_layout *wanted,
		    struct gb_view *const *views)
{
	const struct gb_image_layout *layout = &cached->image.layout;

	if (layout->format != wanted->format || layout->modifier != wanted->modifier ||
	    layout->width != wanted->width || layout->height != wanted->height ||
	    layout->plane_count != wanted->plane_count)
		return false;

	for (size_t i = 0; i < layout->plane_count; i++) {
		const struct gb_image_plane *plane = &layout->planes[i];

		if (plane->offset != wanted->planes[i].offset ||
		    plane->pitch != wanted->planes[i].pitch ||
		    plane->home != wanted->planes[i].home ||
		    (i < layout->format_plane_count && cached->anchors[i].view != views[i]))
			return false;
	}
	return true;
}

static struct gb_cached_image *find(const struct gb_image_layout *layout,
				    struct gb_view *const *views, enum gb_access access)
{
	gb_list_for_each(link, &views[0]->dependents) {
		struct gb_cached_image *cached = owner_of(link);

		if (matches(cached, layout, views) && (access == GB_READ || cached->image.writable))
			return cached;
	}
	return NULL;
}

static void stand_in_for(struct gb_cached_image *cached, size_t plane, struct gb_view *view)
{
	struct gb_memory *stand_in = &cached->image.stand_ins[plane];

	stand_in->fd = view->span.memory->fd;
	stand_in->attachment = GB_ATTACHED;
	stand_in->coherent = true;
	stand_in->is_stand_in = true;
	cached->spans[plane] = (struct gb_span){
		.history = view->span.history,
		.memory = stand_in,
		.implicit = view->span.implicit,
	};
	cached->anchors[plane] = (struct anchor){ { .lose_view = lose_view }, cached, view };
	gb_list_init(&cached->anchors[plane].dependent.link);
}

static int create(struct gembuf_device *device, const struct gb_image_layout *layout,
		  struct gb_view *const *views, enum gb_access access, struct gb_cached_image **out)
{
	struct gb_engine *engine = device->parts.engine;
	struct gb_cached_image *cached = calloc(1, sizeof(*cached));
	int result;

	if (!cached)
		return gb_error(ENOMEM, "out of memory for an image");

	cached->engine = engine;
	cached->image.layout = *layout;
	for (size_t i = 0; i < layout->format_plane_count; i++)
		stand_in_for(cached, i, views[i]);

	gb_device_unlock(device);
	result = engine->ops->create_image(engine, &cached->image, access);
	gb_device_lock(device);
	if (result < 0)
		free(cached);
	else
		*out = cached;
	return result;
}

int gb_image_borrow(struct gembuf_device *device, const struct gb_image_layout *layout,
		    struct gb_view *const *views, enum gb_access access,
		    struct gb_cached_image **out)
{
	struct gb_cached_image *cached = find(layout, views, access);
	int result = 0;

	for (size_t i = 0; i < layout->format_plane_count; i++)
		gb_view_ref(views[i]);
	if (!cached)
		result = create(device, layout, views, access, &cached);
	if (result < 0) {
		for (size_t i = 0; i < layout->format_plane_count; i++)
			gb_view_unref(device, views[i]);
		return result;
	}

	cached->borrowers++;
	link_anchors(cached);
	for (size_t i = 0; i < layout->format_plane_count; i++)
		trim(device, views[i]);
	*out = cached;
	return 0;
}

void gb_image_give_back(struct gembuf_device *device, struct gb_cached_image *cached)
{
	struct gb_view *views[GEMBUF_MAX_PLANES];
	size_t count;

	if (!cached)
		return;

	/* The image may go with the first of them. */
	count = count_anchors(cached);
	for (size_t i = 0; i < count; i++)
		views[i] = cached->anchors[i].view;
	cached->borrowers--;
	for (size_t i = 0; i < count; i++)
		gb_view_unref(device, views[i]);
}

const struct gb_span *gb_image_span(const struct gb_cached_image *cached, size_t plane)
{
	return &cached->spans[plane];
}
