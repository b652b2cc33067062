/* SPDX-License-Identifier: MIT */
/* The object cache hides no use after free from AddressSanitizer. */
#include "scheduling.h"

#include <dlfcn.h>

#include "util/cache.h"

#define OBJECT_SIZE 100

typedef int (*poison_check)(const volatile void *address);

static poison_check find_check(void)
{
	return (poison_check)dlsym(RTLD_DEFAULT, "__asan_address_is_poisoned");
}

static bool has_address_sanitizer(void)
{
	return find_check() != NULL;
}

TEST_IF(a_spare_object_is_poisoned_until_it_is_taken, has_address_sanitizer)
{
	const poison_check is_poisoned = find_check();
	struct gb_cache *cache = &(struct gb_cache){ 0 };
	uint8_t *object = gb_cache_take(cache, OBJECT_SIZE);

	gb_cache_give(cache, object);
	expect(is_poisoned(object) && is_poisoned(object + OBJECT_SIZE - 1));
	expect(gb_cache_take(cache, OBJECT_SIZE) == object);
	expect(!is_poisoned(object) && !is_poisoned(object + OBJECT_SIZE - 1));
	gb_cache_give(cache, object);
	gb_cache_clear(cache);
}

TEST_IF(a_buffer_is_poisoned_after_its_last_unref, has_address_sanitizer)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_create(test_device(), 8, USAGE_COPY, 0, &buffer));
	expect(!find_check()(buffer));
	gembuf_buffer_unref(buffer);
	expect(find_check()(buffer));
}
