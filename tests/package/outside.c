/* SPDX-License-Identifier: MIT */
/* A user's program: built against the installed library, with only what pkg-config says. */
#include <gembuf.h>
#include <stdio.h>

int main(void)
{
	struct gembuf_device *device;

	if (gembuf_device_create(NULL, &device) < 0) {
		fprintf(stderr, "%s\n", gembuf_last_error());
		return 1;
	}
	gembuf_device_unref(device);
	puts(gembuf_get_version());
	return 0;
}
