/* SPDX-License-Identifier: MIT */
/* A user's program. It prints the header's version, and then the library's. */
#include <gembuf.h>
#include <stdio.h>

#define MAJOR GEMBUF_VERSION_MAJOR
#define MINOR GEMBUF_VERSION_MINOR
#define MICRO GEMBUF_VERSION_MICRO

#if !GEMBUF_CHECK_VERSION(MAJOR, MINOR, MICRO) || !GEMBUF_CHECK_VERSION(0, 1, 99)
#error "GEMBUF_CHECK_VERSION refuses this version, or an earlier one"
#endif
#if GEMBUF_CHECK_VERSION(MAJOR, MINOR, MICRO + 1) || GEMBUF_CHECK_VERSION(MAJOR, MINOR + 1, 0) || \
	GEMBUF_CHECK_VERSION(MAJOR + 1, 0, 0)
#error "GEMBUF_CHECK_VERSION accepts a later version"
#endif

int main(void)
{
	struct gembuf_device *device;

	if (gembuf_device_create(NULL, &device) < 0) {
		fprintf(stderr, "%s\n", gembuf_last_error());
		return 1;
	}
	gembuf_device_unref(device);
	printf("%d.%d.%d %s\n", MAJOR, MINOR, MICRO, gembuf_get_version());
	return 0;
}
