/* SPDX-License-Identifier: MIT */
/* Dawn as a contestant: its Vulkan backend, with its default toggles and validation. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <webgpu.h>

#include "contestants.h"

struct dawn {
	WGPUInstance instance;
	WGPUAdapter adapter;
	WGPUDevice device;
	WGPUQueue queue;
	bool reported;
};

static void fail_with(struct backend *backend, WGPUStringView message)
{
	const size_t length = message.length < REASON_SIZE ? message.length : REASON_SIZE;
	char reason[REASON_SIZE];

	snprintf(reason, sizeof(reason), "%.*s", (int)length, message.data ? message.data : "");
	backend_fail(backend, reason);
}

static WGPUCallbackMode callback_mode(const struct backend *backend)
{
	return backend->contestant->variant == DAWN_WAIT_ANY ? WGPUCallbackMode_WaitAnyOnly :
							       WGPUCallbackMode_AllowProcessEvents;
}

static void await(struct backend *backend, WGPUFuture future)
{
	struct dawn *dawn = backend->state;
	WGPUFutureWaitInfo wait = { .future = future };

	while (!dawn->reported && !backend->failed) {
		if (backend->contestant->variant == DAWN_PROCESS_EVENTS)
			wgpuInstanceProcessEvents(dawn->instance);
		else if (wgpuInstanceWaitAny(dawn->instance, 1, &wait, UINT64_MAX) !=
			 WGPUWaitStatus_Success)
			backend_fail(backend, "wgpuInstanceWaitAny failed");
	}
	dawn->reported = false;
}

/* Every callback's first user datum is the backend. */
static struct dawn *report(struct backend *backend, bool success, WGPUStringView message)
{
	struct dawn *dawn = backend->state;

	if (!success)
		fail_with(backend, message);
	dawn->reported = true;
	return dawn;
}

static void on_adapter(WGPURequestAdapterStatus status, WGPUAdapter adapter, WGPUStringView message,
		       void *backend, void *unused)
{
	(void)unused;
	report(backend, status == WGPURequestAdapterStatus_Success, message)->adapter = adapter;
}

static void on_device(WGPURequestDeviceStatus status, WGPUDevice device, WGPUStringView message,
		      void *backend, void *unused)
{
	(void)unused;
	report(backend, status == WGPURequestDeviceStatus_Success, message)->device = device;
}

static void on_mapped(WGPUMapAsyncStatus status, WGPUStringView message, void *backend,
		      void *unused)
{
	(void)unused;
	report(backend, status == WGPUMapAsyncStatus_Success, message);
}

static void on_work_done(WGPUQueueWorkDoneStatus status, WGPUStringView message, void *backend,
			 void *unused)
{
	(void)unused;
	report(backend, status == WGPUQueueWorkDoneStatus_Success, message);
}

static void on_error(const WGPUDevice *device, WGPUErrorType type, WGPUStringView message,
		     void *backend, void *unused)
{
	(void)device;
	(void)type;
	(void)unused;
	fail_with(backend, message);
}

static void request_adapter(struct backend *backend)
{
	const struct dawn *dawn = backend->state;
	const WGPURequestAdapterOptions options = { .backendType = WGPUBackendType_Vulkan };
	const WGPURequestAdapterCallbackInfo callback = {
		.mode = callback_mode(backend),
		.callback = on_adapter,
		.userdata1 = backend,
	};
	WGPUAdapterInfo info = { 0 };

	await(backend, wgpuInstanceRequestAdapter(dawn->instance, &options, callback));
	if (backend->failed || wgpuAdapterGetInfo(dawn->adapter, &info) != WGPUStatus_Success)
		return;
	snprintf(backend->gpu, sizeof(backend->gpu), "%.*s", (int)info.device.length,
		 info.device.data);
	snprintf(backend->parts, sizeof(backend->parts), "%.*s", (int)info.description.length,
		 info.description.data);
	wgpuAdapterInfoFreeMembers(info);
}

static void request_device(struct backend *backend)
{
	struct dawn *dawn = backend->state;
	const WGPUDeviceDescriptor descriptor = {
		.uncapturedErrorCallbackInfo = { .callback = on_error, .userdata1 = backend },
	};
	const WGPURequestDeviceCallbackInfo callback = {
		.mode = callback_mode(backend),
		.callback = on_device,
		.userdata1 = backend,
	};

	await(backend, wgpuAdapterRequestDevice(dawn->adapter, &descriptor, callback));
	if (dawn->device)
		dawn->queue = wgpuDeviceGetQueue(dawn->device);
}

