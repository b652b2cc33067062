libinternal_la_SOURCES += \
	src/memory/access.c src/memory/access.h \
	src/memory/copy.c src/memory/copy.h \
	src/memory/copy-arm.c \
	src/memory/copy-method.h \
	src/memory/copy-partner.c src/memory/copy-partner.h \
	src/memory/copy-rows.h \
	src/memory/copy-x86.c \
	src/memory/guard.c src/memory/guard.h \
	src/memory/lines.c src/memory/lines.h \
	src/memory/make.c src/memory/make.h \
	src/memory/memory.c src/memory/memory.h \
	src/memory/move.c src/memory/move.h \
	src/memory/object.c src/memory/object.h \
	src/memory/reaper.c src/memory/reaper.h \
	src/memory/slab.c src/memory/slab.h \
	src/memory/staging.c src/memory/staging.h
