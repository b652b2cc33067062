/* SPDX-License-Identifier: MIT */
/*
 * Turns bytes into API calls or blits, which their models check. The first byte sets up a new device, so
 * that no input depends on an earlier one. The engine is cpu unless GEMBUF_ENGINE names another.
 */
#include <stdlib.h>

#include "frames/scenario.h"
#include "fuzz.h"
#include "harness.h"
#include "model/model.h"

enum setting {
	STAGED = 1 << 0,
	DISCRETE = 1 << 1,
	EPOLL = 1 << 2,
	LITTLE_STAGING = 1 << 3,
	BLITS = 1 << 4,
};

/* About a dozen blits: each costs far more than a call of the other model. */
#define MAX_BLIT_BYTES 768

static struct gembuf_device *create_device(uint8_t settings)
{
	struct gembuf_device_options *options = NULL;
	struct gembuf_device *device = NULL;

	expect_ok(gembuf_device_options_create(&options));
	if (!getenv("GEMBUF_ENGINE"))
		expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, "cpu"));
	if (settings & EPOLL)
		expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_WAITER, "epoll"));
	if (settings & LITTLE_STAGING)
		expect_ok(gembuf_device_options_set_staging_budget(options, 64 * KIB));
	expect_ok(gembuf_device_options_set_direct(options, !(settings & STAGED)));
	expect_ok(gembuf_device_options_set_discrete(options, (settings & DISCRETE) != 0));
	expect_ok(gembuf_device_create(options, &device));
	gembuf_device_options_free(options);
	return device;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	if (size < 2)
		return 0;

	const size_t descriptors = count_descriptors();
	struct gembuf_device *device = create_device(data[0]);

	if (data[0] & BLITS)
		scenario_run(device, data[1], data + 2,
			     size - 2 < MAX_BLIT_BYTES ? size - 2 : MAX_BLIT_BYTES,
			     &(struct scenario_counts){ 0 });
	else
		model_run(device, NULL, data + 1, size - 1);
	expect_ok(gembuf_queue_wait_idle(gembuf_device_get_queue(device), PATIENCE));
	expect_eq(gembuf_device_get_stat(device, GEMBUF_STAT_BYTES_PARKED), 0);
	gembuf_device_unref(device);
	expect_eq(count_descriptors(), descriptors);
	return 0;
}