static void dawn_open(struct backend *backend, const struct device_settings *settings)
{
	const WGPUInstanceFeatureName feature = WGPUInstanceFeatureName_TimedWaitAny;
	const WGPUInstanceDescriptor descriptor = {
		.requiredFeatureCount = 1,
		.requiredFeatures = &feature,
	};
	struct dawn *dawn = calloc(1, sizeof(*dawn));

	(void)settings;
	backend->state = dawn;
	if (dawn)
		dawn->instance = wgpuCreateInstance(&descriptor);
	if (!dawn || !dawn->instance) {
		backend_fail(backend, "cannot create an instance");
		return;
	}
	request_adapter(backend);
	if (!backend->failed)
		request_device(backend);
}

static void dawn_close(struct backend *backend)
{
	struct dawn *dawn = backend->state;

	if (!dawn)
		return;
	if (dawn->device) {
		wgpuQueueRelease(dawn->queue);
		wgpuDeviceRelease(dawn->device);
	}
	if (dawn->adapter)
		wgpuAdapterRelease(dawn->adapter);
	if (dawn->instance)
		wgpuInstanceRelease(dawn->instance);
	free(dawn);
}

static WGPUBuffer create_buffer(struct backend *backend, size_t size, uint32_t usage, bool mapped)
{
	const struct dawn *dawn = backend->state;
	const WGPUBufferDescriptor descriptor = { .usage = usage,
						  .size = size,
						  .mappedAtCreation = mapped };
	WGPUBuffer buffer = wgpuDeviceCreateBuffer(dawn->device, &descriptor);

	if (!buffer)
		backend_fail(backend, "cannot create a buffer");
	return buffer;
}

static void *dawn_create(struct backend *backend, size_t size, uint32_t usage)
{
	return create_buffer(backend, size, usage, false);
}

static void *dawn_create_filled(struct backend *backend, size_t size, uint32_t usage,
				const void *data)
{
	WGPUBuffer buffer = create_buffer(backend, size, usage, true);
	void *range = buffer ? wgpuBufferGetMappedRange(buffer, 0, size) : NULL;

	if (range) {
		memcpy(range, data, size);
		wgpuBufferUnmap(buffer);
	} else {
		backend_fail(backend, "no mapped range");
	}
	return buffer;
}

static void dawn_release(struct backend *backend, void *buffer)
{
	(void)backend;
	wgpuBufferRelease(buffer);
}

static void dawn_write(struct backend *backend, void *buffer, size_t offset, const void *data,
		       size_t size)
{
	const struct dawn *dawn = backend->state;

	wgpuQueueWriteBuffer(dawn->queue, buffer, offset, data, size);
}

static void dawn_copy(struct backend *backend, void *source, size_t offset, void *destination,
		      size_t size)
{
	const struct dawn *dawn = backend->state;
	WGPUCommandEncoder encoder = wgpuDeviceCreateCommandEncoder(dawn->device, NULL);

	wgpuCommandEncoderCopyBufferToBuffer(encoder, source, offset, destination, 0, size);
	WGPUCommandBuffer commands = wgpuCommandEncoderFinish(encoder, NULL);
	wgpuQueueSubmit(dawn->queue, 1, &commands);
	wgpuCommandBufferRelease(commands);
	wgpuCommandEncoderRelease(encoder);
}

/* Asking for work-done flushes pending writes; an empty submit would only add to Dawn's time. */
static void dawn_finish(struct backend *backend)
{
	const struct dawn *dawn = backend->state;
	const WGPUQueueWorkDoneCallbackInfo callback = {
		.mode = callback_mode(backend),
		.callback = on_work_done,
		.userdata1 = backend,
	};

	await(backend, wgpuQueueOnSubmittedWorkDone(dawn->queue, callback));
}

static const void *dawn_map(struct backend *backend, void *buffer, size_t size)
{
	const WGPUBufferMapCallbackInfo callback = {
		.mode = callback_mode(backend),
		.callback = on_mapped,
		.userdata1 = backend,
	};

	await(backend, wgpuBufferMapAsync(buffer, WGPUMapMode_Read, 0, size, callback));
	const void *range = wgpuBufferGetConstMappedRange(buffer, 0, size);
	if (!range)
		backend_fail(backend, "no mapped range");
	return range;
}

static void dawn_unmap(struct backend *backend, void *buffer)
{
	(void)backend;
	wgpuBufferUnmap(buffer);
}

const struct backend_ops dawn_ops = {
	.open = dawn_open,
	.close = dawn_close,
	.create = dawn_create,
	.create_filled = dawn_create_filled,
	.release = dawn_release,
	.write = dawn_write,
	.copy = dawn_copy,
	.finish = dawn_finish,
	.map = dawn_map,
	.unmap = dawn_unmap,
};
