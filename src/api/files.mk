libinternal_la_SOURCES += \
	src/api/access.c src/api/access.h \
	src/api/backing.c src/api/backing.h \
	src/api/buffer.c src/api/buffer.h \
	src/api/call.c src/api/call.h \
	src/api/create.c src/api/create.h \
	src/api/destroy.c src/api/destroy.h \
	src/api/device.c \
	src/api/dispatch.c src/api/dispatch.h \
	src/api/due.c src/api/due.h \
	src/api/fence.c src/api/fence.h \
	src/api/gate.c src/api/gate.h \
	src/api/gate-fd.c src/api/gate-fd.h \
	src/api/idle.c \
	src/api/implicit.c src/api/implicit.h \
	src/api/info.c \
	src/api/map.c src/api/map.h \
	src/api/options.c src/api/options.h \
	src/api/parts.c src/api/parts.h \
	src/api/pool.c \
	src/api/promise.c \
	src/api/proof.c src/api/proof.h \
	src/api/queue.c \
	src/api/range.c \
	src/api/range-set.c src/api/range-set.h \
	src/api/request.c src/api/request.h \
	src/api/share.c \
	src/api/state.c src/api/state.h \
	src/api/timeline.c src/api/timeline.h \
	src/api/view.c src/api/view.h \
	src/api/work.c src/api/work.h

if HAVE_VULKAN
libinternal_la_SOURCES += src/api/vulkan.c src/api/vulkan-options.c
endif

include src/api/frame/files.mk
