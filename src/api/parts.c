/* SPDX-License-Identifier: MIT */
#include "api/parts.h"

#include "api/proof.h"

struct search {
	struct gb_parts *parts;
	const struct gembuf_device_options *options;
	const struct gb_waiter_host *host;
};

/* Leaves the part open on success, and the reason as the last error on failure. */
typedef int (*attempt)(const struct search *search, size_t index);

static const struct gb_engine_ops *const engines[] = {
#ifdef HAVE_VULKAN
	&gb_engine_vulkan,
#endif
	&gb_engine_cpu,
};

static const struct gb_waiter_ops *const waiters[] = {
#ifdef HAVE_IO_URING
	&gb_waiter_io_uring,
#endif
	&gb_waiter_epoll,
};

static const char *get_allocator_name(size_t index)
{
	for (size_t i = 0; gb_allocators[i]; i++) {
		if (i == index)
			return gb_allocators[i]->name;
	}
	return NULL;
}

GB_EXPORT const char *gembuf_get_part_name(enum gembuf_part part, size_t index)
{
	switch (part) {
	case GEMBUF_PART_ALLOCATOR:
		return get_allocator_name(index);
	case GEMBUF_PART_ENGINE:
		return index < GB_ARRAY_SIZE(engines) ? engines[index]->name : NULL;
	case GEMBUF_PART_WAITER:
		return index < GB_ARRAY_SIZE(waiters) ? waiters[index]->name : NULL;
	}
	return NULL;
}

static void explain_the_rest(const struct search *search, enum gembuf_part part, size_t chosen)
{
	const bool by_name = search->options->parts[part] != GB_LEFT_OPEN;

	for (size_t i = by_name ? 0 : chosen; gembuf_get_part_name(part, i); i++)
		gb_format_text(search->parts->passed_over[part][i], GB_MESSAGE_SIZE, "%s %s",
			       gembuf_get_part_name(part, chosen),
			       by_name ? "was asked for" : "works and is preferred");
	search->parts->passed_over[part][chosen][0] = '\0';
}

static int choose(const struct search *search, enum gembuf_part part, attempt try_one)
{
	const int named = search->options->parts[part];
	const char *name = NULL;
	int result = 0;

	for (size_t i = 0; gembuf_get_part_name(part, i); i++) {
		if (named != GB_LEFT_OPEN && i != (size_t)named)
			continue;

		name = gembuf_get_part_name(part, i);
		result = try_one(search, i);
		if (result == 0) {
			explain_the_rest(search, part, i);
			return 0;
		}
		gb_format_text(search->parts->passed_over[part][i], GB_MESSAGE_SIZE, "%s",
			       gembuf_last_error());
		gb_log(&search->options->log, GEMBUF_LOG_INFO, "passed over the %s %s: %s", name,
		       gb_part_title(part), gembuf_last_error());
	}

	gb_set_error("the %s %s cannot work: %s", name, gb_part_title(part), gembuf_last_error());
	return result == -ENOMEM || result == -EMFILE ? result : -EOPNOTSUPP;
}

static void note_rejection(const struct search *search, const struct gb_engine *engine)
{
	struct gb_parts *parts = search->parts;

	gb_set_error("%s failed the start-up proof on %s memory: %s",
		     engine->gpu[0] ? engine->gpu : "it", parts->allocator->ops->name,
		     gembuf_last_error());
	if (!engine->gpu[0])
		return;

	gb_log(&search->options->log, GEMBUF_LOG_WARNING, "%s", gembuf_last_error());
	if (parts->rejection_count < GB_MAX_REJECTIONS)
		gb_format_text(parts->rejections[parts->rejection_count++], GB_MESSAGE_SIZE, "%s",
			       gembuf_last_error());
}

static int try_gpu(const struct search *search, const struct gb_engine_ops *ops,
		   struct gb_engine_config *config)
{
	struct gb_engine *engine;
	int result = ops->open(config, &engine);

	if (result < 0) {
		if (config->has_next)
			gb_log(&search->options->log, GEMBUF_LOG_WARNING, "%s",
			       gembuf_last_error());
		return result;
	}

	engine->ops = ops;
	result = gb_prove_pairing(search->parts->allocator, engine);
	if (result < 0) {
		note_rejection(search, engine);
		ops->close(engine);
		return result;
	}
	search->parts->engine = engine;
	return 0;
}

