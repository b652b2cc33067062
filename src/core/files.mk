libinternal_la_SOURCES += \
	src/core/backing.c src/core/backing.h \
	src/core/buffer.c src/core/buffer.h \
	src/core/call.c src/core/call.h \
	src/core/device.c src/core/device.h \
	src/core/dispatch.c src/core/dispatch.h \
	src/core/execute.c src/core/execute.h \
	src/core/fence.c \
	src/core/gate.c src/core/gate.h \
	src/core/hook.h \
	src/core/implicit.c src/core/implicit.h \
	src/core/info.c \
	src/core/job.c src/core/job.h \
	src/core/map.c \
	src/core/order.c src/core/order.h \
	src/core/pool.c \
	src/core/queue.c \
	src/core/range.c src/core/range.h \
	src/core/regions.h \
	src/core/request.c src/core/request.h \
	src/core/settle.c \
	src/core/share.c \
	src/core/span.h \
	src/core/submit.c src/core/submit.h \
	src/core/timeline.c src/core/timeline.h \
	src/core/work-done.c
