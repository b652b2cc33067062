libinternal_la_SOURCES += \
	src/memory/access.c \
	src/memory/copy.c src/memory/copy.h src/memory/copy-method.h src/memory/copy-rows.h \
	src/memory/copy-arm.c src/memory/copy-x86.c \
	src/memory/copy-partner.c src/memory/copy-partner.h \
	src/memory/memory.c src/memory/memory.h \
	src/memory/slab.c src/memory/slab.h \
	src/memory/staging.c src/memory/staging.h
