/* SPDX-License-Identifier: MIT */
#include "api/options.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "memory/staging.h"

#define BLANKS " \t\r\n"

/* A piece of a string, without the blanks around it. */
struct word {
	const char *start;
	size_t length;
};

static const struct gembuf_device_options defaults = {
	.parts = { GB_LEFT_OPEN, GB_LEFT_OPEN, GB_LEFT_OPEN },
	.direct = GB_LEFT_OPEN,
	.discrete = GB_LEFT_OPEN,
	.images = GB_LEFT_OPEN,
	.staging_budget = 64 * GB_MIB,
	.parking_budget = 256 * GB_MIB,
};

const char *gb_part_title(enum gembuf_part part)
{
	static const char *const titles[GB_PART_COUNT] = { "allocator", "engine", "waiter" };

	return titles[part];
}

static struct word trim(const char *text)
{
	struct word word = { .start = text ? text + strspn(text, BLANKS) : "" };

	word.length = strlen(word.start);
	while (word.length > 0 && strchr(BLANKS, word.start[word.length - 1]))
		word.length--;
	return word;
}

/* Not strncasecmp(), whose answer depends on the host's locale. */
static bool is_named(struct word word, const char *name)
{
	if (word.length != strlen(name))
		return false;

	for (size_t i = 0; i < word.length; i++) {
		const char letter = word.start[i];
		const bool is_upper = letter >= 'A' && letter <= 'Z';

		if (name[i] != (is_upper ? letter - 'A' + 'a' : letter))
			return false;
	}
	return true;
}

int gb_part_find(enum gembuf_part part, const char *name)
{
	const struct word word = trim(name);

	for (size_t i = 0; gembuf_get_part_name(part, i); i++) {
		if (is_named(word, gembuf_get_part_name(part, i)))
			return (int)i;
	}
	return GB_LEFT_OPEN;
}

static int refuse_part_name(enum gembuf_part part, const char *name)
{
	char known[128] = "";

	for (size_t i = 0; gembuf_get_part_name(part, i); i++) {
		const size_t used = strlen(known);

		gb_format_text(known + used, sizeof(known) - used, "%s%s", i > 0 ? ", " : "",
			       gembuf_get_part_name(part, i));
	}
	return gb_error(EINVAL, "unknown %s '%.64s'; this build has %s", gb_part_title(part), name,
			known);
}

GB_EXPORT int gembuf_device_options_create(struct gembuf_device_options **out)
{
	struct gembuf_device_options *options;

	if (!out)
		return gb_null_error("out");

	options = malloc(sizeof(*options));
	if (!options)
		return gb_error(ENOMEM, "out of memory for options");

	*options = defaults;
	*out = options;
	return 0;
}

GB_EXPORT void gembuf_device_options_free(struct gembuf_device_options *options)
{
	if (options)
		gb_node_give_back(&options->lent);
	free(options);
}

GB_EXPORT int gembuf_device_options_set_part(struct gembuf_device_options *options,
					     enum gembuf_part part, const char *name)
{
	int index;

	if (!options)
		return gb_null_error("options");
	if ((unsigned int)part >= GB_PART_COUNT)
		return gb_error(EINVAL, "%d is no enum gembuf_part", (int)part);

	index = gb_part_find(part, name);
	if (index == GB_LEFT_OPEN && trim(name).length > 0)
		return refuse_part_name(part, name);

	options->parts[part] = index;
	return 0;
}

GB_EXPORT int gembuf_device_options_set_node(struct gembuf_device_options *options,
					     const char *path)
{
	const struct word word = trim(path);
	char trimmed[PATH_MAX];
	dev_t id = 0;

	if (!options)
		return gb_null_error("options");
	if (word.length >= sizeof(trimmed))
		return gb_error(EINVAL, "a node's path of %zu bytes is too long", word.length);

	memcpy(trimmed, word.start, word.length);
	trimmed[word.length] = '\0';
	if (word.length > 0 && gb_node_id_from_path(trimmed, &id) < 0)
		return -EINVAL;

	gb_node_give_back(&options->lent);
	options->node = id;
	return 0;
}

GB_EXPORT int gembuf_device_options_set_node_fd(struct gembuf_device_options *options, int drm_fd)
{
	struct gb_node lent;
	int result;

	if (!options)
		return gb_null_error("options");
	result = gb_node_borrow(drm_fd, &lent);
	if (result < 0)
		return result;

	gb_node_give_back(&options->lent);
	options->lent = lent;
	options->node = lent.id;
	return 0;
}

GB_EXPORT int gembuf_device_options_set_heap(struct gembuf_device_options *options,
					     const char *name)
{
	const struct word word = trim(name);

	if (!options)
		return gb_null_error("options");
	if (word.length >= sizeof(options->heap))
		return gb_error(EINVAL, "a heap's name of %zu bytes is over the limit of %zu",
				word.length, sizeof(options->heap) - 1);
	if (strchr(word.start, '/') || is_named(word, ".") || is_named(word, ".."))
		return gb_error(EINVAL, "heap '%s' is a path, not a name", name);

	memcpy(options->heap, word.start, word.length);
	options->heap[word.length] = '\0';
	return 0;
}

GB_EXPORT int gembuf_device_options_set_direct(struct gembuf_device_options *options, int enabled)
{
	if (!options)
		return gb_null_error("options");

	options->direct = enabled != 0;
	return 0;
}

