libcommand_la_SOURCES += \
	src/tool/bench/backend.c src/tool/bench/backend.h \
	src/tool/bench/backend-library.c \
	src/tool/bench/backend-memcpy.c \
	src/tool/bench/bench.c src/tool/bench/bench.h \
	src/tool/bench/footprint.c \
	src/tool/bench/job.c \
	src/tool/bench/latency.c \
	src/tool/bench/neighbour.c \
	src/tool/bench/results.c src/tool/bench/results.h \
	src/tool/bench/rounds.c \
	src/tool/bench/rows.c \
	src/tool/bench/workloads.c src/tool/bench/workloads.h \
	src/tool/bench/workloads-frames.c \
	src/tool/bench/workloads-pending.c \
	src/tool/bench/workloads-scale.c
