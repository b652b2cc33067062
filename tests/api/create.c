/* SPDX-License-Identifier: MIT */
/* Creating and destroying buffers. */
#include "steps.h"

#include <stdio.h>
#include <string.h>

#define ALL_USAGE_BITS 0x3ffU
#define AT_CREATION GEMBUF_BUFFER_MAPPED_AT_CREATION

static int try_create(uint64_t size, uint32_t usage, uint32_t flags)
{
	struct gembuf_buffer *buffer = UNTOUCHED;
	const int result = gembuf_buffer_create(test_device(), size, usage, flags, &buffer);

	if (result < 0) {
		expect(buffer == UNTOUCHED);
		return result;
	}
	expect_eq(gembuf_buffer_get_size(buffer), size);
	expect_eq(gembuf_buffer_get_usage(buffer), usage);
	expect_eq(gembuf_buffer_get_map_state(buffer),
		  flags & AT_CREATION ? GEMBUF_MAPPED : GEMBUF_UNMAPPED);
	gembuf_buffer_unref(buffer);
	return result;
}

static bool is_legal_usage(uint32_t usage)
{
	if (usage & GEMBUF_USAGE_MAP_READ)
		return (usage | USAGE_READBACK) == USAGE_READBACK;
	if (usage & GEMBUF_USAGE_MAP_WRITE)
		return (usage | USAGE_UPLOAD) == USAGE_UPLOAD;
	return usage != 0;
}

TEST(every_usage_is_judged_as_in_webgpu)
{
	for (uint32_t usage = 0; usage <= ALL_USAGE_BITS; usage++) {
		const int wanted = is_legal_usage(usage) ? 0 : -EINVAL;

		test_context("usage 0x%x", usage);
		expect_result(try_create(16, usage, 0), wanted);
		expect_result(try_create(16, usage, AT_CREATION), wanted);
	}
}

TEST(a_bad_usage_is_named)
{
	expect_refusal(try_create(16, 0, 0), -EINVAL, "usage");
	expect_refusal(try_create(16, GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_VERTEX, 0), -EINVAL,
		       "MAP_READ", "COPY_DST");
	expect_refusal(try_create(16, GEMBUF_USAGE_MAP_WRITE | GEMBUF_USAGE_COPY_DST, 0), -EINVAL,
		       "MAP_WRITE", "COPY_SRC");
	expect_refusal(try_create(16, 0x400, 0), -EINVAL, "usage", "0x400");
}

TEST(unknown_bits_are_refused)
{
	for (uint32_t bit = 0x400; bit != 0; bit <<= 1)
		expect_result(try_create(16, USAGE_COPY | bit, GEMBUF_BUFFER_SHARED), -EINVAL);
	for (uint32_t bit = 0x20; bit != 0; bit <<= 1)
		expect_refusal(try_create(16, USAGE_COPY, bit), -EINVAL, "flag");
}

TEST(a_shared_buffer_may_combine_any_usages)
{
	expect_ok(try_create(16, ALL_USAGE_BITS, GEMBUF_BUFFER_SHARED));
	expect_ok(
		try_create(16, GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_VERTEX, GEMBUF_BUFFER_SHARED));
	expect_result(try_create(16, 0, GEMBUF_BUFFER_SHARED), -EINVAL);
}

TEST(some_flags_need_a_shared_buffer)
{
	expect_refusal(try_create(16, USAGE_COPY, GEMBUF_BUFFER_EXPLICIT_SYNC), -EINVAL, "shared");
	expect_refusal(try_create(16, USAGE_COPY, GEMBUF_BUFFER_SCANOUT), -EINVAL, "shared");
	expect_refusal(try_create(16, USAGE_COPY, GEMBUF_BUFFER_CONTIGUOUS), -EINVAL, "shared");
	expect_ok(try_create(16, USAGE_COPY, GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_EXPLICIT_SYNC));
}

TEST(any_size_is_legal_unless_mapped_at_creation)
{
	static const uint64_t sizes[] = { 0, 1, 2, 3, 4, 5, 6, 8, 255, 4094, 4096, 4097, MIB + 2 };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		const int when_mapped = sizes[i] % 4 == 0 ? 0 : -ERANGE;

		test_context("size %zu", (size_t)sizes[i]);
		expect_ok(try_create(sizes[i], USAGE_COPY, 0));
		expect_ok(try_create(sizes[i], USAGE_COPY, GEMBUF_BUFFER_SHARED));
		expect_result(try_create(sizes[i], USAGE_COPY, AT_CREATION), when_mapped);
	}
	expect_refusal(try_create(6, USAGE_COPY, AT_CREATION), -ERANGE, "6", "multiple of 4");
}