GB_EXPORT int gembuf_device_options_set_discrete(struct gembuf_device_options *options, int enabled)
{
	if (!options)
		return gb_null_error("options");

	options->discrete = enabled != 0;
	return 0;
}

GB_EXPORT int gembuf_device_options_set_copy_threads(struct gembuf_device_options *options,
						     unsigned int count)
{
	if (!options)
		return gb_null_error("options");

	options->copy_threads = count;
	return 0;
}

GB_EXPORT int gembuf_device_options_set_staging_budget(struct gembuf_device_options *options,
						       uint64_t bytes)
{
	if (!options)
		return gb_null_error("options");
	if (bytes < GB_MIN_STAGING_BUDGET)
		return gb_error(EINVAL,
				"a staging budget of %" PRIu64
				" bytes is under the least, %" PRIu64,
				bytes, GB_MIN_STAGING_BUDGET);

	options->staging_budget = bytes;
	return 0;
}

GB_EXPORT int gembuf_device_options_set_parking_budget(struct gembuf_device_options *options,
						       uint64_t bytes)
{
	if (!options)
		return gb_null_error("options");

	options->parking_budget = bytes;
	return 0;
}

GB_EXPORT int gembuf_device_options_set_log(struct gembuf_device_options *options,
					    gembuf_log_callback callback, void *user_data)
{
	if (!options)
		return gb_null_error("options");

	options->log = (struct gb_log){ .callback = callback, .user_data = user_data };
	return 0;
}

static int blame(const char *variable)
{
	return gb_error(EINVAL, "%s: %s", variable, gembuf_last_error());
}

static int resolve_switch(int *value, const char *variable, bool by_default)
{
	const struct word word = trim(secure_getenv(variable));

	if (*value != GB_LEFT_OPEN)
		return 0;
	if (word.length > 0 && !is_named(word, "0") && !is_named(word, "1"))
		return gb_error(EINVAL, "%s: '%.64s' is neither 0 nor 1", variable, word.start);

	*value = word.length > 0 ? is_named(word, "1") : by_default;
	return 0;
}

static int resolve_count(unsigned int *value, const char *variable)
{
	const struct word word = trim(secure_getenv(variable));

	if (*value != 0)
		return 0;
	if (strspn(word.start, "0123456789") != word.length)
		return gb_error(EINVAL, "%s: '%.64s' is not a whole number", variable, word.start);

	for (size_t i = 0; i < word.length; i++)
		*value = (unsigned int)gb_min(*value * UINT64_C(10) +
						      (uint64_t)(word.start[i] - '0'),
					      UINT_MAX);
	return 0;
}

static int check_program_queue(const struct gb_program_device *program)
{
	const struct gb_program_queue *queue = &program->queue;

	if (!queue->is_set)
		return gb_error(
			EINVAL,
			"the program's Vulkan device needs gembuf_device_options_set_vulkan_queue()");
	for (uint32_t i = 0; i < program->family_count; i++) {
		if (program->families[i] == queue->family &&
		    queue->index < program->queue_counts[i])
			return 0;
	}
	return gb_error(EINVAL,
			"the Vulkan device was created without queue %" PRIu32
			" of family %" PRIu32,
			queue->index, queue->family);
}

/* The program's device names the engine. */
static int resolve_program(struct gembuf_device_options *options)
{
	const int vulkan = gb_part_find(GEMBUF_PART_ENGINE, "vulkan");
	int *engine = &options->parts[GEMBUF_PART_ENGINE];

	if (!options->program.device && options->program.queue.is_set)
		return gb_error(EINVAL, "a Vulkan queue needs gembuf_device_options_set_vulkan()");
	if (!options->program.device)
		return 0;
	if (*engine != GB_LEFT_OPEN && *engine != vulkan)
		return gb_error(EINVAL, "the %s engine cannot work on the program's Vulkan device",
				gembuf_get_part_name(GEMBUF_PART_ENGINE, (size_t)*engine));

	*engine = vulkan;
	return check_program_queue(&options->program);
}

int gb_options_resolve(const struct gembuf_device_options *options,
		       struct gembuf_device_options *out)
{
	static const char *const variables[GB_PART_COUNT] = {
		"GEMBUF_ALLOCATOR",
		"GEMBUF_ENGINE",
		"GEMBUF_WAITER",
	};
	int result;

	*out = options ? *options : defaults;
	result = resolve_program(out);
	if (result < 0)
		return result;

	for (enum gembuf_part part = 0; part < GB_PART_COUNT; part++) {
		if (out->parts[part] == GB_LEFT_OPEN &&
		    gembuf_device_options_set_part(out, part, secure_getenv(variables[part])) < 0)
			return blame(variables[part]);
	}

	if (!out->node && gembuf_device_options_set_node(out, secure_getenv("GEMBUF_NODE")) < 0)
		return blame("GEMBUF_NODE");
	if (!out->heap[0] && gembuf_device_options_set_heap(out, secure_getenv("GEMBUF_HEAP")) < 0)
		return blame("GEMBUF_HEAP");

	result = resolve_count(&out->copy_threads, "GEMBUF_COPY_THREADS");
	if (result == 0)
		result = resolve_switch(&out->direct, "GEMBUF_DIRECT", true);
	if (result == 0)
		result = resolve_switch(&out->discrete, "GEMBUF_DISCRETE", false);
	return result < 0 ? result : resolve_switch(&out->images, "GEMBUF_IMAGES", false);
}
