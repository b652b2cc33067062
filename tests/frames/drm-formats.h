/* SPDX-License-Identifier: MIT */
/* The formats of the installed <drm_fourcc.h>, which list-drm-formats writes out for each build. */
#ifndef TEST_DRM_FORMATS_H
#define TEST_DRM_FORMATS_H

#include <stdbool.h>
#include <stdint.h>

struct drm_format {
	uint32_t fourcc;
	const char *name;
	const char *comment; /* the one beside it, such as "[31:0] x:R:G:B 8:8:8:8" */
};

/* Ends with zeros. */
extern const struct drm_format drm_formats[];

/* Whether libdrm is newer than the one that the library's table was written for. */
extern const bool drm_formats_are_newer;

#endif
