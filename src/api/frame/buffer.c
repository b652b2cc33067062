/* SPDX-License-Identifier: MIT */
/* A buffer whose allocator knows the shape of its frame. */
#include <inttypes.h>

#include "api/create.h"
#include "api/frame/layout.h"
#include "util/error.h"
#include "util/util.h"

GB_EXPORT int gembuf_buffer_create_frame(struct gembuf_device *device,
					 const struct gembuf_layout *layout, uint32_t usage,
					 uint32_t flags, struct gembuf_buffer **out)
{
	struct gembuf_layout checked;
	const int error = gb_layout_check(layout, &checked);

	if (error)
		return error;
	if (layout->size < checked.size)
		return gb_error(EINVAL,
				"the layout's size %" PRIu64 " is under its frame's %" PRIu64
				" bytes",
				layout->size, checked.size);
	return gb_buffer_create(device, layout->size, checked.pitches[0], usage, flags, out);
}