static int try_engine(const struct search *search, size_t index)
{
	const struct gembuf_device_options *options = search->options;
	const dev_t named = options->node;
	struct gb_engine_config config = {
		.device = named ? named : search->parts->allocator->node.id,
		.by_name = options->parts[GEMBUF_PART_ENGINE] != GB_LEFT_OPEN,
		.program = options->program.device ? &options->program : NULL,
		.may_allocate = options->parts[GEMBUF_PART_ALLOCATOR] == GB_LEFT_OPEN,
	};
	int result;

	do {
		result = try_gpu(search, engines[index], &config);
		config.rank++;
	} while (result < 0 && config.has_next);
	return result;
}

static bool program_refuses_dma_bufs(const struct gembuf_device_options *options)
{
	return options->program.device && !options->program.takes_dma_bufs;
}

/* An allocator counts as working only together with an engine. */
static int try_allocator(const struct search *search, size_t index)
{
	const struct gembuf_device_options *options = search->options;
	const struct gb_allocator_ops *ops = gb_allocators[index];
	const struct gb_alloc_config config = {
		.device = options->node,
		.lent = gb_options_get_lent(options),
		.heap = options->heap[0] ? options->heap : NULL,
		.by_name = options->parts[GEMBUF_PART_ALLOCATOR] != GB_LEFT_OPEN,
	};
	struct gb_allocator *allocator;
	int result;

	if (ops != &gb_allocator_memfd && program_refuses_dma_bufs(options))
		return gb_error(
			EOPNOTSUPP,
			"the program's Vulkan device was created without VK_EXT_external_memory_dma_buf");

	result = ops->open(&config, &allocator);
	if (result < 0)
		return result;

	allocator->ops = ops;
	search->parts->allocator = allocator;
	result = choose(search, GEMBUF_PART_ENGINE, try_engine);
	if (result < 0) {
		search->parts->allocator = NULL;
		ops->close(allocator);
	}
	return result;
}

static int try_waiter(const struct search *search, size_t index)
{
	return gb_waiter_open(waiters[index], search->host, &search->parts->waiter);
}

/* A memfd is no dma-buf, which a program on a machine with DRM will not expect. */
static void warn_of_memfds(const struct search *search)
{
	const struct gembuf_device_options *options = search->options;
	const int dumb = gb_part_find(GEMBUF_PART_ALLOCATOR, gb_allocator_dumb.name);
	struct gb_node nodes[GB_MAX_NODES];

	if (search->parts->allocator->ops != &gb_allocator_memfd ||
	    program_refuses_dma_bufs(options) ||
	    options->parts[GEMBUF_PART_ALLOCATOR] != GB_LEFT_OPEN)
		return;
	if (options->node || gb_node_list(GB_NODE_PRIMARY, 0, nodes) > 0)
		gb_log(&options->log, GEMBUF_LOG_WARNING,
		       "shared buffers will be memfds, not dma-bufs: %s",
		       search->parts->passed_over[GEMBUF_PART_ALLOCATOR][dumb]);
}

int gb_parts_open(struct gb_parts *parts, const struct gembuf_device_options *options,
		  const struct gb_waiter_host *host)
{
	const struct search search = { .parts = parts, .options = options, .host = host };
	int result;

	for (size_t i = 0; i < GB_ARRAY_SIZE(engines); i++) {
		if (engines[i]->recover_from_fork)
			engines[i]->recover_from_fork();
	}

	result = choose(&search, GEMBUF_PART_WAITER, try_waiter);
	if (result == 0)
		result = choose(&search, GEMBUF_PART_ALLOCATOR, try_allocator);
	if (result < 0)
		return result;

	gb_log(&options->log, GEMBUF_LOG_INFO, "chose allocator %s, engine %s, waiter %s",
	       parts->allocator->ops->name, parts->engine->ops->name, parts->waiter->ops->name);
	parts->prefers_images = options->images;
	warn_of_memfds(&search);
	return 0;
}

void gb_parts_close(struct gb_parts *parts)
{
	if (parts->engine)
		parts->engine->ops->close(parts->engine);
	if (parts->allocator)
		parts->allocator->ops->close(parts->allocator);
}