TEST(a_size_over_the_maximum_is_refused)
{
	const uint64_t maximum = gembuf_device_get_max_buffer_size(test_device());
	char number[32];

	snprintf(number, sizeof(number), "%llu", (unsigned long long)maximum);
	expect_refusal(try_create(maximum + 1, USAGE_COPY, 0), -EINVAL, number);
	expect_result(try_create(maximum + 1, USAGE_COPY, GEMBUF_BUFFER_SHARED), -EINVAL);
	expect_result(try_create(UINT64_MAX, USAGE_COPY, 0), -EINVAL);
	expect_result(try_create(UINT64_MAX - 3, USAGE_COPY, AT_CREATION), -EINVAL);
}

/* Only a memfd takes no pages until they are touched, and only 64 bits leave room to map it. */
static bool huge_buffers_are_cheap(void)
{
	return !allocator_makes_dmabufs() && SIZE_MAX > UINT32_MAX;
}

TEST_IF(a_buffer_of_the_maximum_size_works_to_its_last_byte, huge_buffers_are_cheap)
{
	const uint64_t maximum = gembuf_device_get_max_buffer_size(test_device());
	struct gembuf_buffer *buffer = make_buffer(maximum, USAGE_COPY, 0);

	/* WebGPU's default for maxBufferSize. */
	expect_at_least(maximum, 256 * MIB);
	write_bytes(buffer, maximum - 8, "the last", 8);
	expect_contents(buffer, maximum - 8, "the last", 8);
	expect_contents(buffer, maximum / 2, NULL, 8);
}

TEST(create_reports_erange_before_einval)
{
	expect_result(try_create(6, 0, AT_CREATION), -ERANGE);
	expect_result(try_create(6, USAGE_COPY, AT_CREATION | 0x100), -ERANGE);
	expect_result(try_create(UINT64_MAX, USAGE_COPY, AT_CREATION), -ERANGE);
}

TEST(bytes_written_at_creation_need_no_submit)
{
	static const uint32_t usages[] = { GEMBUF_USAGE_MAP_READ, USAGE_READBACK, USAGE_UPLOAD,
					   GEMBUF_USAGE_COPY_SRC | GEMBUF_USAGE_VERTEX };
	static const size_t sizes[] = { 0, 4, 12, 4100, 512 * KIB };
	const uint8_t *data = make_pattern(512 * KIB, 1);

	for (size_t u = 0; u < ARRAY_SIZE(usages); u++) {
		for (size_t s = 0; s < ARRAY_SIZE(sizes); s++) {
			test_context("usage 0x%x, size %zu", usages[u], sizes[s]);
			expect_contents(make_buffer_with(data, sizes[s], usages[u], 0), 0, data,
					sizes[s]);
		}
	}
}

TEST(a_mapping_at_creation_leaves_zeros_around_what_was_written)
{
	struct gembuf_buffer *buffer = make_buffer(8192, USAGE_COPY, AT_CREATION);
	const uint8_t *data = make_pattern(16, 1);

	memcpy(get_range(buffer, 4096, 16), data, 16);
	gembuf_buffer_unmap(buffer);
	expect_contents(buffer, 0, NULL, 4096);
	expect_contents(buffer, 4096, data, 16);
	expect_contents(buffer, 4112, NULL, 4080);
}

TEST(a_write_follows_the_bytes_written_at_creation)
{
	uint8_t *wanted = make_pattern(64, 1);
	struct gembuf_buffer *buffer = make_buffer_with(wanted, 64, USAGE_COPY, 0);

	memset(wanted + 16, 0xee, 16);
	write_bytes(buffer, 16, wanted + 16, 16);
	expect_contents(buffer, 0, wanted, 64);
}

/* Frees storage full of non-zero bytes, some of it with the write still queued. */
static void dirty_the_allocator(const uint8_t *data, size_t size, uint32_t usage)
{
	struct gembuf_buffer *buffers[4];

	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++) {
		buffers[i] = make_buffer_with(data, size, usage, 0);
		if (usage & GEMBUF_USAGE_COPY_DST)
			write_bytes(buffers[i], 0, data, size);
	}
	gembuf_buffer_destroy(buffers[0]);
	gembuf_buffer_destroy(buffers[1]);
	finish_work();
	gembuf_buffer_destroy(buffers[2]);
	if (usage & GEMBUF_USAGE_COPY_DST)
		write_bytes(buffers[3], 0, data, size);
	gembuf_buffer_destroy(buffers[3]);
}

