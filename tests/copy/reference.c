/* SPDX-License-Identifier: MIT */
#include "reference.h"

#include <string.h>

void copy_by_reference(uint8_t *destination, const uint8_t *source,
		       const struct gembuf_region *regions, size_t count)
{
	for (const struct gembuf_region *region = regions; region < regions + count; region++) {
		for (uint64_t row = 0; row < region->rows; row++) {
			const uint64_t to = region->destination_offset +
					    row * region->destination_pitch;
			const uint64_t from = region->source_offset + row * region->source_pitch;

			if (source)
				memcpy(destination + to, source + from, (size_t)region->row_bytes);
			else
				memset(destination + to, 0, (size_t)region->row_bytes);
		}
	}
}

struct gembuf_region flip_source(struct gembuf_region region)
{
	region.source_offset += (region.rows - 1) * region.source_pitch;
	region.source_pitch = -region.source_pitch;
	return region;
}

struct gembuf_region flip_destination(struct gembuf_region region)
{
	region.destination_offset += (region.rows - 1) * region.destination_pitch;
	region.destination_pitch = -region.destination_pitch;
	return region;
}

bool is_plainest_pairing(void)
{
	return !engine_is_vulkan() && writes_are_direct();
}
