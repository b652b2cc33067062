/* SPDX-License-Identifier: MIT */
/* Telling whether two handles are of one syncobj. */
#include "sharing.h"

#include <xf86drm.h>

#include "sync/syncobj.h"

static struct gb_syncobj handle_of(struct syncobj syncobj)
{
	return (struct gb_syncobj){ .node_fd = syncobj.node, .handle = syncobj.handle };
}

/* Through a new export. The handle goes with the node. */
static struct gb_syncobj another_handle_of(struct syncobj syncobj)
{
	struct gb_syncobj another = { .node_fd = syncobj.node };
	int fd = -1;

	expect_eq(drmSyncobjHandleToFD(syncobj.node, syncobj.handle, &fd), 0);
	expect_eq(drmSyncobjFDToHandle(syncobj.node, keep_fd(fd), &another.handle), 0);
	expect(another.handle != syncobj.handle);
	return another;
}

static uint64_t identify(struct gb_syncobj handle)
{
	const size_t descriptors = count_descriptors();
	const uint64_t identity = gb_syncobj_identify(&handle);

	expect(identity != 0);
	expect_eq(count_descriptors(), descriptors);
	return identity;
}

TEST(a_syncobj_keeps_its_identity_as_points_come_and_signal)
{
	const struct syncobj syncobj = make_syncobj();
	const struct gb_syncobj second = another_handle_of(syncobj);
	const uint64_t identity = identify(handle_of(syncobj));
	struct fence *fence = make_fence();

	expect_eq(identify(second), identity);
	expect_eq(syncobj_query(syncobj), 0);

	syncobj_submit(syncobj, 1, fence);
	expect_eq(identify(second), identity);
	expect_eq(syncobj_query(syncobj), 0);

	fence_signal(fence);
	expect_ok(gb_syncobj_signal(&second, UINT64_C(1) << 40));
	expect_eq(syncobj_query(syncobj), UINT64_C(1) << 40);
	expect_eq(identify(second), identity);
}

TEST(syncobjs_that_hold_one_fence_differ)
{
	const struct syncobj first = make_syncobj();
	const struct syncobj second = make_syncobj();
	const struct fence *fence = make_fence();

	syncobj_submit(first, 1, fence);
	syncobj_submit(second, 1, fence);
	expect(identify(handle_of(first)) != identify(handle_of(second)));
}

TEST(syncobjs_that_hold_one_binary_fence_differ)
{
	const struct syncobj first = make_syncobj();
	const struct syncobj second = make_syncobj();
	const struct fence *fence = make_fence();

	expect_eq(drmSyncobjImportSyncFile(first.node, first.handle, fence->fd), 0);
	expect_eq(drmSyncobjImportSyncFile(second.node, second.handle, fence->fd), 0);
	expect(identify(handle_of(first)) != identify(handle_of(second)));
	expect_eq(identify(another_handle_of(first)), identify(handle_of(first)));
}