static void expect_new_buffers_are_zero(const uint8_t *data, size_t size, uint32_t usage)
{
	struct gembuf_buffer *mapped = make_buffer(size, usage, AT_CREATION);
	struct gembuf_buffer *untouched = make_buffer(size, usage, 0);
	struct gembuf_buffer *unseen = make_buffer(size, usage, AT_CREATION);
	struct gembuf_buffer *partly = make_buffer(size, usage, 0);

	expect_bytes(get_range(mapped, 0, size), NULL, size);
	expect_contents(untouched, 0, NULL, size);
	gembuf_buffer_unmap(unseen);
	expect_contents(unseen, 0, NULL, size);
	if (usage & GEMBUF_USAGE_COPY_DST)
		write_bytes(partly, 0, data, 8);
	expect_contents(partly, 8, NULL, size - 8);
}

TEST(a_recycled_buffer_reads_as_zeros)
{
	static const uint32_t usages[] = { USAGE_READBACK, USAGE_UPLOAD, USAGE_COPY };
	static const size_t sizes[] = { 16, 260, 4096, 300 * KIB };
	const uint8_t *data = make_pattern(300 * KIB, 1);

	for (size_t u = 0; u < ARRAY_SIZE(usages); u++) {
		for (size_t s = 0; s < ARRAY_SIZE(sizes); s++) {
			test_context("usage 0x%x, size %zu", usages[u], sizes[s]);
			dirty_the_allocator(data, sizes[s], usages[u]);
			expect_new_buffers_are_zero(data, sizes[s], usages[u]);
		}
	}
}

TEST(a_buffer_of_size_0_works_for_every_call)
{
	static const uint32_t flags[] = { 0, GEMBUF_BUFFER_SHARED };

	for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
		struct gembuf_buffer *source = make_buffer(0, USAGE_UPLOAD, flags[i] | AT_CREATION);
		struct gembuf_buffer *target = make_buffer(0, USAGE_READBACK, flags[i]);

		get_range(source, 0, WHOLE);
		gembuf_buffer_unmap(source);
		write_bytes(target, 0, "", 0);
		copy_all(source, target);
		expect_ok(gembuf_queue_clear_buffer(test_queue(), target, 0, WHOLE));
		expect_ok(await(request_idle(target)));
		expect_ok(await(request_map(target, GEMBUF_MAP_READ)));
		get_range(target, 0, 0);
		get_const_range(target, 0, WHOLE);
		map_all(source, GEMBUF_MAP_WRITE);
		gembuf_buffer_unmap(target);
		expect_result(gembuf_queue_write_buffer(test_queue(), target, 0, "abcd", 4),
			      -EINVAL);
	}
}

TEST(destroy_and_unmap_are_always_legal)
{
	struct gembuf_buffer *buffers[] = {
		make_buffer(16, USAGE_COPY, 0),
		make_buffer(16, USAGE_COPY, AT_CREATION),
		make_buffer(16, USAGE_READBACK, 0),
		make_buffer(16, USAGE_UPLOAD, GEMBUF_BUFFER_SHARED),
	};

	map_all(buffers[2], GEMBUF_MAP_READ);
	map_all(buffers[3], GEMBUF_MAP_WRITE);
	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++) {
		const uint32_t usage = gembuf_buffer_get_usage(buffers[i]);

		gembuf_buffer_destroy(buffers[i]);
		expect_eq(gembuf_buffer_get_map_state(buffers[i]), GEMBUF_UNMAPPED);
		gembuf_buffer_unmap(buffers[i]);
		gembuf_buffer_destroy(buffers[i]);
		expect_eq(gembuf_buffer_get_size(buffers[i]), 16);
		expect_eq(gembuf_buffer_get_usage(buffers[i]), usage);
	}
}

TEST(queued_work_outlives_its_source)
{
	const size_t size = 256 * KIB;
	const uint8_t *data = make_pattern(size, 1), *noise = make_pattern(size, 2);
	struct gembuf_buffer *target = make_buffer(size, USAGE_READBACK, 0);
	struct gembuf_buffer *source = NULL;

	expect_ok(gembuf_buffer_create(test_device(), size, USAGE_COPY, 0, &source));
	write_bytes(source, 0, data, size);
	copy_all(source, target);
	gembuf_buffer_unref(source);
	/* These would take over the source's storage if it were free already. */
	make_buffer_with(noise, size, USAGE_COPY, 0);
	write_bytes(make_buffer(size, USAGE_COPY, 0), 0, noise, size);
	expect_contents(target, 0, data, size);
}

TEST(only_the_last_reference_destroys)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_create(test_device(), 16, USAGE_READBACK, 0, &buffer));
	expect(gembuf_buffer_ref(buffer) == buffer);
	gembuf_buffer_unref(buffer);

	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);

	gembuf_buffer_unref(buffer);
	expect_eq(await(map), -ECANCELED);
}
