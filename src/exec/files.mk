libinternal_la_SOURCES += \
	src/exec/run.c src/exec/run.h \
	src/exec/stream.c src/exec/stream.h \
	src/exec/transfer.h \
	src/exec/worker.c src/exec/worker.h \
	src/exec/zero.c src/exec/zero.h
