libinternal_la_SOURCES += \
	src/frame/buffer.c \
	src/frame/damage.c \
	src/frame/layout.c src/frame/layout.h \
	src/frame/pool.c
